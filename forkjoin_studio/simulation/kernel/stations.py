"""The one pair of functions by which an item takes a place or a server at a station, and gives it back."""

from forkjoin_studio.simulation.kernel import disciplines
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import next_ticket, replace, schedule, unschedule
from forkjoin_studio.simulation.kernel.influences import draw_service
from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.journal import note
from forkjoin_studio.simulation.kernel.ledgers import account_for
from forkjoin_studio.simulation.kernel.lines import append, take_first, take_out
from forkjoin_studio.simulation.kernel.native import Node, State, rarely
from forkjoin_studio.simulation.kernel.occupancy import change_occupancy
from forkjoin_studio.simulation.kernel.tallies import change_presence, is_simple, tally_station


@hot
def take(s: State, node: Node, item: int) -> int:
    """Give the item a place, and a server if one is free. Returns ADMITTED, DEFERRED, FULL or REJECTED."""
    if not is_simple(s, node):
        return disciplines.take(s, item)
    if rarely(node.count >= node.room):
        return r.FULL
    record = s.items[item]
    record.arrived = s.clock.now
    tally_station(s, node)
    change_presence(s, node, record, 1)
    if node.count <= node.servers:
        schedule(s, r.SERVICE_END, item, _begin_service(s, item))
    else:
        record.state = r.WAITING
        note(s, item, r.WAITING)
        append(s, node.line, item)
        change_occupancy(s, record, -1, 1)
    return r.ADMITTED


@hot
def release(s: State, node: Node, item: int) -> None:
    """Give back whatever the item holds, whether its service has ended or not. Its server goes to the next."""
    if not is_simple(s, node):
        disciplines.release(s, item)
        return
    tally_station(s, node)
    change_presence(s, node, s.items[item], -1)
    if rarely(s.items[item].state == r.WAITING):
        take_out(s, node.line, item)
        change_occupancy(s, s.items[item], 1, -1)
        return
    account_for(s, item, s.clock.now - s.items[item].started)
    if node.line.head == r.NONE:
        unschedule(s, r.SERVICE_END, item)
    else:
        following = take_first(s, node.line)
        change_occupancy(s, s.items[following], 1, -1)
        replace(s, r.SERVICE_END, item, following, _begin_service(s, following), next_ticket(s))


@hot
def _begin_service(s: State, item: int) -> float:
    """Returns how long it takes."""
    s.items[item].state, s.items[item].started = r.SERVED, s.clock.now
    note(s, item, r.SERVED)
    return draw_service(s, item)
