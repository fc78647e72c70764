"""From the notes of one job to its track."""

import typing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forkjoin_studio.results import FailureCause
from forkjoin_studio.results.recording import Outcome, Span, Track
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import Records

_CAUSES = typing.get_args(FailureCause)
_WAITS = {r.WAITING: "waiting", r.BLOCKED: "blocked", r.QUEUED: "pool", r.BACKING_OFF: "backoff"}


@dataclass(slots=True)
class _Stretch:
    """A span so far. It lasts until the item's next one."""

    activity: Any
    place: str
    copy: int
    start: float
    children: list["_Draft"] = field(default_factory=list)
    decided_by: "_Draft | None" = None


@dataclass(slots=True)
class _Draft:
    """A track so far. A fragment or an attempt began in the stretch `within` of its `parent`."""

    kind: Any
    stop: int
    start: float
    parent: "_Draft | None" = None
    within: _Stretch | None = None
    stretches: list[_Stretch] = field(default_factory=list)
    end: float | None = None
    outcome: Outcome = "unfinished"
    destination: str | None = None
    failure: tuple[str, FailureCause] | None = None

    def succeed(self, time: float, destination: str) -> None:
        """Of the children that complete while their parent waits for them, the last is the one that lets it go on."""
        self.end, self.outcome, self.destination = time, "completed", None if self.kind == "attempt" else destination
        if self.parent and self.within and self.parent.end is None and self.parent.stretches[-1] is self.within:
            self.within.decided_by = self

    def fail(self, time: float, failure: tuple[str, FailureCause]) -> None:
        """An attempt that has timed out may carry on. Whatever else fails is gone at once."""
        self.outcome, self.failure, self.end = "failed", self.failure or failure, time if self.kind == "job" else None


class Reader:
    """Gives the kernel's stops and records their names."""

    def __init__(self, plan: Blueprint) -> None:
        self._plan, network, stops = plan, plan.network, plan.arrays.stops
        groups = [*network.groups, ""]
        self._places = [stop.node for stop in network.stops] + [
            groups[plan.arrays.gates["group"][stop["gate"]]] if stop["role"] == r.GATE_STOP else ""
            for stop in stops[len(network.stops) :]
        ]
        self._classes = [network.classes[index].id for index in stops["job_class"].tolist()]
        self._is_gate = (stops["role"] == r.GATE_STOP).tolist()
        self._names = list(plan.layout.numbers)

    def place_of(self, record: int) -> tuple[str, int]:
        """The node or group, and which of its copies."""
        number = int(self._plan.arrays.nodes["number"][record])
        return self._names[number], record - int(self._plan.layout.firsts[number])

    def track(self, notes: Records, stopped: float) -> Track:
        """The job's first note is its birth. What has not ended in its notes lasts until the tick `stopped`."""
        times = (notes["time"] / self._plan.ticks).tolist()
        columns = (notes[name].tolist() for name in ("serial", "what", "stop", "copy", "detail"))
        job = _Draft("job", int(notes["stop"][0]), times[0])
        drafts = {int(notes["serial"][0]): job}
        for time, serial, what, stop, copy, detail in zip(times, *columns, strict=True):
            own = drafts.get(detail if what == r.BIRTH else serial)
            if own is None or own.end is not None:
                continue
            if what == r.BIRTH:
                within = own.stretches[-1]
                drafts[serial] = _Draft(
                    "fragment" if within.activity == "split" else "attempt", stop, time, own, within
                )
                within.children.append(drafts[serial])
            elif what == r.SUCCESS:
                own.succeed(time, self._places[stop])
            elif what == r.FAILURE:
                own.fail(time, (self.place_of(detail // r.CAUSES)[0], _CAUSES[detail % r.CAUSES]))
            elif what == r.GONE:
                own.end, own.outcome = time, "failed" if own.failure else "cancelled"
            else:
                own.stretches.append(_Stretch(*self._activity(own, what, stop), copy, time))
        return self._finished(job, stopped / self._plan.ticks)

    def _activity(self, own: _Draft, what: int, stop: int) -> tuple[str, str]:
        if what == r.APART:
            return "call" if self._is_gate[stop] else "split", self._places[stop]
        return _WAITS.get(what, "service"), self._places[own.stop if what == r.QUEUED else stop]

    def _finished(self, own: _Draft, stopped: float, *, decisive: bool = False) -> Track:
        end = stopped if own.end is None else own.end
        ends = [*(stretch.start for stretch in own.stretches[1:]), end]
        spans = []
        for stretch, until in zip(own.stretches, ends, strict=False):
            # A split that failed or was cancelled may have had fragments that completed, but none decided it.
            decider = stretch.decided_by if stretch.decided_by and stretch.decided_by.end == until else None
            children = tuple(self._finished(child, stopped, decisive=child is decider) for child in stretch.children)
            goes_on = own.end is None and stretch is own.stretches[-1]
            if until > stretch.start or goes_on or stretch.activity not in _WAITS.values():
                spans.append(Span(stretch.activity, stretch.place, stretch.copy, stretch.start, until, children))
        origin, job_class = self._places[own.stop], self._classes[own.stop]
        return Track(
            own.kind,
            job_class,
            origin,
            own.destination,
            own.start,
            end,
            own.outcome,
            own.failure,
            decisive,
            tuple(spans),
        )


def by_job(notes: Records) -> dict[int, Records]:
    """In the order of the jobs' births, and each job's notes in their own order."""
    notes = notes[np.argsort(notes["job"], kind="stable")]
    jobs, starts = np.unique(notes["job"], return_index=True)
    return dict(zip(jobs.tolist(), np.split(notes, starts[1:]), strict=False))
