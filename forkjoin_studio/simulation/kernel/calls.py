"""Calls to groups. The caller waits at the gate, while an item of its own makes each attempt."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.blocking import hand_over, let_go
from forkjoin_studio.simulation.kernel.calendar import next_ticket, schedule, schedule_ranked, unschedule
from forkjoin_studio.simulation.kernel.capacity import release_capacity, take_capacity
from forkjoin_studio.simulation.kernel.draws import draw
from forkjoin_studio.simulation.kernel.influences import pass_influences
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.journal import note
from forkjoin_studio.simulation.kernel.kinship import begin_item, end_item, of_item, parent_of
from forkjoin_studio.simulation.kernel.ledgers import write_off
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Item, State
from forkjoin_studio.simulation.kernel.pools import new_item
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import send
from forkjoin_studio.simulation.kernel.tallies import log_time

_DEEPEST = 255


@entry_point(Mechanism.CALLS)
def begin_attempt(s: State, caller: int, copy: int) -> int:
    """Make an attempt at that copy of the group whose gate the caller is at, and ask for its capacity.

    Returns the attempt. It is MOVING if it got in, QUEUED if it waits, and still ENTERING if there is no room.
    """
    own = s.items[caller]
    stop = s.stops[own.stop]
    number = s.gates[stop.gate].group
    group, item = s.groups[number], new_item(s)
    record, attempt = s.items[item], s.attempts[item]
    if not own.tries:
        own.arrived = s.clock.now
    own.state = r.APART
    note(s, caller, r.APART)
    own.tries += 1
    _copy_cycle(own, record)
    record.state, record.stop, record.copy, record.volume = r.ENTERING, stop.target, copy, own.volume
    record.caller, record.tries, record.split, record.assigned = caller, 0, NONE, own.assigned
    attempt.began, attempt.group, attempt.node, attempt.job_class = (
        s.clock.now,
        number,
        group.node + copy,
        stop.job_class,
    )
    attempt.inside, attempt.abandoned, attempt.timed = False, False, group.timeout > 0
    begin_item(s, item, of_item(caller), caller)
    if group.tracked:
        s.ledgers[item].fate = max(s.ledgers[item].fate, r.PENDING)
    if attempt.timed:
        # Inner timeouts come first, so that a fallback that leaves at that instant is in time for the outer ones.
        schedule_ranked(s, r.TIMEOUT, item, group.timeout, ((_DEEPEST - group.depth) << 50) + next_ticket(s))
    hand_over(s, caller, item)
    if take_capacity(s, item):
        record.state = r.MOVING
    else:
        # It keeps no server from before.
        let_go(s, item)
    return item


@hot
def _copy_cycle(item: Item, to: Item) -> None:
    """A closed job's cycle may end and begin inside a group."""
    to.born, to.origin, to.home, to.restart = item.born, item.origin, item.home, item.restart


@entry_point(Mechanism.CALLS)
def end_attempt(s: State, item: int) -> None:
    """It holds nothing at any station, and now gives back its capacity and its timer."""
    _end_attempt(s, item)


@hot
def _end_attempt(s: State, item: int) -> None:
    if s.attempts[item].timed:
        unschedule(s, r.TIMEOUT, item)
    release_capacity(s, item)
    end_item(s, item, parent_of(s, of_item(item)))


@entry_point(Mechanism.CALLS)
def succeed(s: State, item: int) -> int:
    """The attempt is at a gate out. Returns its caller, now past that gate, or NONE if that no longer waits."""
    record, attempt = s.items[item], s.attempts[item]
    if attempt.abandoned:
        let_go(s, item)
        end_attempt(s, item)
        return NONE
    note(s, item, r.SUCCESS)
    caller, node = record.caller, s.nodes[attempt.node]
    own = s.items[caller]
    node.decided += 1
    node.departures += 1
    node.attempts += own.tries
    log_time(s, node.series, s.clock.now - own.arrived)
    _copy_cycle(record, own)
    pass_influences(s, item, caller)
    own.state, own.stop, own.tries = r.MOVING, s.stops[record.stop].target, 0
    hand_over(s, item, caller)
    _end_attempt(s, item)
    return caller


@entry_point(Mechanism.CALLS)
def abandon(s: State, item: int) -> int:
    """The attempt has failed. Its caller retries or falls back, or else is lost and is returned."""
    attempt, caller = s.attempts[item], s.items[item].caller
    group, node, own = s.groups[attempt.group], s.nodes[attempt.node], s.items[caller]
    attempt.abandoned = True
    node.decided += 1
    _copy_cycle(s.items[item], own)
    pass_influences(s, item, caller)
    if group.tracked:
        write_off(s, item)
    if own.tries <= group.retries:
        pause = 0.0 if group.backoff == NONE else draw(s, s.laws[group.backoff])
        own.state = r.BACKING_OFF
        note(s, caller, r.BACKING_OFF)
        schedule(s, r.RETRY, caller, min(pause * group.backoff_factor ** (own.tries - 1.0), r.NEVER) if pause else 0.0)
        return NONE
    node.losses += 1
    node.attempts += own.tries
    own.tries, fallback = 0, s.gates[s.stops[own.stop].gate].fallback
    if fallback == NONE:
        return caller
    send(s, caller, fallback)
    return NONE
