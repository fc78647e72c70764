"""A timeline's figures, in strips that are stacked on one time axis."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainterPath, QPolygonF
from PySide6.QtWidgets import QGraphicsPathItem

from forkjoin_studio.errors import listing
from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, guide_pen
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_text import failed_share, queues_of, recovery_line

TIMELINE_SIZE = (1100, 520)
AXIS_WIDTH, KEY_WIDTH = 50, 150


class Line(NamedTuple):
    """One metric in a strip. `scale` turns a share into a percentage."""

    path: str
    name: str
    colour_index: int | None
    scale: float = 1.0

    @property
    def style(self) -> CurveStyle:
        return CurveStyle(self.name, self.colour_index, "simulated")

    @property
    def pen(self) -> Any:
        """The grey line of the offered load is wide enough to show on both sides of a throughput that equals it."""
        return self.style.pen if self.colour_index is not None else pg.mkPen(self.style.colour, width=3.2)


class Strip(NamedTuple):
    title: str
    lines: Sequence[Line]
    least: float = 0.0
    most: float = math.inf
    """The limits of its height."""


def strips_of(timelines: Sequence[Timeline], queue: str, time_unit: str) -> list[Strip]:
    """The first timeline has the queue at that path. Shares that fail or do not end appear only if there can be any."""
    shares = [Line("loss_probability", "failed", 1, 100)] if any(map(failed_share, timelines)) else []
    if any(window.unfinished_probability for timeline in timelines for window in timeline.windows):
        shares.append(Line("unfinished_probability", "unfinished", 4, 100))
    rates = [Line("arrival_rate", "offered load", None), Line("throughput", "throughput", 2)]
    counts = [Line(path, title, 3) for path, title in queues_of(timelines[0]).items() if path == queue]
    strips = [
        Strip(f"jobs per {time_unit or 'unit of time'}", rates),
        Strip(time_heading(time_unit), [Line("p99", "p99", 0), Line("p90", "p90", 4), Line("p50", "p50", 5)]),
        Strip("share of jobs (%)", shares, 1, 100),
        Strip("waiting and in service", counts),
    ]
    return [strip for strip in strips if strip.lines]


def _series(timeline: Timeline, line: Line) -> tuple[Array, Array]:
    """All gaps if a baseline does not have that node or group."""
    if line.path.endswith("/mean_count") and line.path not in queues_of(timeline):
        return np.full(len(timeline.windows), np.nan), np.full(len(timeline.windows), np.nan)
    values, widths = timeline.series(line.path)
    return values * line.scale, widths * line.scale


def _corners(timeline: Timeline) -> Array:
    """Each window's start and end. A figure holds for its whole window, so a lone one between gaps shows too."""
    return np.array([(window.start, window.end) for window in timeline.windows]).ravel()


def _shaded(path: QPainterPath, colour: str, alpha: int) -> QGraphicsPathItem:
    item, shade = QGraphicsPathItem(path), QColor(colour)
    shade.setAlpha(alpha)
    item.setBrush(shade)
    item.setPen(pg.mkPen(None))
    item.setZValue(-1)
    return item


def band_path(times: Array, low: Array, high: Array) -> QPainterPath:
    """A closed shape for each stretch without a gap."""
    path, known = QPainterPath(), np.flatnonzero(~np.isnan(low + high))
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
        outline = zip(
            np.append(times[stretch], times[stretch][::-1]), np.append(low[stretch], high[stretch][::-1]), strict=True
        )
        path.addPolygon(QPolygonF([QPointF(x, y) for x, y in outline]))
        path.closeSubpath()
    return path


def _top(series: Iterable[tuple[Array, Array]], strip: Strip) -> float:
    """The height of a strip. A wide band may raise it only so far, so that the curves stay readable."""
    values, widths = (np.concatenate(side) for side in zip(*series, strict=True))
    highest = float(values[np.isfinite(values)].max(initial=0.0))
    reach = float((values + widths)[np.isfinite(values + widths)].max(initial=highest))
    return 1.06 * (max(min(reach, 1.3 * highest or reach, strip.most), strip.least) or 1.0)


