"""Putting a list of pieces in order of time. Pieces that tie keep their order."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import State, select
from forkjoin_studio.simulation.kernel.stages.spans import Span, allocate, assign, copy_pieces, take_over

_FEW_RUNS = 4
_CROWDED = 16
"""Buckets are of no use where a piece shares its own with more than this many others, on average."""


@hot
def rank(time: float) -> int:
    """A time's bits rise with it, and whole numbers are compared sooner."""
    return np.float64(time).view(np.int64)  # type: ignore[return-value]


@cold
def _find_runs(s: State, span: Span) -> int:
    """Returns how many ascending runs the list has, and notes them for `_merge_pairs`."""
    first, runs, before, s.indices[0] = span.start, 1, 0, 0
    for index in range(span.size):
        time = rank(s.pieces[first + index].time)
        s.indices[runs] = index
        runs, before = runs + (time < before), time
    s.indices[runs] = span.size
    return runs


@cold
def _merge(s: State, to: int, left: int, middle: int, end: int) -> None:
    """Merge the two runs that meet at `middle`. Each is read one ahead, so that no comparison waits for the memory."""
    right, last = middle, end - 1
    early, late = rank(s.pieces[left].time), rank(s.pieces[min(right, last)].time)
    while left < middle and right < end:
        next_early, next_late = rank(s.pieces[left + 1].time), rank(s.pieces[min(right + 1, last)].time)
        overtakes = late < early
        assign(s.pieces[to], s.pieces[select(overtakes, right, left)])
        early, late = select(overtakes, early, next_early), select(overtakes, next_late, late)
        to, left, right = to + 1, left + 1 - overtakes, right + overtakes
    copy_pieces(s, to, left, middle - left)
    copy_pieces(s, to + middle - left, right, end - right)


@hot
def _merge_pairs(s: State, span: Span, runs: int) -> None:
    """Merge each run with the next. `indices` has where each run starts, and then the list's size."""
    merged, first = s.flow[0].spare, span.start
    allocate(s, merged, span.size)
    for run in range(0, runs, 2):
        left, middle, end = s.indices[run], s.indices[run + 1], s.indices[min(run + 2, runs)]
        _merge(s, merged.start + left, first + left, first + middle, first + end)
        s.indices[run >> 1] = left
    s.indices[(runs + 1) >> 1] = merged.size = span.size
    take_over(s, span, merged)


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
    runs = _find_runs(s, span)
    if runs > _FEW_RUNS:
        if _sort_by_buckets(s, span):
            return
        # The buckets have overwritten the runs.
        _find_runs(s, span)
    while runs > 1:
        _merge_pairs(s, span, runs)
        runs = (runs + 1) >> 1
