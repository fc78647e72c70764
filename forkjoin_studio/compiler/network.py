"""The compiled network: all that solvers see.

A *stop* is one combination of node, class, parent divider and size. The parent divider is the one that made the
fragment, and a whole job has none. Only stops that something reaches exist, and each has its routes resolved, so
routing by class, by fragment and by subflow is one mechanism.

A *level* is a set of stops at one depth of nesting, and routes never leave it. In the level of its parents a divider
is one stop, which holds a parent from split to merge and then sends it along the integrator's edges. The fragments'
level is the divider's `Subnet`: it starts at the branches and ends at stops of the integrator.

Nodes, edges and classes have the ids of the expanded network. `CompiledNetwork.origins` leads back to the drawing.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.compiler.boxes import Box, Boxes, Crossing, crossing
from forkjoin_studio.compiler.features import Feature
from forkjoin_studio.compiler.origins import Origins
from forkjoin_studio.errors import Problem
from forkjoin_studio.model import Batching, Control, Discipline, EdgeId, Routing, WhenFull
from forkjoin_studio.model.disciplines import SHARING
from forkjoin_studio.probability.distributions.arrivals import ArrivalProcess, Renewal, Replay, Scheduled
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Discrete, Law
from forkjoin_studio.probability.timetable import Timetable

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
        return _varies(self.service) or (len(self.routes) > 1 and self.routing != "round_robin")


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


@dataclass(frozen=True, slots=True)
class Queue:
    """The settings that a station's stops share. None means infinite servers, or an unlimited buffer.

    `join_probability` has a tuple for each class, or is empty; past a tuple's end the chance is 1. With infinite
    servers there is no buffer or joining, and the discipline is `fcfs`. Under `control`, `base_rate` is μ: with x
    present the server works at (μ + rate_slope·x)/μ times its speed. `failures` are the times up and down, and
    `speeds` is `speed_by_count`, or empty where that is always 1. With `shifts`, `servers` is the most that
    they have. `outages` is 1 while the station is down. `influences` pairs names with their loadings, none of which
    is 0 and whose squares sum to at most 1. Under `dps` and `gps`, `weights` has one for each class.
    """

    servers: int | None
    buffer: int | None
    discipline: Discipline
    join_probability: tuple[tuple[float, ...], ...]
    control: Control | None
    load_dependent: bool
    base_rate: float | None
    when_full: WhenFull = "lose"
    patience: Law | None = None
    failures: tuple[Law, Law] | None = None
    speeds: tuple[float, ...] = ()
    batching: Batching | None = None
    shifts: Timetable | None = None
    outages: Timetable | None = None
    influences: tuple[tuple[str, float], ...] = ()
    weights: tuple[float, ...] = ()
    speed_at_start: bool = False

    @property
    def can_lose(self) -> bool:
        overflows = self.buffer is not None and self.when_full != "block"
        return overflows or self.control is not None or bool(self.join_probability) or self.patience is not None

    @property
    def can_wait(self) -> bool:
        """Whether service may begin later than an item's arrival."""
        has_line = self.servers is not None and self.discipline not in SHARING and self.buffer != 0
        return has_line or any((self.failures, self.outages, self.batching))

    @property
    def is_steady(self) -> bool:
        """Whether each server works on one at a time, always at speed 1, so that the load is its utilization."""
        return not (self.failures or self.speeds or self.batching or self.control or self.shifts or self.outages)

    @property
    def mean_servers(self) -> float | None:
        return self.shifts.typical if self.shifts else self.servers

    def capacity_used(self, service: float) -> float:
        """The server time that one visit of this mean service time takes when the queue is long."""
        if self.batching:
            service = service / self.batching.size + self.batching.per_item
        if self.shifts:
            service *= max(self.shifts.values) / self.shifts.typical
        if self.failures:
            service *= 1 + self.failures[1].mean / self.failures[0].mean
        return service / self.speeds[-1] if self.speeds else service

    @property
    def is_random(self) -> bool:
        """Whether chance decides who is admitted, who is served next, who gives up, or when the servers stop."""
        ramp = self.control is not None and math.floor(self.control.accept_until) + 1 < self.control.reject_from
        balking = any(0 < chance < 1 for chances in self.join_probability for chance in chances)
        drawn = any(map(_varies, (self.patience, *(self.failures or ()))))
        return ramp or balking or drawn or self.discipline == "random"


