"""A large drawing when zoomed out: boxes and straight lines, painted in bulk instead of item by item."""

from collections import defaultdict

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.toolkit import theme


class Overview:
    """The selected nodes are kept apart, so that a drag only shifts them and the lines that lead to them."""

    def __init__(self, scene: Scene) -> None:
        chosen = set(scene.outline.within(scene.document.selection.names))
        self._boxes: dict[tuple[bool, str], list[QRectF]] = defaultdict(list)
        for name, item in scene.blocks.items():
            colour = theme.now.accent if name in chosen else item.problem_colour or item.fill.name()
            self._boxes[name in chosen, colour].append(item.box.translated(item.pos()))
        self._frames = [(frame.name in chosen, frame.box.translated(frame.pos())) for frame in scene.frames]
        places = {name: item.pos() for name, item in scene.blocks.items()}
        # By how many of their ends are selected. A line with one begins at the other.
        self._lines: list[list[QLineF]] = [[], [], []]
        places |= {
            frame.name: frame.pos() + QPointF(frame.box.center().x(), frame.box.bottom()) for frame in scene.frames
        }
        ends = [(scene.outline.shown(edge.from_), scene.outline.shown(edge.to)) for edge in scene.bundles]
        for first, last in (*ends, *((item.start.name, item.end.name) for item in scene.fallbacks.values())):
            start, end = (last, first) if first in chosen else (first, last)
            self._lines[(start in chosen) + (end in chosen)].append(QLineF(places[start], places[end]))

    def paint(self, painter: QPainter, shift: QPointF) -> None:
        still, stretched, moved = self._lines
        painter.setPen(QPen(QColor(theme.now.faint), 0))
        painter.drawLines([QLineF(line.p1(), line.p2() + shift) for line in stretched])
        for moving, lines in ((False, still), (True, moved)):
            painter.translate(shift if moving else QPointF())
            painter.setPen(QPen(QColor(theme.now.faint), 0))
            painter.drawLines(lines)
            painter.setPen(QPen(QColor(theme.now.accent if moving else theme.now.muted), 0, Qt.PenStyle.SolidLine))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRects([box for chosen, box in self._frames if chosen == moving])
            for (chosen, colour), boxes in self._boxes.items():
                if chosen == moving:
                    painter.setBrush(QColor(colour))
                    painter.drawRects(boxes)
