"""A timeline's totals for each window of time, and the end of each of its runs."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import schedule, unschedule
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.tallies import log_time


@hot
def _window_of(s: State, time: float) -> int:
    """For a time before the timeline's end."""
    return min(int(time * len(s.windows) / s.timeline[0].until), len(s.windows) - 1)


@entry_point(Mechanism.WINDOWS)
def count_arrival(s: State) -> None:
    if s.clock.now < s.timeline[0].until:
        s.windows[_window_of(s, s.clock.now)].arrivals += 1
        s.timeline[0].followed += 1


@entry_point(Mechanism.WINDOWS)
def count_end(s: State, born: float, completed: bool) -> None:
    timeline = s.timeline[0]
    if completed and s.clock.now < timeline.until:
        s.windows[_window_of(s, s.clock.now)].completed += 1
    if born >= timeline.until:
        return
    series = timeline.series + _window_of(s, born)
    if completed:
        log_time(s, series, s.clock.now - born)
    else:
        s.series[series].lost += 1
    timeline.followed -= 1
    timeline.last_end = s.clock.now
    if not timeline.followed and timeline.window == len(s.windows):
        s.clock.horizon = 0.0


@entry_point(Mechanism.WINDOWS)
def end_window(s: State) -> None:
    """Past the last window, the event looks whether the jobs that are followed still end."""
    timeline = s.timeline[0]
    unschedule(s, r.WINDOW_END, 0)
    if timeline.window < len(s.windows):
        _add_integrals(s, timeline.window * timeline.places)
        if len(s.snapshots):
            _add_snapshots(s, timeline.window * timeline.places)
        timeline.window += 1
    if timeline.window < len(s.windows):
        due = timeline.until * ((timeline.window + 1) / len(s.windows))
    else:
        due = max(timeline.last_end, timeline.last_change) + timeline.patience if timeline.followed else 0.0
    if due > s.clock.now:
        schedule(s, r.WINDOW_END, 0, due - s.clock.now)
    else:
        s.clock.horizon = 0.0


@hot
def _add_integrals(s: State, first: int) -> None:
    for record in range(len(s.nodes)):
        node = s.nodes[record]
        cell, elapsed = s.cells[first + node.number], s.clock.now - node.changed
        cell.area += node.area + node.count * elapsed
        cell.busy_area += node.busy_area + (min(node.count, node.servers) if node.simple else node.working) * elapsed


@hot
def _add_snapshots(s: State, first: int) -> None:
    for record in range(len(s.nodes)):
        node = s.nodes[record]
        sums, count = s.snapshots[first + node.number], float(node.count)
        sums.count += count
        sums.squares += count * count
        sums.volume += node.volume
        sums.volume_squares += node.volume * node.volume
        sums.products += count * node.volume
