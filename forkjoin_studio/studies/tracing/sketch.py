"""A network under construction: nodes with fresh names, joined by edges whose chances may differ by class."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forkjoin_studio.model import Deterministic, Divider, Edge, Group, Network, Node, Station
from forkjoin_studio.model.layout import COLUMN, ROW, laid_out, move
from forkjoin_studio.model.outline import Outline, Rect
from forkjoin_studio.studies.tracing.blocks import Floats, Mask


class End(NamedTuple):
    """An edge that still lacks its target, with the chance that each class of requests takes it.

    The chance is NaN for a class that never comes to the edge's node.
    """

    edge: Edge
    chances: Floats

    @classmethod
    def out_of(cls, node: str, reached: Mask) -> "End":
        return cls(Edge(node, node), np.where(reached, 1.0, np.nan))


def reached_by(ends: list[End]) -> Mask:
    return np.asarray(np.any([end.chances > 0 for end in ends], axis=0))


def fresh(name: str, taken: set[str]) -> str:
    """The name, with a number if it is taken already. It is then taken."""
    names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
    taken.add(name := next(name for name in names if name not in taken))
    return name


class Sketch:
    def __init__(self, classes: list[str]) -> None:
        self.nodes: list[Node] = []
        self.edges: list[Edge] = []
        self.groups: list[Group] = []
        self._classes = classes
        self._taken: set[str] = set()
        self._may_open: set[str] = set()
        self._members: list[list[str]] = [[]]

    def name(self, name: str) -> str:
        return fresh(name, self._taken)

    def place(self, node: Node) -> None:
        """Put the node into the group that is being drawn."""
        self.nodes.append(node)
        self._members[-1].append(node.id)

    def divides(self, end: End) -> bool:
        return any(isinstance(node, Divider) and node.id == end.edge.from_ for node in self.nodes)

    def add(self, node: Node, ends: list[End]) -> list[End]:
        """Place the node, and lead the ends to it."""
        self.place(node)
        self.join(ends, node.id)
        return [End.out_of(node.id, reached_by(ends))]

    def junction(self, name: str, ends: list[End]) -> list[End]:
        """A node that takes no time, where routes meet or part."""
        return self.add(Station(self.name(name), Deterministic(0), servers="infinite"), ends)

    def join(self, ends: list[End], target: str) -> None:
        for edge, chances in ends:
            takers = defaultdict(list)
            for name, chance in zip(self._classes, chances, strict=True):
                if not np.isnan(chance):
                    takers[float(f"{chance:.6g}")].append(name)
            for chance, names in takers.items():
                if chance > 0:
                    classes = edge.classes if len(takers) == 1 else tuple(names)
                    self.edges.append(replace(edge, to=target, probability=chance, classes=classes))

    @contextmanager
    def group(self, name: str, *, may_open: bool = False) -> Iterator[None]:
        """What is added meanwhile goes into a collapsed group, unless it is a single node or group."""
        self._members.append([])
        yield
        members = self._members.pop()
        if len(members) > 1:
            self.groups.append(Group(self.name(name), tuple(members), collapsed=True))
            members = [self.groups[-1].id]
            self._may_open.update(members if may_open else ())
        self._members[-1] += members

    def open_groups(self, most: int) -> None:
        """Expand the groups that may open, the largest first, until the drawing shows about this many parts."""
        groups = {group.id: group for group in self.groups}
        sizes: dict[str, int] = {}
        for group in self.groups:
            sizes[group.id] = sum(sizes.get(name, 1) for name in group.nodes)
        shown = list(self._members[0])
        while closed := [name for name in shown if name in self._may_open]:
            group = groups[max(closed, key=sizes.__getitem__)]
            if len(shown) > most / 2 or len(shown) + len(group.nodes) > 2 * most:
                break
            shown = [name for name in shown if name != group.id] + list(group.nodes)
            groups[group.id] = replace(group, collapsed=False)
        self.groups = list(groups.values())


def laid_out_above(network: Network, shared: list[str]) -> Network:
    """The request runs from left to right, and the `shared` stations stand in a row below it."""
    nodes = [node for node in network.nodes if node.id not in shared]
    edges = [edge for edge in network.edges if edge.from_ not in shared and edge.to not in shared]
    request = laid_out(replace(network, nodes=nodes, edges=edges))
    outline = Outline(request)
    room = Rect.round(rect for name, rect in outline.rects().items() if name not in outline.hidden)
    places = {node.id: node.position for node in request.nodes if node.position}
    for number, name in enumerate(shared):
        places[name] = (room.centre[0] + (number - (len(shared) - 1) / 2) * 2 * COLUMN, room.bottom + ROW)
    return move(network, places)
