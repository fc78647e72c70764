"""The canvas: it turns the mouse, the keyboard and drops into gestures and edits."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QDragEnterEvent,
    QDragMoveEvent,
    QDropEvent,
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsView

from forkjoin_studio.gui.canvas.bending import Bend, bendable_at, remove_bend
from forkjoin_studio.gui.canvas.edges import EdgeItem
from forkjoin_studio.gui.canvas.editor import Editor
from forkjoin_studio.gui.canvas.gestures import Connect, Gesture, Move, Pan
from forkjoin_studio.gui.canvas.grouping import Grouping
from forkjoin_studio.gui.canvas.groups import CollapsedItem, FrameItem
from forkjoin_studio.gui.canvas.items import Block, NodeItem, NoteItem
from forkjoin_studio.gui.canvas.palette import MIME_TYPE
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.canvas.view import GRID, View
from forkjoin_studio.gui.project.selection import Selection

_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}


class Canvas(View):
    menu_asked = Signal(QPoint)
    """For the selection, at that point of the viewport."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.editor, self.grouping = Editor(self), Grouping(self)
        self.picking: Callable[[str | None], object] | None = None
        """While set, it gets each node that is clicked, and None for Esc."""
        self._gesture: Gesture | None = None
        self._space_held = self._toggled = False
        self._pressed = QPoint()
        self.setAccessibleName("Canvas")
        self.setDragMode(QGraphicsView.DragMode.RubberBandDrag)
        self.setAcceptDrops(True)
        self.setMouseTracking(True)
        self._document.changed.connect(self._cancel_gesture)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        self.dragMoveEvent(event)

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.setAccepted(event.mimeData().hasFormat(MIME_TYPE))

    def dragLeaveEvent(self, event: object) -> None:
        """The scene never saw the drag enter, and would complain."""

    def dropEvent(self, event: QDropEvent) -> None:
        if event.mimeData().hasFormat(MIME_TYPE):
            self._fitted = False
            self.setFocus()
            self.editor.add(
                bytes(event.mimeData().data(MIME_TYPE).data()).decode(), self.mapToScene(event.position().toPoint())
            )
            event.accept()
        else:
            event.ignore()

    def _held_at(self, point: QPoint) -> Block | NoteItem | FrameItem | None:
        """What a press there takes hold of."""
        named = self.item_at(point, Block) or self.item_at(point, FrameItem)
        if named or self.item_at(point, EdgeItem):
            return named
        handles = (frame for frame in self.drawing.frames if frame.is_handle(self.mapToScene(point)))
        return self.item_at(point, NoteItem) or next(handles, None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._cancel_gesture()
        self._pressed = point = event.position().toPoint()
        self._fitted = self._toggled = False
        held, place, detailed = self._held_at(point), self.mapToScene(point), not self.shows_overview
        if event.button() != Qt.MouseButton.LeftButton or self._space_held:
            self._gesture = Pan(self, point)
        elif self.picking and isinstance(held, NodeItem):
            self.picking(held.name)
        elif isinstance(held, CollapsedItem | FrameItem) and held.toggle.contains(place - held.pos()) and detailed:
            self._toggled = True
            self.grouping.toggle([held.name])
        elif isinstance(held, Block) and held.is_outlet(place) and detailed:
            self._gesture = Connect(self, self.editor, held)
        elif held:
            if event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier):
                held.setSelected(not held.isSelected())
            elif not held.isSelected():
                self._select(held)
            self._gesture = Move(self, point, held)
        elif not event.modifiers() & ~Qt.KeyboardModifier.AltModifier and (edge := bendable_at(self, point)):
            self._gesture = Bend(self, point, edge)
        else:
            super().mousePressEvent(event)

    def _select(self, item: Block | NoteItem | FrameItem) -> None:
        if isinstance(item, NoteItem):
            self._document.select(Selection(notes=frozenset([item.index])))
        else:
            self._document.select(Selection.named(self._document.network, [item.name]))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        if event.button() != Qt.MouseButton.LeftButton or self.picking:
            self.mousePressEvent(event)
        elif self._toggled:
            # The first click has collapsed or expanded a group, so something else is under the pointer now.
            self._toggled = False
        elif item := self._held_at(point):
            self._select(item)
            self.editor.rename()
        elif not remove_bend(self, point):
            self.editor.quick_add(self.mapToScene(point))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        if self._gesture:
            self._gesture.follow(point)
            return
        super().mouseMoveEvent(event)
        node = None if self.shows_overview else self.item_at(point, Block)
        on_port = node is not None and (bool(self.picking) or node.is_outlet(self.mapToScene(point)))
        self.viewport().setCursor(Qt.CursorShape.CrossCursor if on_port else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        gesture, self._gesture, point = self._gesture, None, event.position().toPoint()
        if gesture:
            gesture.finish(point)
            if event.button() == Qt.MouseButton.RightButton and (point - self._pressed).manhattanLength() <= 3:
                self._select_for_menu(point)
                self.menu_asked.emit(point)
            return
        super().mouseReleaseEvent(event)
        # A drag inside a group's box draws a band, and a click there selects the group.
        clicked = (point - self._pressed).manhattanLength() <= 3 and not self._document.selection
        if clicked and (group := self.drawing.group_at(self.mapToScene(point))):
            self._document.select(Selection(groups=frozenset([group])))

    def _select_for_menu(self, point: QPoint) -> None:
        """What is there, unless it is a part of the selection already."""
        held, edge = self._held_at(point), self.item_at(point, EdgeItem)
        if held:
            if not held.isSelected():
                self._select(held)
        elif edge:
            if not edge.isSelected():
                self._document.select(Selection(edges=frozenset(self.drawing.bundles[edge.edge_id])))
        else:
            group = self.drawing.group_at(self.mapToScene(point))
            self._document.select(Selection(groups=frozenset([group] if group else [])))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """For the Menu key. The right button's menu waits for its release, since a drag with it pans."""
        if event.reason() != QContextMenuEvent.Reason.Mouse:
            port, items = self.viewport().rect(), self.drawing.selectedItems()
            points = (self.mapFromScene(item.sceneBoundingRect().center()) for item in items)
            self.menu_asked.emit(next(filter(port.contains, points), port.center()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        """The wheel zooms round the pointer. A touchpad, which scrolls by pixels, pans unless Ctrl is held."""
        if not event.pixelDelta().isNull() and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._fitted = False
            super().wheelEvent(event)
            return
        point = event.position().toPoint()
        anchor = self.mapToScene(point)
        self.zoom(1.0015 ** event.angleDelta().y())
        pan = Pan(self, self.mapFromScene(anchor))
        pan.follow(point)
        pan.finish(point)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        chosen, key = self._document.selection, Qt.Key(event.key())
        if key == Qt.Key.Key_Space:
            self._space_held = True
        elif key == Qt.Key.Key_Escape and self.picking:
            self.picking(None)
        elif key == Qt.Key.Key_Escape and self._gesture:
            self._cancel_gesture()
        elif key == Qt.Key.Key_Escape:
            self._document.select(Selection())
        elif key in _ARROWS and (chosen.names or chosen.notes):
            self.editor.nudge(*(GRID * step for step in _ARROWS[key]))
        else:
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:
            self._space_held = False

    def focusOutEvent(self, event: QFocusEvent) -> None:
        """The release of Space would go to another widget."""
        self._space_held = False
        super().focusOutEvent(event)

    def _cancel_gesture(self) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture:
            gesture.cancel()
