"""The stages take their turns, block after block, and send on what leaves them."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, state_at
from forkjoin_studio.simulation.kernel.routing import next_stop
from forkjoin_studio.simulation.kernel.stages.influences import give_factors
from forkjoin_studio.simulation.kernel.stages.jobs import begin_jobs, end_jobs, pass_gate
from forkjoin_studio.simulation.kernel.stages.spans import (
    FEWEST_BITS,
    Stage,
    allocate,
    assign,
    copy_pieces,
    drop,
    make_room,
    take_over,
)
from forkjoin_studio.simulation.kernel.stages.splits import divide, join
from forkjoin_studio.simulation.kernel.stages.stations import serve


@cold
def _scatter(s: State, first: int, count: int) -> None:
    """Move those pieces to the inboxes of their stops."""
    for index in range(count):
        target = s.indices[index] = s.stage_of[s.pieces[first + index].stop]
        s.stages[target].incoming += 1
    for index in range(count):
        target = s.stages[s.indices[index]]
        inbox = target.inbox
        if target.incoming:
            make_room(s, inbox, target.incoming)
            target.incoming = 0
        place = inbox.start + inbox.size
        inbox.size += 1
        assign(s.pieces[place], s.pieces[first + index])


@cold
def _send_on(s: State, stage: Stage, count: int) -> None:
    """Move the first of those `present` to their next stops."""
    first, only = stage.present.start, stage.target
    if only != r.NONE:
        for index in range(first, first + count):
            s.pieces[index].stop = only
    else:
        for index in range(first, first + count):
            s.pieces[index].stop = next_stop(s, s.stops[s.pieces[index].stop], 0)
    if stage.onward == r.NONE:
        _scatter(s, first, count)
        drop(s, stage.present, count)
        return
    inbox = s.stages[stage.onward].inbox
    if not inbox.size:
        # Those that stay are usually few, so it is they who move.
        staying = stage.present.size - count
        take_over(s, inbox, stage.present)
        inbox.size = count
        if staying:
            allocate(s, stage.present, staying)
            copy_pieces(s, stage.present.start, first + count, staying)
            stage.present.size = staying
    else:
        make_room(s, inbox, count)
        copy_pieces(s, inbox.start + inbox.size, first, count)
        inbox.size += count
        drop(s, stage.present, count)


@hot
def _block_size(s: State, wanted: int) -> int:
    """The jobs to send, if that many more should end.

    They are fewer than that, so that hardly any more end. But each block goes through all that are present, so blocks
    grow with their number, and for as long as no job ends.
    """
    flow = s.flow[0]
    usual = min(max((len(s.frames) - flow.vacant) // 4, flow.usual), flow.most)
    return min(max(3 * (wanted - s.stages[len(s.stages) - 1].inbox.size) // 4, flow.idle**2, 1), usual)


@hot
def _has_room(s: State, stage: Stage, size: int) -> bool:
    """For a turn with that many. The spans that a list goes through as it grows add up to four times its length."""
    flow = s.flow[0]
    sent = size + stage.fan if stage.role == r.SOURCE_STOP else size * stage.fan
    flow.pieces_needed = flow.top + 10 * (flow.held + sent) + ((len(s.stages) + 8) << FEWEST_BITS)
    flow.frames_needed = len(s.frames) - flow.vacant + (sent if stage.role == r.SOURCE_STOP else size)
    return flow.pieces_needed <= len(s.pieces) and flow.frames_needed <= len(s.frames)


@entry_point(Mechanism.STAGES, outer=True)
def run_stages(directory: int, jobs: int, steps: int) -> int:
    """Run until `jobs` have ended in all, about `steps` were taken, the horizon, or the arrays must grow.

    Returns the steps taken. It may stop between any two turns, but jobs end only in the last turn of a block.
    """
    s, taken = state_at(directory), 0
    clock, flow = s.clock, s.flow[0]
    while clock.ended < jobs and taken < steps and clock.now < clock.horizon:
        stage = s.stages[flow.stage]
        size = _block_size(s, jobs - clock.ended) if stage.role == r.SOURCE_STOP else stage.inbox.size
        if not _has_room(s, stage, size):
            break
        taken += 1 + size + stage.present.size // 8
        flow.stage += 1
        vacant = flow.vacant
        if stage.role == r.SINK:
            end_jobs(s, stage, jobs - clock.ended)
            flow.idle = 0 if size else flow.idle + 1
            clock.now, flow.stage = flow.until, 0
        elif stage.role == r.DIVIDER:
            divide(s, stage)
        elif size or stage.present.size:
            if stage.role == r.SOURCE_STOP:
                begin_jobs(s, stage, size)
            elif stage.role == r.INTEGRATOR:
                join(s, stage)
            elif stage.role == r.GATE_STOP:
                pass_gate(s, stage)
            _send_on(s, stage, serve(s, stage) if stage.role == r.STATION else stage.present.size)
        if len(s.copulas) and flow.vacant < vacant:
            give_factors(s, stage, vacant)
    return taken
