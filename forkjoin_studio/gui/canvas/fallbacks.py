"""The dashed edge from a group to the node that it falls back on."""

from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath, QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.gui.canvas.groups import CollapsedItem, FrameItem
from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM, Block
from forkjoin_studio.gui.canvas.shapes import font
from forkjoin_studio.gui.toolkit import theme

CAPTION = "fallback"
_APPROACH, _CLEARANCE, _RADIUS = 18, 14, 8


def _corners(box: QRectF, end: QPointF, obstacles: Sequence[QRectF]) -> list[QPointF]:
    """Out of the top or bottom of a group's box, round the obstacles, and into a node from the left."""
    sign = -1 if end.y() < box.top() else 1
    turn = end.x() - _APPROACH
    # The share of failed calls is written at the right of the lower border.
    x = max(min(turn, box.right() - 130), box.left() + 12)
    start = QPointF(x, box.bottom() if sign > 0 else box.top())
    level = start.y() + sign * _CLEARANCE
    if x <= turn and sign * end.y() >= sign * level:
        level = end.y()
    left, right = sorted((x, turn))
    between = [other for other in obstacles if other.left() < right and left < other.right()]
    for other in sorted(between, key=lambda other: other.top() if sign > 0 else -other.bottom()):
        if other.top() < level < other.bottom() and not other.contains(end + QPointF(1, 0)):
            level = (other.bottom() if sign > 0 else other.top()) + sign * _CLEARANCE
    corners = [start, QPointF(x, level), *([] if level == end.y() else [QPointF(turn, level), QPointF(turn, end.y())])]
    return [point for point, after in pairwise([*corners, end]) if point != after] + [end]


class FallbackItem(QGraphicsItem):
    """It is edited with its group, so it cannot be selected."""

    def __init__(self, start: CollapsedItem | FrameItem, end: Block) -> None:
        super().__init__()
        self.start, self.end = start, end
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.setZValue(0.4)
        self.corners: list[QPointF] = []
        self._path, self._label, self._bounds = QPainterPath(), QRectF(), QRectF()

    def route(self, obstacles: Sequence[QRectF], boxes: Sequence[QRectF]) -> None:
        """`obstacles` are the nodes with their text, and `boxes` those of the expanded groups."""
        start = self.start
        # Below a collapsed group the edge begins after the text.
        box = start.room.adjusted(-24, 0, 24, 2) if isinstance(start, Block) else start.box.translated(start.pos())
        foreign = [other for other in boxes if not (other.contains(box) or other.contains(self.end.pos()))]
        corners = _corners(box, self.end.inlet, [*obstacles, *foreign])
        self.prepareGeometryChange()
        self.corners, self._path = corners, QPainterPath(corners[0])
        legs = [QLineF(*ends) for ends in pairwise(corners)]
        for leg, following in pairwise(legs):
            radius = min(_RADIUS, leg.length() / 2, following.length() / 2)
            self._path.lineTo(leg.pointAt(1 - radius / leg.length()))
            self._path.quadTo(leg.p2(), following.pointAt(radius / following.length()))
        self._path.lineTo(corners[-1])
        self._label = QRectF(0, 0, QFontMetricsF(font(11)).horizontalAdvance(CAPTION) + 8, 15)
        self._label.moveCenter(max(legs, key=QLineF.length).center() if legs else corners[0])
        self._bounds = self._path.boundingRect().united(self._label).adjusted(-6, -6, 6, 6)

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        colour, tip = QColor(theme.now.warning), self.corners[-1]
        pen = QPen(colour, 1.4, c=Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([4, 3])
        painter.strokePath(self._path, pen)
        if painter.worldTransform().m11() < LEGIBLE_ZOOM:
            return
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(QPolygonF([tip, tip + QPointF(-10, 4.2), tip + QPointF(-10, -4.2)]))
        painter.setBrush(QColor(theme.now.canvas))
        painter.drawRoundedRect(self._label, 4, 4)
        painter.setFont(font(11))
        painter.setPen(colour)
        painter.drawText(self._label, Qt.AlignmentFlag.AlignCenter, CAPTION)
