"""A value that changes in steps at fixed times."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array


@dataclass(frozen=True)
class Timetable:
    """Each value holds from its time on. The first time is 0. Without a `period` the last value holds for ever."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    period: float | None = None

    @cached_property
    def durations(self) -> Array:
        return np.diff([*self.times, self.period or math.inf])

    @cached_property
    def typical(self) -> float:
        """The mean over a period or, where there is none, the largest value."""
        return float(self.durations @ self.values) / self.period if self.period else max(self.values)

    @cached_property
    def _integrals(self) -> Array:
        return np.append(0.0, np.cumsum(np.diff(self.times) * self.values[:-1]))

    def integral(self, times: Array) -> Array:
        """From 0 to each of the times."""
        rounds, within = np.divmod(times, self.period or math.inf)
        rows = np.searchsorted(self.times, within, "right") - 1
        since = (within - np.take(self.times, rows)) * np.take(self.values, rows)
        total: Array = rounds * self.typical * (self.period or 0.0) + self._integrals[rows] + since
        return total

    def time_of_share(self, share: float) -> float:
        """When that share of a period's integral has passed."""
        assert self.period
        return float(
            np.interp(
                share * self.typical * self.period,
                [*self._integrals, self.typical * self.period],
                [*self.times, self.period],
            )
        )

    def changes(self) -> list[float]:
        """The times at which the value differs from the one before, within the first period."""
        return [
            time
            for time, value, before in zip(self.times[1:], self.values[1:], self.values, strict=False)
            if value != before
        ]
