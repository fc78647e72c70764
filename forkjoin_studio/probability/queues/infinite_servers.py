"""The first two moments of the number at infinite servers that start empty, under Markovian arrivals in batches.

The second is given as the factorial cumulant E[N(N − 1)] − E[N]², called `pairs` here. It is 0 for Poisson arrivals, it
adds up over independent sources, and keeping each job with probability p multiplies it by p².
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial import legendre

from forkjoin_studio.probability.calculus.panels import GAUSS_NODES, GAUSS_WEIGHTS
from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.distribution import Array

_WEIGHTS = GAUSS_WEIGHTS / 2
_TERMS = 16


@dataclass(frozen=True, eq=False)
class Feed:
    """One source's jobs, on intervals of time that follow one another from 0.

    `batch[n]` is the chance of n + 1 jobs in an arrival. `survival` has the survival function of each mark's service at
    the Gauss points of each interval (marks × intervals × points). `start` is the distribution of the phase at time 0,
    or None for the stationary one.
    """

    process: Markovian
    batch: tuple[float, ...]
    widths: Array
    survival: Array
    start: Array | None = None

    @property
    def batch_moments(self) -> tuple[float, float]:
        """E[B] and E[B(B − 1)] of the batch size B."""
        sizes = np.arange(1, len(self.batch) + 1)
        return float(sizes @ self.batch), float(sizes * (sizes - 1) @ self.batch)

    def integral(self, values: Array) -> Array:
        """From 0 to the end of each interval, of a function that is given at the Gauss points."""
        return np.cumsum(self.widths * (values @ _WEIGHTS))

    @property
    def stationary_mean(self) -> Array:
        """λ·∫S, the mean if the phase starts in its stationary distribution."""
        return self.batch_moments[0] * self.integral(np.tensordot(self.process.rates, self.survival, 1))


class Cumulants(NamedTuple):
    """At the end of each interval."""

    mean: Array
    pairs: Array


Formula = Callable[[Feed, Callable[[], None]], Cumulants]
"""The second argument is called now and then, and may stop the work by raising."""


def _drift(process: Markovian) -> Array:
    """A nonsingular matrix that acts as the phases' generator does on the vectors whose stationary mean is 0."""
    generator = process.hidden + process.marked.sum(axis=0)
    drift: Array = generator - (np.abs(generator).max() or 1.0) * process.phases
    return drift


def asymptotic(feed: Feed, checkpoint: Callable[[], None]) -> Cumulants:
    """λ·∫S and κ·∫S², the limit when the phase changes much faster than services end. The start is then forgotten.

    These are formulas (7) and (8) of Lisovskaya and Moiseeva (2016), with a κ for each pair of marks.
    """
    process, (size, mates) = feed.process, feed.batch_moments
    after = process.phases @ process.marked - np.outer(process.rates, process.phases)
    kappa = 2 * after @ np.linalg.solve(-_drift(process), process.marked.sum(axis=2).T)
    weights = size**2 * kappa + mates * np.diag(process.rates)
    overlaps = (np.tensordot(weights, feed.survival, 1) * feed.survival).sum(axis=0)
    return Cumulants(feed.stationary_mean, feed.integral(overlaps))


def exact(feed: Feed, checkpoint: Callable[[], None]) -> Cumulants:
    """By the backward equations, in which a job that arrives at time 0 is still there at t with probability S(t).

    For each first phase, let E[N] be M + d with M = λ·∫S, and E[N(N − 1)] be g + 2M·E[N] − M². With single arrivals of
    one mark, d' = Qd + S·(D₁ − λ)·1 and g' = Qg + 2S·(D₁ − λ)·d. Neither is a small difference of large numbers.
    """
    process, (size, mates) = feed.process, feed.batch_moments
    order, phases, rates = len(process.hidden), process.phases, process.marked.sum(axis=2)
    excess = size * (process.marked - process.rates[:, None, None] * np.eye(order)).transpose(0, 2, 1)
    galerkin, pushes = _Galerkin(_drift(process)), excess.sum(axis=1)
    d, g = np.zeros(order), np.zeros(order)
    gains, shifts, offsets = np.zeros((3, len(feed.widths)))
    for index, (width, survival) in enumerate(zip(feed.widths, feed.survival.transpose(1, 2, 0), strict=True)):
        if not index % 256:
            checkpoint()
        path, d = galerkin.step(d, width, survival @ pushes)
        forcing = 2 * np.einsum("nk,knj->nj", survival, path @ excess) + mates * survival**2 @ rates
        gains[index] = width * (_WEIGHTS @ forcing @ phases)
        if feed.start is not None:
            # The drift loses the stationary mean of g, which is the sum of the gains.
            g = galerkin.step(g, width, forcing)[1]
            shifts[index], offsets[index] = feed.start @ d, (feed.start - phases) @ g
    return Cumulants(np.maximum(feed.stationary_mean + shifts, 0), np.cumsum(gains) + offsets - shifts**2)


class _Galerkin:
    """Solves y' = Ay + f over one interval with polynomials, however stiff the equation is.

    The coefficients satisfy a Sylvester equation, whose two matrices are put in Schur form once for all intervals.
    """

    def __init__(self, matrix: Array) -> None:
        degrees = np.arange(_TERMS)
        norms, gaps = np.sqrt(2 * degrees + 1.0), np.subtract.outer(degrees, degrees)
        derivative = np.outer(norms, norms) * np.where(gaps > 0, (-1.0) ** gaps, 1.0)
        self._derivative, turn = scipy.linalg.schur(derivative)
        self._matrix, self._turn = scipy.linalg.schur(matrix.T)
        at_points = legendre.legvander(GAUSS_NODES, _TERMS - 1)
        self._values = (np.vstack([at_points, np.ones(_TERMS)]) * norms) @ turn
        self._projection, self._at_start = self._values[:-1].T * _WEIGHTS, (norms * (-1.0) ** degrees) @ turn

    def step(self, start: Array, width: float, forcing: Array) -> tuple[Array, Array]:
        """From f at the Gauss points: y at those points, and at the end."""
        given = (self._at_start[:, None] * start + width * self._projection @ forcing) @ self._turn
        terms, scale, _ = scipy.linalg.lapack.dtrsyl(self._derivative, width * self._matrix, given, isgn=-1)
        values = self._values @ terms @ self._turn.T / scale
        return values[:-1], values[-1]
