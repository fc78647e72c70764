"""Plots and diagrams as PNG, SVG or PDF, on a white background. This needs no display."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QCoreApplication, QEvent, QIODevice, QMarginsF, QMimeData, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QGuiApplication, QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter, QTransform
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsItem, QGraphicsScene, QGraphicsTextItem, QStyleOptionGraphicsItem

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.formats.pictures import panel_index, picture_suffix
from forkjoin_studio.gui.canvas.marks import marks_of
from forkjoin_studio.gui.canvas.scene import Scene
from forkjoin_studio.gui.export.svg import portable
from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.project.checks import CheckResult
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import Network
from forkjoin_studio.results import Result

PLOT_SIZE, PANEL_SIZE = (1100, 380), (640, 380)
SMALLEST, LARGEST = 100, 8000
SHARPNESS = 2
"""A PNG has so many pixels for each one of its size."""

Size = tuple[int, int]


class Picture(NamedTuple):
    """`paint` fills a page, which is `size` times a scale."""

    size: QSize
    paint: Callable[[QPainter, QRectF], None]


def _checked(size: Size) -> QSize:
    if not all(SMALLEST <= side <= LARGEST for side in size):
        raise ForkJoinError(
            f"A picture's sides lie between {SMALLEST} and {LARGEST:,} pixels, not {size[0]} × {size[1]}."
        )
    return QSize(*size)


def _render(scene: QGraphicsScene, painter: QPainter, view: QTransform) -> None:
    """Item by item, with a clip only on those that need one.

    Qt's SVG writer misplaces a clip whenever the painter is restored. In a browser, `scene.render` loses axes and dots.
    """
    option = QStyleOptionGraphicsItem()
    items = scene.items(Qt.SortOrder.AscendingOrder)
    if scene.itemIndexMethod() == QGraphicsScene.ItemIndexMethod.NoIndex:
        # Such a scene sorts only the items of an area. Unsorted, a group's box would cover its nodes.
        touching = Qt.ItemSelectionMode.IntersectsItemBoundingRect
        items = scene.items(scene.itemsBoundingRect(), touching, Qt.SortOrder.AscendingOrder)
    for item in items:
        if not item.isVisible() or item.flags() & QGraphicsItem.GraphicsItemFlag.ItemHasNoContents:
            continue
        if isinstance(item, pg.ScatterPlotItem):
            area = item.viewRect()
            item.setPointsVisible([area.contains(x, y) for x, y in zip(*item.getData(), strict=True)])
        painter.save()
        painter.setTransform(item.deviceTransform(view))
        painter.setOpacity(item.effectiveOpacity())
        if item.isClipped() and not isinstance(item, pg.ScatterPlotItem | pg.TextItem | QGraphicsTextItem):
            painter.setClipPath(item.clipPath())
        option.exposedRect = item.boundingRect()
        item.paint(painter, option, None)
        painter.setClipping(False)
        painter.restore()


def _discard(figure: Figure) -> None:
    """A script has no event loop to delete it. Left over, it would be laid out while Python shuts down, and crash."""
    figure.deleteLater()
    QCoreApplication.sendPostedEvents(figure, QEvent.Type.DeferredDelete)


def panel_names(make: Callable[[], Figure]) -> list[str]:
    names = (figure := make()).panel_names()
    _discard(figure)
    return names


def of_plot(make: Callable[[], Figure], size: Size | None = None, panel: int | str | None = None) -> Picture:
    """`make` draws a figure that is not on screen. A `panel`, by its name or its number from 1, is drawn alone."""
    whole = _checked(size or (PLOT_SIZE if panel is None else PANEL_SIZE))
    index = None if panel is None else panel_index(panel_names(make), panel)

    def paint(painter: QPainter, page: QRectF) -> None:
        figure, scale = make(), page.width() / whole.width()
        if index is not None and len(figure.plots) > 1:
            figure.keep_only(index)
        figure.resize(whole)
        # Axes find their sizes only by being painted.
        for _ in range(3):
            figure.grab()
            figure.ci.layout.activate()
        for item in figure.scene().items():
            if hasattr(item, "setExportMode"):
                item.setExportMode(True, {"antialias": True, "resolutionScale": scale})
            if hasattr(item, "opts") and hasattr(pen := item.opts.get("pen"), "setWidthF"):
                pen.setWidthF(pen.widthF() * scale)
        _render(figure.scene(), painter, QTransform.fromScale(scale, scale))
        _discard(figure)

    return Picture(whole, paint)


def of_diagram(network: Network, results: list[Result], size: Size | None = None) -> Picture:
    """With the loads, and these results' marks. Its own size is that on the canvas, within the limit."""
    document = Document()
    document.open(network)
    document.checker.cancel()
    scene = Scene(document, editable=False)
    scene.show_marks(marks_of(network, document.compiled or CheckResult.of(network).compiled, results))
    box = scene.extent().adjusted(-8, -8, 8, 8)
    shrink = min(LARGEST / 2 / max(box.width(), box.height()), 1)
    own = (max(round(box.width() * shrink), SMALLEST), max(round(box.height() * shrink), SMALLEST))

    def paint(painter: QPainter, page: QRectF) -> None:
        scale = min(page.width() / box.width(), page.height() / box.height())
        shift = page.center() - box.center() * scale
        _render(scene, painter, QTransform(scale, 0, 0, scale, shift.x(), shift.y()))

    return Picture(_checked(size or own), paint)


def _draw(picture: Picture, device: QPaintDevice, scale: float = 1) -> None:
    page = QRectF(0, 0, picture.size.width() * scale, picture.size.height() * scale)
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(page, theme.now.canvas)
        picture.paint(painter, page)


def image_of(picture: Picture) -> QImage:
    """In the colours that are in force."""
    image = QImage(picture.size * SHARPNESS, QImage.Format.Format_RGB32)
    _draw(picture, image, SHARPNESS)
    return image


def encoded(picture: Picture, suffix: str) -> bytes:
    content, dots = QBuffer(), round(QGuiApplication.primaryScreen().logicalDotsPerInchX())
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    with theme.on_paper():
        if suffix == ".png":
            image_of(picture).save(content, "PNG")  # type: ignore[call-overload]
        elif suffix == ".svg":
            drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
            drawing.setOutputDevice(content)
            drawing.setResolution(dots)
            drawing.setSize(picture.size)
            drawing.setViewBox(QRectF(0, 0, picture.size.width(), picture.size.height()))
            _draw(picture, drawing)
            return portable(bytes(content.data().data()))
        else:
            document = QPdfWriter(content)
            document.setResolution(dots)
            inches = QSizeF(picture.size) / dots
            document.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch))
            document.setPageMargins(QMarginsF())
            _draw(picture, document)
    return bytes(content.data().data())


def save(picture: Picture, path: Path) -> None:
    """In the format that the name's ending says."""
    write_atomically(path, encoded(picture, picture_suffix(path)))


def copy(picture: Picture) -> None:
    """To the clipboard, as pixels and as a drawing."""
    data = QMimeData()
    with theme.on_paper():
        data.setImageData(image_of(picture))
    data.setData("image/svg+xml", encoded(picture, ".svg"))
    QGuiApplication.clipboard().setMimeData(data)
