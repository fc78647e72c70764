"""The path of an edge, from an output port on the right of one node to the left of another."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainterPath

_CLEARANCE = 16


def edge_path(
    start: QPointF, end: QPointF, rank: int = 0, obstacles: Sequence[QRectF] = (), tracks: list[QRectF] | None = None
) -> QPainterPath:
    """`rank` counts earlier edges between the same two nodes. `obstacles` are the nodes with their text.

    `tracks` are the horizontal strips that other edges' detours occupy. This edge avoids them, and adds its own.
    """
    tracks = [] if tracks is None else tracks
    if end.x() - start.x() > 20:
        reach = QPointF(max((end.x() - start.x()) * 0.45, 24), 0)
        bow = QPointF(0, 44 * ((rank + 1) // 2) * (-1) ** rank)
        path = QPainterPath(start)
        path.cubicTo(start + reach + bow, end - reach + bow, end)
        # A group's box may reach far into the way although its middle does not.
        between = [
            box for box in obstacles if start.x() < box.center().x() < end.x() or start.x() + 40 < box.right() < end.x()
        ]
        points = [path.pointAtPercent(step / 24) for step in range(2, 23)] if between else []
        crossed = [box for box in between if any(box.contains(point) for point in points)]
        if not crossed:
            return path
        for level in (start.y(), end.y()) if abs(end.y() - start.y()) > 40 else ():
            if not any(box.top() < level < box.bottom() for box in between):
                return _detour(start, end, level - 18 * rank)
        top, bottom = min(box.top() for box in between), max(box.bottom() for box in between)
        if start.y() > (top + bottom) / 2:
            return _underpass(start, end, bottom + _CLEARANCE / 2 + 18 * rank, tracks)
        return _overpass(start, end, min(box.top() for box in crossed) - 18 * rank, obstacles, tracks)
    # An edge that goes back runs between the two rows if there is room, and otherwise above the nodes.
    if abs(end.y() - start.y()) > 100:
        level = (start.y() + end.y()) / 2 + (18 if end.y() > start.y() else 4)
        return _detour(start, end, level + 9 * rank)
    return _overpass(start, end, min(start.y(), end.y()) - 28 - 18 * rank, obstacles, tracks)


def channel_path(start: QPointF, end: QPointF) -> QPainterPath:
    """Straight between two round nodes, and to the right of their centres, which leaves room for the reverse one."""
    along = (end - start) / (QLineF(start, end).length() or 1)
    aside = QPointF(-along.y(), along.x()) * 4.5
    path = QPainterPath(start + along * 22 + aside)
    path.lineTo(end - along * 22 + aside)
    return path


def _overpass(
    start: QPointF, end: QPointF, level: float, obstacles: Sequence[QRectF], tracks: list[QRectF]
) -> QPainterPath:
    """A detour at the nearest height above `level` that meets no node and no other edge's track."""
    left, right = sorted((start.x(), end.x()))
    level -= _CLEARANCE
    in_the_way = [box for box in obstacles if left < box.center().x() < right]
    in_the_way += [track for track in tracks if track.left() < right and left < track.right()]
    for box in sorted(in_the_way, key=lambda box: -box.bottom()):
        if box.top() - _CLEARANCE < level < box.bottom():
            level = box.top() - _CLEARANCE
    tracks.append(QRectF(left, level, right - left, _CLEARANCE))
    return _detour(start, end, level)


def _underpass(start: QPointF, end: QPointF, level: float, tracks: list[QRectF]) -> QPainterPath:
    """A forward detour at `level`, or as far below it as other edges' tracks require."""
    track = QRectF(start.x(), level, end.x() - start.x(), _CLEARANCE)
    for other in sorted(tracks, key=QRectF.top):
        if track.intersects(other):
            track.moveTop(other.bottom())
    tracks.append(track)
    return _detour(start, end, track.top())


def _detour(start: QPointF, end: QPointF, level: float) -> QPainterPath:
    """Out to the right, along a level, and in from the left."""
    path = QPainterPath(start)
    if end.x() - start.x() > 20:
        turn = min((end.x() - start.x()) / 2, 80)
        out, back = QPointF(start.x() + turn, level), QPointF(end.x() - turn, level)
        path.cubicTo(start + QPointF(turn / 2, 0), out - QPointF(turn / 2, 0), out)
        path.lineTo(back)
        path.cubicTo(back + QPointF(turn / 2, 0), end - QPointF(turn / 2, 0), end)
    else:
        swing, out, back = QPointF(36, 0), QPointF(start.x(), level), QPointF(end.x(), level)
        path.cubicTo(start + swing, out + swing, out)
        path.lineTo(back)
        path.cubicTo(back - swing, end - swing, end)
    return path
