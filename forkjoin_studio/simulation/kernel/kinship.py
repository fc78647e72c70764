"""Who descends from whom, so that a cancellation can find all of a split's fragments or an attempt's, and theirs.

Items and splits end here, so that none is left in the tree.
"""

from forkjoin_studio.simulation.kernel.influences import pass_influences
from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.journal import note, note_child
from forkjoin_studio.simulation.kernel.ledgers import pass_on
from forkjoin_studio.simulation.kernel.native import State, rarely
from forkjoin_studio.simulation.kernel.pools import free_item, free_split
from forkjoin_studio.simulation.kernel.records import GONE, NONE, UNTRACKED


@hot
def of_item(item: int) -> int:
    """Its place in the tree."""
    return 2 * item


@hot
def of_split(split: int) -> int:
    """Its place in the tree."""
    return 2 * split + 1


@hot
def adopt(s: State, parent: int, child: int) -> None:
    kin = s.kin[child]
    kin.parent, kin.previous, kin.next = parent, NONE, NONE
    if parent != NONE:
        kin.next = s.kin[parent].first_child
        if kin.next != NONE:
            s.kin[kin.next].previous = child
        s.kin[parent].first_child = child


@hot
def _detach(s: State, place: int, heir: int) -> None:
    """Take it out of the tree. Its children, which are late splits and abandoned attempts, pass to `heir`."""
    kin = s.kin[place]
    if kin.previous != NONE:
        s.kin[kin.previous].next = kin.next
    elif kin.parent != NONE:
        s.kin[kin.parent].first_child = kin.next
    if kin.next != NONE:
        s.kin[kin.next].previous = kin.previous
    kin.parent = kin.previous = kin.next = NONE
    while kin.first_child != NONE:
        child = kin.first_child
        kin.first_child = s.kin[child].next
        adopt(s, heir, child)


@hot
def begin_item(s: State, item: int, place: int, parent: int) -> None:
    """The new item descends from the item `parent`, directly or by a split, at that `place` of the tree."""
    pass_influences(s, parent, item)
    if rarely(len(s.tags)):
        note_child(s, item, parent)
    if len(s.kin):
        adopt(s, place, of_item(item))
        if len(s.ledgers):
            s.ledgers[item].fate = s.ledgers[parent].fate


@hot
def end_item(s: State, item: int, heir: int) -> None:
    note(s, item, GONE)
    if len(s.kin):
        if len(s.ledgers) and s.ledgers[item].fate != UNTRACKED:
            pass_on(s, item, heir)
        _detach(s, of_item(item), heir)
    free_item(s, item)


@hot
def parent_of(s: State, place: int) -> int:
    return s.kin[place].parent if len(s.kin) else NONE


@hot
def end_split(s: State, split: int) -> None:
    if len(s.kin):
        _detach(s, of_split(split), s.kin[of_split(split)].parent)
    free_split(s, split)
