"""The view of the scene: zoom, the grid, painting, and what lies at a point. `Canvas` adds the user's input."""

from collections.abc import Callable
from functools import reduce
from typing import TypeVar

from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QGuiApplication,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTransform,
)
from PySide6.QtWidgets import QGraphicsView

from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.edges import EdgeItem
from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM, Item
from forkjoin_studio.gui.canvas.marks import traffic_choices
from forkjoin_studio.gui.canvas.overview import Overview
from forkjoin_studio.gui.canvas.popups import Choices, Picker
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import choice, set_choices
from forkjoin_studio.model import EdgeId

T = TypeVar("T", bound=Item)

HINT = (
    "Double-click to add a node or a whole fan-out, or drag one from the palette.\n"
    "Then drag from the dot on a node's right to the next node."
)
SMALLEST_ZOOM, LARGEST_ZOOM = 0.002, 4.0
GRID = 10
MOST_IN_DETAIL = 120
"""A drawing with more nodes is shown as an overview when it is zoomed far out."""
_EXTENT = 1e7


class View(QGraphicsView):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.drawing, self._document = scene, scene.document
        self.snaps = True
        self._fitted = False
        self._overview: Overview | None = None
        self._drag_offset: QPointF | None = None
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setResizeAnchor(QGraphicsView.ViewportAnchor.AnchorViewCenter)
        self.setSceneRect(QRectF(-_EXTENT, -_EXTENT, 2 * _EXTENT, 2 * _EXTENT))
        self._document.opened.connect(self.fit)
        scene.redrawn.connect(self.repaint_all)
        self._document.selected.connect(self.repaint_all)
        self.routes = choice("Highlight the routes of", letters=14)
        self.routes.setParent(self)
        self.routes.currentIndexChanged.connect(lambda: scene.highlight(self.routes.currentData()))
        self._document.revised.connect(self._list_traffic)
        self._list_traffic()

    def _list_traffic(self) -> None:
        choices, before = traffic_choices(self._document.network), self.routes.currentData()
        if list(choices) != [self.routes.itemText(index) for index in range(1, self.routes.count())]:
            set_choices(self.routes, {"all routes": None, **choices})
        self.routes.setVisible(bool(choices))
        if before:
            self.drawing.highlight(self.routes.currentData())

    def repaint_all(self) -> None:
        self._overview = None
        self.viewport().update()

    @property
    def shows_overview(self) -> bool:
        return len(self.drawing.blocks) > MOST_IN_DETAIL and self.transform().m11() < LEGIBLE_ZOOM

    @property
    def is_crowded(self) -> bool:
        """Whether so many edges may cross the view that painting them would slow a drag."""
        return len(self.items(self.viewport().rect(), Qt.ItemSelectionMode.IntersectsItemBoundingRect)) > 500

    def preview_drag(self, shift: QPointF | None) -> None:
        """Paint the overview with the selection shifted, as during a drag. None ends that."""
        self._drag_offset = shift
        self.viewport().update()

    def snapped(self, place: QPointF) -> edits.Point:
        step = GRID if self.snaps and not QGuiApplication.keyboardModifiers() & Qt.KeyboardModifier.AltModifier else 1
        return round(place.x() / step) * step, round(place.y() / step) * step

    def item_at(self, point: QPoint, kind: type[T]) -> T | None:
        return next((item for item in self.items(point) if isinstance(item, kind)), None)

    def edge_at(self, point: QPoint) -> EdgeId | None:
        """None also where one line stands for several edges."""
        edge = self.item_at(point, EdgeItem)
        return edge.edge_id if edge and len(self.drawing.bundles[edge.edge_id]) == 1 else None

    def pick(self, hint: str, search: Callable[[str], Choices], place: QPointF | None = None) -> None:
        """Offer a list. It closes if the model changes, as it can by a click on Undo."""
        middle = self.viewport().rect().center() - QPoint(150, 115)
        picker = Picker(self, middle if place is None else self.mapFromScene(place), hint, search)
        self._document.changed.connect(picker.end)

    def keep_in_sight(self) -> None:
        """Fit the drawing if an edit has made a part of it stick out, unless the user is zoomed in on a large one."""
        extent, port = self.drawing.extent(), self.mapToScene(self.viewport().rect()).boundingRect()
        if not port.contains(extent) and extent.width() < 2 * port.width() and extent.height() < 2 * port.height():
            self.fit()

    def bring_into_sight(self) -> None:
        """Scroll until all that is selected can be seen, and zoom out if that is not enough."""
        box = reduce(QRectF.united, (item.sceneBoundingRect() for item in self.drawing.selectedItems()), QRectF())
        port = self.mapToScene(self.viewport().rect()).boundingRect()
        if not box.isEmpty() and not port.contains(box):
            self.zoom(min(0.9 * port.width() / box.width(), 0.9 * port.height() / box.height(), 1))
            self.ensureVisible(box, 8, 8)

    def reveal(self, selection: Selection) -> None:
        """Select it and scroll to it. The groups that hide it are expanded."""
        network = self._document.network
        ends = (end for edge in selection.edges if self.drawing.bundles.get(edge) != [edge] for end in edge[:2])
        if hiding := {g.id for name in (*selection.names, *ends) for g in network.groups_round(name) if g.collapsed}:
            self._document.edit("Expand", edits.collapse(network, hiding, collapsed=False))
        self._document.select(selection)
        if self.shows_overview:
            self.zoom(0.8 / self.transform().m11())
        for item in self.drawing.selectedItems():
            self.ensureVisible(item)

    def zoom(self, factor: float) -> None:
        scale = min(max(self.transform().m11() * factor, SMALLEST_ZOOM), LARGEST_ZOOM)
        self.setTransform(QTransform.fromScale(scale, scale))
        self._fitted = False

    def fit(self) -> None:
        """The drawing then keeps fitting as the view is resized, until the user works on it."""
        box, port = self.drawing.extent().adjusted(-8, -6, 8, 6), self.viewport()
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
        if self._drag_offset is None and not self.shows_overview:
            super().paintEvent(event)
            return
        self._overview = self._overview or Overview(self.drawing)
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.viewport().rect(), QColor(theme.now.canvas))
            painter.fillRect(self.rubberBandRect(), QColor(theme.now.line))
            painter.setTransform(self.viewportTransform())
            self._overview.paint(painter, QPointF() if self._drag_offset is None else self._drag_offset)

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        """The hint on an empty canvas does not scroll, so it is painted again."""
        super().scrollContentsBy(dx, dy)
        if not self.drawing.nodes:
            self.viewport().update()
