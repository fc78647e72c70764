"""The best shares by an exact solver or, as a start for the simulator, by the load-dependent approximation."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from forkjoin_studio.compiler import CompiledNetwork, Feature, compile_network
from forkjoin_studio.errors import MethodError, ModelError, Problem
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Request
from forkjoin_studio.results.paths import FigurePath, value_at
from forkjoin_studio.results.request import Budget
from forkjoin_studio.solvers import infinite_server, load_dependent
from forkjoin_studio.solvers.dispatch import run
from forkjoin_studio.studies.weights.balance import Loads, stable_start
from forkjoin_studio.studies.weights.objectives import ByFigure, BySolver, Objective
from forkjoin_studio.studies.weights.parallel_paths import parallel_paths
from forkjoin_studio.studies.weights.search import Search
from forkjoin_studio.studies.weights.splits import Splits

APPROXIMATION_SECONDS = 2.0
"""The estimated time that the search on the approximation may take."""


class _Allowance(Budget):
    """It counts only estimates and never the clock, so that a seed gives the same answer on any machine."""

    BACKSTOP = 10**6


class Found(NamedTuple):
    """Where `method` is None, no analytic method applies, and the shares are merely stable."""

    shares: Array
    method: str | None = None
    exhaustive: bool = False


def analytic_optimum(splits: Splits, path: FigurePath, request: Request) -> Found:
    """Raises ModelError if no shares are stable, and MethodError if the objective is infinite."""
    even = compile_network(splits.applied(splits.even), allow_overload=True)
    is_job_time = not path.owner and path.key == "response_time" and path.entry != "std"
    only_delays = Feature.FINITE_SERVERS not in even.uses and not infinite_server.SOLVER.refusals(even)
    quick = parallel_paths(splits, path.level, request) if is_job_time and only_delays else None
    loads = Loads(splits, request, binding=True)
    shares = _stable(splits, stable_start(splits, quick.loads if quick else loads), loads)
    # Only the search on the simulator keeps a time from being shortened by failing more jobs.
    if even.can_lose:
        return Found(shares)
    network = compile_network(splits.applied(shares))
    # On matrices this small, BLAS threads only wait for each other, which is far slower on a busy machine.
    with threadpool_limits(1):
        if is_job_time and only_delays:
            return _exact(splits, quick or BySolver(splits, path.level, request), shares, request)
        approximates = is_job_time and not load_dependent.SOLVER.refusals(network)
        if (value := _value(network, "exact", path, request)) is not None:
            # Where the queues are independent the approximation is exact, and spares working out each node's metrics.
            if approximates and math.isclose((lean := BySolver(splits, path.level, request)).value(shares), value):
                return _exact(splits, lean, shares, request)
            return _exact(splits, ByFigure(splits, str(path), "exact", request), shares, request)
        limited = replace(request, budget=_Allowance(APPROXIMATION_SECONDS))
        if approximates:
            return _approximate(splits, BySolver(splits, path.level, limited), shares, request)
        if _value(network, "load-dependent", path, request) is not None:
            return _approximate(splits, ByFigure(splits, str(path), "load-dependent", limited), shares, request)
    return Found(shares)


def _approximate(splits: Splits, function: BySolver, stable: Array, request: Request) -> Found:
    """It is only a start, so the best so far will do if the search is slow."""
    search = Search(splits, function, request, rough=True)
    try:
        return Found(search.run(stable).shares, "load-dependent", search.exhaustive)
    except MethodError:
        best = function.best_so_far()
        return Found(stable) if best is None else Found(splits.normalised(best), "load-dependent")


def _exact(splits: Splits, function: Objective, stable: Array, request: Request) -> Found:
    search = Search(splits, function, request)
    found = search.run(stable).shares
    # The search keeps every route open by a trace, which is better closed.
    closed = splits.normalised(np.where(splits.is_routing & (found < 1e-3), 0, found))
    tidy = (splits.rounded(closed, 6), splits.rounded(found, 6))
    best = next((own for own in tidy if function.value(own) <= function.value(found) * (1 + 1e-8)), found)
    return Found(best, "exact", search.exhaustive)


def _stable(splits: Splits, lowest: Array, loads: Loads) -> Array:
    """The shares with the lowest loads or, where the loads do not tell what is stable, the model's own."""
    for shares in (lowest, splits.start):
        if loads.are_stable(shares):
            return shares
    network = compile_network(splits.applied(lowest), allow_overload=True)
    overloaded = {problem.node for problem in network.warnings if problem.severity == "error"}
    worst, load = max(network.flows.loads.items(), key=lambda item: (item[0] in overloaded, item[1]))
    reason = f"at best '{worst}' has a load of {load:.4g}."
    if network.queues[worst].rate_under_load:
        reason = "even the best leave a station without a rate. " + next(
            problem.message for problem in network.warnings if problem.node == worst
        )
    raise ModelError([Problem(f"No {splits.noun} are stable: {reason}", worst)])


def _value(network: CompiledNetwork, method: str, path: FigurePath, request: Request) -> float | None:
    """The metric, if the method solves the network within seconds and gives it."""
    try:
        value = value_at(run(network, method, Request(cancel=request.cancel, hurried=True)), str(path))
    except MethodError:
        return None
    if value == math.inf:
        raise MethodError(f"The {method} method gives no finite '{path}' here, so there is nothing to minimise.")
    return value
