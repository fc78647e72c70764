"""Sums, mixtures and geometric sums of independent times, with bounds on the numerical error."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from forkjoin_studio.probability.calculus.convolution import after_atoms, after_panels
from forkjoin_studio.probability.calculus.fitting import Function, Target, fit
from forkjoin_studio.probability.calculus.long_sums import ROUNDING, fourier_sum
from forkjoin_studio.probability.calculus.panels import NODES
from forkjoin_studio.probability.calculus.phase_algebra import END, passages
from forkjoin_studio.probability.calculus.piecewise import Tabulated
from forkjoin_studio.probability.distributions.analytic import Analytic, Corners, Error
from forkjoin_studio.probability.distributions.atoms import MOST_PAIRS, SNAP, snapped, sums, thinned
from forkjoin_studio.probability.distributions.distribution import NO_ATOMS, Array
from forkjoin_studio.probability.distributions.laws import Discrete
from forkjoin_studio.probability.distributions.mixture import Mixture
from forkjoin_studio.probability.distributions.phase_type import SQUARING_ORDER, PhaseType, as_phase_type
from forkjoin_studio.probability.effort import Checkpoint

ZERO = Discrete.of(0.0)

WORK = 20_000_000
"""Roughly the most polynomial evaluations for one operation. At this limit it stops and reports a larger error."""

MOST_PANELS = 250_000
MOST_OPERAND_PANELS = 400
MOST_OPERAND_ATOMS = 5000
LONGEST_SERIES = 5000
"""The most phases that a sum keeps in phase-type form."""

LONG_SUM = 120
"""A sum that needs more convolutions than this is first tried by Fourier series."""

SUM_SECONDS = 1e-2
"""The estimated cost of one convolution of smooth distributions."""


class Calculus:
    """Operations on distributions of times. Results are cached, so equal operands give the same object.

    Survival functions are followed down to `floor`. `checkpoint` is called often, and may raise to stop the work.
    """

    def __init__(self, floor: float, checkpoint: Checkpoint) -> None:
        self.floor = floor
        self.checkpoint = checkpoint
        self._tables: dict[Analytic, Tabulated] = {}
        self._sums: dict[frozenset[Analytic], Analytic] = {}

    def mix(self, parts: Iterable[tuple[float, Analytic]]) -> Analytic:
        """The mixture of the times, with probabilities proportional to their weights."""
        weights: dict[Analytic, float] = defaultdict(float)
        for weight, part in parts:
            for share, inner in part.parts if isinstance(part, Mixture) else [(1.0, part)]:
                if weight * share > 0:
                    weights[inner] += weight * share
        total = math.fsum(weights.values())
        if len(weights) == 1:
            return next(iter(weights))
        chances = [weight / total for weight in weights.values()]
        if sojourns := phase_types(weights, SQUARING_ORDER):
            return passages(sojourns, [{END: 1.0}] * len(sojourns), [dict(enumerate(chances))])[0]
        return Mixture(tuple(zip(chances, weights, strict=True)))

    def add(self, first: Analytic, second: Analytic) -> Analytic:
        if ZERO in (first, second):
            return second if first == ZERO else first
        key = frozenset((first, second))
        if key not in self._sums:
            self.checkpoint(3e-4)
            self._sums[key] = _series(first, second) or self._convolve(self._operand(first), self._operand(second))
        return self._sums[key]

    def total(self, times: Sequence[Analytic]) -> Analytic:
        """The sum of many times. Equal ones are added by doubling, and very many different ones by Fourier series."""
        counts = Counter(time for time in times if time != ZERO)
        sums = sum(count.bit_length() + count.bit_count() - 1 for count in counts.values())
        if sums > LONG_SUM and (total := self._fourier_total(counts, sums * SUM_SECONDS)):
            return total
        # Charge the minimum cost of the convolutions now, so that a sum beyond the budget stops before it begins.
        self.checkpoint(SUM_SECONDS * sum(1 for time in counts if time.extent))
        # Add purely discrete times last, since their jumps make every later convolution more expensive.
        totals: list[Analytic] = [ZERO, ZERO]
        for time, count in counts.items():
            power, kind = time, bool(time.extent)
            for bit in range(count.bit_length()):
                power = self.add(power, power) if bit else power
                totals[kind] = self.add(power, totals[kind]) if count >> bit & 1 else totals[kind]
        return self.add(*totals)

    def _fourier_total(self, counts: Counter[Analytic], worth: float) -> Analytic | None:
        if any(time.tail_index < math.inf for time in counts):
            return None
        terms: Counter[Tabulated] = Counter()
        for time, count in counts.items():
            terms[self.table(time)] += count
        series = fourier_sum(terms, worth, self.checkpoint)
        if series is None:
            return None
        errors, floor = [table.error for table in terms], max(ROUNDING * counts.total(), 1e-13)
        worst = Error.worst(errors)
        error = Error(*(np.array(list(terms.values())) @ np.array(errors)).tolist()).plus(Error(floor=floor))
        error = error._replace(moments=worst.moments, shift=worst.shift + SNAP, blur=worst.blur)
        mean = math.fsum(count * time.mean for time, count in counts.items())
        variance = math.fsum(count * time.variance for time, count in counts.items())
        bare = Tabulated(NO_ATOMS, None, Corners.at(), error, math.inf, (mean, variance))
        return Calculus(floor, self.checkpoint).fitted(bare, series.survival, series.start, mean - series.start, 1000)

    def repeat(self, time: Analytic, again: float, leave: float) -> Analytic:
        """The geometric sum of N such times, where P(N = n) = againⁿ·leave.

        `again` and `leave` sum to 1. Both are passed because either may be too small to find by subtraction.
        """
        if time == ZERO:
            return ZERO
        if sojourns := phase_types([time], SQUARING_ORDER):
            onward = {0: again, END: leave}
            return passages(sojourns, [onward], [onward])[0]
        # 1 + x + x² + … = (1 + x)(1 + x²)(1 + x⁴) …, so each factor doubles the number of terms covered.
        total: Analytic = ZERO
        log_chance = math.log1p(-leave) if leave < 0.5 else math.log(again)
        while True:
            total = self.add(total, self.mix([(1.0, ZERO), (math.exp(log_chance), time)]))
            log_chance *= 2
            if log_chance < math.log(self.floor):
                return self.table(total).with_error(Error(floor=math.exp(log_chance)))
            time = self.add(time, time)

    def table(self, time: Analytic) -> Tabulated:
        if isinstance(time, Tabulated):
            return time
        if time not in self._tables:
            bare = Tabulated(time.atoms, None, time.corners, time.error, time.tail_index, (time.mean, time.variance))
            self._tables[time] = self.fitted(bare, time.continuous_sf, 0.0, time.extent)
        return self._tables[time]

    def fitted(
        self,
        bare: Tabulated,
        function: Function,
        start: float,
        scale: float,
        most: int = MOST_PANELS,
        seconds: float = 2e-7,
    ) -> Tabulated:
        """Complete `bare` with panels fitted to its continuous part, `function`, which is constant before `start`.

        `most` limits the panels sampled, and `seconds` is what one value of the function costs.
        """
        if not scale:
            return bare

        # `most` is smaller for a more expensive function, so checkpoints come at about equal intervals.
        stride = min(most, 20_000)

        def interruptible(times: Array) -> Array:
            values = np.empty_like(times)
            for first in range(0, len(times), stride):
                part = times[first : first + stride]
                self.checkpoint(2e-4 + seconds * len(part))
                values[first : first + stride] = function(part)
            return values

        target = Target(interruptible, bare.atoms_sf, bare.corners, start, scale, bare.tail_index, most)
        panels, error = fit(target, self.floor)
        ends = panels.edges[[0, -1]] if panels else [math.inf, 0]
        inside = (bare.corners.times >= ends[0]) & (bare.corners.times <= ends[1])
        corners = Corners(bare.corners.times[inside], bare.corners.orders[inside])
        return replace(bare, panels=panels, bends=corners, bounds=bare.bounds.plus(error))

    def _operand(self, time: Analytic) -> Tabulated:
        """Tabulate the time, with few enough panels for a convolution."""
        table = self.table(time)
        if table.panels and len(table.panels) > MOST_OPERAND_PANELS:
            bare = replace(table, panels=None, bounds=table.error, known_moments=(table.mean, table.variance))
            table = self.fitted(bare, table.panels.at, table.panels.edges[0], table.extent, 2 * MOST_OPERAND_PANELS)
        return table

    def _convolve(self, first: Tabulated, second: Tabulated) -> Tabulated:
        worst = Error.worst([first.error, second.error])
        error = first.error.plus(second.error)._replace(
            moments=_moment_error(first, second), shift=worst.shift + SNAP, blur=worst.blur
        )
        atoms, moved = sums(first.atoms, second.atoms, self.floor / 100, self.checkpoint)

        terms: list[Function] = []
        corners, starts, cost, seconds = [], [], 1, 0.0
        for one, other in ((first, second), (second, first)):
            if other.panels and len(one.atoms.times):
                few, shift = thinned(one.atoms, MOST_OPERAND_ATOMS)
                terms.append(partial(after_atoms, few, other.panels.extended))
                corners.append(_corner_sums(Corners(few.times, np.zeros(len(few.times))), other.corners))
                starts.append(few.times[0] + other.panels.edges[0])
                moved, cost = max(moved, shift), cost + len(few.times)
        if first.panels and second.panels:
            terms.append(partial(after_panels, first.panels.extended, second.panels.extended))
            corners.append(_corner_sums(first.corners, second.corners))
            starts.append(first.panels.edges[0] + second.panels.edges[0])
            cost += 2 * (len(first.panels.extended) + len(second.panels.extended))
            seconds = 6e-7 * (len(first.panels.extended) + len(second.panels.extended))

        moments = (first.mean + second.mean, first.variance + second.variance)
        index = min(first.tail_index, second.tail_index)
        bare = Tabulated(atoms, None, Corners.union(corners), error.plus(Error(shift=moved)), index, moments)
        seconds += 5e-8 * cost
        most = min(max(WORK // (cost * len(NODES)), 400), MOST_PANELS)
        start, scale = min(starts, default=0.0), max(first.extent, second.extent)
        return self.fitted(
            bare, lambda times: sum((term(times) for term in terms), 0 * times), start, scale, most, seconds
        )


def phase_types(times: Iterable[Analytic], largest: int) -> list[PhaseType]:
    """The times' phase-type forms, or an empty list if one has none or together they exceed `largest` phases."""
    sojourns = []
    for time in times:
        sojourn = as_phase_type(time, largest)
        if sojourn is None:
            return []
        sojourns.append(sojourn)
        largest -= sojourn.order
    return sojourns if largest >= 0 else []


def _series(first: Analytic, second: Analytic) -> PhaseType | None:
    """The sum in phase-type form, if that is quick to evaluate because it is small or not stiff."""
    sojourns = phase_types([first, second], LONGEST_SERIES)
    if not sojourns:
        return None
    [total] = passages(sojourns, [{1: 1.0}, {END: 1.0}], [{0: 1.0}])
    return total if total.order <= SQUARING_ORDER or total.suits_uniformization else None


def _moment_error(first: Tabulated, second: Tabulated) -> float:
    """The relative error of a sum's moments: the terms' errors, weighted by their shares of the mean or variance."""
    errors = np.array([first.error.moments, second.error.moments])
    sizes = (np.array([first.mean, second.mean]), np.array([first.variance, second.variance]))
    return max((float(errors @ size / size.sum()) for size in sizes if 0 < size.sum() < math.inf), default=0.0)


def _corner_sums(first: Corners, second: Corners) -> Corners:
    if len(first.times) * len(second.times) > MOST_PAIRS:
        return Corners.at()
    times = snapped(np.add.outer(first.times, second.times).ravel())
    return Corners(times, np.add.outer(first.orders, second.orders).ravel())
