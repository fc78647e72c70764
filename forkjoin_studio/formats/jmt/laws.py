"""JMT's distributions as ours, and ours as JMT's."""

import math
from collections.abc import Callable, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.elements import ENGINE, STRATEGIES, Entry, Unreadable, add, add_value, number_of
from forkjoin_studio.model.laws import law_of, process_of
from forkjoin_studio.probability.distributions import laws
from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.phase_type import PhaseType

DISABLED = "DisabledServiceTimeStrategy"
"""A class that comes in spite of this is served in no time."""


def _weibull(scale: float, shape: float) -> model.Weibull:
    law = laws.Weibull(shape, scale)
    return model.Weibull(mean=law.mean, cv=law.std / law.mean)


def _lognormal(mu: float, sigma: float) -> model.Lognormal:
    law = laws.Lognormal(mu, sigma)
    return model.Lognormal(mean=law.mean, cv=law.std / law.mean)


_SCALARS: dict[str, tuple[str, Callable[..., Any]]] = {
    "Exponential": ("lambda", lambda rate: model.Exponential(rate=rate)),
    "Deterministic": ("t", model.Deterministic),
    "Erlang": ("alpha r", lambda rate, phases: model.Erlang(phases=phases, mean=phases / rate)),
    "HyperExp": ("p lambda1 lambda2", lambda p, *rates: model.Hyperexponential(probabilities=[p, 1 - p], rates=rates)),
    "Gamma": ("alpha beta", lambda shape, scale: model.Gamma(mean=shape * scale, cv=1 / math.sqrt(shape))),
    "Pareto": ("alpha k", lambda shape, minimum: model.Pareto(shape=shape, minimum=minimum)),
    "Weibull": ("alpha r", _weibull),
    "Lognormal": ("mu sigma", _lognormal),
    "Normal": ("mean standardDeviation", lambda mu, sigma: model.Normal(mu=mu, sigma=sigma)),
    "Uniform": ("min max", model.Uniform),
    "Coxian": (
        "lambda0 lambda1 phi0",
        lambda a, b, leave: model.PhaseType(alpha=[1, 0], S=[[-a, a * (1 - leave)], [0, -b]]),
    ),
    "MMPP2": (
        "lambda0 lambda1 sigma0 sigma1",
        lambda a, b, up, down: model.MMPP(Q=[[-up, up], [down, -down]], rates=[a, b]),
    ),
}
"""By JMT's name: its parameters, and what they make."""


def _numbers(entry: Entry) -> list[float]:
    return [number_of(text, entry.name) for text in entry.texts]


def _made(name: str, values: Entry) -> Any:
    if name in _SCALARS:
        keys, make = _SCALARS[name]
        # JMT goes by position, and other programs that write its files spell the names in their own ways.
        given = [values[key] for key in keys.split()]
        given = given if all(given) else values.parts
        # JMT saves a mean of 0 as a rate of Infinity.
        if name in ("Exponential", "Erlang") and given and given[0].text == "Infinity":
            return model.Deterministic(0)
        return make(*(entry.number() for entry in given))
    if name == "PhaseType":
        return model.PhaseType(alpha=_numbers(values["alpha"]), S=[_numbers(row) for row in values["T"].parts])
    if name == "MAP":
        hidden, marked = ([_numbers(row) for row in values[key].parts] for key in ("D0", "D1"))
        return model.MAP(D0=hidden, D1=marked)
    if name == "Replayer":
        return model.Empirical(values.replays.values(next(iter(values.texts), "")))
    raise Unreadable(f"uses the distribution {name or 'without a name'}.")


def read_time(strategy: Entry) -> Any:
    """A distribution or a Markovian process; None where the class has none."""
    if strategy.kind in ("ZeroServiceTimeStrategy", DISABLED):
        return model.Deterministic(0)
    if not strategy.kind or strategy.text == "null":
        return None
    if strategy.kind != "ServiceTimeStrategy" or len(strategy.parts) != 2:
        raise Unreadable(
            f"uses {'load-dependent service' if 'LoadDep' in strategy.kind else 'the strategy'} ({strategy.kind})."
        )
    return read_distribution(strategy)


