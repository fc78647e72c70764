"""Places for the terminals and routers of an MPTCP topology."""

import cmath
import itertools
import math
from statistics import fmean

import networkx as nx

from forkjoin_studio.model.network import Network
from forkjoin_studio.model.outline import Point

MOST_RELAXED = 150
_ACROSS, _DOWN = 170, 110


def meshed(network: Network) -> dict[str, Point]:
    """Channels run both ways, so a mesh has no layers. It starts from rings round the first sender, and is relaxed."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(
        [c.from_ for c in network.connections if c.from_ in network.by_id] + [node.id for node in network.nodes]
    )
    graph.add_edges_from((edge.from_, edge.to) for edge in network.edges)
    points: dict[str, Point] = {}
    x = 0
    for root in (node for node in graph if node not in points):
        rings = list(nx.bfs_layers(graph, root))
        # High columns stand further apart, so that the channels between them do not run along them.
        step = max(_ACROSS, 2 * _DOWN * max(map(len, rings)) // len(rings) // 10 * 10)
        for ring in rings:
            points |= {name: (x, (row - (len(ring) - 1) / 2) * _DOWN) for row, name in enumerate(ring)}
            x += step
    if not 2 < len(graph) <= MOST_RELAXED or not nx.is_connected(graph):
        return points
    start = {
        name: (x / _ACROSS, y / _ACROSS + 0.01 * (number % 3)) for number, (name, (x, y)) in enumerate(points.items())
    }
    relaxed = nx.kamada_kawai_layout(graph, pos=start)
    usual = fmean(math.dist(relaxed[a], relaxed[b]) for a, b in graph.edges)
    scale = min(
        max(
            _ACROSS / usual, 90 / (min(itertools.starmap(math.dist, itertools.combinations(relaxed.values(), 2))) or 1)
        ),
        3 * _ACROSS / usual,
    )
    # It is turned so that the first connection, or else the way to the farthest node, runs from left to right.
    first, last = next(iter(graph)), next((c.to for c in network.connections if c.to and c.to in graph), rings[-1][0])
    turn = cmath.rect(scale, -cmath.phase(complex(*(relaxed[last] - relaxed[first]))))
    turned = {name: complex(*place) * turn for name, place in relaxed.items()}
    return {name: (round(place.real, -1), round(place.imag, -1)) for name, place in turned.items()}
