"""Where along its edge a label goes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from forkjoin_studio.gui.canvas.routing.routes import ARROW, Route
from forkjoin_studio.model.outline import Point, Rect

COVERING, CROSSED, ON_BORDER = 1000, 60, 20
"""The cost of lying on a node or a label, of each other edge through the label, and of lying on a group's border."""

_SIDES = ((0, 30), (14, 130), (28, 170), (44, 210), (62, 250), (84, 300))
"""How far beside its edge a label may be put, and what that costs."""


class Label(NamedTuple):
    width: float
    height: float
    near_end: bool = False
    """Branches run close together for most of their length, so the chance of being last goes near the target."""
    aside: float | None = None
    """A channel's label lies this far to its right, and any other on its edge."""


class Placed(NamedTuple):
    rect: Rect
    anchor: Point | None = None
    """The point of the edge to which a line leads from a label that had to be put at a distance."""


def _at(route: Route, label: Label, distance: float, side: int = 0, gap: float = 0) -> Placed:
    (x, y), (nx, ny) = route.at(distance)
    anchor, (width, height) = (x, y) if gap or (side < 0 and label.aside is not None) else None, label[:2]
    offset = side * ((abs(nx) * width + abs(ny) * height) / 2 + 2 + gap + (label.aside or 0))
    x, y = x + nx * offset, y + ny * offset
    return Placed(Rect(x - width / 2, y - height / 2, x + width / 2, y + height / 2), anchor)


def _best_distance(route: Route, label: Label) -> float:
    length = route.distances[-1]
    return max(length / 2, length - label.width / 2 - 22 if label.near_end else 0)


def preferred(route: Route, label: Label) -> Placed:
    return _at(route, label, _best_distance(route, label), 0 if label.aside is None else 1)


def _candidates(route: Route, label: Label) -> Iterator[tuple[float, float, int, float]]:
    """The cost of leaving the preferred place, with the distance along the edge, the side and the gap."""
    length, best = route.distances[-1], _best_distance(route, label)
    step = max(length / 30, 6)
    shifts = [count * step for count in range(-30, 31) if 8 < best + count * step < length - ARROW]
    # On a long edge the steps are wide, and the only free place may be next to one of its ends.
    shifts += [at - best for gap in (30, 45, 60) for at in (gap, length - gap) if length > 300]
    for shift in shifts or [0]:
        cost = 40 * abs(shift) / (length or 1)
        yield cost, best + shift, 0 if label.aside is None else 1, 0
        for gap, extra in _SIDES:
            yield cost + extra, best + shift, -1, gap
            yield cost + extra + 1, best + shift, 1, gap


def place(route: Route, label: Label, cost_of: Callable[[Rect], float]) -> Placed:
    """The cheapest place. `cost_of` says how much a label would be in the way there."""
    best = preferred(route, label)
    x, y = route.line[-1]
    head = Rect(x - ARROW, y - 4, x + 1, y + 4)
    if not (least := cost_of(best.rect)):
        return best
    for cost, distance, side, gap in sorted(_candidates(route, label)):
        if cost >= least:
            break
        placed = _at(route, label, distance, side, gap)
        cost += cost_of(placed.rect) + (CROSSED if placed.rect.meets(head) else 0)
        if cost < least:
            best, least = placed, cost
    return best
