"""A blueprint with a timeline's windows, and how many runs it can afford."""

from dataclasses import replace

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.distributions.arrivals import Scheduled
from forkjoin_studio.probability.timetable import Timetable
from forkjoin_studio.simulation.engine import limits
from forkjoin_studio.simulation.engine.blueprint import Blueprint, blueprint_of
from forkjoin_studio.simulation.engine.tables import records, typical_time
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism

USUAL_STEPS = 12_000_000
"""A timeline that is given no number of runs takes about this many steps, within USUAL_RUNS."""

USUAL_RUNS = 8, 10_000
MOST_STEPS = 10**12

MOST_CELLS = 500_000
"""Windows × nodes and groups."""

PATIENCE = 200
"""Jobs are given up when none has ended for this many times the time that one needs, and for twice the timeline."""


def timeline_plan(network: CompiledNetwork, until: float, windows: int) -> Blueprint:
    """Raises MethodError if the timeline is too large."""
    plan = blueprint_of(network, windows=windows)
    arrays, places, horizon = plan.arrays, len(plan.layout.numbers), float(plan.arrays.clock["horizon"][0])
    if windows * places > MOST_CELLS:
        raise MethodError(f"A timeline of {places:,} nodes and groups can have up to {MOST_CELLS // places} windows.")
    if until * plan.ticks > horizon:
        raise MethodError(
            f"until can be at most {horizon / plan.ticks:.3g} in this model: after that the clock could not resolve "
            "its shortest times."
        )
    last_change = max([until, *(table.times[-1] for _, table in _of_stations(network) if not table.period)])
    timeline = {
        "until": float(f"{until * plan.ticks:.13g}"),
        "patience": max(2 * until, PATIENCE * _generous_job_time(network), *_periods(network)) * plan.ticks,
        "last_change": last_change * plan.ticks,
        "series": len(arrays.series) - windows,
        "places": places,
    }
    # The runs end in their own way, and a horizon of 0 says that one has.
    arrays.clock["horizon"] = r.NEVER
    return replace(
        plan,
        arrays=arrays._replace(timeline=records(r.TIMELINE, [timeline])),
        engine=Mechanism.RUNS,
        mechanisms=plan.mechanisms | {Mechanism.EVENTS, Mechanism.WINDOWS},
    )


def _of_stations(network: CompiledNetwork) -> list[tuple[str, Timetable]]:
    return [(node, table) for node, table in network.timetables if node in network.queues]


def _periods(network: CompiledNetwork) -> list[float]:
    return [2 * table.period for _, table in _of_stations(network) if table.period]


def _generous_job_time(network: CompiledNetwork) -> float:
    """All of a job's services one after another, with the longest pause that a rule brings."""
    visits = np.maximum(limits.visits_per_job(network), 1).tolist()
    work = sum(n * typical_time(stop.service) for stop, n in zip(network.stops, visits, strict=True) if stop.service)
    pauses = [typical_time(queue.failures[1]) for queue in network.queues.values() if queue.failures]
    pauses += [queue.batching.max_wait for queue in network.queues.values() if queue.batching]
    for rules in (group.rules for group in network.groups.values()):
        growth = max(rules.backoff_factor, 1) ** min(rules.retries, 20)
        pause = typical_time(rules.backoff) * growth if rules.backoff else 0.0
        pauses.append(((rules.timeout or 0.0) + pause) * rules.retries / 10)
    return work + max(pauses, default=0.0)


def steps_of_a_run(plan: Blueprint, until: float) -> float:
    """About how many it takes to reach `until`."""
    network, jobs = plan.network, 0.0
    for stream in network.streams:
        process, time = stream.arrivals, until
        if isinstance(process, Scheduled):
            time = float(process.timetable.integral(np.array(until))) / process.timetable.typical
        jobs += time * float(stream.job_rates.sum())
    for population in network.populations:
        think = network.stops[population.stop].service
        cycle = max(typical_time(think) if think else 0.0, _generous_job_time(network) / len(network.stops))
        jobs += population.jobs * (1 + until / cycle if cycle else 1)
    return jobs * plan.work_per_job + len(plan.arrays.windows) * (1 + len(plan.arrays.nodes) / 10)


def runs_for(plan: Blueprint, until: float, runs: int | None) -> int:
    """Those asked for, or else as many as take a second or so. Raises MethodError if they would take days."""
    steps = steps_of_a_run(plan, until)
    runs = runs or int(np.clip(USUAL_STEPS / steps, *USUAL_RUNS))
    if runs * steps > MOST_STEPS:
        raise MethodError(
            f"{runs:,} runs until {until:g} would take about {runs * steps:.1g} steps, and the limit is "
            f"{MOST_STEPS:.0g}. Ask for a shorter time or fewer runs."
        )
    return runs
