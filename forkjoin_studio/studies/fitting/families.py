"""Fitting each family of distributions to a sample, by maximum likelihood unless its name says otherwise."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from forkjoin_studio import model
from forkjoin_studio.probability.distributions import laws
from forkjoin_studio.probability.distributions.distribution import Array

BINS = 3000
MOST_STAGES = 20
"""The limit on the stages of one Erlang branch."""


class Sample(NamedTuple):
    """Positive values and their relative frequencies. A large sample is grouped into narrow bins, each at its mean."""

    values: Array
    shares: Array
    size: int
    low: float
    high: float

    @classmethod
    def of(cls, ascending: Array) -> "Sample":
        low, high = float(ascending[0]), float(ascending[-1])
        edges = np.concatenate([np.geomspace(low, high, BINS // 2), ascending[:: len(ascending) // (BINS // 2) + 1]])
        starts = np.unique(np.append(0, np.searchsorted(ascending, edges).clip(max=len(ascending) - 1)))
        counts = np.diff(starts, append=len(ascending))
        values = np.clip(np.add.reduceat(ascending, starts) / counts, low, high)
        return cls(values, counts / len(ascending), len(ascending), low, high)

    def mean_of(self, values: Array) -> float:
        return float(self.shares @ values)

    @property
    def mean(self) -> float:
        return self.mean_of(self.values)


Member = tuple[model.AnyDistribution, int]
"""A distribution, and how many free parameters it has."""


def _gamma_shape(gap: Array) -> Array:
    """The shape at which log(mean) − mean(log) is this gap, by Newton's method."""
    gap = np.maximum(gap, 1e-9)
    shape: Array = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(3):
        shape = shape - (np.log(shape) - special.digamma(shape) - gap) / (1 / shape - special.polygamma(1, shape))
    return shape


def _shape(sample: Sample) -> float:
    return float(_gamma_shape(np.array(math.log(sample.mean) - sample.mean_of(np.log(sample.values)))))


def _lognormal(sample: Sample) -> Member:
    logs = np.log(sample.values)
    law = laws.Lognormal(mu := sample.mean_of(logs), math.sqrt(sample.mean_of((logs - mu) ** 2)))
    return model.Lognormal(mean=law.mean, cv=law.std / law.mean), 2


def _weibull(sample: Sample) -> Member:
    logs = np.log(sample.values / sample.high)

    def slope(shape: float) -> float:
        powers = sample.shares * np.exp(shape * logs)
        return float(powers @ logs / powers.sum()) - 1 / shape - sample.mean_of(logs)

    shape = scipy.optimize.brentq(slope, 0.05, 1000)
    law = laws.Weibull(shape, sample.high * sample.mean_of(np.exp(shape * logs)) ** (1 / shape))
    return model.Weibull(mean=law.mean, cv=law.std / law.mean), 2


def _normal(sample: Sample) -> Member:
    """Fit a normal distribution truncated at 0, starting the search from the sample's mean and standard deviation."""
    spread = math.sqrt(sample.mean_of((sample.values - sample.mean) ** 2))

    def cost(point: Array) -> float:
        mu, sigma = abs(point[0]) * spread, math.exp(point[1]) * spread
        return sample.mean_of(((sample.values - mu) / sigma) ** 2) / 2 + point[1] + float(special.log_ndtr(mu / sigma))

    best = scipy.optimize.minimize(cost, [sample.mean / spread, 0.0], method="BFGS").x
    return model.Normal(mu=abs(best[0]) * spread, sigma=math.exp(best[1]) * spread), 2


def erlang_mixture(chances: Array, stages: Array, means: Array) -> model.AnyDistribution:
    if (stages == 1).all():
        return model.Hyperexponential(probabilities=chances.tolist(), rates=(1 / means).tolist())
    counts = stages.astype(int)
    rates, firsts = np.repeat(stages / means, counts), np.cumsum(counts) - counts
    onward, alpha = rates[:-1].copy(), np.zeros(len(rates))
    onward[firsts[1:] - 1], alpha[firsts] = 0.0, chances
    return model.PhaseType(alpha=alpha.tolist(), S=(np.diag(onward, 1) - np.diag(rates)).tolist())


