"""The best weights of a model, checked by the solver and, for real queues, by simulation."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from forkjoin_studio.compiler import CompiledNetwork, Feature, compile_network
from forkjoin_studio.compiler.expansion.mptcp import channel_name
from forkjoin_studio.compiler.flows import FULL
from forkjoin_studio.errors import ForkJoinError, MethodError, ModelError, Problem, listing
from forkjoin_studio.model import Network
from forkjoin_studio.model.formulas import carried_back, evaluated, sites
from forkjoin_studio.results import Accuracy, Progress, Request, Result
from forkjoin_studio.results.catalogue import check_name
from forkjoin_studio.results.paths import split_path, value_at
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure, marked
from forkjoin_studio.solvers import infinite_server, load_dependent, timeouts
from forkjoin_studio.solvers.dispatch import run
from forkjoin_studio.solvers.solver import unsupported
from forkjoin_studio.studies.weights.objectives import ByFigure, BySolver, Objective
from forkjoin_studio.studies.weights.parallel_paths import parallel_paths
from forkjoin_studio.studies.weights.search import SMALLEST_SHARE, Search
from forkjoin_studio.studies.weights.splits import Splits, splits_of

MOST_BRANCHES = 500


@dataclass(frozen=True)
class Stage:
    """The weights before or after, by divider or connection and by branch, with their results.

    `result` is None where they overload the network. `simulation` is there for real queues.
    """

    weights: Mapping[str, Mapping[str, float | None]]
    result: Result | None
    simulation: Result | None = None


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The best weights that were found for a model. `optimize` returns it.

    Attributes:
        network: The model with the best weights.
        objective: The metric that was minimised, such as "mean" or "p99".
        accuracy: "exact", or "approximate" if the model has queues and the load-dependent approximation was used.
        start: The model's own `weights`, with their `result` and, for queues, their `simulation`. Both are None if
            those weights overload the network.
        best: The same for the best weights.
        exhaustive: Whether every set of branches was searched. Otherwise a heuristic chose the sets.
        warnings: Sentences to read before relying on the weights.
        unsettled_reason: Set if a simulation that was to confirm the choice has not settled, even if its weights were
            then rejected.
    """

    network: Network = field(repr=False)
    objective: str
    accuracy: Accuracy
    start: Stage = field(repr=False)
    best: Stage = field(repr=False)
    exhaustive: bool
    warnings: tuple[str, ...] = ()
    unsettled_reason: str | None = None

    @property
    def settled(self) -> bool:
        """Whether every simulation that was to confirm the choice has settled."""
        return self.unsettled_reason is None

    @property
    def before(self) -> float:
        """The objective with the model's own weights, which is infinite if they overload the network."""
        return _metric(self.start.result, self.objective)

    @property
    def after(self) -> float:
        """The objective with the best weights."""
        return _metric(self.best.result, self.objective)

    @property
    def weights(self) -> Mapping[str, Mapping[str, float | None]]:
        """The best weights, by divider or connection and then by branch. None means a fragment of full size."""
        return self.best.weights

    def method_line(self) -> str:
        """A sentence that says how the weights were found."""
        sets = (
            "a search within every set of branches"
            if self.exhaustive
            else "a heuristic search of the branches, which may miss the best"
        )
        return f"Optimised on the {self.accuracy} {self.objective}, by {sets}."

    def tables(self) -> tuple[Grid, Grid]:
        """Before and after: the objective by each method, and the weights."""
        stages, name = (self.start, self.best), self.objective
        metrics = [[self.accuracy, *(figure(_metric(s.result, name)) if s.result else "overloaded" for s in stages)]]
        if self.best.simulation:
            runs = [stage.simulation for stage in stages]
            cells = (figure(_metric(r, name), _metric(r.half_width, name)) if r else "" for r in runs)
            metrics.append([marked("simulated", all(r.settled for r in runs if r)), *cells])
        weights = [
            [f"{split} → {branch}", *(figure(stage.weights[split][branch]) or "full size" for stage in stages)]
            for split, branches in self.weights.items()
            for branch in branches
        ]
        return Grid([name, "before", "after"], metrics), Grid(["weight", "before", "after"], weights)

    def _repr_html_(self) -> str:
        return summary_html([self.method_line()], self.warnings, self.tables(), self.unsettled_reason)

    def to_dict(self) -> dict[str, Any]:
        """The optimum as data for strict JSON."""
        names = ["objective", "accuracy", "before", "after", "weights", "exhaustive", "warnings"]
        names += ["settled", "unsettled_reason"]
        runs = {
            key: stage.simulation for key, stage in (("before", self.start), ("after", self.best)) if stage.simulation
        }
        simulation: dict[str, Any] = {key: _metric(result, self.objective) for key, result in runs.items()}
        simulation["half_width"] = {key: _metric(result.half_width, self.objective) for key, result in runs.items()}
        simulation["settled"] = {key: result.settled for key, result in runs.items()}
        return dict(plain({name: getattr(self, name) for name in names} | {"simulation": simulation}))


