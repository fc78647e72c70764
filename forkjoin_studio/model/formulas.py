"""The formulas of a drawing: where they are, what is wrong with them, and the drawing with numbers in their place.

Formulas stay in the parts as text. Whatever reads a drawing's numbers asks for `evaluated(network)`, or for
`evaluated_or_default(network)` if it must also show a faulty drawing. A formula that has `arguments` stays a formula,
with numbers in place of the project's variables.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, NamedTuple, TypeVar

from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.model.declarations import Declaration, declarations
from forkjoin_studio.model.expressions import FormulaError, names_in, shortened, snapped, value_of, with_numbers
from forkjoin_studio.model.messages import parts_in
from forkjoin_studio.model.network import Network
from forkjoin_studio.model.values import LARGEST, has_formula, is_formula

T = TypeVar("T")

Steps = tuple[str | int, ...]
"""The way from a part to a value inside it: names of fields, keys of mappings and indices into lists."""

Values = Mapping[str, float | None]
"""Each variable's value, which is None where its formula is faulty."""


class Site(NamedTuple):
    """A formula, the way to it, and the field that holds it."""

    steps: Steps
    formula: str
    declared: Declaration

    @property
    def variables(self) -> list[str]:
        """The names in it that stand for the project's variables."""
        return [name for name in names_in(self.formula) if name not in self.declared.arguments]

    def evaluated(self, values: Values) -> float | str:
        """Raises FormulaError."""
        if self.declared.arguments:
            return with_numbers(self.formula, values, self.declared.arguments)
        return field_value(self.formula, values, self.declared)


@dataclass(frozen=True)
class Evaluation:
    """A drawing worked out. `faults` has the way to each formula without a value, or to the part that it spoils."""

    network: Network
    values: Values
    faults: Mapping[Steps, Problem]
    reset: Collection[Steps] = ()
    """The ways to the fields that had to be given their first values, to make a valid part."""

    def value_at(self, steps: Steps) -> float | None:
        """The value of a variable or of any other number. None if a fault leaves it without one."""
        if steps[0] == "variables":
            return self.values[str(steps[1])]
        if steps in self.faults or any(steps[: end + 1] in self.reset for end in range(len(steps))):
            return None
        return value_at(self.network, steps)


def evaluated(network: Network) -> Network:
    """The same drawing with plain numbers and no variables. Raises ModelError with every faulty formula."""
    found = evaluation(network)
    if found.faults:
        raise ModelError(found.faults.values())
    return found.network


def evaluated_or_default(network: Network) -> Network:
    """As `evaluated`, but with a harmless value in place of a faulty formula. It is for display, never for solving."""
    return evaluation(network).network


def evaluated_part(part: T, network: Network) -> T:
    """A part, which need not be in the network, in numbers by its variables. Raises ValueError on any fault."""
    values = evaluation(network).values
    return with_values(part, {site.steps: site.evaluated(values) for site in sites(part)})


def uses_formulas(network: Network) -> bool:
    return bool(network.variables or sites(network))


def evaluation(network: Network) -> Evaluation:
    if not uses_formulas(network):
        return Evaluation(network, {}, {})
    # As `functools.cached_property` does, this goes round the frozen part's `__setattr__`.
    if "_evaluation" not in vars(network):
        vars(network)["_evaluation"] = _evaluate(network)
    return vars(network)["_evaluation"]


def sites(part: Any) -> tuple[Site, ...]:
    """The formulas in a network or any other part. They are kept on each part, so an edit searches only new parts."""
    if (found := vars(part).get("_sites")) is None:
        found = vars(part)["_sites"] = tuple(
            site
            for declared in _searched_fields(type(part))  # type: ignore[arg-type]
            for site in _sites_in(getattr(part, declared.name), (declared.name,), declared)
        )
    return found


@functools.cache
def _searched_fields(cls: type) -> list[Declaration]:
    return [
        field
        for field in declarations(cls).values()
        if field.takes_formulas or field.arguments or any(parts_in(field.annotation))
    ]


