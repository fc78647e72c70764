"""The best shares by simulation: a search on one seed, and a check of its answer on another."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import compile_network
from forkjoin_studio.errors import MethodError, ModelError
from forkjoin_studio.model import Network
from forkjoin_studio.results import Progress, Request, Result
from forkjoin_studio.results.paths import value_at
from forkjoin_studio.results.result import Measure
from forkjoin_studio.results.text import figure
from forkjoin_studio.solvers.dispatch import choose, solve
from forkjoin_studio.studies.weights.analytic import Found
from forkjoin_studio.studies.weights.balance import Loads, balanced, is_overloaded
from forkjoin_studio.studies.weights.failures import failures_of
from forkjoin_studio.studies.weights.refinement import Refinement
from forkjoin_studio.studies.weights.splits import Splits
from forkjoin_studio.studies.weights.trials import Trials, trial_of

LONGEST_JOBS = 2_000_000
"""The simulator may make one run far longer to see a rare event. A search does not follow it past this length."""


class Simulated(NamedTuple):
    """What the search found, and the runs on the fresh seed. `before` is None if the model as drawn does not run."""

    network: Network
    before: Result | None
    after: Result
    runs: int
    warnings: list[str]


def simulated_optimum(splits: Splits, objective: str, start: Found, request: Request) -> Simulated:
    """Raises MethodError if the simulator cannot take the model, or does not give the objective."""
    own, first, warnings = splits.network, splits.applied(start.shares), []
    choose(compile_network(first), "simulation")
    before = None
    if not is_overloaded(compile_network(own, allow_overload=True)):
        try:
            before = _run(own, request, "Simulating the model as it is", 0.0)
        except (ModelError, MethodError) as error:
            warnings.append(f"With its own {splits.noun} the model cannot be simulated. {error}")
    pilot = before
    if pilot is None or value_at(pilot, objective) is None:
        pilot = _run(first, request, "Simulating a first guess", 0.0)
    if value_at(pilot, objective) in (None, math.inf):
        raise MethodError(f"The simulator gives no finite '{objective}' here, so there is nothing to minimise.")
    assert pilot.run
    trials = Trials(splits, objective, request.jobs or min(pilot.run.jobs, LONGEST_JOBS), request)
    loads = Loads(splits, request, binding=True)
    starts = [start.shares, balanced(Loads(splits, request), splits.even, splits.ranges)]
    search = Refinement(splits, loads, trials, own if before else None)
    shares = search.run([shares for shares in [*starts, splits.start] if loads.are_stable(shares)])
    if not search.converged:
        warnings.append(f"The search stopped at its limit of work, so better {splits.noun} may exist.")
    if before and splits.are_own(shares):
        return Simulated(own, before, before, trials.runs, warnings)
    network = splits.applied(shares)
    return Simulated(network, before, _run(network, request, "Checking on a fresh seed", 1.0), trials.runs, warnings)


def _run(network: Network, request: Request, doing: str, fraction: float) -> Result:
    def report(progress: Progress) -> None:
        request.report(replace(progress, message=f"{doing}. {progress.message}", fraction=fraction))

    return solve(
        network,
        "simulation",
        jobs=request.jobs,
        seed=request.seed,
        threads=request.threads,
        progress=report if request.progress else None,
        cancel=request.cancel,
    )


def gain_of(found: Simulated, objective: str) -> Measure | None:
    """The fall of the objective, with the half-width that it would have if the two runs were independent.

    They share their random numbers, which makes their errors alike, so the interval errs on the wide side.
    """
    before, after = (trial_of(result, found.network, objective) for result in (found.before, found.after))
    if math.isinf(before.value):
        return None
    return Measure(before.value - after.value, math.hypot(before.half_width, after.half_width))


def objection(found: Simulated, objective: str, noun: str) -> str | None:
    """Why the model's own shares are to be kept, if the runs on the fresh seed speak against the new ones."""
    before, after = (trial_of(result, found.network, objective) for result in (found.before, found.after))
    if math.isinf(before.value):
        return None
    if found.after is found.before:
        return f"No {noun} were found that are better than the model's own."
    if after.value >= before.value:
        return (
            f"On a fresh seed the best {noun} of the search give {figure(after.value, after.half_width)}, which is no "
            "better than the model's own, so these are kept."
        )
    excess = after.failures - before.failures - np.hypot(before.failure_widths, after.failure_widths)
    if excess.max(initial=0) > 0:
        worst = int(excess.argmax())
        name = list(failures_of(found.after, found.network, objective))[worst]
        return (
            f"On a fresh seed the best {noun} of the search shorten the time, but fail more ({name}: "
            f"{after.failures[worst]:.3g} against {before.failures[worst]:.3g}), so the model's own are kept."
        )
    return None
