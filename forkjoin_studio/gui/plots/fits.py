"""A fit against its data: densities, quantile against quantile, and tails."""

import numpy as np
import pyqtgraph as pg

from forkjoin_studio.gui.plots.curves import SMALLEST_TAIL, Curve, dots, measured_curve
from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, guide_pen
from forkjoin_studio.studies.fitting import Fit, Fits, Summary


class FitFigure(Figure):
    _panel_names = ("density", "quantiles", "tail")

    def __init__(self) -> None:
        super().__init__(3)

    def show_fit(self, fits: Fits, fit: Fit, unit: str) -> None:
        data, unit = measured_curve(fits.summary or fits.data), f" ({unit})" if unit else ""
        fitted = Curve(
            CurveStyle(fit.name, 0, "approximate"),
            fit.time,
            fit.time.distribution or data.distribution,
            data.smallest_tail,
        )
        wide = bool(fits.summary) and data.time_with_tail(SMALLEST_TAIL) > 50 * fitted.time_with_tail(0.5) > 0
        axes = [
            (f"time t{unit}", "t × density" if wide else "density"),
            (f"quantile of the fit{unit}", "quantile of the data"),
            (f"time t{unit}", "P(T > t)"),
        ]
        self._begin([data.style, fitted.style], "", axes)
        if fits.summary:
            self._show_summary(fits.summary, data, fitted, wide)
            return
        density, quantiles, tail = self.plots
        density.setLogMode(False, False)
        quantiles.setLogMode(False, False)
        tails = np.union1d(np.linspace(0.01, 0.99, 50), np.geomspace(min(data.smallest_tail, 0.01), 0.01, 25))
        theirs, ours = (curve.distribution.time_with_tail(tails) for curve in (data, fitted))
        near = np.linspace(0, 1.05 * data.distribution.quantile(0.98) or 1, 200)[1:]
        far, top = np.linspace(0, 1.05 * float(theirs.max()) or 1, 300), 0.0
        tail.setLogMode(False, True)
        for curve in (data, fitted):
            heights = curve.distribution.pdf(near)
            top = max(top, float(np.quantile(heights, 0.995)))
            density.plot(near, heights, pen=curve.style.pen, antialias=True)
            tail.plot(
                far,
                np.maximum(curve.distribution.sf(far), data.smallest_tail / 10),
                pen=curve.style.pen,
                antialias=True,
            )
        end = 1.05 * float(max(theirs.max(), min(ours.max(), 3 * theirs.max()))) or 1.0
        quantiles.plot([0, end], [0, end], pen=guide_pen())
        quantiles.addItem(pg.ScatterPlotItem(ours, theirs, size=5, pen=None, brush=fitted.style.colour))
        density.setRange(xRange=(0, near[-1]), yRange=(0, 1.1 * top or 1), padding=0.01)
        quantiles.setRange(xRange=(0, end), yRange=(0, end), padding=0.01)
        tail.setRange(xRange=(0, far[-1]), yRange=(np.log10(data.smallest_tail), 0), padding=0.02)

    def _show_summary(self, summary: Summary, data: Curve, fitted: Curve, wide: bool) -> None:
        """The data are points, and a density only as the mean height between two of them."""
        density, quantiles, tail = self.plots
        law, (times, levels, _) = fitted.distribution, summary.points
        inner = (times > 0) & (levels > 0) & (levels < 1)
        theirs, tails = times[inner], 1 - levels[inner]
        ours = law.time_with_tail(tails) if len(tails) else tails
        least_tail = min(data.smallest_tail, 0.005)
        start = min(theirs.min(initial=np.inf), law.quantile(0.5)) / 2 or 1e-9
        end = 1.05 * max(theirs.max(initial=0), law.quantile(1 - max(least_tail, 0.005)), 2 * start)
        for plot, modes in ((density, (wide, False)), (quantiles, (wide, wide)), (tail, (wide, True))):
            plot.setLogMode(*modes)
        start = max(start, law.quantile(0.01) / 2) if wide else 0.0
        far = np.geomspace(start, end, 400) if wide else np.linspace(0, end, 400)[1:]
        heights = law.pdf(far) * (far if wide else 1)
        top = float(np.quantile(heights, 0.995))
        density.plot(far, heights, pen=fitted.style.pen, antialias=True)
        last = (np.diff(times, append=np.inf) > 0) & (times > 0)
        if np.count_nonzero(last) > 1:
            # Narrow buckets are joined, as their counts are mostly noise.
            places = np.log(times[last]) if wide else times[last]
            kept = np.unique(np.floor(60 * places / (np.log(end / start) if wide else end)), return_index=True)[1]
            steps = np.diff(levels[last][kept]) / np.diff(places[kept])
            density.plot(np.repeat(times[last][kept], 2)[1:-1], np.repeat(steps, 2), pen=data.style.pen)
            top = max(top, steps.max(initial=0))
        quantiles.plot([start, end], [start, end], pen=guide_pen())
        # The bound of an empty bucket is no quantile.
        filled = np.diff(tails, prepend=1) < 0
        quantiles.plot(np.maximum(ours, start)[filled], theirs[filled], **dots(fitted.style))
        tail.plot(far, np.maximum(law.sf(far), least_tail / 10), pen=fitted.style.pen, antialias=True)
        tail.plot(theirs, tails, **dots(data.style))
        span = tuple(np.log10([start, end])) if wide else (0, end)
        density.setRange(xRange=span, yRange=(0, 1.1 * top or 1), padding=0.01)
        quantiles.setRange(xRange=span, yRange=span, padding=0.02)
        tail.setRange(xRange=span, yRange=(np.log10(least_tail), 0), padding=0.02)


def fit_figure(fits: Fits, fit: Fit, unit: str) -> FitFigure:
    made = FitFigure()
    made.show_fit(fits, fit, unit)
    return made
