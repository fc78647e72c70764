"""The turns of dividers and integrators. The first copy of a node keeps the sums of all."""

import numpy as np

from forkjoin_studio.simulation.kernel.gates import draw_copy
from forkjoin_studio.simulation.kernel.generator import pick, uniform
from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import State, select
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.stages.sorting import rank, sort
from forkjoin_studio.simulation.kernel.stages.spans import Piece, Stage, make_room, release, take_over
from forkjoin_studio.simulation.kernel.stages.tallies import record_times, row_of


@hot
def _add_fragment(s: State, place: int, whole: Piece, stop: int, branch: int) -> None:
    fragment = s.pieces[place]
    fragment.time, fragment.frame, fragment.stop, fragment.copy = whole.time, whole.frame, stop, whole.copy
    fragment.branch, fragment.assigned = branch, NONE


@hot
def _send_down(s: State, number: int, first: int, size: int) -> None:
    """Send fragments of those pieces down the branch, straight to the inbox at its end."""
    branch, stop = s.branches[number], s.stops[s.pieces[first].stop]
    target, count = branch.target, branch.count
    inbox = s.stages[s.stage_of[target]].inbox
    make_room(s, inbox, size * count)
    place = inbox.start + inbox.size
    if count == 1 and not branch.size:
        for index in range(size):
            _add_fragment(s, place + index, s.pieces[first + index], target, number)
        inbox.size += size
        return
    for index in range(first, first + size):
        whole = s.pieces[index]
        if branch.size:
            choice = pick(s, s.branch_streams[number], branch.start, branch.size)
            count = int(s.numbers[branch.start + branch.size + choice])
            s.frames[whole.frame].pending += count - branch.count
        for position in range(count):
            _add_fragment(s, place, whole, target, number)
            if 2 <= count <= branch.copies:
                s.pieces[place].assigned = position if count == branch.copies else draw_copy(s, stop, branch, position)
            place += 1
    inbox.size = place - inbox.start


@hot
def _split(s: State, stage: Stage, first: int, size: int) -> None:
    """Split those pieces, which are all at one stop."""
    stop, top, most, drawn = s.stops[s.pieces[first].stop], s.flow[0].vacant - 1, 0, False
    for number in range(stop.branch, stop.branch + stop.branches):
        most += s.branches[number].count
        drawn |= s.branches[number].size > 0
    needed = min(stop.required, most)
    for index in range(size):
        whole, number = s.pieces[first + index], s.vacant[top - index]
        frame = s.frames[number]
        frame.began, frame.latest, frame.taken = whole.time, whole.time, 0.0
        frame.parent, frame.stop, frame.copy, frame.branch = whole.frame, whole.stop, whole.copy, whole.branch
        frame.pending, frame.needed, frame.arrived, frame.ties, whole.frame = most, needed, 0, 0, number
    s.flow[0].vacant -= size
    for number in range(stop.branch, stop.branch + stop.branches):
        _send_down(s, number, first, size)
    for index in range(first, first + size if drawn else first):
        frame = s.frames[s.pieces[index].frame]
        if not frame.pending:
            # With no fragments it merges at once. A stand-in, which the integrator must not count, brings that about.
            inbox, frame.pending = s.stages[s.stage_of[stage.merge]].inbox, 1
            make_room(s, inbox, 1)
            _add_fragment(s, inbox.start + inbox.size, s.pieces[index], stage.merge, NONE)
            inbox.size += 1
            s.nodes[stop.merge].arrivals -= 1
        frame.needed = min(needed, frame.pending)


@cold
def divide(s: State, stage: Stage) -> None:
    first, end = stage.inbox.start, stage.inbox.start + stage.inbox.size
    while first < end:
        last = first + 1
        while last < end and s.pieces[last].stop == s.pieces[first].stop:
            last += 1
        _split(s, stage, first, last - first)
        first = last
    s.nodes[stage.node].arrivals += stage.inbox.size
    s.nodes[stage.node].departures += stage.inbox.size
    release(s, stage.inbox)


@hot
def _gather(s: State, stage: Stage) -> int:
    """Returns how many splits have merged. `indices` lists their frames."""
    first, top, merged = stage.inbox.start, s.flow[0].vacant, 0
    for index in range(first, first + stage.inbox.size):
        piece = s.pieces[index]
        number, branch, frame = piece.frame, piece.branch, s.frames[piece.frame]
        time, latest, arrived, pending = rank(piece.time), rank(frame.latest), frame.arrived + 1, frame.pending - 1
        if time == latest:
            frame.ties += 1
            if uniform(s.nodes[stage.merge].stream) * frame.ties < 1:
                frame.last = branch
        if arrived <= frame.needed:
            frame.last = select(time > latest, branch, frame.last)
            frame.ties = select(time > latest, 1, frame.ties)
            frame.latest = np.int64(select(time > latest, time, latest)).view(np.float64)
            frame.taken += piece.time - frame.began
            frame.arrived, s.indices[merged] = arrived, number
            merged += arrived == frame.needed
        frame.pending, s.vacant[top] = pending, number
        top += pending == 0
    s.flow[0].vacant = top
    return merged


@cold
def join(s: State, stage: Stage) -> None:
    """Only a quorum needs its fragments in order."""
    if stage.quorum:
        sort(s, stage.inbox)
    merged, integrator, waited = _gather(s, stage), s.nodes[stage.merge], 0.0
    first, times = stage.inbox.start, row_of(s, 0, merged)
    for index in range(merged):
        frame, whole = s.frames[s.indices[index]], s.pieces[first + index]
        whole.time, whole.frame, whole.stop = frame.latest, frame.parent, frame.stop
        whole.copy, whole.branch = frame.copy, frame.branch
        times[index] = frame.latest - frame.began
        waited += max(frame.needed * times[index] - frame.taken, 0.0)
        if frame.last != NONE:
            s.branches[frame.last].last += 1
    record_times(s, s.series[s.nodes[stage.node].series], times, merged)
    integrator.area += waited
    integrator.arrivals += stage.inbox.size
    integrator.departures += merged
    stage.inbox.size = merged
    take_over(s, stage.present, stage.inbox)
