"""The canvas as the user meets it: drops, drags, zoom and pan."""

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QDragEnterEvent,
    QDragMoveEvent,
    QDropEvent,
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsView

from forkjoin_studio.gui import edits, theme
from forkjoin_studio.gui.canvas.gestures import Connect, Gesture, Move, Pan, node_at, rounded
from forkjoin_studio.gui.canvas.palette import MIME_TYPE
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.document import Selection

HINT = (
    "Drag a source, stations and a sink here from the palette.\n"
    "Then drag from the dot on a node's right to the next node.\n\n"
    "Or start from File ▸ Examples."
)
SMALLEST_ZOOM, LARGEST_ZOOM = 0.02, 4.0
_EXTENT = 2e6


class Canvas(QGraphicsView):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.drawing = scene
        self._document = scene.document
        self._gesture: Gesture | None = None
        self._space_held = False
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setDragMode(QGraphicsView.DragMode.RubberBandDrag)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setResizeAnchor(QGraphicsView.ViewportAnchor.AnchorViewCenter)
        self.setSceneRect(QRectF(-_EXTENT, -_EXTENT, 2 * _EXTENT, 2 * _EXTENT))
        self.setAcceptDrops(True)
        self.setMouseTracking(True)
        self._document.opened.connect(self.fit)
        self._document.changed.connect(self._cancel_gesture)
        # The hint is no item, so nothing else would repaint it when the first node comes or the last one goes.
        self._document.revised.connect(self.viewport().update)

    def add(self, kind: str, place: QPointF | None = None) -> None:
        """Without a place, in the middle of the view, below any node that is already there."""
        before = self._document.network
        if place is None:
            place = self.mapToScene(self.viewport().rect().center())
            while any((item.pos() - place).manhattanLength() < 60 for item in self.drawing.nodes.values()):
                place += QPointF(0, 90)
        network = edits.add_node(before, kind, rounded(place))
        self._document.edit(f"Add {kind}", network, Selection.of(network.nodes[len(before.nodes)].id))

    def delete_selection(self) -> None:
        chosen = self._document.selection
        self._document.edit("Delete", edits.delete(self._document.network, chosen.nodes, chosen.edges), Selection())

    def select_all(self) -> None:
        self._document.select(Selection(frozenset(self.drawing.nodes), frozenset(range(len(self.drawing.edges)))))

    def reveal(self, selection: Selection) -> None:
        self._document.select(selection)
        for item in self.drawing.selectedItems():
            self.ensureVisible(item)

    def zoom(self, factor: float) -> None:
        scale = min(max(self.transform().m11() * factor, SMALLEST_ZOOM), LARGEST_ZOOM)
        self.setTransform(QTransform.fromScale(scale, scale))

    def fit(self) -> None:
        box, port = self.drawing.itemsBoundingRect().adjusted(-12, -12, 12, 12), self.viewport()
        self.zoom(min(port.width() / box.width(), port.height() / box.height(), 1.0) / self.transform().m11())
        self.centerOn(box.center())

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        if not self.drawing.nodes:
            painter.resetTransform()
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, HINT)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        self.dragMoveEvent(event)

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.setAccepted(event.mimeData().hasFormat(MIME_TYPE))

    def dragLeaveEvent(self, event: object) -> None:
        """The scene never saw the drag enter, and would complain."""

    def dropEvent(self, event: QDropEvent) -> None:
        if event.mimeData().hasFormat(MIME_TYPE):
            self.add(
                bytes(event.mimeData().data(MIME_TYPE).data()).decode(), self.mapToScene(event.position().toPoint())
            )
            event.accept()
            self.setFocus()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._cancel_gesture()
        point = event.position().toPoint()
        node = node_at(self, point)
        if event.button() != Qt.MouseButton.LeftButton or self._space_held:
            self._gesture = Pan(self, point)
        elif node and node.is_outlet(self.mapToScene(point)):
            self._gesture = Connect(self, self.drawing, node)
        elif node:
            if event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier):
                node.setSelected(not node.isSelected())
            elif not node.isSelected():
                self._document.select(Selection.of(node.node.id))
            self._gesture = Move(self, self.drawing, point)
        else:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        if self._gesture:
            self._gesture.follow(point)
            return
        super().mouseMoveEvent(event)
        node = node_at(self, point)
        on_port = node is not None and node.is_outlet(self.mapToScene(point))
        self.viewport().setCursor(Qt.CursorShape.CrossCursor if on_port else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture:
            gesture.finish(event.position().toPoint())
        else:
            super().mouseReleaseEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """The wheel zooms round the pointer. A touchpad, which scrolls by pixels, pans unless Ctrl is held."""
        if not event.pixelDelta().isNull() and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
            return
        point = event.position().toPoint()
        anchor = self.mapToScene(point)
        self.zoom(1.0015 ** event.angleDelta().y())
        pan = Pan(self, self.mapFromScene(anchor))
        pan.follow(point)
        pan.finish(point)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:
            self._space_held = True
        elif event.key() == Qt.Key.Key_Escape:
            self._cancel_gesture()
        else:
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:
            self._space_held = False

    def focusOutEvent(self, event: QFocusEvent) -> None:
        """The release of Space would go to another widget."""
        self._space_held = False
        super().focusOutEvent(event)

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        """The hint stays where it is."""
        super().scrollContentsBy(dx, dy)
        if not self.drawing.nodes:
            self.viewport().update()

    def _cancel_gesture(self) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture:
            gesture.cancel()
