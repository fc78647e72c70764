"""Traces of made-up systems whose structure is known, from a simulator that shares nothing with the product's.

A system is a function that takes a random generator and gives a request: a `span` whose steps are own times in ms,
other spans, `together(…)` and `unawaited(…)`.
"""

import heapq
import itertools
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from forkjoin_studio.results.traces import Traces


class Span(NamedTuple):
    service: str
    operation: str
    steps: tuple


class Together(NamedTuple):
    branches: tuple
    at_once: int | None = None
    awaited: bool = True


def span(name, *steps):
    return Span(*name.split(" ", 1), steps)


def together(*branches, at_once=None):
    """Each branch is a step or a list of steps."""
    return Together(tuple(branch if isinstance(branch, list) else [branch] for branch in branches), at_once)


def unawaited(*steps):
    return Together((steps,), awaited=False)


class _Run:
    def __init__(self, servers, factors):
        self.rows, self.now, self._events, self._order = [], 0.0, [], itertools.count()
        self._free, self._waiting, self._factors = dict(servers), defaultdict(deque), factors

    def at(self, time, action):
        heapq.heappush(self._events, (time, next(self._order), action))

    def finish(self):
        while self._events:
            self.now, _, action = heapq.heappop(self._events)
            action()

    def call(self, called, trace, parent, awaited, then):
        depth = self.rows[parent][1] + 1 if parent >= 0 else 0
        row = [trace, depth, self.now, None, parent, called.service, called.operation, awaited]
        self.rows.append(row)

        def end():
            row[3] = self.now
            self.at(self.now, then)

        number = len(self.rows) - 1
        self.at(self.now, lambda: self._steps(iter(called.steps), number, True, end))

    def _steps(self, steps, row, awaited, then):
        def onward():
            self._steps(steps, row, awaited, then)

        step = next(steps, None)
        if step is None:
            then()
        elif isinstance(step, Span):
            self.call(step, self.rows[row][0], row, awaited, onward)
        elif not isinstance(step, Together):
            self._serve(self.rows[row][5], step * self._factors.get(self.rows[row][5], 1), onward)
        elif not step.awaited:
            self._steps(iter(step.branches[0]), row, False, lambda: None)
            onward()
        elif not step.branches:
            onward()
        else:
            self._fork(step, row, awaited, onward)

    def _fork(self, step, row, awaited, then):
        left, ended = deque(step.branches), itertools.count(1)

        def joined():
            if left:
                self._steps(iter(left.popleft()), row, awaited, joined)
            if next(ended) == len(step.branches):
                then()

        for branch in [left.popleft() for _ in step.branches[: step.at_once]]:
            self._steps(iter(branch), row, awaited, joined)

    def _serve(self, service, time, then):
        def done():
            self._free[service] += 1
            if self._waiting[service]:
                self._serve(service, *self._waiting[service].popleft())
            then()

        if service not in self._free:
            self.at(self.now + time, then)
        elif self._free[service]:
            self._free[service] -= 1
            self.at(self.now + time, done)
        else:
            self._waiting[service].append((time, then))


def traces_of(system, requests, *, rate=0.05, servers=(), factors=(), sampling=None, seed=0):
    """Poisson requests. A service with `servers` serves in order of arrival, and `factors` scale services' times."""
    rng, run = np.random.default_rng(seed), _Run(servers, dict(factors))
    began = np.cumsum(rng.exponential(1 / rate, requests))
    for number, time in enumerate(began):
        run.at(time, lambda number=number: run.call(system(rng), number, -1, True, lambda: None))
    run.finish()
    trace, depth, start, end, parent, service, operation, awaited = map(np.array, zip(*run.rows, strict=True))
    kept = rng.random(requests) < (sampling or 1)
    order = np.lexsort((start, depth, trace))
    order = order[kept[trace[order]]]
    rows = np.full(len(trace) + 1, -1)
    rows[order] = np.arange(len(order))
    services, service = np.unique(service[order], return_inverse=True)
    operations, operation = np.unique(operation[order], return_inverse=True)
    return Traces(
        trace=(np.cumsum(kept) - 1)[trace[order]],
        parent=rows[parent[order]],
        depth=depth[order],
        service=service,
        operation=operation,
        start=(start - began[trace])[order],
        end=(end - began[trace])[order],
        awaited=awaited[order],
        failed=np.zeros(len(order), dtype=bool),
        root=np.flatnonzero(parent[order] < 0),
        began=began[kept] + 1.7e12,
        sampling=np.full(kept.sum(), sampling or np.nan),
        services=tuple(services.tolist()),
        operations=tuple(operations.tolist()),
    )


def durations(traces, root=None):
    rows = traces.root
    return traces.end[rows if root is None else rows[traces.operation[rows] == traces.operations.index(root)]]


def _db(rng, operation="select", mean=1.0):
    return span(f"db {operation}", rng.exponential(mean))


