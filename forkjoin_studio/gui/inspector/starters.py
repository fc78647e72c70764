"""The part that the user gets on first picking its type, made from the `start` values that its fields declare."""

import math
import typing
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from typing import Annotated, Any

from forkjoin_studio import model
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.distributions import CV_HELP, Mean
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.model.parameters import mean_time
from forkjoin_studio.model.part import alternatives, part
from forkjoin_studio.model.values import NonNegative, about

_TIMED = (*alternatives(model.AnyDistribution), *alternatives(model.AnyArrivals))


@part
class Moments:
    """Stands in the inspector for the distribution that has this mean and variation."""

    mean: Mean
    cv: Annotated[NonNegative, about(CV_HELP)]


def _variation(distribution: Any) -> float:
    cv = (
        law_of(distribution).std / law_of(distribution).mean
        if distribution and 0 < law_of(distribution).mean < math.inf
        else 1.0
    )
    return float(f"{cv:.6g}") if cv < 1000 else 1.0


def _mean_time(distribution: Any) -> float:
    """The mean of a distribution, or the mean interval of arrivals; 1 where there is none."""
    mean = 1.0 if distribution is None or not isinstance(distribution, _TIMED) else mean_time(distribution)
    return float(f"{mean:.6g}") if 0 < mean < math.inf else 1.0


def starter(kind: type, previous: object, classes: Sequence[str]) -> Any:
    """A valid part of that kind, with the same mean as the one that it replaces."""
    mean = _mean_time(previous)
    if kind is Moments:
        return Moments(mean, _variation(previous))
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
    return kind(**values)


def _scaled(value: Any, factor: float) -> Any:
    """A number, list or matrix times the factor, without the last digits that rounding errors would bring."""
    return [_scaled(item, factor) for item in value] if isinstance(value, tuple) else float(f"{value * factor:.15g}")
