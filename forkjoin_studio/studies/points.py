"""The model at one point of a study."""

from collections.abc import Mapping
from contextlib import suppress

import scipy

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.model.parameters import find, with_parameter
from forkjoin_studio.model.variables import with_variables


def with_parameters(network: model.Network, setting: Mapping[str, float]) -> model.Network:
    """The network with one or two parameters set, so that both have the values asked for.

    Setting the second can change the first, as with two probabilities that must sum to 1 with others. The first is
    then set to the value, found by root finding, that the second turns into the one asked for.
    """
    # Variables are set together and first, since the other parameters start from the numbers that they give.
    if variables := {path: value for path, value in setting.items() if path in network.variables}:
        network = with_variables(network, variables)
        setting = {path: value for path, value in setting.items() if path not in variables}
    if not setting:
        return network
    (path, wanted), *others = setting.items()

    def made(first: float) -> model.Network:
        changed = with_parameter(network, path, first)
        for other, value in others:
            changed = with_parameter(changed, other, value)
        return changed

    def miss(first: float) -> float:
        gap = (find(made(first), path).value or 0.0) - wanted
        return gap if abs(gap) > 1e-10 * abs(wanted) + 1e-13 else 0.0

    if not others or not (start := miss(wanted)):
        return made(wanted)
    for far in (wanted * 2, wanted / 2, 1.0, wanted * 1000, wanted / 1000):
        with suppress(ModelError):
            if miss(far) * start <= 0 and not miss(first := scipy.optimize.brentq(miss, wanted, far, xtol=1e-300)):
                return made(first)
    raise ModelError([Problem(f"{path} cannot be {wanted:g} while {others[0][0]} is {others[0][1]:g}.")])
