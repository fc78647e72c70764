"""Fitting each family to a Summary: by the likelihood of its intervals' counts, or by matching its percentiles."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from forkjoin_studio import model
from forkjoin_studio.probability.distributions import laws
from forkjoin_studio.probability.distributions.distribution import Array, Distribution
from forkjoin_studio.studies.fitting import families
from forkjoin_studio.studies.fitting.summaries import Summary

MOST_INTERVALS = 150
TOLERANCE = 0.02
"""The relative miss of a percentile that costs as much as one standard error."""

Survival = Callable[[Array], Array]


class Trial(NamedTuple):
    """What a fit is judged by."""

    sf: Survival
    mean: float
    std: float


class Target:
    """The residuals of a trial, whose sum of squares is to be least.

    Where the counts between many times are known, they are the deviance residuals of those counts, so that the least
    sum is the greatest likelihood. Otherwise they are the misses of the percentiles' logarithms, each over its error
    from rounding, sampling and TOLERANCE. A known mean adds one residual, as loads depend on it.
    """

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        times, levels, steps = summary.points
        self.by_likelihood = summary.is_histogram or bool(summary.count and len(np.unique(times)) >= 20)
        if self.by_likelihood:
            last = (np.diff(times, append=math.inf) > 0) & (times > 0)
            times, levels, steps = times[last], levels[last], steps[last]
        if len(times) > MOST_INTERVALS:
            odds = special.logit(levels.clip(1e-12, 1 - 1e-12))
            even = np.linspace(0, 1, MOST_INTERVALS // 2)
            marks = np.append(np.searchsorted(odds, odds[0] + even * np.ptp(odds)), np.searchsorted(levels, even))
            kept = np.unique(marks.clip(max=len(times) - 1))
            times, levels, steps = times[kept], levels[kept], steps[kept]
        # A time that was rounded to 0 lies within half a step of it.
        times = np.maximum(times, steps / 4)
        self.times, self.levels, self.steps = times[times > 0], levels[times > 0], steps[times > 0]
        self.uses_std = bool(summary.std and summary.mean and not self.by_likelihood and len(self.times) < 2)
        self.figures = len(self.times) + bool(summary.mean) + self.uses_std
        if len(self.times) and not self.by_likelihood:
            low, high = self.times[[0, -1]]
            spans = (np.geomspace(low / 1e3, high * 1e3, 120), np.geomspace(low / 2, high * 2, 120))
            self._grid = np.unique(np.concatenate([self.times, *spans]))
            self._errors = np.sqrt(TOLERANCE**2 + (self.steps / self.times) ** 2 / 12 + self._sampling_errors() ** 2)

    def _sampling_errors(self) -> Array:
        """The standard errors of the percentiles' logarithms, with the density taken from their neighbours."""
        if not self.summary.count or len(self.times) < 2:
            return np.zeros(len(self.times))
        slopes = np.gradient(np.log(self.times)) / np.maximum(np.gradient(special.logit(self.levels)), 1e-9)
        return slopes / np.sqrt(self.summary.count * self.levels * (1 - self.levels))

    def residuals(self, trial: Trial) -> Array:
        summary, found = self.summary, [np.zeros(0)]
        if self.by_likelihood:
            seen = np.diff(self.levels, prepend=0, append=1)
            expected = np.maximum(-np.diff(trial.sf(self.times), prepend=1, append=0), 1e-300)
            deviances = 2 * (summary.count or 1) * special.kl_div(seen, expected)
            found.append(np.sign(seen - expected) * np.sqrt(np.maximum(deviances, 0)))
        elif len(self.times):
            logs, tails = np.log(self._grid), trial.sf(self._grid).clip(1e-300, 1 - 1e-16)
            fitted = np.interp(special.logit(self.levels), np.maximum.accumulate(-special.logit(tails)), logs)
            found.append((fitted - np.log(self.times)) / self._errors)
        error = min(TOLERANCE / 2, (summary.count or 1) ** -0.5) if self.by_likelihood else TOLERANCE / 2
        for fitted_moment, moment in ((trial.mean, summary.mean), (trial.std, self.uses_std and summary.std)):
            if moment:
                found.append(np.log([min(max(fitted_moment / moment, 1e-9), 1e9)]) / error)
        return np.nan_to_num(np.concatenate(found), nan=1e9, posinf=1e9, neginf=-1e9)

    def score(self, trial: Trial, parameters: int) -> float:
        """The Bayesian information criterion up to a constant or, for percentiles, Akaike's."""
        penalty = math.log(max(self.summary.count or 1, 3)) if self.by_likelihood else 2
        # Parameters beyond the number of figures cannot bring a fit any closer.
        parameters = min(parameters, max(self.figures, 2)) + self._is_speculative(trial)
        return float((self.residuals(trial) ** 2).sum()) + penalty * parameters

    def _is_speculative(self, trial: Trial) -> bool:
        """Whether its variance is infinite, or a third of its mean lies in a tail of which the data say nothing."""
        if self.summary.mean or not len(self.times) or self.levels[-1] < 0.95:
            return trial.std == math.inf
        times = np.append(0, np.geomspace(self.times[0] / 100, self.times[-1], 200))
        return trial.std == math.inf or trial.mean > 1.5 * float(np.trapezoid(trial.sf(times), times))

    def solved(self, trial: Callable[[Array], Trial], start: Array, low: Array, high: Array) -> Array:
        inside = np.clip(start, low + 1e-6, high - 1e-6)

        def residuals(point: Array) -> Array:
            return self.residuals(trial(point))

        return scipy.optimize.least_squares(residuals, inside, bounds=(low, high), max_nfev=60, ftol=1e-5).x

    def rough_sample(self) -> families.Sample:
        """Weighted times spread over the intervals. They only give the searches somewhere to start."""
        times = self.times if len(self.times) else np.array([self.summary.mean])
        edges = np.log(np.concatenate([times[:1] / 2, times, times[-1:] * 2]))
        shares = np.diff(self.levels if len(self.times) else [0.5], prepend=0, append=1)
        values = np.exp(edges[:-1, None] + np.diff(edges)[:, None] * [0.2, 0.5, 0.8])[shares > 0].ravel()
        return families.Sample(values, np.repeat(shares[shares > 0] / 3, 3), 1, values[0], values[-1])


