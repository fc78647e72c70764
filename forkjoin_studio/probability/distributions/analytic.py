"""Distributions that the exact method computes with, and the account of their numerical error."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array, Distribution

SMOOTH = 6
"""A corner with this many continuous derivatives is left for the fit to find."""


class Corners(NamedTuple):
    """Times where a survival function is not smooth. Near one it changes like a power of the given order."""

    times: Array
    orders: Array

    @classmethod
    def at(cls, *times: float, order: float = 1.0) -> "Corners":
        return cls(np.array(times, dtype=float), np.full(len(times), order))

    @classmethod
    def union(cls, parts: Iterable["Corners"]) -> "Corners":
        """Each time once, ascending, with its lowest order."""
        times, orders = (np.concatenate(column) for column in zip(cls.at(), *parts, strict=True))
        sharp = np.flatnonzero(orders < SMOOTH)
        sharp = sharp[np.argsort(orders[sharp], kind="stable")]
        distinct, first = np.unique(times[sharp], return_index=True)
        return cls(distinct, orders[sharp][first])


class Error(NamedTuple):
    """How far a computed survival function S may be from the true one.

    Its values may be off by `relative`·S + `floor`, and its times by `shift`·t + `blur`. Sums, mixtures and order
    statistics of non-negative times all carry such bounds forward. `moments` is the relative error of the mean and
    the standard deviation.

    `relative` is the error of the longest path, which in nested loops is far too rare to matter. `typical` is the
    4-norm of the error over all paths, and by Hölder's inequality S is also off by at most `typical`·S^¾.
    """

    relative: float = 0.0
    floor: float = 0.0
    shift: float = 0.0
    blur: float = 0.0
    moments: float = 0.0
    typical: float = 0.0

    @classmethod
    def of(cls, relative: float, **others: float) -> "Error":
        """An error that every path has."""
        return cls(relative, typical=relative, **others)

    def relative_at(self, tail: float) -> float:
        """The share by which S may be off wherever it is above `tail`."""
        return min(self.relative, self.typical / tail**0.25)

    @classmethod
    def worst(cls, errors: Iterable["Error"]) -> "Error":
        return cls(*map(max, zip(*errors, strict=True)))

    def plus(self, other: "Error") -> "Error":
        return Error(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Analytic(Distribution):
    """A distribution known to a stated error, as point masses and a continuous rest."""

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    @property
    def corners(self) -> Corners:
        """Those of the continuous part."""
        return Corners.at(0.0)

    @property
    def error(self) -> Error:
        return Error.of(1e-14, moments=1e-14)

    @property
    def extent(self) -> float:
        """The rough size of the continuous part, from where it starts; 0 if there is none."""
        return self.mean

    def continuous_sf(self, times: Array) -> Array:
        """The chance of a later time that is not one of `atoms`."""
        return self._sf(times)

    def error_at(self, tails: Array) -> float:
        """A bound on the relative error of the mean, the standard deviation and the times with these tails."""
        error = self.error
        vertical = error.relative_at(tails.min())
        slack = tails * vertical + error.floor
        if (slack > tails / 2).any():
            return 1.0
        early, times, late = self.time_with_tail(np.concatenate([tails + slack, tails, tails - slack])).reshape(3, -1)
        # A level that a point mass meets exactly is no less certain for the gap that follows the point.
        settled = np.isin(times, self.atoms.times) & (vertical < 1e-8)
        spread = np.where(settled, 0.0, np.maximum(times - early, late - times) + error.blur)
        relative = np.divide(spread, times, out=np.zeros_like(times), where=times > 0)
        return max(float(relative.max()) + error.shift, error.moments, vertical)
