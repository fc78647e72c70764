"""Retries that could keep up an overload, once something has caused one.

Such a network has two stable regimes. A run that starts empty may stay in the good one for all its length.
"""

import math
from collections.abc import Iterator

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.boxes import Box
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.results import Metrics


def storm_warning(network: CompiledNetwork, values: Metrics) -> str | None:
    """For the place whose load would be highest if every attempt timed out."""
    load, place, group = max(_loads_in_a_storm(network, values), default=(0.0, "", ""))
    if load < 1:
        return None
    return (
        f"Retries could sustain an overload: if the attempts at '{group}' all timed out, they would bring '{place}' a "
        f"load of {load:.2g}. These figures may describe only the good one of two stable regimes. Add a spike of "
        "arrivals or an outage, and see with `timeline`, or in the Over time tab, whether the system recovers."
    )


def _loads_in_a_storm(network: CompiledNetwork, values: Metrics) -> Iterator[tuple[float, str, str]]:
    """Each with its station or pool, and the outermost group that retries."""
    for node, chain in network.boxes.items():
        groups = [box for box in chain if box.is_group and box.id in values.groups]
        if not any(box.rules.retries for box in groups) or node not in network.queues:
            continue
        if _can_outlast(network, node, groups) and (utilization := values.nodes[node].utilization):
            yield from _amplified(utilization, node, groups, values)
        for depth, pool in enumerate(groups, 1):
            if pool.rules.capacity and pool.rules.buffer is None and any(box.rules.timeout for box in groups[:depth]):
                in_use = (values.groups[pool.id].mean_count or 0.0) / pool.rules.capacity
                if not _loses_no_work(network, node, groups[:depth]):
                    yield from _amplified(in_use, pool.id, groups[:depth], values)


def _amplified(load: float, place: str, groups: list[Box], values: Metrics) -> Iterator[tuple[float, str, str]]:
    if retrying := [box for box in groups if box.rules.retries]:
        more = math.prod((box.rules.retries + 1) / (values.groups[box.id].mean_attempts or 1) for box in retrying)
        yield load * more, place, retrying[0].id


def _can_outlast(network: CompiledNetwork, node: str, groups: list[Box]) -> bool:
    """Whether a long queue at the station would have it work for attempts that then time out."""
    queue = network.queues[node]
    timeout = min((box.rules.timeout for box in groups if box.rules.timeout), default=math.inf)
    if not queue.servers or queue.discipline in ("lcfs", "lcfs_pr") or _loses_no_work(network, node, groups):
        return False
    service = max(law.mean for index in network.stops_at[node] if (law := network.stops[index].service))
    places = queue.buffer if queue.buffer is not None and queue.when_full != "block" else math.inf
    places = min([places, *(box.rules.capacity for box in groups if box.rules.capacity)])
    longest = (places / queue.servers + 1) * service
    return min(longest, queue.patience.mean + service if queue.patience else math.inf) > timeout / 2


def _loses_no_work(network: CompiledNetwork, node: str, groups: list[Box]) -> bool:
    """Cancelling an exponential service costs nothing, if the attempt has no other station to visit."""
    timed = [box for box in groups if box.rules.timeout]
    alone = all(other == node or not set(timed) & set(network.boxes.get(other, ())) for other in network.queues)
    memoryless = all(isinstance(network.stops[index].service, Exponential) for index in network.stops_at[node])
    return all(box.rules.cancel for box in timed) and alone and memoryless and network.copies(node) == 1
