"""A drawing from left to right. Each group is laid out by itself, and then takes its place like one large node."""

import math
from collections import defaultdict
from collections.abc import Mapping

from forkjoin_studio.model.network import Network
from forkjoin_studio.model.nodes import Divider
from forkjoin_studio.model.outline import NODE, Outline, Point, Rect
from forkjoin_studio.model.placing.columns import START, Columns, Level
from forkjoin_studio.model.placing.room import Labels
from forkjoin_studio.model.placing.rows import GRID, Rows

_GAP_ACROSS, _GAP_DOWN = 50, 10
_LOOP = 30
"""The room above a node for an edge that leads back from it."""

_GENTLE, _MOST_FOR_FAN = 120, 400
"""Edges that climb or fall by more than the first widen the gap between two columns, by at most the second."""


def layered(network: Network) -> dict[str, Point]:
    outline, labels = Outline(network), Labels(network)
    levels = _levels(network, outline)
    rects = {name: outline.block(name) for name in network.by_id}
    inside = {name: {name: (0.0, 0.0)} for name in network.by_id}

    def arranged(group: str | None) -> tuple[dict[str, Point], dict[str, Rect]]:
        room = {name: outline.with_lane(name, rects[name]) for name in outline.members[group]}
        places = _places(levels[group], room, labels)
        points = {
            node: (x + dx, y + dy) for name, (x, y) in places.items() for node, (dx, dy) in inside.pop(name).items()
        }
        return points, {name: rects[name].moved(*place) for name, place in places.items()}

    for group in reversed(outline.groups):
        points, taken = arranged(group)
        x, y = Rect.round(Rect(*point, *point) for point in points.values()).centre
        collapsed = network.groups_by_id[group].collapsed
        x, y = (x, y) if collapsed else (_up(x), 0)
        inside[group] = {node: (a - x, b - y) for node, (a, b) in points.items()}
        rects[group] = outline.block(group) if collapsed else outline.box(group, taken).moved(-x, -y)
    return arranged(None)[0]


def _levels(network: Network, outline: Outline) -> dict[str | None, Level]:
    chains = {
        name: [*(group.id for group in network.groups_round(name)), name]
        for name in (*network.by_id, *network.groups_by_id)
    }
    # The routes of whole jobs come first, so that a walk meets a divider before what its fragments go on to.
    ends = [(edge.from_, edge.to) for edge in sorted(network.edges, key=lambda edge: bool(edge.fragments_of))]
    reached = {name for _, end in ends for name in chains[end]}
    fallbacks = [(group.id, node) for group in network.groups if (node := group.fallback) and node in network.by_id]
    spares = {name for _, node in fallbacks for name in chains[node] if name not in reached}
    entries = {name for node in network.nodes if node.kind == "source" for name in chains[node.id]}
    exits = {name for node in network.nodes if node.kind == "sink" for name in chains[node.id]}
    references = {name for own in network.classes for name in chains.get(own.reference or "", ())}
    onward: dict[str, dict[str, None]] = defaultdict(dict)
    for start, end in (*ends, *fallbacks):
        shared = sum(a == b for a, b in zip(chains[start][:-1], chains[end][:-1], strict=False))
        onward[chains[start][shared]][chains[end][shared]] = None
        entries.update(chains[end][shared + 1 :])
        exits.update(chains[start][shared + 1 :])
    # Branches stay in the order in which they are drawn, or else listed.
    drawn = sorted(network.nodes, key=lambda node: node.position[1] if node.position else math.inf)
    number = {name: index for index, node in reversed(list(enumerate(drawn))) for name in chains[node.id]}
    levels = {}
    for group in outline.members:
        members = sorted(outline.members[group], key=number.__getitem__)
        dividers = (part for part in map(network.by_id.get, members) if isinstance(part, Divider))
        links = {START: [name for name in members if name in entries]} | {name: list(onward[name]) for name in members}
        forks = {node.id: node.integrator if node.integrator in links else None for node in dividers}
        levels[group] = Level(links, forks, references, exits, spares)
    return levels


def _up(length: float) -> float:
    return math.ceil(length / GRID) * GRID


def _places(level: Level, rects: Mapping[str, Rect], labels: Labels) -> dict[str, Point]:
    """Positions for nodes and groups, each of which takes the room of its rectangle round its position."""
    columns, rooms = Columns(level), {}
    members: dict[int, list[str]] = defaultdict(list)
    for name, rect in rects.items():
        members[columns.column[name]].append(name)
        loop = _LOOP * any(end not in columns.forward[name] for end in level.onward[name])
        above, below = labels.around(name) + loop - rect.top, labels.around(name) + rect.bottom + _GAP_DOWN
        rooms[name] = rect._replace(top=-_up(above), bottom=_up(below))
    heights = Rows(level, columns, rooms).heights
    climbs: dict[int, float] = defaultdict(float)
    for start, end in columns.forward.edges:
        if start != START:
            column = columns.column[end] - 1
            climbs[column] = max(climbs[column], abs(heights[end] - heights[start]))
    points: dict[str, Point] = {}
    left = NODE.left
    for column, names in sorted(members.items()):
        x = _up(left - min(rects[name].left for name in names))
        points |= {name: (x, heights[name]) for name in names}
        left = x + max(rects[name].right + labels.after(name) for name in names) + _GAP_ACROSS
        left += min(max(climbs[column] - _GENTLE, 0) / 4, _MOST_FOR_FAN)
    return points