def _sites_in(value: Any, steps: Steps, declared: Declaration) -> Iterator[Site]:
    if isinstance(value, tuple | dict):
        if not declared.takes_formulas or has_formula(value):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from _sites_in(item, (*steps, key), declared)
    elif is_formula(value):
        yield Site(steps, value, declared)
    elif hasattr(value, "__pydantic_fields__"):
        for site in sites(value):
            yield site._replace(steps=(*steps, *site.steps))


def value_at(holder: Any, steps: Steps) -> Any:
    for step in steps:
        holder = getattr(holder, str(step)) if is_dataclass(holder) else holder[step]
    return holder


def with_values(holder: T, values: Mapping[Steps, object]) -> T:
    """A part with other values at the ends of these ways. No other value follows them."""
    return _rebuilt(holder, values, (), lambda part, changes, _: replace(part, **changes)) if values else holder


def _rebuilt(
    holder: Any, values: Mapping[Steps, object], way: Steps, build: Callable[[Any, dict[str, Any], Steps], Any]
) -> Any:
    if () in values:
        return values[()]
    below: dict[Any, dict[Steps, object]] = defaultdict(dict)
    for steps, value in values.items():
        below[steps[0]][steps[1:]] = value
    changes = {step: _rebuilt(value_at(holder, (step,)), inner, (*way, step), build) for step, inner in below.items()}
    if isinstance(holder, tuple):
        return tuple(changes.get(index, item) for index, item in enumerate(holder))
    return {**holder, **changes} if isinstance(holder, dict) else build(holder, changes, way)


def carried_back(network: Network, changed: Network) -> Network:
    """The drawing with the changes that were made to its evaluated form. Only changed numbers lose their formulas."""
    return _merged(network, evaluated_or_default(network), changed)


def _merged(drawn: Any, before: Any, after: Any) -> Any:
    if drawn is before or type(before) is not type(after):
        return after
    if before == after:
        return drawn
    if isinstance(after, tuple) and isinstance(drawn, tuple) and len(drawn) == len(before) == len(after):
        return tuple(map(_merged, drawn, before, after))
    if isinstance(after, dict) and drawn.keys() == before.keys() == after.keys():
        return {key: _merged(drawn[key], before[key], item) for key, item in after.items()}
    if is_dataclass(after):
        names = [field.name for field in fields(after)]
        return replace(drawn, **{n: _merged(getattr(drawn, n), getattr(before, n), getattr(after, n)) for n in names})
    return after


def field_value(formula: str, values: Values, declared: Declaration) -> float:
    """A formula's value in a field. Raises FormulaError if it has none, or one that the field cannot hold."""
    value = value_of(formula, values)
    if declared.whole and (value := snapped(value)) % 1:
        shown = f"{value:.6g}" if float(f"{value:.6g}") % 1 else repr(value)
        raise FormulaError(f"gives {shown}, and must give a whole number. Use round, ceil or floor.")
    if value < declared.lowest or (value == declared.lowest and not declared.includes_lowest):
        bound = "at least" if declared.includes_lowest else "more than"
        raise FormulaError(f"gives {value:.12g}, and must give {bound} {declared.lowest:,.10g}.")
    if value > declared.highest and snapped(value) > declared.highest:
        raise FormulaError(f"gives {value:.12g}, and must give at most {declared.highest:,.10g}.")
    if 0 < abs(value) < 1 / LARGEST and declared.highest > 1:
        raise FormulaError(f"gives {value:.12g}, and must give at least {1 / LARGEST:g} in size.")
    return min(value, declared.highest)


