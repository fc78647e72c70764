"""Finite mixtures of distributions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forkjoin_studio.probability.distributions.analytic import Analytic, Corners, Error
from forkjoin_studio.probability.distributions.atoms import gathered
from forkjoin_studio.probability.distributions.distribution import Array, Atoms
from forkjoin_studio.probability.distributions.laws import Discrete


@dataclass(frozen=True)
class Mixture(Analytic):
    """`parts` holds pairs of a probability and a distribution. The probabilities sum to 1."""

    parts: tuple[tuple[float, Analytic], ...]

    @cached_property
    def mean(self) -> float:
        return math.fsum(chance * part.mean for chance, part in self.parts)

    @cached_property
    def variance(self) -> float:
        if self.tail_index <= 2:
            return math.inf
        return math.fsum(chance * (part.variance + (part.mean - self.mean) ** 2) for chance, part in self.parts)

    @cached_property
    def atoms(self) -> Atoms:
        return gathered(Atoms(part.atoms.times, chance * part.atoms.masses) for chance, part in self.parts)

    @cached_property
    def corners(self) -> Corners:
        return Corners.union(part.corners for _, part in self.parts)

    @cached_property
    def tail_index(self) -> float:
        return min(part.tail_index for _, part in self.parts)

    @cached_property
    def error(self) -> Error:
        return Error.worst(part.error for _, part in self.parts)._replace(
            floor=sum(chance * part.error.floor for chance, part in self.parts),
            typical=sum(chance * part.error.typical**4 for chance, part in self.parts) ** 0.25,
        )

    @cached_property
    def extent(self) -> float:
        return max((chance * bool(part.extent), part.extent) for chance, part in self.parts)[1]

    def continuous_sf(self, times: Array) -> Array:
        return sum((chance * part.continuous_sf(times) for chance, part in self.parts), 0 * times)

    def _sf(self, times: Array) -> Array:
        return sum((chance * part._sf(times) for chance, part in self.parts), 0 * times).clip(max=1)

    def _pdf(self, times: Array) -> Array:
        return sum((chance * part._pdf(times) for chance, part in self.parts), 0 * times)


_ZERO = Discrete.of(0.0)


class ZeroInflated(Mixture):
    """A time that is zero unless some event happens, such as a wait. Its quantiles are those of its positive part."""

    @classmethod
    def of(cls, chance: float, positive: Analytic) -> Analytic:
        if not 0 < chance < 1:
            return positive if chance > 0 else _ZERO
        return cls(((1 - chance, _ZERO), (chance, positive)))

    def time_with_tail(self, tail: Array) -> Array:
        chance, positive = self.parts[1]
        times, beyond = np.zeros(len(tail)), tail * (1 + 1e-12) < chance
        if beyond.any():
            times[beyond] = positive.time_with_tail(tail[beyond] / chance)
        return times
