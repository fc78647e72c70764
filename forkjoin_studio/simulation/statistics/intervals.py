"""Confidence intervals from the spread between independent replications, however correlated each is within."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation.statistics.regression import Regression


class Estimate(NamedTuple):
    """Figures and their 95% half-widths, as arrays of one shape. NaN marks a figure with no observations."""

    value: Array
    half_width: Array

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.half_width * factor)

    def at(self, index: int | tuple[int, ...] = ()) -> tuple[float | None, float | None]:
        value = float(self.value[index])
        return (None, None) if math.isnan(value) else (value, float(self.half_width[index]))


Pair = tuple[Any, Any]
"""A figure and its half-width."""


def both(kind: Any, pairs: Mapping[str, Pair]) -> Pair:
    """The same dataclass or dict twice: with the figures, and with their half-widths."""
    values, widths = (kind(**{name: pair[side] for name, pair in pairs.items()}) for side in (0, 1))
    return values, widths


def _sum(totals: Array, regression: Regression | None) -> Array:
    return totals.sum(axis=0) if regression is None else regression.weights @ totals


def _half_width(value: Array, residuals: Array, weights: Array, regression: Regression | None) -> Array:
    """For the value Σ residuals / Σ weights, where each row is a replication and the residuals sum to 0."""
    replications, seen, total = len(residuals), (weights != 0).sum(axis=0), _sum(weights, regression)
    spread = np.sqrt((residuals**2).sum(axis=0) * replications / max(replications - 1, 1))
    width = special.stdtrit(np.maximum(seen - 1, 1), 0.975) * spread
    if regression is not None:
        width = regression.half_width(residuals, width, value * total)
    return np.where(seen > 1, width / total, np.inf)


@np.errstate(invalid="ignore", divide="ignore")
def ratio(totals: ArrayLike, weights: ArrayLike, regression: Regression | None = None) -> Estimate:
    """Σ totals / Σ weights over the replications, which are the first axis."""
    top, bottom = np.asarray(totals, dtype=float), np.asarray(weights, dtype=float)
    value = np.where(bottom.sum(axis=0) > 0, _sum(top, regression) / _sum(bottom, regression), np.nan)
    return Estimate(value, _half_width(value, top - value * bottom, bottom, regression))


@np.errstate(invalid="ignore", divide="ignore")
def covariance(
    first: Array, second: Array, products: Array, weights: Array, regression: Regression | None = None
) -> Estimate:
    """From each replication's totals of x, y and x·y, by the delta method."""
    x, y, xy = (
        np.asarray(_sum(totals, regression) / _sum(weights, regression)) for totals in (first, second, products)
    )
    residuals = (products - xy * weights) - y * (first - x * weights) - x * (second - y * weights)
    # What is left of a constant's variance is rounding.
    constant = np.abs(xy - x * y) < 1e-11 * np.abs(xy)
    width = _half_width(xy - x * y, residuals, weights, regression)
    return Estimate(np.where(constant, 0.0, xy - x * y), np.where(constant, 0.0, width))


@np.errstate(invalid="ignore", divide="ignore")
def deviation(totals: Array, squares: Array, weights: Array, regression: Regression | None = None) -> Estimate:
    variance = covariance(totals, totals, squares, weights, regression)
    value = np.sqrt(np.maximum(variance.value, 0))
    return Estimate(value, np.where(value > 0, variance.half_width / (2 * value), variance.half_width))


def share(hits: ArrayLike, trials: ArrayLike) -> Estimate:
    """A proportion of counts. Where none was seen, the bound is 3 in the number of trials, not 0."""
    estimate = ratio(hits, trials)
    least = 3 / np.maximum(np.sum(trials, axis=0), 1)
    return Estimate(estimate.value, np.maximum(estimate.half_width, least))
