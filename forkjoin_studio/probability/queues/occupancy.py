"""The state of a group of servers as the number in each phase, which needs far fewer states than one per server."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.probability.distributions.phase_type import PhaseType


def configuration_count(servers: int, phases: int) -> int:
    """The number of ways to distribute at most `servers` identical servers over the phases."""
    return math.comb(servers + phases, phases) if servers >= 0 else 0


class Servers:
    """All configurations of up to `servers` busy servers over the classes' service phases, fewest busy first.

    The first `free` configurations have an idle server, and the other `full` do not. The matrices hold rates or
    probabilities of transitions between configurations.
    """

    def __init__(self, servers: int, services: Sequence[PhaseType]) -> None:
        self._services = services
        self._firsts = np.cumsum([0, *(service.order for service in services)])
        phases = int(self._firsts[-1])
        self.size, self.free = configuration_count(servers, phases), configuration_count(servers - 1, phases)
        self.full = self.size - self.free
        # Column m counts the servers in phases 0 … m. A configuration's index is the sum over the columns of
        # configuration_count(count − 1, m + 1).
        sums = np.empty((self.size, phases), dtype=np.int32)
        rest = np.arange(self.size)
        self._numbers = [
            np.array([configuration_count(n - 1, m + 1) for n in range(servers + 2)]) for m in range(phases)
        ]
        for phase in reversed(range(phases)):
            sums[:, phase] = np.searchsorted(self._numbers[phase], rest, side="right") - 1
            rest = rest - self._numbers[phase][sums[:, phase]]
        self._sums = sums
        self.busy = np.diff(sums[:, self._firsts[1:] - 1], axis=1, prepend=0)
        """The number of servers busy with each class (configurations × classes)."""

    @cached_property
    def _joins(self) -> list[sparse.csr_array]:
        """For each phase, the 0-1 matrix from a free configuration to the one with another server in that phase."""
        targets: Indices = np.arange(self.free)
        joins = []
        for phase in reversed(range(self._sums.shape[1])):
            targets = targets + np.diff(self._numbers[phase])[self._sums[: self.free, phase]]
            parts = (np.ones(self.free), targets.astype(np.int32), np.arange(self.free + 1, dtype=np.int32))
            joins.append(sparse.csr_array(parts, shape=(self.free, self.size)))
        return joins[::-1]

    def _leaves(self, phase: int) -> sparse.csr_array:
        """The transitions that remove a server from the phase, weighted by the number of servers in it."""
        before = self._sums[: self.free, phase] - (self._sums[: self.free, phase - 1] if phase else 0)
        return sparse.csr_array(self._joins[phase].T @ sparse.diags_array(before + 1.0))

    def _entering(self, job_class: int, weights: Array) -> sparse.csr_array:
        first = self._firsts[job_class]
        terms = (weights[phase] * self._joins[first + phase] for phase in np.flatnonzero(weights))
        return sum(terms, sparse.csr_array((self.free, self.size)))

    def starts(self, job_class: int) -> sparse.csr_array:
        """The transitions in which a service of the class begins (free × size)."""
        return self._entering(job_class, self._services[job_class].alpha)

    @cached_property
    def completions(self) -> sparse.csr_array:
        """The transitions in which a service ends (size × free)."""
        exits = np.concatenate([service.exits for service in self._services])
        terms = (exits[phase] * self._leaves(int(phase)) for phase in np.flatnonzero(exits))
        return sum(terms, sparse.csr_array((self.size, self.free)))

    @cached_property
    def moves(self) -> sparse.csr_array:
        """The transitions in which a service changes phase (size × size)."""
        terms = (
            self._leaves(self._firsts[number] + phase) @ self._entering(number, rates)
            for number, service in enumerate(self._services)
            for phase, rates in enumerate(service.moves.toarray())
            if rates.any()
        )
        return sum(terms, sparse.csr_array((self.size, self.size)))

    def handovers(self, job_class: int) -> sparse.csr_array:
        """The transitions in which all servers are busy, a service ends and one of the class begins (full × full)."""
        return sparse.csr_array((self.completions[self.free :] @ self.starts(job_class))[:, self.free :])
