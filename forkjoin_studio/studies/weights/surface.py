"""A quadratic response surface over the shares of one split, and its lowest point."""

import warnings

import numpy as np
import scipy

from forkjoin_studio.probability.distributions.distribution import Array

REACH = 2.0
"""How far the surface is trusted, as a multiple of how far the probes went."""


def best_move(shares: Array, moves: Array, rises: Array, slack: Array) -> Array:
    """The change of the shares that minimises the surface, within the trust region and the simplex.

    Each row of `moves` is a probe's change of the shares, and sums to 0. The same row of `rises` has the change that it
    brought to the objective, and then to each constraint, which may rise by its `slack`. The surface has a slope and a
    curvature for each share and no cross terms, which on a simplex of two or three shares is the general quadratic.
    """
    scale = np.maximum(np.abs(moves).max(axis=0), 1e-12)
    steps = moves / scale
    fitted = np.linalg.lstsq(np.hstack([steps, steps**2]), rises, rcond=1e-8)[0]
    size = max(float(np.abs(rises[:, 0]).max()), 1e-12)

    def surface(step: Array) -> Array:
        return np.concatenate([step, step**2]) @ fitted

    constraints = [{"type": "eq", "fun": lambda step: step @ scale / scale.max()}]
    if len(slack):
        constraints.append({"type": "ineq", "fun": lambda step: slack - surface(step)[1:]})
    low = np.maximum(np.minimum(REACH * steps.min(axis=0), 0), -shares / scale)
    high = np.maximum(REACH * steps.max(axis=0), 1e-9)
    with warnings.catch_warnings():
        # Older versions of SLSQP step just past a bound, which SciPy corrects and then warns of.
        warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        found = scipy.optimize.minimize(  # type: ignore[call-overload]
            lambda step: surface(step)[0] / size,
            np.zeros(len(shares)),
            method="SLSQP",
            bounds=list(zip(low, high, strict=True)),
            constraints=constraints,
        )
    return np.clip(np.nan_to_num(found.x), low, high) * scale
