"""Real queues: their service times recovered from the overlap of spans, and the services that look like one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from forkjoin_studio.errors import ForkJoinError, counted
from forkjoin_studio.results.traces import Traces
from forkjoin_studio.studies.tracing.blocks import Floats, Ints
from forkjoin_studio.studies.tracing.spans import INSTANT, Spans

CONTRADICTED = 0.03
"""The data contradict a queue served in order of arrival if more than this share of the visits end too early for it."""

FULLEST = 0.97
"""A queue with a higher load has no long run that the traces could show."""

COMPLETE = 0.95
"""With a smaller share of the requests traced, the overlap of spans does not show the waiting."""

FEWEST_VISITS = 100
MOST_SUGGESTED_SERVERS = 64


def trace_weights(traces: Traces) -> Floats:
    """How many requests each trace stands for. One that does not give its sampling is taken to be like the others."""
    known = traces.sampling > 0
    usual = np.median(traces.sampling[known]) if known.mean() > 0.5 else 1.0
    return 1 / np.where(known, traces.sampling, usual)


def traced_time(traces: Traces) -> float | None:
    """How long the recording lasted, in ms, without the breaks between recordings. None if it cannot be told."""
    gaps = np.diff(np.sort(traces.began))
    if not gaps.any():
        return None
    usual = gaps[gaps <= 1000 * np.quantile(gaps[gaps > 0], 0.9, method="lower")]
    return float(usual.mean() * len(traces))


class Visits(NamedTuple):
    """The stretches of a service's own time in order of arrival, on one clock for all traces.

    Each ends as the span in `row` starts, or else it is the `last` of that span.
    """

    row: Ints
    last: Ints
    arrival: Floats
    length: Floats

    @classmethod
    def of(cls, spans: Spans, rows: Ints) -> "Visits":
        traces = spans.traces
        rows = rows[spans.callee[rows] < 0]
        below = spans.children(rows)[0]
        row = np.concatenate([below, rows])
        length = np.concatenate([spans.before[below], spans.last[rows]])
        end = np.concatenate([traces.start[below], traces.end[rows]])
        # Calls that start together must tie exactly, or errors of rounding would decide their order.
        arrival = traces.began[traces.trace[row]] - traces.began[0] + np.round(end - length, 6)
        kept = np.flatnonzero(length > INSTANT)
        kept = kept[np.lexsort((length[kept], arrival[kept]))]
        return cls(row[kept], (kept >= len(below)).astype(np.int64), arrival[kept], length[kept])


class _Overlap:
    """What the visits' overlap says for a given number of servers."""

    def __init__(self, visits: Visits, tick: float) -> None:
        self._arrival, self._length = visits.arrival, visits.length
        self._departure = visits.arrival + visits.length
        self._departures = np.sort(self._departure)
        # Times since 1970 are held to a quarter of a microsecond.
        self._tick = max(tick, 1e-3)

    def found(self, trace: Ints) -> Ints:
        """How many visits of other traces each visit finds present. A request's own say nothing about waiting."""

        def present(keys: Ints) -> Ints:
            at = keys + 1j * self._arrival
            came = np.searchsorted(np.sort(at), at, "right")
            return came - np.searchsorted(np.sort(keys + 1j * self._departure), at, "right")

        return present(np.zeros_like(trace)) - present(trace)

    def in_order(self, servers: int) -> Floats:
        """Service times if the queue is served in order: the visit numbered i starts after departure i - servers."""
        free = np.concatenate([np.full(min(servers, len(self._length)), -np.inf), self._departures[:-servers]])
        return self._length - np.maximum(free - self._arrival, 0)

    def too_early(self, servers: int) -> float:
        """The share of the visits that end before a server could have been free for them.

        When a visit ends, fewer than `servers` of those that came before it can still be there.
        """
        ended = np.searchsorted(self._departures, self._departure + self._tick, "right")
        return float(np.mean(np.arange(1, len(ended) + 1) - ended >= servers))

    def fewest_servers(self) -> int:
        low, high = 0, len(self._length)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.too_early(middle) <= CONTRADICTED / 10 else (middle, high)
        return high

    def shared(self, servers: int) -> Floats:
        """Service times if those present share the servers equally."""
        times = np.concatenate([self._arrival, self._departure])
        order = np.argsort(times, kind="stable")
        present = np.cumsum(np.where(order < len(self._arrival), 1, -1))[:-1]
        served = np.zeros(len(times))
        served[order[1:]] = np.cumsum(np.diff(times[order]) * servers / np.maximum(present, servers))
        return served[len(self._arrival) :] - served[: len(self._arrival)]


class Queue(NamedTuple):
    """`work` and `trace` give the service time and the trace of each visit."""

    servers: int
    discipline: Literal["fcfs", "ps"]
    work: Floats
    trace: Ints


@dataclass(frozen=True)
class Work:
    """The real queues by service, and the service times within the stretches `before` and `last` of `Spans`."""

    queues: dict[int, Queue]
    before: Floats
    last: Floats
    notes: list[str]


def recover_work(spans: Spans, servers: Mapping[int, int]) -> Work:
    """All traces count, whatever their root, since they all wait in the same queues."""
    traces = spans.traces
    stretches = np.zeros((2, len(spans.own)))
    queues = {}
    notes: list[str] = []
    for service, count in servers.items():
        name = traces.services[service]
        visits = Visits.of(spans, np.flatnonzero(traces.service == service))
        if not len(visits.row):
            raise ForkJoinError(f"'{name}' cannot be a queue, since its spans have no time of their own.")
        queues[service] = queue = _recovered(traces, visits, name, count, notes)
        stretches[visits.last, visits.row] = queue.work
    return Work(queues, stretches[0], stretches[1], notes)


