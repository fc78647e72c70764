"""`--set PARAMETER=VALUE`, which changes a model for one command."""

import re
from collections.abc import Sequence
from typing import Annotated

import typer

from forkjoin_studio.errors import ForkJoinError, listing
from forkjoin_studio.formats.entries import read_parameter
from forkjoin_studio.model import Network
from forkjoin_studio.model.parameters import choices, find, with_choice, with_parameter
from forkjoin_studio.model.variables import with_variables

Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PARAMETER=VALUE", help="Change a variable or any other parameter. Repeat it."),
]


def with_changes(network: Network, changes: Sequence[str] | None) -> Network:
    """The variables are set first, since the other changes start from the numbers that they give."""
    for path, text in sorted(map(_split, changes or ()), key=lambda change: change[0] not in network.variables):
        try:
            network = _with_change(network, path, text)
        except (ValueError, ForkJoinError) as error:
            raise ForkJoinError(f"--set {path}={text}: {error}") from None
    return network


def _split(change: str) -> tuple[str, str]:
    """A name may hold "=" too, and a formula starts with one."""
    if found := re.fullmatch(r"(.+?)=( *=?[^=]+)", change):
        return found[1].strip(), found[2].strip()
    raise ForkJoinError(f"--set {change} cannot be read. It needs PARAMETER=VALUE, such as in/arrivals/rate=2.")


def _with_change(network: Network, path: str, text: str) -> Network:
    if choice := next((choice for choice in choices(network) if choice.path == path), None):
        if text not in choice.options:
            raise ValueError(f"The choices are {listing(choice.options, 20)}.")
        return with_choice(network, choice, text)
    parameter = find(network, path)
    value = read_parameter(network, parameter, text)
    if parameter.is_variable and value is not None:
        # Two variables may fit together only once both are set, so faults are left to the command.
        return with_variables(network, {path: value})
    return with_parameter(network, path, value)
