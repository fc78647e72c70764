"""Changing, aligning and deleting nodes, edges and notes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.gui.edits.membership import taken_names
from forkjoin_studio.gui.edits.references import update_node_references
from forkjoin_studio.gui.edits.spreading import follow_copies
from forkjoin_studio.model import Edge, EdgeId, Network, Node
from forkjoin_studio.model.expressions import operand
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.model.layout import move
from forkjoin_studio.model.outline import Outline, Rect
from forkjoin_studio.model.values import is_formula, sums_to_one


def rescale_probabilities(edges: list[Edge], indexes: Sequence[int], total: float) -> None:
    """Scale these edges' probabilities to the total. Several with a formula among them are left to the user."""
    if len(indexes) == 1:
        edges[indexes[0]] = replace(edges[indexes[0]], probability=round(total, 12))
    if len(indexes) == 1 or any(is_formula(edges[index].probability) for index in indexes):
        return
    present = sum(edges[index].probability for index in indexes)
    for index in indexes:
        share = edges[index].probability / present if present else 1 / len(indexes)
        edges[index] = replace(edges[index], probability=round(share * total, 12))


def change_edge(network: Network, edge_id: EdgeId, edge: Edge) -> Network:
    """Where a choice is between two edges that summed to 1, the other one is adjusted to keep that sum.

    If one of them gets a count of its own to be used from, each is the only choice at its count.
    """
    edges, old, index = list(network.edges), network.edges_by_id[edge_id], network.edge_ids.index(edge_id)
    siblings = network.siblings(old)
    complete = sums_to_one(evaluated_or_default(network).edges[sibling].probability for sibling in siblings)
    edges[index] = edge
    chooses = not isinstance(network.by_id[edge.from_], model.Divider)
    if chooses and complete and len(siblings) == 2 and edge.probability != old.probability:
        other = sum(siblings) - index
        edges[other] = replace(edges[other], probability=_complement(edge.probability))
    elif complete and len(siblings) == 2 and edge.from_count != old.from_count and not network.siblings(edge):
        edges = [replace(own, probability=1) if place in siblings else own for place, own in enumerate(edges)]
    return replace(network, edges=edges)


def _complement(chance: Any) -> Any:
    return f"= 1 - {operand(chance)}" if is_formula(chance) else round(1 - chance, 12)


def aligned(network: Network, names: Collection[str], axis: int, *, evenly: bool = False) -> Network:
    """Nodes and groups at one x (axis 0) or one y (axis 1), or spaced `evenly` along that axis. A group moves whole."""
    outline = Outline(network)
    places = {node.id: node.position or (0, 0) for node in network.nodes}
    inside = {member for name in names for member in outline.within([name])[1:]}
    nodes = {name: outline.nodes_in([name]) for name in (*network.by_id, *outline.groups) if name in names}
    middles = {
        name: Rect.round(Rect(*places[node], *places[node]) for node in nodes[name]).centre[axis]
        for name in nodes
        if name not in inside
    }
    values = sorted(middles.values())
    moved = {}
    for rank, name in enumerate(sorted(middles, key=middles.__getitem__)):
        step = (values[-1] - values[0]) / max(len(values) - 1, 1)
        goal = round(values[0] + rank * step) if evenly else values[(len(values) - 1) // 2]
        for node in nodes[name]:
            x, y = places[node]
            moved[node] = (x, goal + (y - middles[name])) if axis else (goal + (x - middles[name]), y)
    return move(network, moved)


def change_note(network: Network, index: int, note: model.Note) -> Network:
    return replace(network, notes=[*network.notes[:index], note, *network.notes[index + 1 :]])


def change_node(network: Network, name: str, node: Node) -> Network:
    """Put `node` in place of the one called `name`, following a change of its name or its copies everywhere."""
    _check_name(network, name, node.id)
    nodes = [node if other.id == name else other for other in network.nodes]
    return follow_copies(network, update_node_references(network, nodes, network.edges, {name: node.id}))


def change_group(network: Network, name: str, group: model.Group) -> Network:
    """As `change_node`, for a group that keeps its members."""
    _check_name(network, name, group.id)
    changed = update_node_references(network, network.nodes, network.edges, {name: group.id})
    groups = [replace(group, nodes=other.nodes) if other.id == group.id else other for other in changed.groups]
    return follow_copies(network, replace(changed, groups=groups))


def rename(network: Network, name: str, new: str) -> Network:
    """A node or a group."""
    if name in network.groups_by_id:
        return change_group(network, name, replace(network.groups_by_id[name], id=new))
    return change_node(network, name, replace(network.by_id[name], id=new))


def _check_name(network: Network, old: str, new: str) -> None:
    if new != old and new in taken_names(network):
        kind = "node" if new in network.by_id else "group"
        raise ModelError([Problem(f"Another {kind} is already named '{new}'.", old)])


def delete(
    network: Network, names: Collection[str], edge_ids: Collection[EdgeId], notes: Collection[int] = ()
) -> Network:
    """A group goes with all that it holds, and also when its last node goes.

    Sibling edges that remain are rescaled to sum to 1 again. MPTCP paths that lose a channel are deleted too.
    """
    names = set(Outline(network).nodes_in(names))
    edges, plain = list(network.edges), evaluated_or_default(network)
    gone = {
        index
        for index, (edge_id, edge) in enumerate(network.edges_by_id.items())
        if edge_id in edge_ids
        or edge.from_ in names
        or edge.to in names
        # An edge only for a deleted divider's fragments must not open up to everything else.
        or (edge.fragments_of and all(divider in names for divider in edge.fragments_of))
    }
    for edge in (network.edges[index] for index in gone):
        if edge.from_ not in names and not edge.rate:
            siblings = network.siblings(edge)
            kept = [index for index in siblings if index not in gone]
            if isinstance(network.by_id[edge.from_], model.Divider):
                total = sum(plain.fragment_count(plain.edges[i]) * (plain.edges[i].weight or 0) for i in kept)
                numbers = not any(is_formula(edges[index].weight) for index in kept)
                for index in kept if edge.weight and total and numbers else ():
                    edges[index] = replace(edges[index], weight=round((plain.edges[index].weight or 0) / total, 12))
            elif sums_to_one(plain.edges[index].probability for index in siblings):
                rescale_probabilities(edges, kept, 1)
    cut = {(network.edges[index].from_, network.edges[index].to) for index in gone}
    network = replace(
        network,
        notes=[note for index, note in enumerate(network.notes) if index not in notes],
        connections=[with_paths(c, [p for p in c.paths if cut.isdisjoint(c.hops(p))]) for c in network.connections],
    )
    nodes = [node for node in network.nodes if node.id not in names]
    return update_node_references(
        network, nodes, [e for i, e in enumerate(edges) if i not in gone], dict.fromkeys(names)
    )


def with_paths(connection: model.Connection, paths: Sequence[model.Subflow]) -> model.Connection:
    """With their weights, if they have any, scaled to sum to 1. Weights with a formula are left to the user."""
    if tuple(paths) == connection.paths:
        return connection
    if any(is_formula(path.weight) for path in paths):
        return replace(connection, paths=paths)
    total = sum(path.weight or 0 for path in paths)
    return replace(
        connection, paths=[replace(p, weight=round((p.weight or 0) / total, 12) if total else None) for p in paths]
    )