def trial_of(law: Distribution) -> Trial:
    return Trial(law.sf, law.mean, law.std)


class _Family(NamedTuple):
    """`law` takes a time scale and, if there is a range of `shapes`, a shape. `part` states that law for a model."""

    law: Callable[..., Distribution]
    part: Callable[..., model.AnyDistribution]
    shapes: tuple[float, float, float] | None = None
    """The least, the first tried and the greatest."""


def _by_moments(kind: Callable[..., model.AnyDistribution]) -> Callable[[Distribution], model.AnyDistribution]:
    return lambda law: kind(mean=law.mean, cv=law.std / law.mean)


# Among fits that are equally good the first is taken, and the lognormal is the usual law of a latency.
_FAMILIES = {
    "exponential": _Family(lambda scale: laws.Exponential(1 / scale), lambda law: model.Exponential(mean=law.mean)),
    "lognormal": _Family(
        lambda scale, sigma: laws.Lognormal(math.log(scale), sigma), _by_moments(model.Lognormal), (0.0011, 0.7, 3.7)
    ),
    "gamma": _Family(lambda mean, shape: laws.Gamma(shape, mean / shape), _by_moments(model.Gamma), (0.01, 2, 9e5)),
    "weibull": _Family(lambda scale, shape: laws.Weibull(shape, scale), _by_moments(model.Weibull), (0.1, 1.2, 1000)),
    "normal": _Family(
        lambda mu, share: laws.Normal(mu, mu * share),
        lambda law: model.Normal(mu=law.mu, sigma=law.sigma),
        (1e-4, 0.5, 100),
    ),
    "pareto": _Family(
        lambda scale, shape: laws.Pareto(shape, scale / 2),
        lambda law: model.Pareto(shape=law.shape, minimum=law.minimum),
        (1.01, 2, 1e4),
    ),
    "uniform": _Family(
        lambda scale, share: laws.Uniform(scale * (1 - share), scale * (1 + share)),
        lambda law: model.Uniform(law.low, law.high),
        (1e-4, 0.9, 1),
    ),
}


