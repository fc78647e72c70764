"""Groups on the canvas: a box round its members or, collapsed, one node in their place."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.errors import counted
from forkjoin_studio.gui.canvas.captions import copies_caption
from forkjoin_studio.gui.canvas.curves import plain_rect
from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM, STACK, Block, Item
from forkjoin_studio.gui.canvas.marks import Percentage
from forkjoin_studio.gui.canvas.routing.ways import Obstacle
from forkjoin_studio.gui.canvas.shapes import body, font, text_width
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import Group
from forkjoin_studio.model.outline import LINE, MARGIN, TITLE, Rect, frame_lines

_BORDER_REACH = 6
"""How near to a box's border a press takes hold of it."""


def _draw_toggle(painter: QPainter, area: QRectF, colour: str, *, collapsed: bool) -> None:
    """The plus that expands a group, or the minus that collapses it."""
    x, y = area.center().x(), area.center().y()
    painter.setPen(QPen(QColor(colour), 1.2))
    painter.setBrush(QColor(theme.now.paper))
    painter.drawRoundedRect(QRectF(x - 6, y - 6, 12, 12), 2, 2)
    painter.drawLines([QLineF(x - 3, y, x + 3, y), *([QLineF(x, y - 3, x, y + 3)] if collapsed else [])])


class CollapsedItem(Block):
    """Its `load` is that of its `busiest` member, and its caption is its response time."""

    def __init__(self, group: Group, *, editable: bool) -> None:
        super().__init__(group.id, "group", has_port=editable)
        self.busiest = ""
        self.toggle = QRectF(self.box.left() + 3, self.box.top() + 3, 18, 18) if editable else QRectF()

    def show_group(self, group: Group, size: int) -> None:
        self.copies, self._size = group.copies, size
        self.update()

    def show_figures(self, time: str, busiest: str) -> None:
        caption = time or counted(self._size, "node")
        if (caption, busiest) != (self.caption, self.busiest):
            self.caption, self.busiest = caption, busiest
            self.update()

    def load_text(self) -> tuple[str, str]:
        if not self.busiest:
            return super().load_text()
        role = "bottleneck" if self.is_bottleneck else "busiest"
        return f"{role}: {self.busiest}", f" {self.load.text}" if self.load else ""

    def draw_body(self, painter: QPainter, outline: str) -> None:
        painter.setPen(QPen(QColor(outline), 1.6))
        painter.setBrush(self.fill)
        painter.drawRoundedRect(self.box, 7, 7)
        # Two small nodes and their edge stand for what is inside.
        y = 0 if self.toggle.isEmpty() else 7
        painter.setPen(QPen(QColor(outline), 1.1))
        painter.drawLine(QLineF(-6, y, 6, y))
        for x in (-22, 6):
            painter.drawRoundedRect(QRectF(x, y - 5, 16, 10), 2, 2)
        if not self.toggle.isEmpty():
            _draw_toggle(painter, self.toggle, outline, collapsed=True)


