"""First-in first-out lines of items."""

from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.native import Line, State
from forkjoin_studio.simulation.kernel.records import NONE


@hot
def append(s: State, line: Line, item: int) -> None:
    s.items[item].next, s.items[item].previous = NONE, line.tail
    if line.head == NONE:
        line.head = item
    else:
        s.items[line.tail].next = item
    line.tail = item


@hot
def take_first(s: State, line: Line) -> int:
    item = line.head
    line.head = s.items[item].next
    return item


@hot
def take_out(s: State, line: Line, item: int) -> None:
    record = s.items[item]
    if item == line.head:
        line.head = record.next
        return
    s.items[record.previous].next = record.next
    if item == line.tail:
        line.tail = record.previous
    else:
        s.items[record.next].previous = record.previous
