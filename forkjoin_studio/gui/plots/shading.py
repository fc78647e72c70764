"""Shaded areas of a plot, which may have gaps."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QPainterPath, QPolygonF
from PySide6.QtWidgets import QGraphicsPathItem

from forkjoin_studio.probability.distributions.distribution import Array


def shaded(path: QPainterPath, colour: str, alpha: int) -> QGraphicsPathItem:
    item, shade = QGraphicsPathItem(path), QColor(colour)
    shade.setAlpha(alpha)
    item.setBrush(shade)
    item.setPen(pg.mkPen(None))
    item.setZValue(-1)
    return item


def band_path(times: Array, low: Array, high: Array) -> QPainterPath:
    """A closed shape for each stretch without a gap."""
    path, known = QPainterPath(), np.flatnonzero(~np.isnan(low + high))
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
        outline = zip(
            np.append(times[stretch], times[stretch][::-1]), np.append(low[stretch], high[stretch][::-1]), strict=True
        )
        path.addPolygon(QPolygonF([QPointF(x, y) for x, y in outline]))
        path.closeSubpath()
    return path
