"""Response times from the replications' series: moments, percentiles and the distribution, each with its interval."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array, Atoms
from forkjoin_studio.results import PERCENTILES, ResponseTime
from forkjoin_studio.simulation.engine.blueprint import FINEST_BITS, Blueprint
from forkjoin_studio.simulation.engine.runs import Binned, Runs
from forkjoin_studio.simulation.kernel.records import BIN_OFFSET, Arrays, Records
from forkjoin_studio.simulation.statistics.histogram import Histogram
from forkjoin_studio.simulation.statistics.intervals import Estimate, deviation, ratio
from forkjoin_studio.simulation.statistics.regression import Regression

FEWEST_BEYOND = 10
"""A percentile with fewer observations beyond it has no interval."""

LEVELS = np.unique(
    np.round(
        [0.01, 0.02, *np.arange(0.05, 0.96, 0.05), *(1 - np.outer([5, 2, 1], 10.0 ** -np.arange(2, 8)).ravel())], 9
    )
)
"""The percentiles whose intervals are worked out. Any other takes the wider of its neighbours'."""

_SUMS = ("count", "total", "squares")
_TAILS = 1 - LEVELS
_TENFOLD = np.minimum(10 * _TAILS, 0.5)
LISTED = np.searchsorted(LEVELS, list(PERCENTILES.values()))
"""The places among them of those that a result lists."""


class Times:
    """The series of all replications. The moments of all series are worked out at once, as there may be very many."""

    def __init__(
        self,
        plan: Blueprint,
        rows: Records,
        binned: Callable[[Sequence[int]], Binned | None],
        regression: Regression | None = None,
    ) -> None:
        self._plan, self._rows, self._binned, self._regression = plan, rows, binned, regression

    @classmethod
    def of_runs(cls, runs: Runs, regression: Regression | None = None) -> "Times":
        return cls(runs.plan, runs.series(), runs.binned, regression)

    @classmethod
    def of_states(cls, plan: Blueprint, states: Sequence[Arrays]) -> "Times":
        return cls(plan, np.array([state.series for state in states]), partial(Binned.of, states))

    @cached_property
    def _all_moments(self) -> tuple[Estimate, Estimate]:
        return self._moments(*(self._rows[name] for name in _SUMS))

    def _moments(self, counts: Array, totals: Array, squares: Array) -> tuple[Estimate, Estimate]:
        unit, fit = 1 / self._plan.ticks, self._regression
        return ratio(totals, counts, fit).times(unit), deviation(totals, squares, counts * 1.0, fit).times(unit)

    def of(self, series: int) -> tuple[ResponseTime, ResponseTime]:
        """Its figures, and their half-widths."""
        return self._figures([series], *(estimate.at(series) for estimate in self._all_moments))

    def together(self, series: Sequence[int]) -> tuple[ResponseTime, ResponseTime]:
        """The same for several as one."""
        moments = self._moments(*(self._rows[name][:, series].sum(axis=1) for name in _SUMS))
        return self._figures(series, *(estimate.at() for estimate in moments))

    def _figures(self, series: Sequence[int], mean: Any, std: Any) -> tuple[ResponseTime, ResponseTime]:
        values, widths = ResponseTime(mean=mean[0], std=std[0]), ResponseTime(mean=mean[1], std=std[1])
        size, shift = self._rows["size"][0, series[0]], self._rows["shift"][0, series[0]]
        if values.mean is None or not size or not (binned := self._binned(series)):
            return values, widths
        return self._with_percentiles(binned, int(size), int(shift), values, widths)

    def _with_percentiles(
        self, binned: Binned, size: int, shift: int, values: ResponseTime, widths: ResponseTime
    ) -> tuple[ResponseTime, ResponseTime]:
        """The bins may hold only a sample of the times."""
        plan, first, fit = self._plan, binned.first, self._regression
        seen = _weighted(binned.counts, np.ones(len(self._rows)))
        # Bin 0 holds times of 0, and bin 1 all others below the scale.
        numbers = np.arange(first, first + len(seen) + 1)
        bits = plan.arrays.clock["lowest"][0] + ((numbers - 2) << shift)
        edges = np.where(numbers < 2, 0.0, bits.view(np.float64)) / BIN_OFFSET / plan.ticks
        masses = seen if fit is None else _weighted(binned.counts, fit.weights)
        moments = (values.mean or 0, (values.std or 0) ** 2)
        histogram = _histogram(edges, seen, masses / masses.sum(), binned.anchors, plan.ticks, moments)

        def cells_of(times: Array) -> Array:
            return np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(edges) - 2)

        histogram, spread = _with_noise(histogram, lambda times: _beyond(binned.counts, cells_of(times)), fit)
        times = histogram.time_with_tail(_TAILS)
        cells = cells_of(times)
        blunt = (52 - shift < FINEST_BITS) | (cells + first == 1) | (cells + first == size - 1)
        # Where one bin holds much of the tail, the times cannot be taken to be spread evenly within it.
        blunt |= seen[cells] > 0.1 * _TAILS * histogram.samples
        if len(histogram.atoms.times):
            blunt &= ~np.isin(times, histogram.atoms.times)
        spread = spread + blunt * (edges[cells + 1] - edges[cells])
        spread[cells + first == size - 1] = math.inf
        if plan.network.is_deterministic:
            # All replications may have met the same jobs of a cycle, and yet each be a job away from the whole of it.
            ends = histogram.time_with_tail(np.array([1 - 1e-9, 1e-15]))
            least = len(self._rows) * float(ends[1] - ends[0]) / histogram.samples
            widths = replace(widths, mean=max(widths.mean or 0, least))
        listed: dict[str, Any] = dict(zip(PERCENTILES, times[LISTED].tolist(), strict=True))
        return replace(values, distribution=histogram, **listed), with_percentile_widths(widths, spread)


