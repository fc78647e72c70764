"""A compiled network laid out as the kernel's arrays, before any run."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.compiler.network import Queue, Subnet
from forkjoin_studio.model import EdgeId
from forkjoin_studio.probability.distributions.arrivals import Renewal
from forkjoin_studio.simulation.engine import limits
from forkjoin_studio.simulation.engine.clocks import slowest_beat, source_periods
from forkjoin_studio.simulation.engine.features import mechanisms_of, stations_with_rules
from forkjoin_studio.simulation.engine.tables import Fields, Tables, ticks_per_unit, timed_laws, typical_time
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.records import NONE, UNLIMITED, Arrays, Records

_ROLES = {
    "source": r.SOURCE_STOP,
    "station": r.STATION,
    "divider": r.DIVIDER,
    "integrator": r.INTEGRATOR,
    "sink": r.SINK,
}
_ROUTINGS = {"probability": r.BY_CHANCE, "round_robin": r.IN_TURN, "shortest_queue": r.SHORTEST}
_DISCIPLINES = {
    "fcfs": r.FCFS,
    "lcfs": r.LCFS,
    "random": r.RANDOM,
    "ps": r.PS,
    "priority": r.PRIORITY,
    "preemptive": r.PREEMPTIVE,
}

FINEST_BITS = 10
"""An octave has up to 2¹⁰ bins, so that none is wider than 0.1%."""

_BINS = 750_000
_COUNTS = 200_000
"""What the classes, the dividers and the stations may each use in all, in one replication."""


@dataclass(frozen=True)
class Blueprint:
    """`arrays` is a replication with no items and no random seeds. A time in the model's unit is `ticks` ticks.

    `nodes` numbers the nodes. `branches` lists each divider's branches, with the node that each leads to. The kernel
    is entered by the mechanism `engine`, and needs the other `mechanisms` too.
    """

    network: CompiledNetwork
    arrays: Arrays
    ticks: float
    nodes: Mapping[str, int]
    branches: Mapping[str, list[tuple[int, str]]]
    mechanisms: frozenset[Mechanism]
    engine: Mechanism = Mechanism.EVENTS

    @cached_property
    def capacity(self) -> int:
        """The items and splits that one replication may grow to."""
        return limits.capacity(self.network)

    @cached_property
    def work_per_job(self) -> float:
        """In ordinary steps."""
        return limits.work_per_job(self.network)

    @cached_property
    def step_cost(self) -> float:
        """How many ordinary steps one step of this network takes as long as."""
        return self.work_per_job / limits.steps_per_job(self.network)

    @cached_property
    def beat(self) -> float:
        """The ticks in which the clockwork sources go through all their relative positions."""
        return slowest_beat(source_periods(self.network))[0] * self.ticks


def _records(dtype: np.dtype[Any], rows: Sequence[Mapping[str, float]]) -> Records:
    """Fields that a row does not give are 0."""
    records = np.zeros(len(rows), dtype)
    for name in {name for row in rows for name in row}:
        records[name] = [row.get(name, 0) for row in rows]
    return records


def blueprint_of(network: CompiledNetwork) -> Blueprint:
    timed = timed_laws(network)
    ticks = ticks_per_unit(timed)
    tables = Tables(ticks)
    numbers = {node: number for number, node in enumerate(network.roles)}
    has_atoms = any(len(law.atoms.times) for law in timed)
    graph = _Graph(network, numbers, tables, has_atoms)
    laws = [tables.law(stop.service) if stop.service else {} for stop in network.stops]
    sources = []
    for stream in network.streams:
        own_laws = {"interval": len(laws), "volume": len(laws) + 1 if stream.volume else NONE}
        sources.append(tables.source(stream) | own_laws)
        laws.append(tables.law(stream.arrivals.interval) if isinstance(stream.arrivals, Renewal) else {})
        laws.append(tables.law(stream.volume, timed=False) if stream.volume else {})

    nodes: list[Fields] = [{} for _ in numbers]
    rules: list[Fields] = [{} for _ in numbers]
    with_rules = stations_with_rules(network)
    pmf_size = min(max(_COUNTS // max(len(network.queues), 1), 16), 20_000)
    for position, (node, queue) in enumerate(network.queues.items()):
        servers = queue.servers or UNLIMITED
        fields: Fields = {"servers": servers, "room": UNLIMITED if queue.buffer is None else servers + queue.buffer}
        fields |= {"simple": node not in with_rules, "pmf": position * (pmf_size + 1), "pmf_size": pmf_size}
        nodes[numbers[node]] = fields
        if node in with_rules:
            rules[numbers[node]] = _rules(queue, tables)
    for position, divider in enumerate(graph.by_divider, len(network.classes)):
        nodes[numbers[divider]]["series"] = position

    services = [typical_time(stop.service) * ticks for stop in network.stops if stop.service and stop.service.mean]
    shortest = math.floor(math.log2(min(services, default=1.0)))
    lowest = shortest - 16
    heavy = any(law.tail_index < 4 for law in timed)
    octaves = math.ceil(math.log2(max(services, default=1.0))) - lowest + (48 if heavy else 24)
    series = _series(octaves, len(network.classes), len(graph.by_divider))
    bins = int(series["size"].sum())
    most = [sum(branch.most for branch in subnet.branches) for subnet in network.subnets]
    clock = {
        "lowest": int(np.float64(2.0**lowest).view(np.int64)),
        "horizon": r.HORIZON * 2.0**shortest if services else math.inf,
        "reserve": 1 + max([*most, *(len(stream.batch) for stream in network.streams)], default=0),
        "cancels": Feature.CANCEL in network.uses,
        "volumes": Feature.VOLUME in network.uses,
        "atoms": has_atoms,
    }
    priorities = np.array([job_class.priority for job_class in network.classes])
    arrays = Arrays(
        clock=_records(r.CLOCK, [clock]),
        stops=_records(r.STOP, graph.stops),
        routes=_records(r.ROUTE, graph.routes),
        branches=_records(r.BRANCH, graph.branches),
        laws=_records(r.LAW, laws),
        sources=_records(r.SOURCE, sources),
        nodes=_records(r.NODE, nodes),
        rules=_records(r.RULES, rules),
        series=series,
        # A ticket is added to these, so that a class's jobs are served in their order of arrival.
        ranks=np.unique(priorities, return_inverse=True)[1].astype(float) * 2**43,
        numbers=tables.numbers(),
        pmf=np.zeros(len(network.queues) * (pmf_size + 1)),
        bins=np.zeros(bins, np.int64),
        anchors=np.zeros(bins if has_atoms else 0, r.ANCHOR),
    )
    arrays.nodes["line"]["head"] = arrays.clock["moving"]["head"] = NONE
    arrays.clock["item_pool"]["free"] = arrays.clock["split_pool"]["free"] = NONE
    return Blueprint(network, arrays, ticks, numbers, graph.by_divider, mechanisms_of(network, arrays))


class _Graph:
    """The rows of the stops, routes and branches. `by_divider` is the blueprint's `branches`."""

    def __init__(self, network: CompiledNetwork, numbers: Mapping[str, int], tables: Tables, has_atoms: bool) -> None:
        self.stops: list[Fields] = []
        self.routes: list[Fields] = []
        self.branches: list[Fields] = []
        self.by_divider: dict[str, list[tuple[int, str]]] = {}
        choosers: list[Fields] = []
        turns: dict[tuple[EdgeId, ...], int] = {}
        subnets: dict[int, Fields] = {}
        for stop in network.stops:
            fields: Fields = {"role": _ROLES[stop.role], "node": numbers[stop.node], "job_class": stop.job_class}
            fields |= {"size": stop.size, "route": len(self.routes), "routes": len(stop.routes)}
            fields["routing"] = _ROUTINGS[stop.routing] if len(stop.routes) > 1 else r.ONE_ROUTE
            fields["turn"] = turns.setdefault(tuple(route.edge for route in stop.routes), len(self.routes))
            if fields["routing"] == r.SHORTEST:
                fields["chooser"] = len(network.stops) + len(choosers)
                choosers.append(fields | {"role": r.CHOOSER})
            chances = itertools.accumulate(route.probability for route in stop.routes)
            self.routes += [{"target": route.target, "chance": next(chances)} for route in stop.routes]
            if stop.subnet is not None:
                if stop.subnet not in subnets:
                    subnet = network.subnets[stop.subnet]
                    subnets[stop.subnet] = self._add_branches(network, subnet, tables) | {
                        "merge": numbers[subnet.integrator],
                        "subnet": stop.subnet,
                        "shuffles": _siblings_can_tie(network, subnet, has_atoms),
                    }
                fields |= subnets[stop.subnet]
            self.stops.append(fields)
        self.stops += choosers

    def _add_branches(self, network: CompiledNetwork, subnet: Subnet, tables: Tables) -> Fields:
        first = len(self.branches)
        for number, branch in enumerate(subnet.branches, first):
            self.by_divider.setdefault(subnet.divider, []).append((number, network.stops[branch.target].node))
            table = tables.choice(*zip(*branch.counts, strict=True)) if len(branch.counts) > 1 else {}
            self.branches.append({"target": branch.target, "count": branch.most, "shuffled": number} | table)
        merge = {"required": subnet.required or UNLIMITED, "cancel": subnet.cancel}
        return {"branch": first, "branches": len(subnet.branches), **merge}


