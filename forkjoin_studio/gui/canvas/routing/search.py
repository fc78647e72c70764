"""The shortest way of horizontal and vertical legs between two points, by A* on the grid of the obstacles' sides."""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forkjoin_studio.model.outline import Point, Rect

EAST, SOUTH, WEST, NORTH = range(4)
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))

_TURN, _CROSSING = 40, 90
"""A turn, and crossing another edge, cost as much as these lengths."""

_SHARED = 4
"""A length along another edge counts this many times."""

_GREED, _HASTY_GREED = 1.1, 2.0
"""The weight of the distance still to go. Above 1 it saves much searching, for a way that is a little longer."""


@dataclass
class Budget:
    """The work that may still be done, in steps of the search. It is counted so that drawings are reproducible."""

    left: float
    is_hasty: bool = False
    """Any free way will do: it need not be the shortest, and may cross other edges."""


def _costs(xs: list[float], ys: list[float], walls: Sequence[Rect], lanes: Sequence[Rect]) -> tuple[bytes, bytes]:
    """The cost per length of the step east and of the step south from each point of the grid. Zero bars it."""
    east, south = np.ones((2, len(xs), len(ys)), np.uint8)
    for rects, cost in ((lanes, _SHARED), (walls, 0)):
        for left, top, right, bottom in rects:
            x0, x1 = bisect_right(xs, left), bisect_left(xs, right)
            y0, y1 = bisect_right(ys, top), bisect_left(ys, bottom)
            # A lane may be crossed freely. Only running along it costs more.
            if not cost or right - left > bottom - top:
                east[max(x0 - 1, 0) : x1, y0:y1] = cost
            if not cost or right - left <= bottom - top:
                south[x0:x1, max(y0 - 1, 0) : y1] = cost
    east[-1, :] = south[:, -1] = 0
    return east.tobytes(), south.tobytes()


def _crossings(xs: list[float], ys: list[float], segments: Sequence[tuple[Point, Point]]) -> list[Counter[int]]:
    """How many of the segments the step east and the step south from each point of the grid cross."""
    found: list[Counter[int]] = [Counter(), Counter()]
    for axis, (along, across) in enumerate(((xs, ys), (ys, xs))):
        for ends in segments:
            (low, first), (high, last) = sorted((point[1 - axis], point[axis]) for point in ends)
            for line in range(bisect_left(across, low), bisect_left(across, high)):
                step = bisect_right(along, first + (last - first) * (across[line] - low) / (high - low)) - 1
                if step >= 0:
                    found[axis][line * len(ys) + step if axis else step * len(ys) + line] += 1
    return found


def search(
    ends: tuple[Point, Point],
    headings: tuple[int | None, int | None],
    window: Rect,
    walls: Sequence[Rect],
    lanes: Sequence[Rect],
    segments: Sequence[tuple[Point, Point]],
    budget: Budget,
) -> list[Point] | None:
    """The points of a way within the window that enters no wall.

    Where it can, it neither runs in the `lanes` of other edges nor crosses their `segments`.
    `headings` are the directions in which the edge comes to the first point and goes on from the last.
    """
    start, end = ends
    rects = (window, *walls, *lanes)
    xs = sorted({start[0], end[0], *(x for r in rects for x in (r.left, r.right) if window.left <= x <= window.right)})
    ys = sorted({start[1], end[1], *(y for r in rects for y in (r.top, r.bottom) if window.top <= y <= window.bottom)})
    budget.left -= len(rects) + len(segments) + len(xs) * len(ys) / 1000
    if budget.left <= 0:
        return None
    (east, south), rows = _costs(xs, ys, walls, lanes), len(ys)
    crossings = _crossings(xs, ys, segments)
    first, last = (xs.index(x) * rows + ys.index(y) for x, y in ends)
    # By heading: the change of index, the costs, and where the step's cost is. Off the grid that wraps to a zero.
    moves = ((rows, east, 0), (1, south, 0), (-rows, east, -rows), (-1, south, -1))
    heap = [(0.0, 0.0, 4 * first + heading, -1) for heading in range(4) if headings[0] in (None, heading)]
    greed = _HASTY_GREED if budget.is_hasty else _GREED
    came: dict[int, int] = {}
    best: dict[int, float] = {}
    while heap and budget.left > 0:
        _, cost, state, before = heapq.heappop(heap)
        if state in came:
            continue
        came[state] = before
        budget.left -= 1
        point, heading = divmod(state, 4)
        if point == last and (heading + 2) % 4 != headings[1]:
            way = []
            while state >= 0:
                way.append((xs[state // 4 // rows], ys[state // 4 % rows]))
                state = came[state]
            return way[::-1]
        x, y = xs[point // rows], ys[point % rows]
        for onward in (heading, (heading + 1) % 4, (heading + 3) % 4):
            step, costs, offset = moves[onward]
            if not (factor := costs[point + offset]):
                continue
            reached = point + step
            nx, ny = xs[reached // rows], ys[reached % rows]
            turns = (onward != heading) + (reached == last and headings[1] not in (None, onward))
            total = cost + factor * (abs(nx - x) + abs(ny - y)) + _TURN * turns
            total += _CROSSING * crossings[onward % 2].get(point + offset, 0)
            if total < best.get(following := 4 * reached + onward, math.inf):
                best[following] = total
                dx, dy = abs(end[0] - nx), abs(end[1] - ny)
                rest = greed * (dx + dy) + (_TURN if (dx if onward % 2 else dy) else 0)
                heapq.heappush(heap, (total + rest, total, following, state))
    return None
