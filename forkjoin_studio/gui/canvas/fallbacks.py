"""The dashed edge from a group to the node that it falls back on."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.gui.canvas.edges import Arrow, label_for
from forkjoin_studio.gui.canvas.groups import CollapsedItem, FrameItem
from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM, Block
from forkjoin_studio.gui.toolkit import theme


class FallbackItem(Arrow):
    """It is edited with its group, so it cannot be selected."""

    def __init__(self, start: CollapsedItem | FrameItem, end: Block) -> None:
        super().__init__()
        self.start, self.end, self.text = start, end, "fallback"
        self.label = label_for(self.text)
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIsSelectable, False)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def shape(self) -> QPainterPath:
        return QPainterPath()

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        colour = QColor(theme.now.warning)
        pen = QPen(colour, 1.4, c=Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([4, 3])
        painter.strokePath(self.path, pen)
        if painter.worldTransform().m11() >= LEGIBLE_ZOOM:
            self.draw_head_and_label(painter, colour, QColor(theme.now.canvas), colour)
