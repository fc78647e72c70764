"""The pending events, ordered by time, then by kind, and within a kind by a number that breaks ties.

They are the leaves of a tournament tree. Entry n of `calendar` is a copy of the earlier of entries 2n and 2n + 1, so
entry 1 is the next event. A change replays the matches from one leaf to the root. Unlike a heap's, that path is known
beforehand, so the processor has no branch to mispredict and no load to wait for.
"""

import math

import numpy as np

from forkjoin_studio.simulation.kernel.jit import hot, rare
from forkjoin_studio.simulation.kernel.native import Event, State, rarely, select
from forkjoin_studio.simulation.kernel.records import KIND_SHIFT, NONE, PLACES, VACANT


@hot
def next_event(s: State) -> Event:
    """Its kind is VACANT if nothing is left to happen."""
    return s.calendar[1]


@hot
def kind_of(event: Event) -> int:
    return event.order >> KIND_SHIFT


@hot
def is_due(s: State) -> bool:
    """Whether an event is pending at this instant."""
    return next_event(s).time == s.clock.now


@hot
def _write(event: Event, time: float, order: int, subject: int) -> None:
    event.time, event.order, event.subject = time, order, subject


@hot
def _bits_of(time: float) -> int:
    """They rise with the time, and are compared faster."""
    return int(np.float64(time).view(np.int64))


@hot
def _put(s: State, leaf: int, time: float, order: int, subject: int) -> None:
    place, bits = s.clock.leaves + leaf, _bits_of(time)
    _write(s.calendar[place], time, order, subject)
    while place > 1:
        rival = s.calendar[place ^ 1]
        loses = _bits_of(rival.time) < bits + (rival.order < order)
        bits = select(loses, _bits_of(rival.time), bits)
        order, subject = select(loses, rival.order, order), select(loses, rival.subject, subject)
        place >>= 1
        _write(s.calendar[place], np.int64(bits).view(np.float64), order, subject)


@rare
def _widen(s: State) -> None:
    """Double the leaves. Each level becomes the left half of the next, and the right half is vacant."""
    leaves = level = s.clock.leaves
    while level:
        for offset in range(level):
            event = s.calendar[level + offset]
            _write(s.calendar[2 * level + offset], event.time, event.order, event.subject)
            _write(s.calendar[3 * level + offset], math.inf, VACANT << KIND_SHIFT, leaves + offset + 1)
        level >>= 1
    s.calendar[4 * leaves - 1].subject = NONE
    s.clock.leaves, s.clock.vacant = 2 * leaves, leaves


@hot
def _occupy(s: State, leaf: int, kind: int, subject: int, delay: float, rank: int) -> None:
    s.places[subject * PLACES + kind] = leaf
    _put(s, leaf, s.clock.now + delay, (kind << KIND_SHIFT) + rank, subject)


@hot
def schedule_ranked(s: State, kind: int, subject: int, delay: float, rank: int) -> None:
    """Of the events of this kind at one instant, that with the smallest `rank` comes first."""
    if rarely(s.clock.vacant == NONE):
        _widen(s)
    leaf = s.clock.vacant
    s.clock.vacant = s.calendar[s.clock.leaves + leaf].subject
    _occupy(s, leaf, kind, subject, delay, rank)


@hot
def next_ticket(s: State) -> int:
    """A rank after all that were given before."""
    s.clock.tickets += 1
    return s.clock.tickets


@hot
def schedule(s: State, kind: int, subject: int, delay: float) -> None:
    """Of the events of this kind at one instant, that which was scheduled first comes first."""
    schedule_ranked(s, kind, subject, delay, next_ticket(s))


@hot
def unschedule(s: State, kind: int, subject: int) -> float:
    """Remove the event, and return the time that it had left."""
    leaf = s.places[subject * PLACES + kind]
    left = s.calendar[s.clock.leaves + leaf].time - s.clock.now
    _put(s, leaf, math.inf, VACANT << KIND_SHIFT, s.clock.vacant)
    s.clock.vacant = leaf
    return left


@hot
def replace(s: State, kind: int, old: int, new: int, delay: float, rank: int) -> None:
    """Unschedule the event of the subject `old`, and schedule one for `new`, in one pass through the tree."""
    _occupy(s, s.places[old * PLACES + kind], kind, new, delay, rank)
