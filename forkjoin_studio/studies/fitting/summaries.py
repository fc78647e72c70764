"""Measured times of which only a histogram or some percentiles are known."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from forkjoin_studio.errors import ForkJoinError, counted
from forkjoin_studio.probability.distributions.distribution import Array, Distribution
from forkjoin_studio.results import PERCENTILES, ResponseTime
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, formatted

WIDEST_GAP = 0.1
"""A percentile is interpolated only between two times that differ by at most this share."""

_OTHER_NAMES = {"average": "mean", "avg": "mean", "stdev": "std", "stddev": "std", "n": "count"}
_NAMED_LEVELS = {"min": 0.0, "median": 0.5, "med": 0.5, "max": 1.0}


def level_named(name: str) -> float | None:
    """The level of a percentile as dashboards write it: p95, p99.9, p999, p(95), 95%, 95th or median."""
    name = name.strip().lower()
    if not (match := re.fullmatch(r"p\(?(\d{1,9}(?:\.\d+)?)\)?|(\d{1,3}(?:\.\d+)?) ?(?:%|th)(?: percentile)?", name)):
        return _NAMED_LEVELS.get(name)
    digits = match[1] or match[2]
    if float(digits) <= 100:
        return round(float(digits) / 100, 14)
    return float(f"0.{digits}") if match[1] and re.fullmatch(r"99\d+", digits) else None


def _rounded(level: float) -> float:
    """To two digits of its distance from 0 or 1."""
    return float(f"{level:.2g}") if level < 0.5 else 1 - float(f"{1 - level:.2g}")


@dataclass(frozen=True, eq=False)
class Summary:
    """A histogram or a table of percentiles: all that is known of some measured times.

    `read_measurements` gives one as the `values` of such a file. `fit`, `distance_to_data` and `save_plot` take it in
    place of an array.

    Attributes:
        times: The upper bounds of the buckets, or the percentiles, in ascending order.
        levels: For each time, the share of the measurements up to it.
        steps: For each time, the step to which it was rounded, or 0.
        is_histogram: Whether the times were fixed beforehand, and not the levels.
        count: The number of measurements, if it is known.
        mean: Their mean, if it is known.
        std: Their standard deviation, if it is known.
    """

    times: Array = field(repr=False)
    levels: Array = field(repr=False)
    steps: Array = field(repr=False)
    is_histogram: bool
    count: int | None = None
    mean: float | None = None
    std: float | None = None

    def __post_init__(self) -> None:
        numbers = np.concatenate([self.times, self.steps, [self.count or 0, self.mean or 0, self.std or 0]])
        if not np.all((numbers == 0) | ((numbers > 1e-30) & (numbers < 1e30))):
            raise ForkJoinError("The times and counts of a histogram or of percentiles are finite, and 0 or more.")
        if not np.all((self.levels >= 0) & (self.levels <= 1)):
            raise ForkJoinError("The level of a percentile lies between 0 and 100%.")
        for n in np.flatnonzero((np.diff(self.times) < 0) | (np.diff(self.levels) < 0)):
            raise ForkJoinError(
                f"Percentiles cannot fall, but {100 * self.levels[n]:.8g}% is at {self.times[n]:.6g} and "
                f"{100 * self.levels[n + 1]:.8g}% at {self.times[n + 1]:.6g}."
            )
        if not len(self.points[0]) and not self.is_histogram and None in (self.mean, self.std):
            raise ForkJoinError("There is no percentile between the smallest time and the largest.")

    @classmethod
    def of_percentiles(cls, rows: Iterable[tuple[float, float, float]], **known: Any) -> "Summary":
        """From rows of a level, a time and its rounding step. `known` are the count, mean and std."""
        levels, times, steps = np.array(sorted(set(rows)), dtype=float).reshape(-1, 3).T
        return cls(times, levels, steps, False, **known)

    @classmethod
    def of_buckets(cls, bounds: ArrayLike, counts: ArrayLike, **known: Any) -> "Summary":
        """From ascending upper bounds, of which the last may be infinite, and the count in each bucket."""
        times, within = np.asarray(bounds, dtype=float), np.asarray(counts, dtype=float)
        if not np.all((within >= 0) & (within < 1e20)) or within.sum() < 1:
            raise ForkJoinError("A histogram needs counts of 0 or more in its buckets, and at least one measurement.")
        through, bounded = np.cumsum(within), times != math.inf
        if not bounded.any():
            raise ForkJoinError("The histogram has no bucket with a bound.")
        levels = through[bounded] / through[-1]
        return cls(times[bounded], levels, np.zeros(len(levels)), True, round(through[-1]), **known)

    @classmethod
    def of_figures(cls, figures: Mapping[str, float]) -> "Summary":
        """From names such as p50, p99.9, mean, std and count."""
        known: dict[str, Any] = {}
        times: dict[float, float] = {}
        for name, value in figures.items():
            key, level = _OTHER_NAMES.get(str(name).lower(), str(name).lower()), level_named(str(name))
            if key in known or level in times:
                raise ForkJoinError(f"'{name}' is given twice.")
            if not isinstance(value, int | float | np.number) or not 0 <= float(value) < 1e30:
                raise ForkJoinError(f"'{name}' needs a finite number, 0 or more.")
            if level is not None:
                times[level] = float(value)
            elif key in ("mean", "std", "count"):
                known[key] = round(float(value)) if key == "count" else float(value)
            else:
                raise ForkJoinError(f"'{name}' is not a percentile such as p50 or p99.9, nor mean, std or count.")
        summary = cls.of_percentiles([(level, time, 0.0) for level, time in times.items()], **known)
        if summary.mean is not None and summary.mean < 0.9 * summary.least_mean:
            raise ForkJoinError(f"With these percentiles the mean is at least {summary.least_mean:.4g}.")
        return summary

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("A Summary is a histogram or percentiles, and holds no single measurements.")

    def scaled(self, factor: float) -> "Summary":
        """The same in another unit."""
        mean, std = (None if moment is None else moment * factor for moment in (self.mean, self.std))
        return replace(self, times=self.times * factor, steps=self.steps * factor, mean=mean, std=std)

    @property
    def points(self) -> tuple[Array, Array, Array]:
        """The times, levels and steps to fit. Of percentiles, the extremes and those beyond the count are left out."""
        tails = 1 - self.levels
        inner = (self.levels > 0) & (tails > 0) & (tails * (self.count or 1e30) >= 1 - 1e-6)
        kept = self.times > 0 if self.is_histogram else inner
        return self.times[kept], self.levels[kept], self.steps[kept]

    @property
    def least_mean(self) -> float:
        """The mean if every time were as short as the table allows."""
        return float(np.diff(self.levels, append=1) @ np.maximum(self.times - self.steps / 2, 0))

    def bounds(self, level: float) -> tuple[float, float]:
        """The times between which the percentile at `level` lies, apart from rounding. The upper may be infinite."""
        above = int(np.searchsorted(self.levels, level - 1e-12))
        high = float(self.times[above]) if above < len(self.times) else math.inf
        if not self.is_histogram and high < math.inf and self.levels[above] <= level + 1e-12:
            return high, high
        return float(self.times[above - 1]) if above else 0.0, high

    def percentile(self, level: float) -> float | None:
        """The percentile at `level`, such as 0.99, or None if the table does not resolve it."""
        low, high = self.bounds(level)
        if high > low * (1 + WIDEST_GAP) or self._is_beyond_count(level):
            return None
        return high if low == high else float(np.interp(level, self.levels, self.times))

    def _is_beyond_count(self, level: float) -> bool:
        return (1 - level) * (self.count or 1e30) < 1 - 1e-6

    @property
    def time(self) -> ResponseTime:
        """The moments and percentiles that are known. The others are None."""
        percentiles: dict[str, Any] = {name: self.percentile(level) for name, level in PERCENTILES.items()}
        return ResponseTime(mean=self.mean, std=self.std, **percentiles)

    def cells(self) -> dict[str, str]:
        """The text of each usual figure. A percentile that is not resolved is given by its bounds."""

        def text(name: str) -> str:
            if (value := getattr(self.time, name)) is not None:
                return formatted(value, ".5g")
            if name not in PERCENTILES or self._is_beyond_count(PERCENTILES[name]):
                return ""
            low, high = self.bounds(PERCENTILES[name])
            if high == math.inf:
                return f"≥ {low:.4g}" if low else ""
            return f"{low:.4g} to {high:.4g}" if low else f"≤ {high:.4g}"

        return {name: text(name) for name in RESPONSE_TIME_LABELS}

    @property
    def description(self) -> str:
        """What kind of table it is, and of how many values."""
        of = f" of {counted(self.count, 'value')}" if self.count else ""
        if self.is_histogram:
            return f"a histogram{of}"
        size = len(np.unique(self.points[1]))
        if size >= 20:
            return f"a table of percentiles{of}"
        return f"{counted(size, 'percentile')}{of}" if size else f"the mean and std{of}"

    @property
    def resolution(self) -> str:
        """Sentences on how much the table tells."""
        times, levels, steps = self.points
        if self.is_histogram:
            shares = np.diff(self.levels, prepend=0, append=1)
            fullest, edges = int(shares.argmax()), [0, *self.times, math.inf]
            return (
                f"The values fill {np.count_nonzero(shares):,} of the buckets. The fullest, from {edges[fullest]:.4g} "
                f"to {edges[fullest + 1]:.4g}, holds {shares.max():.0%}."
            )
        if not len(times):
            return "No percentile is known, so the shape is the fitted family's own."
        first, last = (f"p{100 * level:.10g}" for level in map(_rounded, levels[[0, -1]]))
        span = f"Only {first} is known" if first == last else f"The percentiles run from {first} to {last}"
        sizes = " to ".join(dict.fromkeys(f"{step:.3g}" for step in (steps.min(), steps.max())))
        return f"{span}{f', rounded to steps of {sizes}' if steps.any() else ''}. Outside that a fit extrapolates."

    def distance(self, distribution: Distribution) -> float | None:
        """The largest gap between the distribution functions at the listed times, allowing for their rounding."""
        times, levels, steps = self.points
        least, most = (
            distribution.cdf((times - steps / 2) * (1 - 1e-9)),
            distribution.cdf((times + steps / 2) * (1 + 1e-9)),
        )
        least = most if self.is_histogram else least
        return float(np.maximum(least - levels, levels - most).clip(min=0).max()) if len(times) else None

    def to_dict(self) -> dict[str, Any]:
        """The kind of table, its resolution, and the bounds of the usual percentiles that it does not resolve."""
        bounds = {
            name: dict(zip(("low", "high"), self.bounds(level), strict=True))
            for name, level in PERCENTILES.items()
            if self.percentile(level) is None and not self._is_beyond_count(level)
        }
        kind = "histogram" if self.is_histogram else "percentiles"
        return dict(plain({"kind": kind, "resolution": self.resolution, "bounds": bounds}))
