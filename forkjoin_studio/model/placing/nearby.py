"""Places for a few nodes in a drawing whose other nodes stay where they are."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from statistics import fmean

import numpy as np

from forkjoin_studio.model.network import Network
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.outline import MARGIN, TITLE, Outline, Point, Rect
from forkjoin_studio.model.placing.room import note_rect

_ACROSS, _DOWN = 170, 120


def _round_about(x: float, y: float) -> Iterator[Point]:
    """The point, and then ever wider rings round it. In each, the places above and below come first."""
    for ring in itertools.count():
        for across in sorted(range(-ring, ring + 1), key=lambda step: (abs(step), -step)):
            for down in sorted(range(-ring, ring + 1), key=abs) if abs(across) == ring else (ring, -ring):
                yield x + across * _ACROSS, y + down * _DOWN


def near_neighbours(network: Network, placed: Mapping[str, Point]) -> dict[str, Point]:
    """A free place for each other node that edges connect to the placed ones, directly or not."""
    outline, points = Outline(network), dict(placed)
    before: dict[str, list[str]] = defaultdict(list)
    after: dict[str, list[str]] = defaultdict(list)
    links = [(edge.from_, edge.to) for edge in network.edges]
    links += [
        (outline.nodes_in([g.id])[0], g.fallback) for g in network.groups if g.fallback and g.fallback in network.by_id
    ]
    for start, end in links:
        after[start].append(end)
        before[end].append(start)
    boxes = _boxes(outline, placed)
    rects = [*boxes.values(), *map(note_rect, network.notes), *(outline.block(n).moved(*p) for n, p in placed.items())]
    taken, count = np.zeros((4, len(rects) + len(network.nodes))), len(rects)
    taken[:, :count] = np.transpose(rects)
    box_numbers = {name: number for number, name in enumerate(boxes)}
    searches: dict[Point, Iterator[Point]] = {}
    queue = list(placed)
    for name in (other for known in queue for other in (*after[known], *before[known]) if other not in points):
        earlier, later = ([points[other] for other in side[name] if other in points] for side in (before, after))
        x, y = (fmean(side) for side in zip(*earlier, *later, strict=True))
        if not (earlier and later) and not in_mptcp(network.by_id[name]):
            x = max(x for x, _ in earlier) + _ACROSS if earlier else min(x for x, _ in later) - _ACROSS
        own = [box_numbers[group.id] for group in network.groups_round(name) if group.id in boxes]
        lefts, tops, rights, bottoms = taken[:, :count]
        # Many nodes round one hub carry on the same search.
        for place in searches.setdefault(wanted := (round(x, -1), round(y, -1)), _round_about(*wanted)):
            rect = outline.block(name).moved(*place)
            met = (lefts < rect.right) & (rect.left < rights) & (tops < rect.bottom) & (rect.top < bottoms)
            met[own] = False
            if not met.any():
                break
        points[name], taken[:, count], count = place, rect, count + 1
        queue.append(name)
    return {name: place for name, place in points.items() if name not in placed}


def _boxes(outline: Outline, placed: Mapping[str, Point]) -> dict[str, Rect]:
    """The boxes of the groups, as far as their nodes have places."""
    boxes: dict[str, Rect] = {}
    for group in reversed(outline.groups):
        members = outline.members[group]
        rects = [
            outline.block(n).moved(*placed[n]) if n in placed else boxes[n]
            for n in members
            if n in placed or n in boxes
        ]
        if rects:
            left, top, right, bottom = Rect.round(rects)
            boxes[group] = Rect(left - MARGIN, top - TITLE, right + MARGIN, bottom + MARGIN)
    return boxes
