"""A network written as the steps of a max-plus recursion, copy by copy.

Every job goes through every step, and those that have taken another route stand by. That needs a network without loops
in which no copy of a station gets a job twice, and in which jobs come to each queue in their order of birth.
"""

import heapq
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.boxes import Crossing
from forkjoin_studio.compiler.stops import Stop, Subnet
from forkjoin_studio.probability.distributions.arrivals import is_poisson
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.simulation.engine import limits
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.clocks import fixed_time, has_cycle
from forkjoin_studio.simulation.engine.tables import Fields, Tables, records
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.lanes import slots as at
from forkjoin_studio.simulation.kernel.records import Records

_SUPPORTED = {
    *(Feature.FINITE_SERVERS, Feature.NON_POISSON, Feature.COPIES),
    *(Feature.DIVIDER, Feature.WEIGHTS, Feature.RANDOM_BRANCHES, Feature.QUORUM),
}

MOST_STEPS = 40
"""For each stop that a job enters. Past that, too many stand by for the lanes to be the fastest way."""

MOST_SORTED = 256
"""Servers of one station, or times that one merge keeps."""


class Sums:
    """Where the vectors of the series, the nodes and the branches begin in a bundle's `sums`."""

    def __init__(self, plan: Blueprint) -> None:
        self.series = at.FIRST_SUMS
        self.nodes = self.series + len(plan.arrays.series) * at.SERIES_SUMS
        self.branches = self.nodes + len(plan.layout.numbers) * at.NODE_SUMS
        self.end = self.branches + len(plan.arrays.branches)


class Program(NamedTuple):
    """The `steps`, with the `laws` and `numbers` that they use, and how many `rows` and `free` vectors they need.

    `poisson` has the steps of the queues that get Poisson arrivals, each with the share of all jobs that it serves.
    """

    plan: Blueprint
    steps: Records
    laws: Records
    numbers: Array
    rows: int
    free: int
    sums: Sums
    poisson: dict[int, float]


class _Unsuited(Exception):
    pass


def program_of(plan: Blueprint) -> Program | None:
    """None if the network does not suit the lanes."""
    network = plan.network
    if not _SUPPORTED.issuperset(network.uses) or len(network.streams[0].stops) > 1 or has_cycle(network):
        return None
    try:
        return _Writer(plan).program()
    except (_Unsuited, CycleError):
        return None


class _Flow(NamedTuple):
    """The jobs with one `label`: their `share` of all jobs, their `copy`, and how many splits and calls deep they are.

    They come `in_order` of birth or not, and as a Poisson process or not.
    """

    label: int
    share: float
    in_order: bool
    poisson: bool
    copy: int = 0
    depth: int = 0
    calls: int = 0


def _ranks(network: CompiledNetwork) -> dict[int, int]:
    """Each stop comes after those that lead to it."""
    onward = {index: [route.target for route in stop.routes] for index, stop in enumerate(network.stops)}
    return {index: -rank for rank, index in enumerate(TopologicalSorter(onward).static_order())}


