"""The search on the simulator: a trust-region method on response surfaces, which takes one split at a time."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from forkjoin_studio.compiler.flows import FULL
from forkjoin_studio.model import Network
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.studies.weights.balance import SMALLEST_SHARE, Loads
from forkjoin_studio.studies.weights.splits import Splits
from forkjoin_studio.studies.weights.surface import best_move
from forkjoin_studio.studies.weights.trials import MOST_WORK, Trials

PHASES = ((1 / 8, 0.6 * MOST_WORK), (1 / 2, MOST_WORK), (3 / 2, MOST_WORK))
"""The length of a phase's runs, and the work by which it must end. Short runs come near, and longer ones finish."""

ENOUGH_PRECISION = 0.01
"""The last phase is only for an objective whose relative half-width is still above this."""

MOST_BLOCKS = 8
"""A split with more branches in use moves them in this many blocks, each of branches with similar shares."""

MOST_ENTERING = 2
"""The same for the branches that are not in use."""

WIDEST = 0.3
"""The largest radius, which is the part of its own share by which a probe changes a block."""

HEADROOM = 0.5
"""The part of a station's spare capacity that one move may use up, which keeps every run away from overload."""

LEAST_NOISE = 1e-3
"""The relative half-width that a run is taken to have at least, so that a search without noise ends too."""


