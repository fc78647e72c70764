"""Who gets where in a network without formulas or copies. It may be faulty, and then is followed as far as it goes."""

import math
from collections import defaultdict
from collections.abc import Collection
from functools import cache

from forkjoin_studio import model
from forkjoin_studio.compiler.graph import downstream, explore, level
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.compiler.routing import RouteFinder, StopKey
from forkjoin_studio.compiler.stops import Stop
from forkjoin_studio.model.arrivals import marked_classes


class Traffic:
    """`cycles` gives the stop at which each class with a population starts.

    `feeders` and `targets` are the nodes just before and after each node, and `takers` the stops that take each edge.
    """

    def __init__(self, network: model.Network) -> None:
        finder = RouteFinder(network, report := Report(network))
        self.network, self._names = network, [name or "" for name in finder.class_ids]
        closed = [job_class for job_class in network.classes if job_class.population and job_class.reference]
        starts = [StopKey(job_class.reference or "", finder.class_index[job_class.id], None) for job_class in closed]
        for source in (node for node in network.nodes if isinstance(node, model.Source)):
            names: list[str | None] = [*marked_classes(source.arrivals)] or [source.class_]
            starts += [StopKey(source.id, finder.class_index.get(name, 0), None) for name in names]
        graph = explore(finder, starts, report, sized=False)
        self.stops, self.subnets, self.offered = graph.stops, graph.subnets, finder.offered
        self.cycles = {job_class: index for index, job_class in enumerate(closed)}
        self._open = set(downstream(self.stops, self.subnets, range(len(closed), len(starts))))
        self._closed = set(downstream(self.stops, self.subnets, range(len(closed))))
        self._at: dict[str, list[int]] = defaultdict(list)
        self.takers: dict[model.EdgeId, list[Stop]] = defaultdict(list)
        for index, stop in enumerate(self.stops):
            self._at[stop.node].append(index)
            branches = () if stop.subnet is None else self.subnets[stop.subnet].branches
            for edge in [route.edge for route in stop.routes] + [branch.edge for branch in branches]:
                self.takers[edge].append(stop)
        self.feeders: dict[str, dict[str, None]] = defaultdict(dict)
        self.targets: dict[str, dict[str, None]] = defaultdict(dict)
        for edge in self.takers:
            self.feeders[edge.to][edge.from_] = self.targets[edge.from_][edge.to] = None

    def class_of(self, stop: Stop) -> str:
        return self._names[stop.job_class]

    def _indices(self, nodes: Collection[str], job_class: str | None = None) -> set[int]:
        found = (index for node in nodes for index in self._at.get(node, ()))
        return {index for index in found if job_class in (None, self.class_of(self.stops[index]))}

    def classes_at(self, nodes: Collection[str]) -> list[str]:
        return [self._names[number] for number in sorted({self.stops[i].job_class for i in self._indices(nodes)})]

    def is_closed(self, nodes: Collection[str], job_class: str | None = None) -> bool:
        """Whether jobs of a closed class, or their fragments, come to any of the nodes."""
        return not self._closed.isdisjoint(self._indices(nodes, job_class))

    def switches_within(self, nodes: Collection[str]) -> bool:
        inner = (edge for edge in self.takers if edge.from_ in nodes and edge.to in nodes)
        return any(self.network.edges_by_id[edge].becomes for edge in inner)

    def level(self, start: int) -> list[Stop]:
        return [self.stops[index] for index in level(self.stops, [start])]

    def most(self, nodes: Collection[str], job_class: str | None = None) -> float:
        """An upper bound on the jobs and fragments that are at these nodes at once."""
        inside = self._indices(nodes, job_class)
        if not self._open.isdisjoint(inside):
            return math.inf

        @cache
        def of_one(start: int) -> float:
            counts = [0.0]
            for index in level(self.stops, [start]):
                counts.append(float(index in inside))
                if (number := self.stops[index].subnet) is not None:
                    subnet = self.subnets[number]
                    fragments = sum(branch.most * of_one(branch.target) for branch in subnet.branches)
                    # Late fragments pile up behind a quorum.
                    counts.append(math.inf if fragments and (subnet.required or subnet.quotas) else fragments)
            return max(counts)

        try:
            return sum((job_class.population or 0) * of_one(start) for job_class, start in self.cycles.items())
        except RecursionError:
            # A fork that splits its own fragments again.
            return math.inf
