"""Response times from the replications' series: moments, percentiles and the distribution, each with its interval."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array, Atoms
from forkjoin_studio.results import PERCENTILES, ResponseTime
from forkjoin_studio.simulation.engine.blueprint import FINEST_BITS, Blueprint
from forkjoin_studio.simulation.engine.ensemble import Ensemble
from forkjoin_studio.simulation.kernel.records import BIN_OFFSET, Arrays, Records
from forkjoin_studio.simulation.statistics.histogram import Histogram
from forkjoin_studio.simulation.statistics.intervals import Estimate, deviation, ratio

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
LISTED = np.searchsorted(LEVELS, list(PERCENTILES.values()))
"""The places among them of those that a result lists."""


class Times:
    """The series of all replications. The moments of all series are worked out at once, as there may be very many."""

    def __init__(self, plan: Blueprint, states: Sequence[Arrays]) -> None:
        self._plan, self._arrays = plan, states
        self._rows = np.array([arrays.series for arrays in states])

    @classmethod
    def of_runs(cls, runs: Ensemble) -> "Times":
        return cls(runs.plan, [run.arrays for run in runs])

    @cached_property
    def _all_moments(self) -> tuple[Estimate, Estimate]:
        return self._moments(*(self._rows[name] for name in _SUMS))

    def _moments(self, counts: Array, totals: Array, squares: Array) -> tuple[Estimate, Estimate]:
        unit = 1 / self._plan.ticks
        return ratio(totals, counts).times(unit), deviation(totals, squares, counts * 1.0).times(unit)

    def of(self, series: int) -> tuple[ResponseTime, ResponseTime]:
        """Its figures, and their half-widths."""
        return self._figures([series], *(estimate.at(series) for estimate in self._all_moments))

    def together(self, series: Sequence[int]) -> tuple[ResponseTime, ResponseTime]:
        """The same for several as one."""
        moments = self._moments(*(self._rows[name][:, series].sum(axis=1) for name in _SUMS))
        return self._figures(series, *(estimate.at() for estimate in moments))

    def _figures(self, series: Sequence[int], mean: Any, std: Any) -> tuple[ResponseTime, ResponseTime]:
        values, widths = ResponseTime(mean=mean[0], std=std[0]), ResponseTime(mean=mean[1], std=std[1])
        if values.mean is None or not self._rows["size"][0, series[0]]:
            return values, widths
        return _with_percentiles(self._plan, self._arrays, self._rows[:, series], values, widths)


def _with_percentiles(
    plan: Blueprint, states: Sequence[Arrays], rows: Records, values: ResponseTime, widths: ResponseTime
) -> tuple[ResponseTime, ResponseTime]:
    counts = rows["count"].sum(axis=1) * 1.0
    size, shift = int(rows["size"][0, 0]), int(rows["shift"][0, 0])
    spans = [slice(start, start + size) for start in rows["start"][0].tolist()]
    used = np.flatnonzero(sum(state.bins[span] for state in states for span in spans))
    if not len(used):
        # The recursion keeps only the moments of a station's times.
        return values, widths
    first, end = int(used[0]), int(used[-1]) + 1
    spans = [slice(span.start + first, span.start + end) for span in spans]
    bins = np.array([sum(state.bins[span] for span in spans) for state in states])
    # Bin 0 holds times of 0, and bin 1 all others below the scale.
    numbers = np.arange(first, end + 1)
    bits = plan.arrays.clock["lowest"][0] + ((numbers - 2) << shift)
    edges = np.where(numbers < 2, 0.0, bits.view(np.float64)) / BIN_OFFSET / plan.ticks
    anchors = [state.anchors[span] for state in states for span in spans] if len(plan.arrays.anchors) else []
    histogram = _histogram(edges, bins.sum(axis=0), anchors, plan.ticks, (values.mean or 0, (values.std or 0) ** 2))

    def cells_of(times: Array) -> Array:
        return np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(edges) - 2)

    longer = bins.sum(axis=1, keepdims=True) - np.cumsum(bins, axis=1)
    histogram, spread = _with_noise(histogram, lambda times: longer[:, cells_of(times)], counts)
    times = histogram.time_with_tail(_TAILS)
    cells = cells_of(times)
    blunt = (52 - shift < FINEST_BITS) | (cells + first == 1) | (cells + first == size - 1)
    # Where one bin holds much of the tail, the times cannot be taken to be spread evenly within it.
    blunt |= bins[:, cells].sum(axis=0) > 0.1 * _TAILS * histogram.samples
    spread = spread + blunt * np.diff(edges)[cells] * ~np.isin(times, histogram.atoms.times)
    spread[cells + first == size - 1] = math.inf
    if plan.network.is_deterministic:
        # All replications may have met the same jobs of a cycle, and yet each be a job away from the whole of it.
        ends = histogram.time_with_tail(np.array([1 - 1e-9, 1e-15]))
        widths = replace(widths, mean=max(widths.mean or 0, len(states) * float(ends[1] - ends[0]) / histogram.samples))
    listed: dict[str, Any] = dict(zip(PERCENTILES, times[LISTED].tolist(), strict=True))
    return replace(values, distribution=histogram, **listed), with_percentile_widths(widths, spread)


def with_percentile_widths(widths: ResponseTime, by_level: Array) -> ResponseTime:
    """`by_level` has a half-width for each of LEVELS."""
    listed: dict[str, Any] = dict(zip(PERCENTILES, by_level[LISTED].tolist(), strict=True))
    return replace(widths, by_level=(LEVELS, by_level), **listed)


def pooled_times(runs: Sequence[Histogram]) -> tuple[ResponseTime, ResponseTime]:
    """The figures of independent runs together. The mean of their own percentiles would be too low in the tail."""
    whole, counts = Histogram.pooled(runs), np.array([run.samples for run in runs], dtype=float)
    totals, squares = (counts * moments for moments in np.array([(r.mean, r.variance + r.mean**2) for r in runs]).T)
    whole, spread = _with_noise(whole, lambda times: np.array([run.sf(times) * run.samples for run in runs]), counts)
    mean, std = (float(estimate.half_width) for estimate in (ratio(totals, counts), deviation(totals, squares, counts)))
    return ResponseTime.of(whole), with_percentile_widths(ResponseTime(mean=mean, std=std), spread)


def _with_noise(histogram: Histogram, beyond: Callable[[Array], Array], counts: Array) -> tuple[Histogram, Array]:
    """The histogram with its noise, and the percentiles' half-widths. `beyond` counts each run's longer times."""
    times = histogram.time_with_tail(np.append(_TAILS, np.geomspace(0.9, 0.9 / histogram.samples, 60)))
    slack, noise = np.split(ratio(beyond(times), counts[:, None]).half_width, [len(_TAILS)])
    return replace(histogram, noise=(times[len(_TAILS) :], noise)), _woodruff(histogram, slack)


def _woodruff(histogram: Histogram, slack: Array) -> Array:
    """The half-width of the share of times beyond each percentile, read back through the distribution."""
    shifted = np.clip(np.concatenate([_TAILS + slack, _TAILS - slack]), 1e-300, 1 - 1e-9)
    spread = np.abs(histogram.time_with_tail(shifted).reshape(2, -1) - histogram.time_with_tail(_TAILS)).max(axis=0)
    fewest = np.minimum(_TAILS, LEVELS) * histogram.samples
    return np.where((fewest < FEWEST_BEYOND) | (slack >= _TAILS), math.inf, spread)


def _histogram(
    edges: Array, counts: Array, anchors: list[Records], ticks: float, moments: tuple[float, float]
) -> Histogram:
    """A value that makes up a fair part of its bin is a point mass, and so is 0."""
    samples = int(counts.sum())
    hits, times = np.zeros(len(counts)), np.zeros(len(counts))
    for anchor in anchors:
        times = np.where(anchor["repeats"] > hits, anchor["time"], times)
        hits = np.maximum(hits, anchor["repeats"])
    repeats = sum((a["repeats"] * (np.abs(a["time"] - times) <= 1e-7 * times) for a in anchors), np.zeros(len(counts)))
    repeats[(repeats < np.minimum(3, counts + (counts < 2))) | (repeats < 0.02 * counts)] = 0
    if edges[1] == 0:
        repeats[0], times[0] = counts[0], 0.0
    found = np.flatnonzero(repeats)
    points = Atoms(np.array([float(f"{time / ticks:.8g}") for time in times[found]]), repeats[found] / samples)
    return Histogram(edges, (counts - repeats) / samples, points, samples, moments)
