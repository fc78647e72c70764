"""Where an item goes next."""

import math

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.generator import uniform
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.lines import append
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Node, State, Stop, rarely, select


@hot
def send(s: State, item: int, stop: int) -> None:
    """Put the item in the line of those that enter a stop at this instant."""
    s.items[item].state, s.items[item].stop = r.MOVING, stop
    append(s, s.clock.moving, item)


@hot
def take_turn(s: State, counter: int, choices: int) -> int:
    turn = s.counters[counter]
    s.counters[counter] = (turn + 1) % choices
    return turn


@hot
def load_of(node: Node) -> float:
    """The number present for each server; infinite if there is no room, or no server."""
    present = node.count + node.outside
    return present / node.servers if present < node.room and node.servers else math.inf


@entry_point(Mechanism.ROUTING_BY_STATE)
def _by_count(s: State, stop: Stop, copy: int) -> int:
    """The end of a route in the last band that the count reaches. The item that leaves is still among those present."""
    present = s.by_class[stop.by_class].count if len(s.by_class) else s.nodes[stop.node + copy].count
    last = stop.route + stop.routes - 1
    while last > stop.route and s.routes[last].from_count > present:
        last -= 1
    route, level, band = last, uniform(stop.stream), s.routes[last].from_count
    while route > stop.route and s.routes[route - 1].from_count == band and s.routes[route - 1].chance >= level:
        route -= 1
    return s.routes[route].target


@hot
def next_stop(s: State, stop: Stop, copy: int) -> int:
    """The end of one of the routes out of that copy of the stop."""
    route = stop.route
    if stop.routing == r.BY_CHANCE:
        level, size = uniform(stop.stream), stop.routes
        while size > 1:
            half = size >> 1
            route += select(s.routes[route + half - 1].chance < level, half, 0)
            size -= half
    elif rarely(stop.routing == r.IN_TURN):
        route += take_turn(s, stop.turn + copy, stop.routes)
    elif rarely(stop.routing >= r.SHORTEST):
        if stop.routing == r.BY_COUNT:
            return _by_count(s, stop, copy)
        # The choice waits for the item's turn to move, so that it sees those that moved before it.
        return stop.chooser
    return s.routes[route].target
