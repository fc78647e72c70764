"""Splitting, merging, and the loss of a fragment."""

from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.kernel.draws import pick, uniform
from forkjoin_studio.simulation.kernel.family import adopt, cancel, disown
from forkjoin_studio.simulation.kernel.jit import cold, hot, wide
from forkjoin_studio.simulation.kernel.lines import allocate, at, heap_insert, heap_remove, release
from forkjoin_studio.simulation.kernel.routes import send, send_on
from forkjoin_studio.simulation.kernel.tallies import change_count, record_time
from forkjoin_studio.simulation.records import NONE, Record, State


@hot
def divide(s: State, stop: Record, parent: int) -> None:
    clock, whole = s.clock[0], at(s.items, parent)
    index = wide(allocate(s))
    split = at(s.items, index)
    whole.state = r.APART
    split.state, split.stop, split.home, split.born = r.OPEN, whole.stop, parent, clock.now
    split.pending = split.arrived = split.ties = 0
    if clock.cancels:
        adopt(s.items, parent, index)
    if stop.shuffles:
        _shuffle(s, stop)
    for place in range(stop.branch, stop.branch + stop.branches):
        branch = at(s.ways, place).place
        way = at(s.ways, branch)
        count = way.count
        if way.size:
            count = int(s.numbers[way.start + way.size + pick(stop, s.numbers, way.start, way.size)])
        split.pending += count
        for _ in range(count):
            item = wide(allocate(s))
            fragment = at(s.items, item)
            fragment.split, fragment.branch, fragment.home = index, branch, NONE
            if clock.volumes:
                fragment.volume = whole.volume * at(s.stops, way.target).size / stop.size
            if clock.cancels:
                adopt(s.items, index, item)
            send(s, item, wide(way.target))
    split.needed = min(stop.required, split.pending)
    at(s.nodes, stop.node).departures += 1
    if split.pending == 0:
        _merge(s, stop, index)
        discard(s, index, wide(NONE))


@cold
def _shuffle(s: State, stop: Record) -> None:
    """Put the branches in a random order, so that the order of the file decides no tie between their fragments."""
    for size in range(2, stop.branches + 1):
        last, other = at(s.ways, stop.branch + size - 1), at(s.ways, stop.branch + int(uniform(stop) * size))
        last.place, other.place = other.place, last.place


@hot
def gather(s: State, item: int) -> None:
    """A fragment arrives at its integrator."""
    now, fragment = s.clock[0].now, at(s.items, item)
    index = wide(fragment.split)
    split = at(s.items, index)
    stop = at(s.stops, split.stop)
    if split.ties and split.since == now and split.state != r.FAILED:
        _share_tie(s, stop, split, fragment.branch)
    elif split.state == r.OPEN:
        split.since, split.ties, split.branch = now, 1, fragment.branch
    split.pending -= 1
    # What a late fragment leaves behind can still be cancelled from further out.
    discard(s, item, wide(NONE) if split.state == r.OPEN else index)
    if split.state == r.OPEN:
        split.arrived += 1
        if split.arrived < split.needed:
            change_count(s, at(s.nodes, stop.merge), 1)
        else:
            change_count(s, at(s.nodes, stop.merge), 1 - split.arrived)
            at(s.ways, split.branch).credit += 1
            if stop.cancel and split.pending:
                # Siblings that can still arrive at this instant share the tie. Inner splits close first.
                split.state, split.key = r.CLOSING, stop.subnet
                s.clock[0].closing = heap_insert(s.items, s.clock[0].closing, index)
            else:
                _merge(s, stop, index)
    if split.pending == 0 and split.state != r.CLOSING:
        discard(s, index, wide(split.elder))


@cold
def close_split(s: State) -> None:
    """Merge the innermost split that has waited for its ties, and cancel its other fragments."""
    index = wide(s.clock[0].closing)
    split = at(s.items, index)
    s.clock[0].closing = heap_remove(s.items, s.clock[0].closing, index)
    _merge(s, at(s.stops, split.stop), index)
    discard(s, index, wide(split.elder))


@cold
def _share_tie(s: State, stop: Record, split: Record, branch: int) -> None:
    """Each fragment that arrives at the instant of the merge has the same chance to be called the last."""
    split.ties += 1
    if uniform(at(s.nodes, stop.merge)) * split.ties < 1:
        if split.state != r.OPEN:
            at(s.ways, split.branch).credit -= 1
            at(s.ways, branch).credit += 1
        split.branch = branch


@hot
def _merge(s: State, stop: Record, index: int) -> None:
    split = at(s.items, index)
    split.state = r.MERGED
    at(s.nodes, stop.merge).departures += 1
    record_time(s, at(s.series, at(s.nodes, stop.node).series), s.clock[0].now - split.born)
    if stop.cancel:
        cancel(s, index)
    send_on(s, wide(split.home), stop)


@hot
def discard(s: State, item: int, heir: int) -> None:
    if s.clock[0].cancels:
        disown(s.items, item, heir)
    release(s, item)


@cold
def lose(s: State, item: int) -> None:
    """The item is turned away. So is its parent if the merge can no longer happen, and so on outwards."""
    clock = s.clock[0]
    while at(s.items, item).split != NONE:
        index = wide(at(s.items, item).split)
        split = at(s.items, index)
        stop = at(s.stops, split.stop)
        fails = split.state == r.OPEN and split.arrived + split.pending <= split.needed
        split.pending -= 1
        discard(s, item, index)
        if fails:
            split.state, item = r.FAILED, wide(split.home)
            change_count(s, at(s.nodes, stop.merge), -split.arrived)
            at(s.nodes, stop.node).losses += 1
            if stop.cancel:
                cancel(s, index)
        if split.pending == 0 and split.state != r.CLOSING:
            discard(s, index, wide(split.elder))
        if not fails:
            return
    job = at(s.items, item)
    series = at(s.series, job.origin)
    series.lost += 1
    series.lost_time += clock.now - job.born
    clock.ended += 1
    discard(s, item, wide(NONE))
