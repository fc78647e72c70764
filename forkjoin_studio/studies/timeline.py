"""A timeline: its runs in batches, on the local cores or on a cluster."""

import math
import numbers
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature, compile_network
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.errors import MethodError, ModelError
from forkjoin_studio.model import Network
from forkjoin_studio.model.formulas import evaluated
from forkjoin_studio.model.studies import MOST_RUNS, MOST_WINDOWS
from forkjoin_studio.model.values import is_whole
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.simulation.engine import loading
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.timeline.batch import Totals, run_batch
from forkjoin_studio.simulation.timeline.plan import runs_for, timeline_plan
from forkjoin_studio.simulation.timeline.summary import summary
from forkjoin_studio.solvers.dispatch import SIMULATION
from forkjoin_studio.solvers.stations import volumes
from forkjoin_studio.studies import workers

BATCHES = 32
"""The runs are shared among this many batches, whatever runs them. The intervals come from the batches' spread."""


@dataclass(frozen=True)
class _Batches:
    """Threads share one plan, and each worker of a cluster makes its own."""

    network: Network
    until: float
    windows: int

    def __reduce__(self) -> tuple[type, tuple[Network, float, int]]:
        return type(self), (self.network, self.until, self.windows)

    @cached_property
    def plan(self) -> Blueprint:
        return timeline_plan(compiled_from_empty(self.network), self.until, self.windows)

    def run(self, runs: int, seed: np.random.SeedSequence, cancel: threading.Event | None) -> Totals:
        return run_batch(self.plan, runs, seed, Request(cancel=cancel))


def compiled_from_empty(network: Network) -> CompiledNetwork:
    """For a run from time 0. Only a load-dependent station must not be overloaded: its time follows from its load."""
    compiled = compile_network(network, allow_overload=True)
    if any(queue.load_dependent and compiled.flows.loads[node] >= 1 for node, queue in compiled.queues.items()):
        raise ModelError(problem for problem in compiled.warnings if problem.severity == "error")
    if reasons := SIMULATION.refusals(compiled):
        raise MethodError(" ".join(["The simulator cannot take this model.", *reasons]))
    return compiled


def usual_runs(network: Network, until: float, windows: int) -> int:
    """The number of runs that `timeline` takes by default."""
    return runs_for(_Batches(network, until, windows).plan, until, None)


def timeline(
    network: Network,
    until: float,
    *,
    windows: int = 100,
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Timeline:
    """Simulate what happens over time, from an empty network at time 0. Overload is allowed.

    Args:
        network: The model. It may have schedules, shifts and outages.
        until: When the timeline ends. Jobs that have arrived by then are followed to their ends while arrivals go on.
        windows: The number of equal stretches of time, up to 1,000.
        runs: The number of independent runs to average. By default as many as take a second or so, from 8 to 10,000.
        seed: The same seed gives the same numbers. By default one is drawn, and recorded in the result.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler to run on. It needs the extra `cluster`, and gives the same numbers
            as a local run.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        A Timeline. Read its `warnings`. Where jobs have volumes, each window has `at_end`.

    Raises:
        ModelError: The model is not valid.
        MethodError: A setting is out of range, or a run reaches a deadlock or holds more jobs than the simulator can.
        ForkJoinError: The scheduler cannot be reached, or its workers run other code.
        Cancelled: `cancel` was set.
    """
    request = Request(seed=seed, threads=threads, progress=progress, cancel=cancel)
    if isinstance(until, bool) or not isinstance(until, numbers.Real) or not 1e-30 <= until < math.inf:
        raise MethodError(f"until must be a time above 0, from 1e-30 up, not {until!r}.")
    for name, value, most in (("windows", windows, MOST_WINDOWS), ("runs", 1 if runs is None else runs, MOST_RUNS)):
        if not is_whole(value) or not 1 <= value <= most:
            raise MethodError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}.")
    batches = _Batches(network, float(until), int(windows))
    plan, seed = batches.plan, request.seed_or_random()
    runs = runs_for(plan, batches.until, runs and int(runs))
    if not scheduler:
        loading.kernel(plan.engine, plan.mechanisms, request)
    seeds = np.random.SeedSequence(seed).spawn(min(runs, BATCHES))
    tasks = [partial(batches.run, (runs + index) // len(seeds), own) for index, own in enumerate(seeds)]
    done: dict[int, Totals] = {}
    for index, totals in workers.completed(tasks, replace(request, progress=None), scheduler):
        done[index] = totals
        finished = sum(totals.runs for totals in done.values())
        request.report(Progress(f"Simulated {finished:,} of {runs:,} runs", finished / runs))
    found = summary(plan, batches.until, seed, [done[index] for index in sorted(done)])
    found = replace(found, outages=_outages(network, batches.until), think_time=plan.network.think_time)
    return _with_formulas(found, plan.network, request) if Feature.VOLUME in plan.network.uses else found


def _with_formulas(found: Timeline, network: CompiledNetwork, request: Request) -> Timeline:
    """With the exact and the Gaussian count and volume beside the simulated ones, if the Gaussian takes the model."""
    reasons, station = volumes.SOLVER.refusals(network), lone_station(network)
    if reasons or station is None:
        reason = f"The count and volume are only simulated, since the formula does not apply. {' '.join(reasons)}"
        return replace(found, no_formula_reason=reason)
    methods = volumes.from_empty(station, np.array([window.end for window in found.windows]), request)
    windows = (
        replace(window, at_end={method: {station.node: own[i]} for method, own in methods.items()} | {**window.at_end})
        for i, window in enumerate(found.windows)
    )
    return replace(found, windows=tuple(windows))


def _outages(network: Network, until: float) -> dict[str, list[tuple[float, float]]]:
    drawn = {node.id: getattr(node, "outages", None) or () for node in evaluated(network).nodes}
    begun = {node: [(start, end) for start, end in outages if start < until] for node, outages in drawn.items()}
    return {node: outages for node, outages in begun.items() if outages}
