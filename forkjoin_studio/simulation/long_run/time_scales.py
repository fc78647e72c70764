"""Times that a run must outlast. A short run can look level without them, so they are read off the model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.probability.distributions.arrivals import Markovian, Renewal
from forkjoin_studio.probability.distributions.laws import Law
from forkjoin_studio.simulation.engine.clocks import fixed_time, periods_of, slowest_beat
from forkjoin_studio.simulation.engine.limits import visits_per_job
from forkjoin_studio.simulation.rare import Cause

SLOWEST_SHARE = 1e-5
"""The share of jobs whose service may outlast the warm-up: a hundredth of those beyond p99.9."""

RARE_PHASE = 1e-3
"""A phase with less of both the time and the arrivals need not be seen, unless it builds a backlog."""

_CYCLE = "the whole cycle of '{}'"


class TimeScale(NamedTuple):
    """A time in the model's unit, and in words what takes that long."""

    time: float = 0.0
    cause: str = ""


def shortest_warm_up(network: CompiledNetwork) -> TimeScale:
    """In each replication: until the slowest services begin to end, the sources forget their first phase, and each
    timetable has been through its period."""
    scales = [TimeScale(5 * relaxation, Cause.PHASE.at(node)) for node, _, relaxation in _modulated(network)]
    scales += [TimeScale(table.period, _CYCLE.format(node)) for node, table in network.timetables if table.period]
    if network.is_deterministic and (network.populations or network.can_lose):
        # Nearly equal fixed times slip past each other so slowly that nothing seems to change.
        services = {time: stop.node for stop in network.stops if (time := fixed_time(stop.service))}
        time, node = slowest_beat(periods_of(network) | services)
        scales.append(TimeScale(time, _CYCLE.format(node)))
    return max([*_slowest_services(network), *scales], default=TimeScale())


def shortest_run(network: CompiledNetwork) -> TimeScale:
    """In all replications together: until each source has come back to its rarest phase some twenty times,
    and the clockwork sources have been twice through all their positions. Each replication sees a timetable twice."""
    periods = periods_of(network)
    time, node = slowest_beat(periods)
    scales = [TimeScale(2 * time, _CYCLE.format(node))]
    scales += [TimeScale(32 * table.period, _CYCLE.format(node)) for node, table in network.timetables if table.period]
    for node, queue in network.queues.items():
        if queue.failures and all(map(fixed_time, queue.failures)):
            scales.append(
                TimeScale(20 * sum(map(fixed_time, queue.failures)) / network.copies(node), _CYCLE.format(node))
            )
    for stream in network.streams:
        if isinstance(stream.arrivals, Renewal):
            scales.append(TimeScale(20 * fixed_time(stream.arrivals.interval), _CYCLE.format(stream.node)))
    for node, process, relaxation in _modulated(network):
        arrivals = process.phases * process.marked.sum(axis=(0, 2))
        matters = np.maximum(process.phases, arrivals / arrivals.sum()) >= RARE_PHASE
        scales.append(
            TimeScale(20 * relaxation / float(process.phases[matters].min(initial=1.0)), Cause.PHASE.at(node))
        )
    return max(scales)


def _slowest_services(network: CompiledNetwork) -> Iterator[TimeScale]:
    """Left out are those that a cancellation may cut short."""
    counted = network.flows.known | (Feature.CANCEL not in network.uses and Feature.TIMEOUT not in network.uses)
    busiest: dict[Law, tuple[float, str]] = {}
    for stop, visits in zip(network.stops, (visits_per_job(network) * counted).tolist(), strict=True):
        if stop.service and visits > busiest.get(stop.service, (SLOWEST_SHARE, ""))[0]:
            busiest[stop.service] = visits, stop.node
    for law, (visits, node) in busiest.items():
        # To within a fifth, which is far quicker than a quantile where there are thousands of laws.
        times = law.extent * 2 ** np.arange(-4, 40, 0.25) if law.extent else law.atoms.times
        slow = law.sf(times) <= SLOWEST_SHARE / min(visits, 1)
        yield TimeScale(float(times[slow].min(initial=times[-1])), Cause.SERVICE.at(node))


def _modulated(network: CompiledNetwork) -> Iterator[tuple[str, Markovian, float]]:
    """Each source that has phases, with the time in which their slowest mode decays by a factor of e."""
    for stream in network.streams:
        if isinstance(process := stream.arrivals, Markovian) and len(process.hidden) > 1:
            decays = np.sort(np.abs(np.linalg.eigvals(process.hidden + process.marked.sum(axis=0)).real))
            yield stream.node, process, 1 / max(float(decays[1]), 1e-150)