def _recovered(traces: Traces, visits: Visits, name: str, servers: int, notes: list[str]) -> Queue:
    trace, overlap = traces.trace[visits.row], _Overlap(visits, traces.clock_step)
    requests, time = trace_weights(traces)[trace].sum(), traced_time(traces)
    rate, traced = requests / time if time else 0.0, len(trace) / requests
    given = counted(servers, "server")
    queue = Queue(servers, "fcfs", np.maximum(overlap.in_order(servers), 0), trace)
    contradicted = (early := overlap.too_early(servers)) > CONTRADICTED
    if contradicted:
        queue = queue._replace(discipline="ps", work=overlap.shared(servers))
    if traced < COMPLETE:
        queue = queue._replace(work=visits.length * _share_served(visits.length, rate, servers))
    load = rate * queue.work.mean() / servers
    fitting = f"Served in order of arrival, it would need at least {overlap.fewest_servers():,}."
    if load > FULLEST and len(trace) >= FEWEST_VISITS:
        raise ForkJoinError(
            f"With {given}, '{name}' would have been busy all the time, so its service times cannot be told from its "
            f"waiting. {fitting if contradicted else 'Give it more servers, or use traces from a lower load.'}"
        )
    notes.append(
        f"'{name}' is a queue with {given}, {min(load, 1):.0%} busy. Of its mean of {visits.length.mean():.3g} ms a "
        f"visit, {queue.work.mean():.3g} ms is service and the rest is waiting."
    )
    if contradicted:
        notes.append(
            f"Warning: the traces contradict a queue with {given} at '{name}', since {early:.0%} of its visits end "
            f"before a server could be free. {fitting} The model lets the visits share the servers instead, as "
            "threads share processors. If they do not, its predictions are wrong."
        )
    if traced < COMPLETE:
        notes.append(
            f"Warning: only {100 * traced:.2g}% of the visits to '{name}' were traced, so their overlap does not show "
            "the waiting. Its times were scaled down until the queue gives the measured mean, which is a rough "
            "estimate. Trace every request for a better one."
        )
    if len(trace) < FEWEST_VISITS:
        notes.append(f"Warning: the service times of '{name}' rest on only {len(trace)} of its visits.")
    if traces.clock_step > 0.3 * queue.work.mean():
        notes.append(f"Warning: a clock that steps by {traces.clock_step:g} ms is coarse for the times of '{name}'.")
    return queue


def _share_served(lengths: Floats, rate: float, servers: int) -> float:
    """The factor on the visits' lengths at which the Allen-Cunneen formula gives their mean as the response time."""
    mean, variability = lengths.mean(), (1 + lengths.var() / lengths.mean() ** 2) / 2
    if not rate:
        return 1.0

    def excess(share: float) -> float:
        offered = rate * mean * share
        blocked = max(1 - special.pdtr(servers - 1, offered) / special.pdtr(servers, offered), 0)
        waits = blocked / (1 - offered / servers * (1 - blocked))
        return float(share * (1 + variability * waits / (servers - offered)) - 1)

    highest = min(1.0, (1 - 1e-9) * servers / (rate * mean))
    return highest if excess(highest) <= 0 else float(optimize.brentq(excess, 0, highest))


def suggested_queues(spans: Spans, services: Ints) -> dict[str, int]:
    """The services whose visits take longer when they find more present, clearest first, with likely servers."""
    traces, found = spans.traces, []
    by_service = np.argsort(traces.service, kind="stable")
    bounds = np.searchsorted(traces.service[by_service], [services, services + 1])
    for service, low, high in zip(services, *bounds, strict=True):
        if high - low < FEWEST_VISITS:
            continue
        visits = Visits.of(spans, by_service[low:high])
        if len(visits.row) < FEWEST_VISITS:
            continue
        overlap, trace = _Overlap(visits, traces.clock_step), traces.trace[visits.row]
        present = overlap.found(trace)
        # Operations differ in their times, so each visit is compared with the others at its place.
        place = np.unique(spans.kind[visits.row] * 2 + visits.last, return_inverse=True)[1]
        usual = (np.bincount(place, visits.length) / np.bincount(place))[place]
        extra = np.minimum(visits.length - usual, 5 * usual)
        extra -= extra.mean()
        fits = {}
        for servers in range(1, min(present.max(), MOST_SUGGESTED_SERVERS) + 1):
            ahead = np.maximum(present - servers + 1, 0)
            if (spread := ahead.std()) > 0 and extra.any():
                growth = float(ahead @ extra) / len(extra) / spread
                fits[servers] = (growth / extra.std(), growth / spread * ahead.mean() / visits.length.mean())
        if not fits:
            continue
        servers = max(fits, key=fits.__getitem__)
        correlation, waiting = fits[servers]
        # The visits of one trace are not independent evidence.
        if correlation > max(0.15, 4.5 / np.sqrt(len(np.unique(trace)))) and waiting > 0.03:
            fewest = overlap.fewest_servers()
            in_order = overlap.in_order(fewest).sum() < (1 - waiting / 2) * visits.length.sum()
            found.append((-correlation, traces.services[service], fewest if in_order else servers))
    return {name: servers for _, name, servers in sorted(found)}
