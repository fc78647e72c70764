"""Networks without loops, laid out as stages that take their turns in topological order."""

import graphlib
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from forkjoin_studio.compiler import Feature
from forkjoin_studio.simulation.engine import limits
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.stage_ties import Moves, ties_matter
from forkjoin_studio.simulation.engine.tables import Fields, records
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.records import NONE

_SUPPORTED = {
    Feature.SEVERAL_SOURCES,
    Feature.SEVERAL_CLASSES,
    Feature.CLASS_CHANGE,
    Feature.NON_POISSON,
    Feature.SCHEDULE,
    Feature.BATCH,
    Feature.FINITE_SERVERS,
    Feature.LOAD_DEPENDENT,
    Feature.COPIES,
    Feature.DIVIDER,
    Feature.WEIGHTS,
    Feature.RANDOM_BRANCHES,
    Feature.QUORUM,
    Feature.INFLUENCES,
}

SPEED = 4
"""Roughly how many times as fast a step is taken as on the event loop."""

USUAL_PIECES, MOST_PIECES = 1024, 32_768
"""Jobs and fragments in one block. The usual number stays in the processor's nearest caches."""

_FEWEST_JOBS = 8
_JOBS_FOR_EACH_TURN = 32
"""A stage's turn costs about as much as a few jobs do, so a block should bring it many more."""

_FEW_SERVERS = 24
"""With more, a heap is quicker than keeping those present in order."""

_MOST_SOURCES, _MOST_SERVERS, _MOST_PRESENT = 32, 200_000, 50_000


def as_stages(plan: Blueprint) -> Blueprint | None:
    """The blueprint with its `stages`, if the network can be run station by station and gains by that."""
    network, arrays = plan.network, plan.arrays
    if not _SUPPORTED.issuperset(network.uses) or network.is_deterministic or len(network.streams) > _MOST_SOURCES:
        return None
    servers = sum((queue.servers or 0) * network.copies(node) for node, queue in network.queues.items())
    fragments, batch = limits.fragments_per_job(network), max(len(stream.batch) for stream in network.streams)
    interval = plan.ticks / sum(network.entries.values())
    # A block ends at the horizon, where the clock is put back.
    most = int(min(MOST_PIECES / fragments, float(arrays.clock["horizon"][0]) / interval))
    if most < _FEWEST_JOBS * batch or servers > _MOST_SERVERS or limits.expected_present(network) > _MOST_PRESENT:
        return None
    moves = _moves(arrays)
    if (order := _in_order(plan, moves)) is None or ties_matter(network, moves, order):
        return None
    stage_of = np.zeros(len(arrays.stops), np.int64)
    for number, stops in enumerate(order):
        stage_of[stops] = number
    stages, instants = _stages(plan, moves, order, stage_of.tolist())
    usual = max(USUAL_PIECES / fragments, _JOBS_FOR_EACH_TURN * len(stages) / limits.steps_per_job(network), 128)
    flow = records(r.FLOW, [{"usual": min(int(usual), most), "most": most}])
    own = {"flow": flow, "stages": stages, "stage_of": stage_of, "instants": np.zeros(instants)}
    unused = {Mechanism.CALLS}
    spread = arrays.branches["copies"]
    if not ((spread > 0) & ((arrays.branches["size"] > 0) | (arrays.branches["count"] < spread))).any():
        unused.add(Mechanism.GATES)
    mechanisms = plan.mechanisms - unused
    if Mechanism.INFLUENCES in mechanisms:
        mechanisms = mechanisms - {Mechanism.INFLUENCES} | {Mechanism.STAGED_INFLUENCES}
    return replace(plan, engine=Mechanism.STAGES, mechanisms=mechanisms, arrays=arrays._replace(**own))


def _moves(arrays: r.Arrays) -> list[Moves]:
    routes, branches = arrays.routes["target"].tolist(), arrays.branches["target"].tolist()
    stops = arrays.stops[["role", "target", "route", "routes", "branch", "branches"]].tolist()
    return [
        Moves([target] if role == r.GATE_STOP else routes[route : route + ways], branches[branch : branch + edges])
        for role, target, route, ways, branch, edges in stops
    ]


def _in_order(plan: Blueprint, moves: Sequence[Moves]) -> list[list[int]] | None:
    """The stops of each stage, with the sources first and the sinks last. None if the stages form a loop."""
    keys: list[Hashable] = [
        stop.role
        if stop.role in ("source", "sink")
        else (stop.role, stop.divider if stop.role == "integrator" else stop.node)
        for stop in plan.network.stops
    ]
    keys += range(len(keys), len(plan.arrays.stops))
    members: dict[Hashable, list[int]] = defaultdict(list)
    sorter: graphlib.TopologicalSorter[Hashable] = graphlib.TopologicalSorter()
    for index, (key, (routes, branches)) in enumerate(zip(keys, moves, strict=True)):
        members[key].append(index)
        for target in branches:
            sorter.add(keys[target], key)
        outlet = ("integrator", plan.network.stops[index].node) if branches else key
        for target in routes:
            sorter.add(keys[target], outlet)
    sorter.add("sink", *(key for key in members if key != "sink"))
    try:
        return [members[key] for key in sorter.static_order()]
    except graphlib.CycleError:
        return None


def _stages(
    plan: Blueprint, moves: Sequence[Moves], order: Sequence[list[int]], stage_of: Sequence[int]
) -> tuple[r.Records, int]:
    """Their records, and the length of `instants`."""
    network, arrays, instants = plan.network, plan.arrays, len(plan.arrays.sources)
    roles = arrays.stops["role"].tolist()
    merges = {stop.divider: index for index, stop in enumerate(network.stops) if stop.role == "integrator"}
    rows = []
    for stops in order:
        role = roles[stops[0]]
        row: Fields = {"role": role, "law": NONE, "heaps": NONE, "fan": 1}
        if role == r.SOURCE_STOP:
            row["fan"], source = int(arrays.sources["batches"].max()), arrays.sources[0]
            if len(arrays.sources) == row["fan"] == 1 and source["process"] == r.RENEWAL:
                row["law"] = source["interval"]
        elif role == r.STATION:
            node = network.stops[stops[0]].node
            servers, copies = network.queues[node].servers or 0, network.copies(node)
            row |= {"node": plan.layout.first(node), "copies": copies}
            if len(stops) == 1:
                row["law"] = stops[0]
            if copies > 1 or not 0 < servers <= _FEW_SERVERS:
                row["heaps"], instants = instants, instants + servers * copies
        elif role in (r.DIVIDER, r.INTEGRATOR):
            first = network.stops[stops[0]]
            divider = first.node if role == r.DIVIDER else first.divider or ""
            stops = network.stops_at[divider]
            subnets = [network.subnets[network.stops[index].subnet or 0] for index in stops]
            row["node"] = plan.layout.first(divider)
            if role == r.DIVIDER:
                row["fan"] = max(1, *(sum(branch.most for branch in subnet.branches) for subnet in subnets))
                row["merge"] = merges[divider]
            else:
                row |= {"merge": plan.layout.first(first.node), "quorum": any(subnet.required for subnet in subnets)}
        targets = [target for index in stops for target in moves[index].routes]
        rows.append(row | {"target": _only(targets), "onward": _only([stage_of[target] for target in targets])})
    return records(r.STAGE, rows), instants


def _only(numbers: Sequence[int]) -> int:
    return numbers[0] if len(set(numbers)) == 1 else NONE
