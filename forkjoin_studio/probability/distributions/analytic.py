"""Distributions that the exact method computes with, and the bounds on their numerical error."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array, Distribution

SMOOTH = 6
"""Corners of this order or above are not tracked: adaptive fitting resolves them by itself."""


class Corners(NamedTuple):
    """Times where a survival function is not smooth. Near one it changes like a power of the given order."""

    times: Array
    orders: Array

    @classmethod
    def at(cls, *times: float, order: float = 1.0) -> "Corners":
        return cls(np.array(times, dtype=float), np.full(len(times), order))

    @classmethod
    def union(cls, parts: Iterable["Corners"]) -> "Corners":
        """Merge the corners in ascending order of time, keeping the lowest order at each time."""
        times, orders = (np.concatenate(column) for column in zip(cls.at(), *parts, strict=True))
        sharp = np.flatnonzero(orders < SMOOTH)
        sharp = sharp[np.argsort(orders[sharp], kind="stable")]
        distinct, first = np.unique(times[sharp], return_index=True)
        return cls(distinct, orders[sharp][first])


class Error(NamedTuple):
    """Bounds on the difference between a computed survival function S and the true one.

    Its values may be off by `relative`·S + `floor`, and its times by `shift`·t + `blur`. Sums, mixtures and order
    statistics of non-negative times all propagate such bounds. `moments` is the relative error of the mean and the
    standard deviation.

    `relative` is the error along the longest path through the network, which in nested loops is too improbable to
    matter. `typical` is the 4-norm of the error over all paths. By Hölder's inequality S is also off by at most
    `typical`·S^¾.
    """

    relative: float = 0.0
    floor: float = 0.0
    shift: float = 0.0
    blur: float = 0.0
    moments: float = 0.0
    typical: float = 0.0

    @classmethod
    def of(cls, relative: float, **others: float) -> "Error":
        """An error that is the same along every path."""
        return cls(relative, typical=relative, **others)

    def relative_at(self, tail: float) -> float:
        """A bound on the relative error of S wherever S is above `tail`."""
        return min(self.relative, self.typical / tail**0.25)

    @classmethod
    def worst(cls, errors: Iterable["Error"]) -> "Error":
        return cls(*map(max, zip(*errors, strict=True)))

    def plus(self, other: "Error") -> "Error":
        return Error(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Analytic(Distribution):
    """A distribution with a known error bound, made of point masses and a continuous part."""

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    @property
    def corners(self) -> Corners:
        """The times at which the continuous part is not smooth."""
        return Corners.at(0.0)

    @property
    def error(self) -> Error:
        return Error.of(1e-14, moments=1e-14)

    @property
    def extent(self) -> float:
        """The rough width of the continuous part, or 0 if there is none."""
        return self.mean

    def continuous_sf(self, times: Array) -> Array:
        """The survival function without the point masses."""
        return self._sf(times)

    def error_at(self, tails: Array) -> float:
        """A bound on the relative error of the mean, the standard deviation and the quantiles at levels 1 − `tails`."""
        error = self.error
        vertical = error.relative_at(tails.min())
        slack = tails * vertical + error.floor
        if (slack > tails / 2).any():
            return 1.0
        early, times, late = self.time_with_tail(np.concatenate([tails + slack, tails, tails - slack])).reshape(3, -1)
        # A quantile that falls on a point mass is certain, even if a gap in the support follows it.
        settled = np.isin(times, self.atoms.times) & (vertical < 1e-8)
        spread = np.where(settled, 0.0, np.maximum(times - early, late - times) + error.blur)
        relative = np.divide(spread, times, out=np.zeros_like(times), where=times > 0)
        return max(float(relative.max()) + error.shift, error.moments, vertical)
