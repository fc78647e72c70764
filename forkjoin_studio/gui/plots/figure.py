"""What all plots share: axes, pens, the legend and the crosshair."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QColor, QResizeEvent

from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Result
from forkjoin_studio.results.text import marked
from forkjoin_studio.solvers import METHODS

_WIDTHS = {"exact": 3.2, "approximate": 2.2, "simulated": 1.5, "measured": 1.8}
"""An exact curve is wide enough to show on both sides of a simulated one that agrees with it."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_COLOUR_ORDER = [
    "exact",
    "simulation",
    *(method for method in METHODS if method not in ("auto", "exact", "simulation")),
    "auto",
]

_VARIANTS = (
    (Qt.PenStyle.DotLine, "s", "┅■┅"),
    (Qt.PenStyle.DashDotLine, "d", "╍◆╍"),
    (Qt.PenStyle.DashDotDotLine, "star", "╍★╍"),
)
"""The line, the points' symbol and the legend's sign of each variant after the first."""


class CurveStyle(NamedTuple):
    """A curve's pen and legend entry. `colour_index` indexes the theme's colours; None is grey, as for a baseline.

    Curves of one colour index, such as one class by several methods, differ in their `variant`.
    """

    name: str
    colour_index: int | None
    accuracy: str
    unsettled_reason: str | None = None
    variant: int = 0

    @classmethod
    def of_method(cls, method: str, accuracy: str) -> "CurveStyle":
        """Each method keeps its colour, whichever others are shown."""
        plain = method in ("exact", "simulation")
        return cls(method if plain else f"{method} ({accuracy})", _COLOUR_ORDER.index(method), accuracy)

    @classmethod
    def of(cls, result: Result) -> "CurveStyle":
        style = cls.of_method(result.method, result.accuracy)
        return style._replace(name=marked(style.name, result.settled), unsettled_reason=result.unsettled_reason)

    def in_role(self, role: str, colour_index: int | None) -> "CurveStyle":
        """The same result under another name, such as "baseline"."""
        mark = ", unsettled" if self.unsettled_reason else ""
        return self._replace(name=f"{role} ({self.accuracy}{mark})", colour_index=colour_index)

    @property
    def colour(self) -> str:
        if self.colour_index is None:
            return theme.now.faint
        turn, index = divmod(self.colour_index, len(theme.now.curves))
        colour = QColor(theme.now.curves[index]).darker(100 + 70 * turn).name() if turn else theme.now.curves[index]
        if not self.variant:
            return colour
        # Halfway to the ink, it shows on top of the first variant in either theme.
        pairs = zip(
            *((own.red(), own.green(), own.blue()) for own in map(QColor, (colour, theme.now.ink))), strict=True
        )
        return QColor(*((own + ink) // 2 for own, ink in pairs)).name()

    @property
    def _strokes(self) -> tuple[Qt.PenStyle, str, str]:
        if self.variant:
            return _VARIANTS[(self.variant - 1) % len(_VARIANTS)]
        is_dashed = self.accuracy == "approximate"
        return (Qt.PenStyle.DashLine, "o", "╍╍") if is_dashed else (Qt.PenStyle.SolidLine, "o", "━━")

    @property
    def symbol(self) -> str:
        return self._strokes[1]

    @property
    def is_sampled(self) -> bool:
        return self.accuracy in ("simulated", "measured")

    @property
    def key(self) -> str:
        return f"<span style='color:{self.colour}'>{self._strokes[2]}</span>&nbsp;{html.escape(self.name)}"

    @property
    def pen(self) -> Any:
        return pg.mkPen(self.colour, width=_WIDTHS[self.accuracy], style=self._strokes[0])


def with_reasons(rows: Sequence[Sequence[object]], styles: Sequence[CurveStyle]) -> list[Sequence[object]]:
    """A plot's data, with a last column that says why its runs have not settled, if any has not."""
    reasons = _reasons(styles)
    if not reasons or not rows:
        return list(rows)
    cells = ["warning", reasons, *[""] * len(rows)]
    return [[*row, cell] for row, cell in zip(rows, cells, strict=False)]


def _reasons(styles: Sequence[CurveStyle]) -> str:
    return " ".join(dict.fromkeys(style.unsettled_reason for style in styles if style.unsettled_reason))


def band(x: Array, low: Array, high: Array, style: CurveStyle) -> Any:
    """A 95% interval along a curve."""
    shade = QColor(style.colour)
    shade.setAlpha(55)
    return pg.FillBetweenItem(pg.PlotCurveItem(x, low), pg.PlotCurveItem(x, high), brush=shade)


def guide_pen(colour: str = "") -> Any:
    """The pen of a line that marks a value."""
    return pg.mkPen(colour or theme.now.muted, style=Qt.PenStyle.DashLine)


class _Axis(pg.AxisItem):  # type: ignore[misc]
    def logTickValues(self, low: float, high: float, size: float, ticks: Any) -> Any:
        """Whole powers of ten, as many as there is room for."""
        step = max(int(np.ceil((high - low) * (24 if self.orientation == "left" else 44) / max(size, 1))), 1)
        return [(step, [power for power in range(int(np.ceil(low)), int(np.floor(high)) + 1) if power % step == 0])]

    def logTickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return ["10" + str(round(power)).translate(_SUPERSCRIPTS) if power else "1" for power in values]


def new_plot() -> Any:
    axes = {side: _Axis(side, maxTickLength=4) for side in ("left", "bottom")}
    plot = pg.PlotItem(axisItems=axes, enableMenu=False)
    plot.disableAutoRange()
    plot.hideButtons()
    for axis in axes.values():
        axis.enableAutoSIPrefix(False)
        axis.setStyle(maxTickLevel=1, maxTextLevel=0)
    return plot


class _Heading(pg.LabelItem):  # type: ignore[misc]
    """A line that never widens the figure. It keeps the height of the last text that was wrapped."""

    _height = 0.0

    def write(self, text: str, width: float | None) -> None:
        """The text is wrapped at `width`, or without one cut off at the figure's edge."""
        self.item.setTextWidth(width or -1)
        self.setText(text, color=theme.now.ink)

    def updateMin(self) -> None:
        super().updateMin()
        if self.item.textWidth() > 0:
            self._height = self.itemRect().height()
        self.setMinimumSize(0, self._height)
        self.setPreferredSize(0, self._height)


class Figure(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Plots in a row, under one legend. The legend's line also holds the crosshair's read-out."""

    _caption: Any = None
    _heading: Any = None
    _legend = ""
    _panel_names: Sequence[str] = ()

    def __init__(self, columns: int = 1) -> None:
        super().__init__()
        self.setAntialiasing(True)
        self.ci.setContentsMargins(6, 0, 12, 2)
        self._columns = columns
        self._plots: list[Any] = []
        self._spare: list[Any] = []
        """Plots that were made ahead of need."""
        self.reading = ""
        self._crosshairs: dict[Any, tuple[Any, Any]] = {}
        self._styled_for: dict[Any, object] = {}
        self.setBackground(theme.now.paper)
        self.scene().sigMouseMoved.connect(self._point_at)

    @property
    def plots(self) -> list[Any]:
        """They are made when first needed, since that is slow and most tabs are never opened."""
        if self._heading is None:
            self._make_plots(self._columns)
        return self._plots

    def _make_plots(self, columns: int) -> None:
        self.clear()
        self._plots, self._crosshairs, self._styled_for, self._caption = [], {}, {}, None
        self._heading = _Heading("", justify="left")
        self.addItem(self._heading, row=0, col=0, colspan=columns)
        for column in range(columns):
            self.plots.append(self._spare.pop() if self._spare else new_plot())
            self.addItem(self.plots[-1], row=1, col=column)
            self.ci.layout.setColumnPreferredWidth(column, 10_000)

    def _begin(self, styles: Sequence[CurveStyle], title: str, axes: Sequence[tuple[str, str]]) -> None:
        """Clear the plots, and name the axes of each: x, then y. Without `axes` there is nothing to see."""
        plots = self.plots
        if self._styled_for.get(self) is not theme.now:
            self._styled_for[self] = theme.now
            self.setBackground(theme.now.paper)
        keys = [style.key for style in styles]
        self._legend = "&nbsp;&nbsp;&nbsp; ".join([*([f"<b>{html.escape(title)}</b>"] if title else []), *keys])
        self._write()
        self._explain(_reasons(styles))
        for plot in plots:
            plot.clear()
            plot.setVisible(bool(axes))
        for plot, titles in zip(plots, axes, strict=False):
            if self._styled_for.get(plot) != (titles, theme.now):
                self._styled_for[plot] = (titles, theme.now)
                for side, text in zip(("bottom", "left"), titles, strict=True):
                    plot.getAxis(side).setPen(theme.now.faint)
                    plot.getAxis(side).setTextPen(theme.now.muted)
                    plot.setLabel(side, html.escape(text), color=theme.now.ink)

    def panel_names(self) -> list[str]:
        """A name for each plot, by which it can be exported alone."""
        return list(self._panel_names) or [plot.getAxis("left").label.toPlainText().strip() for plot in self.plots]

    def keep_only(self, index: int) -> None:
        """Give the whole figure to one of its plots. This is for a figure that is exported, and then thrown away."""
        for plot in self.plots:
            self.ci.removeItem(plot)
        self.addItem(self.plots[index], row=1, col=0, colspan=len(self.plots))

    def _explain(self, unsettled_reason: str | None) -> None:
        """An exported figure gives the reason in a caption. In the window, the strip or the tab gives it."""
        if self._caption is not None:
            self.removeItem(self._caption)
            self._caption = None
        if unsettled_reason and self.isWindow():
            style = {"justify": "left", "color": theme.now.warning, "bold": True}
            self._caption = self.addLabel(html.escape(unsettled_reason), 2, 0, colspan=len(self.plots), **style)
            self._wrap_caption()

    def _wrap_caption(self) -> None:
        if self._caption is not None:
            self._caption.item.setTextWidth(self.width() - 24)
            self._caption.updateMin()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._wrap_caption()
        self._write()
        super().resizeEvent(event)

    def show_nothing(self) -> None:
        self._begin([], "", [])

    def _write(self, reading: str = "") -> None:
        if self._heading is not None:
            width = None if reading else max(self.width() - 24, 100)
            self._heading.write(html.escape(reading) or self._legend, width)

    def read_out(self, plot: Any, x: float, y: float) -> str:
        return f"{plot.getAxis('bottom').label.toPlainText().strip()} {x:.4g}:  {y:.4g}"

    def _point_at(self, point: QPointF | None) -> None:
        self.reading = ""
        for plot in self._plots:
            inside = point is not None and plot.isVisible() and plot.vb.sceneBoundingRect().contains(point)
            if inside and plot not in self._crosshairs:
                self._crosshairs[plot] = (pg.InfiniteLine(angle=90), pg.InfiniteLine(angle=0))
                for line in self._crosshairs[plot]:
                    plot.vb.addItem(line, ignoreBounds=True)
            for line in self._crosshairs.get(plot, ()):
                line.setVisible(inside)
            if inside:
                place = plot.vb.mapSceneToView(point)
                for line in self._crosshairs[plot]:
                    line.setPen(theme.now.faint)
                    line.setPos(place)
                sides = zip((place.x(), place.y()), ("bottom", "left"), strict=True)
                self.reading = self.read_out(
                    plot, *(10 ** min(v, 300) if plot.getAxis(side).logMode else v for v, side in sides)
                )
        self._write(self.reading)

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)
        super().leaveEvent(event)
