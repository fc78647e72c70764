"""The plots of a time's distribution."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from forkjoin_studio.gui import theme
from forkjoin_studio.gui.plots.curves import DEEPEST_TAIL, Curve, colour_of, grid, spans_decades
from forkjoin_studio.gui.plots.figure import Figure, pen_of
from forkjoin_studio.results import PERCENTILES
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS

_MARKED = ("p50", "p99", "p999")


class TimeFigure(Figure):
    """Density, distribution function and tail."""

    def __init__(self) -> None:
        super().__init__(["density", "P(T ≤ t)", "P(T > t)"])

    def show_curves(self, curves: Sequence[Curve], title: str, time_unit: str) -> None:
        self._begin([curve.result for curve in curves], title, f"time t ({time_unit})" if time_unit else "time t")
        if not curves:
            return
        density, cumulative, tail = self.plots
        wide, wide_tail = spans_decades(curves, 0.002), spans_decades(curves, DEEPEST_TAIL)
        near, far = grid(curves, 0.002, logarithmic=wide), grid(curves, DEEPEST_TAIL, logarithmic=wide_tail)
        density.setLogMode(wide, False)
        cumulative.setLogMode(wide, False)
        tail.setLogMode(wide_tail, True)
        density.setLabel("left", "t × density" if wide else "density", color=theme.INK)
        heights = [curve.distribution.pdf(near) * (near if wide else 1) for curve in curves]
        # A density that is infinite at some point would flatten all the rest.
        finite = [h[np.isfinite(h)] for h in heights]
        top = max(min(h.max(), 8 * np.quantile(h, 0.97) or h.max()) for h in finite) or 1.0
        slowest = max(curves, key=lambda curve: curve.time.p99 or 0)
        for curve, height in zip(curves, heights, strict=True):
            line = {"pen": pen_of(curve.result), "antialias": True}
            density.plot(near, np.minimum(height, 2 * top), **line)
            cumulative.plot(near, curve.distribution.cdf(near), **line)
            tails = curve.distribution.sf(far)
            # A tail that ends drops through the floor. A simulated one stops where its data thin out.
            shown = tails >= curve.deepest if curve.result.run else np.append(True, tails[:-1] >= curve.deepest)
            tail.plot(far[shown], np.maximum(tails[shown], DEEPEST_TAIL / 10), **line)
            self._mark_percentiles(curve, wide, wide_tail, named=curve is slowest)
        arrows = [self._mark_atoms(curve, 1.25 * top, wide, named=curve is curves[0]) for curve in curves]
        for plot, times, logarithmic in ((density, near, wide), (cumulative, near, wide), (tail, far, wide_tail)):
            plot.setXRange(*(np.log10(times[[0, -1]]) if logarithmic else times[[0, -1]]), padding=0.02)
        density.setYRange(0, (1.45 if any(arrows) else 1.12) * top, padding=0.01)
        cumulative.setYRange(0, 1.03, padding=0.01)
        tail.setYRange(np.log10(min(curve.deepest for curve in curves)), 0, padding=0.06)

    def _mark_percentiles(self, curve: Curve, wide: bool, wide_tail: bool, *, named: bool) -> None:
        colour = colour_of(curve.result)
        for name in _MARKED:
            time, level = getattr(curve.time, name), PERCENTILES[name]
            marks = [(self.plots[2], 1 - level, wide_tail), *([(self.plots[1], level, wide)] if name != "p999" else [])]
            for plot, height, logarithmic in marks if time else ():
                plot.plot(
                    [time], [height], pen=None, symbol="o", symbolSize=7, symbolBrush=colour, symbolPen=theme.PAPER
                )
                if named:
                    on_tail = plot is self.plots[2]
                    if name == "p50":
                        anchor = (-0.2, 0.5) if on_tail else (-0.1, 0.1)
                    elif on_tail and logarithmic:
                        anchor = (1.1, 0.3)
                    else:
                        anchor = (-0.05, 0.85) if on_tail else (0.6, -0.1)
                    text = pg.TextItem(RESPONSE_TIME_LABELS[name], theme.MUTED, anchor=anchor)
                    text.setPos(np.log10(time) if logarithmic else time, np.log10(height) if on_tail else height)
                    plot.addItem(text)

    def _mark_atoms(self, curve: Curve, top: float, wide: bool, *, named: bool) -> bool:
        """A point mass has no density. It is an arrow, as tall as its share of the largest. True if any is drawn."""
        times, masses = curve.distribution.atoms
        drawn = [index for index in np.argsort(-masses)[:40] if masses[index] >= 0.002 and (times[index] or not wide)]
        for rank, index in enumerate(drawn):
            time, height = times[index], top * masses[index] / masses.max()
            self.plots[0].plot([time] * 2, [0, height], pen=pen_of(curve.result))
            head = {"symbol": "t1", "symbolSize": 11, "symbolBrush": colour_of(curve.result), "symbolPen": None}
            self.plots[0].plot([time], [height], pen=None, **head)
            if named and rank < 3:
                # The words go towards the middle, where the plot's edge cannot cut them off.
                anchor = (1.05, 0.5) if time > 0.6 * curve.reach(0.002) else (-0.05, 0.5)
                chance = f"{theme.ACCURACY_MARKS[curve.result.accuracy]}{masses[index]:.1%}"
                text = pg.TextItem(f"{chance} at {time:.4g}", theme.MUTED, anchor=anchor)
                text.setPos(np.log10(time) if wide else time, height)
                self.plots[0].addItem(text)
        return bool(drawn)
