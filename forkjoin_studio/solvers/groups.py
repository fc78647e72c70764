"""The metrics of groups without rules, from those of the stops that their calls visit."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.boxes import Box
from forkjoin_studio.compiler.graph import level, reachable
from forkjoin_studio.compiler.stops import Branch, Fallback
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import GroupMetrics
from forkjoin_studio.solvers.visits import Visits, mixed, summary


class Calls(NamedTuple):
    """The calls to a group. `starts` is the distribution of their first stop, and `stops` are all that they visit.

    A divider among the stops holds its call from split to merge, so its fragments' stops are not listed.
    """

    group: Box
    starts: Mapping[int, float]
    stops: Collection[int]


def _calls(network: CompiledNetwork, rates: Array) -> Iterator[Calls]:
    entries: dict[Box, dict[int, float]] = {group: defaultdict(float) for group in network.groups.values()}
    for stop, rate in zip(network.stops, rates.tolist(), strict=True):
        for move in network.moves(stop):
            for box in network.crossing(stop, move).enters:
                if box.is_group and not isinstance(move, Fallback):
                    factor = move.mean_count if isinstance(move, Branch) else move.probability
                    entries[box][move.target] += rate * factor
    for group, starts in entries.items():
        if total := sum(starts.values()):
            shares = {index: rate / total for index, rate in starts.items()}
            yield Calls(group, shares, _visited(network, group, starts))


def _visited(network: CompiledNetwork, group: Box, starts: Collection[int]) -> Collection[int]:
    def onward(index: int) -> Iterator[int]:
        targets = (route.target for route in network.stops[index].routes)
        return (target for target in targets if group in network.boxes.get(network.stops[target].node, ()))

    return dict.fromkeys(reachable(starts, onward))


def _residents(network: CompiledNetwork, group: Box) -> set[int]:
    """The stops of closed jobs that never leave the group, and so are in it without a call."""
    cycles = (level(network.stops, [population.stop]) for population in network.populations)
    inside = (cycle for cycle in cycles if all(group in network.calls_at(network.stops[index]) for index in cycle))
    return {index for cycle in inside for index in cycle}


def group_metrics(
    network: CompiledNetwork,
    rates: Array,
    visits: Mapping[int, Visits],
    passage_time: Callable[[Calls], Analytic | None] = lambda calls: None,
) -> dict[str, GroupMetrics]:
    """The metrics of one copy of each group that is called, and whose stops all have their `visits`.

    `rates` has the flow out of each stop that leads into a group. A call may be lost only at its first stop.
    `passage_time` gives the distribution of calls that can make several visits.
    """
    groups = {}
    for calls in _calls(network, rates) if network.groups else ():
        held = {*calls.stops, *_residents(network, calls.group)}
        if any(index not in visits for index in held):
            continue
        routes = [(visits[index], route) for index in calls.stops for route in network.stops[index].routes]
        exits = [(own.throughput * r.probability, own.time) for own, r in routes if r.target not in calls.stops]
        throughput = sum(rate for rate, _ in exits)
        count = sum(visits[index].present for index in sorted(held))
        lost = sum(visits[index].lost for index in calls.stops)
        found = {}
        if throughput:
            time = mixed([part for part in exits if part[0]]) if len(exits) == len(routes) else passage_time(calls)
            found["response_time"] = summary(sum(visits[i].present_to_complete for i in calls.stops) / throughput, time)
        groups[calls.group.id] = GroupMetrics(
            **found,
            throughput=throughput / calls.group.total,
            failure_probability=lost / (lost + throughput) if lost else 0.0,
            mean_attempts=1.0,
            timeout_probability=0.0,
            mean_count=count / calls.group.total,
        )
    return groups
