"""How the calls that an operation makes are ordered in time, judged over all the cases at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import connected_components

from forkjoin_studio.studies.tracing.blocks import Cases, Floats, Ints, Mask
from forkjoin_studio.studies.tracing.scores import normal_scores
from forkjoin_studio.studies.tracing.spans import INSTANT, firsts, latest_before

OVERLAP = 0.05
"""Calls run in parallel if they overlap for more than this share of the time. Less is put down to the clocks."""

MOST_NUMBERED = 3
"""Up to this many calls of one kind in a row are told apart as the first, the second and so on."""

MOST_COMPARED = 60_000
"""Kinds of call are compared on a sample of the cases that has about this many calls."""


@dataclass(frozen=True, eq=False)
class Calls:
    """Spans, sorted by case and then by start. Those with the same `label` share a place in the model."""

    rows: Ints
    case: Ints
    label: Ints
    start: Floats
    end: Floats
    tick: float

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, kept: Mask | Ints) -> "Calls":
        return Calls(self.rows[kept], self.case[kept], self.label[kept], self.start[kept], self.end[kept], self.tick)

    @cached_property
    def heads(self) -> Ints:
        """The first call of each case that has any."""
        return np.flatnonzero(firsts(self.case))

    @cached_property
    def finishes(self) -> Floats:
        """The last end in each case that has any call."""
        return np.maximum.reduceat(self.end, self.heads)

    @cached_property
    def overlaps(self) -> Floats:
        """How long each call runs beside earlier ones, beyond what the clock's step explains."""
        return np.maximum(np.minimum(latest_before(self.case, self.end), self.end) - self.start - self.tick, 0)

    @cached_property
    def stages(self) -> Mask:
        """The calls that start when none is running. Each begins a *stage*."""
        return latest_before(self.case, self.end) - self.start <= self.tick + INSTANT

    @property
    def in_turn(self) -> bool:
        return bool(self.overlaps.sum() <= OVERLAP * (self.end - self.start).sum())

    def split(self, cases: Cases, beginnings: Mask) -> tuple["Calls", Cases]:
        """The same calls in new cases, one from each of the `beginnings` on."""
        return replace(self, case=np.cumsum(beginnings) - 1), cases.inner(self.case[beginnings])

    def compact(self, cases: Cases) -> tuple["Calls", Cases]:
        """Without the cases that have no call."""
        return self.split(cases, firsts(self.case))


def numbered(calls: Calls) -> Calls:
    """Give a label of its own to each of the few turns in which one kind of call is made."""
    labels = calls.label * MOST_NUMBERED
    for label in np.flatnonzero(np.bincount(calls.label) > 1):
        alike = calls[chosen := calls.label == label]
        turn = np.cumsum(alike.stages) - 1
        turn -= np.repeat(turn[alike.heads], np.diff(alike.heads, append=len(alike)))
        turns = np.maximum.reduceat(turn, alike.heads) + 1
        if turns.max() <= MOST_NUMBERED and (alike.in_turn or np.mean(turns == turns.max()) > 0.95):
            labels[chosen] += turn
        elif alike.in_turn:
            labels[chosen] += _first_and_last(alike)
    return replace(calls, label=labels)


def _first_and_last(calls: Calls) -> Ints:
    """1 for a loop's calls, but 0 for its first and 2 for its last where those take clearly different times.

    The first may fetch a list for the others to go through, and the last may be the attempt that succeeds.
    """
    scores = normal_scores(calls.end - calls.start)
    first = firsts(calls.case)
    last = np.roll(first, -1)
    places = np.ones(len(calls), dtype=np.int64)
    for place, chosen in ((0, first), (2, last)):
        mine, others = scores[chosen & (first != last)], scores[~first & ~last]
        if len(others) and abs(mine.mean() - others.mean()) > 0.8 + 3 / np.sqrt(min(len(mine), len(others))):
            places[chosen] = place
    return places


