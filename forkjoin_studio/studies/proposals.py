"""The values that a new study proposes for a parameter."""

import itertools
import math
from collections.abc import Iterator

from forkjoin_studio.compiler import compile_network
from forkjoin_studio.errors import ModelError
from forkjoin_studio.model import Network
from forkjoin_studio.model.parameters import find, with_parameter

MOST_VALUES = 10


def _round_numbers() -> Iterator[int]:
    return (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))


def _peak_load(network: Network, path: str, value: int) -> float:
    """The highest load of a station at this value; 0 if the model is not valid there."""
    try:
        loads = compile_network(with_parameter(network, path, value), allow_overload=True).flows.loads
    except ModelError:
        return 0.0
    return max(loads.values(), default=0.0)


def proposed_values(network: Network, path: str) -> list[float]:
    """A few round values about the model's own. Raises ForkJoinError if there is no such parameter.

    A whole number that provides capacity, such as servers, begins where the load falls below 1. Any other whole number
    goes through 1, 2, 5, 10, … up to twice its value.
    """
    parameter = find(network, path)
    own = parameter.value or 1
    if not parameter.whole:
        low, high = sorted(float(f"{own * factor:.3g}") for factor in (0.5, 1.5))
        return [float(f"{low + (high - low) * step / 10:.12g}") for step in range(11)]
    own = max(int(own), 1)
    load, with_half = (_peak_load(network, path, value) for value in (own, max(own // 2, 1)))
    if load < with_half and 1 <= with_half < math.inf:
        low = math.floor(own * load + 1e-9) + 1
        high = max(min(2 * own, own + 3 * (own - low)), low + max(7, 2 * math.isqrt(low)))
        step = next(step for step in _round_numbers() if (high - low) // step < MOST_VALUES)
        return list(range(low + (own - low) % step, high + 1, step))
    if own < MOST_VALUES:
        return list(range(0 if parameter.steps[-1] == "retries" else 1, max(own + 1, 8) + 1))
    ladder = itertools.takewhile(lambda value: value <= 2 * own, _round_numbers())
    return sorted({own, 2 * own, *(value for value in ladder if value >= own / 10)})
