"""An MPTCP network as the fork-join network that it stands for (Osipov 2019, section 3.3).

A connection becomes a class, with a source, a divider, an integrator and a sink. Routers and channels become
load-dependent stations. Each subflow becomes a class of its own, which keeps it to its path where paths cross.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from forkjoin_studio import model
from forkjoin_studio.compiler.expansion.step import Expanded, Step
from forkjoin_studio.compiler.origins import Origins
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.errors import suggestion
from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.network import MOST_CLASSES, fresh_name
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.rules import rules_of
from forkjoin_studio.model.support import VERSION_1_MPTCP
from forkjoin_studio.model.values import sums_to_one


def channel_name(start: str, end: str) -> str:
    """The id of the station that stands for a channel."""
    return f"{start}->{end}"


def is_mptcp(network: model.Network) -> bool:
    return (
        bool(network.connections) or any(in_mptcp(node) for node in network.nodes) or any(e.rate for e in network.edges)
    )


def _expand(network: model.Network, report: Report) -> Expanded:
    channels = _channels(network, report)
    _check_connections(network, channels, report)
    report.raise_if_failed()
    nodes, classes = _ordinary_part(network)
    edges = [edge for edge in network.edges if edge.rate is None]
    node_origins: dict[str, str | model.EdgeId | None] = dict(channels)
    class_origins: dict[str, str | None] = dict.fromkeys(c.id for c in classes[len(network.classes) :])
    taken, class_names = {*network.by_id, *channels}, {c.id for c in classes} | {c.id for c in network.connections}
    hop_classes: dict[tuple[str, str], list[str]] = defaultdict(list)
    for connection in network.connections:
        roles = (f"from {connection.from_}", "split", "merge", f"to {connection.to}")
        source, split, merge, sink = names = [fresh_name(taken, f"{connection.id} {role}") for role in roles]
        taken.update(names)
        node_origins |= dict.fromkeys(names)
        classes.append(model.JobClass(connection.id))
        nodes += [model.Source(source, model.Poisson(connection.rate or 0), class_=connection.id)]
        nodes += [model.Divider(split, merge), model.Integrator(merge), model.Sink(sink)]
        edges += [model.Edge(source, split), model.Edge(merge, sink)]
        for number, (path, weight) in enumerate(zip(connection.paths, connection.weights, strict=True), 1):
            if weight:
                classes.append(model.JobClass(name := fresh_name(class_names, f"{connection.id} #{number}")))
                class_names.add(name)
                class_origins[name] = connection.id
                stations = _stations_of(connection, path)
                edges.append(model.Edge(split, stations[0], weight=weight, becomes=name))
                for hop in pairwise([*stations, merge]):
                    hop_classes[hop].append(name)
    used = {start for start, _ in hop_classes}
    rates = {node.id: node.rate for node in network.nodes if isinstance(node, model.Router)}
    rates |= {name: network.edges_by_id[edge].rate for name, edge in channels.items()}
    nodes += [
        model.Station(name, model.Exponential(rate=rate), servers="infinite", load_dependent=True)
        for name, rate in rates.items()
        if name in used
    ]
    edges += [model.Edge(*hop, classes=names) for hop, names in hop_classes.items()]
    groups = _ordinary_groups(network, report)
    plain = replace(network, classes=classes, nodes=nodes, edges=edges, groups=groups, connections=(), studies=())
    # The ordinary edges come first and keep their ids, since no channel or new edge joins two ordinary nodes.
    new_edges = plain.edge_ids[len(network.edges) - len(channels) :]
    return Expanded(plain, Origins(node_origins, dict.fromkeys(new_edges), class_origins))


def _stations_of(connection: model.Connection, path: model.Subflow) -> list[str]:
    """The channels and routers of a path, in order."""
    return [name for start, end in connection.hops(path) for name in (channel_name(start, end), end)][:-1]


def _ordinary_part(network: model.Network) -> tuple[list[model.Node], list[model.JobClass]]:
    """The nodes and classes outside MPTCP. Sources get an explicit class, since the connections add further ones."""
    nodes, classes = [node for node in network.nodes if not in_mptcp(node)], list(network.classes)
    for index, node in enumerate(nodes if len(classes) < 2 else ()):
        if isinstance(node, model.Source) and not node.class_ and not marked_classes(node.arrivals):
            classes = classes or [model.JobClass(fresh_name({c.id for c in network.connections}, "other jobs"))]
            nodes[index] = replace(node, class_=classes[0].id)
    return nodes, classes


def _ordinary_groups(network: model.Network, report: Report) -> list[model.Group]:
    """Round terminals and routers, a group is only a box on the canvas."""
    kept = {node.id for node in network.nodes if not in_mptcp(node)}
    for node in network.nodes:
        for group in network.groups_round(node.id):
            if not in_mptcp(node):
                kept.add(group.id)
            elif group.copies != 1 or rules_of(group):
                report.error(
                    f"Group '{group.id}' has copies or rules, so the {node.kind} '{node.id}' must be outside it.",
                    node.id,
                )
    members = defaultdict(list)
    for name, parent in network.parents.items():
        if name in kept:
            members[parent].append(name)
    return [replace(group, nodes=members[group.id]) for group in network.groups if group.id in kept]


def _channels(network: model.Network, report: Report) -> dict[str, model.EdgeId]:
    channels: dict[str, model.EdgeId] = {}
    for edge_id, edge in network.edges_by_id.items():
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
            report.error(f"Edge {edge} {fault}", edge=edge_id)
        if all(ends):
            channels[name] = edge_id
    return channels


def _check_connections(network: model.Network, channels: dict[str, model.EdgeId], report: Report) -> None:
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


def _faults(network: model.Network, connection: model.Connection, channels: dict[str, model.EdgeId]) -> Iterator[str]:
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
        not_routers = [f"has a path {number} via {fault}" for name in path.via if (fault := unknown(name, "router"))]
        yield from not_routers
        yield from (
            f"has a path {number} that passes '{n}' twice." for n, times in Counter(path.via).items() if times > 1
        )
        for start, end in connection.hops(path) if not wrong and not not_routers else ():
            if channel_name(start, end) not in channels:
                yield f"has a path {number} that needs a channel from '{start}' to '{end}'."


STEP = Step(is_mptcp, _expand, removes=VERSION_1_MPTCP)
