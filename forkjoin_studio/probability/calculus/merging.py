"""The time from a split to its merge, the branch that completes it, and the fragments' synchronisation delay."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from forkjoin_studio.probability.calculus.fitting import refine
from forkjoin_studio.probability.calculus.operations import MOST_PANELS, WORK, Calculus
from forkjoin_studio.probability.calculus.panels import NODES, SLOPES, WEIGHTS, nodes_of
from forkjoin_studio.probability.calculus.phase_algebra import Counts
from forkjoin_studio.probability.calculus.piecewise import Tabulated
from forkjoin_studio.probability.calculus.quorum import AllOf, KOfN
from forkjoin_studio.probability.distributions.analytic import Analytic, Corners, Error
from forkjoin_studio.probability.distributions.atoms import gathered, mass_at
from forkjoin_studio.probability.distributions.distribution import Array, Atoms


class Merge:
    """A fork-join of independent branches, each given as its time and the distribution of its number of fragments.

    With a quorum (`required`), the numbers of fragments must be fixed.
    """

    def __init__(self, calculus: Calculus, branches: Sequence[tuple[Analytic, Counts]], required: int | None) -> None:
        self._calculus = calculus
        # Branches with the same time and fixed counts form one group, so equal branches cost no more than one.
        numbers: dict[Analytic | int, int] = {}
        self._times: list[Analytic] = []
        self._counts: list[Counts] = []
        self._members: list[tuple[int, int]] = []
        for position, (time, counts) in enumerate(branches):
            group = numbers.setdefault(time if len(counts) == 1 else position, len(self._times))
            if group == len(self._times):
                self._times.append(time)
                self._counts.append(counts)
            else:
                self._counts[group] = ((self._counts[group][0][0] + counts[0][0], 1.0),)
            self._members.append((group, counts[-1][0]))
        self._most = [counts[-1][0] for counts in self._counts]
        self._rule = AllOf(self._counts) if required is None else KOfN(self._most, required)
        self._budget = min(max(WORK // (self._rule.width * len(NODES)), 1000), MOST_PANELS)

    def _in_parts(self, function: Callable[[Array], Array], pending: Array) -> Array:
        """Apply `function` to `pending` in chunks of times, to bound the memory used."""
        parts = []
        for part in np.array_split(pending, 1 + pending.shape[1] * self._rule.width // 4_000_000, axis=1):
            self._calculus.checkpoint(1e-8 * part.shape[1] * self._rule.width)
            parts.append(function(part))
        return np.concatenate(parts, axis=-1)

    def _pending(self, times: Array) -> Array:
        self._calculus.checkpoint(len(self._times) * (1e-5 + 3e-8 * len(times)))
        return np.array([time.sf(times) for time in self._times])

    def _unmerged(self, pending: Array) -> Array:
        return self._in_parts(self._rule.unmerged, pending)

    @cached_property
    def _instants(self) -> tuple[Array, Array, Array]:
        """The times of the branches' point masses, and each group's survival function just before and after them."""
        times = np.unique(np.concatenate([time.atoms.times for time in self._times]))
        if not len(times):
            return times, np.empty((len(self._times), 0)), np.empty((len(self._times), 0))
        after = self._pending(times)
        return times, np.minimum(after + [mass_at(time.atoms, times) for time in self._times], 1.0), after

    @cached_property
    def _corners(self) -> Corners:
        jumps = Corners(self._instants[0], np.ones(len(self._instants[0])))
        return Corners.union([jumps, *(time.corners for time in self._times)])

    @cached_property
    def _none_made(self) -> float:
        return math.prod(dict(counts).get(0, 0.0) for counts in self._counts)

    @cached_property
    def time(self) -> Analytic:
        """The distribution of the time from split to merge."""
        if self._counts == [((1, 1.0),)]:
            return self._times[0]
        times, before, after = self._instants
        masses = self._unmerged(before) - self._unmerged(after)
        atoms = gathered([Atoms(times, masses), Atoms(np.zeros(1), np.array([self._none_made]))])
        errors = [time.error for time in self._times]
        worst, late = Error.worst(errors), self._rule.late
        floor = sum(most * error.floor for most, error in zip(self._most, errors, strict=True))
        typical = late * sum(self._most) ** 0.25 * worst.typical
        error = worst._replace(relative=late * worst.relative, typical=typical, floor=floor).plus(Error.of(1e-15))
        bare = Tabulated(atoms, None, self._corners, error, self._tail_index())

        def continuous(t: Array) -> Array:
            return np.maximum(self._unmerged(self._pending(t)) - bare.atoms_sf(t), 0)

        return self._calculus.fitted(bare, continuous, 0.0, max(time.extent for time in self._times), self._budget)

    def _tail_index(self) -> float:
        """The merge is late only if `late` fragments are, so the smallest `late` tail indexes add up."""
        total, needed = 0.0, self._rule.late
        for index, most in sorted(zip((time.tail_index for time in self._times), self._most, strict=True)):
            if needed > 0:
                total += index * min(most, needed)
                needed -= most
        return total

    @cached_property
    def _edges(self) -> Array:
        """The edges of panels that cover the merge time's range, and on each of which it is smooth."""
        table = self._calculus.table(self.time)
        edges = np.concatenate([[0.0], table.atoms.times[-1:], table.panels.edges if table.panels else []])
        return np.union1d(edges, self._corners.times[self._corners.times < edges.max()])

    @cached_property
    def last_to_arrive(self) -> list[float]:
        """For each branch, the probability that it brings the fragment which completes the merge. Ties are shared."""
        if len(self._times) == 1:
            chances = np.array([1 - self._none_made])
        else:
            chances = self._decided_between() + self._decided_at_instants()
        return [float(chances[group]) * most / self._most[group] for group, most in self._members]

    def _completion_probabilities(self, pending: Array) -> Array:
        """Each group's probability of completing the merge within the panels (`pending` is groups × panels × nodes)."""
        decisive = self._in_parts(self._rule.decisive, pending.reshape(len(pending), -1)).reshape(pending.shape)
        shares = np.maximum((decisive * ((pending[..., -1:] - pending) @ SLOPES.T)) @ WEIGHTS, 0)
        # Scale to each panel's known probability of a merge, which corrects panels too steep to resolve.
        merged = self._unmerged(pending[..., 0]) - self._unmerged(pending[..., -1])
        return shares @ (merged / np.maximum(shares.sum(axis=0), 1e-300))

    def _decided_between(self) -> Array:
        if not any(time.extent for time in self._times):
            return np.zeros(len(self._times))
        nodes = nodes_of(self._edges[:-1], self._edges[1:])
        return self._completion_probabilities(self._pending(nodes.ravel()).reshape(len(self._times), *nodes.shape))

    def _decided_at_instants(self) -> Array:
        """The part due to point masses. Ties are broken at random, by treating the instant as a short interval."""
        _, before, after = self._instants
        jumping = before > after
        alone = jumping.sum(axis=0) == 1
        chances = jumping[:, alone] @ (self._unmerged(before[:, alone]) - self._unmerged(after[:, alone]))
        fragments = sum(self._most)
        cuts = np.array([0.0, 1.0])
        if fragments > len(NODES):
            ends = 0.5 ** np.arange(1, math.log2(fragments))
            cuts = np.unique(np.concatenate([np.linspace(0, 1, math.isqrt(fragments)), ends, 1 - ends]))
        shares = nodes_of(cuts[:-1], cuts[1:])
        for instant in np.flatnonzero(~alone):
            start, end = before[:, instant, None, None], after[:, instant, None, None]
            chances += self._completion_probabilities(start + (end - start) * shares)
        return chances

    @cached_property
    def total_wait(self) -> float:
        """The mean synchronisation delay, summed over the fragments of one parent."""
        if sum(self._most) == self._rule.late:
            return 0.0
        if self.time.tail_index <= 1:
            return math.inf
        if self._rule.late == 1 and all(len(counts) == 1 for counts in self._counts):
            return sum(n * max(self.time.mean - t.mean, 0) for n, t in zip(self._most, self._times, strict=True))
        if len(self._edges) == 1:
            return 0.0

        def waiting(times: Array) -> Array:
            return self._in_parts(self._rule.waiting, self._pending(times))

        def allowed(times: Array, values: Array) -> Array:
            return 1e-10 * (values.max(axis=1) + self.time.mean / (times[:, -1] - times[:, 0] + 1e-300) / 100)

        edges, values, _ = refine(waiting, self._edges, allowed, self._budget + len(self._edges))
        total = float((values @ WEIGHTS) @ np.diff(edges) / 2)
        return total + float(values[-1, -1] * edges[-1]) / (self.time.tail_index - 1)
