"""Places for nodes that have none: in layers from left to right, or as a mesh."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

import networkx as nx

from forkjoin_studio.model.bends import carry_bends, straighten
from forkjoin_studio.model.network import Network
from forkjoin_studio.model.nodes import Divider, in_mptcp
from forkjoin_studio.model.outline import NODE, Outline, Point, Rect

COLUMN, ROW = 170, 110
MOST_RELAXED = 150

_GAP_ACROSS, _GAP_DOWN = COLUMN - (NODE.right - NODE.left), ROW - (NODE.bottom - NODE.top)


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
    """Nodes that have a position keep it, unless all are placed `afresh`, and the others go below them."""
    placed = [node.position for node in network.nodes if node.position and not afresh]
    if len(placed) == len(network.nodes):
        return network
    network = straighten(network) if afresh else network
    points = _layered(network)
    points = {node.id: points[node.id] for node in network.nodes if afresh or not node.position}
    down = max(y for _, y in placed) + ROW - min(y for _, y in points.values()) if placed else 0
    top = min(y for _, y in points.values())
    if afresh and network.groups:
        outline = Outline(network)
        top = min(rect.top for name, rect in outline.rects(points).items() if name not in outline.hidden) - NODE.top
    notes = {
        i: (300.0 * i - 30, top - 70 - 17 * (len(n.text) * 7 // n.width)) for i, n in enumerate(network.notes) if afresh
    }
    network = move(network, {name: (x, y + down) for name, (x, y) in points.items()}, notes)
    for group in dict.fromkeys(network.parents.get(name) for name in points) if placed else ():
        network = make_room(network, group)
    return network


def _meshed(network: Network) -> dict[str, Point]:
    """Channels run both ways, so a mesh has no layers. It starts from rings round the first sender, and is relaxed."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(
        [c.from_ for c in network.connections if c.from_ in network.by_id] + [node.id for node in network.nodes]
    )
    graph.add_edges_from((edge.from_, edge.to) for edge in network.edges)
    points: dict[str, Point] = {}
    for root in (node for node in graph if node not in points):
        left = max((x for x, _ in points.values()), default=-COLUMN) + COLUMN
        for column, layer in enumerate(nx.bfs_layers(graph, root)):
            points |= {
                name: (left + column * COLUMN, (row - (len(layer) - 1) / 2) * ROW) for row, name in enumerate(layer)
            }
    if not 2 < len(graph) <= MOST_RELAXED or not nx.is_connected(graph):
        return points
    start = {
        name: (x / COLUMN, y / COLUMN + 0.01 * (number % 3)) for number, (name, (x, y)) in enumerate(points.items())
    }
    relaxed = nx.kamada_kawai_layout(graph, pos=start)
    usual = fmean(math.dist(relaxed[a], relaxed[b]) for a, b in graph.edges)
    scale = min(
        max(COLUMN / usual, 90 / (min(itertools.starmap(math.dist, itertools.combinations(relaxed.values(), 2))) or 1)),
        3 * COLUMN / usual,
    )
    return {name: (round(x * scale, -1), round(y * scale, -1)) for name, (x, y) in relaxed.items()}


def _layered(network: Network) -> dict[str, Point]:
    """Each group is laid out by itself, and then takes its place in the layers round it like one large node."""
    if not network.groups and all(map(in_mptcp, network.nodes)):
        return _meshed(network)
    outline = Outline(network)
    # The walk takes edges in this order, so that it meets a divider before its integrator though stations are shared.
    dividers = (node for node in network.nodes if isinstance(node, Divider))
    ends = [(node.id, node.integrator) for node in dividers if node.integrator and node.integrator in network.by_id]
    ends += [(edge.from_, edge.to) for edge in sorted(network.edges, key=lambda edge: bool(edge.fragments_of))]
    entered = {end for _, end in ends}
    fallbacks = [(group.id, group.fallback) for group in network.groups if group.fallback in network.by_id]
    ends += [(group, node) for group, node in fallbacks if node]
    chains = {
        name: [None, *(group.id for group in network.groups_round(name)), name]
        for name in (*network.by_id, *network.groups_by_id)
    }
    links: dict[str | None, list[tuple[str, str]]] = defaultdict(list)
    # A walk starts from the sources, and in a group from the members that edges enter it by.
    entries = {name for node in network.nodes if node.kind == "source" for name in chains[node.id]}
    for start, end in ends:
        shared = sum(a == b for a, b in zip(chains[start][:-1], chains[end][:-1], strict=False))
        links[chains[start][shared - 1]].append((str(chains[start][shared]), str(chains[end][shared])))
        entries.update(chains[end][shared + 1 :])
    reached = {name for end in entered for name in chains[end]}
    spares = {name for _, node in fallbacks if node for name in chains[node] if name not in reached}
    rects = {name: outline.block(name) for name in network.by_id}
    inside = {name: {name: (0.0, 0.0)} for name in network.by_id}

    def arranged(group: str | None) -> tuple[dict[str, Point], dict[str, Rect]]:
        room = {name: outline.with_lane(name, rects[name]) for name in outline.members[group]}
        places = _in_layers(outline.members[group], links[group], entries, spares, room)
        points = {
            node: (x + dx, y + dy) for name, (x, y) in places.items() for node, (dx, dy) in inside.pop(name).items()
        }
        return points, {name: rects[name].moved(*place) for name, place in places.items()}

    for group in reversed(outline.groups):
        points, taken = arranged(group)
        x, y = Rect.round(Rect(*point, *point) for point in points.values()).centre
        collapsed = network.groups_by_id[group].collapsed
        y = y if collapsed else 0
        inside[group] = {node: (a - x, b - y) for node, (a, b) in points.items()}
        rects[group] = outline.block(group) if collapsed else outline.box(group, taken).moved(-x, -y)
    return arranged(None)[0]


def _in_layers(
    names: Sequence[str],
    links: Sequence[tuple[str, str]],
    entries: Collection[str | None],
    spares: Collection[str | None],
    rects: Mapping[str, Rect],
) -> dict[str, Point]:
    """Positions for nodes and groups, each of which takes the room of its rectangle round its position.

    Only fallbacks lead to the `spares`. Each hangs below its group, which keeps the usual route straight.
    """
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(sorted(names, key=lambda name: name not in entries))
    graph.add_edges_from(links)
    # In this order the only edges that point backwards are those that close a loop.
    order = list(nx.dfs_postorder_nodes(graph))[::-1]
    depth: dict[str, int] = {}
    layers: dict[int, list[str]] = defaultdict(list)
    for name in order:
        step = 0 if name in spares else 1
        depth[name] = max(
            (depth[earlier] + step for earlier in graph.predecessors(name) if earlier in depth), default=0
        )
    for name in names:
        layers[depth[name]].append(name)
    points: dict[str, Point] = {}
    left = NODE.left
    for _, layer in sorted(layers.items()):
        pull = {name: fmean([points[p][1] for p in graph.predecessors(name) if p in points] or [0]) for name in layer}
        layer.sort(key=lambda name: (name in spares, pull[name]))
        steps = (rects[upper].bottom + _GAP_DOWN - rects[lower].top for upper, lower in itertools.pairwise(layer))
        heights = list(itertools.accumulate(steps, initial=0.0))
        column = Rect.round(rects[name] for name in layer)
        middle = heights[max(sum(name not in spares for name in layer) - 1, 0)] / 2
        points |= {name: (left - column.left, y - middle) for name, y in zip(layer, heights, strict=True)}
        left += column.right - column.left + _GAP_ACROSS
    return points
