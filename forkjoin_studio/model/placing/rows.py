"""The height of each node, so that every branch has rows of its own.

Each node belongs to an earlier one: the divider of the branch that it begins or ends, or else the last node that all
ways to it pass. With all that belongs to it, a node fills a *band*. The bands of a node's branches are stacked, and
those in which several branches meet go into the free room nearest to what leads to them.
"""

import bisect
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from forkjoin_studio.model.outline import NODE, Rect
from forkjoin_studio.model.placing.columns import START, Columns, Level

GRID = 10
_FEW_BANDS = 40
_LANE = 40
"""Half the height of a branch that has no node of its own."""


class Band(NamedTuple):
    top: float
    bottom: float
    last: int
    """The last column with a node of the band."""
    reach: int
    """The last column that an edge out of it passes."""

    def moved(self, down: float) -> "Band":
        return Band(self.top + down, self.bottom + down, self.last, self.reach)

    def narrowed(self) -> "Band":
        spare = min(_LANE, (self.bottom - self.top) / 3)
        return self._replace(top=self.top + spare, bottom=self.bottom - spare)


class _Taken:
    """The stretches of one column that are not free, in order."""

    def __init__(self, bands: Iterable[Band]) -> None:
        self._tops: list[float] = []
        self._bottoms: list[float] = []
        for band in sorted(bands):
            self.add(band)

    def add(self, band: Band) -> None:
        first, after = bisect.bisect_left(self._bottoms, band.top), bisect.bisect_right(self._tops, band.bottom)
        self._tops[first:after] = [min([band.top, *self._tops[first:after]])]
        self._bottoms[first:after] = [max([band.bottom, *self._bottoms[first:after]])]

    def is_free(self, band: Band, y: float) -> bool:
        index = bisect.bisect_right(self._bottoms, y + band.top)
        return index == len(self._tops) or self._tops[index] >= y + band.bottom

    def below(self, band: Band, y: float) -> float:
        index = bisect.bisect_right(self._bottoms, y + band.top)
        while index < len(self._tops) and self._tops[index] < y + band.bottom:
            y, index = self._bottoms[index] - band.top, index + 1
        return y

    def nearest(self, band: Band, wanted: float) -> float:
        y, index = wanted, bisect.bisect_left(self._tops, wanted + band.bottom) - 1
        while index >= 0 and self._bottoms[index] > y + band.top:
            y, index = self._tops[index] - band.bottom, index - 1
        return min(self.below(band, wanted), y, key=lambda free: abs(free - wanted))


def _middle(heights: Iterable[float]) -> float:
    ordered = sorted(heights) or [0]
    return round((ordered[0] + ordered[-1]) / 2 / GRID) * GRID


