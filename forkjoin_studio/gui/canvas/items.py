"""Nodes and notes on the canvas."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.errors import Problem
from forkjoin_studio.gui.canvas.captions import copies_caption, node_caption, servers_caption
from forkjoin_studio.gui.canvas.marks import Percentage
from forkjoin_studio.gui.canvas.shapes import body, draw_shape, font
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import tooltip
from forkjoin_studio.model import Node, Note
from forkjoin_studio.model.outline import LINE

PORT_REACH = 11
"""How near to an output port a press starts an edge."""

LEGIBLE_ZOOM = 0.3
_TEXT_WIDTH, _RULE_WIDTH = 150, 260

STACK = (QPointF(8, -8), QPointF(4, -4))
"""Where the two shapes behind something with copies lie."""


class Item(QGraphicsItem):
    """Something that can be selected, and that shows its problems."""

    def __init__(self) -> None:
        super().__init__()
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIsSelectable)
        self.problems: Sequence[Problem] = []
        self.bounds = QRectF()
        self.failures = ""
        self.is_target = False
        """What is being dragged would be dropped into it."""

    def boundingRect(self) -> QRectF:
        return self.bounds

    def show_target(self, is_target: bool) -> None:
        self.is_target = is_target
        self.update()

    def show_failures(self, failures: str) -> None:
        if failures != self.failures:
            self.failures = failures
            self.update()

    def show_problems(self, problems: Sequence[Problem]) -> None:
        if problems != self.problems:
            self.problems = problems
            self.setToolTip(tooltip("\n".join(problem.message for problem in problems)))
            self.update()

    @property
    def problem_colour(self) -> str | None:
        """The colour of its worst problem."""
        if not self.problems:
            return None
        return theme.now.error if self.problems[0].severity == "error" else theme.now.warning

    def draw_badge(self, painter: QPainter, corner: QPointF) -> None:
        """The sign that it has problems, if it has any."""
        if self.problem_colour:
            badge = QRectF(corner.x(), corner.y(), 16, 16)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(self.problem_colour))
            painter.drawEllipse(badge)
            painter.setPen(QColor(theme.now.paper))
            painter.setFont(font(12, bold=True))
            painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, "!")


class Block(Item):
    """What edges end at: a node or a collapsed group. Its load is written above it, and its other text below."""

    def __init__(self, name: str, kind: str, *, has_port: bool) -> None:
        super().__init__()
        self.setZValue(1)
        self.name, self.kind, self.box, self._has_port = name, kind, body(kind), has_port
        self.show_rules([])
        self.caption, self.copies = "", 1
        self.load: Percentage | None = None
        self.is_bottleneck = False

    def show_rules(self, lines: Sequence[str]) -> None:
        self.prepareGeometryChange()
        self.rules = lines
        widths = (min(QFontMetricsF(font(11)).horizontalAdvance(line) + 4, _RULE_WIDTH) for line in lines)
        width = max([_TEXT_WIDTH, *widths])
        self.bounds = QRectF(-width / 2, self.box.top() - 38, width, self.box.height() + 74 + LINE * len(lines))

    @property
    def room(self) -> QRectF:
        """Where edges do not run: its shape and its text, in the scene."""
        above = -12 if self.kind in ("station", "group") else -4
        return self.box.adjusted(-6, above, 6, 32 + LINE * len(self.rules)).translated(self.pos())

    def draw_body(self, painter: QPainter, outline: str) -> None:
        raise NotImplementedError

    def load_text(self) -> tuple[str, str]:
        """Words that may be shortened, and the figure after them."""
        return "bottleneck " if self.is_bottleneck else "", self.load.text if self.load else ""

    def show_load(self, load: Percentage | None, is_bottleneck: bool) -> None:
        if (load, is_bottleneck) != (self.load, self.is_bottleneck):
            self.load, self.is_bottleneck = load, is_bottleneck
            self.update()

    @property
    def fill(self) -> QColor:
        return theme.now.fill(self.kind, self.load.value if self.load else None)

    @property
    def inlet(self) -> QPointF:
        return self.pos() + QPointF(self.box.left(), 0)

    @property
    def outlet(self) -> QPointF:
        return self.pos() + QPointF(self.box.right() + (4 if self._has_port else 0), 0)

    def is_outlet(self, point: QPointF) -> bool:
        return self._has_port and QLineF(point, self.outlet).length() <= PORT_REACH

    def shape(self) -> QPainterPath:
        path = QPainterPath()
        path.addRect(self.box.adjusted(-6, -6, 4 + PORT_REACH, 18))
        return path

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        colours, rise = theme.now, 7 if self.copies != 1 else 0
        outline = colours.accent if self.isSelected() else colours.ink
        if self.isSelected() or self.is_target:
            glow = QColor(colours.accent)
            glow.setAlpha(45)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(glow)
            painter.drawRoundedRect(self.box.adjusted(-6, -4 - rise, 10 + rise / 2, 4), 8, 8)
        for offset in STACK if rise else ():
            painter.translate(offset)
            self.draw_body(painter, colours.accent if self.isSelected() else colours.faint)
            painter.translate(-offset)
        self.draw_body(painter, outline)
        if painter.worldTransform().m11() < LEGIBLE_ZOOM:
            return
        if self._has_port:
            painter.setPen(QPen(QColor(colours.accent), 1.4))
            painter.setBrush(QColor(colours.paper))
            painter.drawEllipse(self.outlet - self.pos(), 4, 4)
        self._write(painter, (self.name, copies_caption(self.copies)), 13, outline, self.box.bottom() + 2, bold=True)
        self._write(painter, (self.caption, ""), 11, colours.muted, self.box.bottom() + 18)
        for row, line in enumerate(self.rules, 1 if self.caption else 0):
            top = self.box.bottom() + 18 + LINE * row
            self._write(painter, (line, ""), 11, colours.accent, top, span=self.bounds.width())
        if self.load:
            colour = colours.warning if self.is_bottleneck else colours.muted
            self._write(painter, self.load_text(), 11, colour, self.box.top() - 16 - rise, bold=self.is_bottleneck)
        if self.failures:
            top = self.box.top() - (29 if self.load else 16) - rise
            self._write(painter, (self.failures, ""), 11, colours.error, top, bold=True)
        self.draw_badge(painter, self.box.topLeft() + QPointF(-8, -2 if self.kind != "group" else -10))

    @staticmethod
    def _write(
        painter: QPainter,
        text: tuple[str, str],
        size: int,
        colour: str,
        top: float,
        *,
        bold: bool = False,
        span: float = _TEXT_WIDTH,
    ) -> None:
        """Draw text on a background, so that an edge behind it does not cross it. Its second part is never cut."""
        metrics = QFontMetricsF(face := font(size, bold=bold))
        room = span - 2 - metrics.horizontalAdvance(text[1])
        shown = metrics.elidedText(text[0], Qt.TextElideMode.ElideRight, room) + text[1]
        width, background = metrics.horizontalAdvance(shown), QColor(theme.now.canvas)
        background.setAlpha(215)
        painter.fillRect(QRectF(-width / 2, top + 2, width, 13), background)
        painter.setFont(face)
        painter.setPen(QColor(colour))
        painter.drawText(QRectF(-span / 2, top, span, 16), Qt.AlignmentFlag.AlignCenter, shown)


class NodeItem(Block):
    def __init__(self, node: Node, *, editable: bool) -> None:
        super().__init__(node.id, node.kind, has_port=editable and node.kind != "sink")
        self.show_node(node)

    def show_node(self, node: Node) -> None:
        self.node, self.caption, self.copies = node, node_caption(node), getattr(node, "copies", 1)
        self.setPos(*node.position or (0, 0))
        self.update()

    def draw_body(self, painter: QPainter, outline: str) -> None:
        draw_shape(painter, self.kind, outline, self.fill, servers_caption(self.node))


class NoteItem(Item):
    def __init__(self, index: int, note: Note) -> None:
        super().__init__()
        self.index = index
        self.setZValue(-1)
        self.show_note(note)

    def show_note(self, note: Note) -> None:
        self.prepareGeometryChange()
        room = QRectF(0, 0, note.width - 20, 1e6)
        height = QFontMetricsF(font(12)).boundingRect(room, Qt.TextFlag.TextWordWrap, note.text or " ").height()
        self.note, self.bounds = note, QRectF(0, 0, note.width, height + 16)
        self.setPos(*note.position)

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        painter.setPen(QPen(QColor(theme.now.accent), 1.5) if self.isSelected() else Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.now.notice))
        painter.drawRoundedRect(self.bounds.adjusted(1, 1, -1, -1), 5, 5)
        painter.setPen(QColor(theme.now.ink))
        painter.setFont(font(12))
        painter.drawText(self.bounds.adjusted(10, 8, -10, 0), Qt.TextFlag.TextWordWrap, self.note.text)
