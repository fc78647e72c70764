"""Times made consistent: clock skew, coarse clocks, and children that outlive their parents."""

from typing import NamedTuple

import numpy as np

from forkjoin_studio.formats.traces.spans import Kind, Mask, Notes, Rows, Table

_LITTLE_NS = 50_000
_FEWEST_CALLS = 10
"""From this many calls of one sort, their pattern counts for more than any one of them."""


class Times(NamedTuple):
    """Nanoseconds from the start of each span's root, whether its parent waits for it, and the clock's step."""

    start: Rows
    end: Rows
    awaited: Mask
    step: int


def consistent_times(table: Table, parent: Rows, depth: Rows, notes: Notes) -> Times:
    # A root is compared with itself, and so needs no repair.
    above = np.where(parent < 0, np.arange(len(parent)), parent)
    kind, length, service = table["kind"], table["duration"], table["service"]
    room, lead = length[above], table["start"] - table["start"][above]
    step = max(_step(length), _step(table["start"]))
    if step >= 100_000:
        notes.append(f"The clock steps by {step / 1e6:g} ms, so shorter times and overlaps cannot be seen.")
    little = np.maximum(length // 10, max(2 * step, _LITTLE_NS))

    is_call = (kind == Kind.SERVER) & (kind[above] == Kind.CLIENT)
    remote = is_call | (service != service[above])
    is_message = ((kind == Kind.CONSUMER) & (remote | (kind[above] == Kind.PRODUCER))) | (
        (kind[above] == Kind.PRODUCER) & remote
    )
    detached = (table["follows"] | is_message) & (parent >= 0)
    # A caller that failed may have given up on a server, which then worked on.
    gave_up = table["failed"][above]

    pairs = service[above].astype(np.int64) * (int(service.max()) + 1) + service
    shift = _steady_offsets(pairs, remote & ~detached & ~gave_up, is_call, lead, length, room)
    early, late = lead + shift < 0, lead + shift + length > room
    centred = is_call & ~detached & (length <= room) & (early | (late & ~gave_up))
    shift = np.where(centred, (room - length) // 2 - lead, shift)
    shift = np.where(early & ~centred & (remote | (-lead > little)), -lead, shift)
    if shift.any():
        most = np.abs(shift).max() / 1e6
        notes.spans("Shifted", table, shift != 0, f"clock skew of up to {most:,.3g} ms put them outside their parents")
    lead += shift

    over = lead + length - room
    outlives = _not_waited_for(table, above, ~detached & (over > little), (2 * over <= length) & ~gave_up) & ~detached
    notes.spans("Took as asynchronous", table, detached, "they consume a message, or only follow from their parents")
    notes.spans("Took as asynchronous", table, outlives, "such calls end long after their parents")
    awaited = ~(detached | outlives)
    sticks_out = (lead < 0) | (awaited & (over > 0))
    if sticks_out.any():
        most = np.maximum(-lead, over * awaited)[sticks_out].max() / 1e6
        notes.spans("Clipped", table, sticks_out, f"they reached outside their parents, by up to {most:,.3g} ms")

    unclipped, start, end = np.zeros_like(lead), np.zeros_like(lead), length.copy()
    for rows in np.split(np.argsort(depth, kind="stable"), np.cumsum(np.bincount(depth))[:-1])[1:]:
        up = parent[rows]
        unclipped[rows] = unclipped[up] + lead[rows]
        latest = np.where(awaited[rows], end[up], np.iinfo(np.int64).max)
        start[rows] = np.clip(unclipped[rows], start[up], latest)
        end[rows] = np.clip(unclipped[rows] + length[rows], start[rows], latest)
    return Times(start, end, awaited, step)


def _step(times: Rows) -> int:
    """The largest power of ten, up to a millisecond, that divides nine times in ten."""
    sample = times[:: len(times) // 20_000 + 1]
    sample = sample[sample > 0]
    return next((10**power for power in range(6, 0, -1) if len(sample) and np.mean(sample % 10**power == 0) >= 0.9), 1)


def _steady_offsets(pairs: Rows, usable: Mask, is_call: Mask, lead: Rows, length: Rows, room: Rows) -> Rows:
    """One shift for all calls from one service to another, where one puts nearly all of them inside their parents.

    That keeps the calls' order among their siblings, which a shift for each would not.
    """
    shift, over = np.zeros_like(lead), lead + length - room
    suspects = np.flatnonzero(usable & np.isin(pairs, pairs[usable & ((lead < 0) | (over > 0))]))
    suspects = suspects[np.argsort(pairs[suspects], kind="stable")]
    for rows in np.split(suspects, np.flatnonzero(np.diff(pairs[suspects])) + 1):
        if len(rows) < _FEWEST_CALLS:
            continue
        least, most = -np.quantile(lead[rows], 0.01), -np.quantile(over[rows], 0.99)
        if least > most or least <= 0 <= most:
            continue
        # A longer call makes a waiting parent longer. If it only ends later, nobody waits, and the clocks may be right.
        longer = length[rows] - length[rows].mean()
        if is_call[rows].all():
            shift[rows] = (least + most) / 2
        elif least > 0:
            shift[rows] = least
        elif longer @ room[rows] > max(longer @ over[rows], longer @ longer / 2):
            shift[rows] = most
    return shift


def _not_waited_for(table: Table, above: Rows, outlives: Mask, mostly_inside: Mask) -> Mask:
    """Those that outlive their parents, corrected by what the other calls between the same two operations do.

    A rare one that is mostly inside was only closed late. Where most outlive, one that happens to end in time is not
    waited for either, unless it is one of several alike calls, of which the parent may want the first.
    """
    if not outlives.any():
        return outlives
    name = np.unique(table["service"].astype(np.int64) << 32 | table["operation"], return_inverse=True)[1]
    is_root = above == np.arange(len(above))
    _, sort, calls = np.unique(np.where(is_root, -1, name[above] << 32 | name), return_inverse=True, return_counts=True)
    share = (np.bincount(sort, outlives) / calls)[sort]
    _, family, alike = np.unique(above << 32 | sort, return_inverse=True, return_counts=True)
    as_a_rule = (calls[sort] >= _FEWEST_CALLS) & (share > 0.5) & (alike[family] == 1)
    return as_a_rule | (outlives & ~((share < 0.02) & mostly_inside))
