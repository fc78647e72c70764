"""The graph of stops, found by following every kind from where it starts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import cast

from forkjoin_studio import model
from forkjoin_studio.compiler.network import Branch, Role, Route, Stop, Subnet
from forkjoin_studio.compiler.routing import Place, Router
from forkjoin_studio.errors import ModelError, Problem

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
    """The stops that routes lead to from the starts, without entering subnets."""
    return reachable(starts, lambda index: (route.target for route in stops[index].routes))


def downstream(stops: Sequence[Stop], subnets: Sequence[Subnet], starts: Iterable[int]) -> list[int]:
    """The stops that routes and branches lead to from the starts, at any depth."""

    def successors(index: int) -> list[int]:
        stop = stops[index]
        inner = () if stop.subnet is None else subnets[stop.subnet].branches
        return [route.target for route in stop.routes] + [branch.target for branch in inner]

    return reachable(starts, successors)


def explore(router: Router, starts: Sequence[Place], *, sized: bool) -> Graph:
    """Follow every kind. Sizes are left at 1 unless `sized`: in a divider that holds itself they have no end."""
    nodes = router.network.by_id
    places = list(starts)
    numbers = {place: number for number, place in enumerate(places)}
    splits: dict[tuple[str, int, float], int] = {}
    branches: list[tuple[str, model.Integrator, tuple[Branch, ...]]] = []

    def number(place: Place) -> int:
        if place not in numbers:
            if len(places) >= MOST_STOPS:
                message = f"The network has over {MOST_STOPS:,} pairs of a node and a kind of fragment, the limit."
                raise ModelError([Problem(message, place.node)])
            numbers[place] = len(places)
            places.append(place)
        return numbers[place]

    def split(place: Place, integrator: model.Integrator) -> int:
        key = (place.node, place.job_class, place.size)
        if key not in splits:
            splits[key] = len(branches)
            found = []
            for way in router.branches(place.node, place.job_class):
                # Rounding lets products that differ only in their order share a stop.
                size = float(f"{place.size * way.weight:.14g}") if sized else 1.0
                found.append(Branch(number(Place(way.to, way.job_class, place.node, size)), way.counts, way.edge))
            branches.append((place.node, integrator, tuple(found)))
        return splits[key]

    stops = []
    for place in places:
        node = nodes[place.node]
        outlet: model.Source | model.Station | model.Integrator | None = None
        subnet = None
        if isinstance(node, model.Source | model.Station):
            outlet = node
        elif isinstance(node, model.Divider):
            integrator = nodes.get(node.integrator or "")
            if isinstance(integrator, model.Integrator):
                outlet, subnet = integrator, split(place, integrator)
        routes = tuple(
            Route(number(Place(way.to, way.job_class, place.divider, place.size)), way.probability, way.edge)
            for way in (router.routes(outlet, place) if outlet else ())
        )
        routing = outlet.routing if outlet and len(routes) > 1 else "probability"
        stops.append(Stop(place.node, cast(Role, node.kind), *place[1:], routing, routes, None, subnet))
    return Graph(stops, [_subnet(stops, *found) for found in branches])


def _subnet(stops: list[Stop], divider: str, integrator: model.Integrator, branches: tuple[Branch, ...]) -> Subnet:
    most = sum(branch.most for branch in branches)
    required = None if integrator.required == most else integrator.required
    inside = tuple(level(stops, (branch.target for branch in branches)))
    return Subnet(divider, integrator.id, branches, required, integrator.cancel, inside)
