"""What the statistics and the driver of the long run ask of any engine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.kernel.records import Arrays, Records


class Binned(NamedTuple):
    """The bins of a series that are in use, from its bin `first` on, and the anchors beside them.

    Each of `counts` has a column for each of some replications.
    """

    first: int
    counts: list[Array]
    anchors: list[Records]

    @classmethod
    def of(cls, states: Sequence[Arrays], series: Sequence[int]) -> "Binned | None":
        """Those series as one. None if they have no bins, or nothing in them."""
        rows = states[0].series[list(series)]
        spans = [slice(start, start + size) for start, size in rows[["start", "size"]].tolist()]
        used = np.flatnonzero(sum(state.bins[span] for state in states for span in spans))
        if not len(used):
            return None
        first, end = int(used[0]), int(used[-1]) + 1
        spans = [slice(span.start + first, span.start + end) for span in spans]
        counts = np.array([sum(state.bins[span] for span in spans) for state in states], dtype=float)
        return cls(first, [counts.T], [state.anchors[span] for state in states if len(state.anchors) for span in spans])


def shared_out(jobs: int, parts: int) -> list[int]:
    return [(jobs + parts - 1 - index) // parts for index in range(parts)]


class Runs(ABC):
    """Independent replications of one blueprint.

    Totals are since measuring began, in ticks, with a row for each replication. Those of a node or group are summed
    over its copies.
    """

    plan: Blueprint

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def run_to(self, jobs: int) -> None:
        """Until that many jobs have ended in all, shared evenly."""

    @abstractmethod
    def run_apart(self, most: int, chance: np.random.Generator) -> None:
        """If the network has a cycle, take each replication to a random point of it, by up to that many more jobs."""

    @abstractmethod
    def watch_first(self, jobs: int) -> None:
        """Once measuring begins, at least that many jobs give the distributions of the stations' counts and times."""

    @abstractmethod
    def begin_measuring(self) -> None: ...

    @abstractmethod
    def check_for_deadlock(self) -> None:
        """Raises MethodError if there is one."""

    @property
    def fewest_jobs(self) -> int:
        """After the warm-up, the jobs to measure before the spread between the replications says anything."""
        return 0

    @property
    @abstractmethod
    def ended(self) -> int:
        """Jobs completed or lost, in all replications."""

    @property
    @abstractmethod
    def completions(self) -> int:
        """Services finished in all replications, warm-up included."""

    @property
    @abstractmethod
    def durations(self) -> Array: ...

    @property
    def time(self) -> float:
        """In the model's unit, summed over the replications."""
        return float(self.durations.sum()) / self.plan.ticks

    @property
    def watched_share(self) -> float:
        """The share of the run that gave the distributions of the stations' counts and times."""
        return 1.0

    @abstractmethod
    def progress(self) -> Array:
        """The duration, the integral of the number in all nodes, the ended jobs, and their time in the network."""

    @abstractmethod
    def backlogs(self) -> Array:
        """The number now at each node and group, with those that wait to get in. It may be 0 where it cannot grow."""

    @abstractmethod
    def spreads(self) -> tuple[Array, Array]:
        """The mean and the mean square of each station's count, or of something else that grows with its queue."""

    @abstractmethod
    def series(self) -> Records: ...

    @abstractmethod
    def binned(self, series: Sequence[int]) -> Binned | None: ...

    @abstractmethod
    def totals(self) -> Records:
        """The TOTALS of each node and group."""

    @abstractmethod
    def count_integrals(self, totals: Records) -> tuple[Array, Array, Array]:
        """How long the stations' counts were followed, and the integrals of each count and of its square.

        `totals` are the present ones, which have the answer where the counts are followed throughout.
        """

    @abstractmethod
    def totals_by_class(self) -> Records: ...

    @abstractmethod
    def occupants(self) -> Records:
        """The plan's `occupants`, with their integrals."""

    @abstractmethod
    def dwells(self, node: int) -> list[Records]:
        """The times at each occupancy of the lone station, where the plan has `dwells`."""

    @abstractmethod
    def time_at_counts(self, node: int) -> Array:
        """With 0, 1, 2, … present. The last column holds all larger counts."""

    @abstractmethod
    def lasts(self) -> Array:
        """The merges that each branch completed."""

    @abstractmethod
    def failures(self) -> Array:
        """The jobs lost at each node and group, by cause."""
