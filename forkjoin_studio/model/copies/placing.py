"""Where separated copies go on the canvas."""

from collections.abc import Collection
from dataclasses import replace

from forkjoin_studio.model.layout import COLUMN, ROW
from forkjoin_studio.model.network import Network, Note
from forkjoin_studio.model.outline import Point

GROUP_MARGIN = 60
"""Room between two groups for their frames and titles."""


class Placing:
    """The copies form a column centred where the original was. What was above and below it moves out of the way.

    Balancers get a column of their own to the left of the copies. What had no position gets none.
    """

    def __init__(self, network: Network, inside: Collection[str], copies: int, *, is_group: bool, balancers: int):
        places = [position for name in inside if (position := getattr(network.by_id.get(name), "position", None))]
        self._placed = bool(places)
        xs, ys = zip(*places or [(0.0, 0.0)], strict=True)
        self._left, self._right, self._middle = min(xs), max(xs), (min(ys) + max(ys)) / 2
        self._pitch = max(ys) - min(ys) + ROW + (GROUP_MARGIN if is_group else 0)
        self._spread = self._pitch * (copies - 1) / 2
        self._balancers = balancers
        self._shift = COLUMN if balancers else 0

    def of_copy(self, position: Point | None, number: int) -> Point | None:
        return position and (position[0] + self._shift, position[1] + number * self._pitch - self._spread)

    def of_balancer(self, number: int) -> Point | None:
        return (self._left, self._middle + (number - (self._balancers - 1) / 2) * ROW) if self._placed else None

    def of_other(self, position: Point | None) -> Point | None:
        return position and self._moved(position, 0)

    def of_note(self, note: Note) -> Note:
        return replace(note, position=self._moved(note.position, note.width))

    def _moved(self, position: Point, width: float) -> Point:
        x, y = position
        if not self._placed:
            return position
        in_the_way = self._left - COLUMN / 2 - width < x < self._right + COLUMN / 2
        down = (self._spread if y >= self._middle else -self._spread) if in_the_way else 0
        return x + (self._shift if x > self._left - COLUMN / 2 else 0), y + down
