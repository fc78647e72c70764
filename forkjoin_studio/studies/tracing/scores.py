"""Measurements as columns with one value for each request, and the correlations between such columns."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from forkjoin_studio.studies.tracing.blocks import Floats, Ints, Time

MOST_REQUESTS = 10_000
"""Correlations are measured on a sample of about this many requests."""


def normal_scores(values: Floats) -> Floats:
    """The mean of a standard normal variable over the range of ranks that each value and its ties take."""
    _, inverse, counts = np.unique(values.round(6), return_inverse=True, return_counts=True)
    bounds = special.ndtri(np.concatenate([[0], np.cumsum(counts)]) / len(values))
    density = np.exp(-(bounds**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(-np.diff(density) * len(values) / counts)[inverse]


def spread_of(time: Time, requests: int) -> float:
    """About how much the time adds to the standard deviation of a request's."""
    return float(time.values.std() * np.sqrt(min(len(time.values) / requests, 4)))


class Columns:
    """Each request's mean of some measurements. `known` is 1 where it has any, and `values` is 0 where it has none."""

    def __init__(self, measurements: Sequence[tuple[Ints, Floats]], requests: int) -> None:
        self.sample = np.sort(np.random.default_rng(0).permutation(requests)[:MOST_REQUESTS])
        self.values, self.known = np.zeros((2, len(self.sample), len(measurements)))
        for column, (request, values) in enumerate(measurements):
            counts = np.bincount(request, minlength=requests)[self.sample]
            self.values[:, column] = np.bincount(request, values, requests)[self.sample] / np.maximum(counts, 1)
            self.known[:, column] = counts > 0


def correlations(left: Floats, left_known: Floats, right: Floats, right_known: Floats) -> tuple[Floats, Floats]:
    """For each pair of columns, the correlation over the rows that have both, and the number of those rows."""
    counts = left_known.T @ right_known
    rows = np.maximum(counts, 1)
    left_mean, right_mean = left.T @ right_known / rows, left_known.T @ right / rows
    left_variance = (left**2).T @ right_known / rows - left_mean**2
    right_variance = left_known.T @ right**2 / rows - right_mean**2
    varies = (left_variance > 1e-9) & (right_variance > 1e-9)
    covariance = left.T @ right / rows - left_mean * right_mean
    return np.where(varies, covariance / np.sqrt(np.where(varies, left_variance * right_variance, 1)), 0), counts


def beyond_chance(tests: int) -> float:
    """The size that the largest of this many standard normal values has about one time in a hundred."""
    return float(-special.ndtri(0.005 / max(tests, 1)))
