"""A numerically computed distribution: point masses, and a piecewise polynomial for the continuous part."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from forkjoin_studio.probability.calculus.panels import Panels
from forkjoin_studio.probability.distributions.analytic import Analytic, Corners, Error
from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import Array, Atoms


@dataclass(frozen=True, eq=False)
class Tabulated(Analytic):
    """A distribution stored as point masses and panels.

    `known_moments` holds the mean and variance if they follow from the operands. Otherwise they are integrated.
    """

    points: Atoms
    panels: Panels | None = field(repr=False)
    bends: Corners = field(repr=False)
    bounds: Error
    index: float = math.inf
    known_moments: tuple[float, float] | None = None

    @property
    def atoms(self) -> Atoms:
        return self.points

    @property
    def corners(self) -> Corners:
        return self.bends

    @property
    def tail_index(self) -> float:
        return self.index

    @property
    def extent(self) -> float:
        if self.panels is None:
            return 0.0
        halved = max(int(np.argmax(self.panels.heights <= self.panels.mass / 2)), 1)
        return float(self.panels.edges[halved] - self.panels.edges[0])

    @property
    def start(self) -> float:
        """The lower end of the support."""
        return float(min([*self.points.times[:1], *(self.panels.edges[:1] if self.panels else ())]))

    @cached_property
    def mean(self) -> float:
        return self.known_moments[0] if self.known_moments else self.start + self._moment(1, self.start)

    @cached_property
    def variance(self) -> float:
        return self.known_moments[1] if self.known_moments else self._moment(2, self.mean)

    def _moment(self, order: int, centre: float) -> float:
        if self.index <= order:
            return math.inf
        total = float(self.points.masses @ (self.points.times - centre) ** order)
        if self.panels:
            total += self.panels.moment(order, centre) + self.panels.tail_moment(order, centre)
        return max(total, 0.0)

    @cached_property
    def error(self) -> Error:
        bounds = self.bounds
        own = 0.0
        if not self.known_moments and self.index > 1:
            relative = bounds.relative_at(1e-9)
            own = relative + bounds.shift
            if 0 < self.variance < math.inf:
                # An error in the survival function affects the variance in proportion to its distance from the mean.
                own = relative * (1 + (self.mean - self.start) ** 2 / self.variance) / 2
                own += bounds.shift * math.sqrt(1 + self.mean**2 / self.variance)
        return bounds._replace(moments=max(bounds.moments, own + self._extrapolation_error()))

    def _extrapolation_error(self) -> float:
        """The relative error of the highest finite moment that comes from extrapolating the tail as a power law."""
        panels = self.panels
        if panels is None or not 1 < panels.index < math.inf or panels.heights[-1] <= 0 or panels.edges[-2] <= 0:
            return 0.0
        seen = math.log(panels.heights[-2] / panels.heights[-1]) / math.log(panels.edges[-1] / panels.edges[-2])
        order, moment = (2, self.variance) if panels.index > 2 else (1, self.mean)
        expected = panels.tail_moment(order)
        difference = abs(panels.tail_moment(order, index=max(seen, order + 1e-3)) - expected)
        return min(difference / moment, 1.0)

    def with_error(self, error: Error) -> "Tabulated":
        return replace(self, bounds=self.bounds.plus(error))

    @cached_property
    def _mass_from(self) -> Array:
        return mass_from(self.points.masses)

    def atoms_sf(self, times: Array) -> Array:
        return self._mass_from[np.searchsorted(self.points.times, times, side="right")]

    def continuous_sf(self, times: Array) -> Array:
        return self.panels.at(times) if self.panels else np.zeros_like(times)

    def _sf(self, times: Array) -> Array:
        return np.minimum(self.atoms_sf(times) + self.continuous_sf(times), 1.0)

    def _pdf(self, times: Array) -> Array:
        return self.panels.density(times) if self.panels else np.zeros_like(times)
