"""Spans put together as trees: who is whose parent, and what belongs to no tree."""

from collections.abc import Callable, Iterator

import numpy as np

from forkjoin_studio.formats.traces.spans import MISSING, Kind, Mask, Notes, Rows, Table

DEEPEST_TRACE = 100
_MOST_NAMESAKES = 16
"""How many of the spans with one id are considered as the parent of a span that names it."""


def as_trees(table: Table, notes: Notes) -> tuple[Table, Rows, Rows]:
    """The spans that form trees, all with their times, and each one's parent row (-1 for a root) and depth."""
    table, own, wanted = _merged(table, notes)
    parent = _parents(table, own, wanted, notes)
    top, depth = ancestry(parent)
    in_cycle = parent[top] >= 0
    notes.spans("Left out", table, in_cycle, "their parents form a cycle")
    too_deep = ~in_cycle & (depth >= DEEPEST_TRACE)
    notes.traces("Left out", table, too_deep, f"spans are nested more than {DEEPEST_TRACE} deep")
    is_root = _roots(table, parent, top, notes)
    is_root[top[too_deep]] = False

    # A message may be sent or received at an instant.
    instants = (table["kind"] >= Kind.PRODUCER) & (table["duration"] == MISSING) & (parent >= 0)
    table["duration"][instants] = 0
    untimed = (table["start"] == MISSING) | (table["duration"] == MISSING)
    notes.traces("Left out", table, is_root & untimed, "the root has no valid start or duration")
    kept = (is_root & ~untimed)[top]
    notes.spans("Left out", table, kept & untimed, "no valid start or duration. Their children go to their parents")
    kept &= ~untimed
    while len(lifted := np.flatnonzero(kept & (parent >= 0) & untimed[parent])):
        table["follows"][lifted] |= table["follows"][parent[lifted]]
        parent[lifted] = parent[parent[lifted]]
    parent = np.where(parent >= 0, np.cumsum(kept)[parent] - 1, -1)[kept]
    return table[kept], parent, ancestry(parent)[1]


def ancestry(parent: Rows) -> tuple[Rows, Rows]:
    """Each span's topmost ancestor and its depth, by pointer jumping. In a cycle, that ancestor still has a parent."""
    top, depth = np.where(parent < 0, np.arange(len(parent)), parent), (parent >= 0).astype(np.int64)
    for _ in range(len(parent).bit_length()):
        if (parent[top] < 0).all():
            break
        depth, top = depth + depth[top], top[top]
    return top, depth


def _namesakes(own: Rows, keys: Rows) -> Iterator[tuple[Rows, Rows]]:
    """Pairs an index into `keys` with the first row that has this key, then with the second, and so on."""
    first, last = np.searchsorted(own, keys), np.searchsorted(own, keys, "right")
    for rank in range(_MOST_NAMESAKES):
        if not len(asking := np.flatnonzero(first + rank < last)):
            return
        yield asking, first[asking] + rank


def _best(own: Rows, rows: Rows, keys: Rows, score: Callable[[Rows, Rows], Rows | Mask]) -> Rows:
    """For each of the rows, the first row with its key whose score is highest and above 0, or else -1."""
    best, highest = np.full(len(rows), -1), np.zeros(len(rows))
    for asking, other in _namesakes(own, keys):
        scores = score(rows[asking], other)
        better = scores > highest[asking]
        best[asking[better]], highest[asking[better]] = other[better], scores[better]
    return best