def _metric(metrics: Any, objective: str) -> float:
    value = value_at(metrics, objective)
    return math.inf if value is None else float(value)


def _unsettled_reason(start: Stage, best: Stage) -> str | None:
    for whose, stage in (("new", best), ("model's own", start)):
        if stage.simulation and (reason := stage.simulation.unsettled_reason):
            return f"Unsettled: simulation does not confirm this choice. With the {whose} weights: {reason}"
    return None


def _is_overloaded(network: CompiledNetwork) -> bool:
    return any(problem.severity == "error" for problem in network.warnings)


def _method(splits: Splits, even: CompiledNetwork) -> str:
    if sum(map(len, splits.ranges)) > MOST_BRANCHES:
        raise MethodError(f"The limit is {MOST_BRANCHES} branches. Give equal ones as one, with a count.")
    if reasons := unsupported(even, timeouts.RULES):
        raise MethodError(
            "The optimiser minimises the time of successes, which weights could shorten by making slow jobs fail. "
            f"{' '.join(reasons)} Vary the weights in a what-if study."
        )
    if Feature.FINITE_SERVERS not in even.uses and not infinite_server.SOLVER.refusals(even):
        return "exact"
    if reasons := load_dependent.SOLVER.refusals(even):
        raise MethodError(f"Weights are optimised on the exact or the load-dependent method. {' '.join(reasons)}")
    return "load-dependent"


