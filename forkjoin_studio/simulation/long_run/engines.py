"""The fastest engine that can run a network."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.results import Request
from forkjoin_studio.simulation.engine import stages
from forkjoin_studio.simulation.engine.blueprint import Blueprint, blueprint_of
from forkjoin_studio.simulation.engine.ensemble import Ensemble
from forkjoin_studio.simulation.engine.runs import Runs
from forkjoin_studio.simulation.engine.threads import ThreadPool
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.lanes.bundles import SPEED, Bundles
from forkjoin_studio.simulation.lanes.program import program_of
from forkjoin_studio.simulation.long_run.lengths import REPLICATIONS, filling_jobs, usual_jobs, usual_seconds

FEWEST_JOBS, FEWEST_STEPS = 5_000, 1_000_000
"""A run with less than both stays on the event loop, which follows the stations' counts through all of it."""

MOST_BINS = 28_000_000
"""Of all replications, where there are more than the usual number."""

MOST_PLANNED = 30_000
"""Copies of nodes. Finding the engine for more takes too long for a mere estimate."""


class Engine(NamedTuple):
    """`name` is a result's `solver`. `speed` is roughly how many times as fast it takes a step as the event loop."""

    name: str
    speed: float
    replications: int
    start: Callable[[int, ThreadPool, Request], Runs]
    """Makes the replications from a seed."""


def engine_for(plan: Blueprint, jobs: int) -> Engine:
    """For a run of up to that many jobs."""
    filling = filling_jobs(plan.network)
    is_long = jobs >= FEWEST_JOBS or (jobs + REPLICATIONS * filling) * plan.work_per_job >= FEWEST_STEPS
    if is_long and (program := program_of(plan)):
        # Control variates and threads gain from more replications, but each has to warm up, and takes memory.
        most = min(jobs / 3 / max(filling, 500), MOST_BINS / len(plan.arrays.bins))
        count = next((count for count in (64, 32) if count <= most), REPLICATIONS)
        # Markovian arrivals are drawn one at a time.
        speed = 1 / (1 / SPEED + (Mechanism.MARKOVIAN_ARRIVALS in plan.mechanisms) / 2 / plan.work_per_job)
        return Engine("max-plus recursion", speed, count, partial(Bundles, program, count))
    if is_long and (staged := stages.as_stages(plan)):
        return Engine("station by station", stages.SPEED, REPLICATIONS, partial(_one_by_one, staged))
    return event_loop(plan)


def expected_seconds(network: CompiledNetwork, bearable: float) -> float:
    """Of a run of the usual length. The engine is looked for only if the event loop would take more than `bearable`."""
    seconds = usual_seconds(network)
    if seconds <= bearable or sum(map(network.copies, network.roles)) > MOST_PLANNED:
        return seconds
    plan = blueprint_of(network)
    return seconds / engine_for(plan, usual_jobs(plan.work_per_job)).speed


def event_loop(plan: Blueprint) -> Engine:
    """It runs every network."""
    return Engine("discrete-event simulation", 1.0, REPLICATIONS, partial(_one_by_one, plan))


def _one_by_one(plan: Blueprint, seed: int, threads: ThreadPool, request: Request) -> Ensemble:
    seeds = np.random.SeedSequence(seed).spawn(REPLICATIONS)
    return Ensemble(plan, seeds, np.random.default_rng(seed), threads, request)
