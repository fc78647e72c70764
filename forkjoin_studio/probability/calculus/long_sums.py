"""The sum of very many independent times, from the product of their characteristic functions.

Such a sum is smooth enough for a short Fourier series. The series has a fixed absolute error, so it is less accurate in
the far tail than a convolution, whose error is relative.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from forkjoin_studio.probability.calculus.panels import gauss_points
from forkjoin_studio.probability.calculus.piecewise import Tabulated
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.effort import Checkpoint

ROUNDING = 2e-15
"""The absolute error that each term adds to the survival function."""

MOST_FREQUENCIES = 5000
_LOG_NEGLIGIBLE = -36.0
_FAINT = 1e-16


class Series(NamedTuple):
    """The survival function of a sum. It is 1 before `start`."""

    survival: Callable[[Array], Array]
    start: float


def _points(table: Tabulated, widest: float = math.inf) -> tuple[Array, Array, Array]:
    """A quadrature rule for the distribution: offsets from the mean, their probabilities, and the density there."""
    times, masses, density = *table.atoms, np.empty(0)
    if table.panels:
        edges = table.panels.edges[: max(int((table.panels.heights > _FAINT).sum()), 1) + 1]
        if widest < edges[-1] - edges[0]:
            edges = np.union1d(edges, np.arange(edges[0], edges[-1], widest))
        points, weights = (part.ravel() for part in gauss_points(edges[:-1], edges[1:]))
        density = table.panels.density(points)
        times, masses = np.append(times, points), np.append(masses, weights * density)
    return times - table.mean, masses / masses.sum(), density


def _highest_frequency(counts: Array, smooth: Array, variations: Array, std: float) -> float:
    """The frequency above which the sum's characteristic function is negligible, or infinity if there is none.

    A density of total variation V has |φ(ω)| ≤ sin(x)/x for x = ω/V up to π/2, and 1/x after (Ushakov's bound).
    """
    for frequency in 8 / std * 1.1 ** np.arange(80):
        x = frequency * smooth / np.maximum(variations, 1e-300) + 1e-100
        if counts @ np.log(1 - smooth + smooth * np.sin(np.minimum(x, np.pi / 2)) / x) < _LOG_NEGLIGIBLE:
            return float(frequency)
    return math.inf


def fourier_sum(terms: Mapping[Tabulated, int], worth: float, checkpoint: Checkpoint) -> Series | None:
    """Sum the times, each taken `terms[time]` times. Returns None if that would cost over `worth` seconds."""
    std = math.sqrt(sum(count * table.variance for table, count in terms.items()))
    if not 0 < std < math.inf:
        return None
    slopes = np.outer([-1, 1], 8.5 / std * 0.5 ** np.arange(10))
    log_moments, facts = np.zeros_like(slopes), []
    for table, count in terms.items():
        offsets, chances, density = _points(table)
        checkpoint(1e-4 + 1e-7 * len(offsets))
        log_moments += count * np.log(np.exp(np.minimum(slopes[..., None] * offsets, 600)) @ chances)
        variation = np.abs(np.diff(density, prepend=0.0, append=0.0)).sum()
        facts.append((count, table.panels.mass if table.panels else 0.0, variation, len(offsets), np.ptp(offsets)))
    counts, smooth, variations, sizes, spans = np.array(facts).T
    # By Chernoff's bound the sum lies within these distances of its mean. That range is the period of the series.
    below, above = ((log_moments - _LOG_NEGLIGIBLE) / np.abs(slopes)).min(axis=1)
    highest, step = _highest_frequency(counts, np.minimum(smooth, 1), variations, std), 2 * np.pi / (below + above)
    if highest > MOST_FREQUENCIES * step:
        return None
    side = math.ceil(math.sqrt(highest / step + 1))
    seconds = float((1e-4 + (sizes + 3 * highest * spans) * (1e-7 + 1.5e-8 * side + 4e-10 * side**2)).sum())
    if seconds > worth:
        return None
    checkpoint(seconds)
    frequencies = step * np.arange(side**2)
    product = np.exp(1j * frequencies * below)
    for table, count in terms.items():
        checkpoint()
        offsets, chances, _ = _points(table, 4 / highest)
        # exp(i·(side·a + b)·x) = exp(i·side·a·x)·exp(i·b·x), so one matrix product covers every frequency.
        coarse, fine = (np.vander(np.exp(1j * stride * offsets), side, True) for stride in (side * step, step))
        product *= ((coarse.T * chances) @ fine).ravel() ** count
    coefficients = product[1:] / product[0] / (1j * np.pi * np.arange(1, side**2))
    start = math.fsum(count * table.mean for table, count in terms.items()) - below

    def survival(times: Array) -> Array:
        share = np.clip((times - start) / (below + above), 0, 1)
        waves = np.expm1(-2j * np.pi * np.outer(share, np.arange(1, side**2))) @ coefficients
        return np.where(share < 1, np.clip(1 - share + waves.real, 0, 1), 0.0)

    return Series(survival, max(start, 0.0))
