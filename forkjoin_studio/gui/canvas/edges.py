"""Edges on the canvas."""

from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPainterPathStroker, QPen, QPolygonF
from PySide6.QtWidgets import QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM, Item
from forkjoin_studio.gui.canvas.marks import Percentage
from forkjoin_studio.gui.canvas.shapes import font
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import EdgeId

_LONGEST_STROKED = 3000
"""A longer edge is drawn as a hairline, which costs a small part of what a line with a width does."""


class EdgeStyle(NamedTuple):
    """How an edge is drawn.

    `last_to_arrive` is the probability that a branch finishes last, `load` is a channel's utilisation, and `flow` is
    the edge's throughput as a fraction of the largest. `stripes` are the colour indexes of the MPTCP paths along it.
    `highlighted` says whether the traffic that the user has chosen takes this edge, and is None if none is chosen.
    """

    caption: str = ""
    last_to_arrive: Percentage | None = None
    load: Percentage | None = None
    flow: float = 0.0
    stripes: tuple[int, ...] = ()
    highlighted: bool | None = None
    is_channel: bool = False


class EdgeItem(Item):
    def __init__(self, edge_id: EdgeId) -> None:
        super().__init__()
        self.edge_id, self.path, self.style = edge_id, QPainterPath(), EdgeStyle()
        self.path_inputs: object = None
        """What the path was computed from, so that it is not computed again while that stays the same."""
        self._label, self._head, self._text, self._length = QRectF(), QPolygonF(), "", 0.0

    def show_edge(self, path: QPainterPath, style: EdgeStyle) -> None:
        if style == self.style and (path is self.path or path == self.path):
            return
        self.prepareGeometryChange()
        self.path, self.style, self._length = path, style, path.length()
        lines = [
            line for line in (*style.caption.split("\n"), style.last_to_arrive and style.last_to_arrive.text) if line
        ]
        self._text = "\n".join(lines) + (f" · {style.load.text}" if style.load else "")
        # Labelled edges lie above unlabelled ones, which would cross their text, and short ones above long ones.
        self.setZValue(0.5 + 0.1 / (1 + self._length) if lines else 0)
        self.setOpacity(0.18 if style.highlighted is False else 1)
        self._label = QRectF()
        if lines:
            width = max(map(QFontMetricsF(self._font()).horizontalAdvance, self._text.split("\n"))) + 8
            self._label = QRectF(0, 0, min(width, 220), 15 * len(lines))
            self._label.moveCenter(self._label_place())
        tip = path.currentPosition()
        shaft = QLineF(tip, path.pointAtPercent(path.percentAtLength(max(self._length - 10, 0))))
        side = QPointF(-shaft.dy(), shaft.dx()) * 0.42
        self._head = QPolygonF([tip, shaft.p2() + side, shaft.p2() - side])
        margin = 10 + 4 * len(style.stripes)
        self.bounds = path.boundingRect().united(self._label).adjusted(-margin, -margin, margin, margin)
        self.update()

    def _normal(self) -> QPointF:
        """The unit normal to the right of a channel, which points away from the reverse channel."""
        line = QLineF(self.path.pointAtPercent(0), self.path.currentPosition())
        return QPointF(-line.dy(), line.dx()) / (line.length() or 1)

    def _font(self) -> QFont:
        return font(11, bold=bool(self.style.last_to_arrive and self.style.last_to_arrive.emphasised))

    def _label_place(self) -> QPointF:
        # Branches run close together for most of their length, so the chance of being last goes near the target.
        near_end = self._length - self._label.width() / 2 - 22 if self.style.last_to_arrive else 0
        middle = self.path.pointAtPercent(self.path.percentAtLength(max(self._length / 2, near_end)))
        if not self.style.is_channel:
            return middle
        normal = self._normal()
        clear = (abs(normal.x()) * self._label.width() + abs(normal.y()) * self._label.height()) / 2
        return middle + normal * (clear + 2 + 4 * len(self.style.stripes))

    def shape(self) -> QPainterPath:
        stroker = QPainterPathStroker()
        stroker.setWidth(9 if self.style.is_channel else 14)
        outline = stroker.createStroke(self.path)
        outline.addRect(self._label)
        outline.setFillRule(Qt.FillRule.WindingFill)
        return outline

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        style, colours = self.style, theme.now
        plain = colours.faint if style.is_channel and not style.flow else colours.muted
        colour = QColor(colours.accent if self.isSelected() or style.highlighted else self.problem_colour or plain)
        legible = painter.worldTransform().m11() >= LEGIBLE_ZOOM
        stroked = self.isSelected() or self._length <= _LONGEST_STROKED
        width = (2 if self.isSelected() else 1) + 2.4 * style.flow
        for rank, stripe in enumerate(style.stripes, 1):
            dashes = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine)[
                stripe // len(colours.curves) % 3
            ]
            pen = QPen(QColor(colours.curves[stripe % len(colours.curves)]), 3, dashes, Qt.PenCapStyle.FlatCap)
            painter.strokePath(self.path.translated(self._normal() * 4 * rank), pen)
        painter.strokePath(self.path, QPen(colour, width if stroked else 0, c=Qt.PenCapStyle.FlatCap))
        if not legible:
            return
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(self._head)
        if self._text:
            painter.setBrush(colours.fill("station", style.load.value) if style.load else QColor(colours.canvas))
            painter.drawRoundedRect(self._label, 4, 4)
            painter.setFont(self._font())
            painter.setPen(colour if self.isSelected() or self.problem_colour else QColor(colours.ink))
            painter.drawText(self._label, Qt.AlignmentFlag.AlignCenter, self._text)
