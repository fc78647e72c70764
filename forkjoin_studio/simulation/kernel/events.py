"""The event loop."""

from collections.abc import Callable

from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.kernel.calendar import schedule, unschedule
from forkjoin_studio.simulation.kernel.draws import draw, interval, pick, uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry, hot, wide
from forkjoin_studio.simulation.kernel.lines import allocate, at, release, take_first
from forkjoin_studio.simulation.kernel.routes import send_on, shortest_queue
from forkjoin_studio.simulation.kernel.splits import close_split, discard, divide, gather, lose
from forkjoin_studio.simulation.kernel.stations import admit, dismiss, leave_door, rank, wait_at_door
from forkjoin_studio.simulation.kernel.tallies import record_time
from forkjoin_studio.simulation.records import ARRIVAL, NONE, Record, State


@hot
def _end_job(s: State, job: Record) -> None:
    clock = s.clock[0]
    record_time(s, at(s.series, job.origin), clock.now - job.born)
    clock.ended += 1


@cold
def _end_cycle(s: State, job: Record, stop: Record) -> None:
    if job.origin != NONE:
        _end_job(s, job)
    job.born, job.origin = s.clock[0].now, stop.job_class


@hot
def _admit(s: State, node: Record, item: int) -> None:
    if not admit(s, node, item):
        node.losses += 1
        lose(s, item)


@cold
def _let_in(s: State) -> None:
    item = wide(s.clock[0].door)
    leave_door(s, item)
    _admit(s, at(s.nodes, at(s.stops, at(s.items, item).stop).node), item)


@hot
def _enter(s: State, item: int) -> None:
    record = at(s.items, item)
    if record.state == r.WITHDRAWN:
        release(s, item)
        return
    if at(s.stops, record.stop).role == r.CHOOSER:
        record.stop = shortest_queue(s, at(s.stops, record.stop))
    stop = at(s.stops, record.stop)
    node = at(s.nodes, stop.node)
    node.arrivals += 1
    if stop.role == r.STATION:
        if record.home == stop.node:
            _end_cycle(s, record, stop)
        if node.picks:
            rank(s, node, item)
            wait_at_door(s, node, item)
        else:
            _admit(s, node, item)
    elif stop.role == r.INTEGRATOR:
        gather(s, item)
    elif stop.role == r.DIVIDER:
        divide(s, stop, item)
    else:
        node.departures += 1
        _end_job(s, record)
        discard(s, item, wide(NONE))


@hot
def _complete(s: State, item: int) -> None:
    clock, record = s.clock[0], at(s.items, item)
    stop = at(s.stops, record.stop)
    node = at(s.nodes, stop.node)
    clock.completions += 1
    node.departures += 1
    node.stays += clock.now - record.since
    dismiss(s, node, item)
    send_on(s, item, stop)


@hot
def _feed(s: State, item: int) -> None:
    """A source's arrival, and the timer for its next. Its very first timer brings nothing."""
    clock, feed = s.clock[0], at(s.feeds, item)
    if feed.mark != NONE:
        stop = at(s.stops, int(s.numbers[feed.stops + feed.mark]))
        node = at(s.nodes, stop.node)
        for _ in range(1 + (pick(feed, s.numbers, feed.batch, feed.batches) if feed.batches > 1 else 0)):
            index = wide(allocate(s))
            job = at(s.items, index)
            job.born, job.origin, job.split, job.home = clock.now, stop.job_class, NONE, NONE
            job.volume = 0.0 if feed.volume == NONE else draw(at(s.laws, feed.volume), s.numbers)
            node.arrivals += 1
            node.departures += 1
            send_on(s, index, stop)
    feed.mark = 0
    unschedule(s, item)
    # Sources that tie go in a random order.
    order = ARRIVAL + (int(uniform(feed) * 2.0**60) if len(s.feeds) > 1 else 0)
    schedule(s, item, interval(feed, s.laws, s.numbers), wide(order))


@entry
def advance(digest: str) -> Callable[[State, int, int], int]:
    def run_events(s: State, jobs: int, steps: int) -> int:
        """Run until `jobs` have ended in all, `steps` were taken, the pool runs low or the clock passes its horizon.

        At one instant all services end first, then their items move on, then merges cancel, and then sources send new
        jobs. Last, stations with a discipline let in those that came to them together.
        Returns the steps taken.
        """
        _ = digest
        clock, taken = s.clock[0], 0
        while clock.ended < jobs and taken < steps and clock.spare >= clock.reserve and clock.now < clock.horizon:
            taken += 1
            timer = s.timers[0]
            due = clock.timers > 0 and timer.time == clock.now
            if not (due and timer.order < ARRIVAL):
                if clock.head != NONE:
                    _enter(s, wide(take_first(s.items, clock)))
                    continue
                if clock.closing != NONE:
                    close_split(s)
                    continue
                if clock.door != NONE and not due:
                    _let_in(s)
                    continue
            clock.now = timer.time
            if timer.order < ARRIVAL:
                _complete(s, wide(timer.item))
            else:
                _feed(s, wide(timer.item))
        return taken

    return run_events
