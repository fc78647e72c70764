"""The event loop."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.admission import admit, admit_from_door, renege, unblock
from forkjoin_studio.simulation.kernel.blocking import leave_holding
from forkjoin_studio.simulation.kernel.calendar import is_due, kind_of, next_event, unschedule
from forkjoin_studio.simulation.kernel.choosing import choose
from forkjoin_studio.simulation.kernel.gates import pass_through
from forkjoin_studio.simulation.kernel.jit import entry_point, hot, rare
from forkjoin_studio.simulation.kernel.jobs import begin_cycle, begin_timing, complete_job
from forkjoin_studio.simulation.kernel.kinship import end_item
from forkjoin_studio.simulation.kernel.lines import take_first
from forkjoin_studio.simulation.kernel.losses import overflow, time_out
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, rarely, require_plain, state_at
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import next_stop, send
from forkjoin_studio.simulation.kernel.servers import stop_gathering
from forkjoin_studio.simulation.kernel.sources import arrive
from forkjoin_studio.simulation.kernel.splits import close, divide, gather
from forkjoin_studio.simulation.kernel.stations import release
from forkjoin_studio.simulation.kernel.stoppages import break_down, change_over
from forkjoin_studio.simulation.kernel.tallies import record_logged, record_visit
from forkjoin_studio.simulation.kernel.windows import end_window


@hot
def _enter(s: State, item: int) -> None:
    if rarely(s.stops[s.items[item].stop].role >= r.CHOOSER):
        if s.stops[s.items[item].stop].role == r.CHOOSER:
            s.items[item].stop = choose(s, s.stops[s.items[item].stop], s.items[item].copy)
        if s.stops[s.items[item].stop].role == r.GATE_STOP:
            item = pass_through(s, item)
            if item == NONE:
                return
    record = s.items[item]
    stop = s.stops[record.stop]
    if stop.role == r.INTEGRATOR:
        gather(s, item)
        return
    node = s.nodes[stop.node + record.copy]
    node.arrivals += 1
    if stop.role == r.STATION:
        if len(s.by_class):
            s.by_class[stop.by_class].arrivals += 1
        if rarely(record.home == stop.node):
            # A closed job ends one cycle here, unless it is new or was lost, and begins the next.
            if record.origin != NONE:
                complete_job(s, item)
            begin_cycle(s, item, stop.job_class)
            record.restart = stop.restart
        admit(s, stop.node + record.copy, item)
    elif stop.role == r.DIVIDER:
        divide(s, stop, item)
    else:
        node.departures += 1
        complete_job(s, item)
        end_item(s, item, NONE)


@hot
def _end_service(s: State, item: int) -> None:
    """The route is chosen while the item still holds its server, which it keeps if it may be blocked."""
    record = s.items[item]
    stop = s.stops[record.stop]
    node, target = s.nodes[stop.node + record.copy], next_stop(s, stop, record.copy)
    s.clock.completions += 1
    if rarely(s.clock.omits_think_time) and record.origin == NONE:
        begin_timing(s, item, stop.job_class)
    if rarely(len(s.holds)) and s.stops[target].blocks:
        leave_holding(s, item, target)
        return
    record_visit(s, node, record)
    release(s, node, item)
    send(s, item, target)


@rare
def _other_event(s: State, kind: int, subject: int) -> None:
    if kind == r.TIMEOUT:
        time_out(s, subject)
    elif kind == r.RETRY:
        unschedule(s, r.RETRY, subject)
        send(s, subject, s.items[subject].stop)
    elif kind == r.MERGE:
        close(s, subject)
    elif kind == r.ADMISSION:
        admit_from_door(s, subject)
    elif kind == r.OVERFLOW:
        overflow(s, subject)
    elif kind == r.UNBLOCK:
        unblock(s, subject)
    elif kind == r.BREAKDOWN:
        break_down(s, subject)
    elif kind == r.SHIFT or kind == r.OUTAGE:
        change_over(s, kind, subject)
    elif kind == r.WINDOW_END:
        end_window(s)
    elif kind == r.BATCH_DUE:
        stop_gathering(s, subject)
    else:
        renege(s, subject)


@hot
def _run(s: State, jobs: int, steps: int) -> int:
    """Run until `jobs` have ended in all, `steps` were taken, the pools run low, the clock passes its horizon or
    nothing is left to happen.

    Returns the steps taken. The kinds of event in `records` give the order of what happens at one instant.
    """
    clock, taken = s.clock, 0
    while clock.ended < jobs and taken < steps and clock.spare >= clock.reserve and clock.now < clock.horizon:
        event, item = next_event(s), NONE
        kind = kind_of(event)
        if clock.moving.head != NONE and not (rarely(is_due(s)) and kind <= r.DEPARTURE):
            item = take_first(s, clock.moving)
        elif rarely(kind == r.VACANT):
            break
        else:
            clock.now = event.time
            if kind == r.SERVICE_END:
                _end_service(s, event.subject)
            elif kind == r.ARRIVAL:
                arrive(s, event.subject)
            elif rarely(kind == r.DEPARTURE):
                item = event.subject
                unschedule(s, r.DEPARTURE, item)
            else:
                _other_event(s, kind, event.subject)
        if item != NONE:
            _enter(s, item)
        taken += 1
    record_logged(s)
    return taken


@entry_point(Mechanism.EVENTS, outer=True)
def run_events(directory: int, jobs: int, steps: int) -> int:
    return _run(state_at(directory), jobs, steps)


@entry_point(Mechanism.PLAIN_EVENTS, outer=True)
def run_plain_events(directory: int, jobs: int, steps: int) -> int:
    """The same loop. It is faster for having fewer cases to tell apart."""
    s = state_at(directory)
    require_plain(s)
    return _run(s, jobs, steps)
