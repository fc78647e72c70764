"""The choice among the solvers."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from forkjoin_studio import simulation
from forkjoin_studio.compiler import CompiledNetwork, Feature, compile_network
from forkjoin_studio.errors import MethodError, listing, problem_lines, suggestion
from forkjoin_studio.model import Network
from forkjoin_studio.results import Progress, Request, Result
from forkjoin_studio.results.catalogue import check_name
from forkjoin_studio.results.paths import numerical_error
from forkjoin_studio.results.request import Budget
from forkjoin_studio.solvers import closed, infinite_server, load_dependent, product_form, timeouts
from forkjoin_studio.solvers.auto import Auto
from forkjoin_studio.solvers.solver import Solver
from forkjoin_studio.solvers.stations import batches, birth_death, diffusion, fixed_service, priority, volumes

METHODS = {
    "auto": "Exact where that gives the response-time distribution within seconds, otherwise simulation",
    "exact": "Whichever exact solver fits the model",
    "load-dependent": "An approximation: each queue becomes a delay with the sojourn time that it would have alone",
    "diffusion": "An approximation of a controlled queue by a diffusion",
    "gaussian": "An approximation of the number of jobs and their volume at a station with infinite servers",
    "simulation": "Discrete-event simulation, with 95% confidence intervals",
}

SIMULATION = Solver("simulation", "simulation", simulation.simulate, simulation.SUPPORTED, simulation.objections)

SOLVERS = (
    infinite_server.SOLVER,
    timeouts.SOLVER,
    birth_death.SOLVER,
    fixed_service.SOLVER,
    product_form.SOLVER,
    batches.SOLVER,
    priority.SOLVER,
    closed.SOLVER,
    load_dependent.SOLVER,
    diffusion.SOLVER,
    volumes.SOLVER,
    SIMULATION,
)
"""Within a method, the first solver that accepts a network is used."""


def solve(
    network: Network,
    method: str = "auto",
    *,
    figures: Iterable[str] = (),
    jobs: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Result:
    """Find the response-time distribution of a network, and the metrics of its classes and nodes.

    Args:
        network: The model.
        method: "auto" is exact where that gives the distribution within seconds, and otherwise simulates. It never
            approximates, and refuses what would take minutes either way. "exact" and "simulation" force the choice.
            "load-dependent", "diffusion" and "gaussian" are approximations, for networks of queues, the controlled
            queue and jobs with volumes.
        figures: The metrics that you need, named as for `Result.figure`. Where the exact solution lacks one, "auto"
            simulates. The result's `error_bound` also covers these percentiles.
        jobs: The number of jobs that a simulation measures after its warm-up. By default the simulator chooses.
        precision: Simulate until the 95% confidence intervals of the mean and p99 are within this share of their
            values: 0.01 is ±1%.
        seed: The same seed gives the same simulation. By default one is drawn, and recorded in the result's `run.seed`.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        A Result. Its `accuracy` says whether it is exact, approximate or simulated. Read its `warnings`.

    Raises:
        ModelError: The model is not valid, or is overloaded.
        MethodError: The method is unknown or cannot solve this model, or a setting is out of range.
        ForkJoinError: No result of this model could have one of the `figures`.
        Cancelled: `cancel` was set.
    """
    request = Request(jobs=jobs, precision=precision, seed=seed, threads=threads, progress=progress, cancel=cancel)
    compiled = compile_network(network)
    paths = tuple(check_name(compiled, name) for name in ([figures] if isinstance(figures, str) else figures))
    return run(compiled, method, replace(request, figures=paths))


def run(network: CompiledNetwork, method: str, request: Request) -> Result:
    """`solve` for a network that is already compiled."""
    request.checkpoint()
    _require_long_run(network)
    if method == "auto":
        result = _auto(network).run(request)
    else:
        solver = choose(network, method)
        if request.hurried and method == "exact":
            allowance = _auto(network).allowance
            # Check the estimate against a separate budget, since the run charges the same work again.
            Budget(allowance).spend(solver.seconds(network))
            request = replace(request, budget=Budget(allowance))
        result = solver.run(network, request)
    warnings = [*(line.message for line in problem_lines(network.warnings)), *result.warnings]
    if Feature.VOLUME in network.uses and all(metrics.mean_volume is None for metrics in result.nodes.values()):
        warnings.append(f"Only a simulation gives the volumes of this model ({listing(network.uses[Feature.VOLUME])}).")
    nodes = dict(result.nodes)
    for node in (node for node, queue in network.queues.items() if queue.load_dependent and node in nodes):
        nodes[node] = replace(nodes[node], load=network.flows.loads[node])
    if result.error_bound is not None:
        errors = (numerical_error(result, name) for name in request.figures)
        result = replace(result, error_bound=max([result.error_bound, *errors]))
    return replace(result, nodes=nodes, warnings=tuple(warnings), copies=network.copied, think_time=network.think_time)


def no_long_run(network: CompiledNetwork) -> str | None:
    """Why no method can take a network that changes over time and does not repeat."""
    if not (nodes := network.transient):
        return None
    return (
        f"This model has no long run, since {listing(nodes)} {'change' if len(nodes) > 1 else 'changes'} over time "
        "without a period. Follow it with `timeline`, or in the Over time tab."
    )


def _require_long_run(network: CompiledNetwork) -> None:
    if reason := no_long_run(network):
        raise MethodError(reason)


def check_method(method: str) -> None:
    if method not in METHODS:
        raise MethodError(
            f"There is no method '{method}'.{suggestion(method, METHODS)} The methods are {', '.join(METHODS)}."
        )


def choose(network: CompiledNetwork, method: str) -> Solver:
    """The first solver of `method` that accepts the network. Not for `auto`, which may run two solvers."""
    check_method(method)
    _require_long_run(network)
    if solver := _first_fit(network, method):
        return solver
    reasons = "\n".join(f"  {reason}" for reason in _reasons(network, method))
    others = ", ".join(name for name in METHODS if name != "auto" and _first_fit(network, name))
    advice = f"\nThese methods can: {others}." if others else ""
    raise MethodError(f"The method '{method}' cannot solve this model.\n{reasons}{advice}")


def refusals(network: CompiledNetwork) -> dict[str, list[str]]:
    """For each method, why it cannot take the network; an empty list where it can."""
    if reason := no_long_run(network):
        return {method: [reason] for method in METHODS}
    named = {m: [] if _first_fit(network, m) else _reasons(network, m) for m in METHODS if m != "auto"}
    return {"auto": _auto(network).refusals(), **named}


def auto_outlook(network: CompiledNetwork) -> str:
    """What `auto` will do with the network, in a sentence. Empty if it refuses."""
    return "" if network.transient else _auto(network).outlook()


def _auto(network: CompiledNetwork) -> Auto:
    return Auto(network, [s for s in SOLVERS if s.method == "exact" and not s.refusals(network)], SIMULATION)


def _first_fit(network: CompiledNetwork, method: str) -> Solver | None:
    return next((solver for solver in SOLVERS if solver.method == method and not solver.refusals(network)), None)


def _reasons(network: CompiledNetwork, method: str) -> list[str]:
    solvers = [solver for solver in SOLVERS if solver.method == method]
    if len(solvers) == 1:
        return solvers[0].refusals(network)
    names = defaultdict(list)
    for solver in solvers:
        names[" ".join(solver.refusals(network))].append(solver.name)
    return [f"The solver for {'; for '.join(alike)}: {reasons}" for reasons, alike in names.items()]
