"""Pairing heaps of items, with the smallest `key` at the root. An insertion or a removal returns the new root."""

from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import State, rarely
from forkjoin_studio.simulation.kernel.records import NONE


@hot
def _meld(s: State, first: int, second: int) -> int:
    """An item's `previous` is the sibling before it or, for the first child, its parent."""
    if first == NONE or second == NONE:
        return max(first, second)
    key, other = s.items[first].key, s.items[second].key
    if other < key or (rarely(other == key) and s.visits[second].tie < s.visits[first].tie):
        first, second = second, first
    root, child = s.items[first], s.items[second]
    child.next, child.previous = root.child, first
    if root.child != NONE:
        s.items[root.child].previous = second
    root.child = second
    return first


@hot
def insert(s: State, root: int, item: int) -> int:
    s.items[item].child = NONE
    return _meld(s, root, item)


@hot
def remove(s: State, root: int, item: int) -> int:
    return NONE if item == root and s.items[item].child == NONE else _remove_among_others(s, root, item)


@cold
def _remove_among_others(s: State, root: int, item: int) -> int:
    record = s.items[item]
    pairs, first = NONE, record.child
    while first != NONE:
        second = s.items[first].next
        rest = NONE if second == NONE else s.items[second].next
        pair = _meld(s, first, second)
        s.items[pair].next = pairs
        pairs, first = pair, rest
    orphans = NONE
    while pairs != NONE:
        rest = s.items[pairs].next
        orphans, pairs = _meld(s, orphans, pairs), rest
    if item == root:
        return orphans
    before = s.items[record.previous]
    if before.child == item:
        before.child = record.next
    else:
        before.next = record.next
    if record.next != NONE:
        s.items[record.next].previous = record.previous
    return _meld(s, root, orphans)


@cold
def following(s: State, root: int, item: int) -> int:
    """The next item in a walk through the whole heap that begins at its root, or NONE after the last."""
    if s.items[item].child != NONE:
        return s.items[item].child
    while item != root:
        if s.items[item].next != NONE:
            return s.items[item].next
        while s.items[s.items[item].previous].child != item:
            item = s.items[item].previous
        item = s.items[item].previous
    return NONE
