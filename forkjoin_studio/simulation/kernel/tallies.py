"""Statistics, gathered as events happen."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.records import BIN_OFFSET, Record, State


@hot
def change_count(s: State, node: Record, change: int) -> None:
    now = s.clock[0].now
    elapsed = now - node.changed
    area = node.count * elapsed
    node.changed = now
    node.area += area
    node.count += change


@hot
def change_presence(s: State, node: Record, change: int, volume: float) -> None:
    """One more or one fewer at a station, whose counts are followed in detail."""
    elapsed = s.clock[0].now - node.changed
    node.squares += float(node.count) * node.count * elapsed
    node.busy_area += min(node.count, node.servers) * elapsed
    s.pmf[np.uint32(node.pmf + min(node.count, node.pmf_size))] += elapsed
    if s.clock[0].volumes:
        node.volume_area += node.volume * elapsed
        node.volume_squares += node.volume * node.volume * elapsed
        node.products += node.volume * node.count * elapsed
        node.volume = node.volume + change * volume if node.count + change else 0.0
    change_count(s, node, change)


@hot
def record_time(s: State, series: Record, time: float) -> None:
    """The bits of a positive float rise with it, so their leading part is a bin on a logarithmic scale."""
    series.count += 1
    series.total += time
    series.squares += time * time
    if series.size:
        above = np.float64(time * BIN_OFFSET).view(np.int64) - s.clock[0].lowest
        index = min(max((above >> series.shift) + 2, 1 if time > 0 else 0), series.size - 1)
        cell = np.uint32(series.start + index)
        s.bins[cell] += 1
        if s.clock[0].atoms:
            # A bin settles on the first value that comes three times running, and counts its repeats.
            if abs(time - s.anchors[cell, 0]) <= 1e-8 * time:
                s.anchors[cell, 1] += 1
            elif s.anchors[cell, 1] < 3:
                s.anchors[cell, 0], s.anchors[cell, 1] = time, 1
