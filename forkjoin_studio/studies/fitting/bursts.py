"""Fitting a two-state Markovian arrival process that reproduces the correlation of measured intervals.

Its intervals have a two-phase distribution, and their correlation at lag k is γᵏ·(cv² − 1)/(2cv²). A hyperexponential
distribution and γ therefore determine the process.
"""

import numpy as np
from scipy import fft

from forkjoin_studio import model
from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.distribution import Array

MOST_LAGS = 2000


def autocorrelation(intervals: Array, lags: int) -> Array:
    """The sample autocorrelation at lags 1 … `lags`."""
    spectrum = fft.rfft(intervals - intervals.mean(), fft.next_fast_len(len(intervals) + lags))
    sums = fft.irfft(np.abs(spectrum) ** 2, fft.next_fast_len(len(intervals) + lags))
    return sums[1 : lags + 1] / sums[0]


def two_states(intervals: Array, law: model.Hyperexponential) -> model.MMPP | model.MAP:
    """Fit γ to the measured correlations by least squares. Returns an MMPP if the process has that form."""
    chances, rates = np.array(law.probabilities), np.array(law.rates)
    squared_cv = 2 * (chances @ rates**-2) / (chances @ (1 / rates)) ** 2 - 1
    measured = autocorrelation(intervals, max(min(len(intervals) // 20, MOST_LAGS), 1))
    lowest = -float(chances.min() / chances.max())
    trials = np.concatenate([np.linspace(lowest * 0.999, 0.9, 600), 1 - np.geomspace(0.1, 1e-4, 600)])
    with np.errstate(under="ignore"):
        curves = (squared_cv - 1) / (2 * squared_cv) * trials[:, None] ** np.arange(1, len(measured) + 1)
    memory = trials[((curves - measured) ** 2).sum(axis=1).argmin()]
    hidden, marked = -np.diag(rates), rates[:, None] * (memory * np.eye(2) + (1 - memory) * chances)
    if memory > 0:
        # In the basis that makes D1 diagonal, arrivals no longer change the state.
        speeds, basis = np.linalg.eig(marked)
        basis = basis * np.linalg.solve(basis, np.ones(2))
        (_, up), (down, _) = np.linalg.lstsq(basis, (hidden + marked) @ basis)[0].tolist()
        if up > 0 and down > 0:
            return model.MMPP(Q=[[-up, up], [down, -down]], rates=speeds.tolist())
    return model.MAP(D0=hidden.tolist(), D1=marked.tolist())


def log_likelihood(process: Markovian, intervals: Array) -> float:
    """The logarithm of the product of exp(D0·t)·D1 over all intervals, multiplied pairwise with rescaling."""
    decays, basis = np.linalg.eig(process.hidden)
    parts = np.einsum("ik,kj->kij", basis, np.linalg.solve(basis, process.marked[0]))
    factors = np.einsum("tk,kij->tij", np.exp(np.outer(intervals, decays - decays.max())), parts)
    total = float(decays.max() * intervals.sum())
    while len(factors) > 1:
        factors = np.concatenate([factors[:-1:2] @ factors[1::2], factors[len(factors) // 2 * 2 :]])
        scales = factors.sum(axis=(1, 2))
        factors, total = factors / scales[:, None, None], total + float(np.log(scales).sum())
    return total + float(np.log(process.phases @ process.marked[0] @ factors[0].sum(axis=1) / process.rates[0]))
