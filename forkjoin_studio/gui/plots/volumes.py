"""The plot of the number of jobs against their total volume."""

import math
from collections.abc import Sequence

import numpy as np

from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, guide_pen
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import NodeMetrics, Result

LEVELS = (0.5, 0.9, 0.99)


def ellipse(figures: NodeMetrics, level: float) -> tuple[Array, Array]:
    """The counts and volumes round the region that holds this share of a Gaussian with the node's moments."""
    radius, angles = math.sqrt(-2 * math.log(1 - level)), np.linspace(0, 2 * np.pi, 161)
    count_std, volume_std = figures.count_std or 0.0, figures.volume_std or 0.0
    correlation = (figures.count_volume_covariance or 0.0) / (count_std * volume_std or 1.0)
    lag = math.acos(min(max(correlation, -1), 1))
    counts = (figures.mean_count or 0.0) + radius * count_std * np.cos(angles)
    return counts, (figures.mean_volume or 0.0) + radius * volume_std * np.cos(angles - lag)


class VolumeFigure(Figure):
    def show_volumes(self, shown: Sequence[tuple[Result, NodeMetrics]], station: str, memory: float | None) -> None:
        title = f"{station}: 50%, 90% and 99% of a Gaussian with each method's moments"
        self._begin(
            [CurveStyle.of(result) for result, _ in shown], title, [("number present", "total volume")] if shown else []
        )
        [plot] = self.plots
        for result, figures in shown:
            for level in LEVELS:
                plot.plot(*ellipse(figures, level), pen=CurveStyle.of(result).pen, antialias=True)
        if memory is not None:
            words = {"position": 0.1, "color": theme.now.muted}
            pen = guide_pen()
            plot.addLine(y=memory, pen=pen, label="memory (Gaussian)", labelOpts=words)
        plot.autoRange(padding=0.08)
