"""A study's figure against its first parameter: curves with confidence bands."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg

from forkjoin_studio.gui.plots.figure import CurveStyle, band
from forkjoin_studio.gui.plots.labels import Label
from forkjoin_studio.gui.plots.study_marks import MOST_TICKS, mark_infinite, mark_unsolved, shapes
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.studies.points import Point

LABEL_ROOM = 0.12
"""Points that have the share that fails written beside them are at least this part of the axis apart."""


class Series(NamedTuple):
    """One curve: the figure at `path` of these points, each of which has it."""

    style: CurveStyle
    path: str
    points: Sequence[Point]


def draw_curves(
    plot: Any,
    grid: Sequence[float],
    curves: Sequence[Series],
    points: Sequence[Point],
    *,
    is_logarithmic: bool,
    failed: Callable[[Point], str] | None,
) -> None:
    """`points` include the unsolved ones. `failed` gives the words for the share that the first curve leaves out."""
    plot.getAxis("left").setLogMode(is_logarithmic)
    heights = [0.0]
    for series in curves:
        heights += _draw_curve(plot, grid, series, is_logarithmic)
    top = max(heights) or 1.0
    if infinite := {p.values[0] for series in curves for p in series.points if series.path in p.infinite}:
        top *= 1.2
        mark_infinite(plot, [(x, top) for x in sorted(infinite)])
    if curves and failed:
        _label_failures(plot, grid, curves[0], top, failed)
    mark_unsolved(plot, [(x, top) for x in sorted({point.values[0] for point in points if point.status != "solved"})])
    # Half a server is no place for a tick.
    is_counted = grid[-1] - grid[0] <= MOST_TICKS and not any(value % 1 for value in grid)
    plot.getAxis("bottom").setTicks(
        [[(x, f"{x:.0f}") for x in np.arange(grid[0], grid[-1] + 1)]] if is_counted else None
    )
    plot.setXRange(grid[0], grid[-1], padding=0.04)
    plot.setYRange(min(heights), top, padding=0.06)


def _draw_curve(plot: Any, grid: Sequence[float], series: Series, is_logarithmic: bool) -> list[float]:
    """Returns the heights that it reaches."""
    style, path, points = series
    known, x = {point.values[0]: point for point in points}, np.array(grid)
    y = np.array([known[v].figures[path] if v in known else math.nan for v in x])
    y = np.log10(y) if is_logarithmic else y
    widths = np.array([known[v].half_widths.get(path, 0.0) if v in known else 0.0 for v in x])
    solved = np.isfinite(y)
    if widths.any():
        # A band that closed at a point whose interval is unknown would show it as the surest.
        sure = solved & np.array([v in known and path in known[v].half_widths for v in x])
        plot.addItem(band(x[sure], (y - widths)[sure], (y + widths)[sure], style))
    shown = [known[v] for v in x[solved]]
    hollow, filled = pg.mkBrush(theme.now.paper), pg.mkBrush(style.colour)
    brushes = [hollow if point.is_doubtful(path) else filled for point in shown]
    plot.addItem(pg.PlotCurveItem(x, y, pen=style.pen, connect="finite", antialias=True))
    marks = shapes(shown, path, style.symbol)
    plot.addItem(pg.ScatterPlotItem(x[solved], y[solved], pen=style.colour, brush=brushes, **marks))
    return [*(y + widths)[solved], *y[solved]]


def _label_failures(
    plot: Any, grid: Sequence[float], series: Series, top: float, failed: Callable[[Point], str]
) -> None:
    """The words go towards the middle of the plot, where its edges cannot cut them off."""
    first, last, free_from = grid[0], grid[-1], 0.0
    for point in sorted(series.points, key=lambda point: point.values):
        x, y = point.values[0], min(point.figures[series.path], 0.9 * top if series.path in point.infinite else top)
        if (place := (x - first) / (last - first) if last > first else 0.5) < free_from:
            continue
        anchor, free_from = (place, -0.1 if y > top / 2 else 1.1), place + LABEL_ROOM
        text = Label(failed(point), theme.now.error, anchor=anchor)
        text.setPos(x, y)
        plot.addItem(text)
