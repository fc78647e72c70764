"""A study's figure over two parameters: a heat map."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from forkjoin_studio.gui.plots.study_marks import MOST_TICKS, mark_infinite, mark_unsolved, shapes
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.results.text import short_number
from forkjoin_studio.studies.points import Point

COLOURS = "viridis"


class CellValues(pg.GraphicsObject):  # type: ignore[misc]
    """The numbers in a map's cells. One item paints them all, since a text item for each would stall the window."""

    def __init__(self, shape: tuple[int, ...], texts: dict[tuple[int, int], tuple[str, str]]) -> None:
        """`texts` has the words and the colour of each cell."""
        super().__init__()
        self._bounds, self.texts = QRectF(0, 0, shape[0], shape[1]), texts

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: object) -> None:
        cells = self.sceneTransform()
        painter.save()
        painter.setTransform(cells.inverted()[0], True)
        for (x, y), (words, colour) in self.texts.items():
            painter.setPen(QColor(colour))
            painter.drawText(cells.mapRect(QRectF(x, y, 1, 1)), Qt.AlignmentFlag.AlignCenter, words)
        painter.restore()


def draw_map(
    plot: Any,
    grid: Sequence[Sequence[float]],
    points: Sequence[Point],
    path: str,
    levels: tuple[float, float],
    *,
    is_written: bool,
) -> None:
    """`levels` are the values at the ends of the colour scale. If it `is_written`, each cell shows its value."""
    places = [{value: place for place, value in enumerate(axis)} for axis in grid]
    cells, missing, doubtful, infinite, texts = np.full([len(axis) for axis in grid], np.nan), [], {}, [], {}
    for point in points:
        x, y = (place[value] for place, value in zip(places, point.values, strict=True))
        if path in point.infinite:
            infinite.append((x + 0.5, y + 0.7))
            continue
        cells[x, y] = point.figures.get(path, np.nan)
        if point.status != "solved":
            missing.append((x + 0.5, y + 0.5))
        if point.is_doubtful(path):
            doubtful[x + 0.8, y + 0.8] = point
        if is_written and path in point.figures:
            words = theme.ACCURACY_MARKS[point.accuracy or "exact"] + short_number(cells[x, y])
            texts[x, y] = (words, "white" if cells[x, y] < sum(levels) / 2 else "black")
    if np.isfinite(cells).any():
        # With one pixel to a cell, browsers would blur an exported map.
        pixels = np.kron(cells, np.ones([max(300 // side, 1) for side in cells.shape]))
        image = pg.ImageItem(
            pixels, axisOrder="col-major", levels=levels, colorMap=pg.colormap.get(COLOURS), rect=(0, 0, *cells.shape)
        )
        image.setZValue(-1)
        plot.addItem(image)
    plot.addItem(CellValues(cells.shape, texts))
    mark_unsolved(plot, missing)
    mark_infinite(plot, infinite)
    if doubtful:
        marks = shapes(list(doubtful.values()), path)
        plot.addItem(pg.ScatterPlotItem(pos=list(doubtful), pen="black", brush="white", **marks))
    for side, axis in zip(("bottom", "left"), grid, strict=True):
        ticks = [(place + 0.5, short_number(value, 4)) for place, value in enumerate(axis)]
        plot.getAxis(side).setTicks([ticks[:: math.ceil(len(axis) / MOST_TICKS)]])
    plot.setRange(xRange=(0, cells.shape[0]), yRange=(0, cells.shape[1]), padding=0)
