"""The numbers of a model, each named by a path: an id and the keys below it, such as `in/arrivals/rate`.

Edges are named `FROM->TO`, and further ones between the same nodes `FROM->TO#2` and so on.
Every distribution has a `mean` and every arrival process a `rate`, which scale it. A variable's path is its name.
"""

import dataclasses
import math
import typing
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.errors import ForkJoinError, ModelError, Problem, suggestion
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.formulas import (
    Steps,
    carried_back,
    evaluated_or_default,
    evaluation,
    sites,
    value_at,
    with_values,
)
from forkjoin_studio.model.laws import law_of, process_of
from forkjoin_studio.model.part import alternatives
from forkjoin_studio.model.routing import SAMPLING
from forkjoin_studio.model.rules import is_dormant
from forkjoin_studio.model.values import is_formula, sums_to_one
from forkjoin_studio.model.variables import usages, with_variables

Step = str | int | model.EdgeId
"""A field's name, a key of a mapping, an index into a list, or the id of an edge."""

_DISTRIBUTIONS, _ARRIVALS = (tuple(alternatives(kind)) for kind in (model.AnyDistribution, model.AnyArrivals))
_SHARES = ("probabilities", "batch", "random_count", "subset")

LONGEST_LISTED = 30
"""The entries of a longer list or matrix can be named, but are not listed."""


@dataclass(frozen=True)
class Parameter:
    """`value` is None where it is unlimited, not set or a faulty formula. `steps` lead to it from the network."""

    path: str
    value: float | None
    whole: bool
    unit: str
    steps: tuple[Step, ...]
    blank: str = "not set"
    """What it means that it has no value."""
    formula: str = ""
    """The formula that gives its value, if there is one."""

    @property
    def is_variable(self) -> bool:
        return self.steps[0] == "variables"


@dataclass(frozen=True)
class Choice:
    """A setting that is one of a few words."""

    path: str
    value: str
    options: tuple[str, ...]
    steps: tuple[Step, ...]


def mean_time(part: Any) -> float:
    """The mean of a distribution, or the mean interval of arrivals."""
    if isinstance(part, model.Renewal):
        return mean_time(part.interval)
    if isinstance(part, model.Trace):
        return float(np.mean(part.intervals))
    return 1 / float(process_of(part).rates.sum()) if isinstance(part, _ARRIVALS) else law_of(part).mean


def scaled(part: Any, factor: float) -> Any:
    """A distribution or arrival process with all of its times multiplied by the factor.

    A schedule keeps the times at which its rate changes.
    """

    def times(value: Any, by: float) -> Any:
        if isinstance(value, Mapping):
            return {key: times(item, by) for key, item in value.items()}
        return None if value is None else (np.array(value) * by).tolist()

    if isinstance(part, model.Renewal):
        return model.Renewal(scaled(part.interval, factor))
    if isinstance(part, model.Schedule):
        return replace(part, rates=times(part.rates, 1 / factor))
    units = {name: _unit(info) for name, info in part.__pydantic_fields__.items()}
    by = {"time": factor, "1/time": 1 / factor}
    return replace(part, **{name: times(getattr(part, name), by[unit]) for name, unit in units.items() if unit})


def _unit(info: Any) -> str:
    return str((info.json_schema_extra or {}).get("unit", ""))


def _owners(network: model.Network) -> Iterator[tuple[str, tuple[Step, ...], Any]]:
    """Each part that a path can begin with: its name, the steps to it, and the part."""
    for group in ("nodes", "groups", "connections", "classes"):
        for index, part in enumerate(getattr(network, group)):
            yield part.id, (group, index), part
    # Names are counted, and not `EdgeId.twin`, because ids that contain "->" can give different ends the same name.
    seen = Counter[str]()
    for edge_id, edge in network.edges_by_id.items():
        name = f"{edge.from_}->{edge.to}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}#{seen[name]}", ("edges", edge_id), edge


def by_index(network: model.Network, steps: Sequence[Step]) -> tuple[str | int, ...]:
    """The steps with an edge's index in place of its id. These follow the file's order, and survive a renaming."""
    return tuple(network.edge_indices[step] if isinstance(step, model.EdgeId) else step for step in steps)


