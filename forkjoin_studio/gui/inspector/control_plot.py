"""A control's chance of rejection and service rate against the number present (Semenikhin and Ivanova's figure 1)."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from forkjoin_studio.gui.canvas.shapes import font
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import Control, Station
from forkjoin_studio.model.formulas import evaluated_part
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions.laws import Exponential

ROW_HEIGHT = 76


class Curve(NamedTuple):
    """A broken line through its corners. `top` is the highest value on its axis."""

    title: str
    counts: list[float]
    values: list[float]
    top: float


def control_curves(station: Station, control: Control) -> list[Curve]:
    """Up to the station's capacity, or a little past the access interval. Only an exponential service has a rate."""
    low, high = control.accept_until, control.reject_from
    end = min(math.inf if station.buffer is None else station.buffer + 1, math.ceil(1.25 * high))
    counts = sorted({0.0, min(low, end), min(high, end), end})
    curves = [Curve("chance of rejection", counts, np.interp(counts, [low, high], [0, 1]).tolist(), 1.0)]
    if station.service and isinstance(law := law_of(station.service), Exponential):
        slope = control.rate_slope
        counts = [0.0, min(end, -law.rate / slope) if slope < 0 else end]
        rates = [max(law.rate + slope * count, 0.0) for count in counts]
        curves.append(Curve("service rate", counts, rates, max(rates)))
    return curves


class ControlPlot(QWidget):
    """It draws the selected station as the model has it, and hides while that has no control or a faulty formula."""

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self._document = document
        self.curves: list[Curve] = []
        self.setToolTip("Against the number present. The access interval is shaded.")
        self.setAccessibleName("Plot of the control")
        document.revised.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        network, self.curves = self._document.network, []
        node = network.by_id.get(min(self._document.selection.nodes, default=""))
        if isinstance(node, Station) and node.control:
            with suppress(ValueError):
                if (station := evaluated_part(node, network)).control:
                    self.curves, self._control = control_curves(station, station.control), station.control
        self.setFixedHeight(ROW_HEIGHT * len(self.curves) + 14)
        self.setVisible(bool(self.curves))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(font(10))
            for row, curve in enumerate(self.curves):
                area = QRectF(40, row * ROW_HEIGHT + 20, self.width() - 54, ROW_HEIGHT - 34)
                self._draw(painter, area, curve, QColor(theme.now.curves[row]))
            painter.setPen(QColor(theme.now.muted))
            foot = QRectF(40, self.height() - 14, self.width() - 54, 14)
            painter.drawText(foot, Qt.AlignmentFlag.AlignHCenter, "number present")

    def _draw(self, painter: QPainter, area: QRectF, curve: Curve, colour: QColor) -> None:
        corners, align = self.curves[0].counts, Qt.AlignmentFlag

        def point(count: float, value: float) -> QPointF:
            return QPointF(
                area.left() + area.width() * min(count / corners[-1], 1),
                area.bottom() - area.height() * value / curve.top,
            )

        shade = QColor(theme.now.faint)
        shade.setAlpha(50)
        painter.fillRect(
            QRectF(point(self._control.accept_until, curve.top), point(self._control.reject_from, 0)), shade
        )
        painter.setPen(QColor(theme.now.ink))
        painter.drawText(QRectF(area.left(), area.top() - 16, area.width(), 14), align.AlignLeft, curve.title)
        painter.setPen(QColor(theme.now.muted))
        painter.drawLine(QLineF(area.bottomLeft(), area.bottomRight()))
        written: list[QRectF] = []

        def write(text: str, place: QRectF, flags: Qt.AlignmentFlag) -> None:
            """A number that would run into an earlier one is left out."""
            box = painter.boundingRect(place, flags, text)
            box.moveRight(min(box.right(), self.width()))
            if not any(box.adjusted(-2, 1, 2, -1).intersects(other) for other in written):
                written.append(box)
                painter.drawText(box, align.AlignCenter, text)

        for count in (*corners[1:], 0):
            write(f"{count:.6g}", QRectF(point(count, 0).x() - 40, area.bottom() + 2, 80, 13), align.AlignHCenter)
        for value in (curve.values[-1], curve.values[0], curve.top, 0):
            place = QRectF(0, point(0, value).y() - 7, area.left() - 6, 14)
            write(f"{value:.3g}", place, align.AlignRight | align.AlignVCenter)
        painter.setPen(QPen(colour, 2))
        painter.drawPolyline(QPolygonF(list(map(point, curve.counts, curve.values))))
