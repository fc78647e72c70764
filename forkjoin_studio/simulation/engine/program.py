"""Networks in which jobs cannot overtake each other, written as the steps of a max-plus recursion."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import Feature
from forkjoin_studio.compiler.boxes import Crossing
from forkjoin_studio.compiler.network import Subnet
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.tables import Fields, records
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism

_KEEP_ORDER = {Feature.FINITE_SERVERS, Feature.DIVIDER, Feature.WEIGHTS, Feature.NON_POISSON, Feature.COPIES}


class _Overtaking(Exception):
    """Not every job passes every server exactly once."""


def as_recursion(plan: Blueprint) -> Blueprint | None:
    """The blueprint with its `program`, if every job passes every single server once, and so in its turn."""
    network = plan.network
    in_order = (
        _KEEP_ORDER.issuperset(network.uses)
        and len(network.streams[0].stops) == 1
        and all(queue.servers == 1 and len(network.stops_at[node]) == 1 for node, queue in network.queues.items())
        and all(len(stop.routes) <= 1 for stop in network.stops)
    )
    # The clock cannot be put back within a block.
    if not in_order or r.BLOCK * plan.ticks / sum(network.entries.values()) > plan.arrays.clock["horizon"][0]:
        return None
    writer = _Writer(plan)
    try:
        writer.follow(next(iter(network.entries)), _Position())
    except _Overtaking:
        return None
    program = records(r.STEP, writer.steps)
    levels = np.zeros((max(program["depth"].max(), program["calls"].max()) + 2) * r.ROWS * r.BLOCK)
    return replace(plan, engine=Mechanism.RECURSION, arrays=plan.arrays._replace(program=program, levels=levels))


class _Position(NamedTuple):
    """Which `copy` the jobs are in, and how many splits and calls deep."""

    copy: int = 0
    depth: int = 0
    calls: int = 0


class _Writer:
    """Writes out the steps, copy by copy."""

    def __init__(self, plan: Blueprint) -> None:
        self._plan, self._network = plan, plan.network
        self._visited: set[tuple[int, int]] = set()
        self.steps: list[Fields] = []

    def follow(self, index: int, at: _Position) -> None:
        """Append the steps to the end of this level."""
        while (stop := self._network.stops[index]).routes:
            if (index, at.copy) in self._visited:
                raise _Overtaking
            self._visited.add((index, at.copy))
            if stop.subnet is None:
                self._add(r.SERVE if stop.service else r.PASS, stop.node, at, stop=index)
            else:
                self._split(index, self._network.subnets[stop.subnet], at)
            index, at = stop.routes[0].target, self._cross(self._network.crossing(stop, stop.routes[0]), at)
        if stop.role == "sink":
            self._add(r.PASS, stop.node, at, stop=index)

    def _add(self, action: int, name: str, at: _Position, **fields: int) -> None:
        node = self._plan.layout.first(name) + at.copy
        self.steps.append({"action": action, "node": node, "depth": at.depth, "calls": at.calls, **fields})

    def _split(self, index: int, subnet: Subnet, at: _Position) -> None:
        fragments = 0
        for number, branch in enumerate(subnet.branches, int(self._plan.arrays.stops["branch"][index])):
            boxes = self._network.crossing(self._network.stops[index], branch)
            if branch.most != (boxes.first_copied.copies if boxes.first_copied else 1):
                raise _Overtaking
            for copy in range(branch.most):
                self._add(r.DEPART, subnet.divider, at, stop=index, branch=number, first=not fragments)
                self.follow(branch.target, self._cross(boxes, at._replace(depth=at.depth + 1), copy))
                self._add(r.ARRIVE, subnet.divider, at, stop=index, branch=number)
                fragments += 1
        merge = self._plan.layout.first(subnet.integrator) + at.copy
        self._add(r.JOIN, subnet.divider, at, stop=index, merge=merge, fragments=fragments)

    def _cross(self, boxes: Crossing, at: _Position, assigned: int | None = None) -> _Position:
        if boxes.ends < len(boxes.leaves):
            raise _Overtaking
        for box in boxes.leaves:
            if box.is_group:
                self._add(r.END_CALL, box.id, at)
            at = _Position(at.copy // box.copies, at.depth, at.calls - box.is_group)
        for box in boxes.enters:
            spread = assigned is not None and box is boxes.first_copied
            if box.copies > 1 and not spread:
                raise _Overtaking
            at = _Position(at.copy * box.copies + ((assigned or 0) if spread else 0), at.depth, at.calls + box.is_group)
            if box.is_group:
                self._add(r.BEGIN_CALL, box.id, at)
        return at
