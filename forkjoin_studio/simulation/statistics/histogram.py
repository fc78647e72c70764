"""A simulated distribution: counts in narrow bins on a logarithmic scale."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from forkjoin_studio.probability.distributions.atoms import gathered, mass_from
from forkjoin_studio.probability.distributions.distribution import Array, Atoms, Distribution


@dataclass(frozen=True, eq=False)
class Histogram(Distribution):
    """`masses[i]` is spread evenly from `edges[i]` to `edges[i + 1]`, beside the point masses.

    `noise`, where it is known, is some times and the half-width of the 95% interval of the tail at each.
    """

    edges: Array = field(repr=False)
    masses: Array = field(repr=False)
    points: Atoms = field(repr=False)
    samples: int
    moments: tuple[float, float]
    noise: tuple[Array, Array] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, ascending: Array) -> "Histogram":
        """Of measured times. One that makes up a real share of them is a point mass."""
        times, counts = np.unique(ascending, return_counts=True)
        heavy = (counts > 1) & (counts > 0.02 * len(ascending)) | (len(times) < 3)
        rest, through = times[~heavy], np.cumsum(counts[~heavy])
        # Every value of the far tail is an edge, and evenly many of the others.
        marks = np.union1d(np.arange(0, len(rest), len(rest) // 2000 + 1), np.arange(len(rest))[-1000:])
        edges = np.append(rest[:1] * (1 - 1e-9) if len(rest) else 0.0, rest[marks])
        masses, points = (
            np.diff(through[marks], prepend=0) / len(ascending),
            Atoms(times[heavy], counts[heavy] / len(ascending)),
        )
        return cls(edges, masses, points, len(ascending), (float(ascending.mean()), float(ascending.var())))

    @classmethod
    def pooled(cls, parts: Sequence["Histogram"]) -> "Histogram":
        """The samples of all of them together."""
        samples, edges = sum(part.samples for part in parts), np.unique(np.concatenate([part.edges for part in parts]))
        weighted = [(part.samples / samples, part) for part in parts]
        masses = np.sum([-share * np.diff(part._spread_sf(edges)) for share, part in weighted], axis=0)
        points = gathered(Atoms(part.points.times, share * part.points.masses) for share, part in weighted)
        mean = sum(share * part.mean for share, part in weighted)
        variance = sum(share * (part.variance + (part.mean - mean) ** 2) for share, part in weighted)
        return cls(edges, np.maximum(masses, 0), points, samples, (mean, variance))

    def with_noise(self, times: Array, half_widths: Array) -> "Histogram":
        # A shallow copy keeps what has been worked out.
        noisy = copy.copy(self)
        object.__setattr__(noisy, "noise", (times, half_widths))
        return noisy

    @property
    def mean(self) -> float:
        return self.moments[0]

    @property
    def variance(self) -> float:
        return self.moments[1]

    @property
    def atoms(self) -> Atoms:
        return self.points

    @cached_property
    def _beyond(self) -> tuple[Array, Array]:
        return mass_from(self.masses), mass_from(self.points.masses)

    @cached_property
    def _outline(self) -> tuple[Array, Array]:
        """The corners of the survival function, as times and tails. A point mass has two, one above the other."""
        if not len(self.points.times):
            return self.edges, self._beyond[0]
        times = np.union1d(self.edges, self.points.times)
        spread = self._spread_sf(times)
        tails = [
            spread + self._beyond[1][np.searchsorted(self.points.times, times, side)] for side in ("left", "right")
        ]
        return np.repeat(times, 2), np.minimum.accumulate(np.column_stack(tails).ravel())

    def time_with_tail(self, tail: Array) -> Array:
        times, tails = self._outline
        # The allowance keeps rounding from carrying a level past the atom that meets it exactly.
        after = np.clip(np.searchsorted(-tails, -tail * (1 + 1e-12)), 1, len(times) - 1)
        drop = tails[after - 1] - tails[after]
        left = np.divide(tail - tails[after], drop, out=np.zeros_like(drop), where=drop > 0)
        return times[after] - np.clip(left, 0, 1) * (times[after] - times[after - 1])

    def _spread_sf(self, times: Array) -> Array:
        return np.interp(times, self.edges, self._beyond[0])

    def _sf(self, times: Array) -> Array:
        points = self._beyond[1][np.searchsorted(self.points.times, times, side="right")]
        return np.minimum(self._spread_sf(times) + points, 1.0)

    def _pdf(self, times: Array) -> Array:
        """The mass within a window round each time, wide enough to smooth the noise away but inside the data."""
        filled = np.flatnonzero(self.masses)
        if not len(filled):
            return np.zeros_like(times)
        first, last = self.edges[filled[0]], self.edges[filled[-1] + 1]
        quartiles = self.edges[np.searchsorted(-self._beyond[0], -self._beyond[0][0] * np.array([0.75, 0.25]))]
        reach = np.maximum(0.7 * (quartiles[1] - quartiles[0]) * math.pow(self.samples, -0.2), 0.002 * times)
        reach = np.maximum(reach, 0.06 * (times - quartiles[1]))
        reach = np.maximum(np.minimum(reach, np.minimum(times - first, last - times)), reach / 8)
        low, high = np.maximum(times - reach, first), np.minimum(times + reach, last)
        inside = (times >= first) & (times <= last) & (high > low)
        return np.divide(self._spread_sf(low) - self._spread_sf(high), high - low, np.zeros_like(times), where=inside)
