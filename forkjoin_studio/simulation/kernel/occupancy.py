"""The numbers of each class that are in service and waiting at a lone station, and their joint distribution."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Item, State, rarely

_SCRAMBLE = 0x1E3779B97F4A7C15
"""An odd number without a pattern. The upper bits of a multiple depend on all digits of a code."""


@hot
def change_occupancy(s: State, item: Item, serving: int, waiting: int) -> None:
    """The numbers of the item's class change by that much. An item that comes is in service until it joins the line."""
    if rarely(len(s.occupants)):
        _change(s, item, serving, waiting)


@entry_point(Mechanism.OCCUPANCY)
def _change(s: State, item: Item, serving: int, waiting: int) -> None:
    stop, now = s.stops[item.stop], s.clock.now
    own = s.occupants[stop.job_class]
    own.serving_area += own.serving * (now - own.changed)
    own.waiting_area += own.waiting * (now - own.changed)
    own.changed = now
    own.serving += serving
    own.waiting += waiting
    if len(s.occupancies):
        copy = s.occupancies[stop.node + item.copy]
        if now > copy.changed:
            _dwell(s, copy.code, now - copy.changed)
        copy.changed = now
        copy.code += serving * own.serving_unit + waiting * own.waiting_unit


@hot
def _dwell(s: State, code: int, time: float) -> None:
    """Add to the time spent at that occupancy. The table's length is a power of 2, and it is given up once 3/4 full."""
    if 4 * s.clock.dwells >= 3 * len(s.dwells):
        return
    last = len(s.dwells) - 1
    slot = np.int64(np.uint64(code) * np.uint64(_SCRAMBLE) >> np.uint64(44)) & last
    while s.dwells[slot].time and s.dwells[slot].code != code:
        slot = (slot + 1) & last
    s.clock.dwells += s.dwells[slot].time == 0
    s.dwells[slot].code = code
    s.dwells[slot].time += time
