"""Random times."""

import math
from itertools import cycle

import forkjoin_studio as fj


def draw(law, rng):
    match law:
        case fj.Deterministic():
            return law.value
        case fj.Exponential():
            return rng.expovariate(law.rate or 1 / law.mean)
        case fj.Uniform():
            return rng.uniform(law.low, law.high)
        case fj.Erlang():
            return rng.gammavariate(law.phases, law.mean / law.phases)
        case fj.Lognormal():
            variance = math.log(1 + law.cv**2)
            return rng.lognormvariate(math.log(law.mean) - variance / 2, math.sqrt(variance))
    raise NotImplementedError(law)


def mean_of(law):
    match law:
        case fj.Deterministic():
            return law.value
        case fj.Uniform():
            return (law.low + law.high) / 2
    return law.mean or 1 / law.rate


def intervals(arrivals, rng):
    match arrivals:
        case fj.Trace():
            yield from cycle(arrivals.intervals)
        case fj.Poisson():
            while True:
                yield rng.expovariate(arrivals.rate)
        case fj.Renewal():
            while True:
                yield draw(arrivals.interval, rng)
    raise NotImplementedError(arrivals)


def count_from(chances, rng):
    """1, 2, … with these chances."""
    return rng.choices(range(1, len(chances) + 1), chances)[0]
