"""The start screen: the recent files, and the examples, in sections, with a picture of each."""

from dataclasses import replace

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from forkjoin_studio.examples import SECTIONS, load_example
from forkjoin_studio.gui.dialogs.recent_files import RecentFiles
from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import button, configured, label, row, tooltip

THUMBNAIL = QSize(232, 104)
HEADING_HEIGHT = 40


class _Tiles(QListWidget):
    """A heading is an item without data, which is as wide as the list and so has a row to itself."""

    def add_heading(self, title: str) -> None:
        item, font = QListWidgetItem(title, self), self.font()
        font.setBold(True)
        font.setPointSizeF(font.pointSizeF() * 1.2)
        item.setFont(font)
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom)
        self._widen(item)

    def _widen(self, heading: QListWidgetItem) -> None:
        heading.setSizeHint(QSize(max(self.viewport().width() - 24, 1), HEADING_HEIGHT))

    def resizeEvent(self, event: QResizeEvent) -> None:
        for item in map(self.item, range(self.count())):
            if item.data(Qt.ItemDataRole.UserRole) is None:
                self._widen(item)
        super().resizeEvent(event)


class Gallery(QWidget):
    """The pictures are drawn one at a time once it is in view, so that they do not hold up the start."""

    chosen = Signal(str)
    left = Signal()
    open_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.tiles = configured(_Tiles(), accessibleName="Examples", wordWrap=True, iconSize=THUMBNAIL)
        self.tiles.setViewMode(QListWidget.ViewMode.IconMode)
        self.tiles.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.tiles.setMovement(QListWidget.Movement.Static)
        self.tiles.viewport().setAutoFillBackground(False)
        self.tiles.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        title = label("Start from an example, or draw your own", "large", wrap=False)
        self.canvas_button = button("Go to the canvas", self.left.emit)
        column = QVBoxLayout(self)
        column.setContentsMargins(20, 14, 14, 0)
        column.addLayout(row(title, self.canvas_button, button("Open a file…", self.open_asked.emit), stretch=title))
        column.addSpacing(8)
        self.recent = RecentFiles()
        column.addWidget(self.recent)
        column.addWidget(self.tiles, 1)
        self.recent.hide()
        for signal in (self.tiles.itemClicked, self.tiles.itemActivated):
            signal.connect(self._choose)
        self._drawn = 0
        self._timer = QTimer(self, interval=0)
        self._timer.timeout.connect(self._draw_next)

    def _choose(self, item: QListWidgetItem) -> None:
        """On some desktops one click sends both signals."""
        if self.isVisible() and (name := item.data(Qt.ItemDataRole.UserRole)):
            self.chosen.emit(name)

    def restyle(self) -> None:
        self._drawn = 0
        self._timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        self.recent.refresh()
        blank = QPixmap(THUMBNAIL)
        blank.fill(QColor(theme.now.canvas))
        for title, names in {} if self.tiles.count() else SECTIONS.items():
            self.tiles.add_heading(title)
            for name in names:
                example = load_example(name)
                item = QListWidgetItem(QIcon(blank), example.name, self.tiles)
                item.setData(Qt.ItemDataRole.UserRole, name)
                item.setSizeHint(THUMBNAIL + QSize(28, 44))
                item.setToolTip(tooltip("\n".join([example.description, *(f"• {s.name}" for s in example.studies)])))
        self._timer.start()

    def _draw_next(self) -> None:
        if self._drawn >= self.tiles.count() or not self.isVisible():
            self._timer.stop()
            return
        item = self.tiles.item(self._drawn)
        self._drawn += 1
        if (name := item.data(Qt.ItemDataRole.UserRole)) is None:
            item.setForeground(QColor(theme.now.ink))
            return
        example = replace(load_example(name), notes=())
        picture = pictures.of_diagram(example, [], (THUMBNAIL.width(), THUMBNAIL.height()))
        item.setIcon(QIcon(QPixmap.fromImage(pictures.image_of(picture))))
