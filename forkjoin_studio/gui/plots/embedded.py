"""The plots of an embedded chain: its distributions, and its roots in the unit disc."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg

from forkjoin_studio.gui.plots.figure import CurveStyle, Figure, guide_pen
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.embedded import ROOTS, TITLES, EmbeddedChain

MOST_BARS = 40
MOST_POINTS = 2000
"""Of more counts or roots than this, some at equal steps are drawn."""

_AXES = {
    "number of jobs, k": ("arrivals", "present", "truncated"),
    "size or position, k": ("batch", "position"),
    "number present, k": ("found", "over_time"),
}
"""The distributions that share a plot. The tail A is left out, since it is q on another scale."""


class EmbeddedFigure(Figure):
    _keys: Sequence[Sequence[str]] = ()
    """The legend's entries for each plot."""

    def show_chain(self, chain: EmbeddedChain, of: str, title: str = "") -> None:
        if of == ROOTS:
            self._show_roots(chain, title)
            return
        shown = {axis: names for axis, names in _AXES.items() if names[0] in chain.distributions}
        names = [name for together in shown.values() for name in together]
        styles = {name: CurveStyle(TITLES[name], index, "exact") for index, name in enumerate(names)}
        self._make_plots(len(shown))
        self._panel_names = [axis.removesuffix(", k") for axis in shown]
        self._keys = [[styles[name].key for name in together] for together in shown.values()]
        self._begin(list(styles.values()), title, [(axis, "probability") for axis in shown])
        for plot, together in zip(self.plots, shown.values(), strict=True):
            _draw_distributions(plot, {styles[name]: chain.distributions[name] for name in together})

    def keep_only(self, index: int) -> None:
        super().keep_only(index)
        for key in (key for place, keys in enumerate(self._keys) if place != index for key in keys):
            self._legend = self._legend.replace(f"&nbsp;&nbsp;&nbsp; {key}", "")
        self._write()

    def _show_roots(self, chain: EmbeddedChain, title: str) -> None:
        count, step = len(chain.roots), -(-len(chain.roots) // MOST_POINTS)
        words = f"the {count:,} roots" if count > 1 else "the root"
        style = CurveStyle(f"{words} of γ(z) = zⁿ" + (f", one in {step:,} drawn" if step > 1 else ""), 0, "exact")
        self._make_plots(1)
        self._panel_names, self._keys = ["roots"], ()
        self._begin([], "  ·  ".join(filter(None, [title, style.name])), [("real part", "imaginary part")])
        [plot], roots = self.plots, chain.roots[::step]
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 241))
        plot.plot(circle.real, circle.imag, pen=guide_pen(theme.now.faint), antialias=True)
        size = 8 if count <= MOST_BARS else 3.5
        plot.addItem(pg.ScatterPlotItem(roots.real, roots.imag, size=size, pen=None, brush=style.colour))
        plot.setAspectLocked(True)
        plot.setRange(xRange=(-1, 1), yRange=(-1, 1), padding=0.05)


def _draw_distributions(plot: Any, pmfs: Mapping[CurveStyle, Array]) -> None:
    """Bars side by side, or lines where there are many counts."""
    ends = np.array([np.searchsorted(np.cumsum(pmf), [1e-4, 0.999]) for pmf in pmfs.values()])
    low, high, width = int(ends.min()), int(ends.max()), 0.8 / len(pmfs)
    for index, (style, pmf) in enumerate(pmfs.items()):
        if high - low <= MOST_BARS:
            counts = np.arange(min(high + MOST_BARS, len(pmf)))
            places = counts + (index - (len(pmfs) - 1) / 2) * width
            plot.addItem(
                pg.BarGraphItem(x=places, height=pmf[counts], width=width, brush=style.colour, pen=pg.mkPen(None))
            )
        else:
            # Each has its own steps: near a load of 1, π is far wider than the others.
            first, last = np.flatnonzero(pmf > 1e-6 * pmf.max())[[0, -1]]
            counts = np.unique(np.linspace(first, last, MOST_POINTS).round().astype(int))
            plot.plot(counts, pmf[counts], pen=pg.mkPen(style.colour, width=2), antialias=True)
    plot.setXRange(low - 0.5, high + 0.5, padding=0.03)
    plot.setYRange(0, 1.08 * max(pmf.max() for pmf in pmfs.values()), padding=0.01)
    if high - low < 10:
        plot.getAxis("bottom").setTickSpacing(1, 1)


def embedded_figure(chain: EmbeddedChain, of: str, title: str) -> EmbeddedFigure:
    made = EmbeddedFigure()
    made.show_chain(chain, of, title or f"{chain.station}: {chain.system}")
    return made
