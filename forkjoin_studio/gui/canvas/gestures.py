"""Drags on the canvas. Each starts when it is made, follows the mouse, and is finished or cancelled."""

from typing import Protocol

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsView

from forkjoin_studio.gui import edits, theme
from forkjoin_studio.gui.canvas.curves import edge_path
from forkjoin_studio.gui.canvas.items import NodeItem
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.document import Selection


class Gesture(Protocol):
    """Points are in the view's coordinates."""

    def follow(self, point: QPoint) -> None: ...
    def finish(self, point: QPoint) -> None: ...
    def cancel(self) -> None: ...


def node_at(view: QGraphicsView, point: QPoint) -> NodeItem | None:
    return next((item for item in view.items(point) if isinstance(item, NodeItem)), None)


def rounded(point: QPointF) -> edits.Point:
    return round(point.x()), round(point.y())


class Connect:
    """From an output port to any node that can take an edge, the same one included."""

    def __init__(self, view: QGraphicsView, scene: Scene, start: NodeItem) -> None:
        self._view, self._scene, self._start = view, scene, start
        self._line = scene.addPath(QPainterPath(), QPen(QColor(theme.ACCENT), 1.6, Qt.PenStyle.DashLine))

    def _target(self, point: QPoint) -> NodeItem | None:
        target = node_at(self._view, point)
        unmoved = self._start.is_outlet(self._view.mapToScene(point))
        return None if target is None or unmoved or target.node.kind == "source" else target

    def follow(self, point: QPoint) -> None:
        if target := self._target(point):
            self._line.setPath(edge_path(self._start.outlet, target.inlet))
        else:
            path = QPainterPath(self._start.outlet)
            path.lineTo(self._view.mapToScene(point))
            self._line.setPath(path)

    def finish(self, point: QPoint) -> None:
        self.cancel()
        document = self._scene.document
        if target := self._target(point):
            network = edits.connect(document.network, self._start.node.id, target.node.id)
            document.edit("Connect", network, Selection.of(edge=len(network.edges) - 1))

    def cancel(self) -> None:
        self._scene.removeItem(self._line)


class Move:
    """The selected nodes follow the mouse, and the model learns of it once, at the end."""

    def __init__(self, view: QGraphicsView, scene: Scene, point: QPoint) -> None:
        self._view, self._scene, self._from, self._pressed = view, scene, view.mapToScene(point), point
        self._homes = {name: scene.nodes[name].pos() for name in scene.document.selection.nodes}
        self._dragging = False

    def follow(self, point: QPoint) -> None:
        self._dragging |= (point - self._pressed).manhattanLength() > 3
        if self._dragging:
            for name, home in self._homes.items():
                self._scene.nodes[name].setPos(home + self._view.mapToScene(point) - self._from)
            self._scene.route_edges(self._homes)

    def finish(self, point: QPoint) -> None:
        self.follow(point)
        if self._dragging:
            document = self._scene.document
            places = {name: rounded(self._scene.nodes[name].pos()) for name in self._homes}
            document.edit("Move", edits.move(document.network, places))

    def cancel(self) -> None:
        for item in self._scene.nodes.values():
            item.show_node(item.node)
        self._scene.route_edges()


class Pan:
    def __init__(self, view: QGraphicsView, point: QPoint) -> None:
        self._view, self._last = view, point
        view.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)

    def follow(self, point: QPoint) -> None:
        step, self._last = point - self._last, point
        for bar, pixels in ((self._view.horizontalScrollBar(), step.x()), (self._view.verticalScrollBar(), step.y())):
            bar.setValue(bar.value() - pixels)

    def finish(self, point: QPoint) -> None:
        self.cancel()

    def cancel(self) -> None:
        self._view.viewport().unsetCursor()
