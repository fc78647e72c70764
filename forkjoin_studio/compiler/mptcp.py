"""An MPTCP network as the fork-join network that it stands for (Osipov 2019, section 3.3).

A connection becomes a class, with a source, a divider, an integrator and a sink. Routers and channels become
load-dependent stations. Each subflow becomes a class of its own, which keeps it to its path where paths cross.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import networkx as nx

from forkjoin_studio import model
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.errors import ForkJoinError, ModelError, Problem, suggestion
from forkjoin_studio.model.network import MOST_CLASSES, fresh_name
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.values import sums_to_one


@dataclass(frozen=True)
class Lowered:
    """`origins` has, for the network's first edges, their index in the drawing; `channels` that of each channel."""

    network: model.Network
    origins: tuple[int, ...]
    channels: dict[str, int]

    def located(self, problem: Problem, drawing: model.Network) -> Problem:
        """The problem, pointing at what the user drew."""
        if problem.edge is not None:
            return replace(problem, edge=self.origins[problem.edge] if problem.edge < len(self.origins) else None)
        if problem.node in drawing.by_id:
            return problem
        return replace(problem, node=None, edge=self.channels.get(problem.node or ""))


def channel_name(start: str, end: str) -> str:
    return f"{start}->{end}"


def is_mptcp(network: model.Network) -> bool:
    return (
        bool(network.connections) or any(in_mptcp(node) for node in network.nodes) or any(e.rate for e in network.edges)
    )


def equivalent_network(network: model.Network) -> model.Network:
    """The fork-join network that an MPTCP network stands for. Any other network is returned as it is."""
    return lower(network).network if is_mptcp(network) else network


def lower(network: model.Network) -> Lowered:
    """Raises ModelError with every problem of the MPTCP parts."""
    report = Report()
    channels = _channels(network, report)
    _check_connections(network, channels, report)
    if report.failed:
        raise ModelError(report.problems)
    origins = tuple(index for index, edge in enumerate(network.edges) if edge.rate is None)
    nodes, classes = _ordinary_part(network)
    edges = [network.edges[index] for index in origins]
    taken, class_names = {*network.by_id, *channels}, {c.id for c in classes} | {c.id for c in network.connections}
    steps: dict[tuple[str, str], list[str]] = defaultdict(list)
    for connection in network.connections:
        roles = (f"from {connection.from_}", "split", "merge", f"to {connection.to}")
        source, split, merge, sink = names = [fresh_name(taken, f"{connection.id} {role}") for role in roles]
        taken.update(names)
        classes.append(model.JobClass(connection.id))
        nodes += [model.Source(source, model.Poisson(connection.rate or 0), class_=connection.id)]
        nodes += [model.Divider(split, merge), model.Integrator(merge), model.Sink(sink)]
        edges += [model.Edge(source, split), model.Edge(merge, sink)]
        for number, (path, weight) in enumerate(zip(connection.paths, connection.weights, strict=True), 1):
            if weight:
                classes.append(model.JobClass(name := fresh_name(class_names, f"{connection.id} #{number}")))
                class_names.add(name)
                stations = stations_of(connection, path)
                edges.append(model.Edge(split, stations[0], weight=weight, becomes=name))
                for step in pairwise([*stations, merge]):
                    steps[step].append(name)
    used = {start for start, _ in steps}
    rates = {node.id: node.rate for node in network.nodes if isinstance(node, model.Router)}
    rates |= {name: network.edges[index].rate for name, index in channels.items()}
    nodes += [
        model.Station(name, model.Exponential(rate=rate), servers="infinite", load_dependent=True)
        for name, rate in rates.items()
        if name in used
    ]
    edges += [model.Edge(*step, classes=names) for step, names in steps.items()]
    plain = replace(network, classes=classes, nodes=nodes, edges=edges, connections=(), studies=())
    return Lowered(plain, origins, channels)


def stations_of(connection: model.Connection, path: model.Subflow) -> list[str]:
    """The channels and routers of a path, in order."""
    return [name for start, end in connection.hops(path) for name in (channel_name(start, end), end)][:-1]


