"""The stages that begin and end jobs and calls: sources, sinks, and the gates of groups.

Each leaves what it sends on in its list `present`. The first copy of a node keeps the sums of all.
"""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.draws import draw, interval
from forkjoin_studio.simulation.kernel.generator import pick, uniform
from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.stages.spans import Stage, allocate, drop, take_over
from forkjoin_studio.simulation.kernel.stages.tallies import record_times, row_of
from forkjoin_studio.simulation.kernel.tallies import record_time


@hot
def _begin_job(s: State, place: int, frame: int, stop: int, time: float) -> None:
    piece = s.pieces[place]
    piece.time, piece.frame, piece.stop, piece.copy = time, frame, stop, 0
    s.frames[frame].began, s.frames[frame].stop = time, stop


@cold
def _send_renewals(s: State, stage: Stage, jobs: int) -> int:
    """From the only source, whose intervals are drawn in bulk."""
    source, law, time, horizon, sent = s.sources[0], stage.law, s.instants[0], s.clock.horizon, 0
    stop, first, top = int(s.numbers[source.stops]), stage.present.start, s.flow[0].vacant - 1
    if source.mark == NONE:
        source.mark, time = 0, time + draw(s, s.laws[law])
    while sent < jobs and time < horizon:
        _begin_job(s, first + sent, s.vacant[top - sent], stop, time)
        time, sent = time + draw(s, s.laws[law]), sent + 1
    s.instants[0] = s.flow[0].until = time
    s.nodes[s.stops[stop].node].arrivals += sent
    s.nodes[s.stops[stop].node].departures += sent
    return sent


@cold
def _send_any(s: State, stage: Stage, jobs: int) -> int:
    first, top, sent = stage.present.start, s.flow[0].vacant - 1, 0
    while True:
        number = 0
        for other in range(1, len(s.sources)):
            number = other if s.instants[other] < s.instants[number] else number
        source, time = s.sources[number], s.instants[number]
        if sent >= jobs or time >= s.clock.horizon:
            s.flow[0].until = time
            return sent
        if source.mark != NONE:
            stop = int(s.numbers[source.stops + source.mark])
            for _ in range(1 + (pick(s, source.stream, source.batch, source.batches) if source.batches > 1 else 0)):
                _begin_job(s, first + sent, s.vacant[top - sent], stop, time)
                s.nodes[s.stops[stop].node].arrivals += 1
                s.nodes[s.stops[stop].node].departures += 1
                sent += 1
        source.mark = 0
        s.instants[number] = time + interval(s, source)


@hot
def begin_jobs(s: State, stage: Stage, jobs: int) -> None:
    """About that many, or fewer at the horizon. The block lasts until the next arrival after them."""
    allocate(s, stage.present, jobs + stage.fan)
    stage.present.size = _send_any(s, stage, jobs) if stage.law == NONE else _send_renewals(s, stage, jobs)
    s.flow[0].vacant -= stage.present.size


@cold
def end_jobs(s: State, stage: Stage, most: int) -> None:
    """Any beyond the `most` that are wanted stay, and are the first to count when the run goes on."""
    first, size, top = stage.inbox.start, min(stage.inbox.size, most), s.flow[0].vacant
    times, job_class = row_of(s, 0, size), 0
    for index in range(size):
        piece = s.pieces[first + index]
        frame, node = s.frames[piece.frame], s.nodes[s.stops[piece.stop].node]
        times[index], job_class = piece.time - frame.began, s.stops[frame.stop].job_class
        s.vacant[top + index] = piece.frame
        node.arrivals += 1
        node.departures += 1
        if len(s.ranks) > 1:
            record_time(s, s.series[job_class], times[index])
            if s.clock.endings:
                record_time(s, s.series[s.clock.endings + s.stops[piece.stop].job_class], times[index])
    if len(s.ranks) == 1:
        record_times(s, s.series[0], times, size)
    s.flow[0].vacant += size
    s.clock.ended += size
    drop(s, stage.inbox, size)


@cold
def pass_gate(s: State, stage: Stage) -> None:
    """The copies are numbered as `gates` describes."""
    first, size, flow = stage.inbox.start, stage.inbox.size, s.flow[0]
    gate, times = s.gates[s.stops[s.pieces[first].stop].gate], row_of(s, 0, size)
    for index in range(size):
        piece = s.pieces[first + index]
        if gate.action == r.RETURN:
            piece.copy = s.frames[piece.frame].copy // gate.divisor
        elif gate.action == r.LEAVE:
            piece.copy //= gate.copies
        elif gate.spreads and piece.assigned != NONE:
            piece.copy = piece.copy * gate.copies + piece.assigned
        elif gate.copies > 1:
            piece.copy = piece.copy * gate.copies + int(uniform(gate.stream) * gate.copies)
    if gate.group != NONE and gate.action == r.ENTER:
        for index in range(size):
            piece, number = s.pieces[first + index], s.vacant[flow.vacant - 1 - index]
            s.frames[number].began, s.frames[number].parent, piece.frame = piece.time, piece.frame, number
        flow.vacant -= size
    elif gate.group != NONE:
        group = s.nodes[s.groups[gate.group].node]
        for index in range(size):
            piece = s.pieces[first + index]
            call, s.vacant[flow.vacant + index] = s.frames[piece.frame], piece.frame
            times[index], piece.frame = piece.time - call.began, call.parent
            group.area += times[index]
        flow.vacant += size
        group.departures += size
        group.attempts += size
        group.decided += size
        record_times(s, s.series[group.series], times, size)
    take_over(s, stage.present, stage.inbox)