def page(rng):
    search = span("search query", rng.gamma(4, 1))
    return span("web page", 0.3, span("auth check", rng.gamma(4, 0.3)), together(search, _db(rng, mean=4)), 0.2)


def n_plus_one(rng):
    rows = rng.integers(3, 21)
    return span("web list", 0.5, _db(rng, "ids", 2), *(_db(rng, mean=0.4) for _ in range(rows)), 0.1 * rows)


def loop_of_calls(rng):
    def lookup():
        return [span("cache get", rng.gamma(2, 0.1)), *([_db(rng, mean=3)] if rng.random() < 0.3 else []), 0.1]

    return span("web cart", 1.0, *(step for _ in range(rng.integers(4, 10)) for step in lookup()))


def fan_out(rng):
    slow = rng.lognormal(0, 0.4)
    shards = [_db(rng, mean=slow) for _ in range(rng.integers(2, 13))]
    return span("web search", 0.5, together(*shards), 0.3 * len(shards))


def parallel_tasks(rng):
    tasks = ([span("cache get", rng.exponential(1)), 0.1, _db(rng)] for _ in range(rng.integers(3, 9)))
    return span("web items", 0.5, together(*tasks))


def pool(rng):
    return span("web batch", 0.5, together(*(_db(rng) for _ in range(16)), at_once=4))


def rounds(rng):
    def one():
        return together(_db(rng), _db(rng), span("cache get", rng.gamma(4, 0.3)))

    return span("web rounds", 0.5, *(one() for _ in range(rng.integers(3, 7))))


def retries(rng):
    steps = []
    while rng.random() < 0.25:
        steps += [span("db select", 5.0), 10.0]
    return span("web order", 1.0, *steps, _db(rng))


def rare_shapes(rng):
    extras = [span(f"s{i} extra", rng.gamma(3, 0.3 + i / 10)) for i in range(12) if rng.random() < 0.25]
    return span("web home", 1.0, *extras, _db(rng))


def linked_choices(rng):
    """A miss, at the start of a request, makes it write at the end."""
    miss = rng.random() < 0.3
    read = span("store read", 0.5, *([_db(rng, mean=6)] if miss else []))
    return span(
        "web item", 1.0, read, span("view render", rng.gamma(9, 0.2)), *([span("cache set", 6.0)] if miss else [])
    )


def fire_and_forget(rng):
    return span("web post", 0.5, unawaited(_db(rng, "audit", 6)), span("auth check", rng.gamma(4, 1)), _db(rng, mean=2))


def two_roots(rng):
    return page(rng) if rng.random() < 0.6 else span("cron report", 1.0, _db(rng, "scan", 4))


def busy_caller(rng):
    """The service `db` works both before and after a call of its own."""
    disk = span("disk read", rng.gamma(4, 1))
    return span("web get", 0.5, span("db query", rng.exponential(2), disk, rng.exponential(2)))


def deep_chain(rng):
    slow, inner = rng.lognormal(0, 0.3), _db(rng)
    for level in range(60):
        inner = span(f"s{level} relay", slow * rng.exponential(0.1), inner, 0.02)
    return inner


def ids_in_names(rng):
    return span("web user", 1.0, span(f"users GET /{rng.integers(10**6)}", rng.gamma(2, 1), _db(rng)), _db(rng))


def sprawl(rng, name="web", depth=0):
    """Hundreds of different calls."""
    inner = [sprawl(rng, f"{name}{i}", depth + 1) for i in range(4 if depth < 4 else 0) if rng.random() < 0.7]
    return span(
        f"{name} work",
        rng.gamma(2, 0.2),
        *([together(*inner)] if depth % 2 else inner),
        *([] if inner else [_db(rng, mean=0.1)]),
    )


def random_system(seed):
    """Any mixture of sequences, forks, options, loops and calls that nobody waits for, over a few services."""
    design = np.random.default_rng(seed)

    def part(depth):
        kind, size, mean = design.integers(7 if depth < 3 else 1), design.integers(2, 7), design.uniform(0.1, 2)
        name = f"{design.choice(['db', 'web', 'cache'])} op{design.integers(3)}"
        inner = [part(depth + 1) for _ in range(design.integers(1, 4) if kind else 0)]

        def steps(rng):
            def all_of():
                return [step for make in inner for step in make(rng)]

            match kind:
                case 0 | 1:
                    return [span(name, rng.exponential(mean), *all_of())]
                case 2:
                    return [together(*(make(rng) for make in inner))]
                case 3:
                    return all_of() if rng.random() < 1 / size else []
                case 4:
                    return [step for _ in range(rng.integers(size)) for step in [*all_of(), mean / 5]]
                case 5:
                    return [together(*(all_of() for _ in range(rng.integers(1, size))))]
            return [unawaited(span(name, mean, *all_of()))]

        return steps

    parts = [part(0), part(1)]
    return lambda rng: span("web root", 0.2, *(step for make in parts for step in make(rng)), _db(rng))
