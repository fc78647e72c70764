"""The interface of every distribution of a non-negative time, with a numerical quantile function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


class Atoms(NamedTuple):
    """Point masses: distinct times in ascending order, and the probability of each."""

    times: Array
    masses: Array


NO_ATOMS = Atoms(np.empty(0), np.empty(0))


class Distribution(ABC):
    """The distribution of a non-negative time T, such as `result.response_time.distribution`.

    Solvers return these. To describe a service time in a model, use a part such as `Exponential` instead. `cdf`, `sf`,
    `pdf` and `quantile` take a number or an array, and return the same shape. They raise ValueError for NaN. `mean`,
    `std` and `variance` may be infinite.
    """

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean, which may be infinite."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """The variance, which may be infinite."""

    @property
    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.variance)

    @property
    def atoms(self) -> Atoms:
        """The point masses, as arrays of `times` and `masses`. `pdf` leaves them out."""
        return NO_ATOMS

    @overload
    def sf(self, time: float) -> float: ...
    @overload
    def sf(self, time: ArrayLike) -> Array: ...
    def sf(self, time: ArrayLike) -> float | Array:
        """The survival function, P(T > time)."""
        return _elementwise(self._sf, time, before=1.0)

    @overload
    def cdf(self, time: float) -> float: ...
    @overload
    def cdf(self, time: ArrayLike) -> Array: ...
    def cdf(self, time: ArrayLike) -> float | Array:
        """The distribution function, P(T ≤ time)."""
        return 1.0 - self.sf(time)

    @overload
    def pdf(self, time: float) -> float: ...
    @overload
    def pdf(self, time: ArrayLike) -> Array: ...
    def pdf(self, time: ArrayLike) -> float | Array:
        """The density at `time` of the continuous part, which excludes `atoms`."""
        return _elementwise(self._pdf, time, before=0.0)

    @overload
    def quantile(self, level: float) -> float: ...
    @overload
    def quantile(self, level: ArrayLike) -> Array: ...
    def quantile(self, level: ArrayLike) -> float | Array:
        """The smallest time with P(T ≤ time) ≥ level: 0.99 gives p99. Raises ValueError unless 0 < level < 1."""
        levels = np.asarray(level, dtype=float)
        if not np.all((levels > 0) & (levels < 1)):
            raise ValueError("A quantile's level lies between 0 and 1: 0.99 gives p99.")
        return _elementwise(lambda p: self.time_with_tail(1 - p), levels, before=0.0)

    def time_with_tail(self, tail: Array) -> Array:
        """For each entry, the smallest time with P(T > time) ≤ tail."""
        # The tolerance keeps rounding from skipping a point mass whose tail equals the level exactly.
        target = tail * (1 + 1e-12)
        low, high = self._bracket(target)
        steps = np.linspace(0, 1, 33)
        rows = np.arange(len(target))
        for _ in range(10):
            grid = low[:, None] + (high - low)[:, None] * steps
            beyond = self._sf(grid.ravel()).reshape(grid.shape) <= target[:, None]
            beyond[:, -1] = True
            first = beyond.argmax(axis=1)
            low, high = grid[rows, np.maximum(first - 1, 0)], grid[rows, first]
        times = self.atoms.times
        if len(times):
            nearest = times[np.minimum(np.searchsorted(times, low * (1 - 1e-15)), len(times) - 1)]
            high = np.where(np.abs(nearest - high) <= 1e-14 * high, nearest, high)
        return high

    def _bracket(self, target: Array) -> tuple[Array, Array]:
        """Bracket each quantile between two consecutive powers of 4."""
        ladder = np.concatenate([[0.0], 4.0 ** np.arange(-250, 251)])
        first = np.searchsorted(-np.minimum.accumulate(self._sf(ladder)), -target)
        first = np.minimum(first, len(ladder) - 1)
        return ladder[np.maximum(first - 1, 0)], ladder[first]

    @abstractmethod
    def _sf(self, times: Array) -> Array:
        """`sf` for a flat array of finite times, none negative."""

    @abstractmethod
    def _pdf(self, times: Array) -> Array:
        """`pdf` for a flat array of finite times, none negative."""


def _elementwise(function: Callable[[Array], Array], argument: ArrayLike, before: float) -> float | Array:
    points = np.asarray(argument, dtype=float)
    inside = (points >= 0) & (points < math.inf)
    if inside.all():
        values = function(points.ravel()).reshape(points.shape)
    elif np.isnan(points).any():
        raise ValueError("A time must be a number, not NaN.")
    else:
        values = np.where(points < 0, before, 0.0)
        values[inside] = function(points[inside])
    return values if values.ndim else float(values)
