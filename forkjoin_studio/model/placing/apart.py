"""Spreading a drawing until nothing overlaps. What is left of or above something else stays so."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.model.network import Network
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.outline import TEXT_WIDTH, Outline, Point, Rect
from forkjoin_studio.model.placing.room import Labels

AHEAD = 40
"""An edge that leads this far to the right gets the room to run from left to right, with its label."""

_GAP = 10
_MOST_STRETCH = 2.0
"""The whole drawing is stretched by up to this factor. Nodes that are closer still are parted where they are."""

Floats = NDArray[np.float64]


def apart(network: Network, points: Mapping[str, Point]) -> dict[str, Point]:
    """New places for all the nodes. A group is spread first, and then moves as one."""
    outline, labels = Outline(network), Labels(network)

    def room(name: str, rect: Rect) -> Rect:
        left, top, right, bottom = outline.with_lane(name, rect)
        captioned = name in network.by_id and network.by_id[name].kind in ("station", "source")
        side = max(TEXT_WIDTH / 2 - (right - left) / 2, 0) * captioned + _GAP / 2
        return Rect(left - side, top, right + side, bottom + _GAP)

    places = np.array(list(points.values()), dtype=float)
    rooms = np.array([room(name, outline.block(name)) for name in points])
    onward = _onward(network, points)
    corner = places.min(axis=0)
    places += np.round((places - corner) * (_stretch(places, rooms) - 1))
    found = {name: (x, y) for name, (x, y) in zip(points, places.tolist(), strict=True)}
    rects = {name: outline.block(name).moved(*place) for name, place in found.items()}
    for group in (*reversed(outline.groups), None):
        members = outline.members[group]
        centres = np.array([found.get(name) or rects[name].centre for name in members])
        boxes = np.array([room(name, rects[name]) for name in members])
        numbers = {name: number for number, name in enumerate(members)}
        links = [(numbers[name], numbers[end], labels.after(name)) for name in members for end in onward[name]]
        for name, (dx, dy) in zip(members, _shifts(centres, boxes, links).tolist(), strict=True):
            rects[name] = rects[name].moved(dx, dy)
            found |= {node: (found[node][0] + dx, found[node][1] + dy) for node in outline.nodes_in([name])}
        if group is not None:
            rects[group] = outline.box(group, rects)
    return found


def _onward(network: Network, points: Mapping[str, Point]) -> dict[str, set[str]]:
    """For each node and group, those of the same group that it has an edge to which runs from left to right."""
    onward = defaultdict(set)
    for edge in network.edges:
        if points[edge.to][0] - points[edge.from_][0] >= AHEAD and not in_mptcp(network.by_id[edge.to]):
            starts, ends = ([*(g.id for g in network.groups_round(name)), name] for name in (edge.from_, edge.to))
            start, end = next(pair for pair in zip(starts, ends, strict=False) if pair[0] != pair[1])
            onward[start].add(end)
    return onward


def _stretch(places: Floats, rooms: Floats) -> Floats:
    """The factors across and down that part the nodes, each pair in the direction in which that takes less."""
    order = np.argsort(places[:, 0])
    places, rooms, factors = places[order], rooms[order], np.ones(2)
    ends = np.searchsorted(places[:, 0], places[:, 0] + rooms[:, 2] - rooms[:, 0].min())
    for index, end in enumerate(ends):
        away, others = places[index + 1 : end] - places[index], rooms[index + 1 : end]
        needed = np.where(away >= 0, rooms[index, 2:] - others[:, :2], others[:, 2:] - rooms[index, :2])
        ratios = needed / np.maximum(abs(away), 1e-9)
        easier = (ratios <= ratios[:, ::-1]) & (ratios <= _MOST_STRETCH)
        factors = np.maximum(factors, np.where(easier, ratios, 1).max(axis=0, initial=1))
    return factors


def _shifts(centres: Floats, boxes: Floats, links: Iterable[tuple[int, int, float]]) -> Floats:
    """How far each box moves. `links` are pairs that need this much room between them, from left to right."""
    across = _Strips(centres[:, 0], boxes[:, 0], boxes[:, 2])
    for start, end, gap in sorted(links, key=lambda link: (centres[link[1], 0], -centres[link[0], 0])):
        across.part(across.rank[start], across.rank[end], gap)
    # Nodes are wider than high, so a pair that is about as easy to part either way is parted sideways.
    across.part_all(boxes[:, 1], boxes[:, 3], effort=1.5)
    down = _Strips(centres[:, 1], boxes[:, 1], boxes[:, 3])
    down.part_all(boxes[:, 0] + across.shifts, boxes[:, 2] + across.shifts, effort=np.inf)
    return np.column_stack([across.shifts, down.shifts])


class _Strips:
    """Lets strips of empty room into a drawing along one axis, which brings no two boxes closer."""

    def __init__(self, centres: Floats, lows: Floats, highs: Floats) -> None:
        self._order = np.argsort(centres, kind="stable")
        self.rank: list[int] = np.argsort(self._order).tolist()
        self._gaps = np.diff(centres[self._order])
        self._before, self._lows, self._highs = lows, lows[self._order], highs[self._order]

    @property
    def shifts(self) -> Floats:
        return np.asarray(np.round(self._lows[self.rank] - self._before))

    def part(self, first: int, second: int, gap: float = 0) -> None:
        """The strip goes into the widest gap between the two, so that rows and columns stay whole."""
        if first < second and (depth := self._highs[first] + gap - self._lows[second]) > 0:
            cut = second - int(np.argmax(self._gaps[first:second][::-1]))
            self._lows[cut:] += np.ceil(depth)
            self._highs[cut:] += np.ceil(depth)

    def part_all(self, nears: Floats, fars: Floats, effort: float) -> None:
        """Part overlapping boxes, unless that takes `effort` times the way that it does along the other axis."""
        nears, fars, longest = nears[self._order], fars[self._order], (self._highs - self._lows).max()
        first = 0
        for index in range(1, len(nears)):
            while first < index and self._highs[first] < self._lows[index] - longest:
                first += 1
            sideways = np.minimum(fars[first:index] - nears[index], fars[index] - nears[first:index])
            depths = self._highs[first:index] - self._lows[index]
            for earlier in np.flatnonzero((depths > 0) & (depths / effort < sideways))[::-1].tolist():
                self.part(first + earlier, index)
