"""A run in the lanes, and its totals in the form that the event loop gives them."""

from collections.abc import Sequence

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Request
from forkjoin_studio.simulation.engine import loading
from forkjoin_studio.simulation.engine.runs import Binned, Runs, shared_out
from forkjoin_studio.simulation.engine.threads import ThreadPool
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.lanes import slots as at
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.records import LANES, Records
from forkjoin_studio.simulation.lanes.bundle import Bundle
from forkjoin_studio.simulation.lanes.program import Program

SPEED = 30.0
"""Roughly how many times as fast the lanes take a step as the event loop does."""

_NODE_FIELDS = {
    "arrivals": at.ARRIVALS,
    "departures": at.DEPARTURES,
    "attempts": at.DEPARTURES,
    "area": at.AREA,
    "sojourns": at.AREA,
    "busy_area": at.BUSY,
    "waited": at.WAITED,
}


class Bundles(Runs):
    """Integrals over time come from the jobs' times, by Little's law."""

    def __init__(self, program: Program, replications: int, seed: int, threads: ThreadPool, request: Request) -> None:
        self.plan, self.program, self._threads = program.plan, program, threads
        drawing = self.plan.mechanisms & {Mechanism.SAMPLERS, Mechanism.MARKOVIAN_ARRIVALS}
        kernel = loading.kernel(Mechanism.LANES, drawing, request)
        self._steps, self._bundles = program.steps.copy(), []
        for own in np.random.SeedSequence(seed).spawn(replications // LANES):
            request.checkpoint()
            self._bundles.append(Bundle(program, self._steps, kernel, own))
        self._stations = np.array([self.plan.layout.numbers[node] for node in self.plan.network.queues], int)
        self._earlier, self._first_watched, self._cut_offs = 0, 0, np.zeros(at.THRESHOLDS)

    def __len__(self) -> int:
        return len(self._bundles) * LANES

    def _sums(self, start: int, end: int, step: int = 1) -> Array:
        """Those vectors, with a row for each replication."""
        return np.concatenate([bundle.sums[start:end:step] for bundle in self._bundles], axis=1).T

    def _of_nodes(self, slot: int) -> Array:
        return self._sums(self.program.sums.nodes + slot, self.program.sums.branches, at.NODE_SUMS)

    def _of_series(self, slot: int) -> Array:
        return self._sums(self.program.sums.series + slot, self.program.sums.nodes, at.SERIES_SUMS)

    @property
    def ended(self) -> int:
        return sum(bundle.ended for bundle in self._bundles)

    @property
    def watched_share(self) -> float:
        return sum(bundle.watched for bundle in self._bundles) / max(self.ended, 1)

    @property
    def durations(self) -> Array:
        return self._sums(at.DURATION, at.DURATION + 1)[:, 0]

    @property
    def completions(self) -> int:
        return self._earlier + int(self._of_nodes(at.DEPARTURES)[:, self._stations].sum())

    def run_to(self, jobs: int) -> None:
        targets = [count * LANES for count in shared_out(jobs // LANES, len(self._bundles))]
        targets[jobs // LANES % len(targets)] += jobs % LANES
        steps = (jobs - self.ended) * self.plan.work_per_job / len(targets) / SPEED
        self._threads.run(self._bundles, targets, steps)

    def run_apart(self, most: int, chance: np.random.Generator) -> None:
        """The lanes take no network that has a cycle."""

    def check_for_deadlock(self) -> None:
        """Nothing is blocked in the lanes."""

    @property
    def fewest_jobs(self) -> int:
        """As many as the warm-up had, since so many replications need time to part."""
        return self.ended

    def watch_first(self, jobs: int) -> None:
        """After those, a share of all jobs is watched."""
        self._first_watched = jobs // len(self._bundles)

    def control(self, steps: Sequence[int], cut_offs: Array) -> None:
        """Once measuring begins, `controls` sums the sojourn times at these steps, cut off at each of those ticks."""
        self._steps["controls"][steps], self._cut_offs = True, cut_offs

    def controls(self) -> Array:
        return self._sums(at.CONTROLS, at.CONTROLS + at.THRESHOLDS)

    def begin_measuring(self) -> None:
        self._earlier = self.completions
        for bundle in self._bundles:
            bundle.begin_measuring(self._first_watched, self._cut_offs)

    def progress(self) -> Array:
        """Jobs are followed to their end as they are born, so the time in the network stands for the integral too."""
        sums = self._sums(0, self.program.sums.series + len(self.plan.arrays.ranks) * at.SERIES_SUMS)
        seen, total = (sums[:, at.FIRST_SUMS + slot :: at.SERIES_SUMS].sum(axis=1) for slot in (at.SEEN, at.TOTAL))
        return np.column_stack([sums[:, at.DURATION], total, seen, total])

    def backlogs(self) -> Array:
        """The lanes take only networks whose loads the compiler has checked."""
        return np.zeros((len(self), len(self.plan.layout.numbers)))

    def spreads(self) -> tuple[Array, Array]:
        """Of the sojourn times, in units of their mean."""
        series = self.plan.arrays.nodes["series"][self.plan.layout.firsts[self._stations]]
        seen, total, squares = (self._of_series(slot)[:, series] for slot in (at.SEEN, at.TOTAL, at.SQUARES))
        # A station that few have visited says nothing yet.
        known = (seen.min(axis=0) >= 20) & (total.sum(axis=0) > 0)
        seen, total, squares = seen[:, known], total[:, known], squares[:, known]
        mean = total.sum(axis=0) / seen.sum(axis=0)
        return total / seen / mean, squares / seen / mean**2

    def series(self) -> Records:
        rows = np.tile(self.plan.arrays.series, (len(self), 1))
        for name, slot in (("count", at.SEEN), ("total", at.TOTAL), ("squares", at.SQUARES)):
            rows[name] = self._of_series(slot)
        return rows

    def binned(self, series: Sequence[int]) -> Binned | None:
        [number] = series
        used = [bundle.bins_used(number) for bundle in self._bundles]
        span = slice(min(part.start for part in used), max(part.stop for part in used))
        if span.stop <= span.start:
            return None
        counts = [bundle.arrays.lane_bins.reshape(-1, LANES)[span] for bundle in self._bundles]
        anchors = [bundle.arrays.anchors[span] for bundle in self._bundles if len(bundle.arrays.anchors)]
        return Binned(span.start - int(self.plan.arrays.series["start"][number]), counts, anchors)

    def totals(self) -> Records:
        totals = np.zeros((len(self), len(self.plan.layout.numbers)), [(name, float) for name in r.TOTALS])
        for name, slot in _NODE_FIELDS.items():
            totals[name] = self._of_nodes(slot)
        totals["queued_area"] = totals["area"] - totals["busy_area"]
        return totals

    def count_integrals(self, totals: Records) -> tuple[Array, Array, Array]:
        return self._sums(at.WATCHED, at.WATCHED + 1), self._of_nodes(at.COUNT_AREA), self._of_nodes(at.COUNT_SQUARES)

    def totals_by_class(self) -> Records:
        return np.zeros((len(self), 0), r.BY_CLASS)

    def occupants(self) -> Records:
        return np.zeros((len(self), 0), r.OCCUPANT)

    def dwells(self, node: int) -> list[Records]:
        return [np.zeros(0, r.DWELL)] * len(self)

    def time_at_counts(self, node: int) -> Array:
        record, slot = (
            self.plan.arrays.nodes[self.plan.layout.firsts[node]],
            self.program.sums.nodes + node * at.NODE_SUMS,
        )
        start, most = int(record["pmf"]), max(bundle.sums[slot + at.MOST].max() for bundle in self._bundles)
        end = start + min(int(most) + 1, int(record["pmf_size"])) + 1
        return np.hstack([bundle.arrays.pmf.reshape(-1, LANES)[start:end] for bundle in self._bundles]).T

    def lasts(self) -> Array:
        return self._sums(self.program.sums.branches, self.program.sums.end)

    def failures(self) -> Array:
        return np.zeros((len(self), 0, r.CAUSES))
