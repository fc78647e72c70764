"""The max-plus recursion: a block of jobs goes through one step after another, with no calendar.

It keeps the event loop's totals by Little's law, all but the distributions of the stations' counts and times.
"""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.draws import draw, draw_many, interval
from forkjoin_studio.simulation.kernel.generator import uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Node, Numbers, Series, State, Step, Stop, state_at, stretch
from forkjoin_studio.simulation.kernel.records import BORN, LAST, LATEST, SERVICE, TIES, TIME, WAITED
from forkjoin_studio.simulation.kernel.tallies import record_time


@hot
def _row(s: State, depth: int, row: int) -> Numbers:
    """One value for each job of the block."""
    return stretch(s.levels, (depth * r.ROWS + row) * r.BLOCK, r.BLOCK)


@hot
def _serve(s: State, step: Step, node: Node, size: int) -> None:
    """Lindley's recursion."""
    law, times = s.laws[step.stop], _row(s, step.depth, TIME)
    services, drawn = _row(s, step.depth, SERVICE), law.family != r.EXPONENTIAL and law.family != r.FIXED
    if drawn:
        draw_many(s, law, services, size)
    free, waits, busy, wait_squares, squares, waited = step.free_at, 0.0, 0.0, 0.0, 0.0, 0
    for job in range(size):
        service = services[job] if drawn else draw(s, law)
        start = max(times[job], free)
        wait, free = start - times[job], start + service
        times[job] = free
        waits += wait
        busy += service
        wait_squares += wait * wait
        squares += (wait + service) * (wait + service)
        waited += wait > 0
    step.free_at = free
    node.sojourns += waits + busy
    node.area += waits + busy
    node.busy_area += busy
    node.waited += waited
    _add_times(s.series[node.series], size, waits + busy, squares)
    _add_times(s.series[node.series + 1], size, waits, wait_squares)
    s.clock.completions += size


@hot
def _add_times(series: Series, count: int, total: float, squares: float) -> None:
    series.count += count
    series.total += total
    series.squares += squares


@hot
def _call(s: State, step: Step, node: Node, size: int) -> None:
    """Begin or end the calls to a group. `calls` is how many calls deep they are."""
    times, began = _row(s, step.depth, TIME), _row(s, step.calls, BORN)
    for job in range(size):
        if step.action == r.BEGIN_CALL:
            began[job] = times[job]
        else:
            record_time(s, s.series[node.series], times[job] - began[job])
            node.area += times[job] - began[job]


@hot
def _depart(s: State, step: Step, size: int) -> None:
    outer, inner = _row(s, step.depth, TIME), _row(s, step.depth + 1, TIME)
    for job in range(size):
        inner[job] = outer[job]
    if step.first:
        latest, waited = _row(s, step.depth, LATEST), _row(s, step.depth, WAITED)
        for job in range(size):
            latest[job], waited[job] = -1.0, 0.0


@hot
def _arrive(s: State, step: Step, stop: Stop, size: int) -> None:
    """LATEST and WAITED are the largest and the sum of the branches' times since the split."""
    starts, arrivals = _row(s, step.depth, TIME), _row(s, step.depth + 1, TIME)
    latest, last, waited = _row(s, step.depth, LATEST), _row(s, step.depth, LAST), _row(s, step.depth, WAITED)
    if len(s.anchors):
        _share_ties(s, step, stop, size)
    branch = float(step.branch)
    for job in range(size):
        taken = arrivals[job] - starts[job]
        last[job] = branch if taken > latest[job] else last[job]
        latest[job] = max(taken, latest[job])
        waited[job] += taken


@cold
def _share_ties(s: State, step: Step, stop: Stop, size: int) -> None:
    starts, arrivals = _row(s, step.depth, TIME), _row(s, step.depth + 1, TIME)
    latest, last, ties = _row(s, step.depth, LATEST), _row(s, step.depth, LAST), _row(s, step.depth, TIES)
    for job in range(size):
        taken = arrivals[job] - starts[job]
        if taken > latest[job]:
            ties[job] = 1
        elif taken == latest[job]:
            ties[job] += 1
            if uniform(stop.stream) * ties[job] < 1:
                last[job] = step.branch


@hot
def _join(s: State, step: Step, size: int) -> None:
    times, latest = _row(s, step.depth, TIME), _row(s, step.depth, LATEST)
    last, waits = _row(s, step.depth, LAST), _row(s, step.depth, WAITED)
    integrator, series, waited = s.nodes[step.merge], s.series[s.nodes[step.node].series], 0.0
    for job in range(size):
        record_time(s, series, latest[job])
        s.branches[int(last[job])].last += 1
        waited += step.fragments * latest[job] - waits[job]
        times[job] += latest[job]
    integrator.area += waited
    integrator.arrivals += step.fragments * size
    integrator.departures += size


@hot
def _run_block(s: State, size: int) -> None:
    times, born, now = _row(s, 0, TIME), _row(s, 0, BORN), s.clock.now
    for job in range(size):
        now += interval(s, s.sources[0])
        times[job] = born[job] = now
    s.clock.now = now
    for index in range(len(s.program)):
        step = s.program[index]
        stop = s.stops[step.stop]
        node = s.nodes[step.node]
        if step.action == r.DEPART:
            _depart(s, step, size)
        elif step.action == r.ARRIVE:
            _arrive(s, step, stop, size)
        elif step.action == r.BEGIN_CALL:
            _call(s, step, node, size)
        else:
            node.arrivals += size
            node.departures += size
            if step.action == r.SERVE:
                _serve(s, step, node, size)
            elif step.action == r.JOIN:
                _join(s, step, size)
            elif step.action == r.END_CALL:
                _call(s, step, node, size)
    series = s.series[s.stops[s.program[0].stop].job_class]
    for job in range(size):
        record_time(s, series, times[job] - born[job])
    s.clock.ended += size


@entry_point(Mechanism.RECURSION, outer=True)
def run_recursion(directory: int, jobs: int, steps: int) -> int:
    """Run until `jobs` have ended in all, about `steps` were taken, or the horizon. Returns the steps taken."""
    s, taken = state_at(directory), 0
    while s.clock.ended < jobs and taken < steps and s.clock.now < s.clock.horizon:
        size = min(jobs - s.clock.ended, r.BLOCK)
        _run_block(s, size)
        taken += size * len(s.program) // 4 + 1
    return taken
