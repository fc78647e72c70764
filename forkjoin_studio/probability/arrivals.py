"""Arrival processes. A process has one or more marks, and `rates` gives each mark's arrivals per unit of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forkjoin_studio.probability.chains import stationary
from forkjoin_studio.probability.distribution import Array
from forkjoin_studio.probability.laws import Exponential, Law


@dataclass(frozen=True)
class Renewal:
    """Independent intervals. With exponential ones, a Poisson process."""

    interval: Law

    @property
    def rates(self) -> Array:
        return np.array([1 / self.interval.mean])


@dataclass(frozen=True, eq=False)
class Markovian:
    """A marked Markovian arrival process: `hidden` is D0 (n × n) and `marked` is D1, D2, … (marks × n × n)."""

    hidden: Array
    marked: Array

    @classmethod
    def of(cls, hidden: Array, marked: Array) -> "Markovian":
        """With D0's diagonal set so that the rows sum to zero exactly."""
        moves = hidden - np.diag(np.diag(hidden))
        return cls(moves - np.diag(moves.sum(axis=1) + marked.sum(axis=(0, 2))), marked)

    @cached_property
    def phases(self) -> Array:
        """The share of time spent in each phase."""
        return stationary(self.hidden + self.marked.sum(axis=0))

    @property
    def rates(self) -> Array:
        rates: Array = self.marked.sum(axis=2) @ self.phases
        return rates


@dataclass(frozen=True, eq=False)
class Replay:
    """Recorded intervals, repeated in order."""

    intervals: Array

    @property
    def rates(self) -> Array:
        return np.array([1 / self.intervals.mean()])


ArrivalProcess = Renewal | Markovian | Replay


def is_poisson(process: ArrivalProcess) -> bool:
    """Whether each mark's arrivals are a Poisson process, independent of the others."""
    if isinstance(process, Markovian):
        return len(process.hidden) == 1
    return isinstance(process, Renewal) and isinstance(process.interval, Exponential)
