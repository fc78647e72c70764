"""Who descends from whom, so that a cancellation can find all of a split's fragments, and theirs."""

from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.kernel.jit import cold, wide
from forkjoin_studio.simulation.kernel.lines import at, heap_remove, release
from forkjoin_studio.simulation.kernel.stations import dismiss, leave_door
from forkjoin_studio.simulation.kernel.tallies import change_count
from forkjoin_studio.simulation.records import NONE, Records, State


@cold
def adopt(items: Records, elder: int, item: int) -> None:
    record = at(items, item)
    record.elder, record.younger, record.older = elder, NONE, NONE
    if elder != NONE:
        record.older = at(items, elder).first
        if record.older != NONE:
            at(items, record.older).younger = item
        at(items, elder).first = item


@cold
def disown(items: Records, item: int, heir: int) -> None:
    """Take the item out of the tree. Splits of its own that still have late fragments pass to `heir`."""
    record = at(items, item)
    if record.younger != NONE:
        at(items, record.younger).older = record.older
    elif record.elder != NONE:
        at(items, record.elder).first = record.older
    if record.older != NONE:
        at(items, record.older).younger = record.younger
    record.elder = record.younger = record.older = NONE
    while record.first != NONE:
        child = wide(record.first)
        record.first = at(items, child).older
        adopt(items, heir, child)


@cold
def cancel(s: State, split: int) -> None:
    """Remove all that descends from the split, leaves first."""
    fragment = wide(at(s.items, split).first)
    while fragment != NONE:
        record = at(s.items, fragment)
        following = wide(record.older)
        # A split here is the leftover of a fragment that has already gone.
        at(s.items, split).pending -= record.state < r.OPEN
        _remove_subtree(s, fragment)
        fragment = following


@cold
def _remove_subtree(s: State, root: int) -> None:
    item = root
    while True:
        while at(s.items, item).first != NONE:
            item = wide(at(s.items, item).first)
        elder = wide(at(s.items, item).elder)
        _remove_leaf(s, item)
        if item == root:
            return
        item = elder


@cold
def _remove_leaf(s: State, item: int) -> None:
    record = at(s.items, item)
    stop = at(s.stops, record.stop)
    disown(s.items, item, wide(NONE))
    if record.state == r.MOVING:
        # It is in the line of those that move at this instant, and is released when its turn comes.
        record.state = r.WITHDRAWN
        return
    if record.state == r.OPEN:
        change_count(s, at(s.nodes, stop.merge), -record.arrived)
    elif record.state == r.CLOSING:
        s.clock[0].closing = heap_remove(s.items, s.clock[0].closing, item)
    elif record.state == r.AT_DOOR:
        leave_door(s, item)
    elif record.state == r.WAITING or record.state == r.SERVED:
        dismiss(s, at(s.nodes, stop.node), item)
    release(s, item)
