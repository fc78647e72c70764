"""α·exp(At) at many times, computed from non-negative terms only, so that far tails are precise.

Both classes take α (n), the rates between phases (n × n, zero diagonal) and the exit rates (n). `at` returns the
survival function and the density, as two rows.
"""

import math
import threading
from typing import Any

import numpy as np
from scipy import sparse

from forkjoin_studio.probability.distributions.distribution import Array

_TERMS = 26
_NEGLIGIBLE = 1e-100


class Squaring:
    """Scaling and squaring with dense matrices. The cost grows only with the logarithm of the stiffness.

    A time is split into a whole number of short steps and a remainder. The steps use the transition matrices for 1, 2,
    4, … steps, and the remainder a series.
    """

    def __init__(self, alpha: Array, moves: Array, exits: Array) -> None:
        rates = moves.sum(axis=1) + exits
        order = len(alpha)
        self._step = 2.0 ** math.floor(-math.log2(rates.max()))
        # Include the absorbing state, last, so that the rows can be normalised to 1 after each squaring.
        jump = np.zeros((order + 1, order + 1))
        jump[:order, :order] = moves * self._step + np.diag(1 - rates * self._step)
        jump[:order, order], jump[order, order] = exits * self._step, 1.0
        power, total = np.eye(order + 1), np.eye(order + 1)
        starts = [alpha]
        for term in range(1, _TERMS):
            power = power @ jump / term
            total += power
            starts.append(alpha @ power[:order, :order])
        self._starts = np.array(starts)
        self._readings = np.stack([np.ones(order), exits], axis=1)
        self._powers: list[Array] = []
        while total[:order, :order].max() > _NEGLIGIBLE and len(self._powers) < 1000:
            total /= total.sum(axis=1, keepdims=True)
            self._powers.append(total[:order, :order])
            total = total @ total

    def at(self, times: Array) -> Array:
        values = np.zeros((2, len(times)))
        alive = times < self._step * 2.0 ** len(self._powers)
        rest, steps = np.modf(times[alive] / self._step)
        state = (np.vander(rest, _TERMS, increasing=True) * np.exp(-rest)[:, None]) @ self._starts
        for power in self._powers:
            if not steps.any():
                break
            odd, steps = np.modf(steps / 2)
            state = np.where(odd[:, None] > 0, state @ power, state)
        values[:, alive] = (state @ self._readings).T
        return values


class Uniformization:
    """Uniformization with sparse matrices, for large chains. Steps are computed on demand and cached."""

    def __init__(self, alpha: Array, moves: sparse.csr_array, exits: Array) -> None:
        rates = moves @ np.ones(len(alpha)) + exits
        self._rate = float(rates.max())
        self._jump: Any = sparse.csr_array((moves.T + sparse.diags_array(self._rate - rates)) / self._rate)
        self._readings = np.stack([np.ones(len(alpha)), exits])
        self._state = alpha
        self._history = (self._readings @ alpha)[:, None]
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the lock, which cannot be pickled. Results are pickled for the process that draws them."""
        with self._lock:
            return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _run(self, steps: float) -> Array:
        with self._lock:
            while self._history.shape[1] <= steps and self._history[0, -1] > _NEGLIGIBLE:
                readings = np.empty((max(256, self._history.shape[1] // 4), 2))
                for step, reading in enumerate(readings):
                    self._state = self._jump @ self._state
                    np.dot(self._readings, self._state, out=reading)
                    if step % 32 == 0:
                        # Subnormal numbers would slow every product down.
                        self._state[self._state < 1e-150] = 0.0
                self._history = np.concatenate([self._history, readings.T], axis=1)
            return self._history

    def at(self, times: Array) -> Array:
        means = self._rate * times
        return poisson_average(self._run((means + poisson_reach(means)).max(initial=0)), means)


def poisson_reach(mean: Any) -> Any:
    """The distance from its mean beyond which a Poisson count has negligible probability."""
    return 15 * np.sqrt(mean) + 30


def poisson_average(rows: Array, means: Array) -> Array:
    """E[row[N]] for each row and for a Poisson N with each mean. A row is 0 past its end."""
    values, reach = np.zeros((len(rows), len(means))), poisson_reach(means)
    values[:, means < 1e-17] = rows[:, :1]
    for index in np.flatnonzero((means - reach < rows.shape[1]) & (means >= 1e-17)):
        first = max(int(means[index] - reach[index]), 0)
        weights = _poisson_weights(means[index], first, int(means[index] + reach[index]))
        known = rows[:, first : first + len(weights)]
        values[:, index] = known @ weights[: known.shape[1]]
    return values


def _poisson_weights(mean: float, first: int, last: int) -> Array:
    """Poisson probabilities from `first` to `last`, computed from their ratios to be precise at any mean."""
    logs = np.concatenate([[0.0], np.cumsum(np.log(mean) - np.log(np.arange(first + 1, last + 1)))])
    weights: Array = np.exp(logs - logs.max())
    return weights / weights.sum()
