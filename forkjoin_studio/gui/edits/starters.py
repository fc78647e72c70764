"""The part that the user gets on first picking its type, made from the `start` values that its fields declare."""

import math
import re
import typing
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass, replace
from typing import Any, cast

from forkjoin_studio import model
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.expressions import operand
from forkjoin_studio.model.laws import law_of, process_of
from forkjoin_studio.model.parameters import mean_time
from forkjoin_studio.model.part import alternatives
from forkjoin_studio.model.values import has_formula, is_formula
from forkjoin_studio.probability.distributions.arrivals import Markovian

_DISTRIBUTIONS: tuple[Any, ...] = tuple(alternatives(model.AnyDistribution))
_TIMED = (*_DISTRIBUTIONS, *alternatives(model.AnyArrivals))


def _variation(part: Any) -> float:
    """The cv of a distribution or of the intervals of a renewal process or a MAP; 1 where there is none."""
    if isinstance(part, model.Renewal):
        return _variation(part.interval)
    cv = 1.0
    if isinstance(part, model.MMPP | model.MAP) and isinstance(process := process_of(part), Markovian):
        cv = process.intervals(0)[0]
    elif isinstance(part, _DISTRIBUTIONS) and 0 < (law := law_of(part)).mean < math.inf:
        cv = law.std / law.mean
    return 0.0 if cv < 0.001 else float(f"{cv:.6g}") if cv < 1000 else 1.0


def usual_mean(distribution: Any) -> float:
    """The mean of a distribution, or the mean interval of arrivals; 1 where there is none."""
    if isinstance(distribution, model.Schedule) and distribution.period is None:
        return 1 / _usual_rate(distribution)
    mean = 1.0 if distribution is None or not isinstance(distribution, _TIMED) else mean_time(distribution)
    return float(f"{mean:.6g}") if 0 < mean < math.inf else 1.0


def _usual_rate(schedule: model.Schedule) -> float:
    """The rate to which it returns after a spike, or else its mean, with a last step of the average length."""
    times, rates = schedule.times, schedule.rates
    if rates[0] == rates[-1] != 0:
        return rates[0]
    return 1 / mean_time(replace(schedule, period=times[-1] * len(times) / (len(times) - 1)))


def mean_formula(part: Any) -> str:
    """The formula for a distribution's mean or the arrivals' mean interval, where one field says that. Else empty."""
    if isinstance(part, model.Renewal):
        return mean_formula(part.interval)
    if isinstance(part, model.Empirical) and is_formula(part.scale) and not has_formula(part.samples):
        return _times(usual_mean(model.Empirical(part.samples)), part.scale, "*")
    returns = isinstance(part, model.Schedule) and part.period is None and part.rates[0] == part.rates[-1]
    if is_formula(rate := part.rates[0] if returns else getattr(part, "rate", None)):
        return _times(1, rate, "/")
    mean = part.value if isinstance(part, model.Deterministic) else getattr(part, "mean", None)
    return mean if is_formula(mean) else ""


def _times(number: float, formula: str, sign: str) -> str:
    if sign == "/" and (inverse := re.fullmatch(r"= 1 / (\w+|\([^()]*\))", formula)):
        formula, sign = f"= {inverse[1].strip('()')}", "*"
    return formula if (number, sign) == (1, "*") else f"= {number:.15g} {sign} {operand(formula)}"


def _with_mean(part: Any, mean: str) -> Any:
    """A part whose mean time is 1, with each of its times and rates scaled by a formula."""

    def scaled(value: Any, sign: str) -> Any:
        if isinstance(value, tuple):
            return [scaled(item, sign) for item in value]
        if isinstance(value, dict):
            return {key: scaled(item, sign) for key, item in value.items()}
        return _times(value, mean, sign) if value else value

    if isinstance(part, model.Renewal):
        return model.Renewal(_with_mean(part.interval, mean))
    if isinstance(part, model.Exponential) and not mean.startswith("= 1 / "):
        return model.Exponential(mean=cast(float, mean))
    signs = {
        name: "*" if field.unit == "time" else "/" for name, field in declarations(type(part)).items() if field.unit
    }
    return replace(part, **{name: scaled(getattr(part, name), sign) for name, sign in signs.items()})


def starter(kind: type, previous: object, classes: Sequence[str], formula: str = "") -> Any:
    """A valid part of that kind, with the same mean as the one that it replaces. One by moments keeps the cv too.

    `previous` is that one in numbers. With the `formula` of its mean, the new part follows the same variables.
    """
    kept = {"cv": _variation(previous)} if kind in (model.ByMoments, model.MAPByMoments) else {}
    if formula:
        return _with_mean(replace(starter(kind, None, classes), **kept), formula)
    mean = usual_mean(previous)
    factors = {"time": mean, "1/time": float(f"{1 / mean:.6g}"), None: 1}
    values = {}
    for name, declared in declarations(kind).items():
        start, factor = declared.start, factors[declared.unit]
        if is_dataclass(start):
            values[name] = starter(type(start), previous, classes)
        elif start is not None and typing.get_origin(declared.annotation) is Mapping:
            # The classes get equal shares.
            values[name] = dict.fromkeys(classes or ["C1"], _scaled(start, factor / max(len(classes), 1)))
        elif start is not None:
            values[name] = _scaled(start, factor)
    return kind(**values | kept)


def _scaled(value: Any, factor: float) -> Any:
    """A number, list or matrix times the factor, without the last digits that rounding errors would bring."""
    return [_scaled(item, factor) for item in value] if isinstance(value, tuple) else float(f"{value * factor:.15g}")