def _numbers(part: Any, path: str, steps: tuple[Step, ...], most: float) -> Iterator[Parameter]:
    declared = part.__pydantic_fields__
    for names, types, unit in ((["mean", "rate"], _DISTRIBUTIONS, "time"), (["rate", "mean"], _ARRIVALS, "1/time")):
        if isinstance(part, types) and 0 < (mean := mean_time(part)) < math.inf:
            for name in names if math.isinf(most) else names[:1]:
                if getattr(part, name, None) is None and (math.isinf(most) or not isinstance(part, model.Exponential)):
                    value, unit = (mean, "time") if name == "mean" else (1 / mean, "1/time")
                    yield Parameter(f"{path}/{name}", value, False, unit, (*steps, name))
    for name, info in declared.items():
        value, types = getattr(part, name), tuple(alternatives(info.annotation))
        if float in types or int in types:
            if value is not None or not isinstance(part, model.Exponential):
                number = None if isinstance(value, str) else value
                blank = declarations(type(part))[name].blank or Parameter.blank
                yield Parameter(f"{path}/{name}", number, int in types, _unit(info), (*steps, name), blank)
        elif name not in ("position", "bends"):
            yield from _inside(value, f"{path}/{name}", (*steps, name), _unit(info), most)


def _inside(value: Any, path: str, steps: tuple[Step, ...], unit: str, most: float) -> Iterator[Parameter]:
    if dataclasses.is_dataclass(value):
        yield from _numbers(value, path, steps, most)
    elif isinstance(value, float | int) and not isinstance(value, bool):
        yield Parameter(path, value, isinstance(value, int), unit, steps)
    elif isinstance(value, Mapping) or (isinstance(value, tuple) and len(value) * _width(value) <= most):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _inside(item, f"{path}/{key}", (*steps, key), unit, most)


def _width(rows: tuple[Any, ...]) -> int:
    return len(rows[0]) if rows and isinstance(rows[0], tuple) else 1


def _matters(network: model.Network, part: Any, parameter: Parameter) -> bool:
    """Whether a setting can do anything where it is."""
    key = parameter.steps[2]
    if isinstance(part, model.Edge):
        kind = network.by_id[part.from_].kind
        if kind in ("terminal", "router"):
            return key == "rate"
        if kind == "divider":
            return key in ("count", "random_count") or (key, parameter.value) not in (
                ("probability", 1),
                ("from_count", 1),
                ("rate", None),
                ("weight", None),
            )
        return key in ("probability", "from_count") and parameter.value != 1
    if key == "choices":
        return part.routing in SAMPLING
    unscaled = key != "influences" and (parameter.steps[-1], parameter.value) == ("scale", 1)
    if unscaled or key == "measured_at" or (parameter.steps[-1], parameter.value) == ("skewness", None):
        return False
    if is_dormant(part, str(key)) or (key == "backoff_factor" and not part.backoff):
        return False
    if key == "copies":
        return parameter.value != 1
    if isinstance(part, model.Station):
        return not ((key == "buffer" and part.servers == "infinite") or (key == "servers" and part.shifts))
    return (key, parameter.value) not in (("batch", 1), ("population", None))


def parameters(network: model.Network) -> list[Parameter]:
    """The numbers that are worth showing or varying, the variables first."""
    plain = evaluated_or_default(network)
    found = [(part, p) for name, steps, part in _owners(plain) for p in _numbers(part, name, steps, LONGEST_LISTED)]
    drawn = _as_drawn(network, [parameter for _, parameter in found])
    kept = [p for (part, _), p in zip(found, drawn, strict=True) if p.formula or _matters(plain, part, p)]
    return _variables(network) + kept


def _variables(network: model.Network) -> list[Parameter]:
    found = [
        Parameter(name, network.variables[name], usage.whole, usage.unit, ("variables", name))
        for name, usage in usages(network).items()
    ]
    return _as_drawn(network, found)


def _as_drawn(network: model.Network, found: list[Parameter]) -> list[Parameter]:
    """The parameters of the evaluated network, each with its formula."""
    formulas, outcome = {site.steps: site.formula for site in sites(network)}, evaluation(network)
    return [
        replace(parameter, value=outcome.value_at(steps), formula=formulas[steps], blank="no value")
        if formulas and (steps := by_index(network, parameter.steps)) in formulas
        else parameter
        for parameter in found
    ]


