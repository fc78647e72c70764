"""Independent simulations of one model, pooled into one result."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.errors import MethodError
from forkjoin_studio.model import Network
from forkjoin_studio.model.values import is_whole
from forkjoin_studio.results import Metrics, Progress, Request, Result, Run
from forkjoin_studio.simulation.long_run import cautions
from forkjoin_studio.simulation.long_run.lengths import REPLICATIONS
from forkjoin_studio.simulation.rare import Exposure, RareEvents, widened, widened_nodes
from forkjoin_studio.solvers.dispatch import choose, run
from forkjoin_studio.studies import workers
from forkjoin_studio.studies.pooling import pooled

MOST_REPLICATIONS = 1000


def _replication(network: Network, request: Request, cancel: threading.Event | None) -> Result:
    return run(compile_network(network), "simulation", replace(request, cancel=cancel))


def replicate(
    network: Network,
    replications: int = 10,
    *,
    jobs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Result:
    """Run several independent simulations of a network, and pool them into one result.

    Args:
        network: The model.
        replications: The number of simulations, from 2 to 1,000.
        jobs: The number of jobs to measure, divided among the simulations. By default each chooses its own length.
        seed: The same seed gives the same simulation. By default one is drawn, and recorded in the result's `run.seed`.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler to run on. It needs the extra `cluster`, and gives the same numbers
            as a local run.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        A Result. Times and probabilities are pooled over all visits, and any other metric is the mean over the
        simulations. Every confidence interval comes from the variance between them.

    Raises:
        ModelError: The model is not valid, or is overloaded.
        MethodError: The model cannot be simulated, or a setting is out of range.
        ForkJoinError: The scheduler cannot be reached, or its workers run other code.
        Cancelled: `cancel` was set.
    """
    request = Request(jobs=jobs, seed=seed, threads=threads, progress=progress, cancel=cancel)
    if not is_whole(replications) or not 2 <= replications <= MOST_REPLICATIONS:
        raise MethodError(f"replications must be a whole number from 2 to {MOST_REPLICATIONS:,}, not {replications!r}.")
    compiled = compile_network(network)
    choose(compiled, "simulation")
    seed = request.seed_or_random()
    each = Request(jobs=request.jobs and -(-request.jobs // int(replications)), threads=1)
    seeds = np.random.SeedSequence(seed).generate_state(int(replications), np.uint64) >> 1
    tasks = [partial(_replication, network, replace(each, seed=own)) for own in seeds.tolist()]
    done: dict[int, Result] = {}
    for index, result in workers.completed(tasks, request, scheduler):
        done[index] = result
        request.report(Progress(f"Finished {len(done)} of {len(tasks)} replications", len(done) / len(tasks)))
    results = [done[index] for index in sorted(done)]
    runs = [result.run for result in results if result.run]
    totals = {name: sum(getattr(run, name) for run in runs) for name in ("jobs", "warm_up_jobs", "completions")}
    values, widths = pooled(results)
    # Among many runs a few fail the steady-state tests at random, so a tenth of them may.
    settled = sum(not run.settled for run in runs) <= len(runs) / 10
    controls = next((run.controls for run in runs if run.controls), None)
    together = Run(seed=seed, settled=settled, controls=controls, **totals)
    widths = _allowing_for_rare_events(compiled, values, widths, together, len(runs))
    typical = next(result for result in results if result.run and result.run.settled == together.settled)
    assert typical.run
    alone = set(cautions.about_run(typical.run.jobs, typical, typical.half_width or Metrics(), None))
    warnings = [warning for warning in typical.warnings if warning not in alone]
    if not together.settled:
        warnings.append(f"That is true of single replications, and each of the {len(runs)} must settle by itself.")
    return Result(
        **vars(values),
        method="simulation",
        solver=f"{len(results)} independent replications",
        accuracy="simulated",
        warnings=(*warnings, *cautions.about_run(together.jobs, values, widths, None)),
        half_width=widths,
        run=together,
        copies=compiled.copied,
        think_time=compiled.think_time,
    )


def _allowing_for_rare_events(
    network: CompiledNetwork, values: Metrics, widths: Metrics, run: Run, runs: int
) -> Metrics:
    """Widen the intervals for rare events that no replication has seen, which their variance cannot show."""
    ended = (values.throughput or 0) / (1 - (values.loss_probability or 0)) if values.throughput else 0
    if not ended:
        return widths
    exposure = Exposure(run.jobs / ended, runs * REPLICATIONS, run.warm_up_jobs / ended / runs / REPLICATIONS)
    rare = RareEvents(network, lambda: values)
    return widened_nodes(rare, values, widened(rare, values, widths, exposure), exposure, exposure)
