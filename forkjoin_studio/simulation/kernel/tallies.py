"""Statistics, gathered as events happen."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import hot, rare
from forkjoin_studio.simulation.kernel.native import Anchor, Item, Node, Series, State, rarely
from forkjoin_studio.simulation.kernel.occupancy import change_occupancy
from forkjoin_studio.simulation.kernel.records import BIN_OFFSET, NONE


@hot
def is_simple(s: State, node: Node) -> bool:
    return not len(s.rules) or node.simple != 0


@hot
def change_count(s: State, node: Node, change: int) -> None:
    node.area += node.count * (s.clock.now - node.changed)
    node.changed = s.clock.now
    node.count += change


@hot
def tally_station(s: State, node: Node) -> None:
    """Bring a station's integrals up to now. Its counts are followed in more detail than other nodes'."""
    count, now = node.count, s.clock.now
    elapsed, node.changed = now - node.changed, now
    node.area += count * elapsed
    node.squares += count * (count * elapsed)
    node.busy_area += (min(count, node.servers) if is_simple(s, node) else node.working) * elapsed
    s.pmf[node.pmf + min(count, node.pmf_size)] += elapsed
    if rarely(s.clock.volumes):
        node.volume_area += node.volume * elapsed
        node.volume_squares += node.volume * node.volume * elapsed
        node.products += node.volume * count * elapsed


@hot
def change_presence(s: State, node: Node, item: Item, change: int) -> None:
    """The item comes to a station whose integrals are up to date, or leaves it."""
    node.count += change
    if rarely(s.clock.volumes):
        node.volume = node.volume + change * item.volume if node.count else 0.0
    if len(s.by_class):
        totals = s.by_class[s.stops[item.stop].by_class]
        totals.area += totals.count * (s.clock.now - totals.changed)
        totals.changed = s.clock.now
        totals.count += change
    change_occupancy(s, item, change, 0)


@hot
def note_repeat(anchor: Anchor, time: float) -> None:
    """A bin settles on the first value that comes three times running, and counts its repeats."""
    same = abs(time - anchor.time) <= 1e-8 * time
    stays = 1.0 * (same | (anchor.repeats >= 3))
    # Products, since a branch would be mispredicted wherever a point mass is common.
    anchor.time = stays * anchor.time + (1 - stays) * time
    anchor.repeats = stays * (anchor.repeats + same) + (1 - stays)


@hot
def record_time(s: State, series: Series, time: float) -> None:
    """The bits of a positive float rise with it, so their leading part is a bin on a logarithmic scale."""
    series.count += 1
    series.total += time
    series.squares += time * time
    if series.size:
        above = np.float64(time * BIN_OFFSET).view(np.int64) - s.clock.lowest
        cell = series.start + min(max((above >> series.shift) + 2, 1 if time > 0 else 0), series.size - 1)
        s.bins[cell] += 1
        if len(s.anchors):
            note_repeat(s.anchors[cell], time)


@hot
def log_time(s: State, series: int, time: float) -> None:
    """Record it by the time that the event loop returns.

    Its bin is seldom in the nearest cache. Times that are recorded together wait for their bins side by side.
    """
    logged = s.clock.logged
    s.log[logged].series, s.log[logged].time = series, time
    s.clock.logged = logged + 1
    if rarely(logged + 1 == len(s.log)):
        record_logged(s)


@rare
def record_logged(s: State) -> None:
    for index in range(s.clock.logged):
        record_time(s, s.series[s.log[index].series], s.log[index].time)
    s.clock.logged = 0


@hot
def record_visit(s: State, node: Node, item: Item) -> None:
    """The item's service has ended."""
    sojourn, wait = s.clock.now - item.arrived, item.started - item.arrived
    node.departures += 1
    node.sojourns += sojourn
    log_time(s, node.series, sojourn)
    if node.can_wait:
        node.waited += wait > 0
        log_time(s, node.series + 1, wait)
    if len(s.by_class):
        totals = s.by_class[s.stops[item.stop].by_class]
        totals.departures += 1
        totals.sojourns += sojourn
        totals.waits += wait
    if rarely(len(s.latest)) and s.stops[item.stop].latest != NONE:
        latest = s.latest[s.stops[item.stop].latest + item.copy]
        latest.service, latest.response = s.clock.now - item.started, sojourn