class TimelineFigure(Figure):
    def __init__(self) -> None:
        self._keys: list[Any] = []
        self._shown: list[tuple[Line, Array, Array]] = []
        self._timeline: Timeline | None = None
        super().__init__()

    def _make_plots(self, columns: int) -> None:
        """The plots go from a row into a stack, each with its key beside it."""
        super()._make_plots(columns)
        for plot in self.plots:
            self.ci.removeItem(plot)
        stack = self.addLayout(row=1, col=0, colspan=columns)
        stack.setContentsMargins(0, 0, 0, 0)
        stack.setSpacing(5)
        self._keys = []
        for index, plot in enumerate(self.plots):
            stack.addItem(plot, row=index, col=0)
            self._keys.append(stack.addLabel("", row=index, col=1, justify="left", size="8pt"))
            plot.getAxis("left").setWidth(AXIS_WIDTH)
            plot.getAxis("left").setStyle(maxTextLevel=1, hideOverlappingLabels=False)
            plot.getAxis("bottom").setStyle(showValues=plot is self.plots[-1])
            plot.setMouseEnabled(x=True, y=False)
            plot.setMinimumHeight(20)
            stack.layout.setRowPreferredHeight(index, 60 + (36 if plot is self.plots[-1] else 0))
            stack.layout.setRowStretchFactor(index, 1)
            if index:
                plot.setXLink(self.plots[0])
        stack.layout.setColumnStretchFactor(0, 1)
        stack.layout.setColumnFixedWidth(1, KEY_WIDTH)

    def show_timeline(
        self, timeline: Timeline, queue: str, time_unit: str, title: str = "", baseline: Timeline | None = None
    ) -> None:
        """`queue` is the path of the number to show. An exported figure has the warnings as its caption."""
        timelines = [timeline, *([baseline] if baseline and baseline is not timeline else [])]
        strips = strips_of(timelines, queue, time_unit)
        if len(strips) != len(self.plots):
            self._make_plots(len(strips))
        self._begin([], title, [("", "")] * len(strips))
        self._explain(" ".join(timeline.warnings))
        self._legend = "&nbsp;&nbsp;&nbsp; ".join(filter(None, [self._legend, *_remarks(timelines, time_unit)]))
        self._write()
        self._timeline, self._shown = timeline, []
        until = max(each.windows[-1].end for each in timelines)
        for plot, key, strip in zip(self.plots, self._keys, strips, strict=True):
            for side in ("left", "bottom"):
                plot.getAxis(side).showLabel(False)
            plot.setLimits(xMin=0, xMax=until)
            plot.setXRange(0, until, padding=0)
            self._draw(plot, strip, timelines)
            _write_key(key, strip)
        self.plots[-1].setLabel("bottom", html.escape(time_heading(time_unit, "time")), color=theme.now.ink)

    def _draw(self, plot: Any, strip: Strip, timelines: Sequence[Timeline]) -> None:
        """Of a baseline, each strip has its main line."""
        timeline, main = timelines[0], next(line for line in strip.lines if line.colour_index is not None)
        own = [_series(timeline, line) for line in strip.lines]
        pinned = [_series(baseline, main) for baseline in timelines[1:]]
        top, times = _top([*own, *pinned], strip), _corners(timeline)
        plot.setYRange(-0.03 * top, top, padding=0)
        plot.getAxis("left").setTicks([[(tick, f"{tick:g}") for tick in _ticks(top)]])
        outages = QPainterPath()
        outages.setFillRule(Qt.FillRule.WindingFill)
        for start, end in (outage for stretches in timeline.outages.values() for outage in stretches):
            outages.addRect(QRectF(start, -top, end - start, 2 * top))
        plot.addItem(_shaded(outages, theme.now.faint, 60))
        for line, (values, widths) in zip(strip.lines, own, strict=True):
            # An unknown half-width gives a band over the whole strip.
            low, high = (np.clip(values + sign * widths, 0, min(top, strip.most)).repeat(2) for sign in (-1, 1))
            plot.addItem(_shaded(band_path(times, low, high), line.style.colour, 55))
            plot.addItem(pg.PlotCurveItem(times, values.repeat(2), pen=line.pen, connect="finite", antialias=True))
            self._shown.append((line, values, widths))
        for baseline, (values, _) in zip(timelines[1:], pinned, strict=True):
            pen = guide_pen(theme.now.ink)
            plot.addItem(pg.PlotCurveItem(_corners(baseline), values.repeat(2), pen=pen, connect="finite"))

    def show_nothing(self) -> None:
        super().show_nothing()
        for key in self._keys:
            key.setText("")

    def read_out(self, plot: Any, x: float, y: float) -> str:
        """Every figure of the window under the pointer."""
        assert self._timeline
        windows = self._timeline.windows
        if not 0 <= (index := math.floor(x / windows[0].end)) < len(windows):
            return ""
        figures = (
            f"{line.name} {values[index]:.3g}{'%' if line.scale != 1 else ''}"
            for line, values, _ in self._shown
            if not math.isnan(values[index])
        )
        return f"{windows[index].start:.6g} to {windows[index].end:.6g}:  {',  '.join(figures)}"


