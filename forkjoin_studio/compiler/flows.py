"""Flow rates (Osipov's equations 1 to 5) and loads."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.compiler.boxes import Boxes
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.compiler.load_dependence import why_no_rate
from forkjoin_studio.compiler.network import CompiledNetwork
from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.compiler.stops import BY_STATE, Stop, Subnet
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.markov.absorbing import expected_visits

FULL, OVER_FULL = 1 - 1e-12, 1 + 1e-12
"""A load between these is 1, allowing for rounding."""


def flow_links(stops: Sequence[Stop], subnets: Sequence[Subnet]) -> list[tuple[int, int, float]]:
    """The coefficients of the traffic equations, as (stop, next stop, factor), one for each route and branch.

    The factor is the mean number of arrivals at the next stop that one arrival at the stop causes: a route's
    probability, or a branch's mean number of fragments. A fallback's is 0. A pair of stops occurs once for each edge
    between them.
    """
    links = []
    for index, stop in enumerate(stops):
        links += [(index, route.target, route.probability) for route in stop.routes]
        links += [(index, fallback.target, 0.0) for fallback in stop.fallbacks]
        if stop.subnet is not None:
            links += [(index, branch.target, branch.mean_count) for branch in subnets[stop.subnet].branches]
    return links


def flow_rates(stops: Sequence[Stop], subnets: Sequence[Subnet], entries: Mapping[int, float]) -> Array:
    """Arrivals per unit of time at each stop, given the external arrival rate at each stop of `entries`."""
    links = flow_links(stops, subnets)
    # Closed classes circulate for ever, which would make the system singular.
    reached = {stop: number for number, stop in enumerate(downstream(stops, subnets, entries))}
    rates = np.zeros(len(stops))
    if reached:
        rows, columns, factors = zip(*((reached[i], reached[j], f) for i, j, f in links if i in reached), strict=True)
        rates[list(reached)] = expected_visits(rows, columns, factors, np.array([entries.get(i, 0.0) for i in reached]))
    return rates


def _lossy_subnets(network: CompiledNetwork) -> list[bool]:
    """Whether each subnet can lose a fragment."""
    lossy: list[bool] = []
    for subnet in network.subnets:
        inside = [network.stops[index] for index in subnet.stops]
        calls_fail = any(box.rules.fails for stop in inside for box in network.calls_at(stop))
        lossy.append(calls_fail or any(_loses(network, stop, lossy) for stop in inside))
    return lossy


def _loses(network: CompiledNetwork, stop: Stop, lossy: Sequence[bool]) -> bool:
    if stop.subnet is not None:
        return lossy[stop.subnet]
    return stop.role == "station" and network.queues[stop.node].can_lose


def losing_stops(network: CompiledNetwork) -> list[bool]:
    """Whether fewer may leave each stop than come to it."""
    lossy = _lossy_subnets(network)
    return [_loses(network, stop, lossy) for stop in network.stops]


def known_stops(network: CompiledNetwork) -> NDArray[np.bool_]:
    """Whether each stop's true rate is the one that `flow_rates` gives."""
    stops, subnets, lossy = network.stops, network.subnets, _lossy_subnets(network)
    unknown = [population.stop for population in network.populations]
    for subnet, can_lose in zip(subnets, lossy, strict=True):
        if subnet.cancel and (subnet.required is not None or subnet.quotas or can_lose):
            unknown += subnet.stops
    for index, stop in enumerate(stops if network.groups else ()):
        unknown += [fallback.target for fallback in stop.fallbacks]
        # An attempt that times out and carries on still makes all of its visits inside.
        if any(r.cancel or r.retries or r.buffer is not None for r in (box.rules for box in network.calls_at(stop))):
            unknown.append(index)
        for route in stop.routes:
            boxes = network.crossing(stop, route)
            if any(box.rules.fails for box in boxes.leaves[: boxes.ends]):
                unknown.append(route.target)
    turns = defaultdict(list)
    for stop in stops:
        if _loses(network, stop, lossy) or stop.routing in BY_STATE or stop.routing == "by_count":
            unknown += [route.target for route in stop.routes]
        elif stop.routing == "round_robin":
            turns[tuple(route.edge for route in stop.routes)].append(stop)
    # Stops that share a round-robin counter can fall into step, so that none of their flows is split evenly.
    unknown += [
        route.target for sharing in turns.values() if len(sharing) > 1 for stop in sharing for route in stop.routes
    ]
    known = np.ones(len(stops), dtype=bool)
    known[downstream(stops, subnets, unknown)] = False
    return known


