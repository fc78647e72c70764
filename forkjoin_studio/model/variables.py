"""Changes to a drawing's variables, and what a variable takes over from the fields that it feeds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from forkjoin_studio.errors import ForkJoinError, ModelError, Problem, suggestion
from forkjoin_studio.model.expressions import lone_name, names_in, number_text, with_names
from forkjoin_studio.model.formulas import evaluation, sites, with_values
from forkjoin_studio.model.network import Network
from forkjoin_studio.model.values import LARGEST, identifier, is_formula

T = TypeVar("T")


@dataclass(frozen=True)
class Usage:
    """What the fields that a variable feeds directly ask of it. `unit` is empty unless they agree on one."""

    whole: bool = False
    unit: str = ""
    lowest: float = -LARGEST
    highest: float = LARGEST


def usages(network: Network) -> dict[str, Usage]:
    """A variable feeds a field directly as "= n" or "= n + 1" does, also by way of other variables."""
    found = dict.fromkeys(network.variables, Usage())
    units: dict[str, set[str]] = {name: set() for name in found}
    for formula, field in {(s.formula, id(s.declared)): s[1:] for s in sites(network) if s.variables}.values():
        added, seen = 0.0, set()
        while is_formula(formula) and (lone := lone_name(formula)) and lone[0] in found and lone[0] not in seen:
            name, added = lone[0], added + lone[1]
            seen.add(name)
            units[name] |= set() if field.name == "variables" else {field.unit or ""}
            found[name] = Usage(
                found[name].whole or (field.whole and added % 1 == 0),
                next(iter(units[name])) if len(units[name]) == 1 else "",
                max(found[name].lowest, field.lowest - added),
                min(found[name].highest, field.highest - added),
            )
            formula = network.variables[name]  # type: ignore[assignment]
    return found


def with_variables(network: Network, values: Mapping[str, float | str]) -> Network:
    """The drawing with these variables set or added, even if that leaves a formula faulty."""
    changed: dict[str, Any] = {**network.variables, **values}
    return replace(network, variables=changed) if values else network


def check_new_name(network: Network, name: str) -> None:
    """Raises ModelError unless a further variable can have this name."""
    if name in network.variables:
        raise ModelError([Problem(f"There is already a variable named '{name}'.")])
    try:
        identifier(name)
    except ValueError as error:
        raise ModelError([Problem(f"'{name[:40]}' {error}.")]) from None


def rename_variable(network: Network, old: str, new: str) -> Network:
    """Copy a model with a variable renamed, in its formulas and saved studies too.

    Args:
        network: The model, which is not changed.
        old: The variable's name.
        new: Its new name: letters, digits and underscores, not starting with a digit.

    Returns:
        The changed Network.

    Raises:
        ModelError: The new name is taken, is not a name, or has another meaning in a formula that uses the variable.
        ForkJoinError: The model has no such variable.
    """
    if old not in network.variables:
        raise ForkJoinError(f"The model has no variable '{old}'.{suggestion(old, network.variables)}")
    if new != old:
        check_new_name(network, new)
    for site in sites(network):
        if new in site.declared.arguments and old in site.variables:
            raise ModelError([Problem(f"'{new}' has a meaning of its own in the formula of a {site.declared.label}.")])
    network = _substituted(network, {old: new})
    return replace(
        network,
        variables={new if name == old else name: value for name, value in network.variables.items()},
        studies=[
            replace(study, vary=[replace(a, parameter=new) if a.parameter == old else a for a in study.vary])
            for study in network.studies
        ],
    )


def without_variable(network: Network, name: str) -> Network:
    """The drawing with the variable's value written wherever it was used, so that no result changes.

    A formula that is left without variables becomes a number. Uses of a variable that has no value stay as they are.
    """
    before = evaluation(network)
    if (value := before.values[name]) is not None:
        only = [site.steps for site in sites(network) if site.variables == [name]]
        numbers = {steps: number for steps in only if (number := before.value_at(steps)) is not None}
        network = _substituted(with_values(network, numbers), {name: number_text(value)})
    return replace(network, variables={other: given for other, given in network.variables.items() if other != name})


def _substituted(part: T, changes: Mapping[str, str]) -> T:
    formulas = {
        site.steps: with_names(site.formula, own)
        for site in sites(part)
        if (own := {name: changes[name] for name in site.variables if name in changes})
    }
    return with_values(part, formulas)


def variables_for(part: object, network: Network) -> dict[str, Any]:
    """The network's variables that a part needs, directly or through others."""
    needed: set[str] = set()
    names = [name for site in sites(part) for name in site.variables]
    while names:
        if (name := names.pop()) in network.variables and name not in needed:
            needed.add(name)
            if is_formula(given := network.variables[name]):
                names += names_in(given)
    return {name: given for name, given in network.variables.items() if name in needed}
