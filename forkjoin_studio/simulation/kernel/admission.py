"""An item asks a station for a place, and is let in, blocked or lost."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.blocking import is_holding, let_go
from forkjoin_studio.simulation.kernel.calendar import is_due, schedule, unschedule
from forkjoin_studio.simulation.kernel.disciplines import lowest_below, picks
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.journal import note
from forkjoin_studio.simulation.kernel.lines import append, take_first
from forkjoin_studio.simulation.kernel.losses import lose
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.servers import NOT_DRAWN, carry_on, catch_up, is_full
from forkjoin_studio.simulation.kernel.stations import release, take
from forkjoin_studio.simulation.kernel.tallies import is_simple


@hot
def admit(s: State, station: int, item: int) -> None:
    if is_holding(s, item) and s.items[item].state != r.ENTERING:
        _come_holding(s, station, item)
    outcome = take(s, s.nodes[station], item)
    if outcome == r.ADMITTED:
        let_go(s, item)
    elif outcome == r.FULL and not is_simple(s, s.nodes[station]) and s.rules[station].when_full == r.BLOCK_NEWCOMER:
        s.items[item].state = r.BLOCKED
        note(s, item, r.BLOCKED)
        append(s, s.rules[station].blocked, item)
    elif outcome != r.DEFERRED:
        _turn_away(s, station, item, outcome)


@entry_point(Mechanism.BLOCKING)
def _come_holding(s: State, station: int, item: int) -> None:
    """An item that still holds a server does not wait at the door, since others may need that server at this instant.

    The station instead begins no service until all have come.
    """
    rules = s.rules[station]
    if rules.when_full != r.BLOCK_NEWCOMER:
        let_go(s, item)
        return
    if s.stops[s.holds[item].stop].node + s.holds[item].copy == station:
        # On a loop to its own station, it takes the place that it gives up.
        let_go(s, item)
        s.items[item].state, s.visits[item].size = r.ENTERING, NOT_DRAWN
    if picks(rules) and not rules.batch_size and not rules.picking and (s.clock.moving.head != NONE or is_due(s)):
        if not s.nodes[station].outside:
            schedule(s, r.ADMISSION, station, 0.0)
        rules.picking = True


@entry_point(Mechanism.LOSSES)
def _turn_away(s: State, station: int, item: int, cause: int) -> None:
    node = s.nodes[station]
    pushes = cause == r.FULL and not node.simple and s.rules[station].when_full == r.PUSH_OUT
    lowest = lowest_below(s, s.rules[station], item) if pushes else NONE
    let_go(s, item)
    if lowest == NONE:
        _lose_at(s, station, item, cause)
        return
    # The newcomer takes the place before the loss has any consequence, which could be to cancel it.
    release(s, node, lowest)
    s.items[item].state = r.ENTERING
    take(s, node, item)
    _lose_at(s, station, lowest, r.PUSHED_OUT)


@entry_point(Mechanism.DISCIPLINES)
def admit_again(s: State, station: int, item: int) -> None:
    """For an item that has had to wait for its turn, at the door or otherwise."""
    admit(s, station, item)


@entry_point(Mechanism.DISCIPLINES)
def admit_from_door(s: State, station: int) -> None:
    """Let in the first at the door or, once none is left, end the picking."""
    rules = s.rules[station]
    if rules.door != NONE:
        admit_again(s, station, rules.door)
        return
    unschedule(s, r.ADMISSION, station)
    rules.picking = False
    catch_up(s, s.nodes[station], rules)
    carry_on(s, station)


@hot
def _lose_at(s: State, station: int, item: int, cause: int) -> None:
    s.nodes[station].losses += 1
    if len(s.by_class):
        s.by_class[s.stops[s.items[item].stop].by_class].losses += 1
    lose(s, item, station, cause)


@entry_point(Mechanism.LOSSES)
def renege(s: State, item: int) -> None:
    station = s.stops[s.items[item].stop].node + s.items[item].copy
    release(s, s.nodes[station], item)
    _lose_at(s, station, item, r.IMPATIENCE)


@entry_point(Mechanism.BLOCKING)
def unblock(s: State, station: int) -> None:
    """Let in the first that the station has blocked, if it is still there and there is still room."""
    node, rules = s.nodes[station], s.rules[station]
    unschedule(s, r.UNBLOCK, station)
    if rules.blocked.head != NONE and not is_full(node, rules):
        item = take_first(s, rules.blocked)
        s.items[item].state = r.ENTERING
        admit_again(s, station, item)
    rules.unblocking = False
    catch_up(s, node, rules)
    carry_on(s, station)
