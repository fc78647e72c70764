"""The one way to abort an item, wherever it is."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.boxes import abandon_calls
from forkjoin_studio.simulation.kernel.calendar import unschedule
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.kinship import end_item, end_split, of_split
from forkjoin_studio.simulation.kernel.lines import take_out
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.stations import release
from forkjoin_studio.simulation.kernel.tallies import change_count


@hot
def _abort(s: State, item: int) -> None:
    """End an item that has no descendants, and give back what it holds."""
    record = s.items[item]
    if record.state == r.MOVING:
        take_out(s, s.clock.moving, item)
    elif record.state != r.APART:
        release(s, s.nodes[s.stops[record.stop].node + record.copy], item)
    if record.call != NONE:
        abandon_calls(s, record, False)
    end_item(s, item, NONE)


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
def cancel(s: State, split: int) -> None:
    """Abort all of the split's fragments, and all that descends from them, leaves first."""
    root = place = of_split(split)
    while s.kin[root].first_child != NONE:
        while s.kin[place].first_child != NONE:
            place = s.kin[place].first_child
        leaf, place = place, s.kin[place].parent
        if leaf == of_split(leaf >> 1):
            _abandon(s, leaf >> 1)
        else:
            _abort(s, leaf >> 1)
    s.splits[split].pending = 0
