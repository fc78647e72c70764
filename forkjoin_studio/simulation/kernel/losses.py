"""What follows when a station turns an item away."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.boxes import abandon_calls
from forkjoin_studio.simulation.kernel.cancellation import cancel
from forkjoin_studio.simulation.kernel.jit import entry_point
from forkjoin_studio.simulation.kernel.kinship import end_item, end_split, of_split
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.tallies import change_count


@entry_point(Mechanism.LOSSES)
def lose(s: State, item: int) -> None:
    """The item holds nothing, and is lost. So is its parent if the merge can no longer happen, and so on outwards."""
    while True:
        if s.items[item].call != NONE:
            abandon_calls(s, s.items[item], True)
        index = s.items[item].split
        if index == NONE:
            break
        split = s.splits[index]
        stop = s.stops[split.stop]
        fails = split.state == r.OPEN and split.arrived + split.pending <= split.needed
        split.pending -= 1
        end_item(s, item, of_split(index))
        if fails:
            split.state, item = r.FAILED, split.parent
            change_count(s, s.nodes[stop.merge + split.copy], -split.arrived)
            s.nodes[stop.node + split.copy].losses += 1
            if stop.cancel:
                cancel(s, index)
        if split.pending == 0 and split.state != r.CLOSING:
            end_split(s, index)
        if not fails:
            return
    series = s.series[s.items[item].origin]
    series.lost += 1
    series.lost_time += s.clock.now - s.items[item].born
    s.clock.ended += 1
    end_item(s, item, NONE)
