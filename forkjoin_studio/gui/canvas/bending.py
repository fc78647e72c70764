"""Bending an edge by hand."""

import math

from PySide6.QtCore import QPoint

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.curves import plain_point
from forkjoin_studio.gui.canvas.edges import BEND_REACH, EdgeItem
from forkjoin_studio.gui.canvas.view import View
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model.network import MOST_BENDS


def bendable_at(view: View, point: QPoint) -> EdgeItem | None:
    """The edge there, and of several the one with a bend there or the selected one. It must join two nodes in sight."""
    found = [item for item in view.items(point) if isinstance(item, EdgeItem)]
    item = max(found, key=lambda item: (_bend_at(view, item, point) is not None, item.isSelected()), default=None)
    return item if item and view.drawing.joins_nodes(item.edge_id) and not view.shows_overview else None


def _bend_at(view: View, item: EdgeItem, point: QPoint) -> int | None:
    distances = [math.dist(bend, plain_point(view.mapToScene(point))) for bend in item.bends]
    return distances.index(min(distances)) if distances and min(distances) <= BEND_REACH else None


def remove_bend(view: View, point: QPoint) -> bool:
    """Remove the bend at that point, and say whether there was one."""
    if (item := bendable_at(view, point)) is None or (index := _bend_at(view, item, point)) is None:
        return False
    document, bends = view.drawing.document, [*item.bends[:index], *item.bends[index + 1 :]]
    document.edit("Remove bend", edits.bend(document.network, item.edge_id, bends))
    return True


class Bend:
    """A press selects the edge. A drag then moves the bend that is there, or makes a new one."""

    def __init__(self, view: View, point: QPoint, item: EdgeItem) -> None:
        self._view, self._scene, self._item, self._pressed = view, view.drawing, item, point
        self._original, self._moved = item.bends, False
        index = _bend_at(view, item, point)
        self._is_new = index is None
        if index is None:
            along = item.route.distance_to(plain_point(view.mapToScene(point)))
            index = sum(item.route.distance_to(bend) < along for bend in item.bends)
        self._before, self._after = item.bends[:index], item.bends[index if self._is_new else index + 1 :]
        self._scene.document.select(Selection.of(edge=item.edge_id))

    def follow(self, point: QPoint) -> None:
        if self._moved or (point - self._pressed).manhattanLength() > 5:
            self._moved = True
            self._item.bends = (*self._before, self._view.snapped(self._view.mapToScene(point)), *self._after)
            self._scene.route_edges([self._item.edge_id.from_])

    def finish(self, point: QPoint) -> None:
        self.follow(point)
        bends, document = self._item.bends, self._scene.document
        if bends == self._original or len(bends) > MOST_BENDS:
            self.cancel()
            if len(bends) > MOST_BENDS:
                raise ForkJoinError(f"An edge can have at most {MOST_BENDS} bends.")
        else:
            bent = edits.bend(document.network, self._item.edge_id, bends)
            document.edit("Add bend" if self._is_new else "Move bend", bent)

    def cancel(self) -> None:
        if self._moved:
            self._scene.follow_bends()
            self._scene.route_edges()
