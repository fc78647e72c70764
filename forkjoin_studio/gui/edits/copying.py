"""Part of a network as a network of its own, and such a network added to another."""

from collections.abc import Collection
from dataclasses import replace

from forkjoin_studio.gui.edits.parts import delete
from forkjoin_studio.gui.edits.references import update_node_references
from forkjoin_studio.model import Network
from forkjoin_studio.model.layout import Point, laid_out
from forkjoin_studio.model.network import fresh_name


def extract(network: Network, names: Collection[str], notes: Collection[int]) -> Network:
    """These nodes with the edges and connections among them, these notes, and the classes."""
    part = delete(network, network.by_id.keys() - names, (), set(range(len(network.notes))) - set(notes))
    connections = [connection for connection in part.connections if connection.from_ and connection.to]
    classes = [c if c.reference else replace(c, population=None) for c in part.classes]
    return Network(nodes=part.nodes, edges=part.edges, classes=classes, connections=connections, notes=part.notes)


def paste(network: Network, part: Network, corner: Point | None = None) -> Network:
    """The part's nodes and notes come last, under fresh names: at `corner`, or a little below where they were."""
    part = laid_out(part)
    taken, names = {*network.by_id, *part.by_id}, {}
    for name in (name for name in part.by_id if name in network.by_id):
        stem = name.rstrip("0123456789")
        names[name] = fresh_name(taken, stem or name, numbered=stem != name)
        taken.add(names[name])
    places = [node.position for node in part.nodes if node.position] + [note.position for note in part.notes]
    if not places:
        return network
    dx, dy = (corner[0] - min(x for x, _ in places), corner[1] - min(y for _, y in places)) if corner else (30, 90)

    def shifted(position: Point | None) -> Point:
        x, y = position or (0, 0)
        return x + dx, y + dy

    nodes = [replace(node, id=names.get(node.id, node.id), position=shifted(node.position)) for node in part.nodes]
    part = update_node_references(part, nodes, part.edges, names)
    owners = [c.id for c in network.classes] + [c.id for c in network.connections]
    classes, connections = [c for c in part.classes if c.id not in owners], list(network.connections)
    owners += [c.id for c in classes]
    for connection in part.connections:
        owners.append(fresh_name(owners, connection.id))
        connections.append(replace(connection, id=owners[-1]))
    return replace(
        network,
        nodes=[*network.nodes, *part.nodes],
        edges=[*network.edges, *part.edges],
        classes=[*network.classes, *classes],
        connections=connections,
        notes=[*network.notes, *(replace(note, position=shifted(note.position)) for note in part.notes)],
    )
