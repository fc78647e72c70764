"""Between the router's plain geometry and Qt's."""

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath

from forkjoin_studio.gui.canvas.routing.routes import Route
from forkjoin_studio.model.outline import Point, Rect


def plain_point(point: QPointF) -> Point:
    return point.x(), point.y()


def plain_rect(rect: QRectF) -> Rect:
    return Rect(rect.left(), rect.top(), rect.right(), rect.bottom())


def qt_rect(rect: Rect) -> QRectF:
    return QRectF(rect.left, rect.top, rect.right - rect.left, rect.bottom - rect.top)


def painter_path(route: Route) -> QPainterPath:
    path = QPainterPath(QPointF(*route.start))
    for piece in route.pieces:
        if len(piece) == 1:
            path.lineTo(*piece[0])
        else:
            path.cubicTo(*piece[0], *piece[1], *piece[2])
    return path
