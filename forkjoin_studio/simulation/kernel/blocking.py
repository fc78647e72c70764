"""Blocking after service: an item keeps its server until the next station has let it in."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import next_ticket, schedule_ranked
from forkjoin_studio.simulation.kernel.generator import uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Item, State, rarely
from forkjoin_studio.simulation.kernel.servers import carry_on, catch_up, stop_service
from forkjoin_studio.simulation.kernel.tallies import (
    change_presence,
    record_visit,
)

_LAST_TURN = (1 << r.KIND_SHIFT) - 1


@entry_point(Mechanism.BLOCKING)
def leave_holding(s: State, item: int, target: int) -> None:
    """Its service has ended. It sets off for the stop `target` once all other services at this instant have, too."""
    record = s.items[item]
    station = s.stops[record.stop].node + record.copy
    rules = s.rules[station]
    catch_up(s, s.nodes[station], rules)
    stop_service(s, rules, item)
    rules.busy += 1
    rules.held += 1
    _copy_visit(record, s.holds[item])
    record.state, record.stop = r.LEAVING, target
    schedule_ranked(s, r.DEPARTURE, item, 0.0, _turn_to_leave(s, target))
    carry_on(s, station)


@cold
def _turn_to_leave(s: State, target: int) -> int:
    """Of those that set off together, the next station's discipline picks who gets a place."""
    while s.stops[target].role == r.GATE_STOP:
        target = s.stops[target].target
    stop, ticket = s.stops[target], next_ticket(s)
    discipline = s.rules[stop.node].discipline if stop.role == r.STATION else r.FCFS
    if discipline == r.PRIORITY or discipline == r.PREEMPTIVE:
        return int(s.ranks[stop.job_class]) + ticket
    if discipline == r.BY_MEAN:
        return int(min(stop.rank << 43, _LAST_TURN >> 1)) + ticket
    if discipline == r.RANDOM:
        return int(uniform(s.nodes[stop.node].stream) * _LAST_TURN)
    return _LAST_TURN - ticket if discipline == r.LCFS or discipline == r.LCFS_PR else ticket


@hot
def _copy_visit(visit: Item, to: Item) -> None:
    to.state, to.stop, to.copy, to.volume = visit.state, visit.stop, visit.copy, visit.volume
    to.arrived, to.started = visit.arrived, visit.started


@hot
def is_holding(s: State, item: int) -> bool:
    return rarely(len(s.holds)) and s.holds[item].state != r.FREE


@hot
def hand_over(s: State, item: int, to: int) -> None:
    """The server that the item holds, if any, passes between a caller and its attempt."""
    if is_holding(s, item):
        _copy_visit(s.holds[item], s.holds[to])
        s.holds[item].state = r.FREE


@hot
def let_go(s: State, item: int) -> None:
    """Give back the server that the item holds, if any. That ends its visit there."""
    if is_holding(s, item):
        _end_hold(s, s.holds[item])


@entry_point(Mechanism.BLOCKING)
def _end_hold(s: State, hold: Item) -> None:
    station = s.stops[hold.stop].node + hold.copy
    node, rules = s.nodes[station], s.rules[station]
    catch_up(s, node, rules)
    record_visit(s, node, hold)
    change_presence(s, node, hold, -1)
    hold.state = r.FREE
    rules.busy -= 1
    rules.held -= 1
    carry_on(s, station)
