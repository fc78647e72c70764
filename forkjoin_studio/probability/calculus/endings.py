"""Defective distributions, for times that can end in several ways, and what timeouts and retries make of them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forkjoin_studio.probability.calculus.operations import ZERO, Calculus
from forkjoin_studio.probability.calculus.panels import Panels, nodes_of
from forkjoin_studio.probability.calculus.piecewise import Tabulated
from forkjoin_studio.probability.distributions.analytic import Analytic, Corners, Error
from forkjoin_studio.probability.distributions.atoms import SNAP, gathered
from forkjoin_studio.probability.distributions.distribution import Atoms
from forkjoin_studio.probability.distributions.laws import Law

SAME_INSTANT = 10 * SNAP
"""Point masses whose times differ by less than this share are at the same instant."""

MOST_GROWTH = 1e40
"""The largest ratio between two pauses of one backoff that is followed."""

MOST_LEFT_OUT = 1e-3
"""The largest share of the second moment that may lie in retries which are too rare to follow."""


class Ending(NamedTuple):
    """One way to end: its probability, and the distribution of the time given that it happens.

    The time's error bounds also cover the probability. They apply to `chance`·S(t), in units of `chance`.
    """

    chance: float
    time: Analytic


NEVER = Ending(0.0, ZERO)
AT_ONCE = Ending(1.0, ZERO)


class TooSteep(ArithmeticError):
    """A backoff grows so fast that the retries which decide the moments cannot be followed."""


def either(calculus: Calculus, endings: Iterable[Ending]) -> Ending:
    """The union of endings that exclude one another."""
    possible = [ending for ending in endings if ending.chance]
    if len(possible) < 2:
        return possible[0] if possible else NEVER
    return Ending(math.fsum(ending.chance for ending in possible), calculus.mix(possible))


def then(calculus: Calculus, first: Ending, second: Ending) -> Ending:
    """One ending followed by another that is independent of it."""
    chance = first.chance * second.chance
    return Ending(chance, calculus.add(first.time, second.time)) if chance else NEVER


def mean_time(endings: Iterable[Ending]) -> float:
    return math.fsum(chance * time.mean for chance, time in endings if chance)


def log_chance(chance: float, complement: float) -> float:
    """The logarithm of a positive probability, from whichever of it and its complement has more digits."""
    return math.log1p(-complement) if complement < 0.5 else math.log(chance)


def cut(calculus: Calculus, time: Analytic, limit: float) -> tuple[Ending, Ending]:
    """The part of a time up to and including `limit`, and the rest as a point mass at `limit`."""
    calculus.checkpoint(5e-4)
    table = calculus.table(time)
    error, (times, masses) = table.error, table.atoms
    in_time = times <= limit * (1 + SAME_INSTANT)
    atoms = gathered([Atoms(np.minimum(times[in_time], limit), masses[in_time])])
    blur = limit * error.shift + error.blur
    latest = max([*times[-1:], *(table.panels.edges[-1:] if table.panels else ())])
    if latest + blur < limit and table.tail_index == math.inf:
        return Ending(1.0, time), NEVER
    sooner, beyond, later = table.continuous_sf(np.array([max(limit - blur, 0.0), limit, limit + blur])).tolist()
    # This much may lie on the wrong side of the limit. Point masses move noticeably only if they were thinned.
    doubt = error.floor + abs(sooner - later)
    if error.shift > 1000 * SAME_INSTANT:
        doubt += float(masses[np.abs(times - limit) <= blur].sum())
    if table.continuous_sf(np.array([limit * (1 + SAME_INSTANT)]))[0] <= calculus.floor:
        # The continuous part ends at the limit, and only rounding has left some of it there.
        doubt, beyond = doubt + beyond, 0.0
    late = beyond + float(masses[~in_time].sum())
    late_ending = NEVER
    if late > calculus.floor:
        bounds = Error(error.relative, doubt / late, typical=error.typical)
        instant = Tabulated(Atoms(np.array([limit]), np.ones(1)), None, Corners.at(), bounds, math.inf, (limit, 0.0))
        late_ending = Ending(min(late, 1.0), instant)

    # The continuous part is a difference of two values of the survival function, and has the errors of both.
    doubt += error.floor + 2 * error.relative_at(max(beyond, 1e-300)) * beyond
    panels, smooth = None, 0.0
    if table.panels and table.panels.edges[0] < limit:
        whole = table.panels.extended
        edges = np.append(whole.edges[whole.edges < limit], [limit] if limit <= whole.edges[-1] else [])
        nodes = nodes_of(edges[:-1], edges[1:])
        values = whole.at(nodes.ravel()).reshape(nodes.shape)
        values = np.maximum(values - values[-1, -1], 0)
        if values[0, 0] > 1e-13 * whole.mass:
            smooth = float(values[0, 0])
            panels = Panels.through(edges, values / (smooth + atoms.masses.sum()))
    early = smooth + float(atoms.masses.sum())
    if not early:
        return NEVER, late_ending
    inside = table.corners.times < limit
    corners = Corners.union([Corners(table.corners.times[inside], table.corners.orders[inside]), Corners.at(limit)])
    keeps_tail = table.panels is None or limit > table.panels.edges[-1]
    bounds = error._replace(floor=doubt / early, moments=error.moments if keeps_tail else 0.0)
    kept = Tabulated(Atoms(atoms.times, atoms.masses / early), panels, corners if panels else Corners.at(), bounds)
    return Ending(min(early, 1.0), kept), late_ending


class Retries:
    """When the attempts of a call begin, if each ends in `failure` or else succeeds with the probability `success`.

    The pause before retry i is a draw of `backoff` times `factor`^(i − 1). Retries too rare to matter are left out.

    Attributes:
        last: The start of the last attempt that is allowed, and the probability that it is made.
        mean_attempts: The mean number of attempts.
    """

    def __init__(
        self, calculus: Calculus, failure: Ending, success: float, retries: int, backoff: Law | None, factor: float
    ) -> None:
        self._calculus = calculus
        self._starts, self.last, self.mean_attempts = [AT_ONCE], NEVER if retries else AT_ONCE, 1.0
        self._left_out = 0.0
        if not retries or not failure.chance:
            return
        log_again = log_chance(failure.chance, success)
        self.mean_attempts = -math.expm1((retries + 1) * log_again) / success if success else retries + 1.0
        followed = min(retries, math.ceil(min(math.log(calculus.floor) / log_again, retries))) if success else retries
        if backoff is None or factor == 1 or not backoff.mean:
            self._by_doubling(then(calculus, failure, Ending(1.0, backoff or ZERO)), followed)
        else:
            followed = min(followed, math.floor(math.log(MOST_GROWTH) / math.log(factor)) if factor > 1 else followed)
            self._left_out = _share_left_out(log_again, factor, followed, retries)
            if self._left_out > MOST_LEFT_OUT:
                raise TooSteep
            self._one_by_one(failure, backoff, factor, followed)
        if followed < retries:
            rest = calculus.table(self.last.time).with_error(Error(floor=1.0))
            self.last = Ending(math.exp(retries * log_again), rest)
            self._left_out = max(self._left_out, math.exp(followed * log_again))

    def _by_doubling(self, cycle: Ending, count: int) -> None:
        """With n of them so far, `earlier` is 1 + x + … + xⁿ⁻¹ and `power` is xⁿ. Each bit of `count` doubles n."""
        calculus, earlier, power = self._calculus, AT_ONCE, cycle
        for bit in f"{count:b}"[1:]:
            earlier, power = either(calculus, [earlier, then(calculus, power, earlier)]), then(calculus, power, power)
            if bit == "1":
                earlier, power = either(calculus, [earlier, power]), then(calculus, power, cycle)
        self._starts, self.last = [earlier, power], power

    def _one_by_one(self, failure: Ending, backoff: Law, factor: float, count: int) -> None:
        calculus = self._calculus
        for retry in range(count):
            # A pause that has shrunk this far no longer changes any digit.
            pause = backoff.scaled(factor**retry) if factor**retry > 1e-18 else ZERO
            self._starts.append(then(calculus, self._starts[-1], then(calculus, failure, Ending(1.0, pause))))
        self.last = self._starts[-1]

    def ending_in(self, success: Ending) -> Ending:
        """A call that ends in this success, at whichever attempt."""
        calculus = self._calculus
        # Point masses are added all at once. Other starts can differ in scale too much to share one table.
        fixed = either(calculus, (start for start in self._starts if not start.time.extent))
        starts = [fixed, *(start for start in self._starts if start.time.extent)]
        chance, time = either(
            calculus, [_unblurred(then(calculus, start, success), 1e-15 * success.chance) for start in starts]
        )
        if self._left_out > 1e-15:
            time = calculus.table(time).with_error(Error(moments=self._left_out))
        return Ending(chance, time)


def _unblurred(ending: Ending, rare: float) -> Ending:
    """A very rare retry can be so late that its times are coarse. Count all of it as an error of probability."""
    chance, time = ending
    if chance > rare or not isinstance(time, Tabulated):
        return ending
    return Ending(chance, replace(time, bounds=time.bounds._replace(blur=0.0, floor=1.0)))


def _share_left_out(log_again: float, factor: float, followed: int, retries: int) -> float:
    """The share of the pauses' second moment that comes after the retries that are followed."""
    logs = np.arange(retries + 1) * (log_again + 2 * math.log(max(factor, 1.0)))
    terms = np.exp(logs - logs.max())
    return float(terms[followed + 1 :].sum() / terms.sum())