class Relations:
    """For each pair of labels: whether they ever come `together`, run in `parallel`, or are `mixed` in time at all."""

    def __init__(self, calls: Calls) -> None:
        self.labels, heads = np.unique(calls.label, return_index=True)
        if len(calls) > MOST_COMPARED:
            sampled = np.random.default_rng(0).random(calls.case[-1] + 1) < MOST_COMPARED / len(calls)
            rare = np.bincount(calls.label)[calls.label] < 200
            sampled[calls.case[rare]] = sampled[calls.case[heads]] = True
            calls = calls[sampled[calls.case]]
        label, case = np.searchsorted(self.labels, calls.label), np.cumsum(firsts(calls.case)) - 1
        size = len(self.labels)
        first, last = np.full((2, case[-1] + 1, size), np.nan)
        busy = np.zeros_like(first)
        beside = np.zeros((size, size))
        for one in range(size):
            mine = label == one
            alike = replace(calls, case=case)[mine]
            present = alike.case[alike.heads]
            first[present, one], last[present, one] = alike.start[alike.heads], alike.finishes
            busy[:, one] = np.bincount(alike.case, alike.end - alike.start, len(busy))
            running = latest_before(case, np.where(mine, calls.end, -1.0))
            shared = np.maximum(np.minimum(running, calls.end) - calls.start - calls.tick, 0)
            beside[one] = np.bincount(label, shared, size)
        made = (~np.isnan(first)).astype(float)
        spent = busy.T @ made
        noise = OVERLAP * np.minimum(spent, spent.T) + INSTANT
        spanned, earlier = np.zeros((2, size, size))
        for one in range(size):
            shared = np.minimum(last, last[:, [one]]) - np.maximum(first, first[:, [one]]) - calls.tick
            spanned[one] = np.nansum(np.maximum(shared, 0), axis=0)
            earlier[one] = ((first + last)[:, [one]] < first + last).sum(axis=0)
        self.together: Mask = made.T @ made > 0
        self.parallel: Mask = (beside + beside.T > noise) & ~np.eye(size, dtype=bool)
        self.mixed: Mask = self.parallel | (spanned > noise)
        self._precedes = earlier > earlier.T
        self._usual_start = np.nanmean(first, axis=0)

    def sequence(self) -> list[Ints]:
        """The sets of labels that follow one another, in their usual order."""
        left, ordered = _components(self.mixed), []
        while left:
            waiting = np.concatenate(left)
            ranks = [
                (self._precedes[np.ix_(np.setdiff1d(waiting, part), part)].any(), self._usual_start[part].min())
                for part in left
            ]
            ordered.append(self.labels[left.pop(ranks.index(min(ranks)))])
        return ordered

    @property
    def forks(self) -> bool:
        """Whether running in parallel links all the labels."""
        return len(_components(self.parallel)) == 1

    def branches(self) -> list[Ints]:
        """Two or more sets of labels that run beside one another. Alternatives share a set."""
        parts = _components(self.together & ~self.parallel)
        if len(parts) == 1:
            # No fork has this order. The call that overlaps most others gets a branch, with its measured start.
            alone = np.arange(len(self.labels)) == self.parallel.sum(axis=1).argmax()
            return [self.labels[~alone], self.labels[alone]]
        merged: list[Ints] = []
        for part in sorted(parts, key=lambda part: self._usual_start[part].min()):
            apart = (i for i, other in enumerate(merged) if not self.together[np.ix_(part, other)].any())
            if (index := next(apart, None)) is None:
                merged.append(part)
            else:
                merged[index] = np.concatenate([merged[index], part])
        return [self.labels[part] for part in (merged if len(merged) > 1 else parts)]


def _components(linked: Mask) -> list[Ints]:
    count, numbers = connected_components(linked, directed=False)
    return [np.flatnonzero(numbers == number) for number in range(count)]


def in_rounds(calls: Calls) -> bool:
    """Whether the same parallel calls are made again and again, each round when the last has ended."""
    stage = np.cumsum(calls.stages) - 1
    width = calls.label.max() + 1
    turns, kinds = (len(np.unique(keys * width + calls.label)) for keys in (stage, calls.case))
    return bool(turns > 1.5 * kinds and np.mean(np.bincount(stage) == 1) < 0.2)


