"""How often each stop is visited, also where a run has not yet seen it visited."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.boxes import Box
from forkjoin_studio.compiler.graph import level, reachable
from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.results import Metrics
from forkjoin_studio.simulation.engine.tables import typical_time

_HIGHEST_MEASURED_LOAD = 0.99


class Traffic:
    """Rates by stop, for all copies together, and by node, for one copy. Nodes are numbered as in `network.roles`.

    The model gives the share of each route, however small. Where the flows depend on losses, cancellation or a
    closed population, their scale comes from `measure`, which returns the figures of a run.
    """

    def __init__(self, network: CompiledNetwork, measure: Callable[[], Metrics]) -> None:
        self.network = network
        self.names = list(network.roles)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.copies = np.array([network.copies(name) for name in self.names])
        self.node_of: Indices = np.array([self.numbers[stop.node] for stop in network.stops])
        self.service_of = np.array(
            [network.queues[s.node].capacity_used(typical_time(s.service)) if s.service else 0.0 for s in network.stops]
        )
        queues = [network.queues.get(name) for name in self.names]
        self.servers = np.array([(queue and queue.servers) or math.inf for queue in queues])
        disciplines = [queue.discipline if queue else "fcfs" for queue in queues]
        self.passed = np.isin(disciplines, ["ps", "dps", "srpt", "lcfs_pr"])
        """Whether others get past a long service. Under `gps` it can keep a whole class short of capacity."""
        self.stretched = self.passed | np.isin(disciplines, ["gps"])
        """Whether a long service is drawn out by those that come during it."""
        self.weight_ratios = np.array([max(q.weights) / min(q.weights) if q and q.weights else 1.0 for q in queues])
        self.buffers = np.array([_places(queue) for queue in queues])
        """The places to wait at each node, or the closed population where no more than that can come."""
        if not network.streams:
            self.buffers = np.minimum(self.buffers, sum(population.jobs for population in network.populations))

        unsure = [
            number
            for number, (name, queue) in enumerate(zip(self.names, queues, strict=True))
            if queue and (queue.can_lose or not queue.is_steady or network.arrival_rate(name) is None)
        ]
        figures = measure() if unsure or Feature.CAPACITY in network.uses else Metrics()
        self.entries = dict(network.entries) | self._cycle_rates(figures)
        """Jobs per unit of time from each source's stops, and cycles from each reference station's."""
        self.throughput = figures.throughput or sum(self.entries.values())
        self._failing = {name: calls.failure_probability or 0.0 for name, calls in figures.groups.items()}
        measured = network.populations or Feature.FALLBACK in network.uses
        offered = self.flows_from([self.entries])[:, 0] if measured else network.flows.rates
        self.offered: Array = np.maximum(offered, 0)
        """Arrivals at each stop, if nothing were lost or cancelled."""
        at_nodes, scale = self.by_node(self.offered), np.ones(len(self.names))
        self.loads = self.by_node(self.offered * self.service_of) / self.servers
        for number in unsure:
            seen = figures.nodes[self.names[number]]
            if seen.arrival_rate and at_nodes[number]:
                scale[number] = seen.arrival_rate * (1 - (seen.loss_probability or 0)) / at_nodes[number]
                # A server that works in batches, or changes its speed, has more in reserve than its utilization shows.
                steady = network.queues[self.names[number]].is_steady
                self.loads[number] = (seen.utilization or 0.0) if steady else self.loads[number] * scale[number]
            self.loads[number] = min(self.loads[number], _HIGHEST_MEASURED_LOAD)
        self.timeouts = np.array([_timeout(network, name, cancelling=False) for name in self.names])
        self.cancelling_timeouts = np.array([_timeout(network, name, cancelling=True) for name in self.names])
        self.patience = np.array([3 * typical_time(q.patience) if q and q.patience else math.inf for q in queues])
        """A wait that few outlast, at each node."""
        self._treat_pools_as_servers(figures)
        self.rates: Array = self.offered * scale[self.node_of]
        """Arrivals that are let in at each stop."""
        self.node_rates = self.by_node(self.rates)
        longest = np.minimum(self.cancelling_timeouts, self.patience)
        places = np.minimum(self.buffers, longest * np.maximum(self.node_rates, 1e-300))
        self.slack: Array = np.maximum(1 - self.loads, np.maximum(1 / (places + 2), 1e-6))
        """The share of its capacity with which a node works off a backlog. A full buffer sheds what it cannot hold."""

    def _treat_pools_as_servers(self, figures: Metrics) -> None:
        """A long visit to a delay holds a share of the capacity of the groups round it, as it would hold a server."""
        for node, boxes in self.network.boxes.items():
            number = self.numbers[node]
            for box in boxes:
                capacity = min(filter(None, (box.rules.capacity, *box.rules.capacity_by_class)), default=math.inf)
                if node in self.network.queues and capacity < self.servers[number] and box.id in figures.groups:
                    self.servers[number] = capacity
                    self.loads[number] = min(self._pool_load(box, figures), _HIGHEST_MEASURED_LOAD)
                    self.buffers[number] = math.inf if box.rules.buffer is None else box.rules.buffer

    def _pool_load(self, box: Box, figures: Metrics) -> float:
        """The share that is used of the group's tightest limit. A limit on one class is not used by the others."""
        network, inside = self.network, figures.groups[box.id].mean_count or 0.0
        loads = [inside / (box.rules.capacity or math.inf)]
        # Only then do the stations' figures by class add up to the attempts of that class.
        apart = not {Feature.CLASS_CHANGE, Feature.DIVIDER} & network.uses.keys() and box.total == 1
        stations = [name for name in network.queues if box in network.boxes.get(name, ())]
        for job_class, limit in zip(network.classes, box.rules.capacity_by_class, strict=False):
            others = sum(
                (own.mean_count or 0.0) * network.copies(name)
                for name in (stations if apart else ())
                for other, own in figures.nodes[name].classes.items()
                if other != job_class.id
            )
            loads.append((inside - others) / (limit or math.inf))
        return max(loads)

    @cached_property
    def draws(self) -> Array:
        """Service times drawn at each stop per unit of time. A batch takes one, for all who came during the last."""
        sizes = np.ones(len(self.rates))
        for index, stop in enumerate(self.network.stops):
            if stop.service and (batching := self.network.queues[stop.node].batching):
                node = self.node_of[index]
                gathered = self.node_rates[node] * (batching.max_wait + typical_time(stop.service) / self.servers[node])
                sizes[index] = min(1 + gathered, batching.size)
        return self.rates / sizes

    def by_node(self, values: Array) -> Array:
        """The values of each node's stops together, for one of its copies."""
        return np.bincount(self.node_of, values, len(self.names)) / self.copies

    def flows_from(self, entries: Sequence[Mapping[int, float]], *, one_per_branch: bool = False) -> Array:
        """The rates at all stops (rows) that each set of entry rates (columns) brings, up to the end of a cycle.

        With `one_per_branch`, the alike fragments that a divider sends down one edge count as one.
        """
        stops, size = self.network.stops, len(self.network.stops)
        links = []
        for index, stop in enumerate(stops):
            onward = 1.0
            for fallback in reversed(stop.fallbacks):
                failing = min(self._failing.get(fallback.group, 0.0), 0.99)
                links.append((fallback.target, index, onward * failing))
                onward *= 1 - failing
            links += [(route.target, index, onward * route.probability) for route in stop.routes]
            for branch in () if stop.subnet is None else self.network.subnets[stop.subnet].branches:
                links.append((branch.target, index, min(branch.mean_count, 1) if one_per_branch else branch.mean_count))
        table = np.array([link for link in links if link[0] not in self._homes]).reshape(-1, 3)
        moves = sparse.csc_array((table[:, 2], (table[:, 0].astype(int), table[:, 1].astype(int))), (size, size))
        starts = np.zeros((size, len(entries)))
        for column, rates in enumerate(entries):
            starts[list(rates), column] = list(rates.values())
        return np.asarray(linalg.splu(sparse.csc_array(sparse.eye_array(size) - moves)).solve(starts), dtype=float)

    @cached_property
    def knock_on(self) -> Array:
        """For each node, how many times longer its backlog lasts because it then piles up at a busier station."""
        earlier: dict[int, set[int]] = defaultdict(set)
        for stop, node in zip(self.network.stops, self.node_of.tolist(), strict=True):
            subnet = None if stop.subnet is None else self.network.subnets[stop.subnet]
            for route in stop.routes:
                earlier[self.node_of[route.target]].add(self.numbers[subnet.integrator] if subnet else node)
            for branch in subnet.branches if subnet else ():
                earlier[self.node_of[branch.target]].add(node)
        after = np.full(len(self.names), -1)
        for busiest in np.argsort(-self.loads * np.isinf(self.buffers)).tolist():
            if after[busiest] < 0:
                after[reachable([busiest], lambda node: (other for other in earlier[node] if after[other] < 0))] = (
                    busiest
                )
        share = np.minimum(self.node_rates / np.maximum(self.node_rates[after], 1e-300), 1)
        return np.maximum(self.loads[after] ** 2 * share * self.slack / self.slack[after], 1)

    @cached_property
    def _homes(self) -> frozenset[int]:
        """The stops at which a closed job ends one cycle and begins the next."""
        stops = self.network.stops
        return frozenset(
            index
            for population in self.network.populations
            for index in level(stops, [population.stop])
            if stops[index].node == stops[population.stop].node
        )

    def _cycle_rates(self, figures: Metrics) -> dict[int, float]:
        found = {}
        for index in self._homes:
            seen = figures.classes.get(self.network.classes[self.network.stops[index].job_class].id or "")
            found[index] = (seen and seen.throughput) or 0.0
        return found


def _places(queue: Queue | None) -> float:
    """The most that can wait. A station that blocks has the places of those before it too."""
    if queue is None:
        return math.inf
    limits = [math.inf if queue.buffer is None or queue.when_full == "block" else queue.buffer]
    if queue.control:
        limits.append(queue.control.reject_from)
    if queue.join_probability and all(0 in chances for chances in queue.join_probability):
        limits.append(max(chances.index(0) for chances in queue.join_probability))
    return min(limits)


def _timeout(network: CompiledNetwork, node: str, *, cancelling: bool) -> float:
    """The shortest of the groups round the node."""
    rules = (box.rules for box in network.boxes.get(node, ()) if box.rules.cancel or not cancelling)
    return min((own.timeout or math.inf for own in rules), default=math.inf)
