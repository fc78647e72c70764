"""The kinds of node, to drag onto the canvas."""

import typing
from collections.abc import Sequence

from PySide6.QtCore import QMimeData, QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from forkjoin_studio.gui.canvas.shapes import draw_shape
from forkjoin_studio.gui.widgets import tooltip
from forkjoin_studio.model import Node

MIME_TYPE = "application/x-forkjoin-studio-node"


def kind_of(item: QListWidgetItem) -> str:
    return item.text().lower()


class Palette(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setIconSize(QSize(44, 30))
        self.setSpacing(3)
        self.setDragEnabled(True)
        self.setFixedWidth(136)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for kind in typing.get_args(Node):
            item = QListWidgetItem(_icon(kind.kind), kind.kind.title(), self)
            item.setToolTip(tooltip(f"{kind.__doc__}\nDrag it onto the canvas, or press Enter."))

    def startDrag(self, actions: Qt.DropAction) -> None:
        """Left highlighted, the entry would look like a tool that is still in hand."""
        super().startDrag(actions)
        self.clearSelection()

    def mimeData(self, items: Sequence[QListWidgetItem]) -> QMimeData:
        data = QMimeData()
        data.setData(MIME_TYPE, kind_of(items[0]).encode())
        return data


def _icon(kind: str) -> QIcon:
    picture = QPixmap(176, 120)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(88, 60)
        painter.scale(2.1, 2.1)
        draw_shape(painter, kind)
    return QIcon(picture)
