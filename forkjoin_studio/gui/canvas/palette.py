"""The kinds of node and the rules, to drag onto the canvas."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QLineF, QMimeData, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle

from forkjoin_studio.gui.canvas.addable import ADDABLE, RULES
from forkjoin_studio.gui.canvas.shapes import draw_shape, font
from forkjoin_studio.gui.edits import SPIKE
from forkjoin_studio.gui.toolkit import icons, theme
from forkjoin_studio.gui.toolkit.widgets import tooltip

MIME_TYPE = "application/x-forkjoin-studio-node"

_ICON = QSize(30, 22)


def kind_of(item: QListWidgetItem) -> str:
    return str(item.data(Qt.ItemDataRole.UserRole))


class Palette(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setIconSize(_ICON)
        self.setDragEnabled(True)
        # The nodes stand in two columns and the rules in three, so that all are in sight above the tallest tabs.
        self.setFlow(QListWidget.Flow.LeftToRight)
        self.setWrapping(True)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        metrics = QFontMetrics(small := font(11))
        third = QSize(max(metrics.horizontalAdvance(offer.title) for offer in RULES.values()) + 8, metrics.height() + 4)
        longest = max(metrics.horizontalAdvance(addable.title) for addable in ADDABLE.values())
        whole = QSize(max(3 * third.width(), 2 * (_ICON.width() + longest + 14)), max(_ICON.height(), third.height()))
        third.setWidth(whole.width() // 3)
        self.setFixedWidth(whole.width() + self.style().pixelMetric(QStyle.PixelMetric.PM_ScrollBarExtent) + 4)
        self.setAccessibleName("Palette")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for kind, addable in ADDABLE.items():
            item = QListWidgetItem(addable.title, self)
            item.setSizeHint(QSize(whole.width() // 2, whole.height()))
            item.setFont(small)
            item.setData(Qt.ItemDataRole.UserRole, kind)
            item.setToolTip(tooltip(f"{addable.help}\nDrag it onto the canvas or an edge, or press Enter."))
        heading = QListWidgetItem("Rules", self)
        heading.setFlags(Qt.ItemFlag.NoItemFlags)
        heading.setSizeHint(QSize(whole.width(), third.height()))
        heading.setFont(small)
        for kind, offer in RULES.items():
            item = QListWidgetItem(offer.title, self)
            item.setData(Qt.ItemDataRole.UserRole, kind)
            item.setSizeHint(third)
            item.setFont(small)
            target = "a source" if offer is SPIKE else "a station or group"
            how = f"Drag it onto {target}, or press Enter for the selection."
            item.setToolTip(tooltip(f"{offer.title}: {offer.summary}.\n{how}"))
        self.restyle()

    def restyle(self) -> None:
        for row, kind in enumerate(ADDABLE):
            self.item(row).setIcon(icons.painted(_ICON, partial(_paint, kind)))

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
    painter.scale(0.36, 0.36)
    painter.setPen(QPen(QColor(theme.now.ink), 2))
    if kind == "note":
        painter.setBrush(QColor(theme.now.notice))
        painter.drawRoundedRect(QRectF(-26, -18, 52, 36), 4, 4)
        painter.drawLines([QLineF(-16, y, end, y) for y, end in ((-7, 16), (6, 6))])
    elif kind == "fan-out":
        painter.setBrush(theme.now.fill("station"))
        for y in (-18, 0, 18):
            painter.drawLines([QLineF(side * 38, 0, side * 11, y) for side in (-1, 1)])
            painter.drawRect(QRectF(-11, y - 6, 22, 12))
    else:
        shape = kind.replace("delay", "station")
        draw_shape(painter, shape, theme.now.ink, theme.now.fill(shape), "infinite" if kind == "delay" else 1)
