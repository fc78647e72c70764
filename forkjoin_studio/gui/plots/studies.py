"""The plot of a what-if study: curves with confidence bands over one parameter, or heat maps over two."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg

from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, band
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.results.catalogue import figure_words, has_time_unit, key_words, statistic_words
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.paths import TIMES, full_path, split_path
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.text import figure
from forkjoin_studio.studies.points import Point
from forkjoin_studio.studies.survivors import FailedShare, failed_shares, span_words
from forkjoin_studio.studies.sweep import Sweep

MOST_TICKS = 10
LABEL_ROOM = 0.12
"""Points that have the share that fails written beside them are at least this part of the axis apart."""

MOST_WRITTEN = 64
"""A heat map with more cells does not write its values into them."""


class StudyFigure(Figure):
    def __init__(self) -> None:
        super().__init__()
        self._points: Sequence[Point] = ()
        self._path = ""
        self._failing: FailedShare | None = None
        self._grid: list[list[float]] = []
        self._shape: object = None
        self._bar: Any = None

    def show_sweep(self, sweep: Sweep, name: str, time_unit: str, title: str = "") -> None:
        self._path, self._points = full_path(name), sweep.points
        self._grid = [sorted(set(axis.values)) for axis in sweep.study.vary]
        names = sweep.labels or [axis.parameter for axis in sweep.study.vary]
        what, path = figure_words(name, time_unit), split_path(name)
        groups: dict[tuple[str, str], list[Point]] = {}
        for point in sweep.points:
            if self._path in point.figures:
                groups.setdefault((point.method, point.accuracy or ""), []).append(point)
        unsolved = " and ".join(dict.fromkeys(point.status for point in sweep.points if point.status != "solved"))
        unsettled = any(point.is_unsettled(self._path) for point in sweep.points)
        loose = any(point.is_doubtful(self._path) and not point.is_unsettled(self._path) for point in sweep.points)
        infinite = " or ".join(dict.fromkeys(p.infinite[self._path] for p in sweep.points if self._path in p.infinite))
        figures = [point.figures for point in sweep.points]
        self._failing = next(iter(failed_shares(name, figures)), None)
        notes = [
            title,
            f"successes only: {span_words(self._failing, figures)}" if self._failing else "",
            f"↑ {infinite}" if infinite else "",
            f"× {unsolved}" if unsolved else "",
            "△ unsettled" if unsettled else "",
            "○ run too short" if loose else "",
        ]
        if len(names) == 1:
            self._arrange(1)
            styles = {
                key: CurveStyle.of_method(key[0].replace("auto", key[1].replace("simulated", "simulation")), key[1])
                for key in groups
            }
            # The whole name would not fit along a low plot's axis.
            short = statistic_words(path) if path.key in TIMES else key_words(path)
            notes.insert(1, figure_words(name) if path.owner or path.scope else "")
            axes = (names[0], time_heading(time_unit if has_time_unit(path) else "", short))
            self._begin(list(dict.fromkeys(styles.values())), "  ·  ".join(filter(None, notes)), [axes])
            self._curves([(styles[key], points) for key, points in groups.items()])
        else:
            methods = list(dict.fromkeys(method for method, _ in groups)) or [sweep.study.methods[0]]
            self._arrange(len(methods))
            accuracies = {
                m: " and ".join(a for method, a in groups if method == m) or "nothing solved" for m in methods
            }
            self._begin(
                [],
                "  ·  ".join(filter(None, [what, *notes])),
                [(f"{names[0]} ({accuracies[m]})", names[1]) for m in methods],
            )
            self._maps(methods)
        self._explain(sweep.unsettled_reason if unsettled else None)

    def _arrange(self, columns: int) -> None:
        """Plots are slow to make, so they are kept while a study's points come in."""
        if self._shape != (shape := (columns, len(self._grid), theme.now)):
            self._shape, self._bar = shape, None
            self._make_plots(columns)

    def _shapes(self, points: Sequence[Point]) -> dict[str, list[Any]]:
        """A large triangle for each unsettled point, and a dot for any other."""
        unsettled = [point.is_unsettled(self._path) for point in points]
        return {"symbol": ["t1" if u else "o" for u in unsettled], "size": [12 if u else 6 for u in unsettled]}

    def _curves(self, curves: Sequence[tuple[CurveStyle, list[Point]]]) -> None:
        [plot], heights = self.plots, [0.0]
        for style, points in curves:
            known = {point.values[0]: point for point in points}
            x = np.array(self._grid[0])
            y = np.array([known[v].figures[self._path] if v in known else np.nan for v in x])
            widths = np.array([known[v].half_widths.get(self._path, 0.0) if v in known else 0.0 for v in x])
            solved = np.isfinite(y)
            heights += [*(y + widths)[solved], *y[solved]]
            if widths.any():
                # A band that closed at a point whose interval is unknown would show it as the surest.
                sure = solved & np.array([v in known and self._path in known[v].half_widths for v in x])
                plot.addItem(band(x[sure], (y - widths)[sure], (y + widths)[sure], style))
            fills = [theme.now.paper if known[v].is_doubtful(self._path) else style.colour for v in x[solved]]
            plot.plot(x, y, pen=style.pen, connect="finite", antialias=True)
            shapes = self._shapes([known[v] for v in x[solved]])
            brushes = [pg.mkBrush(fill) for fill in fills]
            plot.addItem(pg.ScatterPlotItem(x[solved], y[solved], pen=style.colour, brush=brushes, **shapes))
        top = max(heights) or 1.0
        if infinite := [point.values[0] for point in self._points if self._path in point.infinite]:
            top *= 1.2
            self._mark_infinite(plot, [(x, top) for x in infinite])
        if curves and self._failing:
            self._label_failures(curves[0][1], top)
        missing = sorted({point.values[0] for point in self._points if point.status != "solved"})
        plot.addItem(
            pg.ScatterPlotItem(missing, [top] * len(missing), symbol="x", size=10, pen=None, brush=theme.now.error)
        )
        plot.setXRange(self._grid[0][0], self._grid[0][-1], padding=0.04)
        plot.setYRange(min(heights), top, padding=0.06)

    def _mark_infinite(self, plot: Any, places: Sequence[tuple[float, float]]) -> None:
        """The tip of each arrow is at its place."""
        plot.addItem(pg.ScatterPlotItem(pos=places, symbol="arrow_up", size=28, pen=None, brush=theme.now.error))

    def _failed(self, point: Point) -> str:
        """The share that the point's time leaves out."""
        share = point.figures.get(self._failing.path) if self._failing else None
        return "" if share is None else f"{percentage(float(f'{share:.2g}') if share < 0.99 else share)} fail"

    def _label_failures(self, points: Sequence[Point], top: float) -> None:
        """The words go towards the middle of the plot, where its edges cannot cut them off."""
        first, last = self._grid[0][0], self._grid[0][-1]
        free_from = 0.0
        for point in sorted(points, key=lambda point: point.values):
            x, y = point.values[0], min(point.figures[self._path], 0.9 * top if self._path in point.infinite else top)
            if (place := (x - first) / (last - first) if last > first else 0.5) < free_from:
                continue
            anchor, free_from = (place, -0.1 if y > top / 2 else 1.1), place + LABEL_ROOM
            text = pg.TextItem(self._failed(point), theme.now.error, anchor=anchor)
            text.setPos(x, y)
            self.plots[0].addItem(text)

    def _maps(self, methods: Sequence[str]) -> None:
        values = [value for point in self._points if math.isfinite(value := point.figures.get(self._path, math.nan))]
        low, high = min(values, default=0.0), max(values, default=1.0)
        levels, colours = (low, high if high > low else low + 1), pg.colormap.get("viridis")
        places = [{value: place for place, value in enumerate(axis)} for axis in self._grid]
        for plot, method in zip(self.plots, methods, strict=True):
            cells, missing, doubtful = np.full([len(axis) for axis in self._grid], np.nan), [], {}
            is_written, infinite = cells.size * len(methods) <= MOST_WRITTEN, []
            for point in (point for point in self._points if point.method == method):
                x, y = (place[value] for place, value in zip(places, point.values, strict=True))
                if self._path in point.infinite:
                    infinite.append((x + 0.5, y + 0.7))
                    continue
                cells[x, y] = point.figures.get(self._path, np.nan)
                if point.status != "solved":
                    missing.append((x + 0.5, y + 0.5))
                if point.is_doubtful(self._path):
                    doubtful[x + 0.8, y + 0.8] = point
                if is_written and self._path in point.figures:
                    dark = cells[x, y] < (levels[0] + levels[1]) / 2
                    words = theme.ACCURACY_MARKS[point.accuracy or "exact"] + f"{cells[x, y]:.3g}"
                    text = pg.TextItem(words, "white" if dark else "black", anchor=(0.5, 0.5))
                    text.setPos(x + 0.5, y + 0.5)
                    plot.addItem(text)
            if np.isfinite(cells).any():
                # With one pixel to a cell, browsers would blur an exported map.
                pixels = np.kron(cells, np.ones([max(300 // side, 1) for side in cells.shape]))
                image = pg.ImageItem(
                    pixels, axisOrder="col-major", levels=levels, colorMap=colours, rect=(0, 0, *cells.shape)
                )
                image.setZValue(-1)
                plot.addItem(image)
            plot.addItem(pg.ScatterPlotItem(pos=missing, symbol="x", size=11, pen=None, brush=theme.now.error))
            self._mark_infinite(plot, infinite)
            shapes = self._shapes(list(doubtful.values()))
            plot.addItem(pg.ScatterPlotItem(pos=list(doubtful), pen="black", brush="white", **shapes))
            for side, axis in zip(("bottom", "left"), self._grid, strict=True):
                ticks = [(place + 0.5, f"{value:.4g}") for place, value in enumerate(axis)]
                plot.getAxis(side).setTicks([ticks[:: math.ceil(len(axis) / MOST_TICKS)]])
            plot.setRange(xRange=(0, cells.shape[0]), yRange=(0, cells.shape[1]), padding=0)
        if values and self._bar is None:
            self._bar = pg.ColorBarItem(levels, width=12, colorMap=colours, interactive=False, colorMapMenu=False)
            self._bar.setImageItem([], insert_in=self.plots[-1])
            self._bar.axis.setTextPen(theme.now.muted)
            for item in (self.ci, *self.plots):
                item.layout.activate()
        if self._bar:
            self._bar.setLevels(levels)
            self._bar.setVisible(bool(values))

    def read_out(self, plot: Any, x: float, y: float) -> str:
        if len(self._grid) == 2:
            nearest = tuple(
                axis[min(max(int(v), 0), len(axis) - 1)] for axis, v in zip(self._grid, (x, y), strict=True)
            )
        else:
            nearest = tuple(min(axis, key=lambda value: abs(value - x)) for axis in self._grid)
        words = (
            f"{p.method} {p.text(self._path)} ({', '.join(filter(None, [p.label, self._failed(p)]))})"
            for p in self._points
            if p.values == nearest
        )
        return f"at {', '.join(map(figure, nearest))}:  {',  '.join(words)}"


def study_figure(sweep: Sweep, name: str, time_unit: str, title: str) -> StudyFigure:
    made = StudyFigure()
    made.show_sweep(sweep, name, time_unit, title)
    return made
