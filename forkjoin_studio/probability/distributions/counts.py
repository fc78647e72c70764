"""Distributions of whole numbers, as arrays that start at 0."""

import math

import numpy as np
from scipy import fft, special

from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.markov.transient import poisson_reach


def moments(pmf: Array) -> tuple[float, float]:
    """The mean and the standard deviation."""
    counts = np.arange(len(pmf))
    mean = float(pmf @ counts)
    return mean, math.sqrt(float(pmf @ (counts - mean) ** 2))


def listed(pmf: Array) -> tuple[float, ...]:
    """The probabilities as a tuple, without a far tail whose total is under 1e-15."""
    return tuple(pmf[: max(np.count_nonzero(mass_from(pmf) > 1e-15), 1)].tolist())


def poisson_pmf(mean: float) -> Array:
    counts = np.arange(int(mean + poisson_reach(mean)))
    pmf: Array = special.softmax(special.xlogy(counts, mean) - special.gammaln(counts + 1))
    return pmf


def added(first: Array, second: Array) -> Array:
    """The distribution of a sum. Short arrays are convolved directly, which keeps their tails precise."""
    if len(first) * len(second) < 1e9:
        return np.convolve(first, second)
    size = len(first) + len(second) - 1
    return np.maximum(fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size), 0)


def thinned(pmf: Array, share: float) -> Array:
    """The distribution of the number kept, if each of those counted is kept with probability `share`."""
    if share == 1:
        return pmf
    found, factorials = np.zeros(len(pmf)), special.gammaln(np.arange(len(pmf)) + 1.0)
    for count in np.flatnonzero(pmf).tolist():
        kept = np.arange(count + 1)
        ways = factorials[count] - factorials[kept] - factorials[count - kept]
        found[kept] += pmf[count] * np.exp(ways + kept * math.log(share) + (count - kept) * math.log1p(-share))
    return np.trim_zeros(found, "b")


def reflected_walk(logs: Array, log_radius: float) -> Array:
    """The stationary distribution of a random walk with steps X, reflected at 0, by Spitzer's identity.

    `logs` holds log(1 − E[z^X]) at equally spaced points on the upper half of a circle, including both ends. On that
    circle, whose radius is exp(`log_radius`), |E[z^X]| must be below 1.
    """
    size = 2 * (len(logs) - 1)
    # The positive powers in the series of −log(1 − E[z^X]) are the logarithm of the generating function.
    # Both sides of the series must decay within half of the points, or they alias.
    series = fft.irfft(-logs.conj(), size)
    series[0] = 0.0
    series[size // 2 :] = 0.0
    # Add the 1 after the transform, to keep the precision of a walk that rarely leaves 0.
    pmf = np.maximum(fft.irfft(special.expm1(fft.rfft(series)), size), 0) * np.exp(-log_radius * np.arange(size))
    pmf[0] = 1.0
    shares: Array = pmf / pmf.sum()
    return shares
