"""Drags on the canvas. Each starts when it is made, follows the mouse, and is finished or cancelled."""

from dataclasses import replace
from typing import Protocol

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QGuiApplication, QPainterPath, QPen

from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.curves import painter_path, plain_point
from forkjoin_studio.gui.canvas.editor import Editor
from forkjoin_studio.gui.canvas.groups import CollapsedItem, FrameItem
from forkjoin_studio.gui.canvas.items import Block, Item, NodeItem
from forkjoin_studio.gui.canvas.routing.routes import simple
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

    def __init__(self, view: View, editor: Editor, start: Block) -> None:
        self._view, self._editor, self._scene, self._start = view, editor, view.drawing, start
        self._line = self._scene.addPath(QPainterPath(), QPen(QColor(theme.now.accent), 1.6, Qt.PenStyle.DashLine))

    def _target(self, point: QPoint) -> Block | None:
        target = self._view.item_at(point, Block)
        unmoved = self._start.is_outlet(self._view.mapToScene(point))
        return None if target is None or unmoved or not self._editor.links(self._start.name, target.name) else target

    def follow(self, point: QPoint) -> None:
        target = self._target(point)
        if target and not (isinstance(target, NodeItem) and in_mptcp(target.node)):
            self._line.setPath(painter_path(simple(plain_point(self._start.outlet), plain_point(target.inlet))))
        else:
            path = QPainterPath(self._start.outlet)
            path.lineTo(self._view.mapToScene(point))
            self._line.setPath(path)

    def finish(self, point: QPoint) -> None:
        self.cancel()
        if target := self._target(point):
            self._editor.connect(self._start.name, target.name)
        elif not self._view.item_at(point, Block):
            self._editor.quick_add(self._view.mapToScene(point), after=self._start.name)

    def cancel(self) -> None:
        self._scene.removeItem(self._line)


class Move:
    """The selection follows the mouse, and the model learns of it once, at the end.

    A node without edges that is dropped on an edge is inserted there. What is held leaves the group out of whose box
    it is dragged, and joins the one that it is dropped on. With Shift it stays in its group, whose box stretches.
    """

    def __init__(self, view: View, point: QPoint, held: Item) -> None:
        self._view, self._scene, self._from, self._pressed = view, view.drawing, view.mapToScene(point), point
        chosen, outline, network = self._scene.document.selection, self._scene.outline, self._scene.document.network
        self._anchor, self._moving = held.pos(), outline.whole(chosen.names)
        self._nodes = {name: item.pos() for name, item in self._scene.nodes.items() if name in self._moving}
        self._notes = {index: self._scene.notes[index].pos() for index in chosen.notes}
        self._bends = {
            item: item.bends
            for edge, item in self._scene.edges.items()
            if item.bends and edge.from_ in self._nodes and edge.to in self._nodes
        }
        self._edges = sum(e.from_ in self._nodes or e.to in self._nodes for e in network.edges)
        # Those that may change their group: what is held, or the moving group round it, and its moving siblings.
        outermost = outline.outermost(chosen.names)
        holding = (
            [held.name, *(g.id for g in network.groups_round(held.name))] if isinstance(held, Block | FrameItem) else []
        )
        homes = [network.parents.get(name) for name in outermost if name in holding]
        self._home = self._target = homes[0] if homes else None
        self._carried = [name for name in outermost if network.parents.get(name) in homes]
        self._still = {group.id for name in self._carried for group in network.groups_round(name)}
        self._is_loose = self._carried == list(self._nodes) and len(self._nodes) == 1 and not self._edges
        self._grip = held.pos() if isinstance(held, Block) else self._from
        self._in_bulk = view.shows_overview or view.is_crowded or self._edges + len(self._nodes) > MOST_REROUTED
        self._shift: QPointF | None = None

    def follow(self, point: QPoint) -> None:
        if self._shift is None and (point - self._pressed).manhattanLength() <= 3:
            return
        self._shift = (
            QPointF(*self._view.snapped(self._anchor + self._view.mapToScene(point) - self._from)) - self._anchor
        )
        self._aim(self._grip + self._shift)
        if self._in_bulk:
            self._view.preview_drag(self._shift)
            return
        for name, home in self._nodes.items():
            self._scene.nodes[name].setPos(home + self._shift)
        for index, home in self._notes.items():
            self._scene.notes[index].setPos(home + self._shift)
        for item, bends in self._bends.items():
            item.bends = tuple((x + self._shift.x(), y + self._shift.y()) for x, y in bends)
        self._scene.place_groups(() if self._stretches() else self._still)
        # An edge must not dodge a node that is about to be dropped on it.
        if not self._is_loose:
            self._scene.route_edges(self._nodes)

    @staticmethod
    def _stretches() -> bool:
        return bool(QGuiApplication.keyboardModifiers() & Qt.KeyboardModifier.ShiftModifier)

    def _aim(self, place: QPointF) -> None:
        """Find the group that a drop at that place would join, and mark its box."""
        if self._carried and not self._stretches():
            collapsed = (
                i for i in self._scene.groups.values() if isinstance(i, CollapsedItem) and i.name not in self._moving
            )
            under = next((item.name for item in collapsed if item.box.contains(place - item.pos())), None)
            self._mark(under or self._scene.group_at(place, self._moving))
        else:
            self._mark(self._home)

    def _mark(self, target: str | None) -> None:
        for name, is_target in ((self._target, False), (target, target != self._home)):
            if name in self._scene.groups:
                self._scene.groups[name].show_target(is_target)
        self._target = target

    def finish(self, point: QPoint) -> None:
        self.follow(point)
        self._view.preview_drag(None)
        target = self._target
        self._mark(self._home)
        if (shift := self._shift) is None:
            return
        document = self._scene.document

        def moved(home: QPointF) -> edits.Point:
            return round(home.x() + shift.x(), 2), round(home.y() + shift.y(), 2)

        nodes, notes = {n: moved(p) for n, p in self._nodes.items()}, {i: moved(p) for i, p in self._notes.items()}
        network = edits.move(document.network, nodes, notes)
        if target != self._home:
            network = edits.put_in(network, self._carried, target)
        if self._is_loose and (edge := self._view.edge_at(point)) is not None:
            network = edits.insert(network, edge, next(iter(nodes)))
        selected = replace(Selection.named(network, document.selection.names), notes=document.selection.notes)
        if network == document.network:
            # It was put back, so no edit follows that would route the edges properly.
            self.cancel()
        document.edit("Move", network, selected)

    def cancel(self) -> None:
        self._view.preview_drag(None)
        self._mark(self._home)
        for item in self._scene.nodes.values():
            item.show_node(item.node)
        for note in self._scene.notes:
            note.show_note(note.note)
        self._scene.place_groups()
        self._scene.follow_bends()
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
