"""Statistics, gathered as events happen."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.native import Node, Series, State
from forkjoin_studio.simulation.kernel.records import BIN_OFFSET


@hot
def change_count(s: State, node: Node, change: int) -> None:
    node.area += node.count * (s.clock.now - node.changed)
    node.changed = s.clock.now
    node.count += change


@hot
def change_presence(s: State, node: Node, change: int, volume: float) -> None:
    """One more or one fewer at a station, whose counts are followed in detail."""
    elapsed = s.clock.now - node.changed
    node.squares += float(node.count) * node.count * elapsed
    node.busy_area += min(node.count, node.servers) * elapsed
    s.pmf[node.pmf + min(node.count, node.pmf_size)] += elapsed
    if s.clock.volumes:
        node.volume_area += node.volume * elapsed
        node.volume_squares += node.volume * node.volume * elapsed
        node.products += node.volume * node.count * elapsed
        node.volume = node.volume + change * volume if node.count + change else 0.0
    change_count(s, node, change)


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
        if s.clock.atoms:
            # A bin settles on the first value that comes three times running, and counts its repeats.
            anchor = s.anchors[cell]
            if abs(time - anchor.time) <= 1e-8 * time:
                anchor.repeats += 1
            elif anchor.repeats < 3:
                anchor.time, anchor.repeats = time, 1
