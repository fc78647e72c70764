"""The route of one edge among the obstacles and the other edges."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from forkjoin_studio.gui.canvas.routing.geometry import Index, crosses, grown, holds, span
from forkjoin_studio.gui.canvas.routing.routes import Route, channel, curve, rounded, simple
from forkjoin_studio.gui.canvas.routing.search import EAST, NORTH, SOUTH, STEPS, Budget, search
from forkjoin_studio.model.outline import Point, Rect

_MARGIN, _SPARE = 3, 14
"""The least distance at which an edge passes anything, and one at which it clearly does not touch a node."""

_REACHES = ((0.8, 0.8), (1.0, 1.0), (0.25, 0.95), (0.95, 0.25))
"""Steeper curves, and those that turn early or late, for when the usual one is not free."""

_TALLEST_CURVE = 700
"""Beyond this difference in height, no other curve is tried than the usual one."""

LONGEST_ROUTED = 7000
"""An edge whose ends are farther apart stays simple. That is about 40 columns or 60 rows of nodes."""


class Obstacle(NamedTuple):
    """The shape of a node, a piece of text, or the box of an expanded group. `owner` is the node's or group's name."""

    owner: str
    kind: Literal["body", "text", "box"]
    rect: Rect


class Link(NamedTuple):
    """What a route depends on besides the obstacles. A channel's `start` and `end` are the centres of its nodes."""

    start: Point
    end: Point
    owners: tuple[str, str]
    groups: frozenset[str] = frozenset()
    """Those whose boxes it may enter."""
    rank: int = 0
    bends: Sequence[Point] = ()
    is_channel: bool = False
    leaves: Rect | None = None
    """A fallback leaves this box by its top or bottom."""


class Lane(NamedTuple):
    """The strip round a horizontal or vertical leg of an edge."""

    key: Hashable
    owners: tuple[str, str]
    rect: Rect


class Surroundings(NamedTuple):
    obstacles: Index[Obstacle]
    lanes: Index[Lane]
    lines: Callable[[Rect], list[Sequence[Point]]]
    """Gives the polylines of the other edges near an area."""


class _Room(NamedTuple):
    """How generously a detour is laid: its distance from obstacles, its straight ends, and the radius of its turns."""

    clearance: float
    first: float
    last: float
    radius: float


_AMPLE, _TIGHT = _Room(10, 16, 24, 24), _Room(_MARGIN, 5, 8, 9)


def _ahead(point: Point, heading: int, distance: float) -> Point:
    return point[0] + STEPS[heading][0] * distance, point[1] + STEPS[heading][1] * distance


def _exits(link: Link) -> list[tuple[Point, int]]:
    """Where the edge may begin and in which direction, the best first."""
    if (box := link.leaves) is None:
        return [(link.start, EAST)]
    # The share of failed calls is written at the right of the lower border.
    x = max(min(link.end[0] - _AMPLE.last, box.right - 130), box.left + 12)
    sides = [((x, box.bottom), SOUTH), ((x, box.top), NORTH)]
    return sides[::-1] if link.end[1] < box.top else sides


def _through_bends(link: Link) -> list[Point]:
    return [_ahead(link.start, EAST, 12), *link.bends, _ahead(link.end, EAST, -18)]


