"""The distribution of a merge time, from the survival functions of the fragments.

A rule handles groups of identically distributed fragments. Its methods take `pending` (groups × times), the probability
that one fragment of each group has not yet arrived. They avoid subtractions, which would lose precision in the far
tail.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from forkjoin_studio.probability.calculus.phase_algebra import Counts
from forkjoin_studio.probability.distributions.distribution import Array


def _log_arrived(pending: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log1p(-np.minimum(pending, 1.0)), -1e3)


class AllOf:
    """The parent waits for every fragment: a product of distribution functions. Counts may be random."""

    late = 1
    """The number of fragments that must still be pending for the merge to be pending."""

    def __init__(self, counts: Sequence[Counts]) -> None:
        terms = [(group, count, chance) for group, pairs in enumerate(counts) for count, chance in pairs]
        groups, numbers, chances = zip(*terms, strict=True)
        self._group = np.array(groups)
        self._count = np.array(numbers, dtype=float)[:, None]
        self._chance = np.array(chances)[:, None]
        self._firsts = np.flatnonzero(np.diff(self._group, prepend=-1))
        self.width = len(terms)

    def _by_group(self, terms: Array) -> Array:
        return terms if len(self._firsts) == len(terms) else np.add.reduceat(self._chance * terms, self._firsts)

    def _log_complete(self, log_arrived: Array) -> Array:
        """The log-probability that all fragments of each group have arrived."""
        logs = self._count * log_arrived
        return logs if len(self._firsts) == len(logs) else _log_arrived(self._by_group(-np.expm1(logs)))

    def _log_rest(self, log_arrived: Array) -> Array:
        """For one fragment of each term, the log-probability that all the others have arrived."""
        complete = self._log_complete(log_arrived)
        others = np.zeros_like(complete)
        others[1:] += np.cumsum(complete[:-1], axis=0)
        others[:-1] += np.cumsum(complete[:0:-1], axis=0)[::-1]
        return others[self._group] + np.maximum(self._count - 1, 0) * log_arrived

    def unmerged(self, pending: Array) -> Array:
        return -np.expm1(self._log_complete(_log_arrived(pending)[self._group]).sum(axis=0))

    def decisive(self, pending: Array) -> Array:
        """For each group: its number of fragments times the probability that one arriving now completes the merge."""
        return self._by_group(self._count * np.exp(self._log_rest(_log_arrived(pending)[self._group])))

    def waiting(self, pending: Array) -> Array:
        """The mean number of fragments that have arrived and still wait."""
        log_arrived = _log_arrived(pending)[self._group]
        return self._by_group(self._count * np.exp(log_arrived) * -np.expm1(self._log_rest(log_arrived))).sum(axis=0)


class _Window(NamedTuple):
    """The probabilities that `first`, `first` + 1, … of the first `seen` fragments are pending.

    Only the counts that do not yet decide whether the merge has happened are kept.
    """

    seen: int
    first: int
    chances: Array

    @property
    def pending(self) -> Array:
        return np.arange(self.first, self.first + len(self.chances), dtype=float)[:, None]


class KOfN:
    """The parent waits for `required` of a fixed number of fragments: an order statistic."""

    def __init__(self, counts: Sequence[int], required: int) -> None:
        self._counts = counts
        self._required = required
        self.late = sum(counts) - required + 1
        # The largest group comes last, because only the binomial tail of the last group is needed.
        self._order = sorted(range(len(counts)), key=counts.__getitem__)
        self.width = len(counts) * min(self.late, required, sum(counts) - max(counts) + 1)

    def _advance(self, window: _Window, count: int, pending: Array) -> _Window:
        seen = window.seen + count
        first, last = max(seen - self._required + 1, 0), min(self.late - 1, seen)
        chances = np.zeros((max(last - first + 1, 0), len(pending)))
        top = window.first + len(window.chances) - 1
        for added in range(max(first - top, 0), min(last - window.first, count) + 1 if len(chances) else 0):
            low, high = max(first, window.first + added), min(last, top + added) + 1
            old = window.chances[low - added - window.first : high - added - window.first]
            chances[low - first : high - first] += old * _binomial(added, count, pending)
        return _Window(seen, first, chances)

    def _windows(self, order: Sequence[int], pending: Array) -> list[_Window]:
        """The window before each group, when the groups are taken in the given order."""
        windows = [_Window(0, 0, np.ones((1, pending.shape[1])))]
        for group in order[:-1]:
            windows.append(self._advance(windows[-1], self._counts[group], pending[group]))
        return windows

    def _at_risk(self, window: _Window, count: int) -> _Window:
        """The part of the window for which `count` more pending fragments could leave the merge pending."""
        skipped = max(self.late - count - window.first, 0)
        return _Window(window.seen, window.first + skipped, window.chances[skipped:])

    def unmerged(self, pending: Array) -> Array:
        total = np.zeros(pending.shape[1])
        for group, window in zip(self._order, self._windows(self._order, pending), strict=True):
            risk = self._at_risk(window, self._counts[group])
            total += (risk.chances * _at_least(self.late - risk.pending, self._counts[group], pending[group])).sum(0)
        return total

    def decisive(self, pending: Array) -> Array:
        chances = np.zeros_like(pending)
        later = self._windows(self._order[::-1], pending)[::-1]
        for group, before, after in zip(self._order, self._windows(self._order, pending), later, strict=True):
            others = self._advance(before, self._counts[group] - 1, pending[group])
            # The two windows line up, in reverse, on the cases in which exactly `late` − 1 others are pending.
            chances[group] = self._counts[group] * (others.chances * after.chances[::-1]).sum(axis=0)
        return chances

    def waiting(self, pending: Array) -> Array:
        total, later = np.zeros(pending.shape[1]), np.zeros(pending.shape[1])
        windows = self._windows(self._order, pending)
        for group, window in zip(self._order[::-1], windows[::-1], strict=True):
            count, mine = self._counts[group], pending[group]
            risk = self._at_risk(window, count)
            needed = self.late - risk.pending
            arrived = _at_least(needed, count, mine) * (risk.seen - risk.pending + later)
            arrived += count * (1 - mine) * _at_least(needed, count - 1, mine)
            total += (risk.chances * arrived).sum(axis=0)
            later += count * (1 - mine)
        return total


def _binomial(successes: int, trials: int, chance: Array) -> Array:
    if trials <= 1:
        return chance if successes else 1 - trials * chance
    log_combinations = math.lgamma(trials + 1) - math.lgamma(successes + 1) - math.lgamma(trials - successes + 1)
    return np.exp(log_combinations + special.xlogy(successes, chance) + special.xlog1py(trials - successes, -chance))


def _at_least(successes: Array, trials: int, chance: Array) -> Array:
    """The binomial tail, for a column of numbers of successes that are at least 1."""
    if trials <= 1:
        return (successes <= trials) * chance
    tail = special.betainc(successes, np.maximum(trials - successes + 1, 1), chance)
    return np.where(successes <= trials, tail, 0.0)
