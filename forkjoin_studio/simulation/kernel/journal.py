"""While the replication has `tags`, a note of each thing that happens to an item. `records.NOTE` describes them.

A note uses up one of the clock's `spare` records, so the event loop returns before the journal is full.
"""

from forkjoin_studio.simulation.kernel import heaps
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, rarely
from forkjoin_studio.simulation.kernel.records import NONE


@cold
def _write(s: State, job: int, serial: int, what: int, stop: int, copy: int, detail: int) -> None:
    entry = s.notes[s.clock.noted]
    s.clock.noted += 1
    s.clock.spare -= 1
    entry.time, entry.job, entry.serial, entry.what = s.clock.now, job, serial, what
    entry.stop, entry.copy, entry.detail = stop, copy, detail


@entry_point(Mechanism.JOURNAL)
def _note(s: State, item: int, what: int, detail: int) -> None:
    _write(s, s.tags[item].job, s.tags[item].serial, what, s.items[item].stop, s.items[item].copy, detail)


@hot
def note(s: State, item: int, what: int) -> None:
    """The item has come into this state, or has this end."""
    if rarely(len(s.tags)):
        _note(s, item, what, NONE)


@hot
def note_failure(s: State, item: int, where: int, cause: int) -> None:
    if rarely(len(s.tags)):
        _note(s, item, r.FAILURE, where * r.CAUSES + cause)


@entry_point(Mechanism.JOURNAL)
def note_child(s: State, item: int, parent: int) -> None:
    """A fragment or an attempt begins."""
    s.clock.serials += 1
    s.tags[item].job, s.tags[item].serial = s.tags[parent].job, s.clock.serials
    own = s.items[parent]
    _write(s, s.tags[item].job, s.clock.serials, r.BIRTH, own.stop, own.copy, s.tags[parent].serial)


@hot
def _caller_of(s: State, item: int) -> int:
    caller = s.items[item].caller
    return caller if caller != NONE and not s.attempts[item].abandoned else NONE


@entry_point(Mechanism.JOURNAL)
def note_new_job(s: State, item: int) -> None:
    """A closed job may begin its cycle inside groups. Its callers then begin anew too, the outermost as the job."""
    depth, outer = 0, item
    while _caller_of(s, outer) != NONE:
        depth, outer = depth + 1, _caller_of(s, outer)
    job = s.clock.serials + 1
    s.clock.serials += depth + 1
    for level in range(depth + 1):
        outer = item
        for _ in range(depth - level):
            outer = _caller_of(s, outer)
        s.tags[outer].job, s.tags[outer].serial = job, job + level
        record = s.items[outer]
        _write(s, job, job + level, r.BIRTH, record.stop, record.copy, job + level - 1 if level else NONE)
        if outer != item:
            _write(s, job, job + level, r.APART, record.stop, record.copy, NONE)


@entry_point(Mechanism.JOURNAL)
def note_completed_job(s: State, item: int) -> None:
    while item != NONE:
        _write(s, s.tags[item].job, s.tags[item].serial, r.SUCCESS, s.items[item].stop, s.items[item].copy, NONE)
        item = _caller_of(s, item)


@entry_point(Mechanism.JOURNAL)
def note_stoppage(s: State, station: int) -> None:
    """Those in service wait for as long as the station is down."""
    rules = s.rules[station]
    _write(s, NONE, NONE, r.STOPPED if rules.is_down else r.STARTED, NONE, NONE, station)
    item = rules.in_service
    while item != NONE:
        _note(s, item, r.WAITING if rules.is_down else r.SERVED, NONE)
        item = heaps.following(s, rules.in_service, item)
