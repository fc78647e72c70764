"""The range in which a sizing searches, unless it is given one."""

from forkjoin_studio.errors import ModelError
from forkjoin_studio.model import Network, parameters
from forkjoin_studio.model.formulas import evaluated_or_default

COPIES_FACTOR, FEWEST_COPIES = 10, 100
"""A run takes longer with every copy, so a number of them is tried up to this multiple of itself, or this number."""


def default_range(network: Network, parameter: parameters.Parameter) -> tuple[float, float]:
    """The lowest and highest values that the parameter allows, within a million times its own."""

    def allowed(value: float) -> bool:
        try:
            parameters.with_parameter(network, parameter.path, value)
        except ModelError:
            return False
        return True

    if parameter.whole:
        return 0 if allowed(0) else 1, 10**6
    own = abs(parameter.value or 1.0)
    return 0 if allowed(0) else own * 1e-6, 1 if own <= 1 and allowed(1) and not allowed(1 + 1e-9) else own * 1e6


def range_over_time(parameter: parameters.Parameter, low: float, high: float) -> tuple[float, float]:
    """The part of a range that is near the model's own value. A timeline does not refuse an overload, but runs it."""
    own = abs(parameter.value or 1)
    if parameter.whole:
        return low, min(high, max(COPIES_FACTOR * own, FEWEST_COPIES))
    return max(low, own / COPIES_FACTOR) if parameter.value else low, min(high, COPIES_FACTOR * own)


def most_copies(network: Network, parameter: parameters.Parameter) -> float | None:
    """The highest value to try if raising the parameter makes more copies, directly or by a formula; else None."""

    def copies(drawing: Network) -> int:
        plain = evaluated_or_default(drawing)
        return sum(getattr(part, "copies", 1) for part in (*plain.nodes, *plain.groups))

    own = parameter.value or 1
    for factor in (2, COPIES_FACTOR):
        try:
            if copies(parameters.with_parameter(network, parameter.path, factor * own)) > copies(network):
                return max(COPIES_FACTOR * own, FEWEST_COPIES) if parameter.whole else COPIES_FACTOR * own
        except ModelError:
            break
    return None
