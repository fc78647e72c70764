"""A fit against its data: densities, quantile against quantile, and tails."""

import numpy as np
import pyqtgraph as pg

from forkjoin_studio.gui.plots.curves import Curve, measured_curve
from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, guide_pen
from forkjoin_studio.studies.fitting import Fit, Fits


class FitFigure(Figure):
    def __init__(self) -> None:
        super().__init__(3)

    def show_fit(self, fits: Fits, fit: Fit, unit: str) -> None:
        data, unit = measured_curve(fits.data), f" ({unit})" if unit else ""
        fitted = Curve(
            CurveStyle(fit.name, 0, "approximate"),
            fit.time,
            fit.time.distribution or data.distribution,
            data.smallest_tail,
        )
        axes = [
            (f"time t{unit}", "density"),
            (f"quantile of the fit{unit}", "quantile of the data"),
            (f"time t{unit}", "P(T > t)"),
        ]
        self._begin([data.style, fitted.style], "", axes)
        density, quantiles, tail = self.plots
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


def fit_figure(fits: Fits, fit: Fit, unit: str) -> FitFigure:
    made = FitFigure()
    made.show_fit(fits, fit, unit)
    return made