def station_loads(stops: Sequence[Stop], queues: Mapping[str, Queue], boxes: Boxes, rates: Array) -> dict[str, float]:
    """The share of each station's capacity that the rates use. Services are not yet slowed by the load."""
    loads: dict[str, float] = defaultdict(float)
    for stop, rate in zip(stops, rates.tolist(), strict=True):
        if stop.service is not None:
            queue = queues[stop.node]
            if queue.servers or queue.load_dependent:
                servers = (queue.servers or 1) * (boxes[stop.node][-1].total if stop.node in boxes else 1)
                loads[stop.node] += rate * queue.capacity_used(stop.service.mean) / servers if rate else 0.0
    return dict(loads)


def check_overload(network: CompiledNetwork, offered: Mapping[str, float], report: Report) -> None:
    """`offered` holds the `station_loads` of all flows."""
    stops, queues, flows = network.stops, network.queues, network.flows
    certain = station_loads(stops, queues, network.boxes, flows.rates * flows.known)
    uncertain = {stop.node for stop, known in zip(stops, flows.known, strict=True) if not known}
    # A load-dependent sojourn time is defined by the offered flow, even if some of that is lost on the way.
    binding = {
        node: flows.loads[node] if queues[node].load_dependent else load
        for node, load in certain.items()
        if not _sheds_load(queues[node])
    }
    transient = bool(network.transient)
    for node, load in flows.loads.items():
        queue = queues[node]
        if transient and not queue.load_dependent:
            # Only a timeline takes such a network, and that allows overload.
            continue
        if load <= OVER_FULL and node not in uncertain and network.is_deterministic:
            # Work arrives periodically and no faster than it is done, so the backlog is bounded.
            continue
        if queue.shifts and FULL <= binding.get(node, 0) < max(queue.shifts.values) / queue.shifts.typical:
            report.warning(
                f"Station '{node}' may be overloaded: its load is {load:.4g} over its shifts, so it keeps up only if "
                "its servers finish much of their work after their shift has ended.",
                node,
            )
        elif binding.get(node, 0) >= FULL:
            report.error(" ".join(_overload(network, node, binding, offered[node])), node)
        elif load >= FULL and not _is_bounded(queue):
            report.warning(
                f"Station '{node}' may be overloaded: it is offered a load of {load:.4g}, and how much of that "
                "losses, cancellation or routing take away is not known beforehand.",
                node,
            )
        elif queue.load_dependent and node in uncertain:
            report.warning(
                f"Station '{node}' is load-dependent, and its load counts all that is offered to it, including "
                "what is lost, cancelled or routed elsewhere on the way.",
                node,
            )


def _sheds_load(queue: Queue) -> bool:
    """Whether a long queue turns some arrivals away. Past the end of a list of chances, everyone joins."""
    return _is_bounded(queue) or any(0 in chances for chances in queue.join_probability)


def _is_bounded(queue: Queue) -> bool:
    """Whether its queue stays finite under any load. One that blocks passes its queue on to those before it."""
    overflows = queue.buffer is not None and queue.when_full != "block"
    return overflows or queue.control is not None or queue.patience is not None


def _overload(network: CompiledNetwork, node: str, loads: Mapping[str, float], offered: float) -> Iterator[str]:
    load, total_rate = loads[node], sum(network.entries.values())
    no_rate = why_no_rate(node, network.queues[node], offered)
    if math.isinf(load):
        yield no_rate or f"Station '{node}' is overloaded at any arrival rate: its mean service time is infinite."
        return
    may_be_full = network.is_deterministic and network.arrival_rate(node) is not None
    limit = "at most" if may_be_full else "below"
    # A load just above 1 gets the digits that show it to be.
    digits = 4 if load <= OVER_FULL else max(4, 2 - int(math.log10(load - 1)))
    yield no_rate or f"Station '{node}' is overloaded: its load is {load:.{digits}g} and must be {limit} 1."
    if math.isfinite(heaviest := max(loads.values())):
        limit, digits = "up to" if may_be_full else "below", max(digits, 6)
        yield (
            f"The network can take an arrival rate {limit} {total_rate / heaviest:.{digits}g}; "
            f"it gets {total_rate:.{digits}g}."
        )
