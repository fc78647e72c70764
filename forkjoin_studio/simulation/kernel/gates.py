"""Going into and out of boxes: choosing a copy, and beginning and ending calls to groups.

The copies of a node are numbered through all the boxes round it: entering copy c of N makes an item's copy N·copy + c.
"""

import math

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calls import begin_attempt, succeed
from forkjoin_studio.simulation.kernel.generator import uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point
from forkjoin_studio.simulation.kernel.losses import lose
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Branch, Gate, State, Stop
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import load_of, take_turn


@entry_point(Mechanism.GATES)
def pass_through(s: State, item: int) -> int:
    """Take the item through the gates that it is at.

    Returns what comes out behind them: the item, its attempt or its caller. That is NONE if it waits or ends on the
    way.
    """
    while item != NONE and s.stops[s.items[item].stop].role == r.GATE_STOP:
        record = s.items[item]
        stop = s.stops[record.stop]
        gate = s.gates[stop.gate]
        if gate.action == r.ENTER:
            copy = record.copy * gate.copies
            if gate.spreads and record.assigned != NONE:
                copy += record.assigned
            elif gate.copies > 1:
                copy += _balance(s, gate, record.copy)
        else:
            copy = record.copy // gate.copies if gate.action == r.LEAVE else s.splits[record.split].copy // gate.divisor
        if gate.group == NONE:
            record.stop, record.copy = stop.target, copy
        elif gate.action == r.LEAVE:
            item = succeed(s, item)
        else:
            item = begin_attempt(s, item, copy)
            state = s.items[item].state
            if state == r.ENTERING:
                lose(s, item, gate.node + copy, r.FULL)
            item = item if state == r.MOVING else NONE
    return item


@entry_point(Mechanism.GATES)
def draw_copy(s: State, stop: Stop, branch: Branch, drawn: int) -> int:
    """A random one of the branch's copies, other than the `drawn` that this split has picked before."""
    here, there = branch.order + drawn, branch.order + drawn + int(uniform(stop.stream) * (branch.copies - drawn))
    s.counters[here], s.counters[there] = s.counters[there], s.counters[here]
    return s.counters[here]


@cold
def _balance(s: State, gate: Gate, outer: int) -> int:
    """One of the box's copies within the copy `outer` of the boxes round it."""
    first = gate.node + outer * gate.copies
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
