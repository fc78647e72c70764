"""Words at a point of a plot."""

import pyqtgraph as pg
from PySide6.QtCore import Slot


def _offset(point: float, size: float, anchor: float, room: float) -> float:
    """Where the words begin along one axis, from their point. Those that do not fit change sides, and then slide."""
    start = point - anchor * size
    if not 0 <= start <= room - size and not 0.25 < anchor < 0.75:
        mirrored = point - (1 - anchor) * size
        start = mirrored if 0 <= mirrored <= room - size else start
    return max(min(start, room - size), 0) - point


class Label(pg.TextItem):  # type: ignore[misc]
    """It stays whole inside the plot, since a "p99.9" that the edge cuts off reads "p99".

    It is not seen while its point is out of view.
    """

    def updateTextPos(self) -> None:
        view = self.getViewBox()
        if not isinstance(view, pg.ViewBox):
            super().updateTextPos()
            return
        point, words, room = view.mapFromView(self.pos()), self.textItem.boundingRect(), view.rect()
        self.textItem.setVisible(room.adjusted(-1, -1, 1, 1).contains(point))
        self.textItem.setPos(
            _offset(point.x(), words.width(), self.anchor.x(), room.width()),
            _offset(point.y(), words.height(), self.anchor.y(), room.height()),
        )

    @Slot()
    def updateTransform(self, force: bool = False) -> None:
        """This runs before each painting, by when the plot may have another size."""
        super().updateTransform(force)
        self.updateTextPos()
