"""The search over the branches in use and their shares. The objective jumps where a share becomes 0."""

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.studies.weights.balance import SMALLEST_SHARE, balanced, free_shares
from forkjoin_studio.studies.weights.objectives import Objective
from forkjoin_studio.studies.weights.splits import Splits

MOST_SETS = {True: 350, False: 63}
"""The most sets of branches for an exhaustive search, keyed by whether the objective is quick."""

MOST_ROUNDS = 12

Used = NDArray[np.bool_]


class Candidate(NamedTuple):
    value: float
    shares: Array


def _subsets(size: int) -> Iterator[tuple[bool, ...]]:
    return (subset for subset in itertools.product((True, False), repeat=size) if any(subset))


class Search:
    """A `rough` search is for a start that the simulator refines, and stops at far fewer digits.

    The objective does not jump where a routing probability becomes 0, so only sets of weighted branches are tried.
    """

    def __init__(self, splits: Splits, objective: Objective, request: Request, *, rough: bool = False) -> None:
        self._splits, self._objective, self._request = splits, objective, request
        self._least_tolerance = 1e-4 if rough else 0.0
        self._weighted = [places for places in splits.ranges if not splits.is_routing[places.start]]
        self._sets = math.prod(2 ** len(places) - 1 for places in self._weighted)
        self.exhaustive = self._sets <= MOST_SETS[objective.is_quick]

    def _tuned(self, shares: Array, ranges: Sequence[range], tolerance: float = 1e-10) -> Candidate:
        """The best shares within these splits, for the branches that `shares` uses."""
        objective = self._objective
        if math.isinf(objective.value(shares)):
            shares = balanced(objective.loads, shares, ranges)
        best, (free, sums) = Candidate(objective.value(shares), shares), free_shares(shares, ranges)
        if not 0 < best.value < math.inf or not len(free):
            return best
        start = best.value

        def at(values: Array) -> Array:
            moved = shares.copy()
            moved[free] = np.maximum(values, SMALLEST_SHARE)
            return self._splits.normalised(moved)

        def cost(values: Array) -> float:
            nonlocal best
            found = Candidate(objective.value(at(values)), at(values))
            best = min(best, found, key=lambda candidate: candidate.value)
            if not self._weighted:
                self._request.report(Progress(f"Tuning the routing: best {best.value:.6g}"))
            return min(math.log(max(found.value / start, 1e-300)), 3.0)

        with warnings.catch_warnings():
            # Older versions of SLSQP step just past a bound, which SciPy corrects and then warns of.
            warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
            scipy.optimize.minimize(  # type: ignore[call-overload]
                cost,
                shares[free],
                jac=lambda values: objective.gradient(at(values), free) / (objective.value(at(values)) or start),
                method="SLSQP",
                bounds=[(SMALLEST_SHARE, 1)] * len(free),
                constraints=scipy.optimize.LinearConstraint(sums, 1, 1),
                options={"ftol": max(tolerance, self._least_tolerance), "maxiter": 100},
            )
        return best

    def _using(self, shares: Array, used: Used, places: Sequence[range]) -> Array:
        """Move the shares onto the branches in `used`, raising any tiny share to a small starting value."""
        shares = shares.copy()
        for own in places:
            shares[own] = np.maximum(shares[own], 0.3 / len(own)) * used[own]
        return self._splits.normalised(shares)

    def run(self, stable: Array) -> Candidate:
        """Search for the best shares, starting from stable ones that use every usable branch."""
        ranges = self._splits.ranges
        best = self._tuned(stable, ranges)
        if not self._weighted:
            return best
        if not self.exhaustive:
            own = self._tuned(self._splits.start, ranges) if not self._splits.start.all() else best
            return self._descend(min(best, own, key=lambda candidate: candidate.value))
        everything = best.shares
        for number, subsets in enumerate(itertools.product(*(_subsets(len(places)) for places in self._weighted))):
            self._request.report(Progress(f"Trying every set of branches: best {best.value:.6g}", number / self._sets))
            used = self._splits.is_routing
            used[~used] = np.concatenate(subsets)
            found = best if used.all() else self._tuned(self._using(everything, used, self._weighted), ranges)
            best = (
                found if found.value < best.value * (1 + 1e-9 * (used.sum() < np.count_nonzero(best.shares))) else best
            )
        return best

    def _descend(self, best: Candidate) -> Candidate:
        """Split by split, try the neighbouring sets of branches, until a whole round brings no gain."""
        ranges = self._splits.ranges
        for number in range(MOST_ROUNDS):
            before = best.value
            for position, places in enumerate(self._weighted):
                self._request.report(
                    Progress(f"Round {number + 1}: best {best.value:.6g}", position / len(self._weighted))
                )
                starts = (self._using(best.shares, used, [places]) for used in _neighbours(best.shares, places))
                found = sorted((self._tuned(start, [places], 1e-6) for start in starts), key=lambda c: c.value)
                # A change that is worse or unstable alone may pay once the other splits are tuned again.
                for near in found[:2]:
                    if near.value < 1.03 * best.value or (math.isinf(near.value) and self._objective.is_quick):
                        near = self._tuned(near.shares, ranges, 1e-7)
                        best = near if near.value < best.value * (1 - 1e-6) else best
            if best.value == before:
                break
        return self._tuned(best.shares, ranges)


def _neighbours(shares: Array, places: range) -> Iterator[Used]:
    """Neighbouring sets of branches for one split. With at most four branches, these are all other sets.

    With more, they drop the branches with the smallest shares, or add or exchange one branch.
    """
    now = frozenset(index for index in places if shares[index])
    if len(places) <= 4:
        sets = [frozenset(itertools.compress(places, subset)) for subset in _subsets(len(places))]
    else:
        ranked, unused = sorted(now, key=lambda index: -shares[index]), [i for i in places if i not in now]
        sets = [frozenset(ranked[: max(len(now) * eighths // 8, 1)]) for eighths in range(8)]
        sets += [now - {index} for index in ranked[-4:]]
        sets += [now - dropped | {index} for index in unused[:16] for dropped in (set(), {ranked[-1]})]
    for chosen in dict.fromkeys(sets):
        if chosen and chosen != now:
            yield np.isin(np.arange(len(shares)), list(chosen))
