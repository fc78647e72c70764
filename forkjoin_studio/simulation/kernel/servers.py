"""The servers of a station that is not simple: whom they serve next, and how fast.

Every change of such a station begins with `catch_up` and ends with `carry_on`.
"""

from forkjoin_studio.simulation.kernel import heaps, sharing
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import next_ticket, replace, schedule, unschedule
from forkjoin_studio.simulation.kernel.draws import draw
from forkjoin_studio.simulation.kernel.influences import draw_service
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot, rare
from forkjoin_studio.simulation.kernel.journal import note
from forkjoin_studio.simulation.kernel.ledgers import account_for
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Node, Rules, State, rarely
from forkjoin_studio.simulation.kernel.occupancy import change_occupancy
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.tallies import (
    tally_station,
)

NOT_DRAWN = -1.0


@hot
def catch_up(s: State, node: Node, rules: Rules) -> None:
    """Bring the station's integrals up to now."""
    elapsed = s.clock.now - rules.updated
    rules.attained = rules.attained + rules.speed * elapsed if node.count else 0.0
    rules.server_time = rules.server_time + rules.share * elapsed if node.count else 0.0
    rules.updated = s.clock.now
    if rarely(rules.sharer_count):
        sharing.advance(s, rules, elapsed)
    node.queued_area += rules.queued * (s.clock.now - node.changed)
    tally_station(s, node)


@entry_point(Mechanism.DISCIPLINES)
def carry_on(s: State, station: int) -> None:
    """Set the speed, begin whatever service can begin, and let a blocked item in if there is room."""
    node, rules = s.nodes[station], s.rules[station]
    if rules.discipline == r.PS or rules.slope or rules.speed_count or rules.speed != (not rules.is_down):
        _set_speed(s, node, rules)
    while rules.waiting != NONE and not rules.is_down and not rules.picking:
        if rules.busy >= node.servers and rules.discipline != r.PS:
            if not preempts(rules) or rules.busy > node.servers or not _preempt(s, rules):
                break
        elif not rules.batch_size:
            item = dequeue(s, rules, rules.waiting)
            begin_service(s, rules, item, _new_work(s, node, rules, item) if _is_new(s, item) else s.items[item].work)
            rules.busy += 1
        elif rules.queued >= rules.batch_size or rules.overdue:
            _begin_batch(s, rules)
        else:
            break
    if rules.discipline == r.PS:
        _time_first_to_finish(s, node, rules)
    node.working = 0 if rules.is_down else max(min(rules.busy, node.servers) - rules.held, 0)
    if rarely(rules.batch_size):
        # Its count does not say whether it is full, which routing by load needs to know.
        node.room = 0 if is_full(node, rules) else r.UNLIMITED
    elif rarely(rules.shifts.size):
        node.room = min(on_duty(node, rules) + rules.buffer, r.UNLIMITED)
    if rarely(rules.blocked.head != NONE) and not rules.unblocking and not is_full(node, rules):
        rules.unblocking = True
        schedule(s, r.UNBLOCK, station, 0.0)


@hot
def preempts(rules: Rules) -> bool:
    return rules.discipline == r.PREEMPTIVE or rules.discipline == r.LCFS_PR or rules.discipline == r.SRPT


@hot
def _new_work(s: State, node: Node, rules: Rules, item: int) -> float:
    work = s.visits[item].size if rules.discipline >= r.SJF else draw_service(s, item)
    if rarely(rules.start_speed_count):
        work /= s.numbers[rules.speeds + min(node.count, rules.start_speed_count) - 1]
    return float(work)


@hot
def on_duty(node: Node, rules: Rules) -> int:
    """The servers, with any whose shift is over but who finish a service."""
    return int(node.servers if rules.discipline == r.PS else max(node.servers, rules.busy))


@hot
def is_full(node: Node, rules: Rules) -> bool:
    if not rules.batch_size:
        return node.count >= node.room
    # Those that a free server takes at this instant need no waiting place.
    can_start = rules.busy < node.servers and not rules.is_down
    starts = can_start and (
        rules.queued + 1 == rules.batch_size or (rules.max_wait == 0 and rules.queued < rules.batch_size)
    )
    return not starts and rules.queued >= rules.buffer + (rules.batch_size if can_start and rules.max_wait == 0 else 0)


@hot
def _is_new(s: State, item: int) -> bool:
    return s.items[item].work == NOT_DRAWN


@cold
def _set_speed(s: State, node: Node, rules: Rules) -> None:
    before, rules.share = rules.speed, 0.0 if rules.is_down else 1.0
    if rules.discipline == r.PS and not rules.is_down and not rules.sharer_count:
        rules.share = min(1.0, max(node.servers - rules.held, 0) / max(node.count - rules.held, 1))
    rules.speed = (1 + rules.slope * node.count) * rules.share
    if rules.speed_count:
        rules.speed *= s.numbers[rules.speeds + min(max(node.count, 1), rules.speed_count) - 1]
    item = NONE if rules.speed == before or rules.discipline == r.PS else rules.in_service
    while item != NONE:
        if before:
            s.items[item].work = unschedule(s, r.SERVICE_END, item) * before
        if rules.speed:
            schedule(s, r.SERVICE_END, item, s.items[item].work / rules.speed)
        item = heaps.following(s, rules.in_service, item)


