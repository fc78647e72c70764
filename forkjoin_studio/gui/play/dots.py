"""What the dots look like, and the legend that says so."""

from PySide6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from forkjoin_studio.gui.play.stays import Look
from forkjoin_studio.gui.play.stretch import Stretch
from forkjoin_studio.gui.toolkit import theme

JOB_RADIUS, FRAGMENT_RADIUS = 4.3, 3.4

_WORDS: dict[Look, str] = {
    "blocked": "blocked",
    "backoff": "backing off",
    "unwanted": "no longer awaited",
    "failed": "failed",
    "cancelled": "cancelled or discarded",
}


def job_colours() -> list[QColor]:
    """The colours of the curves, and then a darker shade of each."""
    colours = [QColor(colour) for colour in theme.now.curves]
    return colours + [own.darker(135 if theme.now is theme.DARK else 150) for own in colours]


def draw_dot(painter: QPainter, centre: QPointF, radius: float, colour: QColor, look: Look) -> None:
    """The looks differ in shape, since the colour says whose the dot is."""
    colours, x, y = theme.now, centre.x(), centre.y()
    if look == "failed":
        reach = radius * 1.3
        cross = [QLineF(x - reach, y - side * reach, x + reach, y + side * reach) for side in (-1, 1)]
        for shade, width in ((colours.paper, 1.1), (colours.error, 0.6)):
            painter.setPen(QPen(QColor(shade), radius * width, c=Qt.PenCapStyle.RoundCap))
            painter.drawLines(cross)
    elif look == "cancelled":
        painter.setPen(QPen(QColor(colours.muted), 1.4))
        painter.setBrush(QColor(colours.paper))
        painter.drawEllipse(centre, radius * 1.2, radius * 1.2)
        painter.drawLine(QLineF(x - radius * 0.8, y + radius * 0.8, x + radius * 0.8, y - radius * 0.8))
    elif look == "blocked":
        painter.setPen(QPen(QColor(colours.error), radius * 0.4, j=Qt.PenJoinStyle.MiterJoin))
        painter.setBrush(colour)
        painter.drawRect(QRectF(x - radius, y - radius, 2 * radius, 2 * radius))
    elif look == "backoff":
        painter.setPen(QPen(colour, radius * 0.45))
        painter.setBrush(QColor(colours.paper))
        painter.drawEllipse(centre, radius * 0.8, radius * 0.8)
    else:
        painter.setPen(QPen(QColor(colours.paper), 0.7))
        painter.setBrush(QColor(colours.faint) if look == "unwanted" else colour)
        painter.drawEllipse(centre, radius, radius)


def draw_down(painter: QPainter, box: QRectF) -> None:
    colour = QColor(theme.now.error)
    painter.setPen(QPen(colour, 1.4))
    painter.setBrush(QBrush(colour, Qt.BrushStyle.BDiagPattern))
    painter.drawRoundedRect(box, 3, 3)


class Legend(QWidget):
    """It lists only what occurs in the stretch."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: dict[str, tuple[Look | None, float]] = {}
        """The look and radius for each text. A station that is down has no look."""
        self.setAccessibleName("Legend")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height() + 2)

    def explain(self, stretch: Stretch) -> None:
        self.entries = {"job": ("plain", JOB_RADIUS)}
        if stretch.has_fragments:
            self.entries["fragment, in its job's colour"] = ("plain", FRAGMENT_RADIUS)
        self.entries |= {words: (look, JOB_RADIUS) for look, words in _WORDS.items() if look in stretch.looks}
        if stretch.has_stoppages:
            self.entries["down"] = (None, 6)
        self.setAccessibleDescription("; ".join(self.entries))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            x, y = 12.0, self.height() / 2
            for words, (look, radius) in self.entries.items():
                if look:
                    draw_dot(painter, QPointF(x, y), radius, job_colours()[0], look)
                else:
                    draw_down(painter, QRectF(x - radius, y - radius, 2 * radius, 2 * radius))
                width = self.fontMetrics().horizontalAdvance(words)
                painter.setPen(QColor(theme.now.muted))
                painter.drawText(QRectF(x + 10, 0, width + 2, 2 * y), Qt.AlignmentFlag.AlignVCenter, words)
                x += width + 30