def passes(calls: Calls) -> Mask:
    """Where the passes of a loop over several kinds of call begin: at each stage that opens as most cases do."""
    leader = np.bincount(calls.label[calls.heads]).argmax()
    beginnings = firsts(calls.case) | (calls.stages & (calls.label == leader))
    return beginnings if beginnings.sum() > len(calls.heads) else calls.stages


def workers(calls: Calls) -> Ints | None:
    """If alike calls share a few workers, so that one starts only as another ends, a number for the worker of each."""

    place = np.arange(len(calls))
    by_end = np.lexsort((calls.end, calls.case))
    ended = np.searchsorted(calls.case + 1j * calls.end[by_end], calls.case + 1j * (calls.start + calls.tick), "right")
    running = np.maximum(place + 1 - ended, 1)
    case = np.cumsum(firsts(calls.case)) - 1
    limits = np.maximum.reduceat(running, calls.heads)
    limit, rank = limits[case], place - calls.heads[case]
    later = rank >= limit
    if later.mean() < 0.2 or np.mean(running[later] == limit[later]) < 0.7:
        return None
    # Each later call follows the one whose end freed a worker for it.
    return _chains(np.where(later, np.minimum(by_end[place - limit], place - 1), place))


def tasks(calls: Calls) -> Ints | None:
    """If alike tasks run in parallel and each makes the same calls in turn, a number for the task of each call.

    The kth call of one kind to start then follows the kth of the kind before it to end.
    """
    labels, label = np.unique(calls.label, return_inverse=True)
    order = np.argsort(np.bincount(label, calls.start) / np.bincount(label))
    earlier = np.arange(len(calls))
    if len(calls) < 1.2 * len(labels) * len(calls.heads):
        return None
    for one, following in pairwise(order):
        ending, starting = np.flatnonzero(label == one), np.flatnonzero(label == following)
        ending = ending[np.lexsort((calls.end[ending], calls.case[ending]))]
        case = calls.case[starting]
        rank = np.arange(len(starting)) - np.searchsorted(case, case)
        before = ending[np.minimum(np.searchsorted(calls.case[ending], case) + rank, len(ending) - 1)]
        follows = (calls.case[before] == case) & (calls.end[before] <= calls.start[starting] + calls.tick + INSTANT)
        if follows.sum() < 0.95 * max(len(ending), len(starting)):
            return None
        earlier[starting[follows]] = before[follows]
    return _chains(earlier)


def _chains(earlier: Ints) -> Ints:
    """A number for the chain of each call, from the call that it follows. The first of a chain follows itself."""
    while not np.array_equal(further := earlier[earlier], earlier):
        earlier = further
    return np.unique(earlier, return_inverse=True)[1]


def enclosed(calls: Calls, outer: Mask) -> tuple[Mask, Ints] | None:
    """The calls that the `outer` ones are wrapped round, and the place of each one's wrapper among those.

    A wrapper starts before the calls in it and ends just after the last, which a parallel call would not always do.
    """
    wrappers = calls[outer]
    if len(wrappers.heads) < len(wrappers):
        return None
    place = np.minimum(np.searchsorted(wrappers.case, calls.case), len(wrappers) - 1)
    beside = ~outer & (wrappers.case[place] == calls.case)
    inside = beside & (calls.start >= wrappers.start[place]) & (calls.end <= wrappers.end[place] + calls.tick)
    inside &= (np.bincount(calls.label, inside) >= 0.98 * np.bincount(calls.label, beside))[calls.label]
    if not inside.any():
        return None
    held = calls[inside]
    round_them = wrappers[place[inside][held.heads]]
    slack = np.quantile(round_them.end - held.finishes, 0.75)
    return (inside, place[inside]) if slack < 0.05 * np.median(round_them.end - round_them.start) else None
