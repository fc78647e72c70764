"""What the plots show, as arrays."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from forkjoin_studio.gui.plots.figure import CurveStyle, with_reasons
from forkjoin_studio.probability.distributions.distribution import Array, Distribution
from forkjoin_studio.results import Metrics, ResponseTime, Result
from forkjoin_studio.simulation.statistics.histogram import Histogram

SMALLEST_TAIL = 1e-9
POINTS = 300
_TAILS = np.array([0.995, 0.95, 0.8, 0.5, 0.2, 0.05, 0.002, SMALLEST_TAIL])

Subject = tuple[str, str] | None
"""Which response time is plotted: None for all jobs, or ("classes", id), or ("nodes", id) for a divider."""


def time_of(result: Metrics | None, subject: Subject) -> ResponseTime:
    holder = result if subject is None or result is None else getattr(result, subject[0]).get(subject[1])
    return getattr(holder, "response_time", None) or ResponseTime()


class Curve(NamedTuple):
    """One result's distribution. Tail probabilities below `smallest_tail` are not reliable."""

    style: CurveStyle
    time: ResponseTime
    distribution: Distribution
    smallest_tail: float

    def time_with_tail(self, tail: float) -> float:
        return float(_tail_times(self.distribution, self.smallest_tail)[_TAILS.tolist().index(tail)])


@lru_cache(16)
def _tail_times(distribution: Distribution, smallest_tail: float) -> Array:
    """The times with each of the tails that the plots need, in one search."""
    return distribution.time_with_tail(np.maximum(_TAILS, smallest_tail))


def curves_of(results: Sequence[Result], subject: Subject = None) -> list[Curve]:
    curves = []
    for result in results:
        time = time_of(result, subject)
        if time.distribution:
            samples = getattr(time.distribution, "samples", None)
            curves.append(
                Curve(
                    CurveStyle.of(result), time, time.distribution, min(5 / samples, 0.5) if samples else SMALLEST_TAIL
                )
            )
    return curves


def measured_curve(time: ResponseTime) -> Curve:
    assert isinstance(time.distribution, Histogram)
    return Curve(
        CurveStyle("measured", 3, "measured"), time, time.distribution, min(1.5 / time.distribution.samples, 0.5)
    )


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


def table_of(curves: Sequence[Curve], time_unit: str) -> list[Sequence[object]]:
    """The plotted functions, for a spreadsheet. A tail beyond a simulation's data is left blank."""
    wide = spans_decades(curves, SMALLEST_TAIL)
    times = np.union1d(grid(curves, 0.002), grid(curves, SMALLEST_TAIL, logarithmic=wide))
    heading, columns = [f"time ({time_unit})" if time_unit else "time"], [times.tolist()]
    for curve in curves:
        tails = curve.distribution.sf(times)
        known = tails >= curve.smallest_tail if curve.style.is_sampled else np.ones(len(times), dtype=bool)
        for title, values in (("density", curve.distribution.pdf(times)), ("cdf", 1 - tails), ("tail", tails)):
            heading.append(f"{curve.style.name}: {title}")
            columns.append(
                [
                    value if shown else ""
                    for value, shown in zip(values.tolist(), known & np.isfinite(values), strict=True)
                ]
            )
    return with_reasons([heading, *zip(*columns, strict=True)], [curve.style for curve in curves])
