"""The max-plus recursion: a block of jobs goes through one step after another, with no calendar.

It keeps the event loop's totals by Little's law, all but those of the count's spread.
"""

from collections.abc import Callable

from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.kernel.draws import draw, interval, uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry, hot
from forkjoin_studio.simulation.kernel.lines import at
from forkjoin_studio.simulation.kernel.tallies import record_time
from forkjoin_studio.simulation.records import BORN, LAST, LATEST, TIES, TIME, WAITED, Record, State


@hot
def _serve(s: State, step: Record, node: Record, size: int) -> None:
    """Lindley's recursion. `pace` is when the server is next free."""
    law, times = at(s.laws, step.stop), s.levels[step.depth, TIME]
    free, stays, busy = node.pace, 0.0, 0.0
    for job in range(size):
        service = draw(law, s.numbers)
        free = max(times[job], free) + service
        stays += free - times[job]
        busy += service
        times[job] = free
    node.pace = free
    node.stays += stays
    node.area += stays
    node.busy_area += busy
    s.clock[0].completions += size


@hot
def _depart(s: State, step: Record, stop: Record, size: int) -> None:
    level, inner = s.levels[step.depth], s.levels[step.depth + 1]
    for job in range(size):
        inner[TIME, job] = level[TIME, job]
    if step.way == stop.branch:
        for job in range(size):
            level[LATEST, job], level[WAITED, job] = -1.0, 0.0


@hot
def _arrive(s: State, step: Record, stop: Record, size: int) -> None:
    """LATEST and WAITED are the largest and the sum of the branches' times since the split."""
    level, arrivals = s.levels[step.depth], s.levels[step.depth + 1, TIME]
    starts, latest, last, waited = level[TIME], level[LATEST], level[LAST], level[WAITED]
    if s.clock[0].atoms:
        _share_ties(s, step, stop, size)
    way = float(step.way)
    for job in range(size):
        taken = arrivals[job] - starts[job]
        last[job] = way if taken > latest[job] else last[job]
        latest[job] = max(taken, latest[job])
        waited[job] += taken


@cold
def _share_ties(s: State, step: Record, stop: Record, size: int) -> None:
    level, arrivals = s.levels[step.depth], s.levels[step.depth + 1, TIME]
    for job in range(size):
        taken = arrivals[job] - level[TIME, job]
        if taken > level[LATEST, job]:
            level[TIES, job] = 1
        elif taken == level[LATEST, job]:
            level[TIES, job] += 1
            if uniform(stop) * level[TIES, job] < 1:
                level[LAST, job] = step.way


@hot
def _merge(s: State, step: Record, stop: Record, size: int) -> None:
    level, integrator = s.levels[step.depth], at(s.nodes, stop.merge)
    series, waited = at(s.series, at(s.nodes, stop.node).series), 0.0
    for job in range(size):
        taken = level[LATEST, job]
        record_time(s, series, taken)
        at(s.ways, int(level[LAST, job])).credit += 1
        waited += stop.branches * taken - level[WAITED, job]
        level[TIME, job] += taken
    integrator.area += waited
    integrator.arrivals += stop.branches * size
    integrator.departures += size


@hot
def _run_block(s: State, size: int) -> None:
    clock, feed, top = s.clock[0], s.feeds[0], s.levels[0]
    now = clock.now
    for job in range(size):
        now += interval(feed, s.laws, s.numbers)
        top[TIME, job] = top[BORN, job] = now
    clock.now = now
    for index in range(len(s.program)):
        step = s.program[index]
        stop = at(s.stops, step.stop)
        node = at(s.nodes, stop.node)
        if step.action == r.DEPART:
            _depart(s, step, stop, size)
        elif step.action == r.ARRIVE:
            _arrive(s, step, stop, size)
        else:
            node.arrivals += size
            node.departures += size
            if step.action == r.SERVE:
                _serve(s, step, node, size)
            elif step.action == r.MERGE:
                _merge(s, step, stop, size)
    series = at(s.series, at(s.stops, s.program[0].stop).job_class)
    for job in range(size):
        record_time(s, series, top[TIME, job] - top[BORN, job])
    clock.ended += size


@entry
def advance(digest: str) -> Callable[[State, int, int], int]:
    def run_recursion(s: State, jobs: int, steps: int) -> int:
        """Run until `jobs` have ended in all, about `steps` were taken, or the horizon. Returns the steps taken."""
        _ = digest
        taken = 0
        while s.clock[0].ended < jobs and taken < steps and s.clock[0].now < s.clock[0].horizon:
            size = min(jobs - s.clock[0].ended, r.BLOCK)
            _run_block(s, size)
            taken += size * len(s.program) // 4 + 1
        return taken

    return run_recursion
