"""What all plots share: axes, pens and the legend."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from forkjoin_studio.gui import theme
from forkjoin_studio.gui.plots.curves import colour_of, name_of
from forkjoin_studio.results import Result

_WIDTHS = {"exact": 3.6, "approximate": 2.2, "simulated": 1.4}
"""An exact curve is wide enough to show on both sides of a simulated one that agrees with it."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Axis(pg.AxisItem):  # type: ignore[misc]
    def logTickValues(self, low: float, high: float, size: float, ticks: Any) -> Any:
        """Whole powers of ten, as many as there is room for."""
        step = max(int(np.ceil((high - low) * (24 if self.orientation == "left" else 44) / max(size, 1))), 1)
        return [(step, [power for power in range(int(np.ceil(low)), int(np.floor(high)) + 1) if power % step == 0])]

    def logTickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return ["10" + str(round(power)).translate(_SUPERSCRIPTS) if power else "1" for power in values]


def pen_of(result: Result) -> Any:
    style = Qt.PenStyle.DashLine if result.accuracy == "approximate" else Qt.PenStyle.SolidLine
    return pg.mkPen(colour_of(result), width=_WIDTHS[result.accuracy], style=style)


class Figure(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Plots in a row, under one legend."""

    def __init__(self, titles: Sequence[str]) -> None:
        super().__init__()
        self.setBackground(theme.PAPER)
        self.setAntialiasing(True)
        self.ci.setContentsMargins(6, 0, 12, 2)
        self._heading = self.addLabel("", row=0, col=0, colspan=len(titles), justify="left", color=theme.INK)
        self.plots = []
        for column, title in enumerate(titles):
            axes = {
                side: _Axis(side, pen=theme.FAINT, textPen=theme.MUTED, maxTickLength=4) for side in ("left", "bottom")
            }
            plot = self.addPlot(row=1, col=column, axisItems=axes, enableMenu=False)
            plot.setLabel("left", html.escape(title), color=theme.INK)
            for axis in axes.values():
                axis.enableAutoSIPrefix(False)
                axis.setStyle(maxTickLevel=1, maxTextLevel=0)
            self.plots.append(plot)

    def _begin(self, results: Sequence[Result], title: str, across: str) -> None:
        keys = [
            f"<span style='color:{colour_of(r)}'>{'╍╍' if r.accuracy == 'approximate' else '━━'}</span> {name_of(r)}"
            for r in results
        ]
        self._heading.setText(
            "&nbsp;&nbsp;&nbsp;&nbsp;".join([*([f"<b>{html.escape(title)}</b>"] if title else []), *keys])
        )
        self._heading.setMinimumWidth(0)
        for plot in self.plots:
            plot.clear()
            plot.setVisible(bool(results))
            plot.setLabel("bottom", html.escape(across), color=theme.INK)
