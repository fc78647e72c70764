"""The results, under the paths of the product's results. Their errors come from the spread between windows of time."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tests.simulation.reference.calls import gives_up


class Estimate(NamedTuple):
    """`observations` is the number of values that were not 0, which says whether to trust the standard error."""

    value: float
    error: float
    observations: int


class Tally:
    """Each figure is a ratio of two sums over the windows, which lie end to end from `start`."""

    def __init__(self, world, start, length, windows):
        self.world, self.start, self.length, self.windows = world, start, length, windows
        self.tops = defaultdict(lambda: [0.0] * windows)
        self.bottoms = defaultdict(lambda: [0.0] * windows)
        self.observations = defaultdict(int)
        self.visits = []

    def window(self):
        index = int((self.world.clock.now - self.start) // self.length)
        return index if 0 <= index < self.windows else None

    def add(self, window, path, top, bottom):
        if window is not None:
            self.tops[path][window] += top
            self.bottoms[path][window] += bottom
            self.observations[path] += top != 0

    def observe(self, path, value):
        self.add(self.window(), path, value, 1)

    def integrate(self, path, amount):
        """Adds to a figure that is an amount for each unit of time."""
        self.add(self.window(), path, amount, 0)

    def note_visit(self, visit):
        """Only at the end is it known whether its work was wasted."""
        if any(map(gives_up, self.world.groups_round[visit.station.node.id])):
            self.visits.append((self.window(), visit))

    def estimates(self):
        while self.visits:
            window, visit = self.visits.pop()
            if work := visit.server_time:
                self.add(window, f"{visit.station.path}/wasted_work", work * visit.item.wasted, work)
        return {path: self.estimate(path) for path in self.tops}

    def estimate(self, path):
        tops = np.array(self.tops[path])
        bottoms = np.array(self.bottoms["loss_probability" if path.startswith("failures/") else path])
        if not bottoms.any():
            bottoms += self.length
        value = tops.sum() / bottoms.sum()
        spread = np.std(tops - value * bottoms, ddof=1) if self.windows > 1 else 0
        return Estimate(float(value), float(spread / bottoms.mean() / self.windows**0.5), self.observations[path])
