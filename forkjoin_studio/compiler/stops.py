"""Stops, the moves between them, and the subnets of dividers.

A *stop* is one combination of node, class, parent divider and size. The parent divider is the one that made the
fragment, and a whole job has none. Only stops that something reaches exist, and each has its routes resolved, so
routing by class, by fragment and by subflow is one mechanism.

A *level* is a set of stops at one depth of nesting, and routes never leave it. In the level of its parents a divider
is one stop, which holds a parent from split to merge and then sends it along the integrator's edges. The fragments'
level is the divider's `Subnet`: it starts at the branches and ends at stops of the integrator.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from forkjoin_studio.model import EdgeId, Routing
from forkjoin_studio.probability.distributions.laws import Discrete, Law

Role = Literal["source", "station", "divider", "integrator", "sink"]

BY_STATE = {
    "shortest_queue": "shortest queue",
    "least_loaded": "least loaded station",
    "power_of_k": "shortest of some queues",
    "power_of_k_memory": "shortest queue that it remembers",
    "free_server": "station with a free server",
    "least_utilized": "least utilized station",
    "fastest_service": "station with the fastest last service",
    "shortest_response": "station with the shortest last response",
}
"""The routings that compare the stations at the ends of their routes, with the words for what they choose."""


@dataclass(frozen=True, slots=True)
class Route:
    """A move to the stop `target`. Where routing is not by probability, a stop's routes have equal probabilities.

    `edge` is the edge of the expanded network, which tells routes apart. `drawn_edge` is the edge of the drawing that
    it stands for, or None if the user drew none.

    Under routing by count, the routes with the same `from_count` form a *band*. The bands are in rising order, and
    have equal shares of the probability.
    """

    target: int
    probability: float
    edge: EdgeId
    drawn_edge: EdgeId | None
    from_count: int = 1


@dataclass(frozen=True, slots=True)
class Branch:
    """An edge out of a divider. `counts` pairs each possible number of fragments with its probability.

    `edge` and `drawn_edge` are as in `Route`.
    """

    target: int
    counts: tuple[tuple[int, float], ...]
    edge: EdgeId
    drawn_edge: EdgeId | None

    @property
    def mean_count(self) -> float:
        return sum(count * chance for count, chance in self.counts)

    @property
    def most(self) -> int:
        return self.counts[-1][0]

    @property
    def counts_if_taken(self) -> tuple[tuple[int, float], ...]:
        taken = math.fsum(chance for count, chance in self.counts if count)
        return tuple((count, chance / taken) for count, chance in self.counts if count)


@dataclass(frozen=True, slots=True)
class Quota:
    """A merge waits for `required` fragments of one class, or all that were made. They come by these `branches`."""

    required: int
    branches: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Fallback:
    """A failed call to `group` goes on to the stop `target`."""

    group: str
    target: int


Move = Route | Branch | Fallback


@dataclass(frozen=True, slots=True)
class Stop:
    """One combination of node, class, parent divider and size.

    `job_class` indexes `CompiledNetwork.classes`, and `divider` made the fragments that stop here. A station's
    `service` is final: that of the class, scaled by `size` or, where it is load-dependent, slowed by the load.
    A divider's `subnet` indexes `CompiledNetwork.subnets`, and its `routing` and `routes` are its integrator's.
    Integrators and sinks end their level and have no routes. Round-robin stops whose routes have the same
    edges take turns together. A stop at which calls begin has the `fallbacks` of their groups. Power-of-k routing
    looks at `choices` of the routes.
    """

    node: str
    role: Role
    job_class: int
    divider: str | None
    size: float
    routing: Routing = "probability"
    routes: tuple[Route, ...] = ()
    service: Law | None = None
    subnet: int | None = None
    fallbacks: tuple[Fallback, ...] = ()
    choices: int = 0

    @property
    def is_random(self) -> bool:
        """Whether the service time or the next stop is drawn. Routing by state breaks its ties at random."""
        return varies(self.service) or (len(self.routes) > 1 and self.routing != "round_robin")


@dataclass(frozen=True, slots=True)
class Subnet:
    """What a divider does to parents of one class and size.

    The parent goes on when `required` fragments have arrived, or all that were made, whichever comes first;
    None where that always means all. `stops` is the fragments' level, without the levels nested in it.

    With `quotas`, `required` is None and the parent goes on when each quota is met. A `subset` pairs each possible
    number of branches taken with its probability. The branches' `counts` then allow for being left out, but are not
    independent.
    """

    divider: str
    integrator: str
    branches: tuple[Branch, ...]
    required: int | None
    cancel: bool
    stops: tuple[int, ...]
    subset: tuple[tuple[int, float], ...] = ()
    quotas: tuple[Quota, ...] = ()

    @property
    def most(self) -> int:
        """The most fragments of one split."""
        largest = sorted((branch.most for branch in self.branches), reverse=True)
        return sum(largest[: self.subset[-1][0]] if self.subset else largest)

    def fewest(self, among: Collection[int] | None = None) -> int:
        """The fewest fragments that one split sends down these branches, or down all."""
        branches = self.branches if among is None else [self.branches[number] for number in among]
        if not self.subset:
            return sum(branch.counts[0][0] for branch in branches)
        taken = max(self.subset[0][0] - (len(self.branches) - len(branches)), 0)
        return sum(sorted(branch.counts_if_taken[0][0] for branch in branches)[:taken])

    @property
    def is_random(self) -> bool:
        """Whether the number of fragments varies from split to split."""
        return any(len(branch.counts) > 1 for branch in self.branches)


def varies(law: Law | None) -> bool:
    return law is not None and not (isinstance(law, Discrete) and len(law.atoms.times) == 1)