class FrameItem(Item):
    """An expanded group. Only its title counts as its shape, so that a band can select the nodes inside."""

    def __init__(self, group: Group, *, editable: bool) -> None:
        super().__init__()
        self.name, self._editable = group.id, editable
        self.copies, self.box = group.copies, body("group")
        self.toggle = self._title = QRectF()
        self.rules: Sequence[str] = []
        """In lines, below the title."""
        self.share: Percentage | None = None

    def show_share(self, share: Percentage | None) -> None:
        if share != self.share:
            self.share = share
            self.update()

    def show_group(self, group: Group, depth: int) -> None:
        self.copies = group.copies
        self.setZValue(depth - 100)

    def show_box(self, rect: Rect, rules: Sequence[str]) -> None:
        self.rules = frame_lines(rules, rect.right - rect.left)
        self.prepareGeometryChange()
        self.setPos(rect.left, rect.top)
        self.box = QRectF(0, 0, rect.right - rect.left, rect.bottom - rect.top)
        self.bounds = self.box.adjusted(-10, -10, 10, 9)
        self.toggle = QRectF(4, 3, 18, 18) if self._editable else QRectF()
        left = 25 if self._editable else 9
        width = QFontMetricsF(font(12, bold=True)).horizontalAdvance(self.name + copies_caption(self.copies)) + 2
        self._title = QRectF(left, 3, min(width, self.box.width() - left - 6), 18)
        if (about := self.name if self._title.width() < width else "") != self.about:
            self.about = about
            self._show_tooltip()

    def obstacles(self) -> list[Obstacle]:
        """Its box, which only its own edges enter, and its title and rules, which none should cross."""
        width = min(max((text_width(line, 11) for line in self.rules), default=0), self.box.width() - MARGIN)
        texts = [self._title.united(self.toggle), QRectF(MARGIN - 1, TITLE - 1, width, LINE * len(self.rules))]
        box, *rects = (plain_rect(r.translated(self.pos())) for r in (self.box, *texts) if not r.isEmpty())
        return [Obstacle(self.name, "box", box), *(Obstacle(self.name, "text", rect) for rect in rects)]

    def holds(self, place: QPointF) -> bool:
        return self.box.contains(self.mapFromScene(place))

    def is_handle(self, place: QPointF) -> bool:
        """Whether a press there takes hold of the group: along its title, or on its border."""
        reach, point = _BORDER_REACH, self.mapFromScene(place)
        outer = self.box.adjusted(-reach, -reach, reach, reach)
        inner = self.box.adjusted(reach, TITLE + LINE * len(self.rules), -reach, -reach)
        return outer.contains(point) and not inner.contains(point)

    def shape(self) -> QPainterPath:
        path = QPainterPath()
        path.addRect(self._title.united(self.toggle))
        return path

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        colours, marked = theme.now, self.isSelected() or self.is_target
        painter.setPen(QPen(QColor(colours.accent if marked else colours.faint), 1.8 if marked else 1.2))
        painter.setBrush(QColor(colours.canvas))
        for offset in (*(STACK if self.copies != 1 else ()), QPointF()):
            painter.drawRoundedRect(self.box.translated(offset), 9, 9)
        tint = QColor(colours.accent)
        tint.setAlpha(45 if self.is_target else 14)
        if self.share and not self.is_target:
            tint = colours.fill("group", self.share.value)
            tint.setAlpha(130)
        painter.setBrush(tint)
        painter.drawRoundedRect(self.box, 9, 9)
        if painter.worldTransform().m11() < LEGIBLE_ZOOM:
            return
        ink = colours.accent if marked else colours.ink
        if self._editable:
            _draw_toggle(painter, self.toggle, ink, collapsed=False)
        metrics, ending = QFontMetricsF(face := font(12, bold=True)), copies_caption(self.copies)
        room = self._title.width() - metrics.horizontalAdvance(ending)
        painter.setFont(face)
        painter.setPen(QColor(ink))
        title = metrics.elidedText(self.name, Qt.TextElideMode.ElideMiddle, room) + ending
        painter.drawText(self._title, Qt.AlignmentFlag.AlignVCenter, title)
        painter.setFont(face := font(11))
        painter.setPen(QColor(colours.accent))
        for row, line in enumerate(self.rules):
            area = QRectF(MARGIN - 1, TITLE - 1 + LINE * row, self.box.width() - MARGIN, LINE)
            shown = QFontMetricsF(face).elidedText(line, Qt.TextElideMode.ElideRight, area.width())
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, shown)
        self.draw_badge(painter, QPointF(-9, -9))
        if self.failures:
            self._draw_on_border(painter, self.failures, colours.error, self.box.bottom())
        if self.share:
            self._draw_on_border(painter, self.share.text, colours.ink, self.box.top() - 2)

    def _draw_on_border(self, painter: QPainter, text: str, colour: str, y: float) -> None:
        """At the right."""
        width = QFontMetricsF(face := font(11, bold=True)).horizontalAdvance(text) + 8
        area = QRectF(self.box.right() - 10 - width, y - 7, width, 14)
        painter.fillRect(area, QColor(theme.now.canvas))
        painter.setFont(face)
        painter.setPen(QColor(colour))
        painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)
