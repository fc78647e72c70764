"""A timeline's figures, in strips that are stacked on one time axis."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainterPath

from forkjoin_studio.errors import listing
from forkjoin_studio.gui.plots.contents import ContentsFigure
from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, guide_pen
from forkjoin_studio.gui.plots.shading import band_path, shaded
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.text import short_number
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_contents import VOLUMES
from forkjoin_studio.results.timeline_series import Line, Strip, corners_of, series_of, strips_of
from forkjoin_studio.results.timeline_text import recovery_line, runs_words

TIMELINE_SIZE = (1100, 520)
AXIS_WIDTH, KEY_WIDTH = 50, 150


def _style(line: Line) -> CurveStyle:
    return CurveStyle(line.name, line.colour_index, "simulated")


def _pen(line: Line) -> Any:
    """The grey line of the offered load is wide enough to show on both sides of a throughput that equals it."""
    return _style(line).pen if line.colour_index is not None else pg.mkPen(_style(line).colour, width=3.2)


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
        stack = self._stack = self.addLayout(row=1, col=0, colspan=columns)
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
        self._timeline, self._shown, self._panel_names = timeline, [], [strip.title for strip in strips]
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
        own = [series_of(timeline, line) for line in strip.lines]
        pinned = [series_of(baseline, main) for baseline in timelines[1:]]
        top, times = _top([*own, *pinned], strip), corners_of(timeline)
        plot.setYRange(-0.03 * top, top, padding=0)
        plot.getAxis("left").setTicks([[(tick, f"{tick:g}") for tick in _ticks(top)]])
        outages = QPainterPath()
        outages.setFillRule(Qt.FillRule.WindingFill)
        for start, end in (outage for stretches in timeline.outages.values() for outage in stretches):
            outages.addRect(QRectF(start, -top, end - start, 2 * top))
        plot.addItem(shaded(outages, theme.now.faint, 60))
        for line, (values, widths) in zip(strip.lines, own, strict=True):
            # An unknown half-width gives a band over the whole strip.
            low, high = (np.clip(values + sign * widths, 0, min(top, strip.most)).repeat(2) for sign in (-1, 1))
            plot.addItem(shaded(band_path(times, low, high), _style(line).colour, 55))
            plot.addItem(pg.PlotCurveItem(times, values.repeat(2), pen=_pen(line), connect="finite", antialias=True))
            self._shown.append((line, values, widths))
        for baseline, (values, _) in zip(timelines[1:], pinned, strict=True):
            pen = guide_pen(theme.now.ink)
            plot.addItem(pg.PlotCurveItem(corners_of(baseline), values.repeat(2), pen=pen, connect="finite"))

    def keep_only(self, index: int) -> None:
        kept, axis_title = self.plots[index], self.plots[-1].getAxis("bottom").labelText
        for row, (plot, key) in enumerate(zip(self.plots, self._keys, strict=True)):
            if plot is not kept:
                self._stack.removeItem(plot)
                self._stack.removeItem(key)
                self._stack.layout.setRowPreferredHeight(row, 0)
                self._stack.layout.setRowStretchFactor(row, 0)
        kept.getAxis("left").setTicks(None)
        kept.getAxis("bottom").setStyle(showValues=True)
        kept.setLabel("bottom", axis_title, color=theme.now.ink)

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
            f"{line.name} {short_number(values[index])}{'%' if line.scale != 1 else ''}"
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
    names = [_style(line)._replace(name=_shortened(line.name)).key.replace("━━", "━") for line in strip.lines]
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
    return [*remarks, f"<span style='color:{theme.now.muted}'>{runs_words(timeline)}</span>"]


def figure_kind(view: str) -> type[TimelineFigure | ContentsFigure]:
    return ContentsFigure if view.startswith(VOLUMES) else TimelineFigure


def timeline_figure(
    timeline: Timeline, view: str, time_unit: str, title: str = "", baseline: Timeline | None = None
) -> Figure:
    """`view` is one of the timeline's `views_of`."""
    made = figure_kind(view)()
    made.show_timeline(timeline, view, time_unit, title, baseline)
    # Linked strips adjust to one another while a picture is laid out, and would lose the start of the time axis.
    for plot in made.plots:
        plot.setXLink(None)
    for plot in made.plots:
        plot.setXRange(*plot.vb.state["limits"]["xLimits"], padding=0)
    return made
