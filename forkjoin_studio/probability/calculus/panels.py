"""Piecewise polynomials, which store the continuous part of a survival function. A panel is one of the pieces."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre

from forkjoin_studio.probability.distributions.distribution import Array, Indices

DEGREE = 16

NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
"""Chebyshev points on [−1, 1]. They include both ends, so no probability is missed between two panels."""

TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
"""The matrix that turns values at NODES into Chebyshev coefficients."""

_IDENTITY = np.eye(DEGREE + 1)
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(row), (0, DEGREE - n)) for n, row in enumerate(_IDENTITY)]).T

WEIGHTS = chebyshev.chebval(1, chebyshev.chebint(TO_CHEBYSHEV, lbnd=-1))
"""The quadrature weights for an integral over [−1, 1] from values at NODES."""

SLOPES = chebyshev.chebval(NODES, chebyshev.chebder(TO_CHEBYSHEV)).T
"""The differentiation matrix at NODES."""

GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(12)


def gauss_points(left: Array, right: Array) -> tuple[Array, Array]:
    """The points and weights of Gauss's rule, with a row for each interval."""
    widths = (right - left)[:, None]
    return left[:, None] + widths * (GAUSS_NODES + 1) / 2, widths * GAUSS_WEIGHTS / 2


def nodes_of(left: Array, right: Array) -> Array:
    """Where to sample panels (panels × nodes). The last node stops just short of a jump at the right edge."""
    times = left[:, None] + (right - left)[:, None] * ((NODES + 1) / 2)
    return np.minimum(times, np.nextafter(right, 0)[:, None])


def polynomial(coefficients: Array, x: Array) -> Array:
    """Horner's rule: `coefficients` is powers × n, lowest first, and `x` is n or anything × n."""
    total = coefficients[-1] * x
    for row in coefficients[-2:0:-1]:
        total += row
        total *= x
    total += coefficients[0]
    return total


@dataclass(frozen=True, eq=False)
class Panels:
    """A non-increasing function: constant before `edges[0]`, a polynomial on each panel, then a power law or 0.

    `powers` is (DEGREE + 1) × panels, in a variable that runs from −1 to 1 over each panel. `heights` holds the
    values at the edges. After the last edge the function falls like t^−index.
    """

    edges: Array
    powers: Array
    heights: Array
    index: float = math.inf

    @classmethod
    def through(cls, edges: Array, values: Array, index: float = math.inf) -> "Panels":
        """Interpolate the values at each panel's nodes (panels × nodes)."""
        # Subtract the last value first, so that rounding does not swamp the slope of a nearly flat panel.
        powers = _TO_POWERS @ (TO_CHEBYSHEV @ (values - values[:, -1:]).T)
        powers[0] += values[:, -1]
        return cls(edges, powers, np.append(values[:, 0], values[-1, -1]), index)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def mass(self) -> float:
        return float(self.heights[0])

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def falls(self) -> Array:
        """The coefficients of minus the derivative in the panel's local variable, laid out like `powers`."""
        return -self.powers[1:] * np.arange(1, DEGREE + 1)[:, None]

    def panel_at(self, times: Array) -> Indices:
        return np.searchsorted(self.edges[1:-1], times, side="right")

    def local(self, panel: Indices, times: Array) -> Array:
        return np.minimum(np.maximum(2 * (times - self.edges[panel]) / self.widths[panel] - 1, -1), 1)

    def at(self, times: Array) -> Array:
        panel = self.panel_at(times)
        values = np.maximum(polynomial(self.powers[:, panel], self.local(panel, times)), 0)
        if (late := times > self.edges[-1]).any():
            values[late] = self.heights[-1] * (self.edges[-1] / times[late]) ** self.index
        return values

    def density(self, times: Array) -> Array:
        panel = self.panel_at(times)
        values = polynomial(self.falls[:, panel], self.local(panel, times)) * 2 / self.widths[panel]
        values[times < self.edges[0]] = 0.0
        if (late := times > self.edges[-1]).any():
            values[late] = self.index / times[late] * self.at(times[late]) if self.index < math.inf else 0.0
        return np.maximum(values, 0)

    def moment(self, order: int, centre: float = 0.0) -> float:
        """∫ (t − centre)^order · density, for an order of 1 or 2, up to the last edge."""
        x = GAUSS_NODES[:, None]
        offsets = (self.edges[:-1] - centre) + self.widths * (x + 1) / 2
        return float(GAUSS_WEIGHTS @ (offsets**order * polynomial(self.falls, x)).sum(axis=1))

    def tail_moment(self, order: int, centre: float = 0.0, index: float | None = None) -> float:
        """The part of `moment` beyond the last edge. `index` overrides the exponent of the power-law tail."""
        index = self.index if index is None else index
        if index <= order:
            return math.inf
        end = self.edges[-1]
        terms = (math.comb(order, n) * end**n / (1 - n / index) * (-centre) ** (order - n) for n in range(order + 1))
        return float(self.heights[-1] * sum(terms))

    @cached_property
    def extended(self) -> "Panels":
        """The same function with its power-law tail as explicit panels, until it has fallen by 10¹⁰, and then 0."""
        if self.index == math.inf:
            return self
        ratio = min(2.5, 2.0 ** (4 / self.index))
        steps = np.arange(min(math.ceil(23 / self.index / math.log(ratio)), 120) + 1)
        edges = self.edges[-1] * ratio**steps
        times = nodes_of(edges[:-1], edges[1:])
        tail = Panels.through(edges, self.heights[-1] * (edges[0] / times) ** self.index)
        return Panels(
            np.append(self.edges, edges[1:]),
            np.hstack([self.powers, tail.powers]),
            np.append(self.heights, tail.heights[1:]),
        )
