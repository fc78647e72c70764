"""A small plot of a value that changes in steps, whose levels and times of change can be dragged."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from forkjoin_studio.gui.canvas.shapes import font
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.results.text import short_number

TIME, LEVEL = 0, 1
REACH = 6
"""How near to a line, in pixels, the pointer takes hold of it."""
MOST_DRAGGED = 300
"""With more steps than this, each is narrower than a pixel."""

Handle = tuple[int, int]
"""A row, and TIME or LEVEL."""


def _rounded(value: float, extent: float) -> float:
    """To a round step of one or two pixels, on an axis of that extent."""
    power = 10 ** math.floor(math.log10(extent / 60))
    step = max(factor * power for factor in (1, 2, 5) if factor * power <= extent / 59.9)
    return float(f"{round(value / step) * step:.12g}")


class StepPlot(QWidget):
    """`dragged` gives a handle and its new value, which the owner shows in turn. `drag` is one object for each drag.

    The axes stand still during a drag.
    """

    dragged = Signal(int, int, float)

    def __init__(self, *, whole: bool) -> None:
        super().__init__()
        self.setFixedHeight(104)
        self.setMouseTracking(True)
        self.setAccessibleName("Plot of the table")
        self.setToolTip("Drag a level up or down, or a change sideways. A formula is changed in the table.")
        self.drag: object = None
        self._whole, self._end, self._top = whole, 1.0, 1.0
        self._times, self._levels = np.zeros(0), np.zeros(0)
        self._period: float | None = None
        self._is_fixed: Callable[[int, int], bool] = lambda row, column: True
        self._handle: Handle | None = None
        self._pressed, self._from = QPointF(), 0.0

    def show_steps(
        self,
        times: Sequence[float],
        levels: Sequence[float],
        period: float | None,
        is_fixed: Callable[[int, int], bool],
    ) -> None:
        """`is_fixed` tells the handles that cannot be dragged."""
        self._times, self._levels = np.array(times, dtype=float), np.array(levels, dtype=float)
        self._period, self._is_fixed = period, is_fixed
        if not self.drag:
            self._handle = None
            self._fit()
        self.update()

    def _fit(self) -> None:
        last = float(self._times[-1])
        self._end = self._period or last * (1 + max(1 / max(len(self._times) - 1, 1), 0.05)) or 1.0
        self._top = 1.3 * float(self._levels.max()) + self._whole or 1.0

    @property
    def _area(self) -> QRectF:
        return QRectF(36, 16, self.width() - 40, self.height() - 32)

    def point(self, time: float, level: float) -> QPointF:
        area = self._area
        return QPointF(area.left() + area.width() * time / self._end, area.bottom() - area.height() * level / self._top)

    def _line(self, handle: Handle) -> QLineF:
        row, column = handle
        time, level = float(self._times[row]), float(self._levels[row])
        if column == TIME:
            return QLineF(self.point(time, 0), self.point(time, max(level, float(self._levels[row - 1]))))
        end = float(self._times[row + 1]) if row + 1 < len(self._times) else self._end
        return QLineF(self.point(time, level), self.point(end, level))

    def _handle_at(self, point: QPointF) -> Handle | None:
        def distance(handle: Handle) -> float:
            box = QRectF((line := self._line(handle)).p1(), line.p2()).normalized()
            x, y = point.x(), point.y()
            return math.hypot(max(box.left() - x, x - box.right(), 0), max(box.top() - y, y - box.bottom(), 0))

        rows = range(len(self._times) if len(self._times) <= MOST_DRAGGED else 0)
        handles = [*((row, LEVEL) for row in rows), *((row, TIME) for row in rows[1:])]
        nearest = min(handles, key=distance, default=None)
        return nearest if nearest and distance(nearest) <= REACH and not self._is_fixed(*nearest) else None

    def _hover(self, point: QPointF) -> None:
        self._handle = handle = self._handle_at(point)
        shapes = Qt.CursorShape
        self.setCursor((shapes.SizeHorCursor, shapes.SizeVerCursor)[handle[1]] if handle else shapes.ArrowCursor)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._hover(event.position())
            if self._handle:
                row, column = self._handle
                self.drag, self._pressed = object(), event.globalPosition()
                self._from = float((self._times, self._levels)[column][row])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not (self.drag and self._handle):
            self._hover(event.position())
            return
        (row, column), moved = self._handle, event.globalPosition() - self._pressed
        if column == TIME:
            value = self._time_for(row, self._from + moved.x() / self._area.width() * self._end)
        else:
            value = self._level_for(row, self._from - moved.y() / self._area.height() * self._top)
        if value != (self._times, self._levels)[column][row]:
            self.dragged.emit(row, column, value)

    def _time_for(self, row: int, wanted: float) -> float:
        """A change stops short of its neighbours."""
        earlier = float(self._times[row - 1])
        later = float(self._times[row + 1]) if row + 1 < len(self._times) else self._period or math.inf
        extent = min(self._end, 6 * (later - earlier))
        time = _rounded(min(max(wanted, earlier + extent / 60), later - extent / 60), extent)
        return time if earlier < time < later else float(self._times[row])

    def _level_for(self, row: int, wanted: float) -> float:
        """One level must stay above 0."""
        level = max(min(round(wanted), 10**6) if self._whole else _rounded(wanted, self._top), 0)
        return float(level if level or np.delete(self._levels, row).any() else self._levels[row])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.drag and event.button() == Qt.MouseButton.LeftButton:
            self.drag = None
            self._fit()
            self._hover(event.position())

    def leaveEvent(self, event: object) -> None:
        if not self.drag:
            self._handle = None
            self.update()

    def _outline(self) -> list[QPointF]:
        """Steps that share a pixel are drawn as one stroke from their lowest level to their highest."""
        pixels = np.floor(self._times / self._end * self._area.width())
        firsts = np.flatnonzero(np.diff(pixels, prepend=-1))
        lows, highs = np.minimum.reduceat(self._levels, firsts), np.maximum.reduceat(self._levels, firsts)
        starts, lasts = self._times[firsts], self._levels[np.append(firsts[1:], 0) - 1]
        return [
            self.point(time, level)
            for start, end, low, high, last in zip(starts, [*starts[1:], self._end], lows, highs, lasts, strict=True)
            for time, level in ((start, low), (start, high), (start, last), (end, last))
        ]

    def paintEvent(self, event: QPaintEvent) -> None:
        if not len(self._times):
            return
        area, points, align = self._area, self._outline(), Qt.AlignmentFlag
        colour = QColor(theme.now.curves[0] if self.isEnabled() else theme.now.faint)
        shade, peak = QColor(colour), min(float(self._levels.max()), self._top)
        shade.setAlpha(60)
        with QPainter(self) as painter:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(shade)
            painter.drawPolygon(QPolygonF([area.bottomLeft(), *points, area.bottomRight()]))
            painter.setPen(QColor(theme.now.muted))
            painter.drawLine(QLineF(area.bottomLeft(), area.bottomRight()))
            painter.setFont(font(10))
            below = QRectF(area.left(), area.bottom() + 2, area.width(), 14)
            painter.drawText(below, align.AlignLeft, "0")
            painter.drawText(
                below, align.AlignRight, f"{self._end:.6g}" if self._period else f"{short_number(self._end)} …"
            )
            beside = QRectF(0, self.point(0, peak).y() - 7, area.left() - 3, 14)
            painter.drawText(beside, align.AlignRight | align.AlignVCenter, short_number(peak))
            painter.setPen(QPen(colour, 2 if len(self._times) <= MOST_DRAGGED else 1))
            painter.drawPolyline(QPolygonF(points))
            if self._handle:
                row = self._handle[0]
                painter.setPen(QPen(QColor(theme.now.curves[1]), 3))
                painter.drawLine(self._line(self._handle))
                painter.setPen(QColor(theme.now.ink))
                reading = f"{self._levels[row]:.6g} from {self._times[row]:.6g}"
                painter.drawText(QRectF(area.left(), 0, area.width(), 14), align.AlignHCenter, reading)
