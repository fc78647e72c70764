"""How much of a fragment's delay a quorum hides: the job is late only if enough of its siblings are late too."""

import numpy as np
from scipy import special

from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.simulation.rare.ladder import Ladder
from forkjoin_studio.simulation.rare.traffic import Traffic


def exposure(
    traffic: Traffic, ladder: Ladder, stalled: Array, stops: Indices, rungs: Indices, *, backlog: bool
) -> tuple[Array, Array]:
    """For a delay of each rung at each stop: bounds on the chances that it is not cancelled, and that the job feels it.

    `stalled` (nodes × rungs) is the mean number of services in progress that have at least that long to go.
    A `backlog` also holds up the siblings that go to the same station.
    """
    network = traffic.network
    lasts, felt = np.ones(len(stops)), np.ones(len(stops))
    for number, subnet in enumerate(network.subnets):
        if subnet.required is None:
            continue
        inside = downstream(network.stops, network.subnets, (branch.target for branch in subnet.branches))
        served = np.array([index for index in inside if network.stops[index].service], dtype=np.intp)
        dividers = [index for index in network.stops_at[subnet.divider] if network.stops[index].subnet == number]
        splits = traffic.offered[dividers].sum()
        # A lost fragment is as late as any, and is not rare.
        lossy = [network.stops[index] for index in served if network.can_lose]
        if not splits or any(
            network.queues[s.node].can_lose or traffic.timeouts[traffic.numbers[s.node]] < np.inf for s in lossy
        ):
            continue
        # Siblings that share an influence are late together, so the quorum cannot be relied on to hide any of them.
        if any(network.influences_at(network.stops[index]) for index in served):
            continue
        nodes, visits = traffic.node_of[served], traffic.offered[served] / splits
        late = ladder.tails[[ladder.index[law] for index in served if (law := network.stops[index].service)]]
        if not subnet.cancel:
            late = late + stalled[nodes] * (1 / traffic.servers / traffic.slack)[nodes, None]
        position = np.full(len(network.stops), -1)
        position[served] = np.arange(len(served))
        rows = np.flatnonzero(position[stops] >= 0)
        own, rung = position[stops[rows]], rungs[rows]
        others = np.maximum((visits @ late)[rung] - np.minimum(visits[own], 1) * late[own, rung], 1e-300)
        needed = np.full(len(rows), sum(branch.counts[0][0] for branch in subnet.branches) - subnet.required * 1.0)
        if backlog:
            needed -= np.maximum(np.ceil(np.bincount(nodes, visits / traffic.copies[nodes])[nodes[own]] - 1e-9) - 1, 0)
        needed = np.maximum(needed, 0)
        # Where m siblings are expected to be late, k of them are with a chance of at most mᵏ/k!.
        chance = np.exp(np.minimum(needed * np.log(others) - special.gammaln(needed + 1), 0))
        felt[rows] *= chance
        if subnet.cancel:
            lasts[rows] *= chance
    return lasts, felt
