"""The plot of a what-if study: which curves or heat maps it has, and their legend and read-out."""

import html
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import pyqtgraph as pg

from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, new_plot
from forkjoin_studio.gui.plots.study_curves import Series, draw_curves
from forkjoin_studio.gui.plots.study_maps import COLOURS, draw_map
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import Study
from forkjoin_studio.results.catalogue import STATES, figure_words, has_time_unit, key_words, statistic_words
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.paths import EACH, TIMES, split_path
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.text import figure
from forkjoin_studio.studies.points import Point
from forkjoin_studio.studies.survivors import FailedShare, failed_shares, span_words
from forkjoin_studio.studies.sweep import Sweep

MOST_WRITTEN = 64
"""Heat maps with more cells do not write their values into them."""

MOST_CLASSES = 8
"""Of a figure for each class, this many curves or plots are drawn."""


def _source(point: Point) -> tuple[str, str]:
    """The method that solved a point, and its accuracy."""
    accuracy = point.accuracy or ""
    return point.method.replace("auto", accuracy.replace("simulated", "simulation")), accuracy


def _colour_bar() -> Any:
    return pg.ColorBarItem((0, 1), width=12, colorMap=pg.colormap.get(COLOURS), interactive=False, colorMapMenu=False)


class StudyFigure(Figure):
    """With one parameter, each class is a curve. With two, each class has a plot of its own."""

    def __init__(self) -> None:
        super().__init__()
        self._points: Sequence[Point] = ()
        self._paths: Mapping[str, str] = {}
        """By title, which is empty unless the figure is for each class."""
        self._sources: list[tuple[str, str]] = []
        """The points' methods and accuracies. Exact ones come first, so that their wide lines lie below."""
        self._path_of_plot: dict[Any, str] = {}
        self._failing: FailedShare | None = None
        self._grid: list[list[float]] = []
        self._is_map = False
        self._shape: object = None
        self._bar: Any = None
        self._spare_bar: Any = None

    def preparing(self, study: Study, classes: int) -> Iterator[None]:
        """Make the parts of this study's figure, one in each step. Made all at once, they would stall the window."""
        is_map = len(study.vary) == 2 and not study.curves
        of_classes = min(classes + 1, MOST_CLASSES) if EACH in study.figure and len(study.vary) == 2 else 1
        while len(self._spare) < of_classes * (len(study.methods) if is_map else 1):
            self._spare.append(new_plot())
            yield
        if is_map and self._spare_bar is None:
            pg.colormap.get(COLOURS)
            yield
            self._spare_bar = _colour_bar()
            yield

    def show_sweep(self, sweep: Sweep, name: str, time_unit: str, title: str = "") -> None:
        paths = sweep.paths(name)
        titles = {own: own or ("all jobs" if len(paths) > 1 else "") for own in islice(paths, MOST_CLASSES)}
        self._paths, self._points = {words: paths[own] for own, words in titles.items()}, sweep.points
        sources = dict.fromkeys(_source(point) for point in sweep.points if point.accuracy)
        self._sources = sorted(sources, key=lambda source: ("exact", "approximate", "simulated").index(source[1]))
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
        groups: dict[tuple[str, str], list[Point]] = {}
        for point in (point for point in points if path in point.figures):
            groups.setdefault(_source(point), []).append(point)
        series = []
        for source in sorted(groups, key=self._sources.index):
            style = CurveStyle.of_method(*source)
            if role:
                is_ambiguous = [accuracy for _, accuracy in self._sources].count(style.accuracy) > 1
                name = f"{role} ({source[0] if is_ambiguous else style.accuracy})"
                style = style._replace(name=name, colour_index=number, variant=self._sources.index(source))
            series.append(Series(style, path, groups[source]))
        return series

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
        self._panel_names = [title or axes[1] for title in plots]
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
        self._panel_names = [", ".join(filter(None, [title, method])) for title, _, method in panels]
        values = [value for point, path in found if math.isfinite(value := point.figures[path])]
        low, high = min(values, default=0.0), max(values, default=1.0)
        levels = (low, high if high > low else low + 1)
        is_written = math.prod(map(len, self._grid)) * len(panels) <= MOST_WRITTEN
        for plot, (_, path, method) in zip(self.plots, panels, strict=True):
            points = [point for point in self._points if point.method == method]
            draw_map(plot, self._grid, points, path, levels, is_written=is_written)
        if values and self._bar is None:
            self._bar, self._spare_bar = self._spare_bar or _colour_bar(), None
            self._bar.setImageItem([], insert_in=self.plots[-1])
            self._bar.axis.setTextPen(theme.now.muted)
            for item in (self.ci, *self.plots):
                item.layout.activate()
        if self._bar:
            self._bar.setLevels(levels)
            self._bar.setVisible(bool(values))

    def keep_only(self, index: int) -> None:
        """The title of the y axis is on the first plot, and the colour scale on the last."""
        kept = self.plots[index]
        kept.setLabel("left", self.plots[0].getAxis("left").labelText, color=theme.now.ink)
        if self._bar and kept is not self.plots[-1]:
            self.plots[-1].layout.removeItem(self._bar)
            self._bar.setImageItem([], insert_in=kept)
        super().keep_only(index)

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
