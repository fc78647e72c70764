"""Plots as files. This needs no display."""

import os
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSize, QSizeF
from PySide6.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.formats.pictures import picture_suffix
from forkjoin_studio.gui import theme
from forkjoin_studio.gui.plots.curves import curves_of
from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.plots.times import TimeFigure
from forkjoin_studio.results import Result

SIZE = QSize(1100, 380)
SHARPNESS = 2


def save_plot(results: Sequence[Result], path: Path, *, title: str, time_unit: str) -> None:
    """The response-time distributions of these results."""
    curves = curves_of(results)
    if not curves:
        raise ForkJoinError(f"Cannot write {path}: the result has no response-time distribution.")
    if QApplication.instance() is None:
        # Windows has no fonts offscreen, and always has a display.
        QApplication(["forkjoin-studio", *([] if os.name == "nt" else ["-platform", "offscreen"])])
    figure = TimeFigure()
    figure.show_curves(curves, title, time_unit)
    save_figure(figure, path)


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure that is not on screen, in the format that the name's ending says."""
    write = {".png": _png, ".svg": _svg, ".pdf": _pdf}[picture_suffix(path)]
    figure.resize(SIZE)
    # Axes find their sizes only by being painted.
    for _ in range(3):
        figure.grab()
        figure.ci.layout.activate()
    content = QBuffer()
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    write(figure, content)
    figure.deleteLater()
    write_atomically(path, bytes(content.data().data()))


def _paint(figure: Figure, device: QPaintDevice, scale: float = 1) -> None:
    page = QRectF(0, 0, SIZE.width() * scale, SIZE.height() * scale)
    for item in figure.scene().items():
        if hasattr(item, "setExportMode"):
            item.setExportMode(True, {"antialias": True, "resolutionScale": scale})
        if hasattr(item, "opts") and hasattr(pen := item.opts.get("pen"), "setWidthF"):
            pen.setWidthF(pen.widthF() * scale)
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(page, theme.PAPER)
        figure.scene().render(painter, page, QRectF(0, 0, SIZE.width(), SIZE.height()))


def _png(figure: Figure, content: QBuffer) -> None:
    image = QImage(SIZE * SHARPNESS, QImage.Format.Format_RGB32)
    _paint(figure, image, SHARPNESS)
    image.save(content, "PNG")  # type: ignore[call-overload]


def _svg(figure: Figure, content: QBuffer) -> None:
    drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
    drawing.setOutputDevice(content)
    drawing.setResolution(figure.logicalDpiX())
    drawing.setSize(SIZE)
    drawing.setViewBox(QRectF(0, 0, SIZE.width(), SIZE.height()))
    _paint(figure, drawing)


def _pdf(figure: Figure, content: QBuffer) -> None:
    document = QPdfWriter(content)
    document.setResolution(figure.logicalDpiX())
    document.setPageSize(
        QPageSize(QSizeF(SIZE) / figure.logicalDpiX(), QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch)
    )
    document.setPageMargins(QMarginsF())
    _paint(figure, document)
