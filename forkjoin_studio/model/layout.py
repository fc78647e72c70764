"""Moving nodes, and finding places for those that have none or that overlap."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from forkjoin_studio.model.bends import carry_bends, straighten
from forkjoin_studio.model.network import Network
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.outline import NODE, Outline, Point, Rect
from forkjoin_studio.model.placing.apart import apart
from forkjoin_studio.model.placing.layers import layered
from forkjoin_studio.model.placing.mesh import meshed
from forkjoin_studio.model.placing.nearby import near_neighbours
from forkjoin_studio.model.placing.room import note_rect

COLUMN, ROW = 170, 110

_NOTE_GAP = 20
_OVERHEAD = 50
"""Between the nodes and the notes above them, for the edges that lead back."""


def move(network: Network, positions: Mapping[str, Point], notes: Mapping[int, Point] | None = None) -> Network:
    nodes = [replace(node, position=positions[node.id]) if node.id in positions else node for node in network.nodes]
    moved = [
        replace(note, position=notes[index]) if notes and index in notes else note
        for index, note in enumerate(network.notes)
    ]
    return replace(network, nodes=nodes, edges=carry_bends(network, network.edges, positions), notes=moved)


def shifted(network: Network, names: Collection[str], dx: float, dy: float) -> Network:
    places = ((name, network.by_id[name].position) for name in names)
    return move(network, {name: (place[0] + dx, place[1] + dy) for name, place in places if place})


def make_room(network: Network, name: str | None, *, sideways: bool = False) -> Network:
    """Move whatever does not belong there out of a group's box, and out of the boxes round it.

    Each takes the shortest way out. With `sideways`, what stood to the left or right of the middle stays on that side.
    """
    if name is None:
        return network
    outline = Outline(network)
    rects = outline.rects()
    while name is not None:
        parent = network.parents.get(name)
        others = [other for other in outline.members[parent] if other != name]
        for side in range(4):
            box = rects[name]
            in_the_way = [rects[o] for o in others if rects[o].meets(box) and _way_out(box, rects[o], sideways) == side]
            if not in_the_way:
                continue
            axis, sign = side % 2, 1 if side > 1 else -1
            distance = 10 * math.ceil(max(_depths(box, rect)[side] for rect in in_the_way) / 10 + 2)
            nearest = min(sign * rect.centre[axis] for rect in in_the_way)
            # What lies beyond moves too: all of it to the sides, but above and below only the box's own columns.
            beyond = [
                other
                for other in others
                if sign * rects[other].centre[axis] >= nearest
                and (axis == 0 or (rects[other].left < box.right and box.left < rects[other].right))
            ]
            step = (0, sign * distance) if axis else (sign * distance, 0)
            network = shifted(network, outline.nodes_in(beyond), *step)
            rects = Outline(network).rects()
        name = parent
    return network


def _depths(box: Rect, rect: Rect) -> tuple[float, float, float, float]:
    """How far the rectangle has to go to leave the box by its left, top, right and bottom."""
    return rect.right - box.left, rect.bottom - box.top, box.right - rect.left, box.bottom - rect.top


def _way_out(box: Rect, rect: Rect, sideways: bool) -> int:
    """An index into `_depths`."""
    across = rect.centre[0] - box.centre[0]
    if sideways and abs(across) > NODE.right:
        return 2 if across > 0 else 0
    return min(range(4), key=_depths(box, rect).__getitem__)


def laid_out(network: Network, *, afresh: bool = False) -> Network:
    """Nodes that have a position keep it, unless all are placed `afresh`.

    If most have one, the others go near their neighbours. Otherwise, or without a neighbour, they go below.
    """
    placed = {} if afresh else _positions(network)
    if len(placed) == len(network.nodes):
        return network
    network = straighten(network) if afresh else network
    points = near_neighbours(network, placed) if 2 * len(placed) > len(network.nodes) else {}
    if rest := [name for name in network.by_id if name not in placed and name not in points]:
        is_mesh = not network.groups and all(map(in_mptcp, network.nodes))
        fresh = apart(network, meshed(network)) if is_mesh else layered(network)
        down = 0.0
        if placed:
            outline = Outline(network)
            bottom = max(y + outline.block(name).bottom for name, (_, y) in (placed | points).items())
            down = round(bottom + ROW - NODE.bottom - min(fresh[name][1] for name in rest), -1)
        points |= {name: (fresh[name][0], fresh[name][1] + down) for name in rest}
    network = move(network, points)
    for group in dict.fromkeys(network.parents.get(name) for name in points) if placed else ():
        network = make_room(network, group)
    return _with_notes_clear(network, every=afresh)


def spread(network: Network) -> Network:
    """Another program's drawing in the same arrangement, but with room for our nodes, captions and boxes.

    Unless most nodes have a position, there is no arrangement to keep, and nothing moves. Nor is there one if they
    lie on a few spots, as they do in files written by scripts, and then they are laid out afresh.
    """
    placed = _positions(network)
    if 2 * len(placed) <= len(network.nodes):
        return network
    if 2 * len(set(placed.values())) <= len(placed):
        return laid_out(network, afresh=True)
    network = laid_out(network)
    return move(network, apart(network, _positions(network)))


def _positions(network: Network) -> dict[str, Point]:
    return {node.id: node.position for node in network.nodes if node.position}


def _with_notes_clear(network: Network, *, every: bool) -> Network:
    """The notes that lie on a node or group, or else `every` note, go side by side above the drawing."""
    if not network.notes:
        return network
    outline = Outline(network)
    shown = [rect for name, rect in outline.rects().items() if name not in outline.hidden]
    notes = dict(enumerate(map(note_rect, network.notes)))
    moving = {index: rect for index, rect in notes.items() if every or any(map(rect.meets, shown))}
    left, top, _, _ = Rect.round([*shown, *(rect for index, rect in notes.items() if index not in moving)])
    places = {}
    for index, rect in moving.items():
        places[index] = (round(left, -1), round(top - _OVERHEAD - (rect.bottom - rect.top), -1))
        left += rect.right - rect.left + _NOTE_GAP
    return move(network, {}, places)
