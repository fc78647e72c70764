"""The compiled network: all that solvers see. Its stops are described in `stops.py`, and its queues in `queues.py`.

Nodes, edges and classes have the ids of the expanded network. `CompiledNetwork.origins` leads back to the drawing.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.compiler.boxes import Box, Boxes, Crossing, crossing
from forkjoin_studio.compiler.features import Feature
from forkjoin_studio.compiler.origins import Origins
from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.compiler.stops import Branch, Fallback, Move, Role, Route, Stop, Subnet, varies
from forkjoin_studio.errors import Problem
from forkjoin_studio.probability.distributions.arrivals import ArrivalProcess, Renewal, Replay, Scheduled
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Law
from forkjoin_studio.probability.timetable import Timetable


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
        regular = isinstance(process, Replay) or (isinstance(process, Renewal) and not varies(process.interval))
        return not regular or any(self.batch[:-1]) or varies(self.volume)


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
    finite servers or a load-dependent sojourn time. `load_dependence.py` defines it where the rate is a formula.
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
    omits_think_time: bool = False
    """A closed job's response time begins when its service at the reference station ends, and not with its cycle."""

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
        return self.queues[stop.node].influences if varies(stop.service) else ()

    def calls_at(self, stop: Stop) -> list[Box]:
        """The groups to which whatever is at the stop has made calls of its own, outermost first."""
        parents = self.boxes.get(stop.divider or "", ())
        return [box for box in self.boxes.get(stop.node, ()) if box.is_group and box not in parents]

    @property
    def think_time(self) -> Literal["included", "excluded"] | None:
        """Whether response times include it. None if no closed class has a delay as its reference station."""
        if all(self.queues[self.stops[population.stop].node].servers is not None for population in self.populations):
            return None
        return "excluded" if self.omits_think_time else "included"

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
        drawn = any(varies(group.rules.backoff) for group in self.groups.values())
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


def entry_rates(streams: tuple[Stream, ...]) -> dict[int, float]:
    return {
        stop: float(rate)
        for stream in streams
        for stop, rate in zip(stream.stops, stream.job_rates, strict=True)
        if stop is not None
    }
