"""The search for paths that an MPTCP connection could take."""

import math
from itertools import islice

import networkx as nx

from forkjoin_studio import model
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.model.formulas import evaluated


def propose_paths(
    network: model.Network, sender: str, receiver: str, count: int = 2, *, disjoint: bool = False
) -> list[model.Subflow]:
    """Find paths for an MPTCP connection, in order of their mean delay when the network is idle.

    Args:
        network: A model with terminals, routers and channels.
        sender: The id of the terminal where the paths start.
        receiver: The id of the terminal where they end.
        count: The largest number of paths to return, from 1 to 100.
        disjoint: Whether the paths must share no router.

    Returns:
        Subflows without weights, for `Connection.paths`. There are fewer than `count` if no more exist.

    Raises:
        ForkJoinError: The ends are not two different terminals, `count` is out of range, or no path exists.
    """
    for name in (sender, receiver):
        if not isinstance(network.by_id.get(name), model.Terminal):
            raise ForkJoinError(f"'{name}' is not a terminal.")
    if not 1 <= count <= 100 or sender == receiver:
        raise ForkJoinError("Paths are proposed between two different terminals, from 1 to 100 at a time.")
    network = evaluated(network)
    delays = {node.id: 1 / (node.rate or math.inf) for node in network.nodes if isinstance(node, model.Router)}
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from([sender, receiver])
    for edge in network.edges:
        if edge.rate and (edge.from_ in delays or edge.from_ == sender) and (edge.to in delays or edge.to == receiver):
            graph.add_edge(edge.from_, edge.to, weight=1 / edge.rate + delays.get(edge.to, 0))
    if not nx.has_path(graph, sender, receiver):
        raise ForkJoinError(f"No channels lead from '{sender}' to '{receiver}'.")
    if disjoint:
        paths = _disjoint(graph, sender, receiver, count)
    else:
        paths = list(islice(nx.shortest_simple_paths(graph, sender, receiver, "weight"), count))
    return [model.Subflow(path[1:-1]) for path in sorted(paths, key=lambda path: nx.path_weight(graph, path, "weight"))]


def _disjoint(graph: "nx.DiGraph[str]", sender: str, receiver: str, count: int) -> list[list[str]]:
    """A minimum-cost maximum flow with capacity 1 at each router. Taking the shortest path first could block others."""
    unit = max(delay for _, _, delay in graph.edges(data="weight", default=0.0)) / 1e6
    split: nx.DiGraph[tuple[str, str]] = nx.DiGraph()
    for node in graph:
        split.add_edge((node, "in"), (node, "out"), capacity=count if node in (sender, receiver) else 1)
    for start, end, delay in graph.edges(data="weight", default=0.0):
        split.add_edge((start, "out"), (end, "in"), capacity=1, weight=1 + round(delay / unit))
    flow = nx.max_flow_min_cost(split, (sender, "in"), (receiver, "out"))

    def onward(node: str) -> list[str]:
        return [end for (end, _), amount in flow[node, "out"].items() if amount]

    paths = [[sender, first] for first in onward(sender)]
    for path in paths:
        while path[-1] != receiver:
            path += onward(path[-1])
    return paths
