"""The points through which a user has led an edge. They are positions on the canvas, as those of nodes are."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from forkjoin_studio.model.network import Edge, EdgeId, Network
from forkjoin_studio.model.outline import Point


def bend(network: Network, edge_id: EdgeId, bends: Sequence[Point]) -> Network:
    """Lead the edge through these points, in place of those that it had."""
    edges = network.edges_by_id | {edge_id: replace(network.edges_by_id[edge_id], bends=bends)}
    return replace(network, edges=list(edges.values()))


def straighten(network: Network, edge_ids: Collection[EdgeId] | None = None) -> Network:
    """Remove the bends of these edges, or of all, so that they find their own way again."""
    edges = [
        replace(edge, bends=()) if edge.bends and (edge_ids is None or edge_id in edge_ids) else edge
        for edge_id, edge in network.edges_by_id.items()
    ]
    return replace(network, edges=edges)


def shift_bends(edge: Edge, dx: float, dy: float) -> Edge:
    return replace(edge, bends=[(round(x + dx, 2), round(y + dy, 2)) for x, y in edge.bends]) if edge.bends else edge


def carry_bends(network: Network, edges: Sequence[Edge], positions: Mapping[str, Point]) -> list[Edge]:
    """The edges, for when nodes move to these positions. Bends go along where both ends make the same step."""

    def step(name: str) -> Point:
        old, new = network.by_id[name].position or positions[name], positions[name]
        return new[0] - old[0], new[1] - old[1]

    def is_carried(edge: Edge) -> bool:
        return edge.from_ in positions and edge.to in positions and math.dist(step(edge.from_), step(edge.to)) < 0.1

    return [shift_bends(edge, *step(edge.to)) if edge.bends and is_carried(edge) else edge for edge in edges]


def fit_bends(before: Network, after: Network) -> Network:
    """For a drawing that was rebuilt. An edge to or from a new node loses the bends of the edge that it was made of."""
    positions = {node.id: node.position for node in after.nodes if node.position and node.id in before.by_id}
    new = {edge for edge in after.edge_ids if edge.from_ not in before.by_id or edge.to not in before.by_id}
    after = straighten(after, new)
    return replace(after, edges=carry_bends(before, after.edges, positions))
