"""The dependence between the times of one request, as the loadings of a Gaussian factor copula."""

from collections import defaultdict
from collections.abc import Mapping
from string import ascii_uppercase

import numpy as np
from scipy import optimize

from forkjoin_studio.model.influences import MOST_INFLUENCES
from forkjoin_studio.studies.tracing.blocks import Floats, Ints, Time
from forkjoin_studio.studies.tracing.laws import Law
from forkjoin_studio.studies.tracing.scores import Columns, beyond_chance, correlations, spread_of

FEWEST_REQUESTS = 30
SMALLEST_LOADING = 0.04

WORTHWHILE = 0.004
"""An influence must explain covariances of at least about this share of the variance of a request's time."""


def fit_influences(times: list[Time], laws: Mapping[Time, Law], durations: Floats) -> dict[Time, dict[str, float]]:
    """The loadings of each time that has any. All the times at one real queue have the same, as it is one station."""
    requests = len(durations)
    shared: dict[object, list[Time]] = defaultdict(list)
    for time in times:
        if laws[time].scores.std() > 0.1:
            shared[time if time.queue is None else time.queue].append(time)
    if requests < FEWEST_REQUESTS or not shared or not durations.std():
        return {}
    stations = list(shared.values())
    measured = [
        (np.concatenate([time.cases.request for time in same]), np.concatenate([laws[time].scores for time in same]))
        for same in stations
    ]
    target, counts = _latent_correlations(measured, requests)
    spreads = np.array([np.linalg.norm([spread_of(time, requests) for time in same]) for same in stations])
    loadings = _factors(target, counts, np.clip(spreads / durations.std(), 1e-3, 1))
    found: dict[Time, dict[str, float]] = {}
    for same, row in zip(stations, loadings, strict=True):
        named = {f"influence {ascii_uppercase[i]}": float(x) for i, x in enumerate(row) if abs(x) >= SMALLEST_LOADING}
        found |= dict.fromkeys(same, named) if named else {}
    return found


def _latent_correlations(measured: list[tuple[Ints, Floats]], requests: int) -> tuple[Floats, Floats]:
    """The correlations of the normal variables behind the scores, and the number of requests that each rests on.

    The diagonal is that between two visits of one request to the same station.
    """
    columns = Columns(measured, requests)
    correlation, counts = correlations(columns.values, columns.known, columns.values, columns.known)
    # Ties shrink the scores' covariances by their variance, and averaging over visits leaves them as they are.
    variances = np.array([np.mean(scores**2) for _, scores in measured])
    factors = np.sqrt((columns.values**2).sum(axis=0) / columns.known.sum(axis=0).clip(1)) / variances
    target = correlation * np.outer(factors, factors)
    for i, (request, scores) in enumerate(measured):
        visits = np.bincount(request)
        several = visits > 1
        products = (np.bincount(request, scores) ** 2 - np.bincount(request, scores**2))[several]
        pairs = (visits * (visits - 1))[several]
        target[i, i] = products.sum() / pairs.sum() / variances[i] ** 2 if several.any() else 0
        counts[i, i] = min(several.sum(), len(columns.sample))
    return np.clip(target, -1, 1), counts


def _factors(target: Floats, counts: Floats, importance: Floats) -> Floats:
    """Weighted least squares, with one more factor for as long as what is left is neither chance nor trifling."""
    size = len(target)
    support = np.where(counts >= 10, counts / np.sqrt(np.outer(*[counts.max(axis=1).clip(1)] * 2)), 0)
    roots = np.sqrt(importance)
    scaled = target * np.outer(roots, roots)

    def loss(flat: Floats) -> tuple[float, Floats]:
        factors = flat.reshape(size, -1)
        misfit = support * (factors @ factors.T - scaled)
        excess = np.maximum((factors**2).sum(axis=1) - importance, 0)
        value = (misfit * (factors @ factors.T - scaled)).sum() + 10 * excess @ excess + 1e-3 * flat @ flat
        return value, (4 * misfit @ factors + 40 * excess[:, None] * factors).ravel() + 2e-3 * flat

    factors = np.zeros((size, 0))
    while factors.shape[1] < min(MOST_INFLUENCES, size):
        left = support * (scaled - factors @ factors.T)
        evidence = np.abs(left) / np.outer(roots, roots) * np.sqrt(counts)
        clear = evidence > beyond_chance(size * (size + 1) // 2)
        if (clear * np.abs(left) * np.outer(roots, roots)).sum() < WORTHWHILE:
            break
        values, vectors = np.linalg.eigh(left)
        start = np.column_stack([factors, vectors[:, -1] * np.sqrt(max(values[-1], 1e-4))])
        fitted = optimize.minimize(loss, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 150})
        factors = fitted.x.reshape(size, -1)
    # The strongest influence comes first, and each mostly slows a request down.
    factors = factors @ np.linalg.eigh(factors.T @ factors)[1][:, ::-1]
    loadings = factors * np.where(roots @ factors < 0, -1, 1) / roots[:, None]
    loadings /= np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1)
    return np.asarray(np.trunc(loadings * 1000) / 1000)
