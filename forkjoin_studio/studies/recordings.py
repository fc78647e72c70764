"""Recorded jobs: a stretch of a run, and the explanation of the tail."""

import math
import numbers
import threading
from collections.abc import Callable

from forkjoin_studio.compiler import compile_network
from forkjoin_studio.errors import MethodError, suggestion
from forkjoin_studio.model import Network
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.results.explanation import LEVELS, Explanation
from forkjoin_studio.results.recording import Recording
from forkjoin_studio.simulation.recording.stretch import record_stretch
from forkjoin_studio.simulation.recording.tail import explain_tail
from forkjoin_studio.solvers.dispatch import choose
from forkjoin_studio.studies.timeline import compiled_from_empty


def explain(
    network: Network,
    level: float = 0.99,
    *,
    job_class: str | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Explanation:
    """Simulate the long run, and split the critical paths of typical and of slow jobs among places and activities.

    Args:
        network: The model.
        level: The percentile beyond which a job is slow, from 0.75 to 0.9999.
        job_class: Explain only the jobs that begin in this class.
        jobs: The number of jobs to simulate. A bounded sample of them is kept. By default as many as take seconds.
        seed: The same seed gives the same numbers. By default one is drawn, and recorded in the result.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        An Explanation. Its `excess()` lists where slow jobs lose their time. Read its `warnings`.

    Raises:
        ModelError: The model is not valid, or is overloaded.
        MethodError: The model cannot be simulated or has no long run, no job succeeds, or a setting is out of range.
        Cancelled: `cancel` was set.
    """
    request = Request(jobs=jobs, seed=seed, threads=threads, progress=progress, cancel=cancel)
    if not isinstance(level, numbers.Real) or not LEVELS[0] <= level <= LEVELS[1]:
        raise MethodError(f"level must lie between 0.75 and 0.9999 (0.99 is p99), not {level!r}.")
    compiled = compile_network(network)
    choose(compiled, "simulation")
    if job_class is not None and job_class not in (known := [own.id or "" for own in compiled.classes]):
        raise MethodError(f"The model has no class '{job_class}'.{suggestion(job_class, known)}")
    return explain_tail(compiled, float(level), job_class, request)


def record(
    network: Network,
    jobs: int = 1000,
    *,
    start: float | None = None,
    seed: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Recording:
    """Simulate one run, and keep all that happens to some consecutive jobs.

    Args:
        network: The model.
        jobs: How many. Fewer are recorded, with a warning, if they would make over about 300,000 visits.
        start: The time from which arriving jobs are recorded. The network is empty at time 0, and may be overloaded.
            By default the recording begins after the warm-up, or at 0 if the model has no long run.
        seed: The same seed gives the same run. By default one is drawn, and recorded in the result.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        A Recording, with a Track for each job.

    Raises:
        ModelError: The model is not valid, or is overloaded and no `start` is given.
        MethodError: The model cannot be simulated, or a setting is out of range.
        Cancelled: `cancel` was set.
    """
    request = Request(jobs=jobs, seed=seed, progress=progress, cancel=cancel)
    if start is None:
        compile_network(network)
    elif not isinstance(start, numbers.Real) or not 0 <= start < math.inf:
        raise MethodError(f"start must be a time of 0 or more, not {start!r}.")
    seed = request.seed_or_random()
    return record_stretch(compiled_from_empty(network), request.jobs or 1, start and float(start), seed, request)
