"""The graph of stops, found by following jobs and their fragments from where they start."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import cast

from forkjoin_studio import model
from forkjoin_studio.compiler.boxes import crossing
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.compiler.routing import RouteFinder, StopKey
from forkjoin_studio.compiler.splits import with_quotas, with_subset
from forkjoin_studio.compiler.stops import Branch, Fallback, Role, Route, Stop, Subnet
from forkjoin_studio.model.routing import SAMPLING

MOST_STOPS = 300_000


@dataclass(frozen=True)
class Graph:
    """Stops, still without their service, and subnets, in the order found. The starts come first."""

    stops: list[Stop]
    subnets: list[Subnet]


def reachable(starts: Iterable[int], successors: Callable[[int], Iterable[int]]) -> list[int]:
    """The starts and all that follows from them, nearest first."""
    order = list(dict.fromkeys(starts))
    seen = set(order)
    for current in order:
        for following in successors(current):
            if following not in seen:
                seen.add(following)
                order.append(following)
    return order


def level(stops: Sequence[Stop], starts: Iterable[int]) -> list[int]:
    """The stops that routes and fallbacks lead to from the starts, without entering subnets."""
    return reachable(starts, lambda index: _onward(stops[index]))


def _onward(stop: Stop) -> list[int]:
    return [route.target for route in stop.routes] + [fallback.target for fallback in stop.fallbacks]


def downstream(stops: Sequence[Stop], subnets: Sequence[Subnet], starts: Iterable[int]) -> list[int]:
    """The stops that routes and branches lead to from the starts, at any depth."""

    def successors(index: int) -> list[int]:
        stop = stops[index]
        inner = () if stop.subnet is None else subnets[stop.subnet].branches
        return _onward(stop) + [branch.target for branch in inner]

    return reachable(starts, successors)


def explore(finder: RouteFinder, starts: Sequence[StopKey], report: Report, *, sized: bool) -> Graph:
    """Find every stop. Sizes stay 1 unless `sized`, because a divider nested in itself would make endless new ones."""
    nodes, drawn = finder.network.by_id, report.origins.edge
    keys = list(starts)
    numbers = {key: number for number, key in enumerate(keys)}
    splits: dict[tuple[str, int, float], int] = {}
    branches: list[tuple[StopKey, model.Integrator, tuple[Branch, ...]]] = []

    falls_back = any(group.fallback for group in finder.network.groups)
    fallbacks: dict[int, dict[str, int]] = defaultdict(dict)
    unexplored: list[tuple[str, StopKey, str]] = []

    def number(key: StopKey) -> int:
        if key not in numbers:
            if len(keys) >= MOST_STOPS:
                message = f"The network has over {MOST_STOPS:,} pairs of a node and a kind of fragment, the limit."
                report.error(message, key.node)
                report.raise_if_failed()
            numbers[key] = len(keys)
            keys.append(key)
        return numbers[key]

    def arrive(start: str, key: StopKey, outside: str | None = None) -> int:
        """The number of a move's end. The fallbacks of the groups that it enters are found with it."""
        stop = number(key)
        for box in crossing(finder.boxes, start, key.node, key.divider, outside=outside).enters if falls_back else ():
            if box.rules.fallback and box.id not in fallbacks[stop]:
                fallbacks[stop][box.id] = number(key._replace(node=box.rules.fallback))
                unexplored.append((key.node, key._replace(node=box.rules.fallback), box.id))
        return stop

    def split(key: StopKey, integrator: model.Integrator) -> int:
        parents = (key.node, key.job_class, key.size)
        if parents not in splits:
            splits[parents] = len(branches)
            found = []
            for move in finder.branches(key.node, key.job_class):
                # Rounding lets products that differ only in their order share a stop.
                size = float(f"{key.size * move.weight:.14g}") if sized else 1.0
                target = arrive(key.node, StopKey(move.to, move.job_class, key.node, size))
                found.append(Branch(target, move.counts, move.edge, drawn(move.edge)))
            branches.append((key, integrator, tuple(found)))
        return splits[parents]

    stops = []
    for key in keys:
        node = nodes[key.node]
        outlet: model.Source | model.Station | model.Integrator | None = None
        subnet = None
        if isinstance(node, model.Source | model.Station):
            outlet = node
        elif isinstance(node, model.Divider):
            integrator = nodes.get(node.integrator or "")
            if isinstance(integrator, model.Integrator):
                outlet, subnet = integrator, split(key, integrator)
        routes = tuple(
            Route(
                arrive(key.node, StopKey(move.to, move.job_class, key.divider, key.size)),
                move.probability,
                move.edge,
                drawn(move.edge),
                move.from_count,
            )
            for move in (finder.routes(outlet, key) if outlet else ())
        )
        routing, choices = _routing(outlet, routes)
        stops.append(Stop(key.node, cast(Role, node.kind), *key[1:], routing, routes, None, subnet, (), choices))
        while unexplored:
            arrive(*unexplored.pop())
    for index, targets in fallbacks.items():
        stops[index] = replace(stops[index], fallbacks=tuple(Fallback(*pair) for pair in targets.items()))
    return Graph(stops, [_subnet(stops, *found, finder, report) for found in branches])


def _routing(
    outlet: model.Source | model.Station | model.Integrator | None, routes: Sequence[Route]
) -> tuple[model.Routing, int]:
    """A stop's routing and its `choices`. A rule that has nothing to decide is routing by probability."""
    if not outlet or len(routes) < 2 or (outlet.routing == "by_count" and routes[-1].from_count == 1):
        return "probability", 0
    return outlet.routing, min(outlet.choices, len(routes)) if outlet.routing in SAMPLING else 0


def _subnet(
    stops: list[Stop],
    parents: StopKey,
    integrator: model.Integrator,
    branches: tuple[Branch, ...],
    finder: RouteFinder,
    report: Report,
) -> Subnet:
    inside = tuple(level(stops, (branch.target for branch in branches)))
    subnet = Subnet(parents.node, integrator.id, branches, integrator.required, integrator.cancel, inside)
    subnet = with_subset(subnet, parents.job_class, finder, report)
    if integrator.required_by_class:
        reached = ((stops[index] for index in level(stops, [branch.target])) for branch in branches)
        subnet = with_quotas(subnet, [[s for s in own if s.role == "integrator"] for own in reached], finder, report)
    return replace(subnet, required=None) if subnet.required == subnet.most else subnet
