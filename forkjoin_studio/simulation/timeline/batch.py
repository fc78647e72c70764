"""A batch of a timeline's runs. They add to the same totals, so memory does not grow with their number."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from forkjoin_studio.errors import Overloaded
from forkjoin_studio.results import Request
from forkjoin_studio.simulation.engine import limits, loading
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.replication import Replication, blank
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import Arrays, Records

_RESTORED = ("clock", "nodes", "rules", "sharers", "sources", "counters", "by_class", "latest", "calendar", "items")
_CLEARED = ("items", "splits", "visits", "holds", "kin", "ledgers")
_KEPT = ("series", "bins", "anchors", "windows", "cells", "snapshots")

_DEADLOCK_LOOKS = 3
"""The runs of a batch that are searched for a deadlock when they leave jobs unfinished."""


class Totals(NamedTuple):
    """`arrays` has only a batch's totals. `backlog` names the fullest place of a run that left jobs unfinished."""

    runs: int
    arrays: Arrays
    completions: int
    backlog: str | None


def run_batch(plan: Blueprint, runs: int, seed: np.random.SeedSequence, request: Request) -> Totals:
    """Raises MethodError on a deadlock, or if a run holds more than the simulator can before the timeline's end."""
    return _Batch(plan, loading.kernel(plan.engine, plan.mechanisms, request), seed).totals_of(runs, request)


class _Batch(Replication):
    """The kernel starts each run by putting back the state in which this replication began."""

    def __init__(self, plan: Blueprint, kernel: loading.Kernel, seed: np.random.SeedSequence) -> None:
        super().__init__(plan, kernel, seed)
        self._capacity = max(self._capacity, limits.MOST_PRESENT)
        clock = self.arrays.clock[0]
        used = {"calendar": 2 * clock["leaves"], "items": clock["item_pool"]["used"]}
        self._start = {name: getattr(self.arrays, name)[: used.get(name)].copy() for name in _RESTORED}
        self._blanks = {name: blank(name, 2 if name == "kin" else 1) for name in _CLEARED}
        timeline = plan.arrays.timeline.copy()
        timeline["stream"]["bits"] = seed.spawn(1)[0].generate_state(1, np.uint64)
        cells = len(plan.arrays.windows) * timeline["places"][0]
        self._replace(
            timeline=timeline,
            windows=plan.arrays.windows.copy(),
            cells=np.zeros(cells, r.CELL),
            snapshots=np.zeros(cells if clock["volumes"] else 0, r.SNAPSHOT),
        )
        self._list_restores()
        clock["horizon"] = 0

    def totals_of(self, runs: int, request: Request) -> Totals:
        clock, timeline = self.arrays.clock[0], self.arrays.timeline[0]
        given_up, backlog = 0, None
        while clock["horizon"] or timeline["runs"] < runs:
            request.checkpoint()
            self.step(runs, self._slice)
            if clock["horizon"]:
                self._watch.look(self.arrays, self.steps)
            if clock["horizon"] and clock["spare"] < clock["reserve"] and len(self.arrays.items) >= self._capacity:
                if timeline["window"] < len(self.arrays.windows):
                    raise Overloaded(self._too_full())
                clock["horizon"] = 0
            if timeline["followed"] and not clock["horizon"]:
                given_up += 1
                if given_up <= _DEADLOCK_LOOKS:
                    self.check_for_deadlock()
                    backlog = self._fullest()[0]
                timeline["followed"] = 0
            if not clock["horizon"]:
                # The next run begins with all records spare.
                clock["spare"] = len(self.arrays.items)
        kept = {name: getattr(self.arrays, name) for name in _KEPT}
        return Totals(runs, Arrays(**kept), self.completions, backlog)

    def _too_full(self) -> str:
        self.check_for_deadlock()
        name, backlog = self._fullest()
        return (
            f"By time {self.duration / self._blueprint.ticks:.4g} the queue at '{name}' had reached {backlog:,.0f}, "
            f"and a run holds up to {self._capacity:,} jobs and fragments. End the timeline earlier, or limit the load."
        )

    def _grow(self, at_least: int) -> None:
        super()._grow(at_least)
        if len(self.arrays.restores):
            self._list_restores()

    def _rewind_clock(self) -> None:
        """A timeline's times count from 0."""

    def _list_restores(self) -> None:
        self._replace(restores=np.array(list(self._restores()), r.RESTORE))

    def _restores(self) -> Iterator[tuple[int, ...]]:
        for name, row in self._blanks.items():
            if len(array := getattr(self.arrays, name)):
                yield array.ctypes.data, row.ctypes.data, row.nbytes, r.NONE, row.nbytes, 0
        for name, start in self._start.items():
            yield _restore(getattr(self.arrays, name), start)


def _restore(array: Records, start: Records) -> tuple[int, ...]:
    """A record's random stream, which is its first field, goes on from run to run."""
    if (array.dtype.names or ("",))[0] != "stream":
        return array.ctypes.data, start.ctypes.data, start.nbytes, 1, 0, 0
    kept, size = r.STREAM.itemsize, array.itemsize
    return array.ctypes.data + kept, start.ctypes.data + kept, size - kept, len(start), size, size
