"""How far apart two distributions are."""

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Distribution

_LEVELS = np.union1d(np.linspace(0, 1, 258)[1:-1], [1e-5, 1e-4, 1e-3, 1 - 1e-3, 1 - 1e-4, 1 - 1e-5])


def kolmogorov_distance(first: Distribution, second: Distribution) -> float:
    """The largest gap between the two distribution functions. The second should be the quicker to invert."""
    jumps = np.concatenate([first.atoms.times, second.atoms.times])
    times = np.unique(np.concatenate([[0.0], first.quantile(_LEVELS[16::32]), second.quantile(_LEVELS), jumps]))
    between = times[:-1, None] + np.diff(times)[:, None] * np.linspace(0, 1, 8, endpoint=False)
    # Look slightly to each side of every time, so that a point mass moved only by rounding makes no gap.
    sides = np.append(between, times[-1]) * np.array([[1 - 1e-8], [1 + 1e-8]])
    return float(np.abs(first.sf(sides) - second.sf(sides)).max())
