"""Response times from the replications' series: moments, percentiles and the distribution, each with its interval."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array, Atoms
from forkjoin_studio.results import PERCENTILES, ResponseTime
from forkjoin_studio.simulation.engine.blueprint import FINEST_BITS, Blueprint
from forkjoin_studio.simulation.kernel.records import BIN_OFFSET, Arrays, Records
from forkjoin_studio.simulation.statistics.histogram import Histogram
from forkjoin_studio.simulation.statistics.intervals import deviation, ratio

FEWEST_BEYOND = 10
"""A percentile with fewer observations beyond it has no interval."""

_TAILS = 1 - np.array(list(PERCENTILES.values()))


def response_times(
    plan: Blueprint, states: Sequence[Arrays], series: Sequence[int]
) -> tuple[ResponseTime, ResponseTime]:
    """The figures of these series together, and their half-widths."""
    rows = np.array([state.series[series] for state in states])
    counts, totals, squares = (rows[name].sum(axis=1) * 1.0 for name in ("count", "total", "squares"))
    if not counts.sum():
        return ResponseTime(), ResponseTime()
    mean = ratio(totals, counts).times(1 / plan.ticks)
    std = deviation(totals, squares, counts).times(1 / plan.ticks)
    values = {"mean": float(mean.value), "std": float(std.value)}
    widths = {"mean": float(mean.half_width), "std": float(std.half_width)}
    if not rows["size"][0, 0]:
        return _metrics(values), _metrics(widths)

    size, shift = int(rows["size"][0, 0]), int(rows["shift"][0, 0])
    spans = [slice(start, start + size) for start in rows["start"][0].tolist()]
    used = np.flatnonzero(sum(state.bins[span] for state in states for span in spans))
    first, end = int(used[0]), int(used[-1]) + 1
    spans = [slice(span.start + first, span.start + end) for span in spans]
    bins = np.array([sum(state.bins[span] for span in spans) for state in states])
    # Bin 0 holds times of 0, and bin 1 all others below the scale.
    numbers = np.arange(first, end + 1)
    bits = plan.arrays.clock["lowest"][0] + ((numbers - 2) << shift)
    edges = np.where(numbers < 2, 0.0, bits.view(np.float64)) / BIN_OFFSET / plan.ticks
    anchors = [state.anchors[span] for state in states for span in spans] if len(plan.arrays.anchors) else []
    histogram = _histogram(edges, bins.sum(axis=0), anchors, plan.ticks, (values["mean"], values["std"] ** 2))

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
        widths["mean"] = max(widths["mean"], float(len(states) * (ends[1] - ends[0]) / histogram.samples))
    values |= zip(PERCENTILES, times.tolist(), strict=True)
    widths |= zip(PERCENTILES, spread.tolist(), strict=True)
    return _metrics(values, histogram), _metrics(widths)


def pooled_times(runs: Sequence[Histogram]) -> tuple[ResponseTime, ResponseTime]:
    """The figures of independent runs together. The mean of their own percentiles would be too low in the tail."""
    whole, counts = Histogram.pooled(runs), np.array([run.samples for run in runs], dtype=float)
    totals, squares = (counts * moments for moments in np.array([(r.mean, r.variance + r.mean**2) for r in runs]).T)
    whole, spread = _with_noise(whole, lambda times: np.array([run.sf(times) * run.samples for run in runs]), counts)
    widths = dict(zip(PERCENTILES, spread.tolist(), strict=True))
    widths |= {
        "mean": float(ratio(totals, counts).half_width),
        "std": float(deviation(totals, squares, counts).half_width),
    }
    return ResponseTime.of(whole), _metrics(widths)


def _with_noise(histogram: Histogram, beyond: Callable[[Array], Array], counts: Array) -> tuple[Histogram, Array]:
    """The histogram with its noise, and the percentiles' half-widths. `beyond` counts each run's longer times."""
    times = histogram.time_with_tail(np.append(_TAILS, np.geomspace(0.9, 0.9 / histogram.samples, 60)))
    slack, noise = np.split(ratio(beyond(times), counts[:, None]).half_width, [len(_TAILS)])
    return replace(histogram, noise=(times[len(_TAILS) :], noise)), _woodruff(histogram, slack)


def _woodruff(histogram: Histogram, slack: Array) -> Array:
    """The half-width of the share of times beyond each percentile, read back through the distribution."""
    shifted = np.clip(np.concatenate([_TAILS + slack, _TAILS - slack]), 1e-300, 1 - 1e-9)
    spread = np.abs(histogram.time_with_tail(shifted).reshape(2, -1) - histogram.time_with_tail(_TAILS)).max(axis=0)
    return np.where((_TAILS * histogram.samples < FEWEST_BEYOND) | (slack >= _TAILS), math.inf, spread)


def _metrics(values: dict[str, Any], distribution: Histogram | None = None) -> ResponseTime:
    return ResponseTime(distribution=distribution, **values)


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
