"""The canvas as the user meets it: drops, drags, zoom and pan."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QDragEnterEvent,
    QDragMoveEvent,
    QDropEvent,
    QFocusEvent,
    QGuiApplication,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsView

from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.edges import EdgeItem
from forkjoin_studio.gui.canvas.editor import Editor
from forkjoin_studio.gui.canvas.gestures import Connect, Gesture, Move, Pan
from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM, Item, NodeItem, NoteItem
from forkjoin_studio.gui.canvas.marks import kinds_of
from forkjoin_studio.gui.canvas.overview import Overview
from forkjoin_studio.gui.canvas.palette import MIME_TYPE
from forkjoin_studio.gui.canvas.scene import MOST_AVOIDED, Scene
from forkjoin_studio.gui.project.document import Selection
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import choice, offer

T = TypeVar("T", bound=Item)

HINT = (
    "Double-click to add a node or a whole fan-out, or drag one from the palette.\n"
    "Then drag from the dot on a node's right to the next node."
)
SMALLEST_ZOOM, LARGEST_ZOOM = 0.002, 4.0
GRID = 10
_EXTENT = 1e7
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}


class Canvas(QGraphicsView):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.drawing, self._document = scene, scene.document
        self.editor = Editor(self)
        self.snaps = True
        self.picking: Callable[[str | None], object] | None = None
        """While set, it gets each node that is clicked, and None for Esc."""
        self._gesture: Gesture | None = None
        self._space_held = self._fitted = False
        self._overview: Overview | None = None
        self._carried: QPointF | None = None
        self.setAccessibleName("Canvas")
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
        scene.redrawn.connect(self.repaint_all)
        self._document.selected.connect(self.repaint_all)
        self.routes = choice("Highlight the routes of", letters=14)
        self.routes.setParent(self)
        self.routes.currentIndexChanged.connect(lambda: scene.highlight(self.routes.currentData()))
        self._document.revised.connect(self._list_kinds)
        self._list_kinds()

    def _list_kinds(self) -> None:
        kinds, before = kinds_of(self._document.network), self.routes.currentData()
        if list(kinds) != [self.routes.itemText(index) for index in range(1, self.routes.count())]:
            offer(self.routes, {"all routes": None, **kinds})
        self.routes.setVisible(bool(kinds))
        if before:
            self.drawing.highlight(self.routes.currentData())

    def repaint_all(self) -> None:
        self._overview = None
        self.viewport().update()

    @property
    def is_far(self) -> bool:
        return len(self.drawing.nodes) > MOST_AVOIDED and self.transform().m11() < LEGIBLE_ZOOM

    @property
    def is_crowded(self) -> bool:
        """Whether so many edges may cross the view that painting them would slow a drag."""
        return len(self.items(self.viewport().rect(), Qt.ItemSelectionMode.IntersectsItemBoundingRect)) > 500

    def carry(self, shift: QPointF | None) -> None:
        """Show the overview with the selection shifted, or stop doing so."""
        self._carried = shift
        self.viewport().update()

    def snapped(self, place: QPointF) -> edits.Point:
        step = GRID if self.snaps and not QGuiApplication.keyboardModifiers() & Qt.KeyboardModifier.AltModifier else 1
        return round(place.x() / step) * step, round(place.y() / step) * step

    def item_at(self, point: QPoint, kind: type[T]) -> T | None:
        return next((item for item in self.items(point) if isinstance(item, kind)), None)

    def edge_at(self, point: QPoint) -> int | None:
        edge = self.item_at(point, EdgeItem)
        return edge.index if edge else None

    def reveal(self, selection: Selection) -> None:
        self._document.select(selection)
        if self.is_far:
            self.zoom(0.8 / self.transform().m11())
        for item in self.drawing.selectedItems():
            self.ensureVisible(item)

    def zoom(self, factor: float) -> None:
        scale = min(max(self.transform().m11() * factor, SMALLEST_ZOOM), LARGEST_ZOOM)
        self.setTransform(QTransform.fromScale(scale, scale))
        self._fitted = False

    def fit(self) -> None:
        """The drawing then keeps fitting as the view is resized, until the user works on it."""
        box, port = self.drawing.itemsBoundingRect().adjusted(-8, -6, 8, 6), self.viewport()
        self.zoom(min(port.width() / box.width(), port.height() / box.height(), 1.0) / self.transform().m11())
        self.centerOn(box.center())
        self._fitted = True

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.routes.move(6, self.height() - self.routes.sizeHint().height() - 6)
        if self._fitted:
            self.fit()

    def drawBackground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        painter.fillRect(rect, QColor(theme.now.canvas))

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        if not self.drawing.nodes:
            painter.resetTransform()
            painter.setPen(QColor(theme.now.muted))
            painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, HINT)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._carried is None and not self.is_far:
            super().paintEvent(event)
            return
        self._overview = self._overview or Overview(self.drawing)
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.viewport().rect(), QColor(theme.now.canvas))
            painter.fillRect(self.rubberBandRect(), QColor(theme.now.line))
            painter.setTransform(self.viewportTransform())
            self._overview.paint(painter, QPointF() if self._carried is None else self._carried)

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

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._cancel_gesture()
        self._fitted, point = False, event.position().toPoint()
        node = self.item_at(point, NodeItem)
        held = node or (None if self.item_at(point, EdgeItem) else self.item_at(point, NoteItem))
        if event.button() != Qt.MouseButton.LeftButton or self._space_held:
            self._gesture = Pan(self, point)
        elif self.picking and node:
            self.picking(node.node.id)
        elif node and node.is_outlet(self.mapToScene(point)) and not self.is_far:
            self._gesture = Connect(self, node)
        elif held:
            if event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier):
                held.setSelected(not held.isSelected())
            elif not held.isSelected():
                self._select(held)
            self._gesture = Move(self, point, held)
        else:
            super().mousePressEvent(event)

    def _select(self, item: NodeItem | NoteItem) -> None:
        self._document.select(
            Selection.of(item.node.id) if isinstance(item, NodeItem) else Selection(notes=frozenset([item.index]))
        )

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        if event.button() != Qt.MouseButton.LeftButton or self.picking:
            self.mousePressEvent(event)
        elif item := self.item_at(point, NodeItem) or self.item_at(point, NoteItem):
            self._select(item)
            self.editor.rename()
        else:
            self.editor.quick_add(self.mapToScene(point))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        if self._gesture:
            self._gesture.follow(point)
            return
        super().mouseMoveEvent(event)
        node = None if self.is_far else self.item_at(point, NodeItem)
        on_port = node is not None and (bool(self.picking) or node.is_outlet(self.mapToScene(point)))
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
        elif key in _ARROWS and (chosen.nodes or chosen.notes):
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

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        """The hint stays where it is."""
        super().scrollContentsBy(dx, dy)
        if not self.drawing.nodes:
            self.viewport().update()

    def _cancel_gesture(self) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture:
            gesture.cancel()