def choices(network: model.Network, *, with_types: bool = False) -> Iterator[Choice]:
    """The settings that are not numbers and can matter. Distributions' types are only for showing."""
    if network.think_time == "excluded" or any(job_class.population for job_class in network.classes):
        yield Choice("think_time", network.think_time, ("included", "excluded"), ("think_time",))
    edges_out = Counter(edge.from_ for edge in network.edges)
    for _, place, node in (owner for owner in _owners(network) if owner[1][0] in ("nodes", "groups")):
        for name, info in node.__pydantic_fields__.items():
            value, path, steps = getattr(node, name), f"{node.id}/{name}", (*place, name)
            delay = getattr(node, "servers", None) == "infinite"
            idle = {"routing": edges_out[node.id] < 2, "discipline": delay, "load_dependent": not delay}
            idle["balance"] = getattr(node, "copies", 1) == 1
            if name in ("kind", "collapsed") or is_dormant(node, name) or (idle.get(name) and value == info.default):
                continue
            if isinstance(value, bool):
                yield Choice(path, "yes" if value else "no", ("no", "yes"), steps)
            elif typing.get_origin(info.annotation) is Literal:
                yield Choice(path, value, typing.get_args(info.annotation), steps)
            elif with_types and hasattr(value, "type"):
                yield Choice(path, value.type, (), steps)


def with_choice(network: model.Network, choice: Choice, word: str) -> model.Network:
    return _set(network, by_index(network, choice.steps), {"yes": True, "no": False}.get(word, word))


def find(network: model.Network, path: str) -> Parameter:
    if path in network.variables:
        return next(parameter for parameter in _variables(network) if parameter.path == path)
    near = [
        parameter
        for name, steps, part in _owners(evaluated_or_default(network))
        if path.startswith(f"{name}/")
        for parameter in _numbers(part, name, steps, math.inf)
    ]
    if found := next((parameter for parameter in near if parameter.path == path), None):
        return _as_drawn(network, [found])[0]
    known = [parameter.path for parameter in near[:500] or parameters(network)[:500]]
    hint = (
        _moment_hint(network, path, near)
        or suggestion(path, known)
        or " A parameter is a variable, or a name and the keys below it, such as in/arrivals/rate."
    )
    raise ForkJoinError(f"The model has no parameter '{path}'.{hint}")


def _moment_hint(network: model.Network, path: str, near: Sequence[Parameter]) -> str:
    """For a moment of a distribution or arrival process whose type does not state it."""
    above, _, moment = path.rpartition("/")
    mean = next((parameter for parameter in near if parameter.path == f"{above}/mean"), None)
    if mean is None or moment not in ("cv", "skewness", "lag_correlation"):
        return ""
    part = value_at(network, by_index(network, mean.steps[:-1]))
    kind = "map_by_moments" if isinstance(part, _ARRIVALS) else "by_moments"
    if (kind, moment) == ("by_moments", "lag_correlation"):
        return " Only arrivals of the type 'map_by_moments' have one."
    return f" The type '{part.type}' has no {moment} to set. Give {above} the type '{kind}', which has."


def with_parameter(network: model.Network, path: str, value: float | str | None) -> model.Network:
    """Copy a model with one number changed.

    Dependent numbers follow: the other probabilities or weights of the same choice are scaled to sum to 1, and a
    generator's diagonal is adjusted. A number that is changed, in either way, loses its formula.

    Args:
        network: The model, which is not changed.
        path: The parameter's path, such as "db/servers" or "in/arrivals/rate", or a variable's name. The command
            `forkjoin-studio parameters FILE` lists a model's paths.
        value: The new value. None makes it unlimited, or unset. No other number follows a formula such as "= 2 * n".

    Returns:
        The changed Network.

    Raises:
        ModelError: The parameter cannot have that value.
        ForkJoinError: The model has no such parameter.
    """
    steps = by_index(network, find(network, path).steps)
    try:
        changed = _with_value(network, steps, "infinite" if value is None and steps[-1] == "servers" else value)
        if (faults := evaluation(changed).faults) and not evaluation(network).faults:
            raise ModelError(faults.values())
    except ModelError as error:
        raise ModelError([Problem(f"{path} cannot be {value}. {error}")]) from None
    return changed


