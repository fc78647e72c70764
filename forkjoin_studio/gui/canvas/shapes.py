"""What each kind of node looks like, drawn round its centre."""

import functools

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF

from forkjoin_studio.gui.toolkit import theme


def body(kind: str) -> QRectF:
    halves = {"station": (40, 20), "group": (40, 22), "divider": (18, 26), "integrator": (18, 26)}
    half_width, half_height = halves.get(kind, (19, 19))
    return QRectF(-half_width, -half_height, 2 * half_width, 2 * half_height)


def font(pixels: int, *, bold: bool = False) -> QFont:
    """Sized in the canvas's own units, so that it scales with the drawing."""
    made = QFont()
    made.setPixelSize(pixels)
    made.setBold(bold)
    return made


@functools.lru_cache(maxsize=20_000)
def text_width(text: str, pixels: int, bold: bool = False) -> float:
    return QFontMetricsF(font(pixels, bold=bold)).horizontalAdvance(text)


def draw_shape(painter: QPainter, kind: str, outline: str, fill: QColor, servers: int | str = 1) -> None:
    box = body(kind)
    painter.setPen(QPen(QColor(outline), 1.6, j=Qt.PenJoinStyle.RoundJoin))
    painter.setBrush(fill)
    if kind == "station":
        _draw_station(painter, box, servers)
    elif kind in ("divider", "integrator"):
        tip = box.left() if kind == "divider" else box.right()
        painter.drawPolygon(QPolygonF([QPointF(tip, 0), QPointF(-tip, box.top()), QPointF(-tip, box.bottom())]))
        painter.setPen(QPen(QColor(outline), 1.1))
        painter.drawLines([QLineF(tip * 0.35, 0, -tip * 0.7, y) for y in (-11, 0, 11)])
    elif kind == "terminal":
        painter.drawRoundedRect(box.adjusted(0, 2, 0, -8), 3, 3)
        painter.drawLines([QLineF(0, 11, 0, 17), QLineF(-10, 17, 10, 17)])
    elif kind == "router":
        painter.drawEllipse(box)
        for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            wings = (QLineF(12 * x, 12 * y, 8 * x + 3.5 * y * side, 8 * y + 3.5 * x * side) for side in (-1, 1))
            painter.drawLines([QLineF(3 * x, 3 * y, 12 * x, 12 * y), *wings])
    else:
        painter.drawEllipse(box)
        painter.setBrush(QColor(outline))
        if kind == "source":
            painter.drawPolygon(QPolygonF([QPointF(-4, -7), QPointF(8, 0), QPointF(-4, 7)]))
        else:
            painter.drawRect(QRectF(-5.5, -5.5, 11, 11))


def _draw_station(painter: QPainter, box: QRectF, servers: int | str) -> None:
    """Waiting places and a server. With infinite servers no one waits, so there are only servers."""
    painter.setFont(font(13, bold=True))
    if servers == "infinite":
        painter.drawRoundedRect(box, 20, 20)
        painter.setBrush(QColor(theme.now.paper))
        for x in (-21, -3):
            painter.drawEllipse(QPointF(x, 0), 7, 7)
        painter.setFont(font(20))
        painter.drawText(QRectF(6, -20, 28, 38), Qt.AlignmentFlag.AlignCenter, "∞")
        return
    painter.drawRect(QRectF(box.left(), -14, 44, 28))
    painter.drawLines([QLineF(x, -14, x, 14) for x in (-23, -14, -5)])
    server = QRectF(4, -18, 36, 36)
    painter.drawEllipse(server)
    painter.setFont(font(13 if len(str(servers)) < 4 else 8, bold=True))
    painter.drawText(server, Qt.AlignmentFlag.AlignCenter, str(servers))