class _Writer:
    def __init__(self, plan: Blueprint) -> None:
        self._plan, self._network, self._sums = plan, plan.network, Sums(plan)
        self._ranks, self._most = _ranks(plan.network), MOST_STEPS * limits.steps_per_job(plan.network)
        self._nodes = plan.arrays.nodes[plan.layout.firsts][["series", "pmf", "pmf_size"]].tolist()
        self._tables = Tables(1.0)
        self._tables.add(plan.arrays.numbers)
        self._steps: list[Fields] = []
        self._laws: list[Fields] = []
        self._rows: dict[object, int] = {}
        self._visited: set[tuple[str, int]] = set()
        self._poisson: dict[int, float] = {}
        self._row_count, self._labels, self._free = at.FIRST_ROWS, 0, 1

    def program(self) -> Program:
        [start], [stream] = self._network.entries, self._network.streams
        flow = self._level(start, [_Flow(0, 1.0, True, is_poisson(stream.arrivals))])
        # This step has no node, so what it would add to one goes past the end of all others.
        self._add(at.END, flow, series=self._network.stops[start].job_class, sums=self._sums.end)
        steps = records(r.STEP, self._steps)
        # Calls draw nothing, so that a group changes no random stream.
        steps["generator"] = np.cumsum(~np.isin(steps["action"], (at.BEGIN_CALL, at.END_CALL))) - 1
        laws = np.concatenate([self._plan.arrays.laws, records(r.LAW, self._laws)], dtype=r.LAW)
        tables = self._tables.numbers()
        return Program(self._plan, steps, laws, tables, self._row_count, self._free, self._sums, self._poisson)

    def _row(self, key: object, count: int) -> int:
        """The first of that many rows, which all steps with this key share."""
        if key not in self._rows:
            self._rows[key], self._row_count = self._row_count, self._row_count + count
        return self._rows[key]

    def _add(self, action: int, flow: _Flow, **fields: float) -> None:
        if len(self._steps) > self._most:
            raise _Unsuited
        self._steps.append({"action": action, "level": self._row(flow.depth, at.LEVEL_ROWS), "at": flow.label} | fields)

    def _totals(self, name: str) -> Fields:
        number = self._plan.layout.numbers[name]
        return {"sums": self._sums.nodes + number * at.NODE_SUMS, "series": self._nodes[number][0]}

    def _law(self, values: list[int], chances: list[float]) -> int:
        fixed: Fields = {"family": r.FIXED, "a": values[0]}
        self._laws.append(fixed if len(values) == 1 else {"family": r.DISCRETE} | self._tables.choice(values, chances))
        return len(self._plan.arrays.laws) + len(self._laws) - 1

    def _parted(self, flow: _Flow, chances: list[float]) -> list[_Flow]:
        if len(chances) == 1:
            return [flow]
        labels = list(range(self._labels + 1, self._labels + 1 + len(chances)))
        self._labels = labels[-1]
        self._add(at.ROUTE, flow, law=self._law(labels, chances))
        return [flow._replace(label=label, share=flow.share * p) for label, p in zip(labels, chances, strict=True)]

    def _united(self, flows: list[_Flow]) -> _Flow:
        first, *others = flows
        for other in others:
            self._add(at.ROUTE, other, law=self._law([first.label], [1.0]))
        return first._replace(share=sum(f.share for f in flows), in_order=False, poisson=False) if others else first

    def _level(self, start: int, flows: list[_Flow]) -> _Flow:
        """Append the steps from that stop to the end of its level. Returns what comes out there."""
        waiting: dict[tuple[int, int], list[_Flow]] = {}
        order: list[tuple[int, int, int]] = []
        ends: list[_Flow] = []

        def send(index: int, sent: list[_Flow]) -> None:
            for flow in sent:
                if (index, flow.copy) not in waiting:
                    heapq.heappush(order, (self._ranks[index], flow.copy, index))
                waiting.setdefault((index, flow.copy), []).append(flow)

        send(start, flows)
        while order:
            _, copy, index = heapq.heappop(order)
            stop = self._network.stops[index]
            flow = self._visit(index, stop, self._united(waiting.pop((index, copy))))
            if not stop.routes:
                ends.append(flow)
                continue
            parts = self._parted(flow, [route.probability for route in stop.routes])
            for route, part in zip(stop.routes, parts, strict=True):
                send(route.target, self._cross(self._network.crossing(stop, route), part))
        return self._united(ends)

    def _visit(self, index: int, stop: Stop, flow: _Flow) -> _Flow:
        if stop.subnet is not None:
            return self._split(index, self._network.subnets[stop.subnet], flow)
        if stop.service:
            return self._serve(index, stop, flow)
        if stop.role != "integrator":
            self._add(at.PASS, flow, **self._totals(stop.node))
        return flow

    def _serve(self, index: int, stop: Stop, flow: _Flow) -> _Flow:
        servers = self._network.queues[stop.node].servers or 0
        if (stop.node, flow.copy) in self._visited or servers > MOST_SORTED or (servers and not flow.in_order):
            raise _Unsuited
        self._visited.add((stop.node, flow.copy))
        if flow.poisson and servers:
            self._poisson[len(self._steps)] = flow.share
        _, pmf, pmf_size = self._nodes[self._plan.layout.numbers[stop.node]]
        fields = {"law": index, "servers": servers, "free": self._free if servers else 0, "pmf": pmf}
        self._add(at.SERVE, flow, pmf_size=pmf_size, **fields, **self._totals(stop.node))
        self._free += servers
        is_fixed = bool(fixed_time(stop.service))
        # What leaves an M/M/1 queue is a Poisson process too (Burke, 1956).
        keeps_poisson = isinstance(stop.service, Exponential) if servers == 1 else is_fixed and not servers
        return flow._replace(
            in_order=flow.in_order and (servers == 1 or is_fixed), poisson=flow.poisson and keeps_poisson
        )

    def _split(self, index: int, subnet: Subnet, flow: _Flow) -> _Flow:
        most = sum(branch.most for branch in subnet.branches)
        needed = min(subnet.required or most, most)
        latest = 1 if needed == most else most if subnet.is_random else most - needed + 1
        if (keeps := min(latest, needed)) > MOST_SORTED or len(subnet.branches) >= at.BRANCHES:
            raise _Unsuited
        merge: Fields = {"keeps": keeps, "sign": 1 if latest == keeps else -1}
        merge["merge"] = self._row((flow.depth, keeps), at.KEPT + 2 * keeps)
        merge["inner"] = self._row(flow.depth + 1, at.LEVEL_ROWS)
        self._add(at.SPLIT, flow, **merge)
        in_order = True
        for number, branch in enumerate(subnet.branches):
            boxes = self._network.crossing(self._network.stops[index], branch)
            box, counts = boxes.first_copied, dict(branch.counts)
            copies = box.copies if box else 1
            if branch.most > copies or (box and 1 in counts and box.balance != "random"):
                raise _Unsuited
            if by_chance := list(counts) != [copies]:
                self._add(at.COUNT, flow, law=self._law(list(counts), list(counts.values())))
            fragment = flow._replace(label=0, share=flow.share * branch.mean_count / copies, depth=flow.depth + 1)
            for copy in range(copies):
                self._add(at.DEPART, flow, left=copies - copy if by_chance else 0, **merge)
                in_order &= self._level(branch.target, self._cross(boxes, fragment, copy)).in_order and not by_chance
                self._add(at.ARRIVE, flow, branch=number, **merge)
        first = self._sums.branches + int(self._plan.arrays.stops["branch"][index])
        integrator = self._totals(subnet.integrator)["sums"]
        self._add(at.JOIN, flow, branch=first, integrator=integrator, **merge, **self._totals(subnet.divider))
        return flow._replace(in_order=in_order, poisson=False)

    def _cross(self, boxes: Crossing, flow: _Flow, assigned: int | None = None) -> list[_Flow]:
        """What comes out in each copy, behind the boxes that the flow leaves and enters."""
        if boxes.ends < len(boxes.leaves) or boxes.returns:
            raise _Unsuited
        for box in boxes.leaves:
            flow = flow._replace(copy=flow.copy // box.copies, calls=flow.calls - box.is_group)
            if box.is_group:
                self._add(at.END_CALL, flow, inner=self._row(("call", flow.calls), 1), **self._totals(box.id))
        flows = [flow]
        for box in boxes.enters:
            if box.is_group:
                for part in flows:
                    self._add(at.BEGIN_CALL, part, inner=self._row(("call", part.calls), 1))
            copies = [assigned] if assigned is not None and box is boxes.first_copied else range(box.copies)
            if len(copies) > 1 and (box.balance != "random" or len(flows) * len(copies) > self._most):
                raise _Unsuited
            flows = [
                part._replace(copy=part.copy * box.copies + copy, calls=part.calls + box.is_group)
                for whole in flows
                for copy, part in zip(copies, self._parted(whole, [1 / len(copies)] * len(copies)), strict=True)
            ]
        return flows