def _weighted(counts: list[Array], weights: Array) -> Array:
    """The bins of all replications together."""
    pairs = zip(counts, weights.reshape(len(counts), -1), strict=True)
    return sum((part @ own for part, own in pairs), np.zeros(len(counts[0])))


def _beyond(counts: list[Array], cells: Array) -> tuple[Array, Array]:
    """What each replication has in the bins past each of these, and in all."""
    starts, places = np.unique(np.append(0, cells + 1), return_inverse=True)
    inside = starts[starts < len(counts[0])]
    tails = np.zeros((len(starts), len(counts) * counts[0].shape[1]))
    tails[: len(inside)] = np.hstack([np.add.reduceat(part, inside) for part in counts])[::-1].cumsum(axis=0)[::-1]
    return tails[places[1:]].T, tails[0]


def with_percentile_widths(widths: ResponseTime, by_level: Array) -> ResponseTime:
    """`by_level` has a half-width for each of LEVELS."""
    listed: dict[str, Any] = dict(zip(PERCENTILES, by_level[LISTED].tolist(), strict=True))
    return replace(widths, by_level=(LEVELS, by_level), **listed)


def pooled_times(runs: Sequence[Histogram]) -> tuple[ResponseTime, ResponseTime]:
    """The figures of independent runs together. The mean of their own percentiles would be too low in the tail."""
    whole, counts = Histogram.pooled(runs), np.array([run.samples for run in runs], dtype=float)
    totals, squares = (counts * moments for moments in np.array([(r.mean, r.variance + r.mean**2) for r in runs]).T)
    whole, spread = _with_noise(whole, lambda times: (np.array([run.sf(times) * run.samples for run in runs]), counts))
    mean, std = (float(estimate.half_width) for estimate in (ratio(totals, counts), deviation(totals, squares, counts)))
    return ResponseTime.of(whole), with_percentile_widths(ResponseTime(mean=mean, std=std), spread)


def _with_noise(
    histogram: Histogram, beyond: Callable[[Array], tuple[Array, Array]], regression: Regression | None = None
) -> tuple[Histogram, Array]:
    """The histogram with its noise, and the percentiles' half-widths.

    `beyond` counts each run's times that are longer than those given, and all of its times.
    """
    times = histogram.time_with_tail(np.append(_TAILS, np.geomspace(0.9, 0.9 / histogram.samples, 60)))
    longer, counts = beyond(times)
    slack, noise = np.split(ratio(longer, counts[:, None], regression).half_width, [len(_TAILS)])
    return histogram.with_noise(times[len(_TAILS) :], noise), _woodruff(histogram, slack)


def _woodruff(histogram: Histogram, slack: Array) -> Array:
    """The half-width of the share of times beyond each percentile, read back through the distribution."""
    shifted = np.clip(np.concatenate([_TAILS + slack, _TAILS - slack]), 1e-300, 1 - 1e-9)
    times, earlier, *ends = histogram.time_with_tail(np.concatenate([_TAILS, _TENFOLD, shifted])).reshape(4, -1)
    spread, doubt = np.abs(ends - times).max(axis=0), np.minimum(slack / _TAILS, 0.99)
    # A tail that rests on a few busy periods ends abruptly. It is taken to fall no faster than in the decade before.
    extended = (times - earlier) * -np.log10(1 - doubt)
    spread = np.where((doubt > 0.3) & (_TAILS < 0.05) & (spread > 0), np.maximum(spread, extended), spread)
    fewest = np.minimum(_TAILS, LEVELS) * histogram.samples
    return np.where((fewest < FEWEST_BEYOND) | (slack >= _TAILS), math.inf, spread)


def _histogram(
    edges: Array, counts: Array, masses: Array, anchors: list[Records], ticks: float, moments: tuple[float, float]
) -> Histogram:
    """A value that makes up a fair part of its bin is a point mass, and so is 0."""
    hits, times, repeats = np.zeros((3, len(counts)))
    for anchor in anchors:
        times = np.where(anchor["repeats"] > hits, anchor["time"], times)
        hits = np.maximum(hits, anchor["repeats"])
    if anchors:
        repeats += sum(a["repeats"] * (np.abs(a["time"] - times) <= 1e-7 * times) for a in anchors)
        repeats[(repeats < np.minimum(3, counts + (counts < 2))) | (repeats < 0.02 * counts)] = 0
    if edges[1] == 0:
        repeats[0], times[0] = counts[0], 0.0
    found = np.flatnonzero(repeats)
    shares = repeats[found] / counts[found]
    points = Atoms(np.array([float(f"{time / ticks:.8g}") for time in times[found]]), masses[found] * shares)
    masses[found] *= 1 - shares
    return Histogram(edges, masses, points, int(counts.sum()), moments)
