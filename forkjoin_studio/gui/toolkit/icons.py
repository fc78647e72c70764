"""The toolbar's icons: outlines on a grid of 20, drawn in the theme's colour at each density of screen."""

from collections.abc import Callable

from PySide6.QtCore import QByteArray, QRectF, QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from forkjoin_studio.gui.toolkit import theme

OUTLINES = {
    "new": "M5 2.5h6.5l4 4v11h-10.5z M11.5 2.5v4h4",
    "open": "M2.5 16v-12h5l2 2h6v3 M2.5 16l2.5-7h13l-2.5 7z",
    "save": "M3.5 3.5h10.5l2.5 2.5v10.5h-13z M6.5 3.5v4h6v-4 M6.5 16.5v-5.5h7v5.5",
    "undo": "M7 4l-4 4l4 4 M3 8h9.5a4 4 0 0 1 0 8h-3.5",
    "redo": "M13 4l4 4l-4 4 M17 8h-9.5a4 4 0 0 0 0 8h3.5",
    "add": "M10 4v12 M4 10h12",
    "fit": "M3 7.5v-4.5h4.5 M12.5 3h4.5v4.5 M17 12.5v4.5h-4.5 M7.5 17h-4.5v-4.5",
    "lay_out": "M2 8h4v4h-4z M14 3h4v4h-4z M14 13h4v4h-4z M6 10h4 M14 5h-4v10h4",
    "live": "M11 2l-6.5 9h5l-1 7l7-9.5h-5z",
    "compare": "M2.5 16c3 0 2.5-12 5-12s2 12 6 12 M6.5 16c3.5 0 3-8 5.5-8s2 8 5.5 8",
    "play": "M6 3.5l10 6.5l-10 6.5z",
    "cancel": "M5.5 5.5h9v9h-9z",
}
"""SVG paths, by the id of their command."""


def painted(size: QSize, paint: Callable[[QPainter], object]) -> QIcon:
    made = QIcon()
    for density in (1, 2, 3):
        picture = QPixmap(size * density)
        picture.setDevicePixelRatio(density)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            paint(painter)
        made.addPixmap(picture)
    return made


def icon(name: str) -> QIcon:
    return outlined(OUTLINES[name])


def outlined(outline: str) -> QIcon:
    drawing = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20"><path d="{outline}" fill="none" '
        f'stroke="{theme.now.ink}" stroke-width="1.4" stroke-linecap="round" stroke-linejoin="round"/></svg>'
    )
    renderer = QSvgRenderer(QByteArray(drawing.encode()))
    return painted(QSize(20, 20), lambda painter: renderer.render(painter, QRectF(0, 0, 20, 20)))