def _ordinary_part(network: model.Network) -> tuple[list[model.Node], list[model.JobClass]]:
    """Sources beside the connections can no longer rely on there being only one class."""
    nodes, classes = [node for node in network.nodes if not in_mptcp(node)], list(network.classes)
    for index, node in enumerate(nodes if len(classes) < 2 else ()):
        if isinstance(node, model.Source) and not node.class_ and not isinstance(node.arrivals, model.MMAP):
            classes = classes or [model.JobClass(fresh_name({c.id for c in network.connections}, "other jobs"))]
            nodes[index] = replace(node, class_=classes[0].id)
    return nodes, classes


def _channels(network: model.Network, report: Report) -> dict[str, int]:
    channels: dict[str, int] = {}
    for index, edge in enumerate(network.edges):
        ends, name = [in_mptcp(network.by_id[end]) for end in (edge.from_, edge.to)], channel_name(edge.from_, edge.to)
        if not any(ends):
            fault = "has a rate, which only a channel between terminals and routers can have." if edge.rate else ""
        elif not all(ends):
            fault = "joins a terminal or router to another kind of node. Channels link only those two."
        elif edge.rate is None:
            fault = "is a channel, and needs a rate."
        elif edge != model.Edge(edge.from_, edge.to, rate=edge.rate):
            fault = "is a channel, which takes a rate and nothing else."
        else:
            fault = f"needs the name '{name}', which is taken." if name in channels or name in network.by_id else ""
        if fault:
            report.error(f"Edge {edge} {fault}", edge=index)
        if all(ends):
            channels[name] = index
    return channels


def _check_connections(network: model.Network, channels: dict[str, int], report: Report) -> None:
    if not network.connections and any(map(in_mptcp, network.nodes)):
        report.error("The network has terminals or routers, but no connection. Add one under Connections.")
    if len(network.classes) + sum(1 + len(connection.paths) for connection in network.connections) >= MOST_CLASSES:
        report.error(f"Connections, their paths and classes must be fewer than {MOST_CLASSES:,} together.")
    for node in network.nodes:
        if isinstance(node, model.Router) and node.rate is None:
            report.error(f"Router '{node.id}' has no rate.", node.id)
    for connection in network.connections:
        for fault in _faults(network, connection, channels):
            report.error(f"Connection '{connection.id}' {fault}")


def _faults(network: model.Network, connection: model.Connection, channels: dict[str, int]) -> Iterator[str]:
    def unknown(name: str | None, kind: str) -> str:
        if getattr(network.by_id.get(name or ""), "kind", None) == kind:
            return ""
        return (
            f"'{name}', which is not a {kind}.{suggestion(name or '', [n.id for n in network.nodes if n.kind == kind])}"
        )

    ends = {"sender": connection.from_, "receiver": connection.to}
    wrong = [
        f"has no {role}." if name is None else f"has the {role} {fault}"
        for role, name in ends.items()
        if (fault := unknown(name, "terminal"))
    ]
    yield from wrong
    if connection.rate is None:
        yield "has no rate."
    if not connection.paths:
        yield "has no path. Pick one on the canvas, or have some proposed."
    elif len({path.weight is None for path in connection.paths}) > 1:
        yield "has weights on some of its paths. Give all or none."
    elif not sums_to_one(connection.weights):
        yield f"has weights that sum to {math.fsum(connection.weights):.6g}. They must sum to 1."
    for number, path in enumerate(connection.paths, 1):
        strangers = [f"has a path {number} via {fault}" for name in path.via if (fault := unknown(name, "router"))]
        yield from strangers
        yield from (
            f"has a path {number} that passes '{n}' twice." for n, times in Counter(path.via).items() if times > 1
        )
        for start, end in connection.hops(path) if not wrong and not strangers else ():
            if channel_name(start, end) not in channels:
                yield f"has a path {number} that needs a channel from '{start}' to '{end}'."


def propose_paths(
    network: model.Network, sender: str, receiver: str, count: int = 2, *, disjoint: bool = False
) -> list[model.Subflow]:
    """Up to `count` paths between two terminals, quickest first when idle. Disjoint ones share no router."""
    for name in (sender, receiver):
        if not isinstance(network.by_id.get(name), model.Terminal):
            raise ForkJoinError(f"'{name}' is not a terminal.")
    if not 1 <= count <= 100 or sender == receiver:
        raise ForkJoinError("Paths are proposed between two different terminals, from 1 to 100 at a time.")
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
    """The cheapest largest flow where each router has room for one path. Taking the shortest first can block others."""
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
