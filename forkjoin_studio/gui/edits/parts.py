"""Changing, aligning and deleting nodes, edges and notes."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.gui.edits.references import update_node_references
from forkjoin_studio.model import Edge, EdgeId, Network, Node
from forkjoin_studio.model.layout import move
from forkjoin_studio.model.values import sums_to_one


def rescale_probabilities(edges: list[Edge], indexes: Sequence[int], total: float) -> None:
    """Scale these edges' probabilities to the total."""
    present = sum(edges[index].probability for index in indexes)
    for index in indexes:
        share = edges[index].probability / present if present else 1 / len(indexes)
        edges[index] = replace(edges[index], probability=round(share * total, 12))


def change_edge(network: Network, edge_id: EdgeId, edge: Edge) -> Network:
    """Where a choice is between two edges that summed to 1, the other one is adjusted to keep that sum."""
    edges, old, index = list(network.edges), network.edges_by_id[edge_id], network.edge_ids.index(edge_id)
    siblings = network.siblings(old)
    complete = sums_to_one(edges[sibling].probability for sibling in siblings)
    edges[index] = edge
    chooses = not isinstance(network.by_id[edge.from_], model.Divider)
    if chooses and complete and len(siblings) == 2 and edge.probability != old.probability:
        rescale_probabilities(edges, [sibling for sibling in siblings if sibling != index], 1 - edge.probability)
    return replace(network, edges=edges)


def aligned(network: Network, names: Collection[str], axis: int, *, evenly: bool = False) -> Network:
    """The nodes at one x (axis 0) or one y (axis 1), or spaced `evenly` along that axis."""
    places = {node.id: list(node.position) for node in network.nodes if node.id in names and node.position}
    values = sorted(place[axis] for place in places.values())
    for rank, place in enumerate(sorted(places.values(), key=lambda place: place[axis])):
        step = (values[-1] - values[0]) / max(len(values) - 1, 1)
        place[axis] = round(values[0] + rank * step) if evenly else values[(len(values) - 1) // 2]
    return move(network, {name: (x, y) for name, (x, y) in places.items()})


def change_note(network: Network, index: int, note: model.Note) -> Network:
    return replace(network, notes=[*network.notes[:index], note, *network.notes[index + 1 :]])


def change_node(network: Network, name: str, node: Node) -> Network:
    """Put `node` in place of the one called `name`, following a change of name everywhere."""
    if node.id != name and node.id in network.by_id:
        raise ModelError([Problem(f"Another node is already named '{node.id}'.", name)])
    nodes = [node if other.id == name else other for other in network.nodes]
    return update_node_references(network, nodes, network.edges, {name: node.id})


def delete(
    network: Network, names: Collection[str], edge_ids: Collection[EdgeId], notes: Collection[int] = ()
) -> Network:
    """Sibling edges that remain are rescaled to sum to 1 again. MPTCP paths that lose a channel are deleted too."""
    edges = list(network.edges)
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
                total = sum(network.fragment_count(edges[index]) * (edges[index].weight or 0) for index in kept)
                for index in kept if edge.weight and total else ():
                    edges[index] = replace(edges[index], weight=round((edges[index].weight or 0) / total, 12))
            elif sums_to_one(network.edges[index].probability for index in siblings):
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
    """With their weights, if they have any, scaled to sum to 1."""
    if tuple(paths) == connection.paths:
        return connection
    total = sum(path.weight or 0 for path in paths)
    return replace(
        connection, paths=[replace(p, weight=round((p.weight or 0) / total, 12) if total else None) for p in paths]
    )
