"""The course of an edge, from an output port on the right of one node to the left of another."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath

_CLEARANCE = 16


def edge_path(start: QPointF, end: QPointF, rank: int = 0, obstacles: Sequence[QRectF] = ()) -> QPainterPath:
    """`rank` counts earlier edges between the same two nodes. `obstacles` are the nodes with their text."""
    if end.x() - start.x() > 20:
        reach = QPointF(max((end.x() - start.x()) * 0.45, 24), 0)
        bow = QPointF(0, 44 * ((rank + 1) // 2) * (-1) ** rank)
        path = QPainterPath(start)
        path.cubicTo(start + reach + bow, end - reach + bow, end)
        between = [box for box in obstacles if start.x() < box.center().x() < end.x()]
        points = [path.pointAtPercent(step / 24) for step in range(2, 23)] if between else []
        crossed = [box for box in between if any(box.contains(point) for point in points)]
        if not crossed:
            return path
        for level in (start.y(), end.y()) if abs(end.y() - start.y()) > 40 else ():
            if not any(box.top() < level < box.bottom() for box in between):
                return _detour(start, end, level - 18 * rank)
        return _detour(start, end, _free_level(min(box.top() for box in crossed), start, end, obstacles) - 18 * rank)
    # An edge that goes back runs between the two rows if there is room, and otherwise above the nodes.
    if abs(end.y() - start.y()) > 100:
        level = (start.y() + end.y()) / 2 + (18 if end.y() > start.y() else 4)
        return _detour(start, end, level + 9 * rank)
    return _detour(start, end, _free_level(min(start.y(), end.y()) - 28, start, end, obstacles) - 18 * rank)


def _free_level(level: float, start: QPointF, end: QPointF, obstacles: Sequence[QRectF]) -> float:
    """The nearest height above `level` at which a line from one end to the other meets no node."""
    left, right = sorted((start.x(), end.x()))
    level -= _CLEARANCE
    for box in sorted((b for b in obstacles if left < b.center().x() < right), key=lambda b: -b.bottom()):
        if box.top() - _CLEARANCE < level < box.bottom():
            level = box.top() - _CLEARANCE
    return level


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
