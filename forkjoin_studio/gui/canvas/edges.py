"""Edges on the canvas."""

from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPainterPathStroker, QPen, QPolygonF
from PySide6.QtWidgets import QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM, Item
from forkjoin_studio.gui.canvas.marks import Share
from forkjoin_studio.gui.canvas.shapes import font
from forkjoin_studio.gui.toolkit import theme

_LONGEST_STROKED = 3000
"""A longer edge is drawn as a hairline, which costs a small part of what a line with a width does."""


class Dress(NamedTuple):
    """How an edge looks. `blame` is a branch's chance of being last, and `load` a channel's.

    `flow` is a share of the largest. `stripes` number the colours of the MPTCP paths that run along it. `lit` is
    whether the chosen kind takes it, and None if no kind is chosen.
    """

    caption: str = ""
    blame: Share | None = None
    load: Share | None = None
    flow: float = 0.0
    stripes: tuple[int, ...] = ()
    lit: bool | None = None
    is_channel: bool = False


class EdgeItem(Item):
    def __init__(self, index: int) -> None:
        super().__init__()
        self.index, self.path, self.dress = index, QPainterPath(), Dress()
        self.course: object = None
        """What the path was computed from."""
        self._label, self._head, self._words, self._length = QRectF(), QPolygonF(), "", 0.0

    def show_edge(self, path: QPainterPath, dress: Dress) -> None:
        if dress == self.dress and (path is self.path or path == self.path):
            return
        self.prepareGeometryChange()
        self.path, self.dress, self._length = path, dress, path.length()
        lines = [line for line in (dress.caption, dress.blame and dress.blame.text) if line]
        self._words = "\n".join(lines) + (f" · {dress.load.text}" if dress.load else "")
        # Edges with words lie over those without, which would strike them through, and inner branches over outer.
        self.setZValue(0.5 + 0.1 / (1 + self._length) if lines else 0)
        self.setOpacity(0.18 if dress.lit is False else 1)
        self._label = QRectF()
        if lines:
            width = max(map(QFontMetricsF(self._font()).horizontalAdvance, self._words.split("\n"))) + 8
            self._label = QRectF(0, 0, min(width, 220), 15 * len(lines))
            self._label.moveCenter(self._label_place())
        tip = path.currentPosition()
        shaft = QLineF(tip, path.pointAtPercent(path.percentAtLength(max(self._length - 10, 0))))
        side = QPointF(-shaft.dy(), shaft.dx()) * 0.42
        self._head = QPolygonF([tip, shaft.p2() + side, shaft.p2() - side])
        margin = 10 + 4 * len(dress.stripes)
        self.bounds = path.boundingRect().united(self._label).adjusted(-margin, -margin, margin, margin)
        self.update()

    def _across(self) -> QPointF:
        """A step to the right of a channel's direction, which is away from the channel back."""
        line = QLineF(self.path.pointAtPercent(0), self.path.currentPosition())
        return QPointF(-line.dy(), line.dx()) / (line.length() or 1)

    def _font(self) -> QFont:
        return font(11, bold=bool(self.dress.blame and self.dress.blame.stands_out))

    def _label_place(self) -> QPointF:
        # Branches run close together for most of their way, so blame is written beside the node that it falls on.
        near_end = self._length - self._label.width() / 2 - 22 if self.dress.blame else 0
        middle = self.path.pointAtPercent(self.path.percentAtLength(max(self._length / 2, near_end)))
        if not self.dress.is_channel:
            return middle
        across = self._across()
        clear = (abs(across.x()) * self._label.width() + abs(across.y()) * self._label.height()) / 2
        return middle + across * (clear + 2 + 4 * len(self.dress.stripes))

    def shape(self) -> QPainterPath:
        stroker = QPainterPathStroker()
        stroker.setWidth(9 if self.dress.is_channel else 14)
        outline = stroker.createStroke(self.path)
        outline.addRect(self._label)
        outline.setFillRule(Qt.FillRule.WindingFill)
        return outline

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        dress, colours = self.dress, theme.now
        plain = colours.faint if dress.is_channel and not dress.flow else colours.muted
        colour = QColor(colours.accent if self.isSelected() or dress.lit else self.alarm or plain)
        legible = painter.worldTransform().m11() >= LEGIBLE_ZOOM
        stroked = self.isSelected() or self._length <= _LONGEST_STROKED
        width = 1 + self.isSelected() + 2.4 * dress.flow
        for rank, stripe in enumerate(dress.stripes, 1):
            style = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine)[
                stripe // len(colours.curves) % 3
            ]
            pen = QPen(QColor(colours.curves[stripe % len(colours.curves)]), 3, style, Qt.PenCapStyle.FlatCap)
            painter.strokePath(self.path.translated(self._across() * 4 * rank), pen)
        painter.strokePath(self.path, QPen(colour, width if stroked else 0, c=Qt.PenCapStyle.FlatCap))
        if not legible:
            return
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(self._head)
        if self._words:
            painter.setBrush(colours.fill("station", dress.load.value) if dress.load else QColor(colours.canvas))
            painter.drawRoundedRect(self._label, 4, 4)
            painter.setFont(self._font())
            painter.setPen(colour if self.isSelected() or self.alarm else QColor(colours.ink))
            painter.drawText(self._label, Qt.AlignmentFlag.AlignCenter, self._words)
