"""How long a timeline runs, and in how many windows, if the user does not say."""

import math
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.probability.distributions.arrivals import Scheduled
from forkjoin_studio.simulation.engine.limits import visits_per_job
from forkjoin_studio.simulation.engine.tables import typical_time

WINDOWS = (100, 120, 96, 80, 150, 144, 168)
"""The first of these is taken whose windows begin at every change of a timetable."""

HIGHEST_LOAD = 0.9
"""A fuller station counts as having this load. It would take too long to fill, or never stop."""


class Span(NamedTuple):
    until: float
    windows: int


def _rounded_up(time: float) -> float:
    power = 10.0 ** math.floor(math.log10(time))
    return next(float(f"{step * power:.3g}") for step in (1, 2, 3, 4, 5, 6, 8, 10) if step * power >= time * (1 - 1e-9))


def _typical_job_time(network: CompiledNetwork) -> float:
    """A job's services one after another, with those of parallel fragments counted once."""
    visits = np.minimum(visits_per_job(network), 1).tolist()
    return sum(n * typical_time(stop.service) for stop, n in zip(network.stops, visits, strict=True) if stop.service)


def _time_to_fill(network: CompiledNetwork) -> float:
    """The longest relaxation time of a station, taken as an M/M/c queue, or that of twenty arrivals."""
    rate = sum(network.entries.values())
    times = [20 / rate if rate else 0.0]
    for stop in network.stops:
        if stop.service and (servers := network.queues[stop.node].mean_servers):
            load = min(network.flows.loads.get(stop.node, 0.0), HIGHEST_LOAD)
            times.append(typical_time(stop.service) / servers / (1 - math.sqrt(load)) ** 2)
    return max(times)


def _time_to_settle(network: CompiledNetwork) -> float:
    """The count and volume at a lone station with infinite servers stop growing once the first services have ended."""
    station = lone_station(network) if Feature.VOLUME in network.uses else None
    if station and station.queue.servers is None:
        return 1.1 * max(law.quantile(0.99) for law in station.services)
    return 10 * _typical_job_time(network)


def _time_to_drain(network: CompiledNetwork) -> float:
    """How long the fullest station needs after a lone source's last change to work off its backlog, as a fluid."""
    arrivals = network.streams[0].arrivals if len(network.streams) == 1 else None
    if not isinstance(arrivals, Scheduled) or (table := arrivals.timetable).period or not table.typical:
        return 0.0
    peak = max((load for node, load in network.flows.loads.items() if not network.queues[node].can_lose), default=0.0)
    *loads, final = (peak * value / table.typical for value in table.values)
    backlog = 0.0
    for load, duration in zip(loads, table.durations.tolist(), strict=False):
        backlog = max(backlog + (load - 1) * duration, 0.0)
    return backlog / (1 - min(final, HIGHEST_LOAD))


def usual_until(network: CompiledNetwork) -> float:
    """As long again as the changes that do not repeat, or until a spike's backlog has drained.

    It is whole periods of changes that repeat. Where nothing changes, it is until the network has filled.
    """
    tables = [table for _, table in network.timetables]
    last = max((time for table in tables if not table.period for time in table.changes()), default=0.0)
    period = max((table.period for table in tables if table.period), default=0.0)
    settling = _time_to_settle(network)
    wanted = (
        last + max(last, settling, 1.5 * _time_to_drain(network))
        if last or period
        else max(settling, 2 * _time_to_fill(network))
    )
    wanted = min(max(wanted, 1e-20), 1e100) if wanted else period or 1.0
    return math.ceil(wanted / period) * period if period else _rounded_up(wanted)


def usual_windows(network: CompiledNetwork, until: float) -> int:
    changes = np.array([time / until for _, table in network.timetables for time in table.changes() if time < until])
    return next((n for n in WINDOWS if np.allclose(n * changes, np.round(n * changes), 0, 1e-6)), WINDOWS[0])
