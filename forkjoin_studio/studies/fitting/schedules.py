"""A schedule of arrival rates from the timestamps of a log: the arrivals in each step, over the time it was watched."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.model.part import to_data
from forkjoin_studio.model.timetables import MOST_ROWS, Schedule
from forkjoin_studio.model.values import is_whole
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import formatted

FEWEST = 5
MOST_CHOSEN = 300
"""The most steps that are chosen without being asked for."""
FEWEST_IN_A_STEP = 20

_CLOCK_COUNTS = (1, 2, 3, 4, 6, 12, 24, 48, 96, 144, 288)
_WEEK_COUNTS = (1, 7, 14, 28, 42, 84, 168)
_DECIMAL_COUNTS = (1, 2, 4, 5, 10, 20, 50, 100, 200)


@dataclass(frozen=True)
class ScheduleFit:
    """A schedule fitted to times of arrival. `fit_schedule` returns it.

    Attributes:
        part: The Schedule, for a source's `arrivals`.
        counts: The arrivals in each step. The first of the log only starts the clock, and is not counted.
        low: The lower end of each rate's 95% interval, which is exact for Poisson arrivals.
        high: Its upper end. It is infinite for a step that the log does not cover.
        end: Where the last step ends: at the period, or else at the last arrival.
        warnings: Sentences to read before relying on the schedule.
    """

    part: Schedule = field(repr=False)
    counts: tuple[int, ...] = field(repr=False)
    low: tuple[float, ...] = field(repr=False)
    high: tuple[float, ...] = field(repr=False)
    end: float
    warnings: tuple[str, ...]

    def summary(self, time_unit: str = "") -> str:
        """One sentence on its steps."""
        times, period, unit = self.part.times, self.part.period, f" {time_unit}".rstrip()
        steps = f"{len(times):,} steps of {times[1]:.6g}{unit}" if times[1:] else "One step"
        return steps + (f", repeated every {period:.6g}{unit}." if period else ", from the first arrival on.")

    def _row(self, step: int) -> list[str]:
        interval = f"{self.low[step]:.4g} to {self.high[step]:.4g}" if self.high[step] < math.inf else "not covered"
        numbers = (self.part.times[step], self.counts[step], self.part.rates[step])
        return [*map(formatted, numbers, (".8g", ",", ".4g")), interval]

    def table(self) -> Grid:
        """The steps as a heading and rows of text."""
        return Grid(["from", "arrivals", "rate", "95% interval"], list(map(self._row, range(len(self.counts)))))

    def _repr_html_(self) -> str:
        return summary_html([self.summary()], self.warnings, [self.table()])

    def to_dict(self) -> dict[str, Any]:
        """The fit for strict JSON, with its `part` as in a project file."""
        return {
            "part": to_data(self.part),
            "counts": list(self.counts),
            "low": list(self.low),
            "high": [high if high < math.inf else None for high in self.high],
            "end": self.end,
            "warnings": list(self.warnings),
        }


class _Log:
    """Times of arrival, which were watched from the first to the last."""

    def __init__(self, times: Array, period: float | None) -> None:
        self.period, self.intervals = period, np.diff(times)
        self.span = float(times[-1] - times[0])
        self.first = float(times[0]) % period if period else 0.0
        self.end = period or self.span
        # A timestamp on the edge of a step belongs to the step that begins there, whatever its rounding error.
        since = times[1:] - times[0] + self.first + 1e-10 * self.end
        self.places = since % period if period else since
        self._ascending = np.sort(self.places)
        is_coarse = np.mean(self.intervals == 0) > 0.01
        self.resolution = float(self.intervals[self.intervals > 0].min()) if is_coarse else 0.0

    def starts(self, width: float) -> Array:
        """What is left over at the end is a step of its own if it is at least half as wide."""
        count = max(math.floor(min(self.end / width, 2 * MOST_ROWS) + 0.5), 1)
        if count > MOST_ROWS:
            raise ForkJoinError(f"A schedule has at most {MOST_ROWS:,} steps. Make them wider.")
        return np.array([float(f"{step * width:.12g}") for step in range(count)])

    def counts(self, starts: Array) -> Array:
        return np.diff(np.append(np.searchsorted(self._ascending, starts), len(self.places))).astype(float)

    def watched(self, starts: Array) -> Array:
        """For how long the log covers each step."""
        widths = np.diff(np.append(starts, self.end))
        if not self.period:
            return widths
        rounds, rest = divmod(self.first + self.span, self.period)
        watched: Array = rounds * widths + np.clip(rest - starts, 0, widths) - np.clip(self.first - starts, 0, widths)
        return np.where(watched > 1e-9 * min(self.span, self.period), watched, 0.0)

    def round_widths(self) -> list[float]:
        """Widest first. A period such as a day or a week is cut where a clock would cut it."""
        if period := self.period:
            counts = _WEEK_COUNTS if period % 7 == 0 else _CLOCK_COUNTS if period % 12 == 0 else _DECIMAL_COUNTS
            return [period / count for count in counts]
        top = math.floor(math.log10(self.span))
        widths = (factor * 10.0**power for power in range(top, top - 4, -1) for factor in (5, 2, 1))
        return [self.span, *(width for width in widths if 1.5 <= self.span / width <= MOST_CHOSEN)]

    def best_width(self) -> float:
        """By Akaike's information criterion, among the round widths whose steps hold enough arrivals."""

        def score(width: float) -> float:
            counts, watched = self.counts(starts := self.starts(width)), self.watched(starts)
            seen = watched > 0
            return float(special.xlogy(counts[seen], counts[seen] / watched[seen]).sum() - seen.sum())

        widest, *others = self.round_widths()
        narrowest = max(FEWEST_IN_A_STEP * min(self.end, self.span) / len(self.places), self.resolution)
        return max([widest, *(width for width in others if width >= narrowest)], key=score)


