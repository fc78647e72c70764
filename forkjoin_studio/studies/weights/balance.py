"""The stations' loads as a function of the shares, and the shares that keep the highest load lowest."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.compiler.flows import FULL
from forkjoin_studio.errors import ModelError
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.results import Request
from forkjoin_studio.studies.weights.splits import Splits

SMALLEST_SHARE = 1e-5
ENDLESS = 1e30
"""Stands for an infinite load, so that differences stay finite."""


def is_overloaded(network: CompiledNetwork) -> bool:
    return any(problem.severity == "error" for problem in network.warnings)


class Loads:
    """The loads by compiling the model. With `binding`, only those of stations that cannot turn work away."""

    def __init__(self, splits: Splits, request: Request, *, binding: bool = False) -> None:
        self._splits, self._request = splits, request
        even = compile_network(splits.applied(splits.even), allow_overload=True)
        self._stations = [node for node in even.flows.loads if not (binding and even.queues[node].can_lose)]

    def compiled(self, shares: Array) -> CompiledNetwork | None:
        """None if the shares make the model invalid, as when they close the only way out of a loop."""
        self._request.checkpoint()
        try:
            return compile_network(self._splits.applied(shares), allow_overload=True)
        except ModelError:
            return None

    def are_stable(self, shares: Array) -> bool:
        """Whether the compiler finds no overload. Where flows are not known beforehand, a simulation still may."""
        network = self.compiled(shares)
        return network is not None and not is_overloaded(network)

    def __call__(self, shares: Array) -> Array:
        if (network := self.compiled(shares)) is None:
            return np.full(len(self._stations), ENDLESS)
        return np.array([min(network.flows.loads.get(station, 0.0), ENDLESS) for station in self._stations])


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


def free_shares(shares: Array, ranges: Sequence[range]) -> tuple[Indices, Array]:
    """The indexes of the shares that can vary, and a constraint row for each split that sums its shares."""
    choices = [used for places in ranges if len(used := [i for i in places if shares[i]]) > 1]
    free = np.array([index for used in choices for index in used], dtype=np.intp)
    return free, np.array([np.isin(free, used) for used in choices], dtype=float)


def balanced(
    loads_at: Callable[[Array], Array], shares: Array, ranges: Sequence[range], least: float = SMALLEST_SHARE
) -> Array:
    """Minimise the highest load over the branches in use, by a linear program, repeated for nested splits."""
    free, sums = free_shares(shares, ranges)
    for _ in range(6 if len(free) and len(loads_at(shares)) else 0):
        loads, slopes = loads_at(shares), differences(loads_at, shares, free).T
        found = scipy.optimize.linprog(
            np.append(np.zeros(len(free)), 1),
            np.column_stack([slopes, -np.ones(len(loads))]),
            slopes @ shares[free] - loads,
            np.column_stack([sums, np.zeros(len(sums))]),
            np.ones(len(sums)),
            [(least, 1)] * len(free) + [(None, None)],
        )
        if found.x is None:
            break
        aim = shares.copy()
        aim[free] = found.x[:-1]
        steps = (shares + part * (aim - shares) for part in (1, 0.5, 0.2))
        better = next((step for step in steps if loads_at(step).max() < loads.max() - 1e-7), None)
        if better is None:
            break
        shares = better
    return shares


def stable_start(splits: Splits, loads_at: Callable[[Array], Array]) -> Array:
    """Shares that use every usable branch, with all loads below 1 if any shares achieve that."""
    shares = splits.even
    if loads_at(shares).max(initial=0) > 0.5:
        lowest = balanced(loads_at, shares, splits.ranges)
        mixes = ((1 - part) * lowest + part * shares for part in (0.2, 0.02, 0))
        shares = next((mix for mix in mixes if loads_at(mix).max() < FULL), lowest)
    if loads_at(shares).max(initial=0) >= FULL:
        # A branch may be too slow for even the smallest share.
        shares = balanced(loads_at, shares, splits.ranges, least=0)
        shares = splits.normalised(shares * (shares >= SMALLEST_SHARE))
    return shares
