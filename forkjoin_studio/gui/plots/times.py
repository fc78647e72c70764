"""The plots of a time's distribution."""

import html
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from forkjoin_studio.gui.plots.curves import SMALLEST_TAIL, Curve, dots, grid, spans_decades
from forkjoin_studio.gui.plots.figure import Figure, band, guide_pen
from forkjoin_studio.gui.plots.labels import Label
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.results import PERCENTILES
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS
from forkjoin_studio.studies.fitting import Summary

_MARKED = ("p50", "p99", "p999")


class TimeFigure(Figure):
    """Density, distribution function and tail, and a deadline that can be dragged across them."""

    deadline_moved = Signal(float)
    _panel_names = ("density", "cdf", "tail")

    def __init__(self) -> None:
        super().__init__(3)
        self._curves: Sequence[Curve] = ()
        self._deadline: float | None = None
        self._marks: list[tuple[Any, Any]] = []
        self.scene().sigMouseClicked.connect(self._click)

    def show_curves(self, curves: Sequence[Curve], title: str, time_unit: str) -> None:
        wide = spans_decades(curves, 0.002)
        x_title, y_titles = (
            time_heading(time_unit, "time t of successes" if any(curve.failed for curve in curves) else "time t"),
            ("t × density" if wide else "density", "P(T ≤ t)", "P(T > t)"),
        )
        self._begin([curve.style for curve in curves], title, [(x_title, y_title) for y_title in y_titles if curves])
        self._curves, self._marks = curves, []
        if not curves:
            return
        density, cumulative, tail = self.plots
        wide_tail = spans_decades(curves, SMALLEST_TAIL)
        near, far = grid(curves, 0.002, logarithmic=wide), grid(curves, SMALLEST_TAIL, logarithmic=wide_tail)
        for plot, modes in ((density, (wide, False)), (cumulative, (wide, False)), (tail, (wide_tail, True))):
            if modes != (plot.getAxis("bottom").logMode, plot.getAxis("left").logMode):
                plot.setLogMode(*modes)
        heights = [curve.distribution.pdf(near) * (near if wide else 1) for curve in curves]
        # A density that is infinite at some point would flatten all the rest.
        finite = [h[np.isfinite(h)] for h, curve in zip(heights, curves, strict=True) if not curve.summary]
        top = max((min(h.max(), 8 * np.quantile(h, 0.97) or h.max()) for h in finite), default=0) or 1.0
        # Labels go to the model as it is now, and not to a grey baseline.
        current = [curve for curve in curves if curve.style.colour_index is not None and not curve.summary] or curves
        slowest = max(current, key=lambda curve: curve.time.p99 or 0)
        for curve, height in zip(curves, heights, strict=True):
            if curve.summary:
                times, levels, _ = curve.summary.points
                cumulative.plot(times[times > 0], levels[times > 0], **dots(curve.style))
                tail.plot(
                    times[(times > 0) & (levels < 1)], 1 - levels[(times > 0) & (levels < 1)], **dots(curve.style)
                )
                continue
            line = {"pen": curve.style.pen, "antialias": True}
            density.plot(near, np.minimum(height, 2 * top), **line)
            cumulative.plot(near, curve.distribution.cdf(near), **line)
            tails = curve.distribution.sf(far)
            # A bounded tail is drawn down past the bottom of the plot. A simulated one ends with its data.
            shown = (
                tails >= curve.smallest_tail
                if curve.style.is_sampled
                else np.append(True, tails[:-1] >= curve.smallest_tail)
            )
            tail.plot(far[shown], np.maximum(tails[shown], SMALLEST_TAIL / 10), **line)
            self._shade_noise(curve, wide_tail)
            self._mark_percentiles(curve, wide, wide_tail, far[-1], named=curve is slowest)
        arrows = [
            self._mark_atoms(curve, 1.25 * top, near[0] if wide else 0, named=curve is current[0])
            for curve in curves
            if not curve.summary
        ]
        for plot, times, logarithmic in ((density, near, wide), (cumulative, near, wide), (tail, far, wide_tail)):
            plot.setXRange(*(np.log10(times[[0, -1]]) if logarithmic else times[[0, -1]]), padding=0.02)
        density.setYRange(0, (1.45 if any(arrows) else 1.12) * top, padding=0.01)
        cumulative.setYRange(0, 1.03, padding=0.01)
        tail.setYRange(np.log10(min(curve.smallest_tail for curve in curves)), 0, padding=0.06)
        self.show_deadline(self._deadline)

    def misses(self, time: float) -> list[str]:
        """Each curve's share of jobs that fail or take longer. A simulation says no more than its data do."""
        shares = ((c, c.failed + (1 - c.failed) * c.distribution.sf(time)) for c in self._curves)
        return [
            _share_range(curve.summary, time)
            if curve.summary
            else f"<{100 * curve.smallest_tail:.1g}%"
            if share < curve.smallest_tail
            else f"{theme.ACCURACY_MARKS[curve.style.accuracy]}{100 * share:.3g}%"
            for curve, share in shares
        ]

    def read_out(self, plot: Any, x: float, y: float) -> str:
        shares = (f"{curve.style.name} {share}" for curve, share in zip(self._curves, self.misses(x), strict=True))
        what = "failed or longer" if any(curve.failed for curve in self._curves) else "longer"
        return f"{what} than {x:.4g}:  {',  '.join(shares)}"

    def show_deadline(self, time: float | None) -> None:
        self._deadline = time
        if time is None or not self._curves:
            for plot, item in self._marks:
                plot.removeItem(item)
            self._marks = []
            return
        if not self._marks:
            self._marks = [
                (plot, plot.addLine(x=0, pen=guide_pen(theme.now.error), movable=True)) for plot in self.plots
            ]
            for plot, line in self._marks:
                line.sigDragged.connect(lambda line, plot=plot: self._move(plot, line.value()))
            self._marks.append((self.plots[1], words := pg.TextItem(fill=theme.now.paper)))
            self.plots[1].addItem(words)
        for plot, line in self._marks[:-1]:
            line.setValue(math.log10(time) if plot.getAxis("bottom").logMode else time)
        words, (left, right) = self._marks[-1][1], self.plots[1].viewRange()[0]
        lines = (
            f"<span style='color:{c.style.colour}'>{html.escape(s)} miss{_among_them(c)}</span>"
            for c, s in zip(self._curves, self.misses(time), strict=True)
        )
        place = min(max(self._marks[1][1].value(), left), right)
        words.setHtml("<br>".join(lines))
        # On the roomier side of the line, or across it where even that is too narrow.
        share, spans = (place - left) / (right - left), self.plots[1].vb.width() / words.boundingRect().width()
        words.setAnchor((min(1.03, share * spans) if share > 0.5 else max(-0.03, 1 - (1 - share) * spans), 1))
        words.setPos(place, 0.04)

    def _move(self, plot: Any, x: float) -> None:
        if (time := 10**x if plot.getAxis("bottom").logMode else x) > 0:
            self.deadline_moved.emit(time)

    def _click(self, event: Any) -> None:
        for plot in self.plots if event.double() else ():
            if plot.vb.sceneBoundingRect().contains(event.scenePos()):
                self._move(plot, plot.vb.mapSceneToView(event.scenePos()).x())

    def _shade_noise(self, curve: Curve, wide: bool) -> None:
        if noise := getattr(curve.distribution, "noise", None):
            times, widths = noise
            tails = curve.distribution.sf(times)
            shown = (tails >= curve.smallest_tail) & (times > 0)
            low, high = (np.log10(np.clip(tails + side * widths, SMALLEST_TAIL / 10, 1))[shown] for side in (-1, 1))
            self.plots[2].addItem(band(np.log10(times[shown]) if wide else times[shown], low, high, curve.style))

    def _mark_percentiles(self, curve: Curve, wide: bool, wide_tail: bool, end: float, *, named: bool) -> None:
        """`end` is where the tail's axis ends. A name near it goes on the left of its dot."""
        marked: dict[Any, list[tuple[float, float]]] = defaultdict(list)
        for name in _MARKED:
            time, level = getattr(curve.time, name), PERCENTILES[name]
            marks = [(self.plots[2], 1 - level, wide_tail), *([(self.plots[1], level, wide)] if name != "p999" else [])]
            for plot, height, logarithmic in marks if time else ():
                on_tail = plot is self.plots[2]
                marked[plot].append(
                    (math.log10(time) if logarithmic else time, math.log10(height) if on_tail else height)
                )
                if named:
                    if name == "p50":
                        anchor = (-0.05, 0.85) if on_tail else (-0.1, 0.1)
                    elif on_tail and (logarithmic or time > 0.8 * end):
                        anchor = (1.1, 0.3)
                    else:
                        anchor = (-0.05, 0.85) if on_tail else (0.6, -0.1)
                    text = Label(RESPONSE_TIME_LABELS[name], curve.style.colour, anchor=anchor)
                    text.setPos(*marked[plot][-1])
                    plot.addItem(text)
        for plot, places in marked.items():
            plot.addItem(
                pg.ScatterPlotItem(pos=places, size=7, brush=curve.style.colour, pen=theme.now.paper), skipAverage=True
            )

    def _mark_atoms(self, curve: Curve, top: float, log_start: float, *, named: bool) -> bool:
        """A point mass has no density. It is an arrow, as tall as its share of the largest. True if any is drawn.

        A logarithmic axis begins at `log_start`, and a mass at 0 is drawn there. For a linear axis that is 0.
        """
        times, masses = curve.distribution.atoms
        drawn = [index for index in np.argsort(-masses)[:40] if masses[index] >= 0.002]
        for rank, index in enumerate(drawn):
            time, height = max(times[index], log_start), top * masses[index] / masses.max()
            self.plots[0].plot([time] * 2, [0, height], pen=curve.style.pen)
            head = {"symbol": "t1", "symbolSize": 11, "symbolBrush": curve.style.colour, "symbolPen": None}
            self.plots[0].plot([time], [height], pen=None, **head)
            if named and rank < 3:
                anchor = (1.05, 0.5) if time > 0.6 * curve.time_with_tail(0.002) else (-0.05, 0.5)
                chance = f"{theme.ACCURACY_MARKS[curve.style.accuracy]}{masses[index]:.1%}"
                text = Label(f"{chance} at {times[index]:.4g}", theme.now.muted, anchor=anchor)
                text.setPos(np.log10(time) if log_start else time, height)
                self.plots[0].addItem(text)
        return bool(drawn)


def _share_range(summary: Summary, time: float) -> str:
    """The share beyond a time lies between those beyond the listed times on either side."""
    after = int(np.searchsorted(summary.times, time, "right"))
    most, least = 100 * (1 - np.concatenate([[0], summary.levels, [1]])[after : after + 2])
    return " to ".join(dict.fromkeys([f"{least:.3g}%", f"{most:.3g}%"]))


def _among_them(curve: Curve) -> str:
    """The curve's tail is not the whole share that misses a deadline, so the rest is named."""
    return f",<br>with the {percentage(curve.failed)} that fail" if curve.failed else ""


def time_figure(curves: Sequence[Curve], title: str, time_unit: str) -> TimeFigure:
    figure = TimeFigure()
    figure.show_curves(curves, title, time_unit)
    return figure
