"""The account of the work that goes into attempts that fail.

Whether work was wasted is known only when its attempt has ended. Until then each item keeps a ledger of it, which it
passes to its parent as it ends.
"""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.pools import free_entry, new_entry
from forkjoin_studio.simulation.kernel.records import NONE


@hot
def account_for(s: State, item: int, work: float) -> None:
    """The item has had that much server time at its station."""
    if len(s.by_class):
        s.by_class[s.stops[s.items[item].stop].by_class].busy_area += work
    if len(s.ledgers) and s.ledgers[item].fate != r.UNTRACKED:
        _enter_work(s, item, work)


@entry_point(Mechanism.LEDGERS)
def _enter_work(s: State, item: int, work: float) -> None:
    ledger, node = s.ledgers[item], s.stops[s.items[item].stop].node
    if ledger.fate == r.WASTED:
        s.nodes[node].wasted += work
    elif ledger.first != NONE and s.entries[ledger.last].node == node:
        s.entries[ledger.last].work += work
    else:
        entry = new_entry(s)
        s.entries[entry].node, s.entries[entry].work, s.entries[entry].next = node, work, NONE
        _extend(s, item, entry, entry)


@hot
def _extend(s: State, item: int, first: int, last: int) -> None:
    ledger = s.ledgers[item]
    if ledger.first == NONE:
        ledger.first = first
    else:
        s.entries[ledger.last].next = first
    ledger.last = last


@hot
def _clear(s: State, item: int, wasted: bool) -> None:
    ledger = s.ledgers[item]
    while ledger.first != NONE:
        entry = ledger.first
        ledger.first = s.entries[entry].next
        if wasted:
            s.nodes[s.entries[entry].node].wasted += s.entries[entry].work
        free_entry(s, entry)


@entry_point(Mechanism.LEDGERS)
def pass_on(s: State, item: int, heir: int) -> None:
    """The item ends. Its ledger goes to the nearest item at or above the place `heir`, if that one's fate is open."""
    ledger = s.ledgers[item]
    while heir != NONE and heir & 1:
        heir = s.kin[heir].parent
    if ledger.first != NONE and heir != NONE and s.ledgers[heir >> 1].fate == r.PENDING:
        _extend(s, heir >> 1, ledger.first, ledger.last)
        ledger.first = NONE
    _clear(s, item, False)
    ledger.fate = r.UNTRACKED


@entry_point(Mechanism.LEDGERS)
def write_off(s: State, attempt: int) -> None:
    """The attempt has failed, so all work on it and on what descends from it is wasted, past and future."""
    root = place = 2 * attempt
    while True:
        if not place & 1:
            _clear(s, place >> 1, True)
            s.ledgers[place >> 1].fate = r.WASTED
        if s.kin[place].first_child != NONE:
            place = s.kin[place].first_child
            continue
        while place != root and s.kin[place].next == NONE:
            place = s.kin[place].parent
        if place == root:
            return
        place = s.kin[place].next
