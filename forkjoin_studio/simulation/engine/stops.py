"""A compiled network's stops, routes and branches as the kernel's rows, with the gates of its groups and copies."""

import itertools
import math
from collections.abc import Iterator

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.boxes import Box, Crossing, crossing
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.compiler.stops import BY_STATE, Branch, Fallback, Stop, Subnet
from forkjoin_studio.simulation.engine.layout import NodeLayout
from forkjoin_studio.simulation.engine.tables import Fields, Tables
from forkjoin_studio.simulation.kernel import records as r

_ROLES = {
    "source": r.SOURCE_STOP,
    "station": r.STATION,
    "divider": r.DIVIDER,
    "integrator": r.INTEGRATOR,
    "sink": r.SINK,
}
_CHOICES = {
    "probability": r.BY_CHANCE,
    "random": r.BY_CHANCE,
    "round_robin": r.IN_TURN,
    "shortest_queue": r.SHORTEST,
    "least_loaded": r.LEAST_LOADED,
    "two_choices": r.TWO_CHOICES,
    "by_count": r.BY_COUNT,
    "power_of_k": r.POWER_OF_K,
    "power_of_k_memory": r.REMEMBERING,
    "free_server": r.FREE_SERVER,
    "least_utilized": r.LEAST_UTILIZED,
    "fastest_service": r.FASTEST_SERVICE,
    "shortest_response": r.SHORTEST_RESPONSE,
}


