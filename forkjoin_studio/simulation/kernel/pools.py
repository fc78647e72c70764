"""Where items, splits and ledger entries come from and go back to."""

from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.native import State, rarely
from forkjoin_studio.simulation.kernel.records import FREE, NONE, UNUSED


@hot
def new_item(s: State) -> int:
    pool = s.clock.item_pool
    s.clock.spare -= 1
    item = pool.free
    if rarely(item == NONE):
        pool.used += 1
        return pool.used - 1
    pool.free = s.items[item].next
    return item


@hot
def free_item(s: State, item: int) -> None:
    s.items[item].state, s.items[item].next = FREE, s.clock.item_pool.free
    s.clock.item_pool.free = item
    s.clock.spare += 1


@hot
def new_split(s: State) -> int:
    pool = s.clock.split_pool
    s.clock.spare -= 1
    split = pool.free
    if rarely(split == NONE):
        pool.used += 1
        return pool.used - 1
    pool.free = s.splits[split].next
    return split


@hot
def free_split(s: State, split: int) -> None:
    s.splits[split].state, s.splits[split].next = UNUSED, s.clock.split_pool.free
    s.clock.split_pool.free = split
    s.clock.spare += 1


@hot
def new_entry(s: State) -> int:
    pool = s.clock.entry_pool
    s.clock.spare -= 1
    entry = pool.free
    if entry == NONE:
        pool.used += 1
        return pool.used - 1
    pool.free = s.entries[entry].next
    return entry


@hot
def free_entry(s: State, entry: int) -> None:
    s.entries[entry].next = s.clock.entry_pool.free
    s.clock.entry_pool.free = entry
    s.clock.spare += 1