class Refinement:
    """`shares` are the best so far. `own` is the model as drawn, if it runs: no more may fail than do there."""

    def __init__(self, splits: Splits, loads: Loads, trials: Trials, own: Network | None) -> None:
        self._splits, self._loads, self._trials, self._own = splits, loads, trials, own
        self._radii = dict.fromkeys(splits.ranges, WIDEST)
        self._limits = self._margins = np.zeros(0)
        self.shares = splits.start
        self.converged = False
        """Whether the search ended because it found no more to gain, and not at its limit of work."""

    def run(self, starts: Sequence[Array]) -> Array:
        """Search from the best of these stable shares. Raises the simulator's error if it can run none of them."""
        trials, waiting = self._trials, deque(self._splits.ranges)
        for length, limit in PHASES:
            is_first, is_last = length == PHASES[0][0], length == PHASES[-1][0]
            if not is_first and trials.work + length * (2 + self._most_runs(waiting[0])) > limit:
                break
            if is_last and (here := trials.at(self.shares)).half_width <= ENOUGH_PRECISION * here.value:
                break
            trials.length = length
            self._set_limits(starts)
            self.shares = min(starts, key=self._rank)
            if math.isinf(trials.at(self.shares).value) and trials.error and is_first:
                raise trials.error
            # A split is at rest until another one gains, which may move its own optimum.
            resting: set[range] = set()
            while len(resting) < len(waiting) and trials.work + length * self._most_runs(waiting[0]) <= limit:
                if (places := waiting[0]) not in resting:
                    gained, narrowed = self._step(places)
                    resting = set() if gained else resting if narrowed else resting | {places}
                waiting.rotate(-1)
            self.converged |= len(resting) == len(waiting)
            starts = [self.shares]
        rounded = self._splits.rounded(self.shares, 3 + math.ceil(math.log10(max(map(len, self._splits.ranges)))))
        return rounded if self._is_safe(rounded, self._loads(self.shares), 0.01) else self.shares

    def _set_limits(self, starts: Sequence[Array]) -> None:
        """Without a model to compare with, the start that fails least sets the limits."""
        trials = self._trials
        first = min((trials.at(start) for start in starts), key=lambda trial: trial.failures.sum())
        if self._own and len(first.failures) and (first.failures.any() or first.failure_widths.any()):
            first = trials.of(self._own)
        self._limits, self._margins = first.failures, first.failure_widths

    def _failing(self, shares: Array) -> Array:
        """The log of each share that fails over its limit. A few failures are added to both, since either may be 0."""
        few = 10 / self._trials.jobs
        return np.log((self._trials.at(shares).failures + few) / (self._limits + few))

    def _rank(self, shares: Array, bonus: float = 0.0) -> tuple[float, float]:
        """First by how far the failures exceed their limits, and then by the objective."""
        value = self._trials.at(shares).value
        excess = float(np.maximum(self._failing(shares), 0).sum())
        return math.inf if math.isinf(value) else excess, value - bonus

    def _most_runs(self, places: range) -> int:
        used = int(np.count_nonzero(self.shares[places]))
        return 2 * min(used, MOST_BLOCKS) + 2 * min(len(places) - used, MOST_ENTERING) + 3

    def _step(self, places: range) -> tuple[bool, bool]:
        """Probe one split and move. Returns whether that gained more than noise, and whether the probes drew closer."""
        centre, here, loads = self.shares, self._trials.at(self.shares), self._loads(self.shares)
        if not 0 < here.value < math.inf:
            return False, False
        noise = min(max(here.half_width / here.value, LEAST_NOISE), 0.2)
        blocks = _blocks([index for index in places if centre[index]], centre, MOST_BLOCKS)
        probes = [self._towards(aim, loads) for aim in self._probes(places, blocks)]
        probes = [probe for probe in probes if probe is not centre and self._trials.at(probe).value < math.inf]
        others = [self._towards(aim, loads) for aim in self._other_sets(places)]
        if len(blocks) > 1 and self._is_safe(without := self._with(places, blocks[0], 0.0), loads):
            others.append(without)
        ranked = [(self._rank(shares), shares) for shares in (centre, *probes, *others)]
        rise = 0.0
        if probes:
            rises = np.array([self._responses(probe, here.value) for probe in probes])
            rises -= self._responses(centre, here.value)
            rise, step = float(np.abs(rises[:, 0]).mean()), self._fitted(blocks, probes, rises, loads)
            if self._rank(step)[0] > self._rank(centre)[0]:
                step = (centre + step) / 2
            # The surface draws on all probes, so it is believed over one run that is better by less than its noise.
            ranked.append((self._rank(step, noise * here.value / 2), step))
        self.shares = min(ranked, key=lambda pair: pair[0])[1]
        (excess, value), before = self._rank(self.shares), self._rank(centre)[0]
        reach = max((float(np.abs(probe - centre).max()) for probe in probes), default=0.0)
        moved = float(np.abs(self.shares - centre).max())
        # A step that went past the probes follows a slope, and counts even if its own gain is small.
        gained = value < here.value * (1 - noise / (8 if moved > 1.5 * reach else 2)) or excess < before - 0.05
        # Probes stay far enough apart for the objective's changes to stand out from the noise.
        narrowed = moved < 0.7 * reach and rise > 3 * noise
        if narrowed:
            self._radii[places] = min(self._radii[places], reach / centre[places].max() * 2) / 2
        elif gained and moved > 1.5 * reach:
            self._radii[places] = min(2 * self._radii[places], WIDEST)
        return gained, narrowed

    def _responses(self, shares: Array, scale: float) -> Array:
        """Logs are much nearer to a quadratic than times that grow without bound towards overload."""
        return np.append(math.log(max(self._trials.at(shares).value / scale, 0) + 0.01), self._failing(shares))

    def _fitted(self, blocks: Sequence[Indices], probes: Sequence[Array], rises: Array, loads: Array) -> Array:
        """The lowest point of the surface through the probes. It aims below the limits on failures by their noise."""
        centre = self.shares
        totals = np.array([centre[block].sum() for block in blocks])
        moves = np.array([[probe[block].sum() for block in blocks] for probe in probes]) - totals
        margins = np.minimum(self._margins / np.maximum(self._limits, 1e-300), 0.2) / 2
        slack = -self._failing(centre) - np.where(self._limits > 0, margins, 0)
        varies = np.append(True, rises[:, 1:].any(axis=0))
        move = best_move(totals, moves, rises[:, varies], slack[varies[1:]])
        aim = centre.copy()
        for block, factor in zip(blocks, 1 + move / totals, strict=True):
            aim[block] *= factor if factor > SMALLEST_SHARE else 0
        return self._towards(self._splits.normalised(aim), loads) if aim[np.concatenate(blocks)].any() else centre

    def _probes(self, places: range, blocks: Sequence[Indices]) -> Iterator[Array]:
        """Each block with more and with less. Of two blocks, the probes of one are those of the other."""
        for block in blocks if len(blocks) > 2 else blocks[: len(blocks) - 1]:
            share = float(self.shares[block].sum())
            # A small share moves by more than its radius, or it would take many steps to grow.
            change = self._radii[places] * min(max(share, 0.5 / len(blocks)), 2 * (1 - share))
            yield self._with(places, block, share + change)
            yield self._with(places, block, max(share - change, share / 4))

    def _other_sets(self, places: range) -> Iterator[Array]:
        """Shares that bring in unused branches. The objective may jump there, so the surface cannot foresee them."""
        for block in _blocks([index for index in places if not self.shares[index]], self.shares, MOST_ENTERING):
            for part in (0.5, 0.1):
                yield self._with(places, block, part * len(block) / len(places))

    def _with(self, places: range, block: Indices, total: float) -> Array:
        """The shares with this total for one block, and the rest of its split scaled to fit."""
        shares = self.shares.copy()
        inside = shares[block] if shares[block].any() else np.ones(len(block))
        shares[block] = 0
        shares[places] *= (1 - total) / shares[places].sum()
        shares[block] = total * inside / inside.sum()
        return shares

    def _is_safe(self, shares: Array, loads: Array, headroom: float = HEADROOM) -> bool:
        """A station that is offered a load of 1 or more and still runs has a load that is not known beforehand."""
        ceilings = np.where(loads < FULL, loads + headroom * (1 - loads), np.inf)
        return bool((self._loads(shares) <= ceilings).all()) and self._loads.are_stable(shares)

    def _towards(self, aim: Array, loads: Array) -> Array:
        """As far towards `aim` as is safe, which may be nowhere."""
        steps = (aim if not n else self.shares + 0.6**n * (aim - self.shares) for n in range(16))
        return next((step for step in steps if self._is_safe(step, loads)), self.shares)


def _blocks(indexes: Sequence[int], shares: Array, most: int) -> list[Indices]:
    """The branches in at most so many blocks, from the smallest shares to the largest."""
    ranked = np.array(sorted(indexes, key=lambda index: shares[index]), dtype=np.intp)
    return np.array_split(ranked, min(len(ranked), most)) if indexes else []
