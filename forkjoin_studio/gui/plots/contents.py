"""A station's count and volume from an empty start: each figure in a plot of its own, with a curve for each method."""

import html
import math

import numpy as np
import pyqtgraph as pg

from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, guide_pen
from forkjoin_studio.gui.plots.shading import band_path, shaded
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import tooltip
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.contents import ACCURACIES
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.text import figure
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_contents import TITLES, VOLUMES, contents_series, stations_of
from forkjoin_studio.results.timeline_text import runs_words, views_of

_AT_START = [0, 0, 0, 0, math.nan]
"""An empty station has no correlation."""


def _instants(timeline: Timeline) -> Array:
    return np.array([0.0, *(window.end for window in timeline.windows)])


def _curves(timeline: Timeline, method: str, station: str) -> Array:
    """A row for each figure, from time 0."""
    return np.vstack([_AT_START, contents_series(timeline.windows, method, station)]).T


def _limits(values: Array, from_zero: bool) -> tuple[float, float]:
    """The correlation is shown closely, but over at least 0.05."""
    known = values[np.isfinite(values)]
    if from_zero or not len(known):
        return 0.0, float(known.max(initial=0.0)) or 1.0
    margin = max(0.05 - float(np.ptp(known)), 0) / 2
    return float(known.min()) - margin, float(known.max()) + margin


class ContentsFigure(Figure):
    def __init__(self) -> None:
        self._times, self._widths = np.zeros(0), np.zeros(0)
        self._shown: dict[CurveStyle, Array] = {}
        super().__init__(len(TITLES))
        for plot in self.plots:
            plot.setMouseEnabled(x=True, y=False)
            plot.getAxis("left").setStyle(maxTextLevel=1)

    def show_timeline(
        self, timeline: Timeline, view: str, time_unit: str, title: str = "", baseline: Timeline | None = None
    ) -> None:
        """`view` is one of the timeline's `views_of`. Of a baseline it shows the simulation."""
        station, self._times = view.removeprefix(VOLUMES), _instants(timeline)
        self._shown = {
            CurveStyle.of_method(method, ACCURACIES[method]): _curves(timeline, method, station)
            for method in timeline.windows[0].at_end
        }
        widths = contents_series([window.half_width for window in timeline.windows], "simulation", station)
        self._widths = np.vstack([_AT_START, widths]).T
        pinned = (
            [baseline] if baseline and baseline is not timeline and station in stations_of(baseline.windows) else []
        )
        before = [(_instants(each), _curves(each, "simulation", station)) for each in pinned]
        self._begin(list(self._shown), title, [(time_heading(time_unit, "time"), name) for name in TITLES])
        self._explain(" ".join(timeline.warnings))
        remark = f"{views_of(timeline)[view]} at each instant; {runs_words(timeline)}"
        remark += "; no formula applies" if timeline.no_formula_reason else ""
        remarks = [
            "╍╍ baseline" if pinned else "",
            f"<span style='color:{theme.now.muted}'>{html.escape(remark)}</span>",
        ]
        self._legend = "&nbsp;&nbsp;&nbsp; ".join(filter(None, [self._legend, *remarks]))
        self._write()
        self.setToolTip(tooltip(timeline.no_formula_reason or ""))
        for index in range(len(TITLES)):
            self._draw(index, [(times, curves[index]) for times, curves in before])

    def _draw(self, index: int, pinned: list[tuple[Array, Array]]) -> None:
        plot, until = self.plots[index], max([self._times[-1], *(times[-1] for times, _ in pinned)])
        drawn = [*(curves[index] for curves in self._shown.values()), *(values for _, values in pinned)]
        bottom, top = _limits(np.concatenate(drawn), from_zero=_AT_START[index] == 0)
        margin = 0.06 * (top - bottom)
        plot.setLimits(xMin=0, xMax=until)
        plot.setRange(xRange=(0, until), yRange=(bottom - margin / 2, top + margin), padding=0)
        for style, curves in self._shown.items():
            values = curves[index]
            if style.is_sampled:
                # An unknown half-width gives a band over the whole plot.
                limits = bottom and bottom - margin, top + margin
                low, high = (np.clip(values + sign * self._widths[index], *limits) for sign in (-1, 1))
                plot.addItem(shaded(band_path(self._times, low, high), style.colour, 55))
            plot.addItem(pg.PlotCurveItem(self._times, values, pen=style.pen, connect="finite", antialias=True))
        for times, values in pinned:
            plot.addItem(pg.PlotCurveItem(times, values, pen=guide_pen(theme.now.ink), connect="finite"))

    def read_out(self, plot: pg.PlotItem, x: float, y: float) -> str:
        """Each method's figure at the instant nearest to the pointer."""
        index, instant = self.plots.index(plot), int(np.abs(self._times - x).argmin())
        figures = (
            f"{style.name} {figure(value, self._widths[index, instant] if style.is_sampled else None)}"
            for style, curves in self._shown.items()
            if not math.isnan(value := curves[index, instant])
        )
        return f"{TITLES[index]} at {self._times[instant]:.6g}:  {',  '.join(figures)}"