def fit_schedule(
    times: ArrayLike, *, steps: int | None = None, width: float | None = None, period: float | None = None
) -> ScheduleFit:
    """Fit a schedule of arrival rates, in steps of equal width, to the times at which jobs arrived.

    Args:
        times: The times of arrival, in any order, such as `read_measurements(path, timestamps=True).times`.
        steps: The number of steps. Without it or `width`, the round width that suits the data best is chosen.
        width: The width of a step, in the unit of `times`.
        period: Fold the times over this period, such as a day, so that the schedule repeats. Its time 0 is then that
            of `times`. Without a period it is the first arrival.

    Returns:
        The ScheduleFit, whose `part` can be a source's `arrivals`.

    Raises:
        ForkJoinError: There are fewer than 5 different times, a time is not finite, or a setting is out of range.
    """
    data = np.asarray(times, dtype=float)
    if data.ndim != 1 or not np.all(np.abs(data) < 1e30):
        raise ForkJoinError("Times of arrival are a list of finite numbers.")
    if (different := len(np.unique(data))) < FEWEST:
        raise ForkJoinError(f"A schedule needs at least {FEWEST} different times, and there are {different}.")
    if steps is not None and width is not None:
        raise ForkJoinError("Give the number of steps or their width, not both.")
    if steps is not None and not (is_whole(steps) and 1 <= steps <= MOST_ROWS):
        raise ForkJoinError(f"The number of steps must be a whole number from 1 to {MOST_ROWS:,}.")
    for name, value in (("width of a step", width), ("period", period)):
        if value is not None and not 1e-30 < value < 1e30:
            raise ForkJoinError(f"The {name} must be a finite time above 0.")
    log = _Log(np.sort(data), period)
    width = width or (log.end / steps if steps else log.best_width())
    starts = log.starts(width)
    counts, watched = log.counts(starts), log.watched(starts)
    seen, duration = watched > 0, np.where(watched > 0, watched, math.inf)
    rates = counts / duration
    # Garwood's interval for the mean of a Poisson count.
    low = np.where(counts > 0, special.gammaincinv(np.maximum(counts, 1), 0.025), 0) / duration
    high = np.where(seen, special.gammaincinv(counts + 1, 0.975) / duration, math.inf)
    part = Schedule(starts.tolist(), [float(f"{rate:.6g}") for rate in rates], period=period)
    warnings = tuple(_warnings(log, starts, rates, seen, width))
    return ScheduleFit(part, tuple(map(int, counts)), tuple(low.tolist()), tuple(high.tolist()), log.end, warnings)


def _warnings(log: _Log, starts: Array, rates: Array, seen: Any, width: float) -> Iterator[str]:
    if log.period and log.span < 0.95 * log.period:
        unseen = " A step that it does not reach has the rate 0." if not seen.all() else ""
        yield f"The log covers only {log.span / log.period:.0%} of the period.{unseen}"
    elif not seen.all():
        yield f"The log does not reach {np.count_nonzero(~seen):,} of the steps, which have the rate 0."
    if (mean := len(log.places) / seen.sum()) < FEWEST_IN_A_STEP:
        yield f"A step holds {mean:.2g} arrivals on average, so much of what the rates show is noise."
    if width < log.resolution * 0.999:
        yield f"The clock seems to step by {log.resolution:.3g}, which is more than the width of a step."
    elif not log.resolution and len(log.places) >= 200:
        # In time that runs at the fitted rate, Poisson arrivals have exponential intervals.
        scaled = log.intervals * rates[np.searchsorted(starts, log.places, "right") - 1]
        if np.median(scaled) < 0.45:
            yield (
                "Within the steps, arrivals come in bursts, or at rates that differ. A schedule's are Poisson, so "
                "the model will understate the waits, and the intervals here are too narrow."
            )
