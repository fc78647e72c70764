"""A group's capacity: the pair of functions by which an attempt takes a share of it, and gives that back."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import is_due, schedule
from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.journal import note
from forkjoin_studio.simulation.kernel.lines import append, take_out
from forkjoin_studio.simulation.kernel.native import Group, State
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import send
from forkjoin_studio.simulation.kernel.tallies import change_count, log_time


@hot
def take_capacity(s: State, item: int) -> bool:
    """Whether it gets in. If not, it is QUEUED if there is a place to wait.

    While another may yet leave at this instant, one that finds no place joins the line until the OVERFLOW event.
    """
    attempt = s.attempts[item]
    group, node = s.groups[attempt.group], s.nodes[attempt.node]
    if _fits(s, group, item):
        _grant(s, group, item)
        return True
    if node.outside >= group.buffer and not node.overflowing:
        if s.clock.moving.head == NONE and not is_due(s):
            return False
        node.overflowing = True
        schedule(s, r.OVERFLOW, attempt.node, 0.0)
    s.items[item].state = r.QUEUED
    note(s, item, r.QUEUED)
    append(s, node.line, item)
    node.outside += 1
    return False


@hot
def release_capacity(s: State, item: int) -> None:
    """Give back its share or its waiting place. A share goes to the first in the line whose class has room."""
    attempt = s.attempts[item]
    group, node = s.groups[attempt.group], s.nodes[attempt.node]
    if s.items[item].state == r.QUEUED:
        take_out(s, node.line, item)
        node.outside -= 1
    if not attempt.inside:
        return
    _count(s, group, item, -1)
    first = node.line.head
    while first != NONE and not _fits(s, group, first):
        first = NONE if first == node.line.tail else s.items[first].next
    if first != NONE:
        take_out(s, node.line, first)
        node.outside -= 1
        _grant(s, group, first)
        send(s, first, s.items[first].stop)


@hot
def _class_counter(s: State, group: Group, item: int) -> int:
    return group.inside + (s.attempts[item].node - group.node) * len(s.ranks) + s.attempts[item].job_class


@hot
def _fits(s: State, group: Group, item: int) -> bool:
    if s.nodes[s.attempts[item].node].count >= group.capacity:
        return False
    if group.limits == NONE:
        return True
    return s.counters[_class_counter(s, group, item)] < s.numbers[group.limits + s.attempts[item].job_class]


@hot
def _count(s: State, group: Group, item: int, change: int) -> None:
    s.attempts[item].inside = change > 0
    change_count(s, s.nodes[s.attempts[item].node], change)
    if group.limits != NONE:
        s.counters[_class_counter(s, group, item)] += change


@hot
def _grant(s: State, group: Group, item: int) -> None:
    node = s.nodes[s.attempts[item].node]
    _count(s, group, item, 1)
    if node.can_wait:
        log_time(s, node.series + 1, s.clock.now - s.attempts[item].began)
