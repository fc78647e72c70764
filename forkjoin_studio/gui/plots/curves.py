"""What the plots show, as arrays."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from forkjoin_studio.gui.plots.figure import CurveStyle, with_reasons
from forkjoin_studio.probability.distributions.distribution import Array, Atoms, Distribution
from forkjoin_studio.results import ResponseTime, Result
from forkjoin_studio.results.catalogue import ALL_CLASSES, ALL_JOBS, plotted_times
from forkjoin_studio.results.paths import time_at, value_at
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.simulation.statistics.histogram import Histogram
from forkjoin_studio.studies.fitting import Summary

SMALLEST_TAIL = 1e-9
POINTS = 300
_TAILS = np.array([0.995, 0.95, 0.8, 0.5, 0.2, 0.05, 0.002, SMALLEST_TAIL])

MOST_CLASSES = 12
"""A plot of the classes together shows the first so many."""


class Curve(NamedTuple):
    """One result's distribution. Tail probabilities below `smallest_tail` are not reliable.

    It is that of the successes, and leaves out the share that `failed`. Of a `summary` only the points are known,
    and `distribution` serves just to find the range of the axes.
    """

    style: CurveStyle
    time: ResponseTime
    distribution: Distribution
    smallest_tail: float
    failed: float = 0.0
    summary: Summary | None = None

    def time_with_tail(self, tail: float) -> float:
        return float(_tail_times(self.distribution, self.smallest_tail)[_TAILS.tolist().index(tail)])


@lru_cache(32)
def _tail_times(distribution: Distribution, smallest_tail: float) -> Array:
    """The times with each of the tails that the plots need, in one search.

    The tails are shares of the times above 0, since most of a waiting time's probability may lie at 0.
    """
    return distribution.time_with_tail(np.maximum(_TAILS * (distribution.sf(0.0) or 1.0), smallest_tail))


def _curve(style: CurveStyle, result: Result, subject: str) -> list[Curve]:
    if (time := time_at(result, subject)).distribution is None:
        return []
    owner, _, key = subject.rpartition("/")
    # A group's wait is that of attempts, and some of those that waited are in the calls that failed.
    is_of_attempts = owner.startswith("groups/") and key == "waiting_time"
    failed = 0.0 if is_of_attempts else value_at(result, f"{owner}/loss" if owner else "loss") or 0.0
    samples = getattr(time.distribution, "samples", None)
    return [Curve(style, time, time.distribution, min(5 / samples, 0.5) if samples else SMALLEST_TAIL, failed)]


def overlaid_classes(results: Sequence[Result]) -> tuple[Result, list[str]]:
    """The most accurate of the results that have the classes' distributions, and the classes to draw from it."""

    def rank(result: Result) -> tuple[int, int]:
        known = sum(bool(metrics.response_time.distribution) for metrics in result.classes.values())
        return -known, ("exact", "simulated", "approximate").index(result.accuracy)

    best = min(results, key=rank)
    return best, list(best.classes)[:MOST_CLASSES]


def curves_of(results: Sequence[Result], subject: str = ALL_JOBS) -> list[Curve]:
    """A curve for each result that has the time at the path `subject`, or for ALL_CLASSES one for each class."""
    if subject != ALL_CLASSES or not results:
        return [curve for result in results for curve in _curve(CurveStyle.of(result), result, subject)]
    best, classes = overlaid_classes(results)
    return [
        curve
        for index, name in enumerate(classes)
        for curve in _curve(CurveStyle.of(best).in_role(name, index), best, f"classes/{name}/response_time")
    ]


def plot_title(name: str, results: Sequence[Result], subject: str) -> str:
    """The project's name, followed by which time is shown unless it is that of all jobs."""
    whose = "" if subject == ALL_JOBS else plotted_times(results).get(subject, subject)
    if subject == ALL_CLASSES and (count := max(len(result.classes) for result in results)) > MOST_CLASSES:
        whose = f"The first {MOST_CLASSES} of {count} classes"
    return ": ".join(filter(None, [name, whose]))


