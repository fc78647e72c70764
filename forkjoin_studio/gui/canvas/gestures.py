"""Drags on the canvas. Each starts when it is made, follows the mouse, and is finished or cancelled."""

from typing import Protocol

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QPainterPath, QPen

from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.curves import edge_path
from forkjoin_studio.gui.canvas.editor import Editor
from forkjoin_studio.gui.canvas.items import Item, NodeItem
from forkjoin_studio.gui.canvas.view import View
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model.nodes import in_mptcp

MOST_REROUTED = 80
"""A drag that moves more nodes and edges than this shows the overview."""


class Gesture(Protocol):
    """Points are in the view's coordinates."""

    def follow(self, point: QPoint) -> None: ...
    def finish(self, point: QPoint) -> None: ...
    def cancel(self) -> None: ...


class Connect:
    """From an output port to any node that can take an edge, the same one included, or to a new one."""

    def __init__(self, view: View, editor: Editor, start: NodeItem) -> None:
        self._view, self._editor, self._scene, self._start = view, editor, view.drawing, start
        self._line = self._scene.addPath(QPainterPath(), QPen(QColor(theme.now.accent), 1.6, Qt.PenStyle.DashLine))

    def _target(self, point: QPoint) -> NodeItem | None:
        target = self._view.item_at(point, NodeItem)
        unmoved = self._start.is_outlet(self._view.mapToScene(point))
        if target is None or unmoved or target.node.kind == "source":
            return None
        return target if in_mptcp(target.node) == in_mptcp(self._start.node) else None

    def follow(self, point: QPoint) -> None:
        target = self._target(point)
        if target and not in_mptcp(target.node):
            self._line.setPath(edge_path(self._start.outlet, target.inlet))
        else:
            path = QPainterPath(self._start.outlet)
            path.lineTo(self._view.mapToScene(point))
            self._line.setPath(path)

    def finish(self, point: QPoint) -> None:
        self.cancel()
        if target := self._target(point):
            self._editor.connect(self._start.node.id, target.node.id)
        elif not self._view.item_at(point, NodeItem):
            self._editor.quick_add(self._view.mapToScene(point), after=self._start.node.id)

    def cancel(self) -> None:
        self._scene.removeItem(self._line)


class Move:
    """The selection follows the mouse, and the model learns of it once, at the end.

    A node without edges that is dropped on an edge is inserted there.
    """

    def __init__(self, view: View, point: QPoint, held: Item) -> None:
        self._view, self._scene, self._from, self._pressed = view, view.drawing, view.mapToScene(point), point
        chosen, self._anchor = self._scene.document.selection, held.pos()
        self._nodes = {name: self._scene.nodes[name].pos() for name in chosen.nodes}
        self._notes = {index: self._scene.notes[index].pos() for index in chosen.notes}
        self._edges = sum(e.from_ in chosen.nodes or e.to in chosen.nodes for e in self._scene.document.network.edges)
        self._in_bulk = view.shows_overview or view.is_crowded or self._edges + len(self._nodes) > MOST_REROUTED
        self._shift: QPointF | None = None

    def follow(self, point: QPoint) -> None:
        if self._shift is None and (point - self._pressed).manhattanLength() <= 3:
            return
        self._shift = (
            QPointF(*self._view.snapped(self._anchor + self._view.mapToScene(point) - self._from)) - self._anchor
        )
        if self._in_bulk:
            self._view.preview_drag(self._shift)
            return
        for name, home in self._nodes.items():
            self._scene.nodes[name].setPos(home + self._shift)
        for index, home in self._notes.items():
            self._scene.notes[index].setPos(home + self._shift)
        self._scene.route_edges(self._nodes)

    def finish(self, point: QPoint) -> None:
        self.follow(point)
        self._view.preview_drag(None)
        if (shift := self._shift) is None:
            return
        document = self._scene.document

        def moved(home: QPointF) -> edits.Point:
            return round(home.x() + shift.x(), 2), round(home.y() + shift.y(), 2)

        nodes, notes = {n: moved(p) for n, p in self._nodes.items()}, {i: moved(p) for i, p in self._notes.items()}
        network = edits.move(document.network, nodes, notes)
        if len(nodes) == 1 and not self._edges and (edge := self._view.edge_at(point)) is not None:
            network = edits.insert(network, edge, next(iter(nodes)))
        document.edit("Move", network, Selection(document.selection.nodes, notes=document.selection.notes))

    def cancel(self) -> None:
        self._view.preview_drag(None)
        for item in self._scene.nodes.values():
            item.show_node(item.node)
        for note in self._scene.notes:
            note.show_note(note.note)
        self._scene.route_edges()


class Pan:
    def __init__(self, view: View, point: QPoint) -> None:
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
