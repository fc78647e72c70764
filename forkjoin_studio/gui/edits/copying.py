"""Part of a network as a network of its own, and such a network added to another."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from forkjoin_studio.gui.edits.membership import regrouped, taken_names
from forkjoin_studio.gui.edits.parts import delete
from forkjoin_studio.gui.edits.references import update_node_references
from forkjoin_studio.gui.edits.rewiring import wired_alike
from forkjoin_studio.model import Divider, Network
from forkjoin_studio.model.bends import shift_bends
from forkjoin_studio.model.layout import laid_out
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.outline import NODE, Outline, Point, Rect, common_group
from forkjoin_studio.model.variables import variables_for


def extract(network: Network, names: Collection[str], notes: Collection[int]) -> Network:
    """These nodes and groups with the edges and connections among them, these notes, and the classes.

    A group comes along if all of its nodes do, and a variable if a formula needs it. Like an edge, a fallback
    comes only with both of its ends.
    """
    whole = Outline(network).whole(names)
    parents = {name: parent for name, parent in network.parents.items() if parent in whole}
    network = replace(network, groups=regrouped(network.groups, parents))
    part = delete(network, network.by_id.keys() - whole, (), set(range(len(network.notes))) - set(notes))
    connections = [connection for connection in part.connections if connection.from_ and connection.to]
    classes = [c if c.reference else replace(c, population=None) for c in part.classes]
    copied = Network(
        nodes=part.nodes,
        edges=part.edges,
        groups=part.groups,
        classes=classes,
        connections=connections,
        notes=part.notes,
    )
    return replace(copied, variables=variables_for(copied, network))


def duplicate(network: Network, names: Collection[str], notes: Collection[int]) -> Network:
    """As `paste` of an `extract`, but the duplicates have the same edges and fallbacks to the rest as the originals.

    A divider without its integrator, or the reverse, could not work so, and gets no edges to the rest.
    """
    part = extract(network, names, notes)
    pasted = paste(network, part, home=common_group(network, Outline(network).outermost(names)))
    copies = {old.id: new.id for old, new in zip(part.nodes, pasted.nodes[len(network.nodes) :], strict=True)}
    if not _parts_a_pair(network, copies):
        pasted = wired_alike(replace(pasted, edges=network.edges), copies)
    twins = zip(part.groups, pasted.groups[len(network.groups) :], strict=True)
    groups = [replace(new, fallback=new.fallback or network.groups_by_id[old.id].fallback) for old, new in twins]
    return replace(pasted, groups=[*network.groups, *groups])


def _parts_a_pair(network: Network, names: Mapping[str, str]) -> bool:
    return any((n.id in names) != (n.integrator in names) for n in network.nodes if isinstance(n, Divider))


def drop_to_vacancy(network: Network, room: Rect, home: str | None = None) -> float:
    """How far down the rectangle has to go to cover nothing but the group `home` and those round it."""
    outline, drop = Outline(network), 0.0
    ignored = {*outline.hidden, *([home, *(group.id for group in network.groups_round(home))] if home else [])}
    for rect in sorted((rect for name, rect in outline.rects().items() if name not in ignored), key=lambda r: r.top):
        if rect.meets(room.moved(0, drop)):
            drop = 10 * math.ceil((rect.bottom - room.top) / 10 + 1)
    return drop


def paste(network: Network, part: Network, corner: Point | None = None, home: str | None = None) -> Network:
    """The part's nodes, groups and notes come last, under fresh names: at `corner`, or below where they were.

    They go further down if they would cover anything but the group `home`, for which they are meant.
    """
    part = laid_out(part)
    used = taken_names(network)
    taken, names = used | taken_names(part), {}
    for name in (name for name in (*part.by_id, *part.groups_by_id) if name in used):
        stem = name.rstrip("0123456789")
        names[name] = fresh_name(taken, stem or name, numbered=stem != name)
        taken.add(names[name])
    outline = Outline(part)
    rects = [rect for name, rect in outline.rects().items() if name not in outline.hidden]
    places = [(rect.left - NODE.left, rect.top - NODE.top) for rect in rects] + [note.position for note in part.notes]
    if not places:
        return network
    dx, dy = (corner[0] - min(x for x, _ in places), corner[1] - min(y for _, y in places)) if corner else (0, 90)
    if rects:
        dy += drop_to_vacancy(network, Rect.round(rects).moved(dx, dy), home)

    def shifted(position: Point | None) -> Point:
        x, y = position or (0, 0)
        return x + dx, y + dy

    nodes = [replace(node, id=names.get(node.id, node.id), position=shifted(node.position)) for node in part.nodes]
    part = update_node_references(part, nodes, [shift_bends(edge, dx, dy) for edge in part.edges], names)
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
        variables={**network.variables, **{k: v for k, v in part.variables.items() if k not in network.variables}},
        groups=[*network.groups, *part.groups],
        classes=[*network.classes, *classes],
        connections=connections,
        notes=[*network.notes, *(replace(note, position=shifted(note.position)) for note in part.notes)],
    )
