"""Where an item goes next."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.generator import uniform
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.lines import append
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, Stop


@hot
def send(s: State, item: int, stop: int) -> None:
    """Put the item in the line of those that enter a stop at this instant."""
    s.items[item].state, s.items[item].stop = r.MOVING, stop
    append(s, s.clock.moving, item)


@hot
def next_stop(s: State, stop: Stop) -> int:
    """The end of one of the stop's routes."""
    route = stop.route
    if stop.routing == r.BY_CHANCE:
        level, size = uniform(stop.stream), stop.routes
        while size > 1:
            half = size >> 1
            route += half * (s.routes[route + half - 1].chance < level)
            size -= half
    elif stop.routing == r.IN_TURN:
        shared = s.routes[stop.turn]
        route += shared.turn
        shared.turn = (shared.turn + 1) % stop.routes
    elif stop.routing == r.SHORTEST:
        # The choice waits for the item's turn to move, so that it sees those that moved before it.
        return stop.chooser
    return s.routes[route].target


@entry_point(Mechanism.ROUTING_BY_STATE)
def choose(s: State, chooser: Stop) -> int:
    """The stop at the station with the fewest present, with ties broken at random."""
    best, fewest, ties = 0, r.UNLIMITED, 0
    for route in range(chooser.route, chooser.route + chooser.routes):
        target = s.routes[route].target
        count = s.nodes[s.stops[target].node].count + s.rules[s.stops[target].node].at_door
        if count <= fewest:
            ties = ties + 1 if count == fewest else 1
            fewest = count
            if ties == 1 or uniform(chooser.stream) * ties < 1:
                best = target
    return best
