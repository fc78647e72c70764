"""Going into and out of boxes: choosing a copy, and timing the calls to a group.

The copies of a node are numbered through all the boxes round it: entering copy c of N makes an item's copy N·copy + c.
"""

import math

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.generator import uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Branch, Gate, Item, State, Stop
from forkjoin_studio.simulation.kernel.pools import free_call, new_call
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import load_of, take_turn
from forkjoin_studio.simulation.kernel.tallies import change_count, record_time


@entry_point(Mechanism.BOXES)
def pass_through(s: State, passage: Stop, item: Item) -> int:
    """Take the item through the passage's gates, and return the stop behind them."""
    for index in range(passage.gate, passage.gate + passage.gates):
        gate = s.gates[index]
        if gate.action == r.ENTER:
            assigned = gate.spreads and item.assigned != NONE
            item.copy = item.copy * gate.copies + (item.assigned if assigned else _balance(s, gate, item.copy))
            if gate.is_call:
                _begin_call(s, item, gate.node + item.copy)
        elif gate.action == r.LEAVE:
            item.copy //= gate.copies
            if gate.is_call:
                node = s.nodes[s.calls[item.call].node]
                node.departures += 1
                record_time(s, s.series[node.series], s.clock.now - s.calls[item.call].began)
                _end_call(s, item)
        else:
            item.copy = s.splits[item.split].copy // gate.divisor
    return passage.target


@entry_point(Mechanism.BOXES)
def abandon_calls(s: State, item: Item, failed: bool) -> None:
    """End all the calls of an item that is lost, in which case they have `failed`, or cancelled."""
    while item.call != NONE:
        s.nodes[s.calls[item.call].node].losses += failed
        _end_call(s, item)


@entry_point(Mechanism.BOXES)
def draw_copy(s: State, stop: Stop, branch: Branch, drawn: int) -> int:
    """A random one of the branch's copies, other than the `drawn` that this split has picked before."""
    here, there = branch.order + drawn, branch.order + drawn + int(uniform(stop.stream) * (branch.copies - drawn))
    s.counters[here], s.counters[there] = s.counters[there], s.counters[here]
    return s.counters[here]


@hot
def _begin_call(s: State, item: Item, node: int) -> None:
    index = new_call(s)
    call = s.calls[index]
    call.began, call.node, call.next, item.call = s.clock.now, node, item.call, index
    s.nodes[node].arrivals += 1
    change_count(s, s.nodes[node], 1)


@hot
def _end_call(s: State, item: Item) -> None:
    index = item.call
    change_count(s, s.nodes[s.calls[index].node], -1)
    item.call = s.calls[index].next
    free_call(s, index)


@cold
def _balance(s: State, gate: Gate, outer: int) -> int:
    """One of the box's copies within the copy `outer` of the boxes round it."""
    first = gate.node + outer * gate.copies
    if gate.copies == 1:
        return 0
    if gate.balance == r.IN_TURN:
        return take_turn(s, gate.turn + outer, gate.copies)
    if gate.balance == r.LEAST_LOADED:
        return _least_loaded(s, gate, first)
    one = int(uniform(gate.stream) * gate.copies)
    if gate.balance == r.BY_CHANCE:
        return one
    other = (one + 1 + int(uniform(gate.stream) * (gate.copies - 1))) % gate.copies
    return other if load_of(s.nodes[first + other]) < load_of(s.nodes[first + one]) else one


@cold
def _least_loaded(s: State, gate: Gate, first: int) -> int:
    """One pass counts those that tie, and a second finds a random one of them."""
    least, ties = math.inf, 0
    for copy in range(gate.copies):
        load = load_of(s.nodes[first + copy])
        ties = 1 if load < least else ties + (load == least)
        least = min(least, load)
    copy, skipped = 0, int(uniform(gate.stream) * ties)
    while True:
        skipped -= load_of(s.nodes[first + copy]) == least
        if skipped < 0:
            return copy
        copy += 1