def _with_value(network: model.Network, steps: Steps, value: Any) -> model.Network:
    if steps[0] == "variables":
        return with_variables(network, {str(steps[1]): value})
    found = evaluation(network)
    # Other numbers cannot be made to follow where some of them have no value.
    faults = [fault for way, fault in found.faults.items() if way[:2] == steps[:2] or way[0] == steps[0] == "edges"]
    try:
        holder = value_at(network, steps[:-1])
        value_at(network, steps if isinstance(steps[-1], int) else ())
    except (LookupError, AttributeError, TypeError):
        raise ModelError(faults) from None
    scales = _scales(holder, steps[-1])
    if scales and isinstance(holder, model.Exponential) and (faults or is_formula(value)):
        return with_values(network, {steps[:-1]: model.Exponential(**{str(steps[-1]): value})})
    if faults or is_formula(value):
        if scales:
            raise ModelError(faults or [Problem(f"This {steps[-1]} scales other numbers. Give those the formula.")])
        return with_values(network, {steps: value})
    changed = _set(found.network, steps, value)
    if steps[0] == "edges" and steps[-1] in ("probability", "weight") and value is not None:
        changed = _with_siblings(changed, int(steps[1]), str(steps[-1]))
    # What was set loses its formula even if that gave the same value.
    target = steps[:-1] if scales else steps
    units = ("1/time",) if isinstance(holder, model.Schedule) else ("time", "1/time")
    below = (site for site in sites(network) if site.steps[: len(target)] == target)
    own = [site.steps for site in below if not scales or site.declared.unit in units]
    return with_values(carried_back(network, changed), {way: value_at(changed, way) for way in own})


def _scales(holder: Any, step: str | int) -> bool:
    """Whether the step is a mean or rate that the part does not state, so that setting it scales the part."""
    is_time = isinstance(holder, _DISTRIBUTIONS + _ARRIVALS)
    return is_time and step in ("mean", "rate") and getattr(holder, str(step), None) is None


def _rescaled(shares: Sequence[float], kept: int, counts: Sequence[int] | None = None) -> list[float]:
    """The other shares in their old proportions, so that Σ count × share is 1."""
    counts = counts or [1] * len(shares)
    others = [index for index in range(len(shares)) if index != kept]
    basis = list(shares) if any(shares[index] for index in others) else [1.0] * len(shares)
    rest = (1 - counts[kept] * shares[kept]) / (sum(counts[index] * basis[index] for index in others) or 1)
    return [share if index == kept else round(basis[index] * rest, 14) for index, share in enumerate(shares)]


def _with_siblings(network: model.Network, index: int, key: str) -> model.Network:
    edges, edge = list(network.edges), network.edges[index]
    if isinstance(network.by_id[edge.from_], model.Divider) != (key == "weight"):
        return network
    siblings = network.siblings(edge)
    shares, counts = (
        [getattr(edges[i], key) or 0.0 for i in siblings],
        [network.fragment_count(edges[i]) for i in siblings],
    )
    for sibling, share in zip(siblings, _rescaled(shares, siblings.index(index), counts), strict=True):
        changes: dict[str, Any] = {key: share}
        edges[sibling] = replace(edges[sibling], **changes)
    return replace(network, edges=edges)


def _set(holder: Any, steps: Sequence[str | int], value: Any) -> Any:
    if not steps:
        return value
    step, *rest = steps
    if isinstance(holder, Mapping):
        return {**holder, step: _set(holder[step], rest, value)}
    if isinstance(step, int):
        return (*holder[:step], _set(holder[step], rest, value), *holder[step + 1 :])
    if _scales(holder, step):
        if value is None or not 0 < value < math.inf:
            raise ModelError([Problem(f"The {step} must be greater than 0.")])
        return scaled(holder, (value if step == "mean" else 1 / value) / mean_time(holder))
    changes = {step: _set(getattr(holder, step), rest, value)}
    whole_alpha = step == "alpha" and len(holder.alpha) > 1 and sums_to_one(holder.alpha)
    if value is not None and (step in _SHARES or whole_alpha):
        changes[step] = _rescaled(changes[step], int(rest[0]))
    elif value is not None and step == "paths":
        weights = _rescaled(_set(holder.weights, rest[:1], value), int(rest[0]))
        changes[step] = [replace(path, weight=weight) for path, weight in zip(holder.paths, weights, strict=True)]
    elif value is not None and step in ("Q", "S", "D0", "D1", "D"):
        row, column, generator = int(rest[-2]), int(rest[-1]), "D0" if step.startswith("D") else step
        if row != column or step != generator:
            before = getattr(holder, step)[rest[0]] if step == "D" else getattr(holder, step)
            matrix = changes.get(generator, getattr(holder, generator))
            changes[generator] = _set(matrix, (row, row), matrix[row][row] - value + before[row][column])
    return replace(holder, **changes)