def _siblings_can_tie(network: CompiledNetwork, subnet: Subnet, has_atoms: bool) -> bool:
    """Whether fragments of different branches may reach one node at one instant, so that their order matters."""
    targets = [branch.target for branch in subnet.branches]
    for index in downstream(network.stops, network.subnets, targets):
        stop = network.stops[index]
        if stop.subnet is not None:
            targets += [branch.target for branch in network.subnets[stop.subnet].branches]
        if has_atoms:
            targets += [route.target for route in stop.routes]
    nodes = [network.stops[index].node for index in targets if network.stops[index].role != "integrator"]
    return len(set(nodes)) < len(nodes)


def _rules(queue: Queue, tables: Tables) -> Fields:
    fields: Fields = {"discipline": _DISCIPLINES[queue.discipline], "speed": 1.0, "accept_until": math.inf}
    fields |= dict.fromkeys(("waiting", "in_service", "timed", "door", "joining"), NONE)
    if queue.control and queue.base_rate:
        fields |= {"accept_until": queue.control.accept_until, "reject_from": queue.control.reject_from}
        fields["slope"] = queue.control.rate_slope / queue.base_rate
    if queue.join_probability:
        fields["joining"] = tables.add([(tables.add(chances), len(chances)) for chances in queue.join_probability])
    return fields


def _series(octaves: int, classes: int, dividers: int) -> Records:
    """The classes' series and then the dividers'. Where they are many their bins are wider, or dividers get none."""
    rows: list[Fields] = []
    start = 0
    for count, fewest_bits in ((classes, 0), (dividers, 4)):
        bits = min(max(math.floor(math.log2(_BINS / octaves / max(count, 1))), 0), FINEST_BITS)
        size = (octaves << bits) + 3 if bits >= fewest_bits else 0
        rows += [{"start": start + index * size, "size": size, "shift": 52 - bits} for index in range(count)]
        start += count * size
    return _records(r.SERIES, rows)
