"""The examples, with a picture of each. Fork-join networks come first."""

from dataclasses import replace

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap, QShowEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from forkjoin_studio.examples import example_names, load_example
from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import button, configured, label, row, tooltip
from forkjoin_studio.model import Network

THUMBNAIL = QSize(232, 104)


def _forks(network: Network) -> bool:
    return bool(network.connections) or any(node.kind == "divider" for node in network.nodes)


class Gallery(QWidget):
    """The pictures are drawn one at a time once it is in view, so that they do not hold up the start."""

    chosen = Signal(str)
    left = Signal()
    open_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.tiles = configured(QListWidget(), accessibleName="Examples", wordWrap=True, iconSize=THUMBNAIL)
        self.tiles.setViewMode(QListWidget.ViewMode.IconMode)
        self.tiles.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.tiles.setMovement(QListWidget.Movement.Static)
        self.tiles.setGridSize(THUMBNAIL + QSize(28, 44))
        self.tiles.viewport().setAutoFillBackground(False)
        self.tiles.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        title = label("Start from an example, or draw your own", "large", wrap=False)
        self.canvas_button = button("Go to the canvas", self.left.emit)
        column = QVBoxLayout(self)
        column.setContentsMargins(20, 14, 14, 0)
        column.addLayout(row(title, self.canvas_button, button("Open a file…", self.open_asked.emit), stretch=title))
        column.addSpacing(8)
        column.addWidget(self.tiles)
        for signal in (self.tiles.itemClicked, self.tiles.itemActivated):
            signal.connect(self._choose)
        self._drawn = 0
        self._timer = QTimer(self, interval=0)
        self._timer.timeout.connect(self._draw_next)

    def _choose(self, item: QListWidgetItem) -> None:
        """On some desktops one click sends both signals."""
        if self.isVisible():
            self.chosen.emit(item.data(Qt.ItemDataRole.UserRole))

    def restyle(self) -> None:
        self._drawn = 0
        self._timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        blank = QPixmap(THUMBNAIL)
        blank.fill(QColor(theme.now.canvas))
        examples = {} if self.tiles.count() else {name: load_example(name) for name in example_names()}
        for name, example in sorted(examples.items(), key=lambda entry: (not _forks(entry[1]), entry[1].name)):
            item = QListWidgetItem(QIcon(blank), example.name, self.tiles)
            item.setData(Qt.ItemDataRole.UserRole, name)
            item.setToolTip(tooltip(example.description))
        self._timer.start()

    def _draw_next(self) -> None:
        if self._drawn >= self.tiles.count() or not self.isVisible():
            self._timer.stop()
            return
        item = self.tiles.item(self._drawn)
        example = replace(load_example(item.data(Qt.ItemDataRole.UserRole)), notes=())
        picture = pictures.of_diagram(example, [], (THUMBNAIL.width(), THUMBNAIL.height()))
        item.setIcon(QIcon(QPixmap.fromImage(pictures.image_of(picture))))
        self._drawn += 1
