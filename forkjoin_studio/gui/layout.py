"""Places for nodes that have none: layers from left to right."""

from collections import defaultdict
from statistics import fmean

import networkx as nx

from forkjoin_studio.gui.edits import Point, move
from forkjoin_studio.model import Divider, Network

COLUMN, ROW = 170, 110


def laid_out(network: Network) -> Network:
    """Nodes that have a position keep it, and the others go below them."""
    placed = [node.position for node in network.nodes if node.position]
    if len(placed) == len(network.nodes):
        return network
    points = _layered(network)
    points = {node.id: points[node.id] for node in network.nodes if not node.position}
    down = max(y for _, y in placed) + ROW - min(y for _, y in points.values()) if placed else 0
    return move(network, {name: (x, y + down) for name, (x, y) in points.items()})


def _layered(network: Network) -> dict[str, Point]:
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(node.id for node in sorted(network.nodes, key=lambda node: node.kind != "source"))
    # The walk takes edges in this order, so that it meets a divider before its integrator though stations are shared.
    dividers = (node for node in network.nodes if isinstance(node, Divider))
    graph.add_edges_from((node.id, node.integrator) for node in dividers if node.integrator in network.by_id)
    graph.add_edges_from((edge.from_, edge.to) for edge in sorted(network.edges, key=lambda e: bool(e.fragments_of)))
    # In this order the only edges that point backwards are those that close a loop.
    order = list(nx.dfs_postorder_nodes(graph))[::-1]
    depth: dict[str, int] = {}
    layers: dict[int, list[str]] = defaultdict(list)
    for name in order:
        depth[name] = 1 + max((depth[earlier] for earlier in graph.predecessors(name) if earlier in depth), default=-1)
    for node in network.nodes:
        layers[depth[node.id]].append(node.id)
    points: dict[str, Point] = {}
    for column, names in sorted(layers.items()):
        pull = {name: fmean([points[p][1] for p in graph.predecessors(name) if p in points] or [0]) for name in names}
        for row, name in enumerate(sorted(names, key=pull.__getitem__)):
            points[name] = (column * COLUMN, (row - (len(names) - 1) / 2) * ROW)
    return points
