"""What a station holds at an instant: the moments of its number of jobs and of their total volume."""

import math
from dataclasses import dataclass

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.metrics import Accuracy

ACCURACIES: dict[str, Accuracy] = {"exact": "exact", "gaussian": "approximate", "simulation": "simulated"}
"""The methods that give these figures."""


@dataclass(frozen=True)
class Contents:
    """Over all runs, at one copy of a station. There is no correlation where the count or the volume does not vary."""

    mean_count: float | None = None
    count_std: float | None = None
    mean_volume: float | None = None
    volume_std: float | None = None
    count_volume_correlation: float | None = None


@np.errstate(invalid="ignore", divide="ignore")
def figures_from(count: Array, volume: Array, variance: Array, volume_variance: Array, covariance: Array) -> Array:
    """The fields of `Contents` along a new last axis, from the means and the central moments. NaN marks a gap."""
    count_std, volume_std = np.sqrt(np.maximum(variance, 0)), np.sqrt(np.maximum(volume_variance, 0))
    correlation = np.where(count_std * volume_std > 0, np.clip(covariance / (count_std * volume_std), -1, 1), np.nan)
    return np.stack([count, count_std, volume, volume_std, correlation], axis=-1)


def contents_of(figures: Array) -> list[Contents]:
    """One for each row."""
    return [Contents(*(None if math.isnan(value) else value for value in row)) for row in figures.tolist()]
