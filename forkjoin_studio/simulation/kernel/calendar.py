"""The pending events: a binary heap, ordered by time, then completions before arrivals, then first set first."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.records import NONE, State

_ONE = np.uint64(1)


@hot
def _earlier(time: float, order: int, other_time: float, other_order: int) -> bool:
    return (time < other_time) | ((time == other_time) & (order < other_order))


@hot
def _put(s: State, place: np.uint64, time: float, order: int, item: int) -> None:
    timer = s.timers[place]
    timer.time, timer.order, timer.item = time, order, item
    s.items[np.uint32(item)].timer = place


@hot
def _rise(s: State, place: np.uint64, time: float, order: int, item: int) -> None:
    while place > 0:
        above = (place - _ONE) >> _ONE
        other = s.timers[above]
        if not _earlier(time, order, other.time, other.order):
            break
        _put(s, place, other.time, other.order, other.item)
        place = above
    _put(s, place, time, order, item)


@hot
def schedule(s: State, item: int, delay: float, kind: int) -> None:
    """Set the item's timer. `kind` is ARRIVAL or 0."""
    clock = s.clock[0]
    clock.tickets += 1
    clock.timers += 1
    _rise(s, np.uint64(clock.timers - 1), clock.now + delay, clock.tickets + kind, item)


@hot
def unschedule(s: State, item: int) -> float:
    """Remove the item's timer, and return the time that it had left."""
    clock, record = s.clock[0], s.items[np.uint32(item)]
    place = np.uint64(record.timer)
    left = s.timers[place].time - clock.now
    record.timer = NONE
    clock.timers -= 1
    end = np.uint64(clock.timers)
    if place < end:
        # The hole sinks to the bottom without a branch to mispredict, and the last timer rises from there.
        below = place + place + _ONE
        while below + _ONE < end:
            first, second = s.timers[below], s.timers[below + _ONE]
            below += np.uint64(_earlier(second.time, second.order, first.time, first.order))
            _put(s, place, s.timers[below].time, s.timers[below].order, s.timers[below].item)
            place, below = below, below + below + _ONE
        if below < end:
            _put(s, place, s.timers[below].time, s.timers[below].order, s.timers[below].item)
            place = below
        _rise(s, place, s.timers[end].time, s.timers[end].order, s.timers[end].item)
    return left
