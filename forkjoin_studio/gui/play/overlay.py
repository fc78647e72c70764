"""The dots, painted on one clear sheet over the canvas.

The sheet is no item of the scene. It therefore has no part in fitting, clicks or exports, and it is also painted over
the overview of a large drawing, which bypasses the items.
"""

from collections import Counter

from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from forkjoin_studio.gui.canvas.items import LEGIBLE_ZOOM
from forkjoin_studio.gui.canvas.shapes import font
from forkjoin_studio.gui.canvas.view import View
from forkjoin_studio.gui.play.dots import FRAGMENT_RADIUS, JOB_RADIUS, draw_dot, draw_down, job_colours
from forkjoin_studio.gui.play.places import Area, Places
from forkjoin_studio.gui.play.playhead import Moving, Playhead
from forkjoin_studio.gui.play.stays import ENDS, Spot, Stay
from forkjoin_studio.gui.play.stretch import crowds, seated, shown_spot
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.model import EdgeId

MOST_DOTS = 1000
"""At rest, shared among the spots in view."""

MOST_ON_CHANNEL = 30
SPECK = 3
"""The pixels across a dot in a view that is zoomed too far out for shapes."""


class Overlay(QWidget):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._view, self._scene = view, view.drawing
        self._playhead: Playhead | None = None
        self._places: Places | None = None
        self._seats: dict[Stay, int] = {}
        self._points: dict[Stay, QPointF] = {}
        """Where the dots sit, and where those that are on their way sat last."""
        self.numbers: dict[Spot, int] = {}
        """As last painted, at the spots that have more dots than fit."""
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.stackUnder(view.routes)
        self.hide()
        view.viewport().installEventFilter(self)
        self._scene.redrawn.connect(self._forget_places)

    def follow(self, playhead: Playhead | None) -> None:
        self._playhead, self._seats, self.numbers = playhead, {}, {}
        self._forget_places()
        self.setGeometry(self._view.viewport().geometry())
        self.setVisible(playhead is not None)
        self.update()

    def _forget_places(self) -> None:
        self._places, self._points = None, {}

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.setGeometry(self._view.viewport().geometry())
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._playhead is None:
            return
        self._places = self._places or Places(self._scene, dict(self._playhead.stretch.recording.copies))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._view.transform().m11() >= LEGIBLE_ZOOM)
            painter.setTransform(self._view.viewportTransform())
            frame = _Frame(painter, self._view, self._playhead, self._places, self._points)
            frame.paint(self._seats)
        self._seats, self._points, self.numbers = frame.seats, frame.points, frame.numbers