def _merged(table: Table, notes: Notes) -> tuple[Table, Rows, Rows]:
    """One row for each span, with a key for its trace and id, by which the rows are sorted, and its parent's key."""
    ids, codes = np.unique(np.concatenate([table["id"], table["parent"]]), return_inverse=True)
    own, wanted = codes.reshape(2, -1) + table["trace"].astype(np.int64) * len(ids)
    order = np.argsort(own, kind="stable")
    same = np.diff(own[order]) == 0
    shared = np.flatnonzero(np.append(same, False) | np.append(False, same))
    twins = table[order[shared]]
    # The most complete report of a span comes first, and equal ones are adjacent.
    ranks = (twins["operation"], twins["service"], twins["kind"], -twins["start"], -twins["duration"])
    order[shared] = order[shared][np.lexsort((*ranks, own[order[shared]]))]

    repeated = np.append(False, same)
    for name in ("operation", "service", "kind", "start", "duration"):
        repeated[1:] &= np.diff(table[name][order]) == 0
    notes.spans("Left out", table, order[repeated], "duplicates")
    order = order[~repeated]
    table, own, wanted = table[order], own[order], wanted[order]

    unstated = {"service": 0, "kind": Kind.INTERNAL, "start": MISSING, "duration": MISSING}

    def is_same_span(part: Rows, other: Rows) -> Mask:
        agrees = other < part
        for name, blank in unstated.items():
            ours, theirs = table[name][part], table[name][other]
            agrees &= (ours == theirs) | (ours == blank) | (theirs == blank)
        return agrees

    parts = np.flatnonzero((table["start"] == MISSING) | (table["duration"] == MISSING))
    whole = _best(own, parts, own[parts], is_same_span)
    parts, whole = parts[whole >= 0], whole[whole >= 0]
    notes.spans("Merged", table, parts, "they only add to another report of the same span")
    for name, blank in (unstated | {"operation": 0, "failed": False, "parent": 0}).items():
        adds = (table[name][whole] == blank) & (table[name][parts] != blank)
        table[name][whole[adds]] = table[name][parts[adds]]
        if name == "parent":
            wanted[whole[adds]] = wanted[parts[adds]]
    return (
        (np.delete(table, parts), np.delete(own, parts), np.delete(wanted, parts))
        if len(parts)
        else (table, own, wanted)
    )


def _parents(table: Table, own: Rows, wanted: Rows, notes: Notes) -> Rows:
    """Zipkin gives both halves of a call one id. The server's half becomes the child, and gets the id's children."""
    kind, service, start, duration = (table[name] for name in ("kind", "service", "start", "duration"))

    def encloses(child: Rows, other: Rows) -> Mask:
        return (start[other] <= start[child]) & (start[child] - start[other] <= duration[other])

    def as_parent(child: Rows, other: Rows) -> Rows:
        is_callee = (kind[other] == Kind.SERVER) | (kind[other] == Kind.CONSUMER)
        return 1 + encloses(child, other) + 2 * is_callee + 4 * (service[other] == service[child])

    def as_caller(half: Rows, other: Rows) -> Rows:
        caller = np.where(kind[half] == Kind.SERVER, Kind.CLIENT, Kind.PRODUCER)
        return (kind[other] == caller) * (1 + encloses(half, other))

    table["parent"][wanted == own] = 0
    parent = np.full(len(table), -1)
    children = np.flatnonzero(table["parent"])
    parent[children] = _best(own, children, wanted[children], as_parent)

    same = np.diff(own) == 0
    halves = np.flatnonzero(
        (np.append(same, False) | np.append(False, same)) & np.isin(kind, (Kind.SERVER, Kind.CONSUMER))
    )
    callers = _best(own, halves, own[halves], as_caller)
    halves = halves[callers >= 0]
    parent[halves] = callers[callers >= 0]
    others = np.delete(np.arange(len(table)), halves)
    clashing = others[1:][np.diff(own[others]) == 0]
    notes.spans("Kept", table, clashing, "another span has the same id. Children go to the one that they fit best")
    return parent


def _roots(table: Table, parent: Rows, top: Rows, notes: Notes) -> Mask:
    """A span whose parent is missing is a root too, if that parent seems to be a caller that is not traced."""
    trace = table["trace"]
    is_root = (parent < 0) & (table["parent"] == 0)
    is_orphan = (parent < 0) & ~is_root
    roots, orphans = (np.bincount(trace[each], minlength=trace.max() + 1) for each in (is_root, is_orphan))
    notes.traces("Split", table, roots[trace] > 1, "there are several roots, and each counts as a request")
    notes.spans("Left out", table, is_orphan[top] & (roots[trace] > 0), "a span between them and the root is missing")
    rootless = is_orphan & (roots[trace] == 0)
    promoted = rootless & ((orphans[trace] == 1) | ((roots == 0).mean() > 0.5))
    notes.spans("Took as roots", table, promoted, "their parents are not in the data")
    notes.traces("Left out", table, rootless & ~promoted, "the root is missing")
    return is_root | promoted