def _ticks(top: float) -> list[float]:
    """0 and one or two round numbers, which is all that a low strip has room for."""
    power = 10.0 ** math.floor(math.log10(top / 3))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if 3 * power * factor > top)
    return [step * count for count in range(3) if step * count <= top]


def _write_key(key: Any, strip: Strip) -> None:
    """Short names share a line."""
    names = [line.style._replace(name=_shortened(line.name)).key.replace("━━", "━") for line in strip.lines]
    gap = "&nbsp; " if all(len(line.name) <= 3 for line in strip.lines) else "<br>"
    key.setText(f"<b>{html.escape(_shortened(strip.title))}</b><br>{gap.join(names)}", color=theme.now.ink)
    key.setToolTip(f"<qt>{'<br>'.join(html.escape(line.name) for line in strip.lines)}</qt>")


def _shortened(text: str) -> str:
    return text if len(text) <= 24 else f"{text[:23]}…"


def _remarks(timelines: Sequence[Timeline], time_unit: str) -> list[str]:
    timeline = timelines[0]
    remarks = [html.escape(recovery_line(timeline, time_unit))]
    if timeline.outages:
        remarks.append(
            f"<span style='color:{theme.now.faint}'>▇</span> outage of {html.escape(listing(timeline.outages))}"
        )
    if len(timelines) > 1:
        remarks.append("╍╍ baseline")
    runs = f"{timeline.runs:,} simulated run{'' if timeline.runs == 1 else 's'}"
    return [*remarks, f"<span style='color:{theme.now.muted}'>{runs}, with 95% bands</span>"]


def timeline_figure(
    timeline: Timeline, queue: str, time_unit: str, title: str = "", baseline: Timeline | None = None
) -> TimelineFigure:
    made = TimelineFigure()
    made.show_timeline(timeline, queue, time_unit, title, baseline)
    return made


def timeline_rows(
    timeline: Timeline, queue: str, time_unit: str, baseline: Timeline | None = None
) -> list[Sequence[object]]:
    """The plotted figures and their half-widths, for a spreadsheet. A baseline's rows follow. Gaps are blank."""
    timelines = [timeline, *([baseline] if baseline and baseline is not timeline else [])]
    lines = [line._replace(scale=1) for strip in strips_of(timelines, queue, time_unit) for line in strip.lines]
    names = [time_heading(time_unit, line.name) if line.path[1:].isdecimal() else line.name for line in lines]
    heading = [time_heading(time_unit, edge) for edge in ("start", "end")]
    heading += [title for name in names for title in (name, f"{name}: half-width")]
    rows: list[list[object]] = [list(heading)]
    for each in timelines:
        table = np.column_stack(
            [_corners(each).reshape(-1, 2), *(side for one in lines for side in _series(each, one))]
        )
        rows += [["" if math.isnan(value) else value for value in row] for row in table.tolist()]
    extra = {
        "timeline": ["current"] * len(timeline.windows) + ["baseline"] * len(rows) if len(timelines) > 1 else [],
        "warning": [" ".join(timeline.warnings), *[""] * len(rows)] if timeline.warnings else [],
    }
    for title, cells in extra.items():
        for row, cell in zip(rows, [title, *cells] if cells else [], strict=False):
            row.append(cell)
    return list(rows)
