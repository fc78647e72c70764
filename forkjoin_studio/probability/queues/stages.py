"""Times that are a random number of exponential stages, and Poisson counts over random times."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from forkjoin_studio.probability.calculus.operations import ZERO
from forkjoin_studio.probability.calculus.panels import gauss_points
from forkjoin_studio.probability.calculus.piecewise import Tabulated
from forkjoin_studio.probability.distributions.analytic import Analytic, Error
from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import Array, Atoms
from forkjoin_studio.probability.distributions.phase_type import DENSE_ORDER, SQUARING_ORDER, PhaseType
from forkjoin_studio.probability.effort import Checkpoint
from forkjoin_studio.probability.markov.transient import poisson_average, poisson_reach

NEGLIGIBLE = 1e-18
STEP_WORK = 4e9
"""Roughly the most multiplications for stepping a chain to its absorption."""


@dataclass(frozen=True, eq=False)
class Stages(Analytic):
    """The sum of N ≥ 1 exponential stages of one `rate`, where `tails[j]` is P(N > j), known to `accuracy`."""

    rate: float
    tails: Array
    accuracy: float = 1e-11

    @classmethod
    def of(cls, rate: float, pmf: Array) -> "Stages":
        """Build from the probabilities of N = 0, 1, …, of which the first must be 0."""
        return cls(rate, mass_from(pmf / pmf.sum())[1:])

    @cached_property
    def _readings(self) -> Array:
        return np.stack([self.tails, np.maximum(-np.diff(self.tails, append=0.0), 0) * self.rate])

    @cached_property
    def mean(self) -> float:
        return float(self.tails.sum()) / self.rate

    @cached_property
    def variance(self) -> float:
        count = self.mean * self.rate
        spread = self._readings[1] / self.rate @ (np.arange(1, len(self.tails) + 1) - count) ** 2
        return float(count + spread) / self.rate**2

    @property
    def error(self) -> Error:
        return Error.of(self.accuracy, floor=100 * NEGLIGIBLE, moments=self.accuracy)

    def _sf(self, times: Array) -> Array:
        return np.minimum(poisson_average(self._readings[:1], self.rate * times)[0], 1.0)

    def _pdf(self, times: Array) -> Array:
        return poisson_average(self._readings[1:], self.rate * times)[0]


def sojourn_and_wait(
    chain: PhaseType, waiting: NDArray[np.bool_], accuracy: float, checkpoint: Checkpoint
) -> tuple[Analytic, Analytic] | None:
    """A tagged job's absorption time, and its time in the `waiting` phases given that it starts in one.

    The job never returns to those phases. Both times are in a form whose moments need no large linear system. Returns
    None if that is too much work.
    """
    if chain.order <= SQUARING_ORDER:
        return chain, _time_within(chain, waiting)
    rate = float(chain.rates.max())
    jump: Any = sparse.csr_array((chain.moves.T + sparse.diags_array(rate - chain.rates)) / rate)
    affordable = chain.order <= DENSE_ORDER
    most = min(STEP_WORK / (jump.nnz + 5000), 50 * chain.order if affordable else math.inf)
    state, served = chain.alpha, np.flatnonzero(~waiting)
    tails, waits = [1.0], [float(state[waiting].sum())]
    while tails[-1] > NEGLIGIBLE:
        if len(tails) % 16 == 0:
            checkpoint(16 * (8e-6 + 1e-9 * (jump.nnz + chain.order)))
            # Subnormal numbers would slow every product down.
            state[state < 1e-150] = 0.0
            if len(tails) > most:
                return (chain, _time_within(chain, waiting)) if affordable else None
        state = jump @ state
        # Sum the two parts separately, so that a rare wait is not found by subtraction.
        in_service = state[served]
        state[served] = 0.0
        waits.append(float(state.sum()))
        tails.append(waits[-1] + float(in_service.sum()))
        state[served] = in_service
    wait = Stages(rate, np.trim_zeros(np.array(waits), "b") / waits[0], accuracy) if waits[0] else ZERO
    return Stages(rate, np.array(tails), accuracy), wait


def _time_within(chain: PhaseType, phases: NDArray[np.bool_]) -> Analytic:
    """The time until the chain leaves these phases, given that it starts in one."""
    alpha, rows = chain.alpha[phases], chain.moves[np.flatnonzero(phases)]
    if not alpha.any():
        return ZERO
    exits = chain.exits[phases] + rows @ (~phases).astype(float)
    return PhaseType(alpha / alpha.sum(), sparse.csr_array(rows[:, np.flatnonzero(phases)]), exits)


def arrivals_within(time: Tabulated, rate: float, most: int, checkpoint: Checkpoint) -> Array:
    """P(Y > j) for j below `most`, where Y counts the events of a Poisson process during the time."""
    atoms = _clustered(time.atoms, rate)
    within = _poisson_sum(atoms.times * rate, atoms.masses, most + 1, checkpoint)
    beyond = float(atoms.masses @ special.pdtrc(most, atoms.times * rate))
    tails = mass_from(within)[1 : most + 1] + beyond
    if time.panels is not None:
        # P(Y > j) = ∫ rate · Poisson(j; rate·t) · S(t) dt, on pieces no wider than the Poisson weights are.
        end = min(float(time.panels.edges[-1]), (most + float(poisson_reach(most))) / rate)
        steps = np.arange(0, math.sqrt(end * rate), 1.0) ** 2 / rate
        edges = np.unique(np.concatenate([steps, time.panels.edges[time.panels.edges < end], [end]]))
        points, weights = (part.ravel() for part in gauss_points(edges[:-1], edges[1:]))
        tails += _poisson_sum(points * rate, rate * weights * time.continuous_sf(points), most, checkpoint)
    return tails


def _clustered(atoms: Atoms, rate: float) -> Atoms:
    """Replace each cluster of point masses, much narrower than 1/rate, by two of the same mean and variance."""
    if len(atoms.times) < 20_000:
        return atoms
    # Poisson weights change on the scale of the square root of their mean.
    begins = np.diff(np.sqrt(atoms.times * rate) // 2e-4, prepend=-1) > 0
    bunch = np.cumsum(begins) - 1
    if 2 * bunch[-1] > len(bunch):
        return atoms
    masses = np.bincount(bunch, atoms.masses)
    means = np.bincount(bunch, atoms.masses * atoms.times) / masses
    spreads = np.sqrt(np.bincount(bunch, atoms.masses * (atoms.times - means[bunch]) ** 2) / masses)
    times = np.maximum(np.concatenate([means - spreads, means + spreads]), 0)
    order = np.argsort(times)
    return Atoms(times[order], np.tile(masses / 2, 2)[order])


def _poisson_sum(means: Array, weights: Array, size: int, checkpoint: Checkpoint) -> Array:
    """Σ weight · Poisson(j; mean) for j below `size`. The means ascend."""
    total, factorials = np.zeros(size), special.gammaln(np.arange(size) + 1.0)
    for first in range(0, len(means), 64):
        some = means[first : first + 64, None]
        low, high = some[0, 0] - poisson_reach(some[0, 0]), some[-1, 0] + poisson_reach(some[-1, 0])
        counts = np.arange(int(np.clip(low, 0, size)), int(min(high, size)))
        checkpoint(2e-5 + 1e-8 * len(some) * len(counts))
        total[counts] += weights[first : first + 64] @ np.exp(special.xlogy(counts, some) - some - factorials[counts])
    return total
