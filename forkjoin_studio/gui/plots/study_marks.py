"""The marks that a study's curves and heat maps share."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg

from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.studies.points import Point

MOST_TICKS = 10

Places = Sequence[tuple[float, float]]


def shapes(points: Sequence[Point], path: str, symbol: str = "o") -> dict[str, list[Any]]:
    """A large triangle for each unsettled point, and the `symbol` for any other."""
    unsettled = [point.is_unsettled(path) for point in points]
    size = 6 if symbol == "o" else 8
    return {"symbol": ["t1" if u else symbol for u in unsettled], "size": [12 if u else size for u in unsettled]}


def mark_infinite(plot: Any, places: Places) -> None:
    """The tip of each arrow is at its place."""
    if places:
        plot.addItem(pg.ScatterPlotItem(pos=places, symbol="arrow_up", size=28, pen=None, brush=theme.now.error))


def mark_unsolved(plot: Any, places: Places) -> None:
    if places:
        plot.addItem(pg.ScatterPlotItem(pos=places, symbol="x", size=11, pen=None, brush=theme.now.error))
