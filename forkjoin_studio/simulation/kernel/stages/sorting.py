"""Putting a list of pieces in order of time. Pieces that tie keep their order."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.stages.spans import Span, allocate, assign, copy_pieces, take_over

_FEW_RUNS = 2
_CROWDED = 16
"""Buckets are of no use where a piece shares its own with more than this many others, on average."""


@hot
def rank(time: float) -> int:
    """A time's bits rise with it, and whole numbers are compared sooner."""
    return np.float64(time).view(np.int64)  # type: ignore[return-value]


@hot
def _end_of_run(s: State, index: int, end: int) -> int:
    index += 1
    while index < end and s.pieces[index - 1].time <= s.pieces[index].time:
        index += 1
    return min(index, end)


@cold
def _merge_runs(s: State, span: Span) -> int:
    """Merge each ascending run with the next. Returns how many runs that leaves."""
    merged, runs = s.flow[0].spare, 0
    allocate(s, merged, span.size)
    left, end, to = span.start, span.start + span.size, merged.start
    while left < end:
        right = middle = _end_of_run(s, left, end)
        last = _end_of_run(s, middle, end)
        while left < middle and right < last:
            overtakes = int(rank(s.pieces[right].time) < rank(s.pieces[left].time))
            assign(s.pieces[to], s.pieces[left + overtakes * (right - left)])
            to, left, right = to + 1, left + 1 - overtakes, right + overtakes
        copy_pieces(s, to, left, middle - left)
        copy_pieces(s, to + middle - left, right, last - right)
        to, left, runs = to + middle - left + last - right, last, runs + 1
    merged.size = span.size
    take_over(s, span, merged)
    return runs


@cold
def _sort_by_buckets(s: State, span: Span) -> bool:
    """Arrivals are spread over the block, so few share one of twice as many buckets. False if too many do."""
    flow, first, size = s.flow[0], span.start, span.size
    now, until, later, shared = s.clock.now, flow.until, 2 * size, 0
    scale, keys = (later - 1) / max(until - now, 1e-290), later + 1
    for bucket in range(keys):
        s.indices[bucket] = 0
    for index in range(size):
        time = s.pieces[first + index].time
        bucket = int((min(time, until) - now) * scale) if time <= until else later
        s.indices[keys + index] = bucket
        shared += s.indices[bucket] * (bucket < later)
        s.indices[bucket] += 1
    if shared > _CROWDED * size:
        return False
    allocate(s, flow.spare, size)
    start = place = flow.spare.start
    for bucket in range(keys):
        s.indices[bucket], place = place, place + s.indices[bucket]
    for index in range(size):
        bucket = s.indices[keys + index]
        assign(s.pieces[s.indices[bucket]], s.pieces[first + index])
        s.indices[bucket] += 1
    for index in range(start + 1, s.indices[later - 1]):
        time, place = s.pieces[index].time, index
        if s.pieces[index - 1].time > time:
            assign(flow.lifted, s.pieces[index])
            while place > start and s.pieces[place - 1].time > time:
                assign(s.pieces[place], s.pieces[place - 1])
                place -= 1
            assign(s.pieces[place], flow.lifted)
    flow.spare.size = size
    take_over(s, span, flow.spare)
    return True


@cold
def sort(s: State, span: Span) -> None:
    """Those that lie beyond the block come last, in any order."""
    runs = 1
    for index in range(span.start + 1, span.start + span.size):
        runs += s.pieces[index].time < s.pieces[index - 1].time
    if runs > _FEW_RUNS and _sort_by_buckets(s, span):
        return
    while runs > 1:
        runs = _merge_runs(s, span)
