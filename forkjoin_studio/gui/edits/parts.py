"""Changing, moving and deleting what is there."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.model import Edge, Network, Node
from forkjoin_studio.model.layout import move
from forkjoin_studio.model.values import sums_to_one

T = TypeVar("T")


def share_out(edges: list[Edge], indexes: Sequence[int], total: float) -> None:
    """Scale these edges' probabilities to the total."""
    present = sum(edges[index].probability for index in indexes)
    for index in indexes:
        share = edges[index].probability / present if present else 1 / len(indexes)
        edges[index] = replace(edges[index], probability=round(share * total, 12))


def change_edge(network: Network, index: int, edge: Edge) -> Network:
    """Where a choice is between two edges that summed to 1, the other one follows."""
    edges, old = list(network.edges), network.edges[index]
    siblings = network.siblings(old)
    complete = sums_to_one(edges[sibling].probability for sibling in siblings)
    edges[index] = edge
    chooses = not isinstance(network.by_id[edge.from_], model.Divider)
    if chooses and complete and len(siblings) == 2 and edge.probability != old.probability:
        share_out(edges, [sibling for sibling in siblings if sibling != index], 1 - edge.probability)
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
    return follow_nodes(network, nodes, network.edges, {name: node.id})


def delete(
    network: Network, names: Collection[str], edge_indexes: Collection[int], notes: Collection[int] = ()
) -> Network:
    """The edges that remain of a choice share out the probability or weight of those that go. Cut paths go too."""
    edges = list(network.edges)
    gone = {
        index
        for index, edge in enumerate(edges)
        if index in edge_indexes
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
                total = sum(edges[index].count * (edges[index].weight or 0) for index in kept)
                for index in kept if edge.weight and total else ():
                    edges[index] = replace(edges[index], weight=round((edges[index].weight or 0) / total, 12))
            elif sums_to_one(network.edges[index].probability for index in siblings):
                share_out(edges, kept, 1)
    cut = {(network.edges[index].from_, network.edges[index].to) for index in gone}
    network = replace(
        network,
        notes=[note for index, note in enumerate(network.notes) if index not in notes],
        connections=[with_paths(c, [p for p in c.paths if cut.isdisjoint(c.hops(p))]) for c in network.connections],
    )
    nodes = [node for node in network.nodes if node.id not in names]
    return follow_nodes(network, nodes, [e for i, e in enumerate(edges) if i not in gone], dict.fromkeys(names))


def updated(part: T, **values: Any) -> T:
    """The very same part if nothing changes, which tells the canvas to leave its item alone."""
    unchanged = all(getattr(part, name) == value for name, value in values.items())
    return part if unchanged else replace(part, **values)  # type: ignore[type-var]


def renamed(names: Iterable[str] | None, changes: Mapping[str, str | None]) -> tuple[str, ...] | None:
    return tuple(new for name in names or () if (new := changes.get(name, name))) or None


def follow_nodes(
    network: Network, nodes: Sequence[Node], edges: Sequence[Edge], changes: Mapping[str, str | None]
) -> Network:
    """`changes` gives a node's new name, or None for one that is deleted."""

    def new(name: str | None) -> str | None:
        return changes.get(name, name) if name else None

    return replace(
        network,
        nodes=[updated(n, integrator=new(n.integrator)) if isinstance(n, model.Divider) else n for n in nodes],
        edges=[
            updated(e, from_=new(e.from_), to=new(e.to), fragments_of=renamed(e.fragments_of, changes)) for e in edges
        ],
        classes=[updated(job_class, reference=new(job_class.reference)) for job_class in network.classes],
        connections=[
            updated(
                c,
                from_=new(c.from_),
                to=new(c.to),
                paths=tuple(updated(p, via=renamed(p.via, changes) or ()) for p in c.paths),
            )
            for c in network.connections
        ],
        studies=follow_studies(network, changes),
    )


def follow_studies(network: Network, changes: Mapping[str, str | None]) -> list[model.Study]:
    """The saved studies, with the new names. One that has lost its subject says so when it is run."""

    def followed(path: str, before: str) -> str:
        for old, new in changes.items():
            if new and new != old:
                path = re.sub(rf"({before}){re.escape(old)}(?=/|->)", lambda match, new=new: match[1] + new, path)  # type: ignore[misc]
        return path

    return [
        updated(
            study,
            vary=tuple(updated(axis, parameter=followed(axis.parameter, "^|->")) for axis in study.vary),
            figure=followed(study.figure, "^nodes/|^classes/|->"),
        )
        for study in network.studies
    ]


def with_paths(connection: model.Connection, paths: Sequence[model.Subflow]) -> model.Connection:
    """With their weights, if they have any, scaled to sum to 1."""
    if tuple(paths) == connection.paths:
        return connection
    total = sum(path.weight or 0 for path in paths)
    return replace(
        connection, paths=[replace(p, weight=round((p.weight or 0) / total, 12) if total else None) for p in paths]
    )
