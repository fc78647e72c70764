"""Which edges jobs and fragments take out of each node, by their class and their parent divider."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from forkjoin_studio import model
from forkjoin_studio.compiler.boxes import boxes_of, crossing
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.compiler.stops import BY_STATE
from forkjoin_studio.model.laws import normalised
from forkjoin_studio.model.routing import BY_CHANCE
from forkjoin_studio.model.values import sums_to_one


class StopKey(NamedTuple):
    """What identifies a stop: one combination of node, class, parent divider and size."""

    node: str
    job_class: int
    divider: str | None
    size: float = 1.0


class Move(NamedTuple):
    """An edge that jobs or fragments take, with the class that they have after it."""

    edge: model.EdgeId
    to: str
    job_class: int
    probability: float = 1.0
    counts: tuple[tuple[int, float], ...] = ()
    weight: float = 1.0
    from_count: int = 1


class RouteFinder:
    """Applies the rules for edges, and reports where they leave jobs or fragments without a valid route."""

    def __init__(self, network: model.Network, report: Report) -> None:
        self.network = network
        self.boxes = boxes_of(network, report)
        self.class_ids: list[str | None] = [job_class.id for job_class in network.classes]
        if not self.class_ids:
            self.class_ids.append(None)
        self.class_index = {name: number for number, name in enumerate(self.class_ids)}
        self.offered: set[model.EdgeId] = set()
        """The edges that some job or fragment may choose, even with a probability or a weight of 0."""
        self._report = report
        self._out: dict[tuple[str, str | None], list[model.EdgeId]] = defaultdict(list)
        self._routes: dict[tuple[str, int, str | None], list[Move]] = {}
        self._branches: dict[tuple[str, int], list[Move]] = {}
        for edge_id, edge in network.edges_by_id.items():
            if not isinstance(network.by_id[edge.to], model.Source):
                for divider in dict.fromkeys(edge.fragments_of) if edge.fragments_of else [None]:
                    self._out[edge.from_, divider].append(edge_id)

    def describe(self, job_class: int, divider: str | None) -> str:
        """The jobs or fragments of this class and parent divider, as messages name them."""
        noun = "jobs" if divider is None else f"fragments of '{divider}'"
        return noun if len(self.class_ids) == 1 else f"{noun} in class '{self.class_ids[job_class]}'"

    def routes(self, node: model.Source | model.Station | model.Integrator, stop: StopKey) -> list[Move]:
        key = (node.id, stop.job_class, stop.divider)
        if key not in self._routes:
            self._routes[key] = self._find_routes(node, stop.job_class, stop.divider)
        return self._routes[key]

    def branches(self, divider: str, job_class: int) -> list[Move]:
        if (divider, job_class) not in self._branches:
            self._branches[divider, job_class] = self._find_branches(divider, job_class)
        return self._branches[divider, job_class]

    def _edges(self, node: str, job_class: int, divider: str | None) -> dict[model.EdgeId, model.Edge]:
        for owner in (divider, None):
            edges = {edge_id: self.network.edges_by_id[edge_id] for edge_id in self._out.get((node, owner), ())}
            mine = {i: e for i, e in edges.items() if not e.classes or self.class_ids[job_class] in e.classes}
            if mine:
                self.offered.update(mine)
                return mine
        return {}

    def _move(self, edge_id: model.EdgeId, job_class: int) -> Move:
        edge = self.network.edges_by_id[edge_id]
        return Move(edge_id, edge.to, self.class_index.get(edge.becomes or "", job_class))

    def _find_routes(
        self, node: model.Source | model.Station | model.Integrator, job_class: int, divider: str | None
    ) -> list[Move]:
        edges = self._edges(node.id, job_class, divider)
        who = self.describe(job_class, divider)
        if not edges:
            self._report.error(f"{node.kind.title()} '{node.id}' has no edge out for {who}.", node.id)
            return []
        if node.routing != "by_count":
            return self._shared_out(node, edges, job_class, divider, who)
        bands: dict[int, dict[model.EdgeId, model.Edge]] = defaultdict(dict)
        for edge_id, edge in edges.items():
            bands[edge.from_count][edge_id] = edge
        if 1 not in bands:
            self._report.error(f"'{node.id}' has no edge out for {who} with fewer than {min(bands)} present.", node.id)
        return [
            move._replace(probability=move.probability / len(bands), from_count=count)
            for count in sorted(bands)
            for move in self._shared_out(node, bands[count], job_class, divider, f"{who} from {count} present")
        ]

    def _shared_out(
        self,
        node: model.Source | model.Station | model.Integrator,
        edges: Mapping[model.EdgeId, model.Edge],
        job_class: int,
        divider: str | None,
        who: str,
    ) -> list[Move]:
        by_chance = node.routing in BY_CHANCE
        chances = {edge_id: edge.probability if by_chance else 1.0 for edge_id, edge in edges.items()}
        total = math.fsum(chances.values())
        if by_chance and not sums_to_one([total]):
            self._report.error(
                f"The probabilities out of '{node.id}' sum to {total:.6g} for {who}. They must sum to 1.",
                node.id,
            )
        if node.routing in BY_STATE and len(edges) > 1:
            for edge_id in edges:
                self._check_compared(node, edge_id, divider)
        return [
            self._move(edge_id, job_class)._replace(probability=chance / total)
            for edge_id, chance in chances.items()
            if chance > 0
        ]

    def _check_compared(
        self, node: model.Source | model.Station | model.Integrator, edge: model.EdgeId, divider: str | None
    ) -> None:
        """Routing by state compares single stations."""
        rule = f"'{node.id}' routes to the {BY_STATE[node.routing]}, but"
        move = crossing(self.boxes, node.id, edge.to, divider)
        if not isinstance(self.network.by_id[edge.to], model.Station):
            self._report.error(f"{rule} '{edge.to}' is not a station.", edge=edge)
        elif copied := next((box for box in move.returns + move.enters if box.copies > 1), None):
            self._report.error(f"{rule} '{copied.id}' has copies. Choose among those by its balance.", edge=edge)

    def _find_branches(self, divider: str, job_class: int) -> list[Move]:
        edges = self._edges(divider, job_class, divider)
        weighted = [edge for edge in edges.values() if edge.weight is not None]
        total = math.fsum(self.network.fragment_count(edge) * (edge.weight or 0) for edge in weighted)
        moves = [
            self._move(edge_id, job_class)._replace(
                counts=_counts(edge, self.network.fragment_count(edge)),
                weight=1.0 if edge.weight is None else edge.weight / total,
            )
            for edge_id, edge in edges.items()
            if edge.probability > 0 and edge.weight != 0
        ]
        if weighted and len(weighted) < len(edges):
            self._report.error(f"Divider '{divider}' has weights on some of its edges. Give all or none.", divider)
        elif weighted and not sums_to_one([total]):
            self._report.error(
                f"The weights out of '{divider}' (count × weight) sum to {total:.6g}. They must sum to 1.",
                divider,
            )
        elif not moves:
            self._report.error(f"Divider '{divider}' has no branch for {self.describe(job_class, None)}.", divider)
        return moves


def _counts(edge: model.Edge, fixed: int) -> tuple[tuple[int, float], ...]:
    taken = enumerate(normalised(edge.random_count), 1) if edge.random_count else [(fixed, 1.0)]
    counts = [(0, 1 - edge.probability), *((count, chance * edge.probability) for count, chance in taken)]
    return tuple((count, chance) for count, chance in counts if chance > 0)
