"""What a run in the lanes can check against theory: the sojourn times of queues that get Poisson arrivals.

Each control is the part of those times that lies between two thresholds, summed over the queues. The lowest is close
to their mean, and the others measure their tail where the job's upper percentiles lie.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import Feature
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Law
from forkjoin_studio.probability.queues.sojourn_grid import has_known_sojourn, tail_areas
from forkjoin_studio.simulation.engine.runs import Runs
from forkjoin_studio.simulation.lanes.bundles import Bundles
from forkjoin_studio.simulation.statistics.regression import Regression
from forkjoin_studio.simulation.statistics.times import Times

FEWEST_REPLICATIONS = 32

MOST_KINDS = 200
"""Of queues that differ in their service or their arrivals, since each kind takes about a millisecond to solve."""

MOST_ERROR = 0.02
"""The numerical error of a control's expectation, as a share of its standard error."""

FEWEST_CELLS = 512
_GRIDS = [FEWEST_CELLS * 4**finer for finer in range(4)]

_TAILS = np.array([0.5, 0.1, 0.02, 0.005])
"""The shares of the jobs beyond all thresholds but the last, which is twice the one before."""


class _Kind(NamedTuple):
    """Queues that are alike. Each serves that `share` of all jobs."""

    service: Law
    servers: int
    share: float


class Controls:
    """`stations` are those whose theory is used."""

    def __init__(self, runs: Bundles, kinds: dict[_Kind, list[int]], checkpoint: Callable[[], None]) -> None:
        self._runs, self._kinds, self._checkpoint = runs, kinds, checkpoint
        self._steps = sorted(step for steps in kinds.values() for step in steps)
        stops, network = runs.program.steps["law"][self._steps].tolist(), runs.plan.network
        self.stations = tuple({network.stops[stop].node: None for stop in stops})
        self._rate = sum(network.entries.values())
        self._end, self._marks = 0.0, np.zeros(0)
        self._solutions: dict[tuple[float, int], Array] = {}

    @classmethod
    def of(cls, runs: Runs, checkpoint: Callable[[], None]) -> "Controls | None":
        """Call this between the warm-up, whose response times place the thresholds, and the measuring.

        Only the lanes have controls. A network that splits nothing gets none: its simulation stays an independent
        check of the exact solvers.
        """
        if not isinstance(runs, Bundles):
            return None
        network, steps = runs.plan.network, runs.program.steps
        if Feature.DIVIDER not in network.uses or len(runs) < FEWEST_REPLICATIONS:
            return None
        kinds: dict[_Kind, list[int]] = defaultdict(list)
        stops, servers = steps["law"].tolist(), steps["servers"].tolist()
        for step, share in runs.program.poisson.items():
            service = network.stops[stops[step]].service
            if service and service.mean and has_known_sojourn(service, servers[step]):
                kinds[_Kind(service, servers[step], share)].append(step)
        slowest = sorted(kinds, key=lambda kind: -kind.service.mean)[:MOST_KINDS]
        controls = cls(runs, {kind: kinds[kind] for kind in slowest}, checkpoint)
        times = Times.of_runs(runs).together([int(steps["series"][-1])])[0].distribution if kinds else None
        return controls if times and controls._place_thresholds(times.time_with_tail(_TAILS)) else None

    def _place_thresholds(self, percentiles: Array) -> bool:
        """At the job's percentiles, or earlier where the queues' tails together are already thinner than the job's."""
        for _ in range(4):
            self._end = 2 * float(percentiles[-1])
            if not self._end:
                return False
            areas, step = self._solved(FEWEST_CELLS)[0], self._end / FEWEST_CELLS
            thinner = np.searchsorted(-np.minimum.accumulate(areas) / step, -_TAILS) + 1
            percentiles = np.minimum(percentiles, thinner * step)
            if percentiles[-1] > self._end / 8:
                marks = np.ceil(np.append(percentiles, 2 * percentiles[-1]) / step - 1e-9)
                self._marks = np.minimum(marks, FEWEST_CELLS) / FEWEST_CELLS
                self._runs.control(self._steps, self._marks * self._end * self._runs.plan.ticks)
                return True
        return False

    def _solved(self, cells: int) -> Array:
        """The areas under the queues' tails for one job, and their errors."""
        if (self._end, cells) not in self._solutions:
            total = np.zeros((2, cells))
            for (service, servers, share), steps in self._kinds.items():
                self._checkpoint()
                total += (
                    len(steps) * share * np.array(tail_areas(service, servers, self._rate * share, self._end, cells))
                )
            self._solutions[self._end, cells] = total
        return self._solutions[self._end, cells]

    def _expected(self, cells: int) -> Array:
        """The same between the thresholds, in ticks."""
        sums = np.pad(self._solved(cells).cumsum(axis=1), ((0, 0), (1, 0)))[
            :, np.round(self._marks * cells).astype(int)
        ]
        return np.diff(sums, prepend=0.0, axis=1) * self._runs.plan.ticks

    def regression(self) -> Regression | None:
        """On the controls that most replications have measured, and whose expectations are known well enough."""
        jobs, sums = self._runs.progress()[:, 2:3], self._runs.controls()
        measured = np.diff(sums, prepend=0.0, axis=1)
        noise = (measured - jobs * measured.sum(axis=0) / jobs.sum()).std(axis=0) * np.sqrt(len(jobs)) / jobs.sum()
        usable = ((measured > 1e-9 * sums).mean(axis=0) >= 0.75) & (noise > 1e-9 * sums.sum(axis=0) / jobs.sum())
        # The grid is chosen afresh each time, so that the partial results which were asked for change no number.
        for cells in _GRIDS:
            expected, errors = self._expected(cells)
            if (exact := np.abs(errors) <= MOST_ERROR * noise)[usable].all():
                break
        controls = (measured - jobs * expected)[:, usable & exact]
        fits = (Regression.on(controls[:, :count]) for count in range(controls.shape[1], 0, -1))
        return next(filter(None, fits), None)
