"""A compiled network laid out as the kernel's arrays, before any run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.compiler.network import Queue, Subnet
from forkjoin_studio.model import EdgeId
from forkjoin_studio.probability.distributions.arrivals import Renewal
from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.records import NONE, UNLIMITED, Records, State
from forkjoin_studio.simulation.tables import Fields, Tables, ticks_per_unit, timed_laws, typical_time

_ROLES = {"source": r.SOURCE, "station": r.STATION, "divider": r.DIVIDER, "integrator": r.INTEGRATOR, "sink": r.SINK}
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
"""What the classes, the dividers and the stations may each use in all, in one lane."""


@dataclass(frozen=True)
class Blueprint:
    """`state` is a lane with no items and no random seeds. A time in the model's unit is `ticks` ticks.

    `nodes` numbers the nodes. `branches` lists each divider's ways, with the node that each leads to.
    """

    network: CompiledNetwork
    state: State
    ticks: float
    nodes: Mapping[str, int]
    branches: Mapping[str, list[tuple[int, str]]]


def _records(dtype: np.dtype[Any], rows: Iterable[Mapping[str, float]]) -> Records:
    return np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows], dtype=dtype)


def blueprint_of(network: CompiledNetwork) -> Blueprint:
    timed = timed_laws(network)
    ticks = ticks_per_unit(timed)
    tables = Tables(ticks)
    numbers = {node: number for number, node in enumerate(network.roles)}
    has_atoms = any(len(law.atoms.times) for law in timed)
    stops, ways, branches = _stops_and_ways(network, numbers, tables, has_atoms)
    laws = [tables.law(stop.service) if stop.service else {} for stop in network.stops]
    feeds = []
    for stream in network.streams:
        feeds.append(tables.feed(stream) | {"interval": len(laws), "volume": len(laws) + 1 if stream.volume else NONE})
        laws.append(tables.law(stream.arrivals.interval) if isinstance(stream.arrivals, Renewal) else {})
        laws.append(tables.law(stream.volume, timed=False) if stream.volume else {})

    nodes: list[Fields] = [{"head": NONE, "serving": NONE} for _ in numbers]
    pmf_size = min(max(_COUNTS // max(len(network.queues), 1), 16), 20_000)
    for position, (node, queue) in enumerate(network.queues.items()):
        nodes[numbers[node]] |= _station(queue, tables) | {"pmf": position * (pmf_size + 1), "pmf_size": pmf_size}
    for position, divider in enumerate(branches, len(network.classes)):
        nodes[numbers[divider]]["series"] = position

    services = [typical_time(stop.service) * ticks for stop in network.stops if stop.service and stop.service.mean]
    shortest = math.floor(math.log2(min(services, default=1.0)))
    lowest = shortest - 16
    heavy = any(law.tail_index < 4 for law in timed)
    octaves = math.ceil(math.log2(max(services, default=1.0))) - lowest + (48 if heavy else 24)
    series = _series(octaves, len(network.classes), len(branches))
    bins = int(series["size"].sum())
    most = [sum(branch.most for branch in subnet.branches) for subnet in network.subnets]
    clock = {
        "lowest": int(np.float64(2.0**lowest).view(np.int64)),
        "horizon": r.HORIZON * 2.0**shortest if services else math.inf,
        "free": NONE,
        "head": NONE,
        "door": NONE,
        "closing": NONE,
        "reserve": 1 + max([*most, *(len(stream.batch) for stream in network.streams)], default=0),
        "cancels": Feature.CANCEL in network.uses,
        "volumes": Feature.VOLUME in network.uses,
        "atoms": has_atoms,
    }
    priorities = np.array([job_class.priority for job_class in network.classes])
    state = State(
        clock=_records(r.CLOCK, [clock]),
        items=np.zeros(0, r.ITEM),
        timers=np.zeros(0, r.TIMER),
        stops=_records(r.STOP, stops),
        ways=_records(r.WAY, ways),
        laws=_records(r.LAW, laws),
        feeds=_records(r.FEED, feeds),
        nodes=_records(r.NODE, nodes),
        series=series,
        # A ticket is added to these, so that a class's jobs are served in their order of arrival.
        ranks=np.unique(priorities, return_inverse=True)[1].astype(float) * 2**43,
        numbers=tables.numbers(),
        pmf=np.zeros(len(network.queues) * (pmf_size + 1)),
        bins=np.zeros(bins, np.int64),
        anchors=np.zeros((bins * has_atoms, 2)),
    )
    return Blueprint(network, state, ticks, numbers, branches)


def _stops_and_ways(
    network: CompiledNetwork, numbers: Mapping[str, int], tables: Tables, has_atoms: bool
) -> tuple[list[Fields], list[Fields], dict[str, list[tuple[int, str]]]]:
    stops: list[Fields] = []
    choosers: list[Fields] = []
    ways: list[Fields] = []
    turns: dict[tuple[EdgeId, ...], int] = {}
    first_branches: dict[int, int] = {}
    branches: dict[str, list[tuple[int, str]]] = {}
    meet = [_siblings_can_tie(network, subnet, has_atoms) for subnet in network.subnets]
    for stop in network.stops:
        fields: Fields = {"role": _ROLES[stop.role], "node": numbers[stop.node], "job_class": stop.job_class}
        fields |= {"size": stop.size, "route": len(ways), "routes": len(stop.routes)}
        fields["routing"] = _ROUTINGS[stop.routing] if len(stop.routes) > 1 else r.ONE_WAY
        fields["turn"] = turns.setdefault(tuple(route.edge for route in stop.routes), len(ways))
        if stop.routing == "shortest_queue":
            fields["chooser"] = len(network.stops) + len(choosers)
            choosers.append(fields | {"role": r.CHOOSER})
        chance = 0.0
        for route in stop.routes:
            chance += route.probability
            ways.append({"target": route.target, "chance": chance})
        if stop.subnet is not None:
            subnet = network.subnets[stop.subnet]
            if first_branches.setdefault(stop.subnet, len(ways)) == len(ways):
                for branch in subnet.branches:
                    branches.setdefault(stop.node, []).append((len(ways), network.stops[branch.target].node))
                    table = tables.choice(*zip(*branch.counts, strict=True)) if len(branch.counts) > 1 else {}
                    ways.append({"target": branch.target, "count": branch.most, "place": len(ways)} | table)
            fields |= {"branch": first_branches[stop.subnet], "branches": len(subnet.branches)}
            fields |= {"required": subnet.required or UNLIMITED, "cancel": subnet.cancel}
            fields |= {"merge": numbers[subnet.integrator], "subnet": stop.subnet, "shuffles": meet[stop.subnet]}
        stops.append(fields)
    return stops + choosers, ways, branches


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


def _station(queue: Queue, tables: Tables) -> Fields:
    servers = queue.servers or UNLIMITED
    fields: Fields = {"servers": servers, "room": UNLIMITED if queue.buffer is None else servers + queue.buffer}
    fields |= {"discipline": _DISCIPLINES[queue.discipline], "plain": queue.discipline == "fcfs" and not queue.can_lose}
    fields["picks"] = queue.discipline not in ("fcfs", "ps")
    fields |= {"speed": 1.0, "accept_until": math.inf, "joining": NONE}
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
