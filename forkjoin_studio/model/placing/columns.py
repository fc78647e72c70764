"""Which edges run from left to right, and the column that this gives each node."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import networkx as nx

Link = tuple[str, str]

START = ""
"""Stands before the first column, like a divider whose branches begin at the entries. No node has this name."""


@dataclass(frozen=True)
class Level:
    """The nodes and groups that are directly inside one group, or inside none."""

    onward: Mapping[str, Sequence[str]]
    """Where each one leads, in the order that branches take from the top. `START` leads to the entries."""
    forks: Mapping[str, str | None]
    """The dividers, with their integrators."""
    references: Collection[str]
    """Where the cycles of closed classes start."""
    exits: Collection[str]
    """Those that jobs leave the level by."""
    spares: Collection[str]
    """Those that only fallbacks lead to. Each hangs below its group, which keeps the usual route straight."""


class Columns:
    """`forward` has the edges that run from left to right, and `order` follows them."""

    def __init__(self, level: Level) -> None:
        self._level = level
        self._joins = {join: fork for fork, join in level.forks.items() if join}
        self._finder: dict[str, str] = {}
        self._closing: dict[str, str | None] = {START: None}
        """The integrator that ends the branch in which each node was found."""
        self.forward: nx.DiGraph[str] = nx.DiGraph()
        self.forward.add_nodes_from(level.onward)
        entered = {end for ends in level.onward.values() for end in ends}
        roots = sorted(
            level.onward, key=lambda n: (n != START, n in self._joins, n in entered, n not in level.references)
        )
        doubtful: list[Link] = []
        for root in roots:
            if root not in self._finder:
                self._finder[root], self._closing[root] = root, None
                doubtful += self._walk(root)
        _add_unless_circular(self.forward, doubtful)
        # A branch belongs before its integrator even where it only gets there by leading back.
        before = self.forward.copy()
        firsts = ((end, join) for join, fork in self._joins.items() for end in self.forward[fork] if end != join)
        _add_unless_circular(before, [*firsts, *self._dead_ends()])
        self.column = {START: -1}
        for name in nx.topological_sort(before):
            step = 0 if name in level.spares else 1
            if name != START:
                self.column[name] = max([0, *(self.column[earlier] + step for earlier in before.pred[name])])
        self.order = list(self.column)

    def _walk(self, root: str) -> list[Link]:
        """Depth first, but a node belongs to whoever sees it first, so that no branch runs on into the next one.

        Returns the edges into nodes that belong to another and are still to be visited. Only those can close a circle.
        """
        doubtful: list[Link] = []
        stack, is_open = [root], dict[str, bool]()
        while stack:
            name = stack[-1]
            if name in is_open:
                is_open[stack.pop()] = False
                continue
            is_open[name], join, found = True, self._level.forks.get(name), []
            for end in dict.fromkeys([*([join] if join else []), *self._level.onward[name]]):
                if end not in self._finder and self._joins.get(end, name) == name:
                    self._finder[end] = name
                    self._closing[end] = join if join and end != join else self._closing[name]
                    found.append(end)
                elif is_open.get(end) or self._side_by_side(name, end):
                    continue
                elif end not in is_open:
                    doubtful.append((name, end))
                    continue
                self.forward.add_edge(name, end)
            stack += reversed(found)
        return doubtful

    def _dead_ends(self) -> Iterator[Link]:
        """Each node that leads nowhere forward, with the one where the routes round it meet again."""
        meetings = {start: end for start, end in self.forward.edges if len(self.forward.pred[end]) > 1}
        for last in (name for name, edges in self.forward.out_degree if not edges):
            name = last
            while self._finder[name] != name and len(self.forward[name]) < 2:
                name = self._finder[name]
            if later := self._closing[last] or (meetings.get(name) if self._level.onward[last] else None):
                yield last, later

    def _side_by_side(self, start: str, end: str) -> bool:
        """Whether the edge only crosses over between two alternatives or branches, which then share a column."""
        finder, onward = self._finder[start], self._level.onward
        if self._finder.get(end) != finder or finder == start or end in self._joins:
            return False
        if start in self._level.forks or start in self._joins:
            return False
        return start in onward[end] or (finder in self._level.forks and len(onward[start]) > 1)


def _add_unless_circular(graph: "nx.DiGraph[str]", links: Iterable[Link]) -> None:
    if links := [link for link in dict.fromkeys(links) if not graph.has_edge(*link)]:
        graph.add_edges_from(links)
        circle = {
            name: number for number, names in enumerate(nx.strongly_connected_components(graph)) for name in names
        }
        graph.remove_edges_from((start, end) for start, end in links if circle[start] == circle[end])
