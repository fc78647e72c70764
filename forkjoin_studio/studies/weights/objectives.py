"""The objective of the search: a metric as a function of the branches' shares of the work."""

import math
from typing import Protocol

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.flows import FULL
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.results import Request
from forkjoin_studio.results.paths import value_at
from forkjoin_studio.results.request import TooSlow
from forkjoin_studio.solvers.dispatch import run
from forkjoin_studio.solvers.infinite_server import job_times
from forkjoin_studio.solvers.load_dependent import sojourns_in_isolation
from forkjoin_studio.solvers.structure import SubnetTimes, calculus_for
from forkjoin_studio.studies.weights.balance import Loads, differences
from forkjoin_studio.studies.weights.splits import Splits

STOP_SECONDS = 3e-4
"""The estimated cost of compiling a model, for each of its stops."""


class Objective(Protocol):
    """The mean, or a percentile. A branch whose share is 0 does not count. Overload gives an infinite value."""

    is_quick: bool

    def loads(self, shares: Array) -> Array: ...
    def value(self, shares: Array) -> float: ...
    def gradient(self, shares: Array, free: Indices) -> Array:
        """The derivatives with respect to the shares at `free`, up to a constant within each split."""


class BySolver:
    """An objective for any model, which compiles and solves it for every value."""

    is_quick = False

    def __init__(self, splits: Splits, level: float | None, request: Request) -> None:
        self._level, self._request = level, Request(cancel=request.cancel, budget=request.budget)
        self._loads = Loads(splits, Request(cancel=request.cancel))
        self._known: dict[bytes, float] = {}

    def loads(self, shares: Array) -> Array:
        return self._loads(shares)

    def value(self, shares: Array) -> float:
        if shares.tobytes() not in self._known:
            network = self._loads.compiled(shares)
            self._request.checkpoint(STOP_SECONDS * len(network.stops) if network else 0.0)
            is_stable = network and max(network.flows.loads.values(), default=0) < FULL
            self._known[shares.tobytes()] = self._solve(network) if network and is_stable else math.inf
        return self._known[shares.tobytes()]

    def best_so_far(self) -> Array | None:
        """The shares with the least finite value, which need not sum to 1."""
        finite = (key for key, value in self._known.items() if value < math.inf)
        best = min(finite, key=self._known.__getitem__, default=None)
        return None if best is None else np.frombuffer(best)

    def _solve(self, network: CompiledNetwork) -> float:
        calculus = calculus_for(network, self._request)
        structure = SubnetTimes(network, sojourns_in_isolation(network, calculus), calculus, self._request)
        time = calculus.mix(job_times(network, structure).values())
        return time.mean if self._level is None else time.quantile(self._level)

    def gradient(self, shares: Array, free: Indices) -> Array:
        return differences(self.value, shares, free)


class ByFigure(BySolver):
    """Any metric of a whole result as the objective. Shares that leave it undefined are ruled out."""

    def __init__(self, splits: Splits, path: str, method: str, request: Request) -> None:
        super().__init__(splits, None, request)
        self._path, self._method = path, method

    def _solve(self, network: CompiledNetwork) -> float:
        try:
            value = value_at(run(network, self._method, self._request), self._path)
        except TooSlow:
            raise
        except MethodError:
            return math.inf
        return math.inf if value is None else value