def measured_curve(data: ResponseTime | Summary) -> Curve:
    style = CurveStyle("measured", 3, "measured")
    if isinstance(data, ResponseTime):
        assert isinstance(data.distribution, Histogram)
        return Curve(style, data, data.distribution, min(1.5 / data.distribution.samples, 0.5))
    times, levels = data.points[:2] if len(data.points[0]) else (np.array([data.mean or 1.0]), np.array([0.5]))
    rest = Atoms(times[-1:], 1 - levels[-1:])
    outline = Histogram(np.append(0, times), np.diff(levels, prepend=0), rest, data.count or 1, (0, 0))
    return Curve(
        style, data.time, outline, max(np.min(1 - levels[levels < 1], initial=0.5) / 2, SMALLEST_TAIL), summary=data
    )


def dots(style: CurveStyle) -> dict[str, Any]:
    """The arguments of `plot` for a summary's points, which no line may join."""
    return {"pen": None, "symbol": "o", "symbolSize": 6, "symbolBrush": style.colour, "symbolPen": None}


def grid(curves: Sequence[Curve], tail: float, *, logarithmic: bool = False) -> Array:
    """Times out to where every curve has that tail, with both sides of the larger point masses."""
    end = 1.04 * max(curve.time_with_tail(tail) for curve in curves) or 1.0
    times = [np.linspace(0, end, POINTS)]
    for curve in curves:
        atoms = curve.distribution.atoms
        jumps = atoms.times[np.argsort(-atoms.masses)[:200]]
        marks = _tail_times(curve.distribution, curve.smallest_tail)
        times += [jumps, jumps * (1 - 1e-7), np.linspace(marks[:-1], marks[1:], 8).ravel()]
    points = np.unique(np.concatenate(times))
    points = points[points <= end]
    return np.union1d(points[1:], np.geomspace(points[1], end, POINTS)) if logarithmic else points


def spans_decades(curves: Sequence[Curve], tail: float) -> bool:
    """Whether a linear axis out to that tail would squeeze the bulk into nothing."""
    return any(curve.time_with_tail(tail) > 150 * curve.time_with_tail(0.5) > 0 for curve in curves)


def table_of(curves: Sequence[Curve], time_unit: str, what: str = "time") -> list[Sequence[object]]:
    """The plotted functions, for a spreadsheet. `what` names the time. A tail beyond the data is left blank."""
    wide = spans_decades(curves, SMALLEST_TAIL)
    times = np.union1d(grid(curves, 0.002), grid(curves, SMALLEST_TAIL, logarithmic=wide))
    times = np.unique(np.concatenate([times, *(curve.summary.points[0] for curve in curves if curve.summary)]))
    heading, columns = [time_heading(time_unit, what)], [times.tolist()]
    for curve in curves:
        tails = curve.distribution.sf(times)
        known = tails >= curve.smallest_tail if curve.style.is_sampled else np.ones(len(times), dtype=bool)
        functions = {"density": curve.distribution.pdf(times), "cdf": 1 - tails, "tail": tails}
        if curve.summary:
            listed = dict(zip(*curve.summary.points[:2], strict=True))
            levels = np.array([listed.get(time, np.nan) for time in times])
            functions, known = {"cdf": levels, "tail": 1 - levels}, np.isfinite(levels)
        if curve.failed:
            functions["failed or later"] = curve.failed + (1 - curve.failed) * tails
        for title, values in functions.items():
            heading.append(f"{curve.style.name}: {title}")
            columns.append(
                [
                    value if shown else ""
                    for value, shown in zip(values.tolist(), known & np.isfinite(values), strict=True)
                ]
            )
    return with_reasons([heading, *zip(*columns, strict=True)], [curve.style for curve in curves])
