"""Rectangles, polylines, and an index that finds what is near a place."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

from forkjoin_studio.model.outline import Point, Rect

K = TypeVar("K", bound=Hashable)

_CELL, _MOST_CELLS = 300, 100


def grown(rect: Rect, margin: float) -> Rect:
    return Rect(rect.left - margin, rect.top - margin, rect.right + margin, rect.bottom + margin)


def span(points: Sequence[Point]) -> Rect:
    xs, ys = zip(*points, strict=True)
    return Rect(min(xs), min(ys), max(xs), max(ys))


def holds(rect: Rect, point: Point) -> bool:
    return rect.left < point[0] < rect.right and rect.top < point[1] < rect.bottom


def overlap(a: Rect, b: Rect) -> float:
    """The area that two rectangles which meet have in common."""
    return (min(a.right, b.right) - max(a.left, b.left)) * (min(a.bottom, b.bottom) - max(a.top, b.top))


def crosses(line: Sequence[Point], rects: Sequence[Rect]) -> bool:
    """Whether a polyline enters any of the rectangles. It is halved for as long as any of them is near."""
    left, top, right, bottom = span(line)
    near = [r for r in rects if r[0] < right and left < r[2] and r[1] < bottom and top < r[3]]
    if not near:
        return False
    if len(line) > 2:
        middle = len(line) // 2
        return crosses(line[middle:], near) or crosses(line[: middle + 1], near)
    (x, y), (dx, dy) = line[0], (line[-1][0] - line[0][0], line[-1][1] - line[0][1])
    # The segment enters a rectangle whose middle is nearer to its line than the farthest corner is to that middle.
    return any(
        abs((r[0] + r[2] - 2 * x) * dy - (r[1] + r[3] - 2 * y) * dx)
        <= (r[2] - r[0]) * abs(dy) + (r[3] - r[1]) * abs(dx)
        for r in near
    )


def _cells(rect: Rect) -> list[tuple[int, int]]:
    """Those of a square grid that the rectangle touches, or none if they are too many to list."""
    columns = range(int(rect.left // _CELL), int(rect.right // _CELL) + 1)
    rows = range(int(rect.top // _CELL), int(rect.bottom // _CELL) + 1)
    return [(i, j) for i in columns for j in rows] if len(columns) * len(rows) <= _MOST_CELLS else []


class Index(Generic[K]):
    """A rectangle for each key, filed under the cells of a grid. Very large ones are in a list of their own."""

    def __init__(self) -> None:
        self.rects: dict[K, Rect] = {}
        self._cells: dict[tuple[int, int] | None, dict[K, Rect]] = defaultdict(dict)

    def put(self, key: K, rect: Rect) -> None:
        self.drop(key)
        self.rects[key] = rect
        for cell in self._homes(rect):
            self._cells[cell][key] = rect

    def drop(self, key: K) -> None:
        if (rect := self.rects.pop(key, None)) is not None:
            for cell in self._homes(rect):
                del self._cells[cell][key]

    @staticmethod
    def _homes(rect: Rect) -> list[tuple[int, int] | None]:
        return [*_cells(rect)] or [None]

    def near(self, rect: Rect) -> list[K]:
        """The keys whose rectangles meet this one."""
        found = self.rects
        if cells := _cells(rect):
            found = dict(self._cells[None])
            for cell in cells:
                found.update(self._cells.get(cell, ()))
        left, top, right, bottom = rect
        return [key for key, r in found.items() if r[0] < right and left < r[2] and r[1] < bottom and top < r[3]]
