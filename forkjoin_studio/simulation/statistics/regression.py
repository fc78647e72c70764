"""Control variates, as weights on the replications.

A *control* is something that a replication measures and whose expectation is known to be 0. The replications are
weighted so that every control averages to 0 (Hesterberg and Nelson, "Control variates for probability and quantile
estimation", 1998). One set of positive weights serves all figures, so they remain those of one distribution.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from forkjoin_studio.probability.distributions.distribution import Array

MOST_WEIGHT = 4.0
"""No replication may count as more than this many. Controls that need more are too far from 0 to be trusted."""

MOST_GAIN = 12
"""The controls may narrow an interval this many times."""

MARGIN = 1.1
"""The residuals are skewed, and a run that stops at a precision stops when they happen to be small."""


class Regression(NamedTuple):
    """The `weights` average 1. `basis` is orthonormal, and spans the constant and the controls, each times √weight."""

    weights: Array
    basis: Array

    @classmethod
    def on(cls, controls: Array) -> "Regression | None":
        """The controls are columns. The weights are the most even that will do, in entropy; None if none will."""
        count = len(controls)
        scaled = controls / controls.std(axis=0)
        if np.linalg.cond(scaled - scaled.mean(axis=0)) > 1e6:
            return None
        tilt = np.zeros(scaled.shape[1])
        for _ in range(20):
            exponents = scaled @ tilt
            weights = np.exp(exponents - exponents.max())
            weights /= weights.mean()
            if weights.max() > 3 * MOST_WEIGHT:
                return None
            mean = weights @ scaled / count
            if np.abs(mean).max() < 1e-9:
                basis = np.linalg.qr(np.column_stack([np.ones(count), scaled]) * np.sqrt(weights)[:, None])[0]
                return cls(weights, basis) if weights.max() <= MOST_WEIGHT else None
            centred = scaled - mean
            tilt -= np.linalg.lstsq((centred.T * weights) @ centred / count, mean, rcond=None)[0]
        return None

    def half_width(self, residuals: Array, plain: Array, total: Array) -> Array:
        """That of a weighted `total`, from its residuals by replication. It would be `plain` without the controls.

        Each residual is compared with what the others predict for it, so a replication that the fit leans on counts in
        full. Where a few of them make up most of the variance, it has fewer degrees of freedom (Satterthwaite, 1946).
        """
        roots, count = np.sqrt(self.weights)[:, None], len(residuals)
        scaled = residuals.reshape(count, -1) * roots
        left = (scaled - self.basis @ (self.basis.T @ scaled)) * roots
        squares = (left / np.maximum(1 - (self.basis**2).sum(axis=1, keepdims=True), 1e-9)) ** 2
        variance = squares.sum(axis=0)
        freedom = 2 / np.maximum((squares / np.maximum(variance, 1e-300)).var(axis=0) * count, 1e-9)
        width = special.stdtrit(np.minimum(freedom, count - self.basis.shape[1]), 0.975) * np.sqrt(variance)
        # A total that rests on k busy periods has a plain error of 1/√k of itself. However well those fit the controls,
        # the next one need not, which leaves an error of about 1/2k.
        unfitted = plain * np.minimum(plain / np.maximum(4 * np.abs(total), 1e-300), 1)
        return np.maximum(np.hypot(MARGIN * width.reshape(plain.shape), unfitted), plain / MOST_GAIN)
