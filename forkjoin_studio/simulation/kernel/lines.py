"""Where items are kept: the pool, first-in first-out lines, and pairing heaps by `key`."""

import numpy as np

from forkjoin_studio.simulation.kernel.jit import cold, hot, wide
from forkjoin_studio.simulation.records import FREE, NONE, Record, Records, State


@hot
def at(records: Records, index: int) -> Record:
    """An unsigned index spares the test for counting from the end."""
    return records[np.uint32(index)]


@hot
def allocate(s: State) -> int:
    clock = s.clock[0]
    item = clock.free
    clock.free = at(s.items, item).next
    clock.spare -= 1
    return item


@hot
def release(s: State, item: int) -> None:
    clock, record = s.clock[0], at(s.items, item)
    record.state, record.next = FREE, clock.free
    clock.free = item
    clock.spare += 1


@hot
def append(items: Records, line: Record, item: int) -> None:
    """`line` is any record with a `head` and a `tail`."""
    record = at(items, item)
    record.next, record.previous = NONE, line.tail
    if line.head == NONE:
        line.head = item
    else:
        at(items, line.tail).next = item
    line.tail = item


@hot
def take_first(items: Records, line: Record) -> int:
    item = line.head
    line.head = at(items, item).next
    return item


@cold
def take_out(items: Records, line: Record, item: int) -> None:
    record = at(items, item)
    if item == line.head:
        line.head = record.next
        return
    at(items, record.previous).next = record.next
    if item == line.tail:
        line.tail = record.previous
    else:
        at(items, record.next).previous = record.previous


@cold
def _meld(items: Records, first: int, second: int) -> int:
    """One heap from two roots. A node's `previous` is its elder sibling or, for the first child, its parent."""
    if first == NONE or second == NONE:
        return max(first, second)
    if at(items, second).key < at(items, first).key:
        first, second = second, first
    root, child = at(items, first), at(items, second)
    child.next, child.previous = root.child, first
    if root.child != NONE:
        at(items, root.child).previous = second
    root.child = second
    return first


@cold
def heap_insert(items: Records, root: int, item: int) -> int:
    """Returns the new root, as `heap_remove` does."""
    at(items, item).child = NONE
    return _meld(items, wide(root), wide(item))


@cold
def heap_remove(items: Records, root: int, item: int) -> int:
    record = at(items, item)
    pairs, first = wide(NONE), wide(record.child)
    while first != NONE:
        second = wide(at(items, first).next)
        rest = wide(NONE if second == NONE else at(items, second).next)
        pair = _meld(items, first, second)
        at(items, pair).next = pairs
        pairs, first = pair, rest
    orphans = wide(NONE)
    while pairs != NONE:
        rest = wide(at(items, pairs).next)
        orphans, pairs = _meld(items, orphans, pairs), rest
    if item == root:
        return orphans
    before = at(items, record.previous)
    if before.child == item:
        before.child = record.next
    else:
        before.next = record.next
    if record.next != NONE:
        at(items, record.next).previous = record.previous
    return _meld(items, wide(root), orphans)