class StopGraph:
    """`stops` begins with the network's own. `by_divider` and `starts` are the blueprint's `branches` and `starts`.

    The kernel needs `latest` records for the visits that routing looks back on.
    """

    def __init__(self, network: CompiledNetwork, layout: NodeLayout, tables: Tables, has_atoms: bool) -> None:
        self._network, self._layout, self._tables, self._has_atoms = network, layout, tables, has_atoms
        self._turns: dict[object, int] = {}
        self._fallbacks: dict[tuple[int, Fallback], int] = {}
        self._subnets: dict[int, Fields] = {}
        # Choosers come before gates, so that a group changes no chooser's random stream.
        choosers = [index for index, stop in enumerate(network.stops) if stop.routing in BY_STATE]
        self.stops: list[Fields] = [{} for _ in range(len(network.stops) + len(choosers))]
        self.routes: list[Fields] = []
        self.branches: list[Fields] = []
        self.gates: list[Fields] = []
        self.counters: list[int] = []
        self.by_divider: dict[str, list[tuple[int, str]]] = {}
        self.latest = 0
        self._latest: dict[tuple[str, int], int] = {}
        for stop in (stop for stop in network.stops if _CHOICES[stop.routing] >= r.FASTEST_SERVICE):
            for end in (network.stops[route.target] for route in stop.routes):
                if self._latest.setdefault((end.node, end.job_class), self.latest) == self.latest:
                    self.latest += network.copies(end.node)
        for index, stop in enumerate(network.stops):
            self.stops[index] = self._stop(stop)
        for chooser, index in enumerate(choosers, len(network.stops)):
            self.stops[index]["chooser"] = chooser
            blocks = any(map(network.blocks, network.stops[index].routes))
            self.stops[chooser] = self.stops[index] | {"role": r.CHOOSER, "blocks": blocks}
        for population in network.populations:
            home = network.stops[population.stop].node
            for index in (index for index in network.stops_at[home] if network.stops[index].divider is None):
                self.stops[index]["restart"] = self._passage(crossing(network.boxes, None, home, None), index)
        self.starts = [int(self.stops[population.stop]["restart"]) for population in network.populations]

    def _blocks(self, stop: Stop) -> bool:
        return stop.role == "station" and self._network.queues[stop.node].when_full == "block"

    def _stop(self, stop: Stop) -> Fields:
        fields: Fields = {
            "role": _ROLES[stop.role],
            "node": self._layout.first(stop.node),
            "job_class": stop.job_class,
            "by_class": self._layout.by_class.get((stop.node, stop.job_class), r.NONE),
            "size": stop.size,
            "blocks": self._blocks(stop),
            "routing": _CHOICES[stop.routing] if len(stop.routes) > 1 else r.ONE_ROUTE,
            "route": len(self.routes),
            "routes": len(stop.routes),
            "choices": stop.choices,
            "latest": self._latest.get((stop.node, stop.job_class), r.NONE),
        }
        if stop.routing == "round_robin":
            fields["turn"] = self._turn(tuple(route.edge for route in stop.routes), self._network.copies(stop.node))
        elif stop.routing == "power_of_k_memory":
            memory = (stop.job_class, *(route.edge for route in stop.routes))
            fields["turn"] = self._turn(memory, self._network.copies(stop.node) * len(stop.routes))
        for route, chance in zip(stop.routes, _cumulative_chances(stop), strict=True):
            boxes = self._network.crossing(stop, route)
            row = {"target": self._passage(boxes, route.target), "chance": chance, "from_count": route.from_count}
            if stop.routing in BY_STATE:
                end = self._network.stops[route.target]
                row["station"] = self._layout.first(end.node)
                row["latest"] = self._latest.get((end.node, end.job_class), r.NONE)
                row["divisor"] = math.prod(box.copies for box in boxes.leaves)
            self.routes.append(row)
        if stop.subnet is not None:
            if stop.subnet not in self._subnets:
                self._subnets[stop.subnet] = self._split(stop, stop.subnet)
            fields |= self._subnets[stop.subnet]
        return fields

    def _split(self, stop: Stop, number: int) -> Fields:
        subnet, first = self._network.subnets[number], len(self.branches)
        for index, branch in enumerate(subnet.branches, first):
            self.by_divider.setdefault(subnet.divider, []).append((index, self._network.stops[branch.target].node))
            boxes = self._network.crossing(stop, branch)
            spread = boxes.first_copied
            row: Fields = {
                "target": self._passage(boxes, branch.target, spread),
                "count": branch.most,
                "shuffled": index,
            }
            if len(counts := branch.counts_if_taken if subnet.subset else branch.counts) > 1:
                row |= self._tables.choice(*zip(*counts, strict=True))
            if spread:
                row |= {"copies": spread.copies, "order": len(self.counters)}
                self.counters += range(spread.copies)
            self.branches.append(row)
        for place, quota in enumerate(subnet.quotas, 1):
            for index in quota.branches:
                self.branches[first + index] |= {"quota": place, "asked": quota.required}
        chances = dict(subnet.subset)
        sizes = list(itertools.accumulate(chances.get(size, 0.0) for size in range(1, max(chances, default=0) + 1)))
        return {
            "subset": self._tables.add(sizes) if sizes else 0,
            "subsets": len(sizes),
            "quotas": bool(subnet.quotas),
            "branch": first,
            "branches": len(subnet.branches),
            "required": subnet.required or r.UNLIMITED,
            "cancel": subnet.cancel,
            "merge": self._layout.first(subnet.integrator),
            "subnet": number,
            "shuffles": bool(sizes) or _siblings_can_tie(self._network, subnet, self._has_atoms),
        }

    def _turn(self, shared_by: object, copies: int) -> int:
        """The first of the counters, as many as `copies`, of a round robin or of what a routing remembers."""
        if shared_by not in self._turns:
            self._turns[shared_by] = len(self.counters)
            self.counters += [0] * copies
        return self._turns[shared_by]

    def _passage(self, boxes: Crossing, target: int, spread: Box | None = None) -> int:
        """The stop that a move leads to: its target, or the first of the gates on the way there."""
        stop, groups = self._network.stops[target], self._layout.groups
        gates: list[Fields] = [
            {
                "action": r.LEAVE,
                "copies": box.copies,
                "group": groups.get(box.id, r.NONE) if place < boxes.ends else r.NONE,
            }
            for place, box in enumerate(boxes.leaves)
        ]
        # A split knows its own copy, so on the way to an integrator only the ends of calls matter.
        if stop.role == "integrator" and all(gate["group"] == r.NONE for gate in gates):
            return target
        if boxes.returns:
            divisor = self._network.copies(stop.divider or "") // boxes.returns[-1].total
            gates.append({"action": r.RETURN, "divisor": divisor, "group": r.NONE})
        for box in boxes.enters:
            gate: Fields = {"action": r.ENTER, "copies": box.copies, "node": self._layout.first(box.id)}
            gate |= {"group": groups.get(box.id, r.NONE), "spreads": box is spread, "balance": _CHOICES[box.balance]}
            gate |= {"turn": self._turn(box, box.total // box.copies), "fallback": self._fallback(target, box)}
            gates.append(gate)
        shared: Fields = {"role": r.GATE_STOP, "job_class": stop.job_class, "blocks": self._blocks(stop)}
        for gate in reversed(gates):
            self.stops.append(shared | {"gate": len(self.gates), "target": target})
            self.gates.append(gate)
            target = len(self.stops) - 1
        return target

    def _fallback(self, entry: int, box: Box) -> int:
        """The stop where a failed call goes that began at the stop `entry`."""
        stop = self._network.stops[entry]
        for fallback in (fallback for fallback in stop.fallbacks if fallback.group == box.id):
            if (entry, fallback) not in self._fallbacks:
                self._fallbacks[entry, fallback] = self._passage(
                    self._network.crossing(stop, fallback), fallback.target
                )
            return self._fallbacks[entry, fallback]
        return r.NONE


def _cumulative_chances(stop: Stop) -> Iterator[float]:
    """Those of the stop's routes, within each band."""
    bands = [[route.probability for route in own] for _, own in itertools.groupby(stop.routes, lambda r: r.from_count)]
    return (chance * len(bands) for band in bands for chance in itertools.accumulate(band))


def _siblings_can_tie(network: CompiledNetwork, subnet: Subnet, has_atoms: bool) -> bool:
    """Whether fragments of different branches may reach one node at one instant, so that their order matters."""
    targets = [branch.target for branch in subnet.branches]
    for index in downstream(network.stops, network.subnets, targets):
        stop = network.stops[index]
        if stop.subnet is not None:
            targets += [branch.target for branch in network.subnets[stop.subnet].branches]
        if has_atoms:
            targets += [move.target for move in network.moves(stop) if not isinstance(move, Branch)]
    nodes = [network.stops[index].node for index in targets if network.stops[index].role != "integrator"]
    return len(set(nodes)) < len(nodes)
