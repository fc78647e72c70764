"""The plot of how often a station holds each number."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, guide_pen
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import Control
from forkjoin_studio.results import Result

MOST_BARS = 150


class CountFigure(Figure):
    def show_counts(self, pmfs: Sequence[tuple[Result, Sequence[float]]], title: str, control: Control | None) -> None:
        """Bars, or lines for an approximation and for many counts. A control's access interval is marked."""
        self._begin(
            [CurveStyle.of(result) for result, _ in pmfs], title, [("number present", "probability")] if pmfs else []
        )
        if not pmfs:
            return
        [plot] = self.plots
        ends = np.array([np.searchsorted(np.cumsum(pmf), np.array([1e-4, 0.999]) * sum(pmf)) for _, pmf in pmfs])
        low, high = int(ends.min()), int(ends.max())
        barred = [result for result, _ in pmfs if result.accuracy != "approximate" and high - low <= MOST_BARS]
        for result, pmf in pmfs:
            counts = np.arange(max(2 * low - high - 9, 0), min(2 * high - low + 9, len(pmf)), (high - low) // 2000 + 1)
            heights = np.asarray(pmf)[counts]
            if result in barred:
                width = 0.8 / len(barred)
                places = counts + (barred.index(result) - (len(barred) - 1) / 2) * width
                plot.addItem(
                    pg.BarGraphItem(
                        x=places, height=heights, width=width, brush=CurveStyle.of(result).colour, pen=pg.mkPen(None)
                    )
                )
            else:
                plot.plot(counts, heights, pen=CurveStyle.of(result).pen, antialias=True).setZValue(1)
        span = [low - 0.5, high + 0.5]
        for edge, name in (
            ((control.accept_until, "all accepted"), (control.reject_from, "all rejected")) if control else ()
        ):
            words = {"position": 0.93, "color": theme.now.muted}
            plot.addLine(x=edge, pen=guide_pen(), label=name, labelOpts=words)
            if abs(edge - (low + high) / 2) < 4 * (high - low):
                span.append(edge)
        margin = 0.06 * np.ptp(span)
        plot.setXRange(max(min(span) - margin, -0.7), max(span) + margin, padding=0)
        plot.setYRange(0, 1.12 * max(max(pmf) for _, pmf in pmfs), padding=0.01)
        spacing = float(10 ** np.floor(np.log10(max(np.ptp(span) / 2.5, 1))))
        plot.getAxis("bottom").setTickSpacing(spacing, spacing)
