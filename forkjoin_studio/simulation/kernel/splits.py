"""Splitting and merging."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import is_due, schedule_ranked, unschedule
from forkjoin_studio.simulation.kernel.cancellation import cancel
from forkjoin_studio.simulation.kernel.gates import draw_copy
from forkjoin_studio.simulation.kernel.generator import pick, uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot, rare
from forkjoin_studio.simulation.kernel.journal import note
from forkjoin_studio.simulation.kernel.kinship import adopt, begin_item, end_item, end_split, of_item, of_split
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Split, State, Stop, rarely
from forkjoin_studio.simulation.kernel.pools import new_item, new_split
from forkjoin_studio.simulation.kernel.quotas import fills_quota, set_quotas
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import next_stop, send
from forkjoin_studio.simulation.kernel.tallies import change_count, log_time


@hot
def divide(s: State, stop: Stop, parent: int) -> None:
    clock, whole = s.clock, s.items[parent]
    index = new_split(s)
    split = s.splits[index]
    whole.state = r.APART
    note(s, parent, r.APART)
    split.state, split.stop, split.parent, split.began = r.OPEN, whole.stop, parent, clock.now
    split.copy = whole.copy
    split.pending = split.arrived = split.ties = 0
    if len(s.kin):
        adopt(s, of_item(parent), of_split(index))
    taken = _shuffle(s, stop) if stop.shuffles else stop.branches
    for place in range(stop.branch, stop.branch + taken):
        number = s.branches[place].shuffled
        branch = s.branches[number]
        count = branch.count
        if rarely(branch.size):
            count = int(s.numbers[branch.start + branch.size + pick(s, stop.stream, branch.start, branch.size)])
        split.pending += count
        if rarely(len(s.quotas)):
            branch.made = count
        for position in range(count):
            item = new_item(s)
            fragment = s.items[item]
            fragment.split, fragment.branch, fragment.home = index, number, NONE
            fragment.copy, fragment.caller, fragment.tries, fragment.assigned = whole.copy, NONE, 0, NONE
            if rarely(2 <= count <= branch.copies):
                fragment.assigned = position if count == branch.copies else draw_copy(s, stop, branch, position)
            if rarely(clock.volumes):
                fragment.volume = whole.volume * s.stops[branch.target].size / stop.size
            begin_item(s, item, of_split(index), parent)
            send(s, item, branch.target)
    split.needed = min(stop.required, split.pending)
    if rarely(len(s.quotas)) and stop.quotas:
        split.needed = set_quotas(s, stop, index)
    s.nodes[stop.node + whole.copy].departures += 1
    if rarely(split.pending == 0):
        _merge(s, stop, split)
        end_split(s, index)


@cold
def _shuffle(s: State, stop: Stop) -> int:
    """Put the branches in a random order, so that the order of the file decides no tie between their fragments.

    Returns how many of them are taken, which are then a random subset.
    """
    for size in range(2, stop.branches + 1):
        last, other = s.branches[stop.branch + size - 1], s.branches[stop.branch + int(uniform(stop.stream) * size)]
        last.shuffled, other.shuffled = other.shuffled, last.shuffled
    return 1 + pick(s, stop.stream, stop.subset, stop.subsets) if stop.subsets else stop.branches


@hot
def gather(s: State, item: int) -> None:
    """A fragment arrives at its integrator."""
    fragment = s.items[item]
    index = fragment.split
    split = s.splits[index]
    stop = s.stops[split.stop]
    s.nodes[stop.merge + split.copy].arrivals += 1
    if rarely(len(s.quotas)) and stop.quotas and not fills_quota(s, index, fragment.branch):
        # It cannot be the one that completes the merge.
        split.needed += 1
    elif rarely(split.last_time == s.clock.now) and split.ties and split.state != r.FAILED:
        _share_tie(s, stop, split, fragment.branch)
    elif split.state == r.OPEN:
        split.last_time, split.ties, split.last_branch = s.clock.now, 1, fragment.branch
    split.pending -= 1
    note(s, item, r.SUCCESS)
    # The fragment's child splits stay linked, so that what encloses this split can cancel them. So can this split, if
    # the fragment is late.
    end_item(s, item, of_item(split.parent) if split.state == r.OPEN else of_split(index))
    if split.state == r.OPEN:
        split.arrived += 1
        if split.arrived < split.needed:
            change_count(s, s.nodes[stop.merge + split.copy], 1)
        else:
            change_count(s, s.nodes[stop.merge + split.copy], 1 - split.arrived)
            s.branches[split.last_branch].last += 1
            if stop.cancel and split.pending and (s.clock.moving.head != NONE or is_due(s)):
                # Siblings that can still arrive at this instant share the tie. Inner splits close first.
                split.state = r.CLOSING
                schedule_ranked(s, r.MERGE, index, 0.0, stop.subnet)
            else:
                if stop.cancel:
                    cancel(s, index)
                _merge(s, stop, split)
    if split.pending == 0 and split.state != r.CLOSING:
        end_split(s, index)


@entry_point(Mechanism.CANCELLATION)
def close(s: State, index: int) -> None:
    """Merge a split that has waited for its ties, and cancel its other fragments."""
    unschedule(s, r.MERGE, index)
    cancel(s, index)
    _merge(s, s.stops[s.splits[index].stop], s.splits[index])
    end_split(s, index)


@rare
def _share_tie(s: State, stop: Stop, split: Split, branch: int) -> None:
    """Each fragment that arrives at the instant of the merge has the same chance to be called the last."""
    split.ties += 1
    if uniform(s.nodes[stop.merge + split.copy].stream) * split.ties < 1:
        if split.state != r.OPEN:
            s.branches[split.last_branch].last -= 1
            s.branches[branch].last += 1
        split.last_branch = branch


@hot
def _merge(s: State, stop: Stop, split: Split) -> None:
    split.state = r.MERGED
    s.nodes[stop.merge + split.copy].departures += 1
    log_time(s, s.nodes[stop.node].series, s.clock.now - split.began)
    send(s, split.parent, next_stop(s, stop, split.copy))
