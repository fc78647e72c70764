"""Nodes and edges on the canvas."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath, QPainterPathStroker, QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.errors import Problem
from forkjoin_studio.gui import theme
from forkjoin_studio.gui.canvas.captions import node_caption
from forkjoin_studio.gui.canvas.shapes import body, draw_shape, font
from forkjoin_studio.gui.widgets import tooltip
from forkjoin_studio.model import Node

PORT_REACH = 11
"""How near to an output port a press starts an edge."""

_TEXT_WIDTH = 136
_LEGIBLE_ZOOM = 0.3
_LONGEST_STROKED = 3000
"""A longer edge is drawn as a hairline, which costs a small part of what a line with a width does."""


class Item(QGraphicsItem):
    """Something that can be selected, and that shows its problems."""

    def __init__(self) -> None:
        super().__init__()
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIsSelectable)
        self.problems: Sequence[Problem] = ()

    def show_problems(self, problems: Sequence[Problem]) -> None:
        if problems != self.problems:
            self.problems = problems
            self.setToolTip(tooltip("\n".join(problem.message for problem in problems)))
            self.update()

    @property
    def alarm(self) -> str | None:
        """The colour of its worst problem."""
        if not self.problems:
            return None
        return theme.ERROR if self.problems[0].severity == "error" else theme.WARNING


class NodeItem(Item):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self.setZValue(1)
        self.box = body(node.kind)
        self._bounds = QRectF(-_TEXT_WIDTH / 2, self.box.top() - 12, _TEXT_WIDTH, self.box.height() + 48)
        self.show_node(node)

    def show_node(self, node: Node) -> None:
        self.node, self._caption = node, node_caption(node)
        self.setPos(*node.position or (0, 0))
        self.update()

    @property
    def inlet(self) -> QPointF:
        return self.pos() + QPointF(self.box.left(), 0)

    @property
    def outlet(self) -> QPointF:
        return self.pos() + QPointF(self.box.right() + 4, 0)

    def is_outlet(self, point: QPointF) -> bool:
        return self.node.kind != "sink" and QLineF(point, self.outlet).length() <= PORT_REACH

    def boundingRect(self) -> QRectF:
        return self._bounds

    def shape(self) -> QPainterPath:
        path = QPainterPath()
        path.addRect(self.box.adjusted(-6, -6, 4 + PORT_REACH, 18))
        return path

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        outline = theme.ACCENT if self.isSelected() else theme.INK
        if self.isSelected():
            glow = QColor(theme.ACCENT)
            glow.setAlpha(40)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(glow)
            painter.drawRoundedRect(self.box.adjusted(-6, -6, 10, 5), 8, 8)
        draw_shape(painter, self.node.kind, outline, getattr(self.node, "servers", 1))
        if painter.worldTransform().m11() < _LEGIBLE_ZOOM:
            return
        if self.node.kind != "sink":
            painter.setPen(QPen(QColor(theme.ACCENT), 1.4))
            painter.setBrush(QColor(theme.PAPER))
            painter.drawEllipse(self.outlet - self.pos(), 4, 4)
        lines = ((self.node.id, font(13, bold=True), outline, 3), (self._caption, font(11), theme.MUTED, 19))
        for text, face, colour, drop in lines:
            painter.setFont(face)
            painter.setPen(QColor(colour))
            shown = QFontMetricsF(face).elidedText(text, Qt.TextElideMode.ElideRight, _TEXT_WIDTH)
            place = QRectF(-_TEXT_WIDTH / 2, self.box.bottom() + drop, _TEXT_WIDTH, 16)
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, shown)
        if self.alarm:
            badge = QRectF(self.box.right() - 8, self.box.top() - 10, 16, 16)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(self.alarm))
            painter.drawEllipse(badge)
            painter.setPen(QColor(theme.PAPER))
            painter.setFont(font(12, bold=True))
            painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, "!")


class EdgeItem(Item):
    """`blame` is the branch's chance of being the last to arrive, where a result gives one."""

    def __init__(self, index: int) -> None:
        super().__init__()
        self.index = index
        self.path = QPainterPath()
        self.caption = ""
        self.blame: tuple[str, float] | None = None
        self._label, self._bounds, self._head = QRectF(), QRectF(), QPolygonF()
        self._length = 0.0

    def show_edge(self, path: QPainterPath, caption: str, blame: tuple[str, float] | None) -> None:
        if (path, caption, blame) == (self.path, self.caption, self.blame):
            return
        self.prepareGeometryChange()
        self.path, self.caption, self.blame = path, caption, blame
        # Edges with words lie over those without, which would strike them through.
        self.setZValue(0.5 if caption or blame else 0)
        lines = [line for line in (caption, blame and blame[0]) if line]
        width = max((QFontMetricsF(font(11)).horizontalAdvance(line) for line in lines), default=-8) + 8
        self._label = QRectF(0, 0, min(width, 220), 15 * len(lines))
        self._length = path.length()
        self._label.moveCenter(path.pointAtPercent(path.percentAtLength(self._length / 2)))
        self._bounds = path.boundingRect().united(self._label).adjusted(-10, -10, 10, 10)
        tip = path.currentPosition()
        shaft = QLineF(tip, path.pointAtPercent(path.percentAtLength(max(self._length - 10, 0))))
        side = QPointF(-shaft.dy(), shaft.dx()) * 0.42
        self._head = QPolygonF([tip, shaft.p2() + side, shaft.p2() - side])
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def shape(self) -> QPainterPath:
        stroker = QPainterPathStroker()
        stroker.setWidth(12)
        outline = stroker.createStroke(self.path)
        outline.addRect(self._label)
        return outline

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        plain = theme.CURVES[1] if self.blame else theme.MUTED
        colour = QColor(theme.ACCENT if self.isSelected() else self.alarm or plain)
        legible = painter.worldTransform().m11() >= _LEGIBLE_ZOOM
        stroked = self.isSelected() or (legible and self._length <= _LONGEST_STROKED)
        width = 1.3 + self.isSelected() + (2.5 * self.blame[1] if self.blame else 0)
        painter.strokePath(self.path, QPen(colour, width if stroked else 0, c=Qt.PenCapStyle.FlatCap))
        if not legible:
            return
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(self._head)
        if self._label.height():
            painter.setBrush(QColor(theme.CANVAS))
            painter.drawRoundedRect(self._label, 4, 4)
            painter.setFont(font(11))
            painter.setPen(colour if self.isSelected() or self.alarm else QColor(theme.INK))
            lines = "\n".join(line for line in (self.caption, self.blame and self.blame[0]) if line)
            painter.drawText(self._label, Qt.AlignmentFlag.AlignCenter, lines)
