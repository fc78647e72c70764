"""The kinds of node and the rules, to drag onto the canvas."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QLineF, QMimeData, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from forkjoin_studio.gui.canvas.addable import ADDABLE, RULES
from forkjoin_studio.gui.canvas.shapes import draw_shape
from forkjoin_studio.gui.edits import is_for_groups
from forkjoin_studio.gui.toolkit import icons, theme
from forkjoin_studio.gui.toolkit.widgets import tooltip

MIME_TYPE = "application/x-forkjoin-studio-node"

_ICON = QSize(38, 24)


def kind_of(item: QListWidgetItem) -> str:
    return str(item.data(Qt.ItemDataRole.UserRole))


class Palette(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setIconSize(_ICON)
        self.setSpacing(1)
        self.setDragEnabled(True)
        self.setFixedWidth(128)
        self.setAccessibleName("Palette")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for kind, addable in ADDABLE.items():
            item = QListWidgetItem(addable.title, self)
            item.setData(Qt.ItemDataRole.UserRole, kind)
            item.setToolTip(tooltip(f"{addable.help}\nDrag it onto the canvas or an edge, or press Enter."))
        QListWidgetItem("Rules", self).setFlags(Qt.ItemFlag.NoItemFlags)
        for kind, offer in RULES.items():
            item = QListWidgetItem(offer.title, self)
            item.setData(Qt.ItemDataRole.UserRole, kind)
            how = "Drag it onto a station or group, or press Enter for the selection."
            item.setToolTip(tooltip(f"{offer.title}: {offer.summary}.\n{how}"))
        self.restyle()

    def restyle(self) -> None:
        for row, kind in enumerate(ADDABLE):
            self.item(row).setIcon(icons.painted(_ICON, partial(_paint, kind)))
        for row, offer in enumerate(RULES.values(), len(ADDABLE) + 1):
            self.item(row).setIcon(icons.painted(_ICON, partial(_paint, "call" if is_for_groups(offer) else "rule")))

    def startDrag(self, actions: Qt.DropAction) -> None:
        """Left highlighted, the entry would look like a tool that is still in hand."""
        super().startDrag(actions)
        self.clearSelection()

    def mimeData(self, items: Sequence[QListWidgetItem]) -> QMimeData:
        data = QMimeData()
        data.setData(MIME_TYPE, kind_of(items[0]).encode())
        return data


def _paint(kind: str, painter: QPainter) -> None:
    painter.translate(_ICON.width() / 2, _ICON.height() / 2)
    painter.scale(0.44, 0.44)
    painter.setPen(QPen(QColor(theme.now.ink), 2))
    if kind == "note":
        painter.setBrush(QColor(theme.now.notice))
        painter.drawRoundedRect(QRectF(-26, -18, 52, 36), 4, 4)
        painter.drawLines([QLineF(-16, y, end, y) for y, end in ((-7, 16), (6, 6))])
    elif kind in ("call", "rule"):
        # A group's rule is a box round a station, and a station's rule is a line of words below it.
        painter.setPen(QPen(QColor(theme.now.accent), 3))
        if kind == "call":
            painter.drawRoundedRect(QRectF(-38, -22, 76, 44), 9, 9)
        else:
            painter.drawLine(QLineF(-26, 20, 26, 20))
        painter.scale(0.7, 0.7)
        draw_shape(painter, "station", theme.now.ink, theme.now.fill("station"), "")
    elif kind == "fan-out":
        painter.setBrush(theme.now.fill("station"))
        for y in (-18, 0, 18):
            painter.drawLines([QLineF(side * 38, 0, side * 11, y) for side in (-1, 1)])
            painter.drawRect(QRectF(-11, y - 6, 22, 12))
    else:
        shape = kind.replace("delay", "station")
        draw_shape(painter, shape, theme.now.ink, theme.now.fill(shape), "infinite" if kind == "delay" else 1)