@hot
def _time_first_to_finish(s: State, node: Node, rules: Rules) -> None:
    first, attained, speed = rules.in_service, rules.attained, rules.speed
    if rarely(rules.sharer_count):
        first = sharing.share_out(s, rules, node.servers - rules.held)
        if first != NONE:
            own = sharing.sharer_of(s, rules, first)
            attained, speed = own.attained, speed * own.share
    before, rules.timed = rules.timed, first if speed else NONE
    if rules.timed == NONE:
        if before != NONE:
            unschedule(s, r.SERVICE_END, before)
        return
    left = max(s.items[rules.timed].key - attained, 0.0) / speed
    if before == NONE:
        schedule(s, r.SERVICE_END, rules.timed, left)
    else:
        replace(s, r.SERVICE_END, before, rules.timed, left, next_ticket(s))


@hot
def enqueue(s: State, rules: Rules, item: int) -> None:
    s.items[item].state = r.WAITING
    note(s, item, r.WAITING)
    rules.waiting = heaps.insert(s, rules.waiting, item)
    rules.queued += 1
    change_occupancy(s, s.items[item], -1, 1)


@hot
def dequeue(s: State, rules: Rules, item: int) -> int:
    """Take the item out of the line, and stop the clocks of its wait."""
    visit = s.visits[item]
    rules.waiting = heaps.remove(s, rules.waiting, item)
    rules.queued -= 1
    change_occupancy(s, s.items[item], 1, -1)
    if rarely(visit.impatient):
        unschedule(s, r.RENEGING, item)
    if rarely(visit.batch_wait == r.GATHERING):
        unschedule(s, r.BATCH_DUE, item)
    rules.overdue -= visit.batch_wait == r.OVERDUE
    visit.impatient, visit.batch_wait = False, r.UNTIMED
    return item


@hot
def begin_service(s: State, rules: Rules, item: int, work: float) -> None:
    record, visit = s.items[item], s.visits[item]
    if _is_new(s, item):
        record.started = s.clock.now
    record.state, record.work, rules.last_key = r.SERVED, work, record.key
    note(s, item, r.SERVED)
    visit.served_from, visit.share, visit.next_mate, visit.previous_mate = rules.server_time, 1.0, item, item
    if rarely(rules.sharer_count):
        sharing.join(s, rules, item)
        return
    if rules.discipline == r.PS:
        record.key = rules.attained + work
    else:
        # With its key negated, the root of those in service is the first to be preempted.
        record.key, visit.tie = -(rules.attained + work if rules.discipline == r.SRPT else record.key), -visit.tie
        schedule(s, r.SERVICE_END, item, work / rules.speed)
    rules.in_service = heaps.insert(s, rules.in_service, item)


@hot
def stop_service(s: State, rules: Rules, item: int) -> None:
    """Whether it has ended or not. The last of a batch frees its server."""
    record, visit = s.items[item], s.visits[item]
    if rarely(rules.sharer_count):
        had = sharing.leave(s, rules, item)
    else:
        rules.in_service = heaps.remove(s, rules.in_service, item)
        had = (rules.server_time - visit.served_from) * visit.share
    account_for(s, item, had)
    rules.busy -= visit.next_mate == item
    s.visits[visit.next_mate].previous_mate = visit.previous_mate
    s.visits[visit.previous_mate].next_mate = visit.next_mate
    if rules.discipline != r.PS and rules.speed:
        record.work = unschedule(s, r.SERVICE_END, item) * rules.speed
    record.key, visit.tie = -record.key, -visit.tie
    if visit.next_mate != item and record.work > 0:
        _share_out(s, rules, visit.next_mate)


@entry_point(Mechanism.BATCHING)
def _share_out(s: State, rules: Rules, first: int) -> None:
    """One has left this item's batch early. The rest share the server from now on, and keep what they have had."""
    item = first
    while True:
        visit = s.visits[item]
        visit.served_from += (rules.server_time - visit.served_from) * visit.share
        visit.share /= 1 - visit.share
        item = visit.next_mate
        if item == first:
            return


@rare
def _preempt(s: State, rules: Rules) -> bool:
    """Interrupt the last in rank of those in service, if the first of those waiting comes before it.

    Under SRPT, the key of one who waits is its work, and that of one in service is from `attained` at its end.
    """
    item, origin = rules.in_service, rules.attained if rules.discipline == r.SRPT else 0.0
    if item == NONE or origin + s.items[rules.waiting].key >= -s.items[item].key:
        return False
    stop_service(s, rules, item)
    if rules.discipline == r.SRPT:
        s.items[item].key = s.items[item].work = s.items[item].key - origin
    enqueue(s, rules, item)
    return True


@entry_point(Mechanism.BATCHING)
def _begin_batch(s: State, rules: Rules) -> None:
    """Its time is a draw from the law of its first member."""
    size, first = min(rules.queued, rules.batch_size), rules.waiting
    work = draw(s, s.laws[s.items[first].stop]) + size * rules.per_item
    for _ in range(size):
        item = dequeue(s, rules, rules.waiting)
        begin_service(s, rules, item, work)
        visit, head = s.visits[item], s.visits[first]
        visit.share, visit.previous_mate, visit.next_mate = 1 / size, head.previous_mate, first
        s.visits[head.previous_mate].next_mate = item
        head.previous_mate = item
    rules.busy += 1


@entry_point(Mechanism.BATCHING)
def stop_gathering(s: State, item: int) -> None:
    """The item has waited long enough, so the next free server takes a batch of any size."""
    station = s.stops[s.items[item].stop].node + s.items[item].copy
    unschedule(s, r.BATCH_DUE, item)
    catch_up(s, s.nodes[station], s.rules[station])
    s.visits[item].batch_wait = r.OVERDUE
    s.rules[station].overdue += 1
    carry_on(s, station)
