"""The one way to abort an item, wherever it is."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.blocking import let_go
from forkjoin_studio.simulation.kernel.calendar import unschedule
from forkjoin_studio.simulation.kernel.calls import end_attempt
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.kinship import end_item, end_split, of_item, of_split
from forkjoin_studio.simulation.kernel.lines import take_out
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.stations import release
from forkjoin_studio.simulation.kernel.tallies import (
    change_count,
)


@hot
def _abort_leaf(s: State, item: int) -> None:
    """End an item that has no descendants, and give back what it holds."""
    record = s.items[item]
    if record.state == r.MOVING:
        take_out(s, s.clock.moving, item)
    elif record.state == r.WAITING or record.state == r.SERVED or record.state == r.AT_DOOR:
        release(s, s.nodes[s.stops[record.stop].node + record.copy], item)
    elif record.state == r.BLOCKED:
        take_out(s, s.rules[s.stops[record.stop].node + record.copy].blocked, item)
    elif record.state == r.LEAVING or record.state == r.BACKING_OFF:
        unschedule(s, r.DEPARTURE if record.state == r.LEAVING else r.RETRY, item)
    let_go(s, item)
    if record.caller == NONE:
        end_item(s, item, s.kin[of_item(item)].parent)
    else:
        end_attempt(s, item)


@cold
def _abandon(s: State, index: int) -> None:
    """End a split that has no descendants."""
    split = s.splits[index]
    if split.state == r.OPEN:
        change_count(s, s.nodes[s.stops[split.stop].merge + split.copy], -split.arrived)
    elif split.state == r.CLOSING:
        unschedule(s, r.MERGE, index)
    end_split(s, index)


@entry_point(Mechanism.CANCELLATION)
def _abort_tree(s: State, root: int, with_root: bool) -> None:
    """Abort all that descends from that place, leaves first."""
    place = root
    while with_root or s.kin[root].first_child != NONE:
        while s.kin[place].first_child != NONE:
            place = s.kin[place].first_child
        leaf, place = place, s.kin[place].parent
        if leaf == of_split(leaf >> 1):
            _abandon(s, leaf >> 1)
        else:
            _abort_leaf(s, leaf >> 1)
        if leaf == root:
            return


@hot
def abort(s: State, item: int) -> None:
    """Remove the item, and all that descends from it."""
    _abort_tree(s, of_item(item), True)


@hot
def cancel(s: State, split: int) -> None:
    """Abort all of the split's fragments."""
    _abort_tree(s, of_split(split), False)
    s.splits[split].pending = 0
