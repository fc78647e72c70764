"""Where an item goes next."""

from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.kernel.draws import uniform
from forkjoin_studio.simulation.kernel.jit import cold, hot, wide
from forkjoin_studio.simulation.kernel.lines import append, at
from forkjoin_studio.simulation.records import Record, State


@hot
def send(s: State, item: int, stop: int) -> None:
    """Put the item in the line of those that enter a stop at this instant."""
    record = at(s.items, item)
    record.state, record.stop = r.MOVING, stop
    append(s.items, s.clock[0], item)


@hot
def send_on(s: State, item: int, stop: Record) -> None:
    """Send the item along one of the stop's routes."""
    way = wide(stop.route)
    if stop.routing == r.BY_CHANCE:
        level, size = uniform(stop), wide(stop.routes)
        while size > 1:
            half = size >> 1
            way += half * (at(s.ways, way + half - 1).chance < level)
            size -= half
    elif stop.routing == r.IN_TURN:
        shared = at(s.ways, stop.turn)
        way += shared.turn
        shared.turn = (shared.turn + 1) % stop.routes
    elif stop.routing == r.SHORTEST:
        # The choice waits for the item's turn to move, so that it sees those that moved before it.
        send(s, item, wide(stop.chooser))
        return
    send(s, item, wide(at(s.ways, way).target))


@cold
def shortest_queue(s: State, chooser: Record) -> int:
    """The stop at the station with the fewest present, with ties broken at random."""
    best, fewest, ties = 0, r.UNLIMITED, 0
    for way in range(chooser.route, chooser.route + chooser.routes):
        target = s.ways[way].target
        node = at(s.nodes, at(s.stops, target).node)
        count = node.count + node.at_door
        if count <= fewest:
            ties = ties + 1 if count == fewest else 1
            fewest = count
            if ties == 1 or uniform(chooser) * ties < 1:
                best = target
    return best
