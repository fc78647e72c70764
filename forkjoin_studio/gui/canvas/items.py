"""Nodes and notes on the canvas."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from forkjoin_studio.errors import Problem
from forkjoin_studio.gui.canvas.captions import copies_caption, node_caption, servers_caption
from forkjoin_studio.gui.canvas.curves import plain_rect, qt_rect
from forkjoin_studio.gui.canvas.marks import Percentage
from forkjoin_studio.gui.canvas.names import name_lines
from forkjoin_studio.gui.canvas.routing.ways import Obstacle
from forkjoin_studio.gui.canvas.shapes import body, draw_shape, font, text_width
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import tooltip
from forkjoin_studio.model import Node, Note
from forkjoin_studio.model.outline import LINE, TEXT_WIDTH, Rect

PORT_REACH = 11
"""How near to an output port a press starts an edge."""

LEGIBLE_ZOOM = 0.3
_RULE_WIDTH, _NAME_LINE = 260, 13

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
        self.about = ""
        """What its tooltip says before any problems."""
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
            self._show_tooltip()
            self.update()

    def _show_tooltip(self) -> None:
        lines = [self.about, *(problem.message for problem in self.problems)]
        self.setToolTip(tooltip("\n".join(filter(None, lines))))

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


class _Line(NamedTuple):
    """A centred line of a block's text. Its `words` are shortened to fit the `span`, and its `ending` never is."""

    role: str
    words: str
    top: float
    ending: str = ""
    size: int = 11
    bold: bool = False
    span: float = TEXT_WIDTH

    @property
    def box(self) -> Rect:
        half = min(text_width(self.words + self.ending, self.size, self.bold), self.span - 2) / 2
        return Rect(-half, self.top + 2, half, self.top + 15)

    def write(self, painter: QPainter, colour: str) -> None:
        """On a background, so that an edge behind it does not cross it."""
        metrics = QFontMetricsF(face := font(self.size, bold=self.bold))
        room = self.span - 1 - metrics.horizontalAdvance(self.ending)
        shown = metrics.elidedText(self.words, Qt.TextElideMode.ElideRight, room) + self.ending
        background = QColor(theme.now.canvas)
        background.setAlpha(215)
        painter.fillRect(qt_rect(self.box), background)
        painter.setFont(face)
        painter.setPen(QColor(colour))
        painter.drawText(QRectF(-self.span / 2, self.top, self.span, 16), Qt.AlignmentFlag.AlignCenter, shown)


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
        self.name_lines: list[str] = []
        """Empty for a name that fits in one line of the usual size."""
        self._looks: object = None
        self._rects: list[Rect] = []

    def show_rules(self, lines: Sequence[str]) -> None:
        self.prepareGeometryChange()
        self.rules = lines
        widths = (min(text_width(line, 11) + 4, _RULE_WIDTH) for line in lines)
        width = max([TEXT_WIDTH, *widths])
        self.bounds = QRectF(
            -width / 2, self.box.top() - 38, width, self.box.height() + 74 + _NAME_LINE + LINE * len(lines)
        )

    def show_name(self, counts: Counter[str]) -> None:
        """A name that is too long is written smaller, in two lines. `counts` are those of the words of all names."""
        ending, lines = copies_caption(self.copies), []
        if text_width(self.name + ending, 13, True) > TEXT_WIDTH - 2:
            lines = name_lines(self.name, ending, lambda line: text_width(line, 11, True) <= TEXT_WIDTH - 2, counts)
        if lines != self.name_lines:
            self.name_lines, self.about = lines, self.name if lines else ""
            self._show_tooltip()
            self.update()

    def _lines_below(self) -> list["_Line"]:
        top, ending = self.box.bottom() + 2, copies_caption(self.copies)
        lines = [_Line("name", self.name, top, ending, 13, bold=True)]
        if self.name_lines:
            *first, last = self.name_lines
            lines = [_Line("name", text, top, bold=True) for text in first]
            lines.append(_Line("name", last, top := top + _NAME_LINE * len(first), ending, bold=True))
        rows = [("caption", self.caption, TEXT_WIDTH)] if self.caption else []
        rows += [("rule", rule, self.bounds.width()) for rule in self.rules]
        return lines + [_Line(role, text, top + 16 + LINE * n, span=span) for n, (role, text, span) in enumerate(rows)]

    def _lines_above(self) -> list["_Line"]:
        top, lines = self.box.top() - 16 - (7 if self.copies != 1 else 0), []
        if self.load:
            words, figure = self.load_text()
            lines.append(_Line("load", words, top, figure, bold=self.is_bottleneck))
        if self.failures:
            lines.append(_Line("failures", self.failures, top - (13 if self.load else 0), bold=True))
        return lines

    def obstacles(self) -> list[Obstacle]:
        """Its shape and its text, in the scene. Room is kept for a load, so that edges stay put when one appears."""
        looks = (self.name_lines, self.caption, self.rules, self.copies, self.load_text(), self.failures)
        if looks != self._looks:
            shape = plain_rect(self.box.adjusted(0, -8 if self.copies != 1 else 0, 0, 0))
            above = [line.box for line in self._lines_above()]
            above += [Rect(-24, shape.top - 14, 24, shape.top)] if self.kind in ("station", "group", "router") else []
            name, *others = (line.box for line in self._lines_below())
            self._looks, self._rects = looks, [shape, name, *(Rect.round(part) for part in (others, above) if part)]
        x, y = self.x(), self.y()
        return [Obstacle(self.name, "text" if n else "body", rect.moved(x, y)) for n, rect in enumerate(self._rects)]

    @property
    def room(self) -> QRectF:
        """Its shape and its text, in the scene."""
        return qt_rect(Rect.round(obstacle.rect for obstacle in self.obstacles())).adjusted(-4, -2, 4, 2)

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
        load = colours.warning if self.is_bottleneck else colours.muted
        inks = {
            "name": outline,
            "caption": colours.muted,
            "rule": colours.accent,
            "load": load,
            "failures": colours.error,
        }
        for line in (*self._lines_below(), *self._lines_above()):
            line.write(painter, inks[line.role])
        self.draw_badge(painter, self.box.topLeft() + QPointF(-8, -2 if self.kind != "group" else -10))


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
