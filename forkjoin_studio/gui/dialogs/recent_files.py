"""The files that were opened last, as buttons for the start screen."""

import os
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QPushButton, QSizePolicy, QWidget

from forkjoin_studio.gui import settings
from forkjoin_studio.gui.toolkit.widgets import button, label, menu_text, tooltip

COLUMNS, WIDTH = 4, 220


class RecentFiles(QWidget):
    """It is hidden while there are none."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = []
        # The start screen shares its place with the canvas, whose least width it must not raise.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 4)
        self._grid.setColumnStretch(COLUMNS, 1)
        self._grid.addWidget(label("Recent files", "title", wrap=False), 0, 0)

    def refresh(self) -> None:
        """A file that is no longer there is left out. `Path.is_file` would raise for one that may not be read."""
        for old in self.buttons:
            old.hide()
            old.deleteLater()
        self.buttons = [self._button(path) for path in settings.recent_files() if os.path.isfile(path)]  # noqa: PTH113
        for index, one in enumerate(self.buttons):
            self._grid.addWidget(one, 1 + index // COLUMNS, index % COLUMNS)
        self.setVisible(bool(self.buttons))

    def _button(self, path: Path) -> QPushButton:
        metrics, middle = self.fontMetrics(), Qt.TextElideMode.ElideMiddle
        lines = (metrics.elidedText(text, middle, WIDTH - 24) for text in (path.name, str(path.parent)))
        made = button(menu_text("\n".join(lines)), partial(self.chosen.emit, path))
        made.setStyleSheet("QPushButton { text-align: left; padding: 5px 10px; }")
        made.setFixedWidth(WIDTH)
        made.setToolTip(tooltip(str(path)))
        return made
