"""The canvas coloured by each place's share of the slow jobs' critical path, and the legend of those colours."""

import math
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from forkjoin_studio.gui.canvas.marks import Marks, Percentage
from forkjoin_studio.gui.canvas.shapes import font
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import Network
from forkjoin_studio.results.explanation import Explanation
from forkjoin_studio.results.percentiles import label_of
from forkjoin_studio.results.text import marked


def _shares(found: Explanation) -> dict[str, float]:
    return {place: sum(own.values()) / found.slow.response_time for place, own in found.slow.parts.items()}


def _scale(found: Explanation) -> float:
    """The share that gets the strongest colour: the largest, rounded up to a multiple of 5%."""
    return max(math.ceil(20 * max(_shares(found).values(), default=1) - 1e-6), 1) / 20


def with_shares(marks: Marks, network: Network, found: Explanation) -> Marks:
    """The shares take the place of the loads. A group has that of its pool and retries, and one with all inside it."""
    own, scale = _shares(found), _scale(found)
    within = {group.id: own.get(group.id, 0.0) for group in network.groups}
    for place, share in own.items():
        for group in network.groups_round(place):
            within[group.id] += share
    mark = theme.ACCURACY_MARKS["simulated"] if found.settled else "?"

    def written(share: float) -> Percentage:
        text = "<1%" if 0 < share < 0.005 else f"{mark}{share:.0%}"
        return Percentage(f"{text} of slow time", share / scale)

    places = dict.fromkeys([*marks.loads, *(node.id for node in network.nodes if node.kind == "station")], 0.0)
    return replace(
        marks,
        loads={place: written(share) for place, share in (places | own | within).items()},
        group_shares={name: written(own[name]) for name in within if name in own},
        bottleneck=None,
    )


class Legend(QWidget):
    """It keeps to the lower right corner of its parent."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.words, self.largest = "", ""
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setFont(font(11))
        parent.installEventFilter(self)
        self.hide()

    def show_for(self, found: Explanation | None) -> None:
        self.setVisible(found is not None)
        if found:
            whose = f" of class {found.job_class}" if found.job_class else ""
            self.words = marked(f"share of the time of jobs{whose} beyond {label_of(found.level)}", found.settled)
            self.largest = f"{_scale(found):.0%}+".replace("100%+", "100%")
            self.resize(min(self.fontMetrics().horizontalAdvance(self.words) + 16, 420), 36)
            self._place()
            self.update()

    def _place(self) -> None:
        if parent := self.parentWidget():
            self.move(parent.width() - self.width() - 6, parent.height() - self.height() - 6)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, align = theme.now, Qt.AlignmentFlag
        line, ramp = QRectF(8, 18, self.width() - 16, 14), QRectF(30, 20, self.width() - 74, 10)
        gradient = QLinearGradient(ramp.topLeft(), ramp.topRight())
        for index, colour in enumerate(colours.loads):
            gradient.setColorAt(index / (len(colours.loads) - 1), QColor(colour))
        with QPainter(self) as painter:
            painter.setPen(QColor(colours.line))
            painter.setBrush(QColor(colours.paper))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            painter.setBrush(gradient)
            painter.drawRect(ramp)
            painter.setPen(QColor(colours.ink))
            words = self.fontMetrics().elidedText(self.words, Qt.TextElideMode.ElideMiddle, self.width() - 12)
            painter.drawText(line.translated(0, -15), align.AlignLeft, words)
            painter.drawText(line, align.AlignLeft, "0%")
            painter.drawText(line, align.AlignRight, self.largest)
