"""`optimize`: what is tuned, by which method, and whether the answer beats the model as it was drawn."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.errors import ForkJoinError, MethodError, listing
from forkjoin_studio.model import Network
from forkjoin_studio.model.formulas import carried_back, evaluated, sites
from forkjoin_studio.results import Progress, Request, Result
from forkjoin_studio.results.catalogue import check_name, is_time
from forkjoin_studio.results.paths import split_path
from forkjoin_studio.solvers.dispatch import run
from forkjoin_studio.studies.weights.analytic import Found, analytic_optimum
from forkjoin_studio.studies.weights.balance import is_overloaded
from forkjoin_studio.studies.weights.optimum import Optimum, Stage
from forkjoin_studio.studies.weights.routing import Choices
from forkjoin_studio.studies.weights.simulated import gain_of, objection, simulated_optimum
from forkjoin_studio.studies.weights.splits import Splits, splits_of

MOST_BRANCHES = 500


def optimize(
    network: Network,
    objective: str = "mean",
    *,
    routing: bool | str | Iterable[str] = False,
    weights: bool = True,
    jobs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Optimum:
    """Find the weights, and on request the routing probabilities, that minimise the response time or another metric.

    An exact solver is used where one applies. Otherwise the search runs on the simulator, from the optimum of the
    load-dependent approximation if there is one. Its answer and the model as it stands are then simulated on a fresh
    seed. If the answer is no better, the model is returned unchanged, with a warning.

    Args:
        network: The model. Its own weights and probabilities may overload it.
        objective: The metric to minimise: "mean", any percentile such as "p99", or a path of the result such as
            "classes/voice/p95". A time is not shortened by letting more jobs fail.
        routing: The ids of the nodes whose routing probabilities are tuned. True picks those that look like load
            balancers, because they choose among queues side by side. Dividers without weights are then left alone.
        weights: Whether the weights of dividers and MPTCP connections are tuned.
        jobs: The number of jobs that each of the two final simulations measures. By default the simulator chooses. The
            search takes up to 40 times as many in all.
        seed: The seed of the two final simulations, by default 1. The search has another, which follows from it.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        An Optimum, whose `network` has the best weights and probabilities.

    Raises:
        ModelError: The model is not valid, or nothing that is tuned makes it stable.
        MethodError: The objective is unknown, there are no branches to choose between or over 500, a node of `routing`
            has no choice to make, or no method can solve the model.
        Cancelled: `cancel` was set.
    """
    request = Request(jobs=jobs, seed=1 if seed is None else seed, threads=threads, progress=progress, cancel=cancel)
    drawing, network = network, evaluated(network)
    original = compile_network(network, allow_overload=True)
    try:
        path = split_path(check_name(original, objective))
    except ForkJoinError as error:
        raise MethodError(f"There is no objective '{objective}'. {error}") from None
    objective = str(path).removeprefix("response_time/")
    splits, warnings = _tuned(network, routing, weights)
    found = analytic_optimum(splits, path, request)
    optimum = (_exactly if found.method == "exact" else _by_simulation)(splits, objective, found, request)
    improved = carried_back(drawing, optimum.network)
    warnings += [*optimum.warnings, *_cautions(optimum, original, splits)]
    if len(sites(improved)) < len(sites(drawing)):
        warnings.append(f"The best {splits.noun} are numbers, and take the place of their formulas.")
    return replace(optimum, network=improved, warnings=tuple(filter(None, [optimum.unsettled_reason, *warnings])))


def _tuned(network: Network, routing: bool | str | Iterable[str], weights: bool) -> tuple[Splits, list[str]]:
    """The splits to tune, and what the user should know about their choice."""
    splits, choices, warnings = splits_of(network) if weights else Splits(network, (), ()), Choices(network), []
    if splits.skipped:
        warnings.append(
            f"A quorum, random branches or overlapping classes keep {listing(splits.skipped)} from having weights."
        )
    if routing is True:
        if not (routes := choices.balancers()):
            advice = f"Name the nodes to tune, out of {listing(choices.nodes)}." if choices.nodes else ""
            raise MethodError(f"No node chooses by probability among queues that stand side by side. {advice}".strip())
        warnings.append(
            f"The routing at {listing(dict.fromkeys(str(split.router) for split in routes))} was taken to be a load "
            "balancer's. Where it stands for a mix of requests or a hit rate, it is not yours to choose."
        )
    elif isinstance(routing, str | Iterable):
        routes = choices.at(map(str, [routing] if isinstance(routing, str) else routing))
    elif routing:
        raise MethodError(f"routing must be True, False or the ids of nodes, not {routing!r}.")
    else:
        routes = []
    if routes:
        # Weights would shrink the fragments, and hide the gain of the routing behind that of doing less work.
        own = splits.weights(network)
        whole = [split.name for split in splits.members if None in own[split.name].values()]
        splits = replace(splits, members=(*(split for split in splits.members if split.name not in whole), *routes))
        if whole:
            warnings.append(f"The fragments of {listing(whole)} have no weights, and keep their full size.")
    if not splits.members:
        if choices.nodes:
            warnings.append(f"To tune which way whole jobs go, ask for the routing at {listing(choices.nodes)}.")
        lack = "No divider or connection has two branches to choose between." if weights else "Nothing is to be tuned."
        raise MethodError(" ".join([lack, *warnings]))
    if len(splits.start) > MOST_BRANCHES:
        raise MethodError(f"The limit is {MOST_BRANCHES} branches. Give equal ones as one, with a count or copies.")
    return splits, warnings


def _stage(splits: Splits, network: Network, result: Result | None, simulation: Result | None = None) -> Stage:
    return Stage(splits.weights(network), result, simulation, splits.probabilities(network))


def _solved(network: Network, method: str, request: Request) -> Result | None:
    compiled = compile_network(network, allow_overload=True)
    return None if is_overloaded(compiled) else run(compiled, method, replace(request, progress=None))


def _exactly(splits: Splits, objective: str, found: Found, request: Request) -> Optimum:
    own, improved = splits.network, splits.applied(found.shares)
    start, best = (_stage(splits, network, _solved(network, "exact", request)) for network in (own, improved))
    optimum = Optimum(
        network=improved, objective=objective, accuracy="exact", start=start, best=best, exhaustive=found.exhaustive
    )
    if start.result and optimum.after >= optimum.before:
        kept = f"No {splits.noun} were found that are better than the model's own."
        return replace(optimum, network=own, best=start, warnings=(kept,))
    return optimum


def _by_simulation(splits: Splits, objective: str, first: Found, request: Request) -> Optimum:
    found = simulated_optimum(splits, objective, first, request)
    kept = objection(found, objective, splits.noun)
    runs = [(splits.network, found.before), *([] if kept else [(found.network, found.after)])]
    results = [simulation for _, simulation in runs]
    if first.method:
        # The approximation is only shown for comparison, so the answer stands without it.
        with suppress(MethodError):
            results = [simulation and _solved(network, first.method, request) for network, simulation in runs]
    stages = [_stage(splits, network, result, own) for (network, own), result in zip(runs, results, strict=True)]
    reasons = (
        f"Unsettled: simulation does not confirm this choice. With the {whose} {splits.noun}: {reason}"
        for whose, result in (
            ("new", None if found.after is found.before else found.after),
            ("model's own", found.before),
        )
        if result and (reason := result.unsettled_reason)
    )
    return Optimum(
        network=runs[-1][0],
        objective=objective,
        accuracy="simulated",
        start=stages[0],
        best=stages[-1],
        exhaustive=first.exhaustive,
        warnings=tuple(filter(None, [kept, *found.warnings])),
        unsettled_reason=next(reasons, None),
        gain=None if kept else gain_of(found, objective),
        search_runs=found.runs,
    )


def _cautions(optimum: Optimum, original: CompiledNetwork, splits: Splits) -> Iterator[str]:
    start, best, path = optimum.start, optimum.best, split_path(optimum.objective)
    if unweighted := [name for name, own in start.weights.items() if None in own.values() and best is not start]:
        yield f"Without weights, each fragment of {listing(unweighted)} had its parent's full size. Now they share it."
    if path.level and any(stop.service and len(stop.service.atoms.times) for stop in original.stops):
        yield f"With fixed or measured times a percentile has many local minima. Better {splits.noun} may exist."
    if best.simulation:
        if is_time(path) and optimum.failures:
            yield (
                "The times are those of successes, so the search did not let the share that fails grow. To lower that "
                "share, make it the objective."
            )
        yield from (warning for warning in best.simulation.warnings if warning != best.simulation.unsettled_reason)
