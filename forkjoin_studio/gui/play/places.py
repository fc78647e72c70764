"""Where on the canvas the dots sit, and the ways between those places. All follow the items as they are dragged."""

import cmath
import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath

from forkjoin_studio.gui.canvas.edges import EdgeItem
from forkjoin_studio.gui.canvas.items import Block, NodeItem
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.play.stays import Spot
from forkjoin_studio.model import EdgeId
from forkjoin_studio.model.disciplines import SHARING

PITCH = 9
"""From one seat to the next, which is also the width of a waiting place in a station's shape."""

_OUTSIDE = ("pool", "backoff")
"""The parts of a group that lie before its border."""


def _grid(columns: int, rows: int) -> list[QPointF]:
    """Round (0, 0). It fills from the right, and each column from its middle."""
    heights = sorted((PITCH * (row - (rows - 1) / 2) for row in range(rows)), key=abs)
    return [QPointF(PITCH * ((columns - 1) / 2 - column), y) for column in range(columns) for y in heights]


def _ring(seats: int, radius: float) -> list[QPointF]:
    points = (cmath.rect(radius, 2 * math.pi * (seat / seats + 0.5)) for seat in range(seats))
    return [QPointF(point.real, point.imag) for point in points]


_ROW, _QUEUE, _DOOR, _DELAY, _HALF = (_grid(*size) for size in ((5, 1), (5, 3), (2, 3), (7, 3), (4, 4)))
_MERGE = [seat * 0.85 + QPointF(x, 0) for x, rows in ((8, 1), (1.5, 2), (-5.5, 4), (-13, 5)) for seat in _grid(1, rows)]
_SCREEN = [seat * 0.9 for seat in _grid(4, 3)]
_DISC = [QPointF(), *_ring(6, 7.4), *_ring(12, 14.2)]
_SERVERS = {1: [QPointF()], **{servers: _ring(servers, 12) for servers in range(2, 9)}}


class Area(NamedTuple):
    """The `seats` lie round the `centre`. So does the `tray`, which covers whatever the drawing has there."""

    centre: QPointF
    seats: Sequence[QPointF]
    tray: QPainterPath | None = None


@cache
def _rounded(half_width: float, half_height: float, corner: float) -> QPainterPath:
    path = QPainterPath()
    path.addRoundedRect(QRectF(-half_width, -half_height, 2 * half_width, 2 * half_height), corner, corner)
    return path


@cache
def _triangle() -> QPainterPath:
    path = QPainterPath()
    path.addPolygon([QPointF(16, 0), QPointF(-17, -24), QPointF(-17, 24), QPointF(16, 0)])
    return path


def _on_tray(centre: QPointF, seats: Sequence[QPointF]) -> Area:
    """The last seat of a grid is in a corner."""
    return Area(centre, seats, _rounded(abs(seats[-1].x()) + 6, abs(seats[-1].y()) + 6, 4))


class Places:
    """For one state of the drawing's structure. Its spots are those in sight."""

    def __init__(self, scene: Scene, copies: dict[str, int]) -> None:
        self._scene, self._copies, shown = scene, copies, scene.outline.shown
        self._edges: dict[tuple[str, str], EdgeItem] = {}
        self._entries: dict[str, dict[str, EdgeItem]] = {}
        """The edges into each group, by where they come from."""
        for edge in scene.bundles:
            self._edges.setdefault((shown(edge.from_), shown(edge.to)), scene.edges[edge])
            outside = {group.id for group in scene.network.groups_round(edge.from_)}
            for group in scene.network.groups_round(edge.to):
                if group.id not in outside:
                    self._entries.setdefault(group.id, {}).setdefault(shown(edge.from_), scene.edges[edge])

    def channel(self, edge: EdgeId) -> QPainterPath:
        shown = self._scene.outline.shown
        return self._edges[shown(edge.from_), shown(edge.to)].path

    def area(self, spot: Spot, crowd: int = 0) -> Area:
        """Of a node or a group. A short queue is one row, and a longer one three."""
        name, part = str(spot.place), spot.part
        queue = _ROW if crowd <= len(_ROW) else _QUEUE
        if part in _OUTSIDE:
            return _on_tray(self._gate(name) + QPointF(-26, 0 if part == "pool" else 36), queue)
        block = self._scene.blocks[name]
        centre = block.pos()
        if part == "door":
            return _on_tray(block.inlet + QPointF(-13, 0), _DOOR)
        if block.kind == "group":
            return _on_tray(centre + QPointF(20 if part == "service" else -20, 0), _HALF)
        if part == "node":
            return Area(centre, _SERVERS[1])
        if block.kind == "integrator":
            return Area(centre, _MERGE, _triangle())
        if block.kind == "terminal":
            return Area(centre + QPointF(0, -3), _SCREEN, _rounded(18, 13, 2))
        if block.kind == "router":
            return Area(centre, _DISC, _rounded(18, 18, 18))
        return self._in_station(block, part, queue)

    def _in_station(self, block: Block, part: str, queue: Sequence[QPointF]) -> Area:
        assert isinstance(block, NodeItem)
        centre, servers = block.pos(), getattr(block.node, "servers", 1)
        if servers == "infinite" and part == "waiting":
            return _on_tray(block.inlet + QPointF(-26, 0), queue)
        if servers == "infinite":
            return Area(centre, _DELAY, _rounded(39, 19, 19))
        if part == "waiting":
            return Area(centre + QPointF(-18.3, 0), queue)
        centre += QPointF(22, 0)
        # Batches, shifts and processor sharing serve more at once than the number of servers says.
        shares = getattr(block.node, "discipline", None) in SHARING
        varies = shares or getattr(block.node, "batching", None) or getattr(block.node, "shifts", None)
        seats = None if varies else _SERVERS.get(servers * self._copies.get(block.name, 1))
        covers = seats is None or len(seats) == 1
        return Area(centre, seats or _DISC, _rounded(17, 17, 17) if covers else None)

    def _gate(self, group: str) -> QPointF:
        """On the left border of a group, level with the end of its first edge in."""
        item = self._scene.groups[group]
        box, edge = item.box.translated(item.pos()), next(iter(self._entries.get(group, {}).values()), None)
        return QPointF(box.left(), edge.path.currentPosition().y() if edge else box.center().y())

    def way(self, origin: Spot, start: QPointF, target: Spot, end: QPointF) -> QPainterPath:
        """Along the edge that joins the two, and straight where there is none."""
        path, ends = QPainterPath(start), (str(origin.place), str(target.place))
        fallback = self._scene.fallbacks.get(ends[0]) if origin.part in ("backoff", "waiting") else None
        entry = self._entries.get(ends[1], {}).get(ends[0]) if target.part == "pool" else None
        if fallback and fallback.end.name == ends[1]:
            path = QPainterPath(fallback.path)
        elif entry:
            points = [entry.path.pointAtPercent(step / 64) for step in range(65)]
            while points and points[-1].x() > end.x():
                points.pop()
            for point in points:
                path.lineTo(point)
        # A loop from a station to itself is not the way from its queue to its server.
        elif ends in self._edges and origin.part not in _OUTSIDE and (ends[0] != ends[1] or origin.part == "service"):
            path.connectPath(self._edges[ends].path)
        path.lineTo(end)
        return path
