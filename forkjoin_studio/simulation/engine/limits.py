"""What the simulator can hold, and what one job costs it."""

import math

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.graph import level
from forkjoin_studio.compiler.stops import BY_STATE, Route
from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.simulation.engine.tables import typical_time

MOST_PRESENT = 1_000_000
"""Jobs and fragments that a model may be expected to hold at once."""

MOST_NODE_COPIES = 200_000

USUAL_CAPACITY = 150_000
"""Jobs and fragments in one replication beyond which an ordinary model is taken to be overloaded."""


def fragments_per_job(network: CompiledNetwork) -> float:
    """The most that one job can have at once."""
    most: list[float] = []
    for subnet in network.subnets:
        inner = max((most[n] for index in subnet.stops if (n := network.stops[index].subnet) is not None), default=1.0)
        wide = sum(branch.most for branch in subnet.branches if _may_split(network, branch.target))
        most.append(wide * inner + sum(branch.most for branch in subnet.branches) - wide)
    return max(most, default=1.0)


def _may_split(network: CompiledNetwork, start: int) -> bool:
    return any(network.stops[index].subnet is not None for index in level(network.stops, [start]))


def expected_present(network: CompiledNetwork) -> float:
    """Roughly how many jobs and fragments are in service at once, and the jobs of closed classes."""
    served: dict[str, float] = dict.fromkeys(network.queues, 0.0)
    for stop, rate in zip(network.stops, network.flows.rates.tolist(), strict=True):
        if stop.service:
            served[stop.node] += rate * typical_time(stop.service)
    busy = sum(min(count, (network.queues[n].servers or math.inf) * network.copies(n)) for n, count in served.items())
    return busy + sum(population.jobs for population in network.populations)


def capacity(network: CompiledNetwork) -> int:
    """The items that one replication may grow to."""
    places = sum(
        min((queue.buffer or 0) * network.copies(node), MOST_PRESENT) for node, queue in network.queues.items()
    )
    closed = sum(population.jobs for population in network.populations)
    needed = 5 * expected_present(network) + max(closed, 40) * fragments_per_job(network) + min(places, MOST_PRESENT)
    # A copy that is chosen for a job has a queue of its own, and each group that a job is in takes its records.
    needed += 20 * sum(network.copies(node) for node in network.boxes)
    needed *= 1 + 2 * max((sum(box.is_group for box in chain) for chain in network.boxes.values()), default=0)
    return int(min(USUAL_CAPACITY + needed, 3 * MOST_PRESENT))


def steps_per_job(network: CompiledNetwork) -> float:
    """About how many stops a job and its fragments enter."""
    arrivals = sum(network.entries.values())
    return float(network.flows.rates.sum()) / arrivals if arrivals else len(network.stops) + fragments_per_job(network)


def visits_per_job(network: CompiledNetwork) -> Array:
    """To each stop. Those of closed classes, whose rates are not known, count as 1."""
    rates = network.flows.rates
    return np.where(rates > 0, rates / (sum(network.entries.values()) or 1), 1.0)


def work_per_job(network: CompiledNetwork) -> float:
    """Its steps, and what goes on inside them counted in steps: changes of phase, queues compared, and failures."""
    work = steps_per_job(network)
    for stop, visits in zip(network.stops, visits_per_job(network).tolist(), strict=True):
        if isinstance(stop.service, PhaseType):
            work += visits * float(stop.service.occupancy @ stop.service.rates) / 2
        if stop.routing in BY_STATE:
            work += visits * len(stop.routes) / 8
        for move in network.moves(stop) if Feature.COPIES_BY_LOAD in network.uses else ():
            compared = sum(box.copies for box in network.crossing(stop, move).enters if box.balance == "least_loaded")
            work += visits * (move.probability if isinstance(move, Route) else 1) * compared / 8
    for node, queue in network.queues.items():
        if queue.failures and network.entries:
            work += 2 * network.copies(node) / sum(law.mean for law in queue.failures) / sum(network.entries.values())
    for node, table in network.timetables:
        if table.period and network.entries:
            work += network.copies(node) * len(table.times) / table.period / sum(network.entries.values())
    for stream in network.streams:
        if isinstance(process := stream.arrivals, Markovian):
            work -= float(process.phases @ np.diag(process.hidden)) / sum(network.entries.values()) / 2
    return work


def objections(network: CompiledNetwork) -> list[str]:
    """Why the simulator cannot take the network: only ever because of its size."""
    if (copies := sum(map(network.copies, network.boxes))) > MOST_NODE_COPIES:
        return [f"Its nodes have {copies:,} copies in all, and the simulator holds {MOST_NODE_COPIES:,}."]
    if (fragments := fragments_per_job(network)) > MOST_PRESENT:
        return [f"One job can have {fragments:.3g} fragments at once, and the simulator holds {MOST_PRESENT:,}."]
    if (present := expected_present(network)) > MOST_PRESENT:
        return [f"About {present:.3g} jobs and fragments are in service at once, and it holds {MOST_PRESENT:,}."]
    if (steps := steps_per_job(network)) > 100 * MOST_PRESENT:
        return [f"One job makes about {steps:.3g} visits, and the simulator's limit is {100 * MOST_PRESENT:,}."]
    return []