def optimize(
    network: Network,
    objective: str = "mean",
    *,
    jobs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Optimum:
    """Find the weights of all dividers and MPTCP connections that minimise the response time, or another metric.

    A model with queues is optimised on the load-dependent approximation. The old and the new weights are then both
    simulated. If the new ones are no better, the old ones are returned, with a warning.

    Args:
        network: The model. Its own weights may overload it.
        objective: The metric to minimise: "mean", any percentile such as "p99", or a path of the result such as
            "classes/voice/p95". One that is not the response time of all jobs makes the search slower.
        jobs: The number of jobs that a simulation measures after its warm-up. By default the simulator chooses.
        seed: The seed of both simulations, by default 1.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        An Optimum, whose `network` has the best weights.

    Raises:
        ModelError: The model is not valid, or no weights make it stable.
        MethodError: The objective is unknown, there are no branches to choose between or over 500, or neither the exact
            nor the load-dependent method applies.
        Cancelled: `cancel` was set.
    """
    request = Request(jobs=jobs, seed=1 if seed is None else seed, threads=threads, progress=progress, cancel=cancel)
    drawing, network = network, evaluated(network)
    original, splits = compile_network(network, allow_overload=True), splits_of(network)
    try:
        path = split_path(check_name(original, objective))
    except ForkJoinError as error:
        raise MethodError(f"There is no objective '{objective}'. {error}") from None
    objective = str(path).removeprefix("response_time/")
    warnings = (
        [f"A quorum, random branches or overlapping classes keep {listing(splits.skipped)} from having weights."]
        if splits.skipped
        else []
    )
    if not splits.members:
        if choice := next((channel_name(e.from_, e.to) for e in network.edges if e.probability != 1), None):
            warnings.append(f"To tune which way whole jobs go, vary {choice}/probability in a what-if study.")
        raise MethodError(" ".join(["No divider or connection has two branches to choose between.", *warnings]))
    shares = splits.normalised(np.ones(len(splits.start)))
    method, level = _method(splits, compile_network(splits.applied(shares), allow_overload=True)), path.level
    function: Objective
    if path.owner or path.key != "response_time" or path.entry == "std":
        function = ByFigure(splits, objective, method, request)
    else:
        function = parallel_paths(splits, level, request) or BySolver(splits, level, request)
    search = Search(splits, function, request)
    if function.loads(shares).max(initial=0) > 0.5:
        balanced = search.balanced(shares, splits.ranges)
        mixes = ((1 - part) * balanced + part * shares for part in (0.2, 0.02, 0))
        shares = next((mix for mix in mixes if function.loads(mix).max() < FULL), balanced)
    if function.loads(shares).max(initial=0) >= FULL:
        # A branch may be too slow for even the smallest share.
        shares = search.balanced(shares, splits.ranges, least=0)
        shares = splits.normalised(shares * (shares >= SMALLEST_SHARE))
    if function.loads(shares).max(initial=0) >= FULL:
        loads = compile_network(splits.applied(shares), allow_overload=True).flows.loads
        worst = max(loads, key=loads.__getitem__)
        raise ModelError(
            [Problem(f"No weights are stable: at best '{worst}' has a load of {loads[worst]:.4g}.", worst)]
        )
    if isinstance(function, ByFigure) and math.isinf(function.value(shares)):
        raise MethodError(f"Weights are optimised on the {method} method, which gives no finite '{objective}' here.")
    # On matrices this small, BLAS threads only wait for each other, which is far slower on a busy machine.
    with threadpool_limits(1):
        found = search.run(shares).shares
    rounded = np.round(found, 6)
    improved = splits.applied(
        rounded if function.value(splits.normalised(rounded)) <= function.value(found) * (1 + 1e-8) else found
    )

    def stage(weighted: Network, compiled: CompiledNetwork) -> Stage:
        if _is_overloaded(compiled):
            return Stage(splits.weights(weighted), None)
        simulation = run(compiled, "simulation", request) if method != "exact" else None
        return Stage(splits.weights(weighted), run(compiled, method, replace(request, progress=None)), simulation)

    start, best = stage(network, original), stage(improved, compile_network(improved))
    unsettled_reason = _unsettled_reason(start, best)
    if _metric(best.result, objective) >= _metric(start.result, objective) and start.result:
        improved, best = network, start
        warnings.append("No weights were found that are better than the model's own.")
    elif _metric(best.simulation, objective) > _metric(start.simulation, objective):
        warnings.append(
            f"The approximation's best weights give {_metric(best.simulation, objective):.5g} in the simulation, which "
            "is worse than the model's own, so these are kept."
        )
        improved, best = network, start
    if unweighted := [name for name, own in start.weights.items() if None in own.values() and best is not start]:
        warnings.append(
            f"Without weights, each fragment of {listing(unweighted)} had its parent's full size. Now they share it."
        )
    if level and any(stop.service and len(stop.service.atoms.times) for stop in original.stops):
        warnings.append("With fixed or measured times a percentile has many local minima. Better weights may exist.")
    if best.simulation:
        warnings += [warning for warning in best.simulation.warnings if warning != best.simulation.unsettled_reason]
    improved = carried_back(drawing, improved)
    if len(sites(improved)) < len(sites(drawing)):
        warnings.append("The best weights are numbers, and take the place of the weights' formulas.")
    accuracy: Accuracy = "exact" if method == "exact" else "approximate"
    return Optimum(
        network=improved,
        objective=objective,
        accuracy=accuracy,
        start=start,
        best=best,
        exhaustive=search.exhaustive,
        warnings=tuple(filter(None, [unsettled_reason, *warnings])),
        unsettled_reason=unsettled_reason,
    )