def _three_moments(sample: Sample) -> Member:
    """Match three moments with a mixture of two Erlang laws of the smallest common order (Johnson and Taaffe)."""
    second, third = (sample.mean_of((sample.values / sample.mean) ** power) for power in (2, 3))
    for n in range(1, MOST_STAGES + 1):
        # The moments of the branch means, which are then the nodes of a two-point Gauss rule.
        m2, m3 = second * n / (n + 1), third * n * n / ((n + 1) * (n + 2))
        if m2 > 1 + 1e-9 and m3 > m2**2 * (1 + 1e-9):
            total, product = (m3 - m2) / (m2 - 1), (m3 - m2**2) / (m2 - 1)
            long = (total + math.sqrt(total**2 - 4 * product)) / 2
            chance = (long - 1) / (long - product / long)
            return erlang_mixture(
                np.array([chance, 1 - chance]), np.full(2, n), np.array([product / long, long]) * sample.mean
            ), 4
    raise ValueError("The data vary too little.")


def expectation_maximisation(sample: Sample, cuts: Array, most_stages: int) -> tuple[float, Array, Array, Array]:
    """Fit a mixture of Erlang laws by EM, starting from the sample split at the quantile levels `cuts`.

    Returns the log-likelihood per value, and the branches' probabilities, numbers of stages and means.
    """
    x, logs = sample.values, np.log(sample.values)
    belongs = (
        np.equal.outer(np.arange(len(cuts) + 1), np.searchsorted(cuts, np.cumsum(sample.shares) - sample.shares / 2))
        + 1e-3
    )
    belongs, likelihood = belongs / belongs.sum(axis=0), -math.inf
    for step in range(400):
        weights = belongs * sample.shares + 1e-300
        chances = weights.sum(axis=1)
        means = weights @ x / chances
        shapes = _gamma_shape(np.log(means) - weights @ logs / chances)
        # Round the stages only late, or each branch would be stuck at its first number of stages.
        stages = np.clip(shapes if step < 150 else np.round(shapes), 1, most_stages)
        constants = np.log(chances) + stages * np.log(stages / means) - special.gammaln(stages)
        terms = constants[:, None] + np.outer(stages - 1, logs) - np.outer(stages / means, x)
        top = terms.max(axis=0)
        belongs = np.exp(terms - top)
        totals = belongs.sum(axis=0)
        belongs, before, likelihood = belongs / totals, likelihood, sample.mean_of(top + np.log(totals))
        if (step > 151 or most_stages == 1) and abs(likelihood - before) < 1e-10:
            break
    return likelihood, chances / chances.sum(), stages, means


def hyperexponential(sample: Sample) -> Member:
    _, *branches = max(
        (expectation_maximisation(sample, np.array([cut]), 1) for cut in (0.5, 0.9)), key=lambda run: run[0]
    )
    return erlang_mixture(*branches), 3


def _hyper_erlang(sample: Sample) -> Member:
    starts = ([0.5], [0.9], [0.33, 0.67], [0.6, 0.95], [0.3, 0.7, 0.95], [0.2, 0.5, 0.85, 0.98])
    runs = [expectation_maximisation(sample, np.array(cuts), MOST_STAGES) for cuts in starts]
    _, *branches = max(runs, key=lambda run: 2 * sample.size * run[0] - 3 * len(run[1]) * math.log(sample.size))
    return erlang_mixture(*branches), 3 * len(branches[0]) - 1


FAMILIES: dict[str, Callable[[Sample], Member]] = {
    "exponential": lambda sample: (model.Exponential(mean=sample.mean), 1),
    "erlang": lambda sample: (model.Erlang(phases=max(round(_shape(sample)), 2), mean=sample.mean), 2),
    "gamma": lambda sample: (model.Gamma(mean=sample.mean, cv=_shape(sample) ** -0.5), 2),
    "lognormal": _lognormal,
    "weibull": _weibull,
    "pareto": lambda sample: (
        model.Pareto(shape=1 / sample.mean_of(np.log(sample.values / sample.low)), minimum=sample.low),
        2,
    ),
    "uniform": lambda sample: (model.Uniform(sample.low, math.nextafter(sample.high, math.inf)), 2),
    "normal": _normal,
    "hyperexponential": hyperexponential,
    "phase type by three moments": _three_moments,
    "phase type by EM": _hyper_erlang,
}


def members(sample: Sample, checkpoint: Callable[[], None]) -> Iterator[tuple[str, Member]]:
    """Fit each family, leaving out those that fail or would need a parameter outside its range."""
    for name, find in FAMILIES.items():
        checkpoint()
        try:
            with np.errstate(all="ignore"):
                member = find(sample)
        except (ValueError, ArithmeticError):
            continue
        yield name, member
