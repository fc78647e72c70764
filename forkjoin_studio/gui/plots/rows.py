"""A plot of bars along time, in rows with a label on the left and a figure on the right."""

import html
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QHelpEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QGraphicsSimpleTextItem, QScrollBar, QToolTip

from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import tooltip

ROW = 19
"""The least height of a row on screen, in pixels. An exported plot shows all its rows, however many."""

_TALLEST_ROW, _MARGINS = 34, 110

_COLOURS = {"service": 0, "waiting": 1, "backoff": 2, "pool": 3, "blocked": 4}


def colour_of(activity: str, *, pale: bool = False) -> str:
    """A pale colour is mixed with the background, so that it hides what lies behind it."""
    others = {"failed_attempts": theme.now.muted}
    full = QColor(
        theme.now.curves[_COLOURS[activity]] if activity in _COLOURS else others.get(activity, theme.now.faint)
    )
    paper, share = QColor(theme.now.paper), 0.42 if pale else 1
    mixed = zip(*((own.red(), own.green(), own.blue()) for own in (full, paper)), strict=True)
    return QColor(*(round(share * own + (1 - share) * other) for own, other in mixed)).name()


def key(sign: str, colour: str, words: str) -> str:
    """An entry of the legend."""
    return f"<span style='color:{colour}'>{sign}</span>&nbsp;{html.escape(words).replace(' ', '&nbsp;')}"


def height_for(rows: int) -> int:
    """Of a picture with that many rows."""
    return min(max(22 * rows + _MARGINS, 200), 2000)


class Box(NamedTuple):
    """Row n reaches from n to n + 1, downwards. A hollow box has only its outline."""

    left: float
    right: float
    top: float
    bottom: float
    colour: str
    hollow: bool = False


class RowFigure(Figure):
    """The wheel scrolls the rows. With Ctrl it zooms the time axis, and a drag then pans."""

    def __init__(self) -> None:
        self._labels: Sequence[tuple[str, str]] = ()
        self._texts: list[QGraphicsSimpleTextItem] = []
        super().__init__()
        self.scroll_bar = QScrollBar(Qt.Orientation.Vertical, self)
        self.scroll_bar.valueChanged.connect(self._fit_rows)
        self.scroll_bar.hide()

    @property
    def plot(self) -> Any:
        return self.plots[0]

    def _make_plots(self, columns: int) -> None:
        super()._make_plots(columns)
        self.plot.invertY(True)
        self.plot.setMouseEnabled(x=True, y=False)
        self.plot.showAxis("right")
        for side in ("left", "right"):
            self.plot.getAxis(side).setTicks([])
        self.plot.vb.sigResized.connect(self._fit_rows)

    def begin_rows(
        self, labels: Sequence[tuple[str, str]], title: str, keys: Iterable[str], axis: str, longest: float
    ) -> None:
        """Clear the plot. Each row has a text for its left and one for its right."""
        self._begin([], title, [(axis, "")])
        self._legend = "&nbsp;&nbsp;&nbsp; ".join(filter(None, [self._legend, *keys]))
        self._write()
        self._labels = labels
        self.plot.getAxis("left").showLabel(False)
        for side in ("left", "right"):
            self.plot.getAxis(side).setPen(pg.mkPen(None))
        end = (longest or 1) * 1.02
        self.plot.setLimits(xMin=-0.005 * end, xMax=None, minXRange=1e-6 * end)
        self.plot.setXRange(-0.005 * end, end, padding=0)
        shade = theme.now.panel
        self.add_boxes(Box(0, 1000 * end, row, row + 1, shade) for row in range(0, len(labels), 2))
        self.scroll_bar.setValue(0)
        self._fit_rows()

    def show_nothing(self) -> None:
        self._labels = ()
        super().show_nothing()
        self._fit_rows()

    def add_boxes(self, boxes: Iterable[Box]) -> None:
        alike: dict[tuple[str, bool], list[Box]] = defaultdict(list)
        for box in boxes:
            alike[box.colour, box.hollow].append(box)
        for (colour, hollow), own in alike.items():
            left, right, top, bottom = np.array([box[:4] for box in own]).T
            brush, pen = (theme.now.paper, colour) if hollow else (colour, None)
            self.plot.addItem(pg.BarGraphItem(x0=left, x1=right, y0=top, y1=bottom, brush=brush, pen=pg.mkPen(pen)))

    def add_lines(self, lines: Sequence[tuple[float, float, float, float]], pen: Any) -> None:
        """Each is x and y of one end, and then of the other."""
        if lines:
            x, y = np.array(lines).reshape(-1, 2).T
            self.plot.addItem(pg.PlotCurveItem(x, y, connect="pairs", pen=pen))

    def _fit_rows(self) -> None:
        height, count = max(self.plot.vb.height(), 1), len(self._labels)
        room = count if self.isWindow() else min(count, max(int(height / ROW), 1))
        self.scroll_bar.setMaximum(count - room)
        self.scroll_bar.setPageStep(room)
        self.scroll_bar.setVisible(count > room)
        first, span = self.scroll_bar.value(), max(room, height / _TALLEST_ROW)
        self.plot.setYRange(first, first + span, padding=0)
        self._write_labels(first, room, height / span)

    def _write_labels(self, first: int, count: int, pitch: float) -> None:
        """In the room of the side axes. Where rows are lower than their text, only every so many are labelled."""
        for old in self._texts:
            self.scene().removeItem(old)
        self._texts = []
        metrics, most = QFontMetrics(self.font()), max(int(self.width() * 0.3), 60)
        shown = range(first, first + count, int(np.ceil(0.75 * metrics.height() / pitch)))
        for column, side in enumerate(("left", "right")):
            axis = self.plot.getAxis(side)
            texts = [metrics.elidedText(own[column], Qt.TextElideMode.ElideMiddle, most) for own in self._labels]
            axis.setWidth(max(map(metrics.horizontalAdvance, texts), default=0) + 10)
            for row in shown:
                self._texts.append(text := QGraphicsSimpleTextItem(texts[row], axis))
                text.setFont(self.font())
                text.setBrush(QColor(theme.now.ink))
                text.setPos(8 * column, (row - first + 0.5) * pitch - metrics.height() / 2)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if "scroll_bar" in vars(self):
            self.scroll_bar.setGeometry(self.width() - 12, 0, 12, self.height())

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
        else:
            self.scroll_bar.event(event)

    def describe(self, row: int, time: float, within: float) -> str:
        """The tooltip at that time, and that far down the row, from 0 to 1."""
        raise NotImplementedError

    def viewportEvent(self, event: QEvent) -> bool:
        if not isinstance(event, QHelpEvent):
            return bool(super().viewportEvent(event))
        point = self.mapToScene(event.pos())
        place, area = self.plot.vb.mapSceneToView(point), self.plot.vb.sceneBoundingRect()
        on_a_row = area.top() <= point.y() <= area.bottom() and 0 <= place.y() < len(self._labels)
        text = self.describe(int(place.y()), place.x(), place.y() % 1) if on_a_row else ""
        QToolTip.showText(event.globalPos(), tooltip(text), self)
        return True

    def _point_at(self, point: QPointF | None) -> None:
        """Tooltips take the place of the crosshair."""
