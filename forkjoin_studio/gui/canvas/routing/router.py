"""The routes and labels of a whole drawing. After a change, only those that it affects are worked out again."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from typing import Generic

from forkjoin_studio.gui.canvas.routing import labels
from forkjoin_studio.gui.canvas.routing.geometry import Index, K, crosses, grown, overlap, span
from forkjoin_studio.gui.canvas.routing.labels import Label, Placed
from forkjoin_studio.gui.canvas.routing.routes import Route
from forkjoin_studio.gui.canvas.routing.search import Budget
from forkjoin_studio.gui.canvas.routing.ways import (
    LONGEST_ROUTED,
    Lane,
    Link,
    Obstacle,
    Surroundings,
    Way,
    borders,
    direct,
    lanes_of,
)
from forkjoin_studio.model.outline import Point, Rect

MOST_AFRESH = 60
"""With up to this many nodes and groups, and three times as many edges, all is worked out afresh after an edit.

Such a drawing looks the same when it is opened again or exported.
"""

WORK, WORK_IN_A_DRAG = 100_000, 2500
"""In steps of the search. Edges, and then labels, that are left when this much has been done stay simple."""

_WORK_FOR_THE_BEST, _WORK_FOR_ANY = 4000, 15_000
"""For one edge."""

_MOST_CAREFUL = 500
"""When more edges are routed at once, any free way will do."""

_INFLUENCE = 14
"""An obstacle that comes or goes this near to an edge has it routed again."""

_MOST_NEIGHBOURS = 40
"""Among more edges than this, only their straight legs are kept clear of, by detours and by labels."""


class Router(Generic[K]):
    """Tell it the obstacles, links and labels, and then call `settle`. Links and labels have the same keys."""

    def __init__(self) -> None:
        self.links: dict[K, Link] = {}
        self.routes: dict[K, Route] = {}
        self.places: dict[K, Placed] = {}
        self.owners: dict[str, Sequence[Obstacle]] = {}
        self._labels: dict[K, Label] = {}
        self._lanes_by_key: dict[K, list[Lane]] = {}
        self._obstacles: Index[Obstacle] = Index()
        self._lanes: Index[Lane] = Index()
        self._taken: Index[K] = Index()
        """The labels' places."""
        self._reaches: Index[K] = Index()
        """For each link, the area in which a change of obstacles may change its route."""
        self._changed: list[list[Rect]] = []
        """The obstacles that have gone or come, by node or group."""
        self._unrouted: set[K] = set()
        self._unplaced: set[K] = set()
        self._hurried: set[K] = set()
        """What was done during a drag, and is done again properly after it."""

    @property
    def _is_small(self) -> bool:
        return 0 < len(self.owners) <= MOST_AFRESH and len(self.links) <= 3 * MOST_AFRESH

    def set_obstacles(self, owner: str, obstacles: Sequence[Obstacle]) -> None:
        """All those of one node or group. With none, it is gone."""
        old = self.owners.pop(owner, ())
        if obstacles:
            self.owners[owner] = obstacles
        if old != obstacles:
            for obstacle in old:
                self._obstacles.drop(obstacle)
            for obstacle in obstacles:
                self._obstacles.put(obstacle, obstacle.rect)
            sides = set(old) - set(obstacles), set(obstacles) - set(old)
            self._changed += [[obstacle.rect for obstacle in side] for side in sides if side]

    def set_link(self, key: K, link: Link) -> None:
        if self.links.get(key) != link:
            self.links[key] = link
            self._unrouted.add(key)

    def drop_link(self, key: K) -> None:
        self.set_label(key, None)
        self._lift(key)
        # The others may now have better ways, which a small drawing looks for.
        self._unrouted.update(self.links if self._is_small else ())
        self._unrouted.discard(key)
        del self.links[key]
        self.routes.pop(key, None)

    def set_label(self, key: K, label: Label | None) -> None:
        if self._labels.get(key) != label:
            self._unplaced.add(key)
            if label:
                self._labels[key] = label
            else:
                del self._labels[key]
                self._taken.drop(key)
                self.places.pop(key, None)

    def settle(self, *, in_a_drag: bool = False) -> set[K]:
        """Bring `routes` and `places` up to date, and return the keys for which they may have changed."""
        relinked, unplaced = self._unrouted, self._unplaced
        keys = set(relinked)
        for rects in self._changed if len(keys) < len(self.links) else ():
            area, walls = Rect.round(rects), [grown(rect, _INFLUENCE) for rect in rects]
            keys.update(key for key in self._reaches.near(area) if key not in keys and self._is_affected(key, walls))
            unplaced.update(self._taken.near(area))
        if in_a_drag:
            self._hurried |= keys | unplaced
        else:
            keys, self._hurried = keys | self._hurried, set()
            if self._is_small and (keys or unplaced or self._changed):
                keys, unplaced = set(self.links) if keys or self._changed else keys, set(self._labels)
                relinked = keys
        self._changed, self._unrouted, self._unplaced = [], set(), set()
        work, is_hasty = WORK_IN_A_DRAG if in_a_drag else WORK, in_a_drag or len(keys) > _MOST_CAREFUL
        self._route([key for key in self.links if key in keys], relinked, Budget(work, is_hasty))
        unplaced |= keys
        self._place([key for key in self.links if key in unplaced and key in self._labels], Budget(work))
        return unplaced & self.links.keys()

    def _is_affected(self, key: K, walls: Sequence[Rect]) -> bool:
        """Whether obstacles that came or went there are beside the edge, or on the curve that it would be."""
        if crosses(self.routes[key].line, walls):
            return True
        wanted = direct(self.links[key])
        return not wanted.corners and wanted != self.routes[key] and crosses(wanted.line, walls)

    def _lift(self, key: K) -> None:
        self._reaches.drop(key)
        for lane in self._lanes_by_key.pop(key, ()):
            self._lanes.drop(lane)

    def _lay(self, key: K, route: Route) -> None:
        link, self.routes[key] = self.links[key], route
        self._reaches.put(key, grown(span([link.start, link.end, *route.line]), _INFLUENCE))
        self._lanes_by_key[key] = list(lanes_of(key, link, route))
        for lane in self._lanes_by_key[key]:
            self._lanes.put(lane, lane.rect)

    def _lines(self, area: Rect) -> list[Sequence[Point]]:
        keys = self._reaches.near(area)
        return [self.routes[key].line for key in keys] if len(keys) <= _MOST_NEIGHBOURS else []

    def _route(self, keys: Sequence[K], relinked: Collection[K], budget: Budget) -> None:
        """Detours come last, so that they keep off the other edges, and short ones first, so that they nest."""
        lengths = {key: math.dist(self.links[key].start, self.links[key].end) for key in keys}
        surroundings, blocked = Surroundings(self._obstacles, self._lanes, self._lines), []
        for key in keys:
            self._lift(key)
        for key in sorted(keys, key=lengths.__getitem__):
            if lengths[key] > LONGEST_ROUTED or not self.owners:
                self.routes[key] = direct(self.links[key])
            elif budget.left <= 0:
                self._lay(key, self._stopgap(key, relinked))
            elif route := Way(self.links[key], surroundings, budget).free_curve():
                self._lay(key, route)
            else:
                blocked.append(key)
        for key in blocked:
            self._lay(key, self._detour(self.links[key], surroundings, budget) or self._stopgap(key, relinked))

    def _stopgap(self, key: K, relinked: Collection[K]) -> Route:
        """For when no way is found. An edge whose ends have not moved stays as it is."""
        return direct(self.links[key]) if key in relinked else self.routes[key]

    @staticmethod
    def _detour(link: Link, surroundings: Surroundings, budget: Budget) -> Route | None:
        """The best way is looked for while there is work to spare, and only for so long. After that, any way."""
        is_spare = not budget.is_hasty and budget.left > WORK / 2
        for most, is_hasty in ((_WORK_FOR_THE_BEST if is_spare else 0, False), (_WORK_FOR_ANY, True)):
            if (allowed := min(most, budget.left)) > 0:
                route = Way(link, surroundings, own := Budget(allowed, is_hasty)).detour()
                budget.left -= allowed - own.left
                if route or own.left > 0:
                    return route
        return None

    def _place(self, keys: Iterable[K], budget: Budget) -> None:
        """Short edges have the fewest places for their labels, so they choose first."""
        keys = sorted(keys, key=lambda key: self.routes[key].distances[-1])
        for key in keys:
            self._taken.drop(key)
        for key in keys:
            route, label = self.routes[key], self._labels[key]
            if budget.left > 0 and key in self._reaches.rects:
                self.places[key] = labels.place(route, label, partial(self._cost, key, budget))
            else:
                self.places[key] = labels.preferred(route, label)
            self._taken.put(key, self.places[key].rect)

    def _cost(self, key: K, budget: Budget, rect: Rect) -> float:
        """How much a link's label would be in the way at that place."""
        near, room = self._obstacles.near(rect), grown(rect, 1)
        covered = [one.rect for one in near if one.kind != "box"]
        covered += [self._taken.rects[other] for other in self._taken.near(room)]
        budget.left -= 4
        if covered:
            return labels.COVERING + sum(overlap(room, other) for other in covered)
        others = [other for other in self._reaches.near(rect) if other != key]
        if len(others) <= _MOST_NEIGHBOURS:
            budget.left -= 2 * len(others)
            crossed = sum(crosses(self.routes[other].line, [room]) for other in others)
        else:
            budget.left -= len(others) / 5
            crossed = sum(lane.key != key for lane in self._lanes.near(rect))
        on_border = any(side.meets(rect) for one in near for side in borders(one.rect))
        return labels.CROSSED * min(crossed, 2) + labels.ON_BORDER * on_border
