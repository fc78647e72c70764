"""The Markov chain of a priority MMAP/PH/N station with a finite buffer (Vishnevsky and others 2023, section 2).

A state consists of the configuration of the servers, the state of the waiting room and the phase of the arrival
process. States with an idle server come first. Those with all servers busy follow, grouped by the state of the room.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.probability.effort import Checkpoint, unchecked
from forkjoin_studio.probability.queues.occupancy import Servers
from forkjoin_studio.solvers.stations.waiting_room import WaitingRoom


def _links(targets: Indices, weights: Array) -> Any:
    """A square matrix with each row's weight at its target."""
    rows = np.flatnonzero(weights)
    where = (rows.astype(np.int32), targets[rows].astype(np.int32))
    return sparse.csr_array((weights[rows].astype(float), where), shape=(len(targets), len(targets)))


def _kron(*factors: Any) -> Any:
    """A Kronecker product, in which a number stands for the identity of that order."""
    first, *others = (sparse.eye_array(f, format="csr") if isinstance(f, int) else sparse.csr_array(f) for f in factors)
    for other in others:
        first = sparse.csr_array(sparse.kron(first, other, format="coo"))
    return first


def _off_diagonal(matrix: Array) -> Array:
    return matrix - np.diag(np.diag(matrix))


@dataclass(frozen=True, eq=False)
class PriorityChain:
    """`arrivals` has one mark for each class. `joining` has a row of joining probabilities for each, ending in 0."""

    arrivals: Markovian
    services: Sequence[PhaseType]
    priorities: Sequence[int]
    joining: Array
    servers: Servers
    room: WaitingRoom
    checkpoint: Checkpoint = unchecked

    @cached_property
    def _handovers(self) -> list[sparse.csr_array]:
        return [self.servers.handovers(job_class) for job_class in range(len(self.services))]

    def _busy_moves(self, first: Indices, left: Indices) -> Any:
        """The service transitions while all servers are busy.

        For each state of the room, `first` is the class served next and `left` the state after that job leaves the
        room.
        """
        free = self.servers.free
        moves = _kron(len(first), self.servers.moves[free:, free:])
        for job_class, handover in enumerate(self._handovers):
            self.checkpoint()
            moves += _kron(_links(left, first == job_class), handover)
        return moves

    def rates(self) -> Any:
        """The off-diagonal rates of the generator. The diagonal is not meaningful."""
        servers, room = self.servers, self.room
        free, busy = servers.free, servers.full * room.size
        size = free + busy

        def padded(corner: Any) -> Any:
            corner = sparse.csr_array(corner, copy=True)
            corner.resize((size, size))
            return corner

        def after_free(block: Any) -> Any:
            return sparse.block_diag([sparse.csr_array((free, free)), block], format="csr")

        service = padded(servers.moves[:free]) + padded(servers.completions)
        service += after_free(self._busy_moves(room.first, room.left))
        total = _kron(service, len(self.arrivals.hidden)) + _kron(size, _off_diagonal(self.arrivals.hidden))
        for job_class, marked in enumerate(self.arrivals.marked):
            self.checkpoint()
            joins = self.joining[job_class, room.lengths]
            waits = _links(room.joined[job_class], joins) + _links(np.arange(room.size), 1 - joins)
            total += _kron(padded(servers.starts(job_class)) + after_free(_kron(waits, servers.full)), marked)
        return total

    def is_overtaken(self, job_class: int) -> bool:
        return min(self.priorities) < self.priorities[job_class] and self.joining.shape[1] > 2

    def _positions(self, job_class: int) -> tuple[Indices, Indices]:
        """The room states that can be ahead of a tagged job, and for each how many counts behind it matter."""
        room, places = self.room, self.joining.shape[1] - 1
        rooms = np.flatnonzero((room.ahead[job_class] == np.arange(room.size)) & (room.lengths < places))
        return rooms, places - room.lengths[rooms] if self.is_overtaken(job_class) else np.ones(len(rooms), dtype=int)

    def sojourn(self, job_class: int, at_once: float, found: Array) -> PhaseType:
        """The sojourn time of a tagged job: it waits while jobs ahead leave and others overtake it, and is then served.

        `at_once` is the rate of arrivals that are served immediately. `found` (room states × all-busy configurations ×
        phases) is the rate of those that join the room, by the state that they find and the arrival phase afterwards.
        """
        room, full, own = self.room, self.servers.full, self.services[job_class]
        rooms, widths = self._positions(job_class)
        if not len(rooms):
            return own
        starts = np.zeros(room.size, dtype=np.intp)
        starts[rooms] = np.cumsum(widths) - widths
        ahead = np.repeat(rooms, widths)
        behind = np.arange(len(ahead)) - starts[ahead]
        moves = self._busy_moves(room.first[ahead], starts[room.left[ahead]] + behind)
        cut = room.ahead[job_class]
        entry = starts[cut]
        if self.is_overtaken(job_class):
            order = len(self.arrivals.hidden)
            entry = entry + room.lengths - room.lengths[cut]
            moves = _kron(moves, order) + _kron(len(ahead) * full, _off_diagonal(self.arrivals.hidden))
            for other, marked in enumerate(self.arrivals.marked):
                self.checkpoint()
                joins = self.joining[other, room.lengths[ahead] + 1 + behind]
                passes = self.priorities[other] < self.priorities[job_class]
                after = starts[room.joined[other, ahead]] + behind if passes else starts[ahead] + behind + 1
                moves += _kron(_links(after, joins), full, marked)
                moves += _kron(_links(np.arange(len(ahead)), 1 - joins), full, _off_diagonal(marked))
        else:
            order, found = 1, found.sum(axis=2, keepdims=True)
        alpha = np.zeros((len(ahead), full, order))
        has_room = room.lengths < self.joining.shape[1] - 1
        np.add.at(alpha, entry[has_room], found[has_room])
        freed = self.servers.completions[self.servers.free :] @ np.ones(self.servers.free)
        served = np.kron(np.kron(ahead == 0, freed), np.ones(order))
        begins = _kron(served[:, None], own.alpha[None, :])
        start = np.concatenate([alpha.ravel(), at_once * own.alpha])
        whole = sparse.csr_array(sparse.block_array([[moves, begins], [None, own.moves]], format="csr"))
        return PhaseType(start / start.sum(), whole, np.concatenate([np.zeros(len(served)), own.exits]))