def variable_values(variables: Mapping[str, Any]) -> tuple[dict[str, float | None], dict[str, FormulaError]]:
    """Each variable's value, and the fault of each that has none."""
    values: dict[str, float | None] = {name: None if is_formula(given) else given for name, given in variables.items()}
    faults: dict[str, FormulaError] = {}
    waiting = {name: iter(names_in(given)) for name, given in variables.items() if is_formula(given)}
    # A depth-first search that keeps its own path, since a chain of variables may be longer than Python's stack.
    for first in list(waiting):
        path = {first: None} if first in waiting else {}
        while path:
            name = next(reversed(path))
            needed = next((other for other in waiting[name] if other in waiting), None)
            if needed is None:
                del path[name], waiting[name]
                if name not in faults:
                    try:
                        values[name] = value_of(variables[name], values)
                    except FormulaError as error:
                        faults[name] = error
            elif needed not in path:
                path[needed] = None
            elif name not in faults:
                cycle = list(path)[list(path).index(needed) :]
                shown = " → ".join([*(cycle if len(cycle) <= 8 else [*cycle[:7], "…"]), needed])
                faults |= dict.fromkeys(cycle, FormulaError(f"depends on itself, in the cycle {shown}."))
    return values, faults


def _evaluate(network: Network) -> Evaluation:
    values, errors = variable_values(network.variables)
    faults: dict[Steps, Problem] = {}
    numbers: dict[Steps, object] = {("variables",): {}}
    for site in sites(network):
        steps, formula, declared = site
        error = errors.get(str(steps[1])) if steps[0] == "variables" else None
        if steps[0] != "variables":
            try:
                numbers[steps] = site.evaluated(values)
            except FormulaError as raised:
                error, numbers[steps] = raised, _harmless(declared)
        if error:
            faults[steps] = _problem(network, steps, f'the formula "{shortened(formula)}" {error}')
    reset: set[Steps] = set()
    spoiled = {steps[:end] for steps in faults for end in range(len(steps))}

    def build(part: Any, changes: dict[str, Any], way: Steps) -> Any:
        try:
            return replace(part, **changes)
        except ModelError as error:
            if way not in spoiled:
                complaint = error.problems[0].message.partition(": ")[2] or error.problems[0].message
                faults[way] = _problem(network, way, f"with the values of its formulas, {_it(part, complaint)}")
            valid = _reset(part, changes)
            reset.update(
                (*way, n) for n in declarations(type(part)) if getattr(valid, n) != changes.get(n, getattr(part, n))
            )
            return valid

    plain = _rebuilt(network, numbers, (), build)
    return Evaluation(
        plain, values, dict(sorted(faults.items(), key=lambda fault: fault[0][:1] != ("variables",))), reset
    )


def _it(part: Any, complaint: str) -> str:
    """A complaint about a whole part, as against one of its fields, begins with its verb."""
    return complaint if complaint.split()[0].split("/")[0] in declarations(type(part)) else f"it {complaint}"


def _harmless(declared: Declaration) -> float | None:
    return None if declared.arguments else min(max(1.0, declared.lowest), declared.highest)


def _reset(part: Any, changes: Mapping[str, Any]) -> Any:
    """A valid part in place of one whose numbers do not fit together: its first values, in as few fields as will do."""

    def first_value(declared: Declaration) -> object:
        value = getattr(part, declared.name)
        if declared.start is None:
            return declared.default
        return {next(iter(value)): declared.start} if isinstance(value, dict) else declared.start

    starts = {field.name: first_value(field) for field in declarations(type(part)).values() if field.takes_formulas}
    with suppress(ModelError):
        return replace(part, **{name: starts.get(name, value) for name, value in changes.items()})
    return replace(part, **{**changes, **starts})


def _problem(network: Network, steps: Steps, complaint: str) -> Problem:
    where = f", {'/'.join(map(str, steps[2:]))}" if steps[2:] else ""
    if steps[0] == "variables":
        return Problem(f"Variable '{steps[1]}': {complaint}")
    owner = value_at(network, steps[:2])
    if steps[0] == "edges":
        return Problem(f"Edge {owner}{where}: {complaint}", edge=int(steps[1]))
    noun = {"nodes": "Node", "groups": "Group", "classes": "Class"}.get(str(steps[0]), type(owner).__name__)
    return Problem(f"{noun} '{owner.id}'{where}: {complaint}", owner.id if steps[0] in ("nodes", "groups") else None)
