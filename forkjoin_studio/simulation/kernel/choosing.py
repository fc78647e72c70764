"""Routing that compares the stations at the ends of a stop's routes."""

import math

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.generator import uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, Stop, rarely
from forkjoin_studio.simulation.kernel.routing import load_of


@hot
def _present(s: State, route: int, copy: int) -> int:
    node = s.nodes[s.routes[route].station + copy // s.routes[route].divisor]
    return node.count + node.outside


@hot
def _remembered(chooser: Stop, route: int, copy: int) -> int:
    """The counter that holds what this copy of the chooser takes the route's queue to be."""
    return chooser.turn + copy * chooser.routes + route - chooser.route


@hot
def _score(s: State, chooser: Stop, route: int, copy: int) -> float:
    """The route with the smallest is taken."""
    present, own = float(_present(s, route, copy)), copy // s.routes[route].divisor
    node = s.nodes[s.routes[route].station + own]
    if chooser.routing == r.LEAST_LOADED:
        return load_of(node)
    if chooser.routing == r.SHORTEST or chooser.routing == r.POWER_OF_K:
        return present
    if chooser.routing == r.REMEMBERING:
        return float(s.counters[_remembered(chooser, route, copy)])
    if chooser.routing == r.FREE_SERVER or chooser.routing == r.LEAST_UTILIZED:
        if present >= node.servers:
            return 1.0
        return 0.0 if chooser.routing == r.FREE_SERVER or node.servers == r.UNLIMITED else present / node.servers
    latest = s.latest[s.routes[route].latest + own]
    return float(latest.service if chooser.routing == r.FASTEST_SERVICE else latest.response)


@cold
def _any_empty(s: State, chooser: Stop, copy: int) -> bool:
    empty = False
    for route in range(chooser.route, chooser.route + chooser.routes):
        empty |= not _present(s, route, copy)
    return empty


@hot
def _is_drawn(chooser: Stop, route: int, wanted: int) -> bool:
    """Selection sampling: `wanted` more are to be drawn from this route and those after it."""
    return uniform(chooser.stream) * (chooser.route + chooser.routes - route) < wanted


@cold
def _refresh_memory(s: State, chooser: Stop, copy: int) -> None:
    wanted = chooser.choices
    for route in range(chooser.route, chooser.route + chooser.routes):
        if _is_drawn(chooser, route, wanted):
            wanted -= 1
            s.counters[_remembered(chooser, route, copy)] = _present(s, route, copy)


@entry_point(Mechanism.ROUTING_BY_STATE)
def choose(s: State, chooser: Stop, copy: int) -> int:
    """The end of the best route. Ties are broken at random."""
    best, least, ties, wanted = 0, math.inf, 0, chooser.choices
    only_empty = rarely(chooser.routing >= r.FASTEST_SERVICE) and _any_empty(s, chooser, copy)
    if rarely(chooser.routing == r.REMEMBERING):
        _refresh_memory(s, chooser, copy)
    for route in range(chooser.route, chooser.route + chooser.routes):
        if chooser.routing == r.POWER_OF_K:
            if not _is_drawn(chooser, route, wanted):
                continue
            wanted -= 1
        elif only_empty and _present(s, route, copy):
            continue
        score = _score(s, chooser, route, copy)
        if score <= least:
            ties = ties + 1 if score == least else 1
            least = score
            if ties == 1 or uniform(chooser.stream) * ties < 1:
                best = route
    if rarely(chooser.routing == r.REMEMBERING):
        s.counters[_remembered(chooser, best, copy)] += 1
    return s.routes[best].target
