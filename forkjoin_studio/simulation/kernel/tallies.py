"""Statistics, gathered as events happen."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.native import Anchor, Item, Node, Series, State
from forkjoin_studio.simulation.kernel.records import BIN_OFFSET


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
    elapsed = s.clock.now - node.changed
    node.squares += float(node.count) * node.count * elapsed
    node.busy_area += (min(node.count, node.servers) if is_simple(s, node) else node.working) * elapsed
    s.pmf[node.pmf + min(node.count, node.pmf_size)] += elapsed
    if s.clock.volumes:
        node.volume_area += node.volume * elapsed
        node.volume_squares += node.volume * node.volume * elapsed
        node.products += node.volume * node.count * elapsed
    change_count(s, node, 0)


@hot
def change_presence(s: State, node: Node, item: Item, change: int) -> None:
    """The item comes to a station whose integrals are up to date, or leaves it."""
    node.count += change
    if s.clock.volumes:
        node.volume = node.volume + change * item.volume if node.count else 0.0
    if len(s.by_class):
        totals = s.by_class[s.stops[item.stop].by_class]
        totals.area += totals.count * (s.clock.now - totals.changed)
        totals.changed = s.clock.now
        totals.count += change


@hot
def note_repeat(anchor: Anchor, time: float) -> None:
    """A bin settles on the first value that comes three times running, and counts its repeats."""
    if abs(time - anchor.time) <= 1e-8 * time:
        anchor.repeats += 1
    elif anchor.repeats < 3:
        anchor.time, anchor.repeats = time, 1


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
def record_visit(s: State, node: Node, item: Item) -> None:
    """The item's service has ended."""
    sojourn, wait = s.clock.now - item.arrived, item.started - item.arrived
    node.departures += 1
    node.sojourns += sojourn
    record_time(s, s.series[node.series], sojourn)
    if node.can_wait:
        node.waited += wait > 0
        record_time(s, s.series[node.series + 1], wait)
    if len(s.by_class):
        totals = s.by_class[s.stops[item.stop].by_class]
        totals.departures += 1
        totals.sojourns += sojourn
        totals.waits += wait
