"""How long a run and its warm-up are, and how long that takes."""

from typing import NamedTuple

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.simulation.engine import limits

REPLICATIONS = 16
"""The independent replications that make up one run. The lanes may take more."""

USUAL_JOBS = 1_000_000

USUAL_STEPS = 100_000_000
"""A run that is given no length stops short of USUAL_JOBS where they would take more steps than this."""

MOST_LENGTHENING = 5
"""An engine that is faster than the event loop may take up to this many times those steps."""

RARE_STEPS = 250_000_000
"""A run that is given no length is extended to see rare events only if this many steps will do."""

LONGEST_STEPS = 20_000_000_000
"""A run to a precision gives up after about this many steps, unless it is given a number of jobs or is live."""

FILLING_JOBS = 6
"""For each job that is present at once, the jobs that a replication runs in the shortest warm-up."""

STEP_SECONDS = 1.2e-7
"""Of the event loop in a large model, on the machine of docs/benchmarks.md."""


class WarmUpLengths(NamedTuple):
    """Jobs in each replication: the first try, where it gives up, and how far it goes to outlast slow times."""

    fewest: int
    most: int
    utmost: int


def usual_jobs(work_per_job: float) -> int:
    return int(min(max(USUAL_STEPS / work_per_job, 20 * REPLICATIONS), USUAL_JOBS))


def warm_up_lengths(
    network: CompiledNetwork, work_per_job: float, jobs: int, replications: int = REPLICATIONS
) -> WarmUpLengths:
    """It starts in proportion to the jobs that are to be measured, and may grow past them."""
    affordable, each = int(USUAL_STEPS / work_per_job / replications), 4 * jobs // replications
    fewest = int(max(min(500, affordable // 20), min(jobs // replications // 50, 100_000), filling_jobs(network), 1))
    return WarmUpLengths(fewest, max(min(each, 10 * affordable), affordable // 4), max(each, affordable))


def filling_jobs(network: CompiledNetwork) -> float:
    """What each replication runs in the shortest warm-up."""
    return FILLING_JOBS * _jobs_present(network)


def _jobs_present(network: CompiledNetwork) -> float:
    return limits.expected_present(network) / limits.fragments_per_job(network)


def usual_seconds(network: CompiledNetwork) -> float:
    """About how long a usual run takes on the event loop and one core, if its shortest warm-up is enough."""
    work = limits.work_per_job(network)
    measured = usual_jobs(work)
    # A step slows down once the jobs outgrow the processor's cache.
    step = STEP_SECONDS * (1 + min(limits.expected_present(network) / 200_000, 2))
    return step * work * (REPLICATIONS * filling_jobs(network) + measured)


def why_slow(network: CompiledNetwork) -> str:
    """What makes `usual_seconds` long, as a clause."""
    each, present = f"takes about {limits.work_per_job(network):,.0f} steps", _jobs_present(network)
    if present < 10:
        return f"one job {each}"
    return f"its warm-up must fill the network with about {present:,.0f} jobs several times over, and each {each}"
