"""The plot of a what-if study: which curves or heat maps it has, and their legend and read-out."""

import html
import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import pyqtgraph as pg

from forkjoin_studio.gui.plots.figure import CurveStyle, Figure
from forkjoin_studio.gui.plots.study_curves import Series, draw_curves
from forkjoin_studio.gui.plots.study_maps import COLOURS, draw_map
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.results.catalogue import STATES, figure_words, has_time_unit, key_words, statistic_words
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.paths import TIMES, split_path
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.text import figure
from forkjoin_studio.studies.points import Point
from forkjoin_studio.studies.survivors import FailedShare, failed_shares, span_words
from forkjoin_studio.studies.sweep import Sweep

MOST_WRITTEN = 64
"""Heat maps with more cells do not write their values into them."""

MOST_CLASSES = 8
"""Of a figure for each class, this many curves or plots are drawn."""


class StudyFigure(Figure):
    """With one parameter, each class is a curve. With two, each class has a plot of its own."""

    def __init__(self) -> None:
        super().__init__()
        self._points: Sequence[Point] = ()
        self._paths: Mapping[str, str] = {}
        """By title, which is empty unless the figure is for each class."""
        self._path_of_plot: dict[Any, str] = {}
        self._failing: FailedShare | None = None
        self._grid: list[list[float]] = []
        self._is_map = False
        self._shape: object = None
        self._bar: Any = None

    def show_sweep(self, sweep: Sweep, name: str, time_unit: str, title: str = "") -> None:
        paths = sweep.paths(name)
        titles = {own: own or ("all jobs" if len(paths) > 1 else "") for own in islice(paths, MOST_CLASSES)}
        self._paths, self._points = {words: paths[own] for own, words in titles.items()}, sweep.points
        self._grid = [sorted(set(axis.values)) for axis in sweep.study.vary]
        self._is_map = len(self._grid) == 2 and not sweep.study.curves
        names = sweep.labels or [axis.parameter for axis in sweep.study.vary]
        self._failing = next(iter(failed_shares(name, [point.figures for point in sweep.points])), None)
        notes = [*self._notes(), f"the first {MOST_CLASSES} of {len(paths)}" if len(paths) > MOST_CLASSES else ""]
        if self._is_map:
            heading = [figure_words(name, time_unit), title, *notes]
            self._maps(sweep.study.methods[0], names, "  ·  ".join(filter(None, heading)))
        else:
            path = split_path(name)
            # The whole name would not fit along a low plot's axis.
            short = statistic_words(path) if path.key in TIMES else key_words(path)
            heading = [title, figure_words(name) if path.owner or path.scope else "", *notes]
            axes = (names[0], time_heading(time_unit if has_time_unit(path) else "", short))
            self._curves(names[-1], axes, "  ·  ".join(filter(None, heading)), is_logarithmic=name == STATES)
        unsettled = any(point.is_unsettled(path) for point in self._points for path in self._paths.values())
        self._explain(sweep.unsettled_reason if unsettled else None)

    def _notes(self) -> list[str]:
        """What the marks mean, for those that the plot has."""
        cases = [(point, path) for point in self._points for path in self._paths.values()]
        unsolved = " and ".join(dict.fromkeys(point.status for point in self._points if point.status != "solved"))
        infinite = " or ".join(dict.fromkeys(point.infinite[path] for point, path in cases if path in point.infinite))
        figures = [point.figures for point in self._points]
        return [
            f"successes only: {span_words(self._failing, figures)}" if self._failing else "",
            f"↑ {infinite}" if infinite else "",
            f"× {unsolved}" if unsolved else "",
            "△ unsettled" if any(point.is_unsettled(path) for point, path in cases) else "",
            "○ run too short" if any(p.is_doubtful(path) and not p.is_unsettled(path) for p, path in cases) else "",
        ]

    def _arrange(self, paths: Sequence[str]) -> None:
        """A plot for each path. Plots are slow to make, so they are kept while a study's points come in."""
        if self._shape != (shape := (len(paths), self._is_map, theme.now)):
            self._shape, self._bar = shape, None
            self._make_plots(len(paths))
        self._path_of_plot = dict(zip(self.plots, paths, strict=True))

    def _series(self, path: str, points: Sequence[Point], role: str, number: int) -> list[Series]:
        """A curve for each method and accuracy. With a `role`, such as a class, the colour is that of its `number`."""
        groups: dict[CurveStyle, list[Point]] = {}
        for point in (point for point in points if path in point.figures):
            accuracy = point.accuracy or ""
            method = point.method.replace("auto", accuracy.replace("simulated", "simulation"))
            style = CurveStyle.of_method(method, accuracy)
            groups.setdefault(style.in_role(role, number) if role else style, []).append(point)
        return [Series(style, path, own) for style, own in groups.items()]

    def _curves(self, second: str, axes: tuple[str, str], heading: str, *, is_logarithmic: bool) -> None:
        plots: dict[str, list[Series]] = {}
        for place, (title, path) in enumerate(self._paths.items()):
            if len(self._grid) == 1:
                plots.setdefault("", []).extend(self._series(path, self._points, title, place))
                continue
            for number, value in enumerate(self._grid[1]):
                points = [point for point in self._points if point.values[1] == value]
                role = f"{second} = {value:.6g}" if number == 0 else f"{value:.6g}"
                plots.setdefault(title, []).extend(self._series(path, points, role, number))
        self._arrange([self._paths.get(title, "") for title in plots])
        styles = dict.fromkeys(series.style for curves in plots.values() for series in curves)
        self._begin(list(styles), heading, [(axes[0], "" if place else axes[1]) for place in range(len(plots))])
        self._entitle(list(plots))
        for plot, curves in zip(self.plots, plots.values(), strict=True):
            failed = self._failed if self._failing and len(self._grid) == len(self._paths) == 1 else None
            draw_curves(plot, self._grid[0], curves, self._points, is_logarithmic=is_logarithmic, failed=failed)

    def _entitle(self, titles: Sequence[str]) -> None:
        for plot, title in zip(self.plots, titles, strict=True):
            plot.setTitle(html.escape(title) or None, color=theme.now.ink)

    def _failed(self, point: Point) -> str:
        """The share that the point's time leaves out."""
        share = point.figures.get(self._failing.path) if self._failing else None
        return "" if share is None else f"{percentage(float(f'{share:.2g}') if share < 0.99 else share)} fail"

    def _maps(self, first_method: str, names: Sequence[str], heading: str) -> None:
        found = [(point, path) for point in self._points for path in self._paths.values() if path in point.figures]
        methods = list(dict.fromkeys(point.method for point, _ in found)) or [first_method]
        panels = [(title, path, method) for title, path in self._paths.items() for method in methods]
        self._arrange([path for _, path, _ in panels])
        titles = []
        for _, _, method in panels:
            accuracies = " and ".join(dict.fromkeys(p.accuracy or "" for p, _ in found if p.method == method))
            titles.append((f"{names[0]} ({accuracies or 'nothing solved'})", names[1]))
        self._begin([], heading, titles)
        self._entitle([title for title, _, _ in panels])
        values = [value for point, path in found if math.isfinite(value := point.figures[path])]
        low, high = min(values, default=0.0), max(values, default=1.0)
        levels = (low, high if high > low else low + 1)
        is_written = math.prod(map(len, self._grid)) * len(panels) <= MOST_WRITTEN
        for plot, (_, path, method) in zip(self.plots, panels, strict=True):
            points = [point for point in self._points if point.method == method]
            draw_map(plot, self._grid, points, path, levels, is_written=is_written)
        if values and self._bar is None:
            colours = pg.colormap.get(COLOURS)
            self._bar = pg.ColorBarItem(levels, width=12, colorMap=colours, interactive=False, colorMapMenu=False)
            self._bar.setImageItem([], insert_in=self.plots[-1])
            self._bar.axis.setTextPen(theme.now.muted)
            for item in (self.ci, *self.plots):
                item.layout.activate()
        if self._bar:
            self._bar.setLevels(levels)
            self._bar.setVisible(bool(values))

    def read_out(self, plot: Any, x: float, y: float) -> str:
        if self._is_map:
            nearest = [axis[min(max(int(v), 0), len(axis) - 1)] for axis, v in zip(self._grid, (x, y), strict=True)]
        else:
            nearest = [min(self._grid[0], key=lambda value: abs(value - x))]
        own = self._path_of_plot.get(plot)
        paths = {"": own} if own else self._paths
        words = []
        for point in (point for point in self._points if list(point.values[: len(nearest)]) == nearest):
            remarks = ", ".join(filter(None, [point.label, self._failed(point)]))
            second = "".join(f"{figure(value)}: " for value in point.values[len(nearest) :])
            texts = ", ".join(f"{title} {point.text(path)}".strip() for title, path in paths.items())
            words.append(f"{second}{point.method} {texts} ({remarks})")
        return f"at {', '.join(map(figure, nearest))}:  {',  '.join(words)}"


def study_figure(sweep: Sweep, name: str, time_unit: str, title: str) -> StudyFigure:
    made = StudyFigure()
    made.show_sweep(sweep, name, time_unit, title)
    return made
