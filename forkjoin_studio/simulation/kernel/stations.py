"""What stations do: admit, queue, serve, preempt and share."""

from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.kernel.calendar import schedule, unschedule
from forkjoin_studio.simulation.kernel.draws import draw, exponential, uniform
from forkjoin_studio.simulation.kernel.jit import cold, hot, wide
from forkjoin_studio.simulation.kernel.lines import append, at, heap_insert, heap_remove, take_first, take_out
from forkjoin_studio.simulation.kernel.tallies import change_presence
from forkjoin_studio.simulation.records import NONE, Record, State

_NOT_DRAWN = -1.0


@hot
def admit(s: State, node: Record, item: int) -> bool:
    """Take the item in, or return False if it is turned away."""
    if not node.plain:
        return _admit_by_rules(s, node, item)
    record = at(s.items, item)
    record.since = s.clock[0].now
    change_presence(s, node, 1, record.volume)
    if node.count <= node.servers:
        _serve_plainly(s, item)
    else:
        record.state = r.WAITING
        append(s.items, node, item)
    return True


@hot
def dismiss(s: State, node: Record, item: int) -> None:
    """Take the item out, because it is served or cancelled, and give its server to the next."""
    if not node.plain:
        _dismiss_by_rules(s, node, item)
        return
    record = at(s.items, item)
    change_presence(s, node, -1, record.volume)
    if record.state == r.WAITING:
        take_out(s.items, node, item)
        return
    unschedule(s, item)
    if node.head != NONE:
        _serve_plainly(s, wide(take_first(s.items, node)))


@hot
def _serve_plainly(s: State, item: int) -> None:
    record = at(s.items, item)
    record.state = r.SERVED
    schedule(s, item, draw(at(s.laws, record.stop), s.numbers), wide(0))


@cold
def rank(s: State, node: Record, item: int) -> None:
    """Give the item its key: the smallest is served first."""
    record = at(s.items, item)
    node.tickets += 1
    if node.discipline == r.LCFS:
        record.key = -node.tickets
    elif node.discipline == r.RANDOM:
        # Keys are memoryless from the last one served, so each of those waiting is as likely to be next.
        record.key = node.virtual + exponential(node)
    else:
        record.key = node.tickets + (0 if node.discipline == r.FCFS else s.ranks[at(s.stops, record.stop).job_class])


@cold
def wait_at_door(s: State, node: Record, item: int) -> None:
    """Until all that arrive at this instant have come. They then go in by their keys."""
    at(s.items, item).state = r.AT_DOOR
    node.at_door += 1
    s.clock[0].door = heap_insert(s.items, s.clock[0].door, item)


@cold
def leave_door(s: State, item: int) -> None:
    at(s.nodes, at(s.stops, at(s.items, item).stop).node).at_door -= 1
    s.clock[0].door = heap_remove(s.items, s.clock[0].door, item)


@cold
def _turns_away(s: State, node: Record, job_class: int) -> bool:
    if node.count >= node.room:
        return True
    if node.count > node.accept_until:
        rejected = (node.count - node.accept_until) / (node.reject_from - node.accept_until)
        if uniform(node) < rejected:
            return True
    if node.joining != NONE and node.count >= node.servers:
        # For each class, `numbers` holds where its chances start and how many there are.
        start, size = s.numbers[node.joining + 2 * job_class], s.numbers[node.joining + 2 * job_class + 1]
        waiting = node.count - node.servers
        return waiting < size and uniform(node) > s.numbers[int(start) + waiting]
    return False


@cold
def _admit_by_rules(s: State, node: Record, item: int) -> bool:
    record = at(s.items, item)
    job_class = at(s.stops, record.stop).job_class
    if _turns_away(s, node, job_class):
        return False
    record.since, record.work = s.clock[0].now, _NOT_DRAWN
    _change(s, node, 1, record.volume)
    if node.discipline == r.PS:
        record.state, record.key = r.SERVED, node.virtual + draw(at(s.laws, record.stop), s.numbers)
        node.head = heap_insert(s.items, node.head, item)
        _time_first_to_finish(s, node)
        return True
    if node.discipline == r.FCFS or node.discipline == r.RANDOM:
        rank(s, node, item)
    _enqueue(s, node, item)
    if node.discipline == r.PREEMPTIVE and node.busy == node.servers and record.key < -at(s.items, node.serving).key:
        weakest = wide(node.serving)
        _suspend(s, node, weakest)
        _enqueue(s, node, weakest)
    _serve_next(s, node)
    return True


@cold
def _dismiss_by_rules(s: State, node: Record, item: int) -> None:
    record = at(s.items, item)
    if node.discipline != r.PS and record.state == r.SERVED:
        _suspend(s, node, item)
    else:
        node.head = heap_remove(s.items, node.head, item)
    _change(s, node, -1, record.volume)
    if node.discipline == r.PS:
        _time_first_to_finish(s, node)
    else:
        _serve_next(s, node)


@cold
def _change(s: State, node: Record, change: int, volume: float) -> None:
    """Change the count, and with it the speed at which each item in service is worked on."""
    before = node.speed
    node.speed = 1 + node.slope * (node.count + change)
    if node.discipline == r.PS:
        # `virtual` is the work done on each of those present since the station was last empty.
        node.virtual = node.virtual + before * (s.clock[0].now - node.pace) if node.count else 0.0
        node.pace = s.clock[0].now
        node.speed *= min(1.0, node.servers / max(node.count + change, 1))
    elif node.slope != 0 and node.busy:
        serving = wide(node.serving)
        schedule(s, serving, unschedule(s, serving) * before / node.speed, wide(0))
    change_presence(s, node, change, volume)


@cold
def _time_first_to_finish(s: State, node: Record) -> None:
    if node.serving != NONE:
        unschedule(s, wide(node.serving))
    node.serving = node.head
    if node.head != NONE:
        left = max(at(s.items, node.head).key - node.virtual, 0.0)
        schedule(s, wide(node.head), left / node.speed, wide(0))


@cold
def _enqueue(s: State, node: Record, item: int) -> None:
    at(s.items, item).state = r.WAITING
    node.head = heap_insert(s.items, node.head, item)


@cold
def _serve_next(s: State, node: Record) -> None:
    if node.head == NONE or node.busy == node.servers:
        return
    item = wide(node.head)
    record = at(s.items, item)
    node.head = heap_remove(s.items, node.head, item)
    node.busy += 1
    node.virtual = record.key
    # With its key negated, the root of those in service is the first to be preempted.
    record.state, record.key = r.SERVED, -record.key
    node.serving = heap_insert(s.items, node.serving, item)
    work = draw(at(s.laws, record.stop), s.numbers) if record.work == _NOT_DRAWN else record.work
    schedule(s, item, work / node.speed, wide(0))


@cold
def _suspend(s: State, node: Record, item: int) -> None:
    record = at(s.items, item)
    node.serving = heap_remove(s.items, node.serving, item)
    node.busy -= 1
    record.key, record.work = -record.key, unschedule(s, item) * node.speed
