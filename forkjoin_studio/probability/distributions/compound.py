"""Compound Poisson counts: independent Poisson numbers of groups, each of a fixed size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array

LONGEST_PMF = 20_000
"""The most entries in a probability mass function."""


@dataclass(frozen=True)
class CompoundPoisson:
    """`groups` maps a group's size to the mean number of such groups."""

    groups: Mapping[int, float]

    @cached_property
    def mean(self) -> float:
        return sum(size * number for size, number in self.groups.items())

    @property
    def variance(self) -> float:
        return sum(size**2 * number for size, number in self.groups.items())

    def pmf(self) -> tuple[float, ...] | None:
        """P(0), P(1), … until the tail is below 1e-12, by Panjer's recursion. Returns None if that list is too long."""
        if self.mean + 8 * math.sqrt(self.variance) > LONGEST_PMF:
            return None
        weights = np.zeros(max(self.groups, default=0) + 1)
        weights[list(self.groups)] = [size * number for size, number in self.groups.items()]
        reversed_weights = weights[:0:-1]
        # P(0) underflows for a large mean, so the recursion runs on values that are rescaled as they grow.
        values, log_scale, total = np.zeros(LONGEST_PMF), -sum(self.groups.values()), 1.0
        values[0] = 1.0
        for count in range(1, LONGEST_PMF):
            if log_scale + math.log(total) > -1e-12 * max(1.0, self.mean / 100):
                return tuple((values[:count] * math.exp(log_scale)).tolist())
            reach = min(count, len(reversed_weights))
            values[count] = reversed_weights[len(reversed_weights) - reach :] @ values[count - reach : count] / count
            total += values[count]
            if total > 1e200:
                values, log_scale, total = values / total, log_scale + math.log(total), 1.0
        return None


def joint_pmf(groups: Mapping[tuple[int, ...], float], counts: Sequence[int]) -> float:
    """The probability of exactly `counts` under a multivariate compound Poisson distribution.

    `groups` maps the vector that one group adds to the mean number of such groups.
    """
    table: Array = np.zeros([count + 1 for count in counts])
    table.flat[0] = 1.0
    log_scale = 0.0
    for vector, mean in groups.items():
        if not any(vector) or mean <= 0:
            continue
        most = min(count // step for count, step in zip(counts, vector, strict=True) if step)
        logs = np.array([n * math.log(mean) - math.lgamma(n + 1) for n in range(most + 1)])
        grown = np.zeros_like(table)
        for n, weight in enumerate(np.exp(logs - logs.max())):
            shifts = [n * step for step in vector]
            before = tuple(slice(0, count + 1 - shift) for count, shift in zip(counts, shifts, strict=True))
            grown[tuple(slice(shift, None) for shift in shifts)] += weight * table[before]
        if not grown.any():
            return 0.0
        table, log_scale = grown / grown.max(), log_scale + logs.max() - mean + math.log(grown.max())
    return float(table.flat[-1]) * math.exp(log_scale)