def direct(link: Link) -> Route:
    """The route that takes no notice of obstacles. A very tall one has a vertical leg, as a curve would graze rows."""
    if link.is_channel:
        return channel([link.start, *link.bends, link.end])
    if link.bends:
        return rounded([link.start, *_through_bends(link), link.end], _TIGHT.radius)
    (x0, y0), (x1, y1) = link.start, link.end
    if (
        link.leaves is None
        and x1 - x0 > _AMPLE.first + _AMPLE.last
        and abs(y1 - y0) > 0.99 * LONGEST_ROUTED
        and not link.rank
    ):
        return rounded([link.start, ((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), link.end], _AMPLE.radius)
    if link.leaves is None:
        return simple(link.start, link.end, link.rank)
    (start, heading), turn = _exits(link)[0], _ahead(link.end, EAST, -_AMPLE.last)
    out = _ahead(start, heading, _AMPLE.first)
    if out[0] <= turn[0] and (turn[1] - out[1]) * STEPS[heading][1] >= 0:
        out = (out[0], turn[1])
    return rounded([start, out, (turn[0], out[1]), turn, link.end], _TIGHT.radius)


def lanes_of(key: Hashable, link: Link, route: Route) -> Iterator[Lane]:
    legs = pairwise(route.corners) if route.corners else [(link.start, link.end)]
    for left, top, right, bottom in map(span, legs):
        if bottom - top < 12 and right - left > 44:
            yield Lane(key, link.owners, Rect(left, top - 16, right, bottom + 16))
        elif right == left and bottom - top > 20:
            yield Lane(key, link.owners, Rect(left - 8, top, right + 8, bottom))


def borders(box: Rect) -> list[Rect]:
    """The strips round the four sides of a box."""
    left, top, right, bottom = box
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return [grown(span(side), 4) for side in pairwise(corners)]


class Way:
    """Finds the route of one link."""

    def __init__(self, link: Link, surroundings: Surroundings, budget: Budget) -> None:
        self._link, self._budget = link, budget
        self._obstacles, self._lanes, self._lines = surroundings

    def free_curve(self) -> Route | None:
        """A route without a detour, if there is one that nothing is in the way of."""
        link, route = self._link, direct(self._link)
        is_onward = route.start[0] <= link.end[0] - _AMPLE.last if link.leaves else not route.corners
        if not (is_onward or link.is_channel):
            return None
        walls = self._walls(span(route.line))
        if not crosses(route.line, walls):
            return route
        if route.corners or link.rank or abs(link.end[1] - link.start[1]) > _TALLEST_CURVE:
            return None
        # The others have to pass the nodes with room to spare, or a detour is clearer.
        near = self._near(grown(span(route.line), _SPARE))
        walls += [grown(one.rect, _SPARE) for one in near if one.kind == "body" and one.owner not in link.owners]
        others = (curve(link.start, link.end, 0, reaches) for reaches in _REACHES)
        return next((other for other in others if not crosses(other.line, walls)), None)

    def detour(self) -> Route | None:
        """None if there is no way, or the budget does not suffice to find one."""
        link = self._link
        if link.is_channel:
            return None if link.bends else self._bowed()
        if link.bends:
            points = [point for ends in pairwise(_through_bends(link)) for point in self._leg(ends)]
            return rounded([link.start, *points, link.end], _TIGHT.radius) if self._budget.left > 0 else None
        if trunk := self._trunk():
            return trunk
        # Where nodes are crowded it passes closer, and in the end it crosses text rather than a node.
        for room, only_bodies in ((_AMPLE, False), (_TIGHT, False), (_TIGHT, True)):
            for start, heading in _exits(link):
                ends = _ahead(start, heading, room.first), _ahead(link.end, EAST, -room.last)
                if way := self._search(ends, (heading, EAST), room, only_bodies=only_bodies):
                    return rounded([start, *way, link.end], room.radius)
        return None

    def _near(self, area: Rect) -> list[Obstacle]:
        """A box is no obstacle to an edge that ends in it."""
        link, found = self._link, self._obstacles.near(area)
        self._budget.left -= len(found) / 4
        return [
            one
            for one in found
            if one.kind != "box"
            or not (one.owner in link.groups or holds(one.rect, link.start) or holds(one.rect, link.end))
        ]

    def _walls(self, area: Rect, margin: float = _MARGIN) -> list[Rect]:
        """For a route that heads away from its start and towards its end, and so cannot meet their shapes."""
        link = self._link
        return [
            grown(one.rect, 1 if one.owner in link.owners else margin)
            for one in self._near(grown(area, margin))
            if one.owner not in link.owners
            or not (one.kind == "body" or link.is_channel or (link.leaves and one.owner == link.owners[0]))
        ]

    def _busy(self, area: Rect) -> list[Rect]:
        """Other edges' lanes. Edges with a common start or end may share a vertical one."""
        start, end = self._link.owners
        return [
            rect
            for _, (first, last), rect in self._lanes.near(area)
            if rect.right - rect.left > rect.bottom - rect.top or (first != start and last != end)
        ]

    def _segments(self, area: Rect) -> list[tuple[Point, Point]]:
        """Those of other edges, except at this one's ports, where edges meet anyway."""
        ports = self._link.start, self._link.end
        segments = (ends for line in self._lines(area) for ends in pairwise(line))
        return [
            (a, b) for a, b in segments if all(math.dist(a, port) > 30 or math.dist(b, port) > 30 for port in ports)
        ]

    def _trunk(self) -> Route | None:
        """One vertical leg halfway, as the far branches of a fan-out need. This saves a search."""
        link, (x0, y0), (x1, y1) = self._link, self._link.start, self._link.end
        if link.leaves or link.rank or x1 - x0 < _AMPLE.first + _AMPLE.last or abs(y1 - y0) < 200:
            return None
        for x in ((x0 + x1) / 2, x0 + _AMPLE.first + 8, x1 - _AMPLE.last - 8):
            corners, leg = [link.start, (x, y0), (x, y1), link.end], span([(x, y0), (x, y1)])
            walls = [wall for ends in pairwise(corners) for wall in self._walls(span(ends), 8)]
            route = rounded(corners, _AMPLE.radius)
            if not crosses(route.line, walls) and all(r.right - r.left > r.bottom - r.top for r in self._busy(leg)):
                return route
        return None

    def _bowed(self) -> Route | None:
        """A channel bends once, to the same side as its reverse does."""
        link = self._link
        (x0, y0), (x1, y1) = sorted((link.start, link.end))
        length = math.hypot(x1 - x0, y1 - y0) or 1
        for bow in (side * size / length for size in range(30, 300, 20) for side in (-1, 1)):
            middle = (x0 + x1) / 2 - (y1 - y0) * bow, (y0 + y1) / 2 + (x1 - x0) * bow
            both = channel([link.start, middle, link.end]), channel([link.end, middle, link.start])
            if not any(crosses(route.line, self._walls(span(route.line))) for route in both):
                return both[0]
        return None

    def _leg(self, ends: tuple[Point, Point]) -> Sequence[Point]:
        """From one bend to the next: straight, unless something is in the way."""
        walls = [one.rect for one in self._near(span(ends)) if not any(holds(one.rect, end) for end in ends)]
        if not crosses(ends, walls):
            return ends
        return self._search(ends, (None, None), _AMPLE) or self._search(ends, (None, None), _TIGHT) or ends

    def _search(
        self, ends: tuple[Point, Point], headings: tuple[int | None, int | None], room: _Room, only_bodies: bool = False
    ) -> list[Point] | None:
        """First close to the two ends, and then in a window that takes in whatever barred the way."""
        window, link = grown(span(ends), 160), self._link
        for _ in range(3):
            if self._budget.left <= 0:
                break
            spare = _SPARE - room.clearance if room is _AMPLE else 0
            near = [
                grown(one.rect, spare) if one.kind == "body" else one.rect
                for one in self._near(grown(window, _SPARE))
                if one.kind == "body" or not only_bodies
            ]
            walls = []
            for rect in (*near, *([link.leaves] if link.leaves and not holds(link.leaves, link.end) else ())):
                wall = grown(rect, room.clearance)
                if not any(holds(wall, end) for end in ends):
                    walls.append(wall)
                elif room is _AMPLE:
                    return None
                elif not any(holds(rect, end) for end in ends):
                    walls.append(rect)
            boxes = [one.rect for one in self._obstacles.near(window) if one.kind == "box" and one.owner in link.groups]
            lanes = [*self._busy(window), *(side for box in boxes for side in borders(box))]
            segments = [] if self._budget.is_hasty else self._segments(window)
            if way := search(ends, headings, window, walls, lanes, segments, self._budget):
                return way
            window = grown(Rect.round([window, *walls]), 110)
        return None
