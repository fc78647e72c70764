"""Networks in which jobs cannot overtake each other, written as the steps of a max-plus recursion."""

from dataclasses import replace

import numpy as np

from forkjoin_studio.compiler import Feature
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism

_KEEP_ORDER = {Feature.FINITE_SERVERS, Feature.DIVIDER, Feature.WEIGHTS, Feature.NON_POISSON}


def as_recursion(plan: Blueprint) -> Blueprint | None:
    """The blueprint with its `program`, if every job passes every single server once, and so in its turn."""
    network = plan.network
    in_order = (
        _KEEP_ORDER.issuperset(network.uses)
        and len(network.streams[0].stops) == 1
        and all(queue.servers == 1 and len(network.stops_at[node]) == 1 for node, queue in network.queues.items())
        and all(len(stop.routes) <= 1 for stop in network.stops)
        and all(branch.most == 1 for subnet in network.subnets for branch in subnet.branches)
    )
    # The clock cannot be put back within a block.
    if not in_order or r.BLOCK * plan.ticks / sum(network.entries.values()) > plan.arrays.clock["horizon"][0]:
        return None
    steps: list[tuple[int, int, int, int]] = []
    visited: set[int] = set()

    def follow(index: int, depth: int) -> bool:
        """Append the steps to the end of this level. False if two routes meet at a stop."""
        while (stop := network.stops[index]).routes:
            if index in visited:
                return False
            visited.add(index)
            if stop.subnet is None:
                steps.append((r.SERVE if stop.service else r.PASS, index, depth, 0))
            else:
                first = int(plan.arrays.stops["branch"][index])
                for number, branch in enumerate(network.subnets[stop.subnet].branches, first):
                    steps.append((r.DEPART, index, depth, number))
                    if not follow(branch.target, depth + 1):
                        return False
                    steps.append((r.ARRIVE, index, depth, number))
                steps.append((r.JOIN, index, depth, 0))
            index = stop.routes[0].target
        if stop.role == "sink":
            steps.append((r.PASS, index, depth, 0))
        return True

    if not follow(next(iter(network.entries)), 0):
        return None
    levels = np.zeros((max(depth for _, _, depth, _ in steps) + 2) * r.ROWS * r.BLOCK)
    program = np.array([(0.0, *step) for step in steps], r.STEP)
    return replace(plan, engine=Mechanism.RECURSION, arrays=plan.arrays._replace(program=program, levels=levels))
