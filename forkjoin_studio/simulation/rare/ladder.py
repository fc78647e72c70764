"""The tails of laws on one geometric ladder of times."""

import math
from collections.abc import Iterable

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Law
from forkjoin_studio.simulation.engine.tables import typical_time

_RUNGS_PER_OCTAVE = 4
_OCTAVES_BEYOND = 40


class Ladder:
    """`tails[i, j]` is the chance that law i exceeds `rungs[j]`.

    `masses[i, j]` is its chance to lie between that rung and the next, and `sizes[j]` stands for such a value.
    """

    def __init__(self, laws: Iterable[Law]) -> None:
        self.index = {law: number for number, law in enumerate(dict.fromkeys(laws))}
        scales = [time for time in map(typical_time, self.index) if time] or [1.0]
        lowest, highest = math.log2(min(scales)) - 1, math.log2(max(scales)) + _OCTAVES_BEYOND
        self.rungs: Array = 2 ** np.arange(lowest, highest, 1 / _RUNGS_PER_OCTAVE)
        self.sizes: Array = self.rungs * 2 ** (0.5 / _RUNGS_PER_OCTAVE)
        self.tails = np.array([law.sf(self.rungs) for law in self.index]).reshape(-1, len(self.rungs))
        self.masses: Array = np.maximum(-np.diff(self.tails, append=0), 0)

    def excess(self) -> Array:
        """E[(X − rung)⁺] for each law and rung."""
        beyond = np.cumsum((self.masses * self.sizes)[:, ::-1], axis=1)[:, ::-1]
        return np.maximum(beyond - self.tails * self.rungs, 0)
