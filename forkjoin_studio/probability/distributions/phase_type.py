"""Phase-type distributions (Neuts, Matrix-Geometric Solutions in Stochastic Models, 1981)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from forkjoin_studio.probability.distributions.analytic import Error
from forkjoin_studio.probability.distributions.distribution import NO_ATOMS, Array, Atoms, Distribution, Indices
from forkjoin_studio.probability.distributions.laws import Discrete, Exponential, Gamma, Law
from forkjoin_studio.probability.markov.absorbing import expected_visits
from forkjoin_studio.probability.markov.transient import Squaring, Uniformization

SQUARING_ORDER = 48
"""Up to this order a dense matrix exponential is faster than uniformization, however stiff the rates."""

DENSE_ORDER = 1000
"""Up to this order a dense matrix exponential is used if the rates are too stiff for uniformization."""


@dataclass(frozen=True, eq=False)
class PhaseType(Law):
    """PH(α, A): the time until a Markov chain is absorbed.

    `alpha` (n) is the initial distribution, and `instant` = 1 − Σα the probability that the time is zero. `moves` (n ×
    n, zero diagonal) holds the rates between phases, and `exits` (n) the absorption rates. A's diagonal is derived from
    them, so that a small exit rate is never found by subtracting large rates.
    """

    alpha: Array
    moves: sparse.csr_array
    exits: Array
    instant: float = 0.0

    @classmethod
    def of(cls, alpha: Array, subgenerator: Array) -> "PhaseType":
        """Build from a dense A. Σα is taken as 1, and a row sum as 0, if only rounding separates them."""
        moves = subgenerator - np.diag(np.diag(subgenerator))
        exits = np.array([-math.fsum(row) for row in subgenerator])
        exits[exits < -1e-14 * np.diag(subgenerator)] = 0.0
        return cls(alpha, sparse.csr_array(moves), exits, 0.0 if alpha.sum() > 1 - 1e-12 else 1 - alpha.sum())

    @property
    def order(self) -> int:
        return len(self.alpha)

    @cached_property
    def move_rows(self) -> Indices:
        """The phase that each entry of `moves` leaves."""
        return np.repeat(np.arange(self.order), np.diff(self.moves.indptr))

    @cached_property
    def rates(self) -> Array:
        """The total rate out of each phase."""
        total: Array = self.moves @ np.ones(self.order) + self.exits
        return total

    @cached_property
    def subgenerator(self) -> sparse.csr_array:
        """The matrix A."""
        return sparse.csr_array(self.moves - sparse.diags_array(self.rates))

    @cached_property
    def _identity(self) -> bytes:
        parts = (self.alpha, self.exits, self.moves.data, self.moves.indices, self.moves.indptr)
        return b"".join(part.tobytes() for part in parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PhaseType) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def _time_spent(self, entries: Array) -> Array:
        """The expected time in each phase for the initial vector `entries`: entries · (−A)⁻¹."""
        chances = self.moves.data / self.rates[self.move_rows]
        return expected_visits(self.move_rows, self.moves.indices, chances, entries) / self.rates

    @cached_property
    def occupancy(self) -> Array:
        """The mean time spent in each phase."""
        return self._time_spent(self.alpha)

    @cached_property
    def mean(self) -> float:
        return float(self.occupancy.sum())

    @cached_property
    def variance(self) -> float:
        return 2 * float(self._time_spent(self.occupancy).sum()) - self.mean**2

    @property
    def atoms(self) -> Atoms:
        return Atoms(np.zeros(1), np.array([self.instant])) if self.instant else NO_ATOMS

    @property
    def error(self) -> Error:
        return Error.of(1e-12, moments=1e-12)

    def scaled(self, factor: float) -> "PhaseType":
        return PhaseType(self.alpha, sparse.csr_array(self.moves / factor), self.exits / factor, self.instant)

    @cached_property
    def suits_uniformization(self) -> bool:
        """Whether uniformization reaches the far tail in an affordable number of steps."""
        slowest = max(self.std, 1 / self.rates.min())
        steps = self.rates.max() * (self.mean + 70 * slowest)
        return bool(steps * (self.moves.nnz + self.order + 3000) < 1e9)

    @cached_property
    def _transient(self) -> Squaring | Uniformization:
        if self.order <= SQUARING_ORDER or (self.order <= DENSE_ORDER and not self.suits_uniformization):
            return Squaring(self.alpha, self.moves.toarray(), self.exits)
        return Uniformization(self.alpha, self.moves, self.exits)

    def _sf(self, times: Array) -> Array:
        return np.minimum(self._transient.at(times)[0], 1.0)

    def _pdf(self, times: Array) -> Array:
        return self._transient.at(times)[1]


def as_phase_type(law: Distribution, largest: int) -> PhaseType | None:
    """The law's phase-type form, if it has one of at most `largest` phases."""
    if isinstance(law, PhaseType):
        return law if law.order <= largest else None
    if isinstance(law, Exponential):
        return _erlang(1, law.rate)
    if isinstance(law, Gamma) and law.shape % 1 == 0 and law.shape <= largest:
        return _erlang(int(law.shape), 1 / law.scale)
    if isinstance(law, Discrete) and law.mean == 0:
        return PhaseType(np.empty(0), _line(0), np.empty(0), 1.0)
    return None


def _erlang(order: int, rate: float) -> PhaseType:
    alpha, exits = np.zeros(order), np.zeros(order)
    alpha[0], exits[-1] = 1.0, rate
    return PhaseType(alpha, _NO_MOVES if order == 1 else _line(order, rate), exits)


def _line(order: int, rate: float = 0.0) -> sparse.csr_array:
    """The transition rates of phases in series."""
    links = max(order - 1, 0)
    starts = np.minimum(np.arange(order + 1), links)
    return sparse.csr_array((np.full(links, rate), np.arange(1, links + 1), starts), shape=(order, order))


_NO_MOVES = _line(1)
