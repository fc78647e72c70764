"""Stations that are not simple: they choose whom to admit, whom to serve next, or how fast to work."""

from forkjoin_studio.simulation.kernel import heaps
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import is_due, schedule, unschedule
from forkjoin_studio.simulation.kernel.draws import draw
from forkjoin_studio.simulation.kernel.generator import exponential, uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Item, Node, Rules, State
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.tallies import change_class, change_presence

_NOT_DRAWN = -1.0


@entry_point(Mechanism.DISCIPLINES)
def take(s: State, item: int) -> bool:
    """As `stations.take`. Where the discipline picks, an item first waits at the door for all that come at its instant.

    An ADMISSION event then brings them back here in the order of their keys.
    """
    record = s.items[item]
    stop = s.stops[record.stop]
    station = stop.node + record.copy
    node, rules = s.nodes[station], s.rules[station]
    if record.state == r.AT_DOOR:
        _leave_door(s, station, item)
    elif rules.discipline != r.FCFS and rules.discipline != r.PS:
        _rank(s, node, rules, item)
        if node.at_door or s.clock.moving.head != NONE or is_due(s):
            if not node.at_door:
                schedule(s, r.ADMISSION, station, 0.0)
            record.state, rules.door = r.AT_DOOR, heaps.insert(s, rules.door, item)
            node.at_door += 1
            return True
    if _turns_away(s, node, rules, stop.job_class):
        return False
    record.arrived, record.work = s.clock.now, _NOT_DRAWN
    _change(s, node, rules, record, 1)
    if rules.discipline == r.PS:
        record.state, record.key = r.SERVED, rules.attained + draw(s, s.laws[record.stop])
        record.started, record.work = s.clock.now, rules.server_time
        rules.in_service = heaps.insert(s, rules.in_service, item)
        _time_first_to_finish(s, rules)
        return True
    # A random key is drawn again, since those that got in had the smallest.
    if rules.discipline == r.FCFS or rules.discipline == r.RANDOM:
        _rank(s, node, rules, item)
    _enqueue(s, rules, item)
    if rules.discipline == r.PREEMPTIVE and rules.busy == node.servers and record.key < -s.items[rules.in_service].key:
        weakest = rules.in_service
        _stop_serving(s, rules, weakest)
        _enqueue(s, rules, weakest)
    _serve_next(s, node, rules)
    return True


@entry_point(Mechanism.DISCIPLINES)
def release(s: State, item: int) -> None:
    """As `stations.release`."""
    record = s.items[item]
    station = s.stops[record.stop].node + record.copy
    node, rules = s.nodes[station], s.rules[station]
    if record.state == r.AT_DOOR:
        _leave_door(s, station, item)
    elif rules.discipline == r.PS:
        rules.in_service = heaps.remove(s, rules.in_service, item)
        _change(s, node, rules, record, -1)
        if s.clock.classes:
            s.by_class[s.stops[record.stop].visits].busy_area += rules.server_time - record.work
        _time_first_to_finish(s, rules)
    else:
        if record.state == r.SERVED:
            _stop_serving(s, rules, item)
        else:
            rules.waiting = heaps.remove(s, rules.waiting, item)
        _change(s, node, rules, record, -1)
        _serve_next(s, node, rules)


@cold
def _leave_door(s: State, station: int, item: int) -> None:
    node, rules = s.nodes[station], s.rules[station]
    rules.door = heaps.remove(s, rules.door, item)
    node.at_door -= 1
    if not node.at_door:
        unschedule(s, r.ADMISSION, station)


@cold
def _rank(s: State, node: Node, rules: Rules, item: int) -> None:
    """Give the item its key: the smallest is served first."""
    record = s.items[item]
    rules.tickets += 1
    if rules.discipline == r.LCFS:
        record.key = -rules.tickets
    elif rules.discipline == r.RANDOM:
        # Keys are memoryless from the last one served, so each of those waiting is as likely to be next.
        record.key = rules.last_key + exponential(node.stream)
    else:
        record.key = rules.tickets + (0 if rules.discipline == r.FCFS else s.ranks[s.stops[record.stop].job_class])


@cold
def _turns_away(s: State, node: Node, rules: Rules, job_class: int) -> bool:
    if node.count >= node.room:
        return True
    if node.count > rules.accept_until:
        rejected = (node.count - rules.accept_until) / (rules.reject_from - rules.accept_until)
        if uniform(node.stream) < rejected:
            return True
    if rules.joining != NONE and node.count >= node.servers:
        # For each class, `numbers` holds where its chances start and how many there are.
        start, size = s.numbers[rules.joining + 2 * job_class], s.numbers[rules.joining + 2 * job_class + 1]
        waiting = node.count - node.servers
        return waiting < size and uniform(node.stream) > s.numbers[int(start) + waiting]
    return False


@cold
def _change(s: State, node: Node, rules: Rules, item: Item, change: int) -> None:
    """Change the count, and with it the speed at which each item in service is worked on."""
    before = rules.speed
    rules.speed = 1 + rules.slope * (node.count + change)
    if rules.discipline == r.PS:
        elapsed = s.clock.now - rules.speed_since
        rules.attained = rules.attained + before * elapsed if node.count else 0.0
        rules.server_time = rules.server_time + min(1.0, node.servers / node.count) * elapsed if node.count else 0.0
        rules.speed_since = s.clock.now
        rules.speed *= min(1.0, node.servers / max(node.count + change, 1))
    elif rules.slope != 0 and rules.busy:
        left = unschedule(s, r.SERVICE_END, rules.in_service)
        schedule(s, r.SERVICE_END, rules.in_service, left * before / rules.speed)
    change_presence(s, node, item, change)


@cold
def _time_first_to_finish(s: State, rules: Rules) -> None:
    if rules.timed != NONE:
        unschedule(s, r.SERVICE_END, rules.timed)
    rules.timed = rules.in_service
    if rules.timed != NONE:
        schedule(s, r.SERVICE_END, rules.timed, max(s.items[rules.timed].key - rules.attained, 0.0) / rules.speed)


@cold
def _enqueue(s: State, rules: Rules, item: int) -> None:
    s.items[item].state = r.WAITING
    rules.waiting = heaps.insert(s, rules.waiting, item)


@cold
def _serve_next(s: State, node: Node, rules: Rules) -> None:
    if rules.waiting == NONE or rules.busy == node.servers:
        return
    item = rules.waiting
    record = s.items[item]
    rules.waiting = heaps.remove(s, rules.waiting, item)
    rules.busy += 1
    rules.last_key = record.key
    # With its key negated, the root of those in service is the first to be preempted.
    record.state, record.key = r.SERVED, -record.key
    rules.in_service = heaps.insert(s, rules.in_service, item)
    if record.work == _NOT_DRAWN:
        record.started, record.work = s.clock.now, draw(s, s.laws[record.stop])
    change_class(s, record, 0, 1)
    schedule(s, r.SERVICE_END, item, record.work / rules.speed)


@cold
def _stop_serving(s: State, rules: Rules, item: int) -> None:
    record = s.items[item]
    rules.in_service = heaps.remove(s, rules.in_service, item)
    rules.busy -= 1
    change_class(s, record, 0, -1)
    record.key, record.work = -record.key, unschedule(s, r.SERVICE_END, item) * rules.speed
