"""The event loop."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.boxes import pass_through
from forkjoin_studio.simulation.kernel.calendar import is_due
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.kinship import end_item
from forkjoin_studio.simulation.kernel.lines import take_first
from forkjoin_studio.simulation.kernel.losses import lose
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Item, Node, State, state_at
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import choose, next_stop, send
from forkjoin_studio.simulation.kernel.sources import arrive
from forkjoin_studio.simulation.kernel.splits import close, divide, gather
from forkjoin_studio.simulation.kernel.stations import release, take
from forkjoin_studio.simulation.kernel.tallies import record_time, record_visit


@hot
def _end_job(s: State, job: Item) -> None:
    record_time(s, s.series[job.origin], s.clock.now - job.born)
    s.clock.ended += 1


@hot
def _admit(s: State, node: Node, item: int) -> None:
    if not take(s, node, item):
        node.losses += 1
        if s.clock.classes:
            s.by_class[s.stops[s.items[item].stop].visits].losses += 1
        lose(s, item)


@hot
def _enter(s: State, item: int) -> None:
    record = s.items[item]
    if s.stops[record.stop].role >= r.CHOOSER:
        if s.stops[record.stop].role == r.CHOOSER:
            record.stop = choose(s, s.stops[record.stop], record.copy)
        if s.stops[record.stop].role == r.PASSAGE:
            record.stop = pass_through(s, s.stops[record.stop], record)
    stop = s.stops[record.stop]
    if stop.role == r.INTEGRATOR:
        gather(s, item)
        return
    node = s.nodes[stop.node + record.copy]
    node.arrivals += 1
    if stop.role == r.STATION:
        if s.clock.classes:
            s.by_class[stop.visits].arrivals += 1
        if record.home == stop.node:
            # A closed job ends one cycle here, unless this is its first entry, and begins the next.
            if record.origin != NONE:
                _end_job(s, record)
            record.born, record.origin = s.clock.now, stop.job_class
        _admit(s, node, item)
    elif stop.role == r.DIVIDER:
        divide(s, stop, item)
    else:
        node.departures += 1
        _end_job(s, record)
        end_item(s, item, NONE)


@hot
def _end_service(s: State, item: int) -> None:
    """The route is chosen while the item still holds its server."""
    record = s.items[item]
    stop = s.stops[record.stop]
    node, target = s.nodes[stop.node + record.copy], next_stop(s, stop, record.copy)
    s.clock.completions += 1
    record_visit(s, node, record)
    release(s, node, item)
    send(s, item, target)


@entry_point(Mechanism.EVENTS, outer=True)
def run_events(directory: int, jobs: int, steps: int) -> int:
    """Run until `jobs` have ended in all, `steps` were taken, the pools run low or the clock passes its horizon.

    Returns the steps taken. The kinds of event in `records` give the order of what happens at one instant.
    """
    s = state_at(directory)
    clock, taken = s.clock, 0
    while clock.ended < jobs and taken < steps and clock.spare >= clock.reserve and clock.now < clock.horizon:
        taken += 1
        if clock.moving.head != NONE and not (is_due(s) and s.calendar[0].kind == r.SERVICE_END):
            _enter(s, take_first(s, clock.moving))
            continue
        event = s.calendar[0]
        clock.now = event.time
        if event.kind == r.SERVICE_END:
            _end_service(s, event.subject)
        elif event.kind == r.ARRIVAL:
            arrive(s, event.subject)
        elif event.kind == r.MERGE:
            close(s, event.subject)
        else:
            _admit(s, s.nodes[event.subject], s.rules[event.subject].door)
    return taken
