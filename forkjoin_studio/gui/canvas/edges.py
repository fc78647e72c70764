"""Edges on the canvas."""

from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPainterPathStroker, QPen, QPolygonF
from PySide6.QtWidgets import QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.gui.canvas.curves import painter_path, qt_rect
from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM, Item
from forkjoin_studio.gui.canvas.marks import Percentage
from forkjoin_studio.gui.canvas.routing.labels import Label, Placed
from forkjoin_studio.gui.canvas.routing.routes import ARROW, Route
from forkjoin_studio.gui.canvas.shapes import font, text_width
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import EdgeId
from forkjoin_studio.model.outline import Point

BEND_REACH = 8
"""How near to a bend a press takes hold of it."""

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


def label_for(text: str, *, bold: bool = False) -> Label:
    lines = text.split("\n")
    return Label(min(max(text_width(line, 11, bold) for line in lines) + 8, 220), 15 * len(lines))


class Arrow(Item):
    """A line with a head and perhaps a label. It says what `label` it needs, and is told its route and the place."""

    def __init__(self) -> None:
        super().__init__()
        self.route, self.path, self.text, self.is_bold = Route((0, 0), ()), QPainterPath(), "", False
        self.label: Label | None = None
        self.label_box = QRectF()
        self._placed: Placed | None = None
        self._head, self._length, self._margin = QPolygonF(), 0.0, 12

    def show_route(self, route: Route, placed: Placed | None) -> None:
        if (route, placed) == (self.route, self._placed):
            return
        if route != self.route:
            self.route, self.path = route, (path := painter_path(route))
            self._length, tip = path.length(), path.currentPosition()
            shaft = QLineF(tip, path.pointAtPercent(path.percentAtLength(max(self._length - ARROW, 0))))
            side = QPointF(-shaft.dy(), shaft.dx()) * 0.42
            self._head = QPolygonF([tip, shaft.p2() + side, shaft.p2() - side])
        self._placed, self.label_box = placed, qt_rect(placed.rect) if placed else QRectF()
        # Labelled edges lie above unlabelled ones, which would cross their text, and short ones above long ones.
        self.setZValue(0.5 + 0.1 / (1 + self._length) if placed else 0)
        self._fit_bounds()

    def _fit_bounds(self) -> None:
        self.prepareGeometryChange()
        margin = self._margin
        self.bounds = self.path.boundingRect().united(self.label_box).adjusted(-margin, -margin, margin, margin)
        self.update()

    def draw_head_and_label(self, painter: QPainter, colour: QColor, fill: QColor, ink: QColor) -> None:
        if self._placed and self._placed.anchor:
            painter.setPen(QPen(colour, 1, Qt.PenStyle.DotLine))
            painter.drawLine(QPointF(*self._placed.anchor), self.label_box.center())
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(self._head)
        if self._placed:
            painter.setBrush(fill)
            painter.drawRoundedRect(self.label_box, 4, 4)
            painter.setFont(font(11, bold=self.is_bold))
            painter.setPen(ink)
            painter.drawText(self.label_box, Qt.AlignmentFlag.AlignCenter, self.text)


class EdgeItem(Arrow):
    def __init__(self, edge_id: EdgeId) -> None:
        super().__init__()
        self.edge_id, self.style = edge_id, EdgeStyle()
        self.bends: tuple[Point, ...] = ()

    def show_style(self, style: EdgeStyle) -> None:
        if style == self.style:
            return
        self.style, last = style, style.last_to_arrive
        lines = [line for line in (*style.caption.split("\n"), last and last.text) if line]
        self.text = "\n".join(lines) + (f" · {style.load.text}" if style.load else "")
        self.is_bold, self.label = bool(last and last.emphasised), None
        if lines:
            aside = 4 * len(style.stripes) if style.is_channel else None
            self.label = label_for(self.text, bold=self.is_bold)._replace(near_end=bool(last), aside=aside)
        self.setOpacity(0.18 if style.highlighted is False else 1)
        self._margin = 12 + 4 * len(style.stripes)
        self._fit_bounds()

    def _normal(self) -> QPointF:
        """The unit normal to the right of a channel, which points away from the reverse channel."""
        line = QLineF(self.path.pointAtPercent(0), self.path.currentPosition())
        return QPointF(-line.dy(), line.dx()) / (line.length() or 1)

    def shape(self) -> QPainterPath:
        stroker = QPainterPathStroker()
        stroker.setWidth(9 if self.style.is_channel else 14)
        outline = stroker.createStroke(self.path)
        outline.addRect(self.label_box)
        outline.setFillRule(Qt.FillRule.WindingFill)
        handles = QPainterPath()
        for bend in self.bends:
            handles.addEllipse(QPointF(*bend), BEND_REACH, BEND_REACH)
        return outline.united(handles) if self.bends else outline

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
        fill = colours.fill("station", style.load.value) if style.load else QColor(colours.canvas)
        ink = colour if self.isSelected() or self.problem_colour else QColor(colours.ink)
        self.draw_head_and_label(painter, colour, fill, ink)
        for bend in self.bends if self.isSelected() else ():
            painter.setPen(QPen(colour, 1.4))
            painter.setBrush(QColor(colours.paper))
            painter.drawRect(QRectF(bend[0] - 3.5, bend[1] - 3.5, 7, 7))
