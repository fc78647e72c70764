"""A fork-join whose fragments can fail: when it merges, and when and why it fails.

It merges at the kth success among n fragments, and fails at the (n − k + 1)th failure. Exactly one of the two happens.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from forkjoin_studio.probability.calculus.endings import NEVER, SAME_INSTANT, Ending, either, log_chance
from forkjoin_studio.probability.calculus.merging import Merge
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.calculus.panels import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    NODES,
    SLOPES,
    TO_CHEBYSHEV,
    Panels,
    nodes_of,
)
from forkjoin_studio.probability.calculus.phase_algebra import Counts
from forkjoin_studio.probability.calculus.piecewise import Tabulated
from forkjoin_studio.probability.calculus.quorum import AllOf, KOfN
from forkjoin_studio.probability.distributions.analytic import Corners, Error
from forkjoin_studio.probability.distributions.atoms import gathered, mass_at, mass_from
from forkjoin_studio.probability.distributions.distribution import Array, Atoms

TIED = ""
"""The cause of a failure at an instant when fragments can fail from different causes."""

_ROUNDING = 1e-13
"""The relative error of a binomial tail."""

_FALL = chebyshev.chebval(NODES, chebyshev.chebint(TO_CHEBYSHEV, lbnd=1))
"""The matrix that turns slopes at NODES into the differences from the value at the panel's right edge."""


class Fragments(NamedTuple):
    """One branch: how each of its fragments succeeds, how it fails from each cause, and how many there are."""

    success: Ending
    failures: Mapping[str, Ending]
    counts: Counts


class Outcome(NamedTuple):
    """`merge` describes the merges that succeed, where those are an ordinary fork-join."""

    success: Ending
    failures: Mapping[str, Ending]
    merge: Merge | None


def failing_merge(calculus: Calculus, branches: Sequence[Fragments], required: int | None) -> Outcome:
    """With a quorum (`required`), the numbers of fragments must be fixed."""
    if not any(branch.failures for branch in branches):
        merge = Merge(calculus, [(branch.success.time, branch.counts) for branch in branches], required)
        return Outcome(Ending(1.0, merge.time), {}, merge)
    failures = [either(calculus, branch.failures.values()) for branch in branches]
    # Alike branches with fixed counts form one group, so they cost no more than one.
    alike: dict[object, list[int]] = defaultdict(list)
    for position, branch in enumerate(branches):
        alike[(branch.success, failures[position]) if len(branch.counts) == 1 else position].append(position)
    counts: list[Counts] = []
    causes: list[list[tuple[str, Ending]]] = []
    for members in alike.values():
        most = sum(branches[member].counts[-1][0] for member in members)
        counts.append(((most, 1.0),) if len(members) > 1 else branches[members[0]].counts)
        causes.append(
            [
                (cause, Ending(chance * branches[member].counts[-1][0] / most, time))
                for member in members
                for cause, (chance, time) in branches[member].failures.items()
            ]
        )
    good, bad = [branches[first].success for first, *_ in alike.values()], [failures[m[0]] for m in alike.values()]
    total = sum(own[-1][0] for own in counts)
    failed = _OrderStatistic(calculus, bad, good, counts, total - (required or total) + 1).by_cause(causes)
    if required is not None:
        return Outcome(_OrderStatistic(calculus, good, bad, counts, required).ending(), failed, None)
    success, given_success = _all_succeed(calculus, branches, failures)
    return Outcome(success, failed, given_success)


def _doubt(one: Ending, other: Ending) -> float:
    """The absolute error of two probabilities that add up to 1."""
    return min(chance * (time.error.relative + time.error.floor) for chance, time in (one, other))


def _all_succeed(
    calculus: Calculus, branches: Sequence[Fragments], failures: Sequence[Ending]
) -> tuple[Ending, Merge | None]:
    """Given that all succeed, the fragments are still independent. Only small counts have become likelier."""
    chance, relative, given = 1.0, 0.0, []
    for (success, _, counts), failure in zip(branches, failures, strict=True):
        log_success = log_chance(success.chance, failure.chance) if success.chance else -math.inf
        weights = [(count, share * math.exp(count * log_success) if count else share) for count, share in counts]
        total = math.fsum(weight for _, weight in weights)
        if not (chance := chance * total):
            return NEVER, None
        given.append((success.time, tuple((count, weight / total) for count, weight in weights if weight)))
        relative += counts[-1][0] * _doubt(success, failure) / (success.chance or 1.0)
    if not any(counts[-1][0] for _, counts in given):
        return Ending(chance, NEVER.time), None
    # A branch that cannot succeed keeps its largest count, at no probability, so that it still has a share of 0.
    given = [(time, counts if counts[-1][0] else (*counts, (1, 0.0))) for time, counts in given]
    merge = Merge(calculus, given, None)
    return Ending(chance, calculus.table(merge.time).with_error(Error.of(relative))), merge


