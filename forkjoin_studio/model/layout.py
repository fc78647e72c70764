"""Places for nodes that have none: in layers from left to right, or as a mesh."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean

import networkx as nx

from forkjoin_studio.model.network import Network
from forkjoin_studio.model.nodes import Divider, in_mptcp

Point = tuple[float, float]

COLUMN, ROW = 170, 110
MOST_RELAXED = 150


def move(network: Network, positions: Mapping[str, Point], notes: Mapping[int, Point] | None = None) -> Network:
    nodes = [replace(node, position=positions[node.id]) if node.id in positions else node for node in network.nodes]
    moved = [
        replace(note, position=notes[index]) if notes and index in notes else note
        for index, note in enumerate(network.notes)
    ]
    return replace(network, nodes=nodes, notes=moved)


def laid_out(network: Network, *, afresh: bool = False) -> Network:
    """Nodes that have a position keep it, unless all are placed `afresh`, and the others go below them."""
    placed = [node.position for node in network.nodes if node.position and not afresh]
    if len(placed) == len(network.nodes):
        return network
    points = _layered(network)
    points = {node.id: points[node.id] for node in network.nodes if afresh or not node.position}
    down = max(y for _, y in placed) + ROW - min(y for _, y in points.values()) if placed else 0
    top = min(y for _, y in points.values())
    notes = {
        i: (300.0 * i - 30, top - 70 - 17 * (len(n.text) * 7 // n.width)) for i, n in enumerate(network.notes) if afresh
    }
    return move(network, {name: (x, y + down) for name, (x, y) in points.items()}, notes)


def _meshed(network: Network) -> dict[str, Point]:
    """Channels run both ways, so a mesh has no layers. It starts from rings round the first sender, and is relaxed."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(
        [c.from_ for c in network.connections if c.from_ in network.by_id] + [node.id for node in network.nodes]
    )
    graph.add_edges_from((edge.from_, edge.to) for edge in network.edges)
    points: dict[str, Point] = {}
    for root in (node for node in graph if node not in points):
        left = max((x for x, _ in points.values()), default=-COLUMN) + COLUMN
        for column, layer in enumerate(nx.bfs_layers(graph, root)):
            points |= {
                name: (left + column * COLUMN, (row - (len(layer) - 1) / 2) * ROW) for row, name in enumerate(layer)
            }
    if not 2 < len(graph) <= MOST_RELAXED or not nx.is_connected(graph):
        return points
    start = {
        name: (x / COLUMN, y / COLUMN + 0.01 * (number % 3)) for number, (name, (x, y)) in enumerate(points.items())
    }
    relaxed = nx.kamada_kawai_layout(graph, pos=start)
    usual = fmean(math.dist(relaxed[a], relaxed[b]) for a, b in graph.edges)
    scale = min(
        max(COLUMN / usual, 90 / (min(itertools.starmap(math.dist, itertools.combinations(relaxed.values(), 2))) or 1)),
        3 * COLUMN / usual,
    )
    return {name: (round(x * scale, -1), round(y * scale, -1)) for name, (x, y) in relaxed.items()}


def _layered(network: Network) -> dict[str, Point]:
    if all(map(in_mptcp, network.nodes)):
        return _meshed(network)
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
