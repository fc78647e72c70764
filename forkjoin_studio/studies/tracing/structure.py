"""The tree of blocks for the spans below a root: what runs in sequence, in parallel, by chance and repeatedly."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from forkjoin_studio.studies.tracing import ordering
from forkjoin_studio.studies.tracing.blocks import (
    Branch,
    Call,
    Cases,
    Choice,
    Floats,
    Fork,
    Ints,
    Loop,
    Mask,
    Steps,
    Time,
    add_up_loops,
    optional,
    title,
)
from forkjoin_studio.studies.tracing.ordering import Calls, Relations
from forkjoin_studio.studies.tracing.queues import Work
from forkjoin_studio.studies.tracing.spans import INSTANT, Spans, firsts, latest_before
from forkjoin_studio.studies.tracing.summaries import summary

MOST_CALLS = 120
"""Once the model has this many calls, the others are not opened: each is one time."""

DEEPEST_CALL = 16

MOST_KINDS = 24
"""Of the calls that one operation makes. The least important beyond these are pooled."""

DEEPEST_LOOPS = 2

NEGLIGIBLE = 0.005
"""The pause before a branch is left out if it is less than this share of its time."""


@dataclass(frozen=True, eq=False)
class _Site:
    """A call whose steps are still to be found. `adopted` are siblings that its spans are wrapped round."""

    call: Call
    rows: Ints
    cases: Cases
    depth: int
    adopted: Calls | None = None
    pooled: bool = False


class Structure(NamedTuple):
    """`unopened` names the calls whose children the model does not show."""

    steps: Steps
    unopened: list[str]


def infer_structure(spans: Spans, roots: Ints, work: Work, checkpoint: Callable[[], None]) -> Structure:
    """The calls that take most time are opened first, so that a limit on size costs the least."""
    root = Call(spans.name(roots[0]))
    order = itertools.count()
    waiting = [(0.0, next(order), _Site(root, roots, Cases(np.arange(len(roots))), 0))]
    made, unopened = 1, []
    while waiting:
        checkpoint()
        site = heapq.heappop(waiting)[2]
        has_children = site.adopted is not None or spans.child_count[site.rows].any()
        if site.adopted is None and (
            not has_children or site.pooled or made >= MOST_CALLS or site.depth >= DEEPEST_CALL
        ):
            site.call.steps, site.call.remote = summary(spans, work, site.call.name, site.rows, site.cases), False
            unopened += [site.call.name] if has_children or site.pooled else []
            continue
        operation = _Operation(spans, work, site)
        site.call.steps = operation.steps()
        made += len(operation.sites)
        for inner in operation.sites:
            heapq.heappush(waiting, (-spans.duration[inner.rows].sum(), next(order), inner))
    add_up_loops(root.steps)
    return Structure(root.steps, unopened)


class _Operation:
    """Finds the steps of one call from its spans' children. `sites` collects the calls among those steps."""

    def __init__(self, spans: Spans, work: Work, site: _Site) -> None:
        self._spans, self._work, self._site = spans, work, site
        self._service = int(spans.traces.service[site.rows[0]])
        self._queued = self._service in work.queues and not site.call.remote
        self._pooled: dict[int, str] = {}
        self._wrapped: dict[int, Calls] = {}
        self.sites: list[_Site] = []

    def steps(self) -> Steps:
        site, traces = self._site, self._spans.traces
        calls = self._children()
        begin, end = traces.start[site.rows], traces.end[site.rows]
        awaited = traces.awaited[calls.rows]
        steps: Steps = []
        if not awaited.all():
            branch = self._branch(ordering.numbered(calls[~awaited]), site.cases, begin, 0)
            steps.append(Fork(f"{title(branch.steps)}, not awaited", [branch], awaited=False))
        calls = ordering.numbered(self._without_wrapped(calls[awaited]))
        inner, left = self._sequence(calls, site.cases, begin, end, 0)
        name = site.call.name if site.call.remote else f"{site.call.name} (own)"
        if self._queued:
            last = self._spans.last[site.rows]
            return [*steps, *inner, *self._own(name, site.cases, left, last, self._work.last[site.rows])]
        return [*self._delay(name, site.cases, left), *steps, *inner]

    def _children(self) -> Calls:
        spans, traces = self._spans, self._spans.traces
        rows, case = spans.children(self._site.rows)
        if (adopted := self._site.adopted) is not None:
            rows, case = adopted.rows, adopted.case
        label = np.unique(spans.kind[rows], return_inverse=True)[1]
        time = np.bincount(label, spans.duration[rows] + INSTANT)
        if len(time) > MOST_KINDS:
            # Operations with an id in their names are many and rare. They are pooled by service, as far as that goes.
            rank = np.argsort(np.argsort(-time))[label]
            kept, service = MOST_KINDS * 2 // 3, traces.service[rows]
            rare = (rank >= kept) | (np.bincount(label)[label] < len(rows) / (20 * MOST_KINDS))
            label = np.where(rare, MOST_KINDS - 1, rank)
            self._pooled[MOST_KINDS - 1] = "other calls"
            time = np.bincount(service[rare], spans.duration[rows[rare]] + INSTANT)
            for number, one in enumerate(np.argsort(-time)[: MOST_KINDS - 1 - kept], kept):
                label[rare & (service == one)] = number
                self._pooled[number] = f"{spans.service_name(one)} (other calls)"
        return Calls(rows, case, label, traces.start[rows], traces.end[rows], traces.clock_step)

    def _without_wrapped(self, calls: Calls) -> Calls:
        """A span that the operation wraps round its other calls, without being their parent, is given them."""
        spans = self._spans
        foreign = (spans.traces.service[calls.rows] != self._service) | (spans.child_count[calls.rows] > 0)
        if self._queued or not len(calls):
            return calls
        for label in np.setdiff1d(calls.label, [*np.unique(calls.label[foreign]), *self._pooled]).tolist():
            if (outer := calls.label == label).any() and (found := ordering.enclosed(calls, outer)):
                inside, places = found
                if not np.isin(calls.label[inside], list(self._wrapped)).any():
                    self._wrapped[label] = replace(calls[inside], case=places)
                    calls = calls[~inside]
        return calls

    def _sequence(self, calls: Calls, cases: Cases, begin: Floats, end: Floats, loops: int) -> tuple[Steps, Floats]:
        """The steps that make these calls, and the time from `begin` to `end` that they leave unexplained."""
        left = end - begin
        if not len(calls):
            return [], left
        alike = calls.label.min() == calls.label.max()
        parts = [calls.label[:1]] if alike else Relations(calls).sequence()
        resumed = np.maximum(latest_before(calls.case, calls.end), begin[calls.case])
        found, pauses = [], []
        for labels in parts:
            part = calls[chosen := np.isin(calls.label, labels)]
            where, start = part.case[part.heads], part.start[part.heads]
            part, inner = part.compact(cases)
            steps, took = self._together(part, inner, loops), part.finishes - start
            pause = np.maximum(start - resumed[chosen][part.heads], 0)
            left[where] -= took
            found.append((np.bincount(where, minlength=len(cases)) > 0, steps))
            pauses.append((inner, pause, part.rows[part.heads], took.mean()))
        own = left.copy()
        for (present, steps), (inner, pause, rows, usual) in zip(found, pauses, strict=True):
            # A delay's own time is one station, apart from what it spends only on the way to an optional call.
            extra = 0 if present.all() else own[present].mean() - own[~present].mean()
            if self._queued or extra > pause.mean() / 2 > usual / 10:
                steps[:0] = self._pause(f"before {title(steps)}", inner, pause, rows)
                left[present] -= pause
        return _by_presence(found, cases, np.ones(len(cases), dtype=bool)), np.maximum(left, 0)

    def _together(self, calls: Calls, cases: Cases, loops: int) -> Steps:
        """The steps for calls that cannot be cut into a sequence. Every case has some of them."""
        alike = calls.label.min() == calls.label.max()
        if alike and len(calls) == len(cases):
            return [self._call(calls, cases)]
        if alike and calls.in_turn:
            return self._loop(calls, cases, np.ones(len(calls), dtype=bool), loops)
        if loops < DEEPEST_LOOPS and ordering.in_rounds(calls):
            return self._loop(calls, cases, calls.stages, loops)
        if alike:
            worker = ordering.workers(calls) if loops < DEEPEST_LOOPS else None
            return self._fan_out(calls, cases, np.arange(len(calls)) if worker is None else worker)
        relations = Relations(calls)
        if loops < DEEPEST_LOOPS and not relations.forks and (passes := ordering.passes(calls)).sum() > len(cases):
            return self._loop(calls, cases, passes, loops)
        if loops < DEEPEST_LOOPS and (task := ordering.tasks(calls)) is not None:
            return self._fan_out(calls, cases, task)
        begin = calls.start[calls.heads]
        parts = (calls[np.isin(calls.label, labels)] for labels in relations.branches())
        branches = [self._branch(part, cases, begin, loops) for part in parts]
        return [Fork(self._spans.service_name(self._service), branches)]

    def _fan_out(self, calls: Calls, cases: Cases, fragment: Ints) -> Steps:
        """Alike fragments in parallel, given the one that makes each call."""
        order = np.argsort(fragment, kind="stable")
        beginnings = firsts(fragment[order])
        case = calls.case[order][beginnings]
        steps = self._after_pause(*calls[order].split(cases, beginnings), calls.start[calls.heads][case], DEEPEST_LOOPS)
        return [Fork(title(steps), [Branch(cases, np.bincount(case), steps)])]

    def _branch(self, calls: Calls, cases: Cases, begin: Floats, loops: int) -> Branch:
        where = calls.case[calls.heads]
        steps = self._after_pause(*calls.compact(cases), begin[where], loops)
        counts = np.bincount(where, minlength=len(cases))
        match steps:
            case [Fork(branches=[only])]:
                counts[where], steps = only.counts, only.steps
        return Branch(cases, counts, steps)

    def _loop(self, calls: Calls, cases: Cases, beginnings: Mask, loops: int) -> Steps:
        steps = self._after_pause(*calls.split(cases, beginnings), calls.start[beginnings], loops + 1)
        later = beginnings & ~firsts(calls.case)
        pause = np.maximum(calls.start - latest_before(calls.case, calls.end), 0)[later]
        between = self._pause(f"between {title(steps)}", cases.inner(calls.case[later]), pause, calls.rows[later])
        return [Loop(title(steps), cases, np.bincount(calls.case[beginnings]), steps, between)]

    def _after_pause(self, calls: Calls, cases: Cases, begin: Floats, loops: int) -> Steps:
        """The steps of a branch or a pass, after the time that the caller takes to start them."""
        steps, left = self._sequence(calls, cases, begin, calls.finishes, loops)
        if left.sum() <= NEGLIGIBLE * (calls.finishes - begin).sum():
            return steps
        return [*self._delay(f"before {title(steps)}", cases, left), *steps]

    def _call(self, calls: Calls, cases: Cases) -> Call:
        label, row = int(calls.label[0]) // ordering.MOST_NUMBERED, calls.rows[0]
        pooled = label in self._pooled
        call = Call(self._pooled[label]) if pooled else Call(self._spans.name(row), bool(self._spans.callee[row] >= 0))
        adopted = self._wrapped.get(label)
        self.sites.append(_Site(call, calls.rows, cases, self._site.depth + 1, adopted, pooled))
        return call

    def _delay(self, name: str, cases: Cases, values: Floats) -> Steps:
        return [Time(name, cases, values, {self._service: 1.0})] if values.max() > INSTANT else []

    def _pause(self, name: str, cases: Cases, elapsed: Floats, rows: Ints) -> Steps:
        """The time before the calls in `rows` start."""
        return self._own(name, cases, elapsed, self._spans.before[rows], self._work.before[rows])

    def _own(self, name: str, cases: Cases, elapsed: Floats, stretch: Floats, work: Floats) -> Steps:
        """Time that has `elapsed` in the operation. At a real queue, the `stretch` of own time in it is a visit."""
        visits = (stretch > INSTANT) & (elapsed > INSTANT)
        if not self._queued or not visits.any():
            return self._delay(name, cases, elapsed)
        visit = Time(name, cases.inner(np.flatnonzero(visits)), work[visits], {self._service: 1.0}, self._service)
        return [*self._delay(name, cases, np.maximum(elapsed - stretch, 0)), *optional(cases, visits, [visit])]


def _by_presence(parts: list[tuple[Mask, Steps]], cases: Cases, reached: Mask) -> Steps:
    """Steps in sequence, given the cases that have each. Neighbours that never come together are alternatives, and a
    step that comes only after another is inside that one's arm.
    """
    steps: Steps = []
    while parts:
        if parts[0][0][reached].all():
            steps += parts.pop(0)[1]
            continue
        arms: list[Steps] = []
        taken = np.full(len(cases), -1)
        while parts and (taken[parts[0][0]] < 0).all():
            present = parts[0][0]
            size = next((i for i, (other, _) in enumerate(parts) if (other & ~present).any()), len(parts))
            taken[present] = len(arms)
            arms.append(_by_presence(parts[:size], cases, present))
            parts = parts[size:]
        steps.append(Choice(cases.inner(np.flatnonzero(reached)), np.where(taken < 0, len(arms), taken)[reached], arms))
    return steps
