"""Coming to and leaving a station that is not simple."""

from forkjoin_studio.simulation.kernel import heaps
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.blocking import is_holding
from forkjoin_studio.simulation.kernel.calendar import is_due, schedule, unschedule
from forkjoin_studio.simulation.kernel.draws import draw
from forkjoin_studio.simulation.kernel.generator import exponential, uniform
from forkjoin_studio.simulation.kernel.influences import draw_service
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Node, Rules, State
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.servers import (
    NOT_DRAWN,
    carry_on,
    catch_up,
    dequeue,
    enqueue,
    is_full,
    on_duty,
    preempts,
    stop_service,
)
from forkjoin_studio.simulation.kernel.tallies import (
    change_presence,
)


@hot
def picks(rules: Rules) -> bool:
    """Whether the discipline has a choice to make among those that come together."""
    return rules.discipline != r.FCFS and rules.discipline != r.PS


@entry_point(Mechanism.DISCIPLINES)
def take(s: State, item: int) -> int:
    """As `stations.take`. Where the discipline picks, an item is first DEFERRED, to wait at the door for all that come
    at its instant. An ADMISSION event then brings them back here in the order of their keys."""
    record = s.items[item]
    stop = s.stops[record.stop]
    station = stop.node + record.copy
    node, rules = s.nodes[station], s.rules[station]
    has_turn = record.state == r.ENTERING
    if record.state == r.AT_DOOR:
        _leave_door(s, station, item)
    elif picks(rules):
        # One that has had to wait for its turn keeps its size. A new draw would favour short ones, which get in first.
        if rules.discipline >= r.SJF and (not has_turn or s.visits[item].size == NOT_DRAWN):
            s.visits[item].size = draw_service(s, item)
        _rank(s, node, rules, item)
        if not has_turn and not is_holding(s, item) and (node.outside or s.clock.moving.head != NONE or is_due(s)):
            if not node.outside and not rules.picking:
                schedule(s, r.ADMISSION, station, 0.0)
            record.state, rules.door = r.AT_DOOR, heaps.insert(s, rules.door, item)
            node.outside += 1
            return r.DEFERRED
    pushed_in = has_turn and rules.when_full == r.PUSH_OUT
    if not pushed_in and (is_full(node, rules) or (rules.blocked.head != NONE and not has_turn)):
        return r.FULL
    if not pushed_in and _rejects(s, node, rules, stop.job_class):
        return r.REJECTED
    catch_up(s, node, rules)
    change_presence(s, node, record, 1)
    record.arrived, record.work = s.clock.now, NOT_DRAWN
    # A random key is drawn again, since those that got in had the smallest.
    if rules.discipline == r.FCFS or rules.discipline == r.PS or rules.discipline == r.RANDOM:
        _rank(s, node, rules, item)
    enqueue(s, rules, item)
    carry_on(s, station)
    if record.state == r.WAITING:
        _time_wait(s, rules, item)
    return r.ADMITTED


@entry_point(Mechanism.DISCIPLINES)
def release(s: State, item: int) -> None:
    """As `stations.release`."""
    record = s.items[item]
    station = s.stops[record.stop].node + record.copy
    node, rules = s.nodes[station], s.rules[station]
    if record.state == r.AT_DOOR:
        _leave_door(s, station, item)
        return
    catch_up(s, node, rules)
    if record.state == r.SERVED:
        stop_service(s, rules, item)
    else:
        dequeue(s, rules, item)
    change_presence(s, node, record, -1)
    carry_on(s, station)


@hot
def _time_wait(s: State, rules: Rules, item: int) -> None:
    if rules.patience != NONE:
        s.visits[item].impatient = True
        schedule(s, r.RENEGING, item, draw(s, s.laws[rules.patience]))
    if rules.batch_size:
        s.visits[item].batch_wait = r.GATHERING
        schedule(s, r.BATCH_DUE, item, rules.max_wait)


@cold
def _leave_door(s: State, station: int, item: int) -> None:
    node, rules = s.nodes[station], s.rules[station]
    rules.door = heaps.remove(s, rules.door, item)
    node.outside -= 1
    if not node.outside and not rules.picking:
        unschedule(s, r.ADMISSION, station)


@hot
def _rank(s: State, node: Node, rules: Rules, item: int) -> None:
    """Give the item its key: the smallest is served first."""
    record, visit = s.items[item], s.visits[item]
    rules.tickets += 1
    visit.ticket = record.key = rules.tickets
    visit.tie = rules.tickets if rules.discipline >= r.BY_MEAN else 0
    if rules.discipline >= r.SJF:
        record.key = -visit.size if rules.discipline == r.LJF else visit.size
    elif rules.discipline == r.BY_MEAN:
        record.key = s.stops[record.stop].rank
    elif rules.discipline == r.LCFS or rules.discipline == r.LCFS_PR:
        record.key = -rules.tickets
    elif rules.discipline == r.RANDOM:
        # Keys are memoryless from the last one served, so each of those waiting is as likely to be next.
        record.key = rules.last_key + exponential(node.stream)
    elif rules.discipline == r.PRIORITY or rules.discipline == r.PREEMPTIVE:
        record.key += s.ranks[s.stops[record.stop].job_class]


@hot
def _rejects(s: State, node: Node, rules: Rules, job_class: int) -> bool:
    if node.count > rules.accept_until:
        rejected = (node.count - rules.accept_until) / (rules.reject_from - rules.accept_until)
        if uniform(node.stream) < rejected:
            return True
    waiting = node.count - on_duty(node, rules)
    if rules.batch_size:
        waiting = rules.queued if rules.busy >= node.servers else NONE
    if rules.joining == NONE or waiting < 0:
        return False
    # For each class, `numbers` holds where its chances start and how many there are.
    start, size = s.numbers[rules.joining + 2 * job_class], s.numbers[rules.joining + 2 * job_class + 1]
    return waiting < size and uniform(node.stream) > s.numbers[int(start) + waiting]


@entry_point(Mechanism.PUSH_OUT)
def lowest_below(s: State, rules: Rules, newcomer: int) -> int:
    """The latest of the lowest priority, if that is lower than the newcomer's. Only a discipline that can interrupt a
    service looks at those in service."""
    found, lowest = NONE, s.ranks[s.stops[s.items[newcomer].stop].job_class]
    interrupts = preempts(rules) or rules.discipline == r.PS
    for heap in range(2 + rules.sharer_count if interrupts else 1):
        root = rules.in_service if heap else rules.waiting
        root = item = s.sharers[rules.sharers + heap - 2].in_service if heap >= 2 else root
        while item != NONE:
            rank = s.ranks[s.stops[s.items[item].stop].job_class]
            if rank > lowest or (rank == lowest and found != NONE and s.visits[item].ticket > s.visits[found].ticket):
                found, lowest = item, rank
            item = heaps.following(s, root, item)
    return found