def _simple(target: Target, family: _Family, scale: float) -> families.Member:
    ranges = [(scale / 1e6, scale, scale * 1e6), *([family.shapes] if family.shapes else [])]
    low, start, high = np.log(ranges).T
    point = target.solved(lambda point: trial_of(family.law(*np.exp(point).tolist())), start, low, high)
    return family.part(family.law(*np.exp(point).tolist())), len(ranges)


def _erlang(target: Target, scale: float) -> families.Member:
    gamma, _ = _simple(target, _FAMILIES["gamma"], scale)
    assert isinstance(gamma, model.Gamma)
    phases = max(round(gamma.cv**-2), 2)
    family = _Family(
        lambda mean: laws.Gamma(phases, mean / phases), lambda law: model.Erlang(phases=phases, mean=law.mean)
    )
    return _simple(target, family, gamma.mean)[0], 2


def _mixture(target: Target, cuts: list[float], most_stages: int) -> tuple[float, families.Member]:
    """A mixture of Erlang laws, and its score. The stages are free at first, and then rounded."""
    _, chances, stages, means = families.expectation_maximisation(target.rough_sample(), np.array(cuts), most_stages)
    size = len(chances)

    def branches(point: Array) -> tuple[Array, Array, Array]:
        shapes = np.exp(point[2 * size - 1 :]) if len(point) >= 2 * size else stages
        return special.softmax(np.append(0, point[size : 2 * size - 1])), shapes, np.exp(point[:size])

    def trial(point: Array) -> Trial:
        chances, shapes, means = branches(point)
        mean, second = float(chances @ means), float(chances @ (means**2 * (1 + 1 / shapes)))
        return Trial(
            lambda times: chances @ special.gammaincc(shapes[:, None], np.outer(shapes / means, times)),
            mean,
            math.sqrt(max(second - mean**2, 0)),
        )

    point = np.append(np.log(means), np.log(chances[1:] / chances[0]))
    low, high = np.append(np.log(means) - 6, [-20] * (size - 1)), np.append(np.log(means) + 6, [20] * (size - 1))
    if most_stages > 1:
        limits = np.append(low, [0] * size), np.append(high, [math.log(most_stages)] * size)
        point, shapes = np.split(target.solved(trial, np.append(point, np.log(stages)), *limits), [2 * size - 1])
        stages = np.exp(shapes).round().astype(float)
    point, parameters = target.solved(trial, point, low, high), 3 * size - 1 if most_stages > 1 else 2 * size - 1
    return target.score(trial(point), parameters), (families.erlang_mixture(*branches(point)), parameters)


def _best_mixture(
    target: Target, starts: list[list[float]], most_stages: int, checkpoint: Callable[[], None]
) -> families.Member:
    runs = []
    for cuts in starts:
        checkpoint()
        # The stages are whole numbers in a narrow range, so only the means and chances need a figure each.
        if target.figures >= 2 * len(cuts) + 1:
            with suppress(ValueError, ArithmeticError):
                runs.append(_mixture(target, cuts, most_stages))
    return min(runs, key=lambda run: run[0])[1]


def members(target: Target, checkpoint: Callable[[], None]) -> Iterator[tuple[str, families.Member]]:
    """Fit each family, leaving out those that fail, or that have more parameters than there are figures."""
    sample = target.rough_sample()
    scale = math.exp(sample.mean_of(np.log(sample.values)))
    starts = [[0.5], [0.9], [0.98], [0.33, 0.67], [0.6, 0.95], [0.3, 0.7, 0.95], [0.2, 0.6, 0.95, 0.997]]
    searches = {name: partial(_simple, target, family, scale) for name, family in _FAMILIES.items()} | {
        "erlang": partial(_erlang, target, scale),
        "hyperexponential": partial(_best_mixture, target, starts[:2], 1, checkpoint),
        "mixture of Erlangs": partial(_best_mixture, target, starts, families.MOST_STAGES, checkpoint),
    }
    for name, search in searches.items():
        checkpoint()
        try:
            with np.errstate(all="ignore"):
                member = search()
        except (ValueError, ArithmeticError):
            continue
        yield name, member