class _OrderStatistic:
    """The time at which `needed` fragments have ended in one way, if that many ever do.

    A fragment of group i ends in that way by `wanted[i]`, and otherwise by `others[i]`. Arrays called `due` (groups ×
    times) hold the probability that it will end in that way but has not yet. With random counts `needed` must be 1.
    """

    def __init__(
        self,
        calculus: Calculus,
        wanted: Sequence[Ending],
        others: Sequence[Ending],
        counts: Sequence[Counts],
        needed: int,
    ) -> None:
        self._calculus, self._wanted = calculus, wanted
        self._doubts = np.array([[_doubt(*pair)] for pair in zip(wanted, others, strict=True)])
        self._most = [own[-1][0] for own in counts]
        self._spare = sum(self._most) - needed
        self._can_miss = [bool(other.chance) or len(own) > 1 for other, own in zip(others, counts, strict=True)]
        fixed = all(len(own) == 1 for own in counts)
        self._rule: AllOf | KOfN = KOfN(self._most, self._spare + 1) if fixed else AllOf(counts)
        self._eventually = np.array([[min(ending.chance, 1.0)] for ending in wanted])
        self._chance = float(self._rule.unmerged(self._eventually)[0])
        # The survival function is a difference of two tails. Count the other fragments if that makes the tails smaller.
        self._counts_others = fixed and self._chance > 0.5
        if self._counts_others:
            self._rule = KOfN(self._most, needed)
            self._eventually = np.array([[min(ending.chance, 1.0)] for ending in others])
        self._base = float(self._rule.unmerged(self._eventually)[0])

    def _due(self, times: Array) -> Array:
        self._calculus.checkpoint(len(self._wanted) * (1e-4 + 1e-7 * len(times)))
        return np.array([chance * time.sf(times) for chance, time in self._wanted])

    def _chances(self, due: Array) -> Array:
        return np.clip(self._eventually + due if self._counts_others else self._eventually - due, 0, 1)

    def _decisive(self, due: Array) -> Array:
        """The derivatives of `_beyond` with respect to each group's `due`."""
        self._calculus.checkpoint(1e-4 * len(due) + 1e-7 * due.shape[1] * self._rule.width)
        parts = np.array_split(self._chances(due), 1 + due.shape[1] * self._rule.width // 4_000_000, axis=1)
        return np.hstack([self._rule.decisive(part) for part in parts])

    def _beyond(self, due: Array) -> Array:
        """The probability that the time will come but has not yet."""
        self._calculus.checkpoint(1e-4 * len(due) + 1e-7 * due.shape[1] * self._rule.width)
        values = np.abs(self._rule.unmerged(self._chances(due)) - self._base)
        if (faint := values < self._base / 100).any():
            # Where the subtraction loses digits, integrate the derivative. Keep that if it agrees with what is left.
            small = due[:, faint]
            slopes = [(self._decisive(small * (1 + node) / 2) * small).sum(axis=0) for node in GAUSS_NODES]
            finer = GAUSS_WEIGHTS @ np.array(slopes) / 2
            agrees = np.abs(finer - values[faint]) <= 1e-9 * finer + _ROUNDING * self._base
            values[faint] = np.where(agrees, finer, values[faint])
        return values

    def _instants(self) -> tuple[Array, Array, Array]:
        """The times of the fragments' point masses, and `due` just before and after them."""
        times = np.unique(np.concatenate([time.atoms.times for _, time in self._wanted]))
        after = self._due(times)
        return times, after + [chance * mass_at(time.atoms, times) for chance, time in self._wanted], after

    def _tail_index(self) -> float:
        """The time is late only if some fragment is. Those that cannot end otherwise may have to be late together."""
        groups = zip(self._wanted, self._most, self._can_miss, strict=True)
        indexes = sorted((time.tail_index, most, can_miss) for (chance, time), most, can_miss in groups if chance)
        late = (
            self._spare + 1 - sum(most for most, can_miss in zip(self._most, self._can_miss, strict=True) if can_miss)
        )
        if late < 1:
            return indexes[0][0]
        total = 0.0
        for index, most, can_miss in indexes:
            if late > 0 and not can_miss:
                total, late = total + index * min(most, late), late - most
        return total

    def ending(self) -> Ending:
        if not self._chance:
            return NEVER
        times, before, after = self._instants()
        atoms = gathered([Atoms(times, (self._beyond(before) - self._beyond(after)) / self._chance)])
        corners = Corners.union([Corners(times, np.ones(len(times))), *(time.corners for _, time in self._wanted)])
        worst = Error.worst(time.error for _, time in self._wanted)
        bare = Tabulated(atoms, None, corners, Error(0, 0, worst.shift, worst.blur, worst.moments), self._tail_index())

        def continuous(t: Array) -> Array:
            return np.maximum(self._beyond(self._due(t)) / self._chance - bare.atoms_sf(t), 0)

        table = self._calculus.fitted(bare, continuous, 0.0, max(time.extent for _, time in self._wanted), 5000)
        probes = np.hstack([before, after, self._due(table.panels.edges if table.panels else np.zeros(1))])
        return Ending(self._chance, table.with_error(self._inherited(probes)))

    def _inherited(self, due: Array) -> Error:
        """The fragments' errors, weighted by the derivatives at these points."""
        decisive, values = self._decisive(due), self._beyond(due)
        errors = [time.error for _, time in self._wanted]
        relative = (decisive * due * [[error.relative] for error in errors]).sum(axis=0)
        floors = [[chance * error.floor] for (chance, _), error in zip(self._wanted, errors, strict=True)]
        shifted = np.abs(decisive - self._decisive(0 * due[:, :1])) * self._doubts
        floor = (decisive * floors + shifted).sum(axis=0) + _ROUNDING * self._base
        clear = values > 1e-12 * self._chance
        return Error.of(
            float((relative[clear] / values[clear]).max(initial=0)) + _ROUNDING,
            floor=float((floor + np.where(clear, 0, relative)).max()) / self._chance,
        )

    def by_cause(self, causes: Sequence[Sequence[tuple[str, Ending]]]) -> dict[str, Ending]:
        """`ending`, split by the cause of the fragment that decides it. `causes[i]` splits `wanted[i]`."""
        chance, time = self.ending()
        names = list({name: None for own in causes for name, _ in own})
        if not chance or len(names) == 1:
            return {names[0]: Ending(chance, time)} if chance else {}
        table = self._calculus.table(time)
        atoms = self._atoms_by_cause(table.atoms, causes)
        edges, values, doubt = self._panels_by_cause(table, causes)
        found = {}
        for name in [*names, TIED]:
            masses, own = atoms.get(name, 0 * table.atoms.masses), values.get(name)
            smooth = 0.0 if own is None else float(own[0, 0])
            if share := float(masses.sum()) + smooth:
                panels = Panels.through(edges, own / share) if own is not None and smooth else None
                bounds = table.bounds._replace(floor=(table.bounds.floor + doubt) / share)
                points = gathered([Atoms(table.atoms.times, masses / share)])
                index = table.tail_index if panels else math.inf
                found[name] = Ending(chance * share, Tabulated(points, panels, table.corners, bounds, index))
        return found

    def _atoms_by_cause(self, atoms: Atoms, causes: Sequence[Sequence[tuple[str, Ending]]]) -> dict[str, Array]:
        """Each cause's part of the point masses. With several fragments, an instant of several causes is TIED."""
        weights: dict[str, Array] = defaultdict(lambda: np.zeros(len(atoms.times)))
        alone = sum(self._most) == 1
        for name, (chance, time) in (pair for own in causes for pair in own):
            later, reach = mass_from(time.atoms.masses), 0 if alone else SAME_INSTANT
            first = np.searchsorted(time.atoms.times, atoms.times * (1 - reach))
            end = np.searchsorted(time.atoms.times, atoms.times * (1 + reach), side="right")
            weights[name] += chance * np.maximum(later[first] - later[end], 1e-300) * (end > first)
        total = np.maximum(sum(weights.values()), 1e-320)
        tied = (np.count_nonzero(list(weights.values()), axis=0) > 1) & (not alone)
        parts = {name: np.where(tied, 0.0, atoms.masses * (own / total)) for name, own in weights.items()}
        return parts | {TIED: parts.get(TIED, 0.0) + atoms.masses * tied}

    def _panels_by_cause(
        self, table: Tabulated, causes: Sequence[Sequence[tuple[str, Ending]]]
    ) -> tuple[Array, dict[str, Array], float]:
        """Panel edges, each cause's part of the continuous survival function at their nodes, and its error."""
        if table.panels is None:
            return np.empty(0), {}, 0.0
        tables = [self._calculus.table(time) for own in causes for _, (_, time) in own]
        inner = np.concatenate([table.corners.times, *(part.panels.edges for part in tables if part.panels)])
        ends = table.panels.edges
        edges = np.union1d(ends, inner[(inner > ends[0]) & (inner < ends[-1])])
        nodes = nodes_of(edges[:-1], edges[1:])
        decisive = self._decisive(self._due(nodes.ravel())).reshape(-1, *nodes.shape)
        falls: dict[str, Array] = defaultdict(lambda: np.zeros(nodes.shape))
        for weight, own in zip(decisive, causes, strict=True):
            for name, (chance, time) in own:
                self._calculus.checkpoint(1e-4 + 2e-7 * nodes.size)
                values = chance / self._chance * time.continuous_sf(nodes.ravel()).reshape(nodes.shape)
                falls[name] += np.maximum((weight * ((values - values[:, -1:]) @ SLOPES.T)) @ _FALL, 0)
        # Scale to each panel's known probability, which corrects panels too steep to resolve.
        whole = table.panels.at(nodes.ravel()).reshape(nodes.shape)
        known, found = np.maximum(whole - whole[:, -1:], 0), np.sum(list(falls.values()), axis=0)
        scale = np.divide(known[:, :1], found[:, :1], out=np.zeros((len(known), 1)), where=found[:, :1] > 1e-200)
        parts = {name: own * scale + mass_from(own[:, 0] * scale[:, 0])[1:, None] for name, own in falls.items()}
        return edges, parts, float(np.abs(known - found).max(axis=1).sum())
