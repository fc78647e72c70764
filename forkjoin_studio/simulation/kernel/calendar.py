"""The pending events: a binary heap, ordered by time, then by kind, and within a kind by a number that breaks ties."""

from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.records import KIND_SHIFT, PLACES


@hot
def _earlier(time: float, order: int, other_time: float, other_order: int) -> bool:
    return (time < other_time) | ((time == other_time) & (order < other_order))


@hot
def _put(s: State, place: int, time: float, order: int, kind: int, subject: int) -> None:
    event = s.calendar[place]
    event.time, event.order, event.kind, event.subject = time, order, kind, subject
    s.places[subject * PLACES + kind] = place


@hot
def _move(s: State, place: int, to: int) -> None:
    event = s.calendar[place]
    _put(s, to, event.time, event.order, event.kind, event.subject)


@hot
def _rise(s: State, place: int, time: float, order: int, kind: int, subject: int) -> None:
    while place > 0:
        above = (place - 1) >> 1
        if not _earlier(time, order, s.calendar[above].time, s.calendar[above].order):
            break
        _move(s, above, place)
        place = above
    _put(s, place, time, order, kind, subject)


@hot
def _sink_hole(s: State, place: int, end: int) -> int:
    """Sink it to the bottom of the heap, without a branch to mispredict, and return its place there."""
    below = 2 * place + 1
    while below + 1 < end:
        first, second = s.calendar[below], s.calendar[below + 1]
        below += _earlier(second.time, second.order, first.time, first.order)
        _move(s, below, place)
        place, below = below, 2 * below + 1
    if below < end:
        _move(s, below, place)
        return below
    return place


@hot
def schedule_ranked(s: State, kind: int, subject: int, delay: float, rank: int) -> None:
    """Of the events of this kind at one instant, that with the smallest `rank` comes first."""
    s.clock.events += 1
    _rise(s, s.clock.events - 1, s.clock.now + delay, (kind << KIND_SHIFT) + rank, kind, subject)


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
    place = int(s.places[subject * PLACES + kind])
    left = s.calendar[place].time - s.clock.now
    s.clock.events -= 1
    end = s.clock.events
    if place < end:
        last = s.calendar[end]
        _rise(s, _sink_hole(s, place, end), last.time, last.order, last.kind, last.subject)
    return left


@hot
def replace(s: State, kind: int, old: int, new: int, delay: float, rank: int) -> None:
    """Unschedule the event of the subject `old`, and schedule one for `new`, in one pass through the heap."""
    place = _sink_hole(s, s.places[old * PLACES + kind], s.clock.events)
    _rise(s, place, s.clock.now + delay, (kind << KIND_SHIFT) + rank, kind, new)


@hot
def is_due(s: State) -> bool:
    """Whether an event is pending at this instant."""
    return s.clock.events > 0 and s.calendar[0].time == s.clock.now