class Rows:
    """`rooms` are what the nodes take round their positions, gaps included."""

    def __init__(self, level: Level, columns: Columns, rooms: Mapping[str, Rect]) -> None:
        self._level, self._forward, self._column = level, columns.forward, columns.column
        self._number = {name: number for number, name in enumerate(level.onward)}
        self._owner: dict[str, str] = {}
        self._branches: dict[str, list[str]] = defaultdict(list)
        self._meetings: dict[str, list[str]] = defaultdict(list)
        self._find_owners(columns.order)
        self._from: dict[str, list[str]] = defaultdict(list)
        for start, ends in level.onward.items():
            for end in ends:
                self._from[end].append(start)
        self._bands: dict[str, Band] = {}
        self._hung: dict[str, tuple[str, float]] = {}
        """A node round which each one's height is settled, and how far below that it is."""
        self._leads_out: set[str] = set()
        for name in reversed(columns.order):
            if name in level.exits or not self._leads_out.isdisjoint(self._forward[name]):
                self._leads_out.add(name)
            self._arrange(name, rooms.get(name, Rect(0, 0, 0, 0)))
        self.heights = {name: self._settled(name)[1] for name in rooms}
        self._part_shared(rooms)

    def _part_shared(self, rooms: Mapping[str, Rect]) -> None:
        """A node that serves elsewhere too may be in line with another branch of its divider. It gets a row below."""
        heights, joins = self.heights, set(self._level.forks.values())
        starts = [[end for end in self._level.onward[fork] if end not in joins] for fork in self._level.forks]
        rivals: dict[str, list[list[str]]] = defaultdict(list)
        columns: dict[int, list[str]] = defaultdict(list)
        for name in rooms:
            rivals[name].append(columns[self._column[name]])
            columns[self._column[name]].append(name)
        for names in starts:
            for name in names:
                rivals[name].append(names)
        for names in starts:
            bottom = -math.inf
            for name in sorted(names, key=lambda name: (heights[name], self._column[name])):
                if heights[name] + NODE.top >= bottom:
                    bottom = heights[name] + NODE.bottom
                else:
                    lowest = max(heights[other] + rooms[other].bottom for others in rivals[name] for other in others)
                    heights[name] = lowest - rooms[name].top

    def _find_owners(self, order: list[str]) -> None:
        forks, number = self._level.forks, {name: index for index, name in enumerate(order)}
        for name in order[1:]:
            before = list(self._forward.pred[name]) or [START]
            splitting = [other for other in before if other in forks or other == START]
            closed = [fork for fork in splitting if forks.get(fork) == name]
            if splitting:
                owner = max(closed or splitting, key=number.__getitem__)
            else:
                # Step back from the latest until the ways have come together.
                ways, seen = sorted(-number[other] for other in before), set(before)
                while len(ways) > 1:
                    if (earlier := self._owner[order[-heapq.heappop(ways)]]) not in seen:
                        seen.add(earlier)
                        heapq.heappush(ways, -number[earlier])
                owner = order[-ways[0]]
            self._owner[name] = owner
            begins = (splitting or len(before) == 1) and not closed and (name not in self._level.spares or not owner)
            (self._branches if begins else self._meetings)[owner].append(name)

    def _settled(self, name: str) -> tuple[str, float]:
        """The node of the largest finished band that holds this one, and how far below it this one is."""
        path = []
        while name in self._hung:
            path.append(name)
            name = self._hung[name][0]
        down = 0.0
        for passed in reversed(path):
            down += self._hung[passed][1]
            self._hung[passed] = (name, down)
        return name, down

    def _in_order(self, name: str, meetings: list[str]) -> list[str]:
        """Its branches in the level's order, but with those that cross or share a node next to each other."""
        if len(self._branches[name]) < 2:
            return self._branches[name]
        branches = sorted(self._branches[name], key=self._number.__getitem__)
        join = self._level.forks.get(name)
        shared = [other for other in meetings if other != join] if join else meetings[:-1]
        linked: dict[str, dict[str, None]] = {other: {} for other in (*branches, *shared)}
        for end in linked:
            for start in (self._settled(start)[0] for start in self._from[end]):
                if start in linked and start != end:
                    linked[start][end] = linked[end][start] = None

        def walk(first: str) -> list[str]:
            found, stack = dict[str, None](), [first]
            while stack:
                if (here := stack.pop()) not in found:
                    found[here] = None
                    stack += sorted(linked[here], key=lambda other: len(linked[other]))[::-1]
            return [other for other in found if other in heads]

        ordered: dict[str, None] = {}
        heads = {branch: number for number, branch in enumerate(branches)}
        for branch in (branch for branch in branches if branch not in ordered):
            ordered |= dict.fromkeys(walk(min(walk(branch), key=lambda other: (len(linked[other]), heads[other]))))
        return list(ordered)

    def _stack(self, name: str, branches: list[str]) -> tuple[dict[str, float], list[Band]]:
        """The heights of its branches, and their bands, with a lane for each edge that passes them."""
        column, own = self._column[name], set(branches)
        ends = (end for end in self._level.onward[name] if end in self._forward[name] and end not in own)
        far = [end for end in ends if self._column[end] > column + 1]
        lanes = {end: Band(-_LANE, _LANE, column, self._column[end] - 1) for end in far}
        stack: list[tuple[str | None, Band]] = [(branch, self._bands[branch]) for branch in branches]
        aside: list[tuple[str | None, Band]] = []
        if name in self._level.forks:
            stack[:0] = [(None, lane) for end, lane in lanes.items() if self._settled(end)[1] < 0]
            stack += [(None, lane) for end, lane in lanes.items() if self._settled(end)[1] >= 0]
        elif name != START and branches:
            # The route stays straight, with shortcuts and whatever only leads back above it.
            aside = [(branch, band) for branch, band in stack if branch not in self._leads_out]
            if len(aside) < len(stack):
                aside[:0] = [(None, lanes[end]._replace(top=0)) for end in far[:1]]
                stack = [(branch, band) for branch, band in stack if branch in self._leads_out]
            elif way_on := [end for end in far if end in self._leads_out]:
                stack = [(None, lanes[way_on[0]])]
            else:
                aside = []
        names, bands = [name for name, _ in (*aside, *stack)], [band for _, band in (*aside, *stack)]
        steps = (upper.bottom - lower.top for upper, lower in itertools.pairwise(bands))
        heights = list(itertools.accumulate(steps, initial=0.0))
        middle = _middle(heights[len(aside) :])
        heights = [y - middle for y in heights]
        return {name: y for name, y in zip(names, heights, strict=False) if name}, list(map(Band.moved, bands, heights))

    def _arrange(self, name: str, room: Rect) -> None:
        column, join, spares = self._column[name], self._level.forks.get(name), self._level.spares
        meetings = sorted(self._meetings[name], key=self._column.__getitem__)
        heights, bands = self._stack(name, self._in_order(name, meetings))
        reach = max([column, *(self._column[end] - 1 for end in self._forward[name])])
        bands.append(Band(room.top, room.bottom, column, column))
        passing, freed = list(bands), -math.inf
        for here, alike in itertools.groupby(meetings, self._column.__getitem__):
            # Among hundreds of bands, the room of those that have ended is freed only now and then.
            if (here - freed) * _FEW_BANDS >= len(passing):
                passing, freed = [band for band in passing if band.reach >= here], here
                taken = _Taken(passing)
                # A band that only edges carry on to here can give up some of its height to keep a row straight.
                needed = _Taken(band if band.last >= here else band.narrowed() for band in passing)
            for other in sorted(alike, key=lambda other: other != join):
                band = self._bands[other]
                if other == join:
                    # It stays level with its divider even if an edge has to go round it.
                    y = _Taken(band for band in passing if band.last >= here).nearest(band, 0)
                elif other in spares:
                    y = taken.below(band, 0)
                else:
                    before = map(self._settled, self._forward.pred[other])
                    usual = [heights[n] + down for n, down in before if n in heights and n not in spares]
                    wanted = 0 if other in self._forward[name] else _middle(usual)
                    in_line = [y for y in usual if needed.is_free(band, y)]
                    y = min(taken.nearest(band, wanted), *in_line, math.inf, key=lambda y: abs(y - wanted))
                heights[other] = y
                taken.add(band := band.moved(y))
                needed.add(band)
                bands.append(band)
                passing.append(band)
        self._hung |= {other: (name, y) for other, y in heights.items()}
        tops, bottoms, lasts, reaches = zip(*bands, strict=True)
        self._bands[name] = Band(min(tops), max(bottoms), max(lasts), max(reach, *reaches))