def read_distribution(holder: Entry) -> Any:
    """From an entry whose parts are a distribution and its parameters."""
    law, values = [*holder.parts, Entry(None), Entry(None)][:2]
    name = law.kind.removesuffix("Distr")
    try:
        return _made(name, values)
    except (ValueError, ArithmeticError, TypeError) as error:
        raise Unreadable(f"has a {name} distribution that cannot be used: {str(error).rstrip('.')}.") from None


def _described(time: Any) -> tuple[str, str, Sequence[Any]]:
    """JMT's class, its title and its parameters."""
    if isinstance(time, model.MMPP) and len(time.rates) == 2:
        return "MMPP2Distr", "Burst (MMPP2)", [*time.rates, time.Q[0][1], time.Q[1][0]]
    if isinstance(time, model.MAPByMoments) and not time.lag_correlation:
        time = model.ByMoments(mean=1 / time.rate, cv=time.cv, skewness=time.skewness)
    if isinstance(time, model.MMPP | model.MAP | model.MAPByMoments):
        process = process_of(time)
        assert isinstance(process, Markovian)
        return "MAPDistr", "Burst (MAP)", [process.hidden, process.marked[0]]
    if isinstance(time, model.Hyperexponential) and len(time.rates) == 2:
        return "HyperExp", "Hyperexponential", [time.probabilities[0], *time.rates]
    match law := law_of(time):
        case laws.Exponential():
            return "Exponential", "Exponential", [law.rate]
        case laws.Discrete() if not law.variance:
            return "DeterministicDistr", "Deterministic", [law.mean]
        case laws.Gamma() if law.shape % 1 == 0:
            return "Erlang", "Erlang", [1 / law.scale, int(law.shape)]
        case laws.Gamma():
            return "GammaDistr", "Gamma", [law.shape, law.scale]
        case laws.Pareto():
            return "Pareto", "Pareto", [law.shape, law.minimum]
        case laws.Weibull():
            return "Weibull", "Weibull", [law.scale, law.shape]
        case laws.Lognormal() | laws.Normal():
            return type(law).__name__, type(law).__name__, [law.mu, law.sigma]
        case laws.Uniform():
            return "Uniform", "Uniform", [law.low, law.high]
        case PhaseType() if not law.instant:
            return "PhaseTypeDistr", "Phase-Type", [law.alpha[None], law.subgenerator.toarray()]
    raise Unreadable("has measured values, or a phase-type time that can be 0.")


def write_time(array: Element, time: Any) -> None:
    """One class's entry. None is a class that never comes."""
    if time == model.Deterministic(0):
        add(array, STRATEGIES + "ServiceStrategies.ZeroServiceTimeStrategy", "ZeroServiceTimeStrategy")
        return
    strategy = add(array, STRATEGIES + "ServiceStrategies.ServiceTimeStrategy", "ServiceTimeStrategy")
    if time is None:
        SubElement(strategy, "value").text = "null"
        return
    write_distribution(strategy, time)


def write_distribution(strategy: Element, time: Any) -> None:
    java, title, values = _described(time)
    name = java.removesuffix("Distr")
    add(strategy, f"{ENGINE}random.{java}", title)
    holder = add(strategy, f"{ENGINE}random.{java if name in ('Deterministic', 'Gamma') else name}Par", "distrPar")
    keys = {"MAP": "D0 D1", "PhaseType": "alpha T"}.get(name) or _SCALARS[name][0]
    for key, value in zip(keys.split(), values, strict=True):
        if isinstance(value, np.ndarray):
            matrix = add(holder, "java.lang.Object", key, array=True)
            for row in value.tolist():
                vector = add(matrix, "java.lang.Object", "vector", array=True)
                for entry in row:
                    add_value(vector, "entry", entry)
        elif (name, key) == ("Erlang", "r"):
            add_value(holder, key, value, "Long")
        else:
            add_value(holder, key, float(value))
