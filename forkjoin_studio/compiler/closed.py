"""Checks of the cycles of closed classes."""

from collections.abc import Iterator, Sequence

from forkjoin_studio.compiler.graph import downstream, level
from forkjoin_studio.compiler.network import CompiledNetwork
from forkjoin_studio.compiler.report import Report


def check_closed_classes(network: CompiledNetwork, report: Report) -> None:
    for population in network.populations:
        visited = [network.stops[index] for index in downstream(network.stops, network.subnets, [population.stop])]
        stations = dict.fromkeys(stop.node for stop in visited if stop.role == "station")
        for node in stations:
            if network.queues[node].load_dependent:
                report.error(f"Station '{node}' is load_dependent, so a closed class cannot visit it.", node)
        can_lose = any(network.queues[node].can_lose for node in stations)
        can_lose |= any(box.rules.fails for stop in visited for box in network.calls_at(stop))
        for fault in _faults(network, population.stop, can_lose=can_lose):
            report.error(fault, network.stops[population.stop].node)


def _faults(network: CompiledNetwork, start: int, *, can_lose: bool) -> Iterator[str]:
    reference = network.stops[start]
    name, cycle = reference.node, [network.stops[index] for index in level(network.stops, [start])]
    for box in network.calls_at(reference):
        if box.copies > 1 and all(box in network.calls_at(stop) for stop in cycle):
            yield (
                f"The jobs that start at '{name}' never leave the group '{box.id}', so nothing says how they are "
                "shared among its copies. Leave the reference station out of the group."
            )
        if box.rules.fails or box.rules.retries or box.rules.fallback:
            yield f"Calls to the group '{box.id}' can fail, so the reference station '{name}' must be outside it."
    if network.omits_think_time and network.queues[name].servers is not None:
        yield (
            f"Think time is left out, but the reference station '{name}' is a queue. Give it infinite servers, or "
            "count think time as response time."
        )
    if not _takes_time(network, start):
        yield f"A cycle from the reference station '{name}' can go on without taking any time."
    elif can_lose and (network.queues[name].can_lose or not (reference.service and reference.service.mean)):
        yield (
            f"A lost job starts again at the reference station '{name}', which must therefore take some time and "
            "lose no job itself."
        )


def _takes_time(network: CompiledNetwork, start: int) -> bool:
    """Whether a cycle from `start` takes a positive time with positive probability."""
    slow: list[bool] = []

    def holds(stops: Sequence[int]) -> bool:
        found = (network.stops[index] for index in stops)
        return any(slow[s.subnet] if s.subnet is not None else bool(s.service and s.service.mean) for s in found)

    for subnet in network.subnets:
        instant = {n for n, branch in enumerate(subnet.branches) if not holds(level(network.stops, [branch.target]))}
        instant_quorum = subnet.required is not None and subnet.fewest(instant) >= subnet.required
        instant_quorum |= bool(subnet.quotas) and all(
            instant.issuperset(quota.branches) or subnet.fewest(instant.intersection(quota.branches)) >= quota.required
            for quota in subnet.quotas
        )
        slow.append(len(instant) < len(subnet.branches) and not instant_quorum)
    return holds(level(network.stops, [start]))
