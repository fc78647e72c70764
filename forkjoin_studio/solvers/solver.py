"""What the dispatch knows of a solver."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.effort import Checkpoint
from forkjoin_studio.results import PERCENTILES, Request, Result

SUMMARY_SECONDS = 1e-3
"""To find the percentiles of one time."""


@dataclass(frozen=True)
class Solver:
    """One way to run a method.

    `supports` lists the features that it takes, and any other is refused. `objections` gives further reasons
    against a network that has only those features. `gives_distribution` tells `auto` whether the result will
    hold the response-time distribution. `scope` is asked first, and says if the network is of another shape altogether.
    `seconds` estimates the run, as a Checkpoint counts them. A solver that cannot know beforehand leaves it at 0, and
    announces its work at its checkpoints.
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
        """Why it cannot take the network, as sentences; none if it can."""
        lacking = set(Feature).difference(self.supports)
        return self.scope(network) or unsupported(network, lacking) or self.objections(network)


def unsupported(network: CompiledNetwork, features: Collection[Feature]) -> list[str]:
    """A sentence for each of these features that the network uses."""
    return [
        f"It does not support {feature.value} ({listing(names)})."
        for feature, names in network.uses.items()
        if feature in features
    ]


def error_bound(times: Iterable[Analytic], checkpoint: Checkpoint) -> float:
    """For the relative error of the times' means, standard deviations and percentiles."""
    tails = 1 - np.array(list(PERCENTILES.values()))
    bound = 0.0
    for time in times:
        checkpoint(SUMMARY_SECONDS)
        bound = max(bound, time.error_at(tails))
    return bound
