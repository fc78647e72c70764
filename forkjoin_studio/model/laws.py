"""Distributions and arrival processes as the user states them, turned into the objects of `probability`."""

import math
from collections.abc import Sequence
from typing import assert_never

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.model.values import sums_to_one
from forkjoin_studio.probability.distributions import arrivals, laws, moments
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.probability.timetable import Timetable


def normalised(shares: Sequence[float]) -> tuple[float, ...]:
    total = math.fsum(shares)
    return tuple(share / total for share in shares)


def law_of(distribution: model.AnyDistribution) -> laws.Law:
    """The law in its simplest form: a special case that is exponential or deterministic is returned as such."""
    match distribution:
        case model.Exponential(rate=rate, mean=mean):
            return laws.Exponential(rate or 1 / (mean or math.nan))
        case model.Deterministic(value=value):
            return laws.Discrete.of(value)
        case model.Empirical(samples=samples, scale=scale):
            return laws.Discrete.of(*(samples if scale == 1 else np.multiply(samples, scale)))
        case model.Erlang(phases=phases, mean=mean):
            return _gamma(phases, mean)
        case model.Gamma(mean=mean, cv=cv):
            return _gamma(cv**-2, mean)
        case model.Hyperexponential(probabilities=probabilities, rates=rates):
            return _phase_type(probabilities, (-np.diag(rates)).tolist())
        case model.PhaseType(alpha=alpha, S=matrix):
            return _phase_type(alpha, matrix)
        case model.ByMoments(mean=mean, cv=cv, skewness=skewness):
            return moments.matched_law(cv, skewness).scaled(mean)
        case model.Uniform(low=low, high=high):
            return laws.Uniform(low, high) if low < high else laws.Discrete.of(low)
        case model.Lognormal(mean=mean, cv=cv):
            return laws.Lognormal.of(mean, cv)
        case model.Weibull(mean=mean, cv=cv):
            return laws.Exponential(1 / mean) if cv == 1 else laws.Weibull.of(mean, cv)
        case model.Normal(mu=mu, sigma=sigma):
            return laws.Normal(mu, sigma)
        case model.Pareto(shape=shape, minimum=minimum):
            return laws.Pareto(shape, minimum)
    assert_never(distribution)


def _gamma(shape: float, mean: float) -> laws.Law:
    if math.isclose(shape, round(shape), rel_tol=1e-12):
        shape = round(shape)
    return laws.Exponential(1 / mean) if shape == 1 else laws.Gamma(shape, mean / shape)


def _phase_type(alpha: Sequence[float], matrix: Sequence[Sequence[float]]) -> laws.Law:
    law = PhaseType.of(np.array(normalised(alpha) if sums_to_one(alpha) else alpha), np.array(matrix))
    return laws.Exponential(float(law.exits[0])) if law.order == 1 and not law.instant else law


def process_of(process: model.AnyArrivals) -> arrivals.ArrivalProcess:
    match process:
        case model.Poisson(rate=rate):
            return arrivals.Renewal(laws.Exponential(rate))
        case model.PoissonByClass(rates=by_name):
            marks = np.array(list(by_name.values()), dtype=float).reshape(-1, 1, 1)
            return arrivals.Markovian.of(-marks.sum(axis=0), marks)
        case model.Renewal(interval=interval):
            return arrivals.Renewal(law_of(interval))
        case model.MMPP(Q=generator, rates=rates):
            return arrivals.Markovian.of(np.array(generator), np.diag(rates)[None])
        case model.MAP(D0=hidden, D1=marked):
            return arrivals.Markovian.of(np.array(hidden), np.array([marked]))
        case model.MAPByMoments(rate=rate, cv=cv, skewness=skewness, lag_correlation=correlation):
            return moments.matched_process(rate, cv, skewness, correlation)
        case model.MMAP(D0=hidden, D=by_class):
            return arrivals.Markovian.of(np.array(hidden), np.array(list(by_class.values())))
        case model.Trace(intervals=intervals):
            return arrivals.Replay(np.array(intervals))
        case model.Schedule(times=times, rates=rates, period=period):
            if len(set(rates)) == 1:
                return arrivals.Renewal(laws.Exponential(rates[0]))
            return arrivals.Scheduled(Timetable(tuple(times), tuple(rates), period))
    assert_never(process)
