"""A schedule that was fitted to a log, with the 95% intervals of its rates."""

import numpy as np
from numpy.typing import ArrayLike

from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, band
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.studies.fitting import ScheduleFit

MOST_WITH_BAND = 2000


class ScheduleFigure(Figure):
    def show_schedule(self, fit: ScheduleFit, unit: str, title: str = "") -> None:
        def twice(values: ArrayLike) -> np.ndarray:
            return np.repeat(np.asarray(values, dtype=float), 2)

        has_band = len(fit.counts) <= MOST_WITH_BAND
        style = CurveStyle("arrival rate, with 95% intervals" if has_band else "arrival rate", 0, "measured")
        self._begin([style], title, [(time_heading(unit, "time"), f"jobs per {unit or 'unit of time'}")])
        [plot], times, rates = self.plots, twice([*fit.part.times, fit.end])[1:-1], twice(fit.part.rates)
        high = np.nan_to_num(twice(fit.high), posinf=0)
        if has_band:
            plot.addItem(band(times, twice(fit.low), high, style))
        plot.plot(times, rates, pen=style.pen if has_band else style.colour)
        plot.setRange(xRange=(0, fit.end), yRange=(0, 1.05 * min(high.max(), 2 * rates.max())), padding=0.01)


def schedule_figure(fit: ScheduleFit, unit: str, title: str = "") -> ScheduleFigure:
    made = ScheduleFigure()
    made.show_schedule(fit, unit, title)
    return made