@dataclass(frozen=True, slots=True)
class Stream:
    """A source. Arrivals of mark i start at `stops[i]` (None if it never comes); `batch[n]` is P(n + 1 jobs)."""

    node: str
    arrivals: ArrivalProcess
    batch: tuple[float, ...]
    volume: Law | None
    stops: tuple[int | None, ...]

    @property
    def job_rates(self) -> Array:
        """Jobs per unit of time, for each mark."""
        return self.arrivals.rates * sum(size * chance for size, chance in enumerate(self.batch, 1))

    @property
    def is_random(self) -> bool:
        """Whether the intervals, the batch sizes or the volumes are drawn. A trace is replayed, so it is not random."""
        process = self.arrivals
        regular = isinstance(process, Replay) or (isinstance(process, Renewal) and not _varies(process.interval))
        return not regular or any(self.batch[:-1]) or _varies(self.volume)


@dataclass(frozen=True, slots=True)
class Population:
    """A closed class. Its jobs start at `stop`, and a cycle ends when the whole job enters that node again."""

    jobs: int
    stop: int


@dataclass(frozen=True, slots=True)
class ClassInfo:
    """A class of jobs. A model that names no classes has one, whose `id` is None."""

    id: str | None
    priority: int


@dataclass(frozen=True, eq=False)
class Flows:
    """Arrivals per unit of time at each stop, if nothing were lost or cancelled and routing split evenly.

    A copied node's rates are those of all its copies together. Where `known` is false, that is not the true rate;
    closed classes count as 0. `loads` holds the share of its capacity that those rates would use, for each station with
    finite servers or a load-dependent sojourn time.
    """

    rates: Array
    known: NDArray[np.bool_]
    loads: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class CompiledNetwork:
    """A valid network, ready to solve.

    `roles` lists every node in the expanded network's order; `queues` only the stations that something reaches. Inner
    subnets come before those that hold them. `uses` names the nodes (or classes) that use each feature. `origins`
    says what each node, edge and class stands for in the drawing.
    """

    roles: Mapping[str, Role]
    classes: tuple[ClassInfo, ...]
    streams: tuple[Stream, ...]
    populations: tuple[Population, ...]
    stops: tuple[Stop, ...]
    subnets: tuple[Subnet, ...]
    queues: Mapping[str, Queue]
    flows: Flows
    uses: Mapping[Feature, tuple[str, ...]]
    warnings: tuple[Problem, ...]
    origins: Origins
    boxes: Boxes

    def copies(self, node: str) -> int:
        """In all, counting those of the groups round it."""
        return self.boxes[node][-1].total if node in self.boxes else 1

    @property
    def copied(self) -> dict[str, int]:
        """The copies in all of each node and group that has several."""
        totals = {node: self.copies(node) for node in self.boxes} | {
            name: box.total for name, box in self.groups.items()
        }
        return {name: total for name, total in totals.items() if total > 1}

    @cached_property
    def groups(self) -> Mapping[str, Box]:
        return {box.id: box for chain in self.boxes.values() for box in chain if box.is_group}

    def crossing(self, stop: Stop, move: Move) -> Crossing:
        """The boxes that one of the stop's moves passes out of and into."""
        if not self.boxes:
            return Crossing()
        target, outside = self.stops[move.target], move.group if isinstance(move, Fallback) else None
        return crossing(self.boxes, stop.node, target.node, target.divider, outside=outside)

    def moves(self, stop: Stop) -> tuple[Move, ...]:
        """The stop's routes, its fallbacks and, at a divider, its branches."""
        return (*stop.routes, *stop.fallbacks, *(() if stop.subnet is None else self.subnets[stop.subnet].branches))

    def blocks(self, route: Route) -> bool:
        """Whether the route ends at a station that blocks when it is full."""
        queue = self.queues.get(self.stops[route.target].node)
        return queue is not None and queue.when_full == "block"

    def may_be_blocked(self, stop: Stop) -> bool:
        """Whether what has been served at the stop may have to keep its server."""
        return stop.role == "station" and any(map(self.blocks, stop.routes))

    def influences_at(self, stop: Stop) -> tuple[tuple[str, float], ...]:
        """Those of the stop's station, unless the service time there is fixed."""
        return self.queues[stop.node].influences if _varies(stop.service) else ()

    def calls_at(self, stop: Stop) -> list[Box]:
        """The groups to which whatever is at the stop has made calls of its own, outermost first."""
        parents = self.boxes.get(stop.divider or "", ())
        return [box for box in self.boxes.get(stop.node, ()) if box.is_group and box not in parents]

    @cached_property
    def jobs_change_class(self) -> bool:
        """Whether a whole job can end in another class than that in which it began."""
        whole = (stop for stop in self.stops if stop.divider is None)
        return any(self.stops[route.target].job_class != stop.job_class for stop in whole for route in stop.routes)

    @cached_property
    def can_lose(self) -> bool:
        """Whether any visit or attempt can fail."""
        return any(q.can_lose for q in self.queues.values()) or any(g.rules.fails for g in self.groups.values())

    @cached_property
    def timetables(self) -> list[tuple[str, Timetable]]:
        """The schedules, shifts and outages, each with its node."""
        found = [(s.node, s.arrivals.timetable) for s in self.streams if isinstance(s.arrivals, Scheduled)]
        return found + [(node, table) for node, q in self.queues.items() for table in (q.shifts, q.outages) if table]

    @property
    def transient(self) -> list[str]:
        """The nodes that change over time without repeating. A network that has any has no long run."""
        return list({node: None for node, table in self.timetables if not table.period})

    @cached_property
    def stops_at(self) -> Mapping[str, list[int]]:
        """Each node's stops; none for a node that nothing reaches."""
        found: dict[str, list[int]] = {node: [] for node in self.roles}
        for index, stop in enumerate(self.stops):
            found[stop.node].append(index)
        return found

    @cached_property
    def is_deterministic(self) -> bool:
        """Whether nothing that a job can reach is random: no time, volume, batch, route, copy, split or discipline."""
        parts: list[Stream | Stop | Subnet | Queue] = [*self.streams, *self.stops, *self.subnets, *self.queues.values()]
        drawn = any(_varies(group.rules.backoff) for group in self.groups.values())
        # Copies that fail start at random points of their cycles.
        drawn |= any(queue.failures and self.copies(node) > 1 for node, queue in self.queues.items())
        return not drawn and not any(part.is_random for part in parts) and not self._picks_copies_at_random()

    def _picks_copies_at_random(self) -> bool:
        for stop in self.stops if self.boxes else ():
            for move in self.moves(stop):
                passage = self.crossing(stop, move)
                count = move.most if isinstance(move, Branch) else 1
                if any(box.picks_at_random(count if box is passage.first_copied else 1) for box in passage.enters):
                    return True
        return False

    @cached_property
    def entries(self) -> Mapping[int, float]:
        """Jobs per unit of time from each stop of a source."""
        return entry_rates(self.streams)

    @property
    def entries_by_class(self) -> dict[int, dict[int, float]]:
        found: dict[int, dict[int, float]] = {}
        for index, rate in self.entries.items():
            found.setdefault(self.stops[index].job_class, {})[index] = rate
        return found

    def arrival_rate(self, node: str) -> float | None:
        """Fragments per unit of time into all copies of the node (out of a source), if that is known beforehand."""
        stops = self.stops_at[node]
        return float(self.flows.rates[stops].sum()) if self.flows.known[stops].all() else None


def _varies(law: Law | None) -> bool:
    return law is not None and not (isinstance(law, Discrete) and len(law.atoms.times) == 1)


def entry_rates(streams: tuple[Stream, ...]) -> dict[int, float]:
    return {
        stop: float(rate)
        for stream in streams
        for stop, rate in zip(stream.stops, stream.job_rates, strict=True)
        if stop is not None
    }
