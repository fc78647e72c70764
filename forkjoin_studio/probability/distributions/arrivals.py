"""Arrival processes. A process has one or more marks, and `rates` gives each mark's arrivals per unit of time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Exponential, Law
from forkjoin_studio.probability.distributions.phase_type import as_phase_type
from forkjoin_studio.probability.markov.stationary import stationary
from forkjoin_studio.probability.timetable import Timetable


@dataclass(frozen=True)
class Renewal:
    """A renewal process. With exponential intervals it is a Poisson process."""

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
        """Build the process, setting D0's diagonal so that the generator's rows sum to exactly zero."""
        moves = hidden - np.diag(np.diag(hidden))
        return cls(moves - np.diag(moves.sum(axis=1) + marked.sum(axis=(0, 2))), marked)

    @cached_property
    def phases(self) -> Array:
        """The stationary distribution of the phase."""
        return stationary(self.hidden + self.marked.sum(axis=0), 1).shares

    @property
    def rates(self) -> Array:
        rates: Array = self.marked.sum(axis=2) @ self.phases
        return rates

    def thinned(self, share: float) -> "Markovian":
        """The process of the arrivals that are kept, if each is kept with probability `share`."""
        if share == 1:
            return self
        return Markovian.of(self.hidden + (1 - share) * self.marked.sum(axis=0), share * self.marked)

    def intervals(self, mark: int) -> tuple[float, float]:
        """The coefficient of variation and the lag-1 correlation of the intervals between arrivals of one mark."""
        own, rate = self.marked[mark], float(self.rates[mark])
        passage = np.linalg.inv(own - self.hidden - self.marked.sum(axis=0))
        spread = 2 * rate * float(self.phases @ passage.sum(axis=1)) - 1
        correlation = (rate * float(self.phases @ passage @ own @ passage.sum(axis=1)) - 1) / spread
        return math.sqrt(spread), correlation if abs(correlation) > 1e-12 else 0.0


@dataclass(frozen=True, eq=False)
class Replay:
    """Recorded intervals, repeated in order."""

    intervals: Array

    @property
    def rates(self) -> Array:
        return np.array([1 / self.intervals.mean()])


@dataclass(frozen=True)
class Scheduled:
    """A Poisson process whose rate follows a timetable. Without a period, `rates` has its peak."""

    timetable: Timetable

    @property
    def rates(self) -> Array:
        return np.array([self.timetable.typical])


ArrivalProcess = Renewal | Markovian | Replay | Scheduled


def is_poisson(process: ArrivalProcess) -> bool:
    """Whether each mark's arrivals are a Poisson process, independent of the others."""
    if isinstance(process, Markovian):
        return len(process.hidden) == 1
    return isinstance(process, Renewal) and isinstance(process.interval, Exponential)


def as_markovian(process: ArrivalProcess, largest: int) -> Markovian | None:
    """The process as a Markovian one, if it is one of at most `largest` phases."""
    if isinstance(process, Markovian):
        return process if len(process.hidden) <= largest else None
    form = as_phase_type(process.interval, largest) if isinstance(process, Renewal) else None
    if form is None or form.instant:
        return None
    return Markovian.of(form.moves.toarray(), np.outer(form.exits, form.alpha)[None])


def superposed(processes: Sequence[Markovian], marks: Sequence[Sequence[int | None]], count: int) -> Markovian:
    """The superposition of independent processes, with `count` marks.

    `marks[i]` gives the new number of each mark of process i, or None for a mark that is not used.
    """
    hidden: Array = np.zeros((1, 1))
    marked: Array = np.zeros((count, 1, 1))
    for process, numbers in zip(processes, marks, strict=True):
        old, new = np.eye(len(hidden)), np.eye(len(process.hidden))
        hidden = np.kron(hidden, new) + np.kron(old, process.hidden)
        marked = np.asarray(np.kron(marked, new), dtype=float)
        for number, matrix in zip(numbers, process.marked, strict=True):
            target = hidden if number is None else marked[number]
            target += np.kron(old, matrix)
    return Markovian.of(hidden, marked)
