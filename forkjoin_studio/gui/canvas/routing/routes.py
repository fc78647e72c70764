"""The shapes that an edge can have."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from forkjoin_studio.model.outline import Point

ARROW = 10
"""The length of an arrowhead."""

_CUBIC = [((1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3) for t in (n / 16 for n in range(1, 17))]


@dataclass(frozen=True)
class Route:
    """Each piece goes on from the last: straight to one point, or as a cubic Bézier curve with three."""

    start: Point
    pieces: tuple[tuple[Point, ...], ...]
    corners: tuple[Point, ...] = ()
    """The polyline that it was rounded from, if any."""

    @cached_property
    def line(self) -> list[Point]:
        """A polyline that follows it closely."""
        points = [self.start]
        for piece in self.pieces:
            if len(piece) == 1:
                points += piece
                continue
            (x0, y0), (x1, y1), (x2, y2), (x3, y3) = points[-1], *piece
            steps = _CUBIC[3::4] if self.corners else _CUBIC[15:] if y0 == y1 == y2 == y3 else _CUBIC
            points += [(a * x0 + b * x1 + c * x2 + d * x3, a * y0 + b * y1 + c * y2 + d * y3) for a, b, c, d in steps]
        return points

    @cached_property
    def distances(self) -> list[float]:
        """From the start to each point of `line`."""
        return [0.0, *itertools.accumulate(itertools.starmap(math.dist, itertools.pairwise(self.line)))]

    def at(self, distance: float) -> tuple[Point, Point]:
        """The point that far along, and the unit normal to the right there."""
        index = min(max(bisect.bisect_left(self.distances, distance), 1), len(self.line) - 1)
        before, after = self.line[index - 1 : index + 1]
        return _towards(before, after, distance - self.distances[index - 1]), _normal(before, after)

    def distance_to(self, point: Point) -> float:
        """How far along it comes nearest to a point."""
        candidates = []
        for (a, b), before in zip(itertools.pairwise(self.line), self.distances, strict=False):
            nx, ny = _normal(a, b)
            along = min(max((point[0] - a[0]) * ny - (point[1] - a[1]) * nx, 0), math.dist(a, b))
            candidates.append((math.dist(point, _towards(a, b, along)), before + along))
        return min(candidates)[1]


def _towards(start: Point, end: Point, distance: float) -> Point:
    share = distance / (math.dist(start, end) or 1)
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def _normal(start: Point, end: Point) -> Point:
    length = math.dist(start, end) or 1
    return (start[1] - end[1]) / length, (end[0] - start[0]) / length


def curve(start: Point, end: Point, rank: int = 0, reaches: tuple[float, float] = (0.45, 0.45)) -> Route:
    """An S from left to right. `rank` counts earlier edges between the same two nodes, from which it bows away.

    `reaches` say for what share of the width it tends to stay level at either end.
    """
    width, bow = end[0] - start[0], 44 * ((rank + 1) // 2) * (-1) ** rank
    out, back = (max(width * reach, min(24, 1.2 * width)) for reach in reaches)
    return Route(start, (((start[0] + out, start[1] + bow), (end[0] - back, end[1] + bow), end),))


def rounded(points: Sequence[Point], radius: float) -> Route:
    """A polyline with round corners. It cuts a right angle by a quarter of the radius."""
    corners = [points[0]]
    for point in points[1:]:
        if len(corners) > 1 and math.dist(_normal(*corners[-2:]), _normal(corners[-1], point)) < 1e-6:
            corners[-1] = point
        elif point != corners[-1]:
            corners.append(point)
    pieces: list[tuple[Point, ...]] = []
    for index, (before, corner, after) in enumerate(zip(corners, corners[1:], corners[2:], strict=False)):
        first, second = math.dist(before, corner), math.dist(corner, after)
        first = min(radius, first if index == 0 else first / 2)
        second = min(radius, max(second - ARROW, 0) if index == len(corners) - 3 else second / 2)
        handles = _towards(corner, before, first / 3), _towards(corner, after, second / 3)
        pieces += [(_towards(corner, before, first),), (*handles, _towards(corner, after, second))]
    return Route(corners[0], (*pieces, (corners[-1],)), tuple(corners))


def simple(start: Point, end: Point, rank: int = 0) -> Route:
    """Without regard to what is in the way. An edge that goes back runs between the two rows, or else above them."""
    if end[0] - start[0] > 4:
        return curve(start, end, rank)
    if abs(end[1] - start[1]) > 100:
        level = (start[1] + end[1]) / 2 + (14 if end[1] > start[1] else 4) + 9 * rank
    else:
        level = min(start[1], end[1]) - 48 - 18 * rank
    out, back = start[0] + 18, end[0] - 24
    return rounded([start, (out, start[1]), (out, level), (back, level), (back, end[1]), end], 24)


def channel(points: Sequence[Point]) -> Route:
    """Between the centres of two round nodes, and to the right of that line, which leaves room for the reverse one."""
    inner = [_towards(points[0], points[1], 22), *points[1:-1], _towards(points[-1], points[-2], 22)]
    normals = [_normal(points[max(n - 1, 0)], points[min(n + 1, len(points) - 1)]) for n in range(len(points))]
    return rounded([(x + 4.5 * nx, y + 4.5 * ny) for (x, y), (nx, ny) in zip(inner, normals, strict=True)], 14)
