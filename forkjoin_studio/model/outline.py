"""A drawing's groups as a tree, what the collapsed ones hide, and the room that each takes on the canvas."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from forkjoin_studio.model.network import Network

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

MARGIN, TITLE = 10, 22
"""Between a group's box and what it holds, and the height of its title."""


def boxed(inside: Iterable[Rect]) -> Rect:
    """The box of an expanded group whose members take this room."""
    left, top, right, bottom = Rect.round(inside)
    return Rect(left - MARGIN, top - TITLE, right + MARGIN, bottom + MARGIN)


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

    def rects(self, positions: Mapping[str, Point] | None = None) -> dict[str, Rect]:
        """The room of every node and group. A collapsed group is drawn in the middle of its nodes."""
        if positions is None:
            positions = {node.id: node.position or (0, 0) for node in self._network.nodes}
        rects = {name: NODE.moved(*place) for name, place in positions.items()}
        spans = {name: Rect(*place, *place) for name, place in positions.items()}
        for name in reversed(self.groups):
            spans[name] = Rect.round(spans[member] for member in self.members[name])
            if self._network.groups_by_id[name].collapsed:
                rects[name] = NODE.moved(*spans[name].centre)
            else:
                rects[name] = boxed(rects[member] for member in self.members[name])
        return rects


def common_group(network: Network, names: Iterable[str]) -> str | None:
    """The innermost group that is round all of these nodes and groups."""
    chains = [[group.id for group in network.groups_round(name)] for name in names]
    shared = [level[0] for level in zip(*chains, strict=False) if len(set(level)) == 1]
    return shared[-1] if shared else None