class _Frame:
    """One picture. `points` are those of the picture before."""

    def __init__(
        self, painter: QPainter, view: View, playhead: Playhead, places: Places, points: dict[Stay, QPointF]
    ) -> None:
        self._painter, self._playhead, self._places = painter, playhead, places
        self._scene, self._hidden, self._colours = view.drawing, view.drawing.outline.hidden, job_colours()
        self._zoom = view.transform().m11()
        self._in_view = view.mapToScene(view.viewport().rect()).boundingRect().adjusted(-60, -60, 60, 60)
        self.seats: dict[Stay, int] = {}
        self.numbers: dict[Spot, int] = {}
        self.points = {
            own: points[own] for stay in playhead.flights for own in (stay, stay.origin) if own and own in points
        }

    def paint(self, seats_before: dict[Stay, int]) -> None:
        present = crowds(self._playhead.present, self._hidden)
        # A tray is there for as long as a dot is on its way to it.
        for spot in crowds(list(self._playhead.flights), self._hidden):
            if spot.part in ("service", "merge"):
                present.setdefault(spot, [])
        areas = {spot: self._area(spot, len(crowd)) for spot, crowd in present.items()}
        areas = {spot: area for spot, area in areas.items() if not area.seats or self._in_view.contains(area.centre)}
        share = max(MOST_DOTS // max(len(areas), 1), 1)
        resting: list[Stay] = []
        for spot, area in areas.items():
            crowd = present[spot]
            if isinstance(spot.place, EdgeId):
                points = {stay: self._on_channel(stay, spot.place) for stay in crowd[: min(share, MOST_ON_CHANNEL)]}
            else:
                self.seats |= (seats := seated(crowd, spot.part, min(share, len(area.seats)), seats_before))
                points = {stay: area.centre + area.seats[seat] for stay, seat in seats.items()}
            self.points |= points
            resting += (arrived := list(filter(self._playhead.has_arrived, points)))
            self._draw_tray(area)
            if arrived and len(points) < len(crowd):
                self.numbers[spot] = len(crowd)
        self._draw_stoppages()
        for stay in resting[:MOST_DOTS]:
            self._draw(stay, self.points[stay], stay)
        for moving in self._playhead.moving():
            self._draw_moving(moving)
        for spot, number in self.numbers.items():
            area = areas[spot]
            top = min((seat.y() for seat in area.seats), default=0)
            self._draw_label(f"{number:,}", area.centre + QPointF(0, top + 1), theme.now.ink)

    def _area(self, spot: Spot, crowd: int) -> Area:
        if isinstance(spot.place, EdgeId):
            return Area(self._places.channel(spot.place).pointAtPercent(0.5), ())
        return self._places.area(spot, crowd)

    def _on_channel(self, stay: Stay, channel: EdgeId) -> QPointF:
        """Crossing a channel does take model time."""
        time = self._playhead.time
        done = (time - stay.start) / (stay.end - stay.start) if time < stay.end else 1.0
        return self._places.channel(channel).pointAtPercent(done)

    def _point(self, stay: Stay) -> QPointF:
        """A dot that has found no seat goes to the last one, and one that only passes through to the first."""
        spot = shown_spot(stay.spot, self._hidden)
        if isinstance(spot.place, EdgeId):
            return self._on_channel(stay, spot.place)
        if stay in self.points:
            return self.points[stay]
        if stay.origin and stay.origin.spot == stay.spot and stay.origin in self.points:
            return self.points[stay.origin]
        area = self._places.area(spot)
        return area.centre + area.seats[-1 if spot in self.numbers and stay.end > stay.start else 0]

    def _draw_moving(self, moving: Moving) -> None:
        stay, progress, strength = moving
        point, origin = self._point(stay), stay.origin
        if origin and progress < 1:
            spots = [shown_spot(own.spot, self._hidden) for own in (origin, stay)]
            start = self._point(origin)
            if spots[0].place == spots[1].place and origin.spot.place != stay.spot.place:
                point = start + (point - start) * progress
            elif start != point and origin.spot != stay.spot:
                point = self._places.way(spots[0], start, spots[1], point).pointAtPercent(progress)
            else:
                point = start
        if self._in_view.contains(point):
            self._painter.setOpacity(strength)
            # A dot changes its look when it gets there.
            keeps_look = origin and progress < 1 and origin.look not in ENDS and stay.look in (*ENDS, "blocked")
            self._draw(stay, point, origin if origin and keeps_look else stay)
            self._painter.setOpacity(1)

    def _draw(self, stay: Stay, point: QPointF, like: Stay) -> None:
        colour = self._colours[stay.colour % len(self._colours)]
        if self._zoom >= LEGIBLE_ZOOM:
            draw_dot(self._painter, point, FRAGMENT_RADIUS if stay.is_fragment else JOB_RADIUS, colour, like.look)
        else:
            side = SPECK / self._zoom
            self._painter.fillRect(QRectF(point.x() - side / 2, point.y() - side / 2, side, side), colour)

    def _draw_tray(self, area: Area) -> None:
        if area.tray and self._zoom >= LEGIBLE_ZOOM:
            self._painter.setPen(QPen(QColor(theme.now.faint), 0.8))
            self._painter.setBrush(QColor(theme.now.paper))
            self._painter.drawPath(area.tray.translated(area.centre))

    def _draw_stoppages(self) -> None:
        stretch, down = self._playhead.stretch, Counter[str]()
        for name, copies in stretch.down(self._playhead.time).items():
            down[self._hidden.get(name, name)] += copies
        for name, copies in down.items():
            block = self._scene.blocks[name]
            box = block.box.translated(block.pos())
            is_whole = block.kind != "group" and copies == stretch.recording.copies.get(name, 1)
            if is_whole:
                draw_down(self._painter, box)
            words = "down" if is_whole else f"{copies:,} down"
            self._draw_label(words, QPointF(box.right() + 4, box.top() + 4), theme.now.error)

    def _draw_label(self, text: str, centre: QPointF, colour: str) -> None:
        if self._zoom >= LEGIBLE_ZOOM:
            painter, face = self._painter, font(11, bold=True)
            box = QRectF(0, 0, QFontMetricsF(face).horizontalAdvance(text) + 8, 14)
            box.moveCenter(centre)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour))
            painter.drawRoundedRect(box, 7, 7)
            painter.setFont(face)
            painter.setPen(QColor(theme.now.paper))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
