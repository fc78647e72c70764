"""A drawing's groups as a tree, what the collapsed ones hide, and the room that each takes on the canvas."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from forkjoin_studio.model.network import Network
from forkjoin_studio.model.rule_words import rule_phrases, wrapped

Point = tuple[float, float]


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def round(cls, rects: Iterable["Rect"]) -> "Rect":
        lefts, tops, rights, bottoms = zip(*rects, strict=True)
        return cls(min(lefts), min(tops), max(rights), max(bottoms))

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def moved(self, dx: float, dy: float) -> "Rect":
        return Rect(self.left + dx, self.top + dy, self.right + dx, self.bottom + dy)

    def meets(self, other: "Rect") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )


NODE = Rect(-60, -42, 60, 58)
"""The room of a node or a collapsed group, with its text, round its position."""

TEXT_WIDTH, _NAME_LETTER = 150.0, 8
"""The width at which a name is wrapped and a caption cut short, and that which is allowed for each letter of a name."""

MARGIN, TITLE = 10, 22
"""Between a group's box and what it holds, and the height of its title."""

_OVERHANG = 8
"""What a box adds at its sides for the longest captions, which are wider than a node's room."""


LINE, LETTER = 14, 6.2
"""The height of a line of rules, and the width that is allowed for each of its letters."""

NODE_LETTERS, GROUP_LETTERS = 28, 40
"""Rules are wrapped at this many letters, or at the width of a group's box if that is more."""

TITLE_LETTERS = 20
"""A box is widened for a name of up to this many letters."""

FALLBACK_LANE = 24
"""The room below a group for the edge to its fallback."""


def frame_lines(phrases: Sequence[str], width: float) -> list[str]:
    """The rules of an expanded group, as they are written below the title in a box of this width."""
    return wrapped(phrases, max(GROUP_LETTERS, (width - 2 * MARGIN) / LETTER))


def _half_width(lines: Sequence[str]) -> float:
    return min(max(map(len, lines), default=0), GROUP_LETTERS) * LETTER / 2


class Outline:
    """The *members* of a group are the nodes and groups directly inside it. None stands for the whole drawing."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.members: dict[str | None, list[str]] = {name: [] for name in (None, *network.groups_by_id)}
        for name in (*network.by_id, *network.groups_by_id):
            self.members[network.parents.get(name)].append(name)
        self.groups = [name for name in self.within(self.members[None]) if name in self.members]
        """Each comes before the groups inside it."""
        self.hidden: dict[str, str] = {}
        """The outermost collapsed group round each node and group that has one."""
        for name in self.groups:
            if name in self.hidden or network.groups_by_id[name].collapsed:
                self.hidden |= dict.fromkeys(self.members[name], self.hidden.get(name, name))

    def within(self, names: Iterable[str]) -> list[str]:
        """These nodes and groups, and all that is inside them at any depth."""
        found = list(names)
        for name in found:
            found.extend(self.members.get(name, ()))
        return list(dict.fromkeys(found))

    def nodes_in(self, names: Iterable[str]) -> list[str]:
        return [name for name in self.within(names) if name not in self.members]

    def whole(self, names: Iterable[str]) -> set[str]:
        """These with all that is inside them, and every group that holds nothing else."""
        found = set(self.within(names))
        for name in reversed(self.groups):
            if found.issuperset(self.members[name]):
                found.add(name)
        return found

    def outermost(self, names: Iterable[str]) -> list[str]:
        """The fewest nodes and groups that hold exactly the same nodes as these do."""
        whole, network = self.whole(names), self._network
        return [
            n for n in (*network.by_id, *network.groups_by_id) if n in whole and network.parents.get(n) not in whole
        ]

    def shown(self, name: str) -> str:
        """The node or group itself, or the collapsed group that is drawn in its place."""
        return self.hidden.get(name, name)

    @cached_property
    def rules(self) -> dict[str, list[str]]:
        """The words for the rules of each station and group that has any."""
        return rule_phrases(self._network)

    def block_lines(self, name: str) -> list[str]:
        """The rules of a station or collapsed group, as they are written below it."""
        return wrapped(self.rules.get(name, ()), GROUP_LETTERS if name in self.members else NODE_LETTERS)

    def block(self, name: str) -> Rect:
        """The room of a node or collapsed group round its position."""
        named = len(name) * _NAME_LETTER
        if name not in self.rules and named <= 2 * NODE.right:
            return NODE
        half = max(NODE.right, min(named, TEXT_WIDTH) / 2, _half_width(lines := self.block_lines(name)))
        # A name that does not fit takes a second line.
        return Rect(-half, NODE.top, half, NODE.bottom + LINE * (len(lines) + (named > TEXT_WIDTH)))

    def box(self, name: str, rects: Mapping[str, Rect]) -> Rect:
        """The box of an expanded group, whose members are at these places."""
        left, top, right, bottom = Rect.round(self.with_lane(member, rects[member]) for member in self.members[name])
        lines = frame_lines(self.rules.get(name, ()), right - left + 2 * MARGIN)
        letters = min(len(name), TITLE_LETTERS) + (0 if self._network.groups_by_id[name].copies == 1 else 6)
        side = MARGIN + max(max(_half_width(lines), 4 * letters + 8) - (right - left) / 2, _OVERHANG)
        return Rect(left - side, top - TITLE - LINE * len(lines), right + side, bottom + MARGIN)

    def with_lane(self, name: str, rect: Rect) -> Rect:
        falls_back = name in self.members and self._network.groups_by_id[name].fallback
        return rect._replace(bottom=rect.bottom + FALLBACK_LANE) if falls_back else rect

    def rects(self, positions: Mapping[str, Point] | None = None) -> dict[str, Rect]:
        """The room of every node and group. A collapsed group is drawn in the middle of its nodes."""
        if positions is None:
            positions = {node.id: node.position or (0, 0) for node in self._network.nodes}
        rects = {name: self.block(name).moved(*place) for name, place in positions.items()}
        spans = {name: Rect(*place, *place) for name, place in positions.items()}
        for name in reversed(self.groups):
            spans[name] = Rect.round(spans[member] for member in self.members[name])
            if self._network.groups_by_id[name].collapsed:
                rects[name] = self.block(name).moved(*spans[name].centre)
            else:
                rects[name] = self.box(name, rects)
        return rects


def common_group(network: Network, names: Iterable[str]) -> str | None:
    """The innermost group that is round all of these nodes and groups."""
    chains = [[group.id for group in network.groups_round(name)] for name in names]
    shared = [level[0] for level in zip(*chains, strict=False) if len(set(level)) == 1]
    return shared[-1] if shared else None
