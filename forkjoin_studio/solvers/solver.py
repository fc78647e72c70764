"""The description of a solver that the dispatch uses to choose among them."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.effort import Checkpoint
from forkjoin_studio.results import PERCENTILES, Request, Result

SUMMARY_SECONDS = 1e-3
"""The estimated cost of finding the percentiles of one distribution."""


@dataclass(frozen=True)
class Solver:
    """One algorithm of a method.

    `scope` is asked first, and refuses a network of a different shape altogether. `supports` lists the features that
    the solver handles, and any other is refused. `objections` gives further reasons to refuse a network.
    `gives_distribution` tells `auto` whether the result will hold the response-time distribution.

    `seconds` estimates the cost of a run, in a Checkpoint's seconds. A solver that cannot estimate it leaves it at 0,
    and reports its work at its checkpoints.
    """

    name: str
    method: str
    run: Callable[[CompiledNetwork, Request], Result]
    supports: Collection[Feature]
    objections: Callable[[CompiledNetwork], list[str]] = lambda network: []
    gives_distribution: Callable[[CompiledNetwork], bool] = lambda network: True
    scope: Callable[[CompiledNetwork], list[str]] = lambda network: []
    seconds: Callable[[CompiledNetwork], float] = lambda network: 0.0

    def refusals(self, network: CompiledNetwork) -> list[str]:
        """The reasons why the solver refuses the network, as sentences. The list is empty if it accepts it."""
        lacking = set(network.uses).difference(self.supports)
        return self.scope(network) or unsupported(network, lacking) or self.objections(network)


def unsupported(network: CompiledNetwork, features: Collection[Feature]) -> list[str]:
    """A sentence for each of these features that the network uses."""
    return [
        f"It does not support {feature.value} ({listing(names)})."
        for feature, names in network.uses.items()
        if feature in features
    ]


def error_bound(times: Iterable[Analytic], checkpoint: Checkpoint) -> float:
    """A bound on the relative error of the times' means, standard deviations and percentiles."""
    tails = 1 - np.array(list(PERCENTILES.values()))
    bound = 0.0
    for time in times:
        checkpoint(SUMMARY_SECONDS)
        bound = max(bound, time.error_at(tails))
    return bound
