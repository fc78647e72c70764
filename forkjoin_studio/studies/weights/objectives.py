"""The objective of the search: a metric as a function of the branches' shares of the work."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.compiler.flows import FULL
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.results import Request
from forkjoin_studio.results.paths import value_at
from forkjoin_studio.solvers.dispatch import run
from forkjoin_studio.solvers.infinite_server import job_times
from forkjoin_studio.solvers.load_dependent import sojourns_in_isolation
from forkjoin_studio.solvers.structure import SubnetTimes, calculus_for
from forkjoin_studio.studies.weights.splits import Splits


class Objective(Protocol):
    """The mean, or a percentile. A branch whose share is 0 does not count. Overload gives an infinite value."""

    is_quick: bool

    def loads(self, shares: Array) -> Array: ...
    def value(self, shares: Array) -> float: ...
    def gradient(self, shares: Array, free: Indices) -> Array:
        """The derivatives with respect to the shares at `free`, up to a constant within each split."""


def differences(function: Callable[[Array], Array | float], shares: Array, free: Indices) -> Array:
    """Finite differences, with a row for each free share. If a forward step overloads a station, step backward."""
    here, rows = np.asarray(function(shares)), []
    for index in free:
        for step in (1e-6, -1e-7):
            row = (function(shares + step * (np.arange(len(shares)) == index)) - here) / step
            if np.isfinite(row).all():
                break
        rows.append(np.nan_to_num(row, posinf=0, neginf=0))
    return np.array(rows)


class BySolver:
    """An objective for any model, which compiles and solves it for every value."""

    is_quick = False

    def __init__(self, splits: Splits, level: float | None, request: Request) -> None:
        self._splits, self._level, self._request = splits, level, Request(cancel=request.cancel)
        self._stations = list(self._compiled(np.ones(len(splits.start))).flows.loads)
        self._known: dict[bytes, float] = {}

    def _compiled(self, shares: Array) -> CompiledNetwork:
        self._request.checkpoint()
        return compile_network(self._splits.applied(shares), allow_overload=True)

    def loads(self, shares: Array) -> Array:
        loads = self._compiled(shares).flows.loads
        return np.array([min(loads.get(station, 0.0), 1e30) for station in self._stations])

    def value(self, shares: Array) -> float:
        if shares.tobytes() not in self._known:
            network = self._compiled(shares)
            is_stable = max(network.flows.loads.values(), default=0) < FULL
            self._known[shares.tobytes()] = self._solve(network) if is_stable else math.inf
        return self._known[shares.tobytes()]

    def _solve(self, network: CompiledNetwork) -> float:
        calculus = calculus_for(network, self._request)
        structure = SubnetTimes(network, sojourns_in_isolation(network, calculus), calculus, self._request)
        time = calculus.mix(job_times(network, structure).values())
        return time.mean if self._level is None else time.quantile(self._level)

    def gradient(self, shares: Array, free: Indices) -> Array:
        return differences(self.value, shares, free)


class ByFigure(BySolver):
    """Any metric of a whole result as the objective. Weights that leave it undefined are ruled out."""

    def __init__(self, splits: Splits, path: str, method: str, request: Request) -> None:
        super().__init__(splits, None, request)
        self._path, self._method = path, method

    def _solve(self, network: CompiledNetwork) -> float:
        value = value_at(run(network, self._method, self._request), self._path)
        return math.inf if value is None else value
