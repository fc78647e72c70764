"""A JMT model on its way to being a network: the parts so far, and what there is to say about them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from forkjoin_studio import model
from forkjoin_studio.compiler.stops import BY_STATE
from forkjoin_studio.errors import ModelError
from forkjoin_studio.formats.jmt.elements import Unreadable
from forkjoin_studio.formats.jmt.traffic import Traffic
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.placing.apart import AHEAD

INSTANT: dict[str, Any] = {"service": model.Deterministic(0), "servers": "infinite"}
"""Routers, class switches and loggers become stations that take no time."""


class Draft:
    """`faults` and `warnings` hold ends of sentences, by the name that begins them.

    `origins` gives the JMT node that an added part belongs to, and `detoured` the nodes that `divert` has led round.
    """

    def __init__(self) -> None:
        self.faults: dict[str, list[str]] = defaultdict(list)
        self.warnings: dict[str, list[str]] = defaultdict(list)
        self.classes: list[model.JobClass] = []
        self.parts: dict[str, Any] = {}
        self.edges: list[model.Edge] = []
        self.groups: list[model.Group] = []
        self.taken: set[str] = set()
        self.origins: dict[str, str] = {}
        self.detoured: set[str] = set()

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        try:
            yield
        except Unreadable as fault:
            self.faults[name].append(str(fault))
        except ModelError as error:
            self.faults[name].append(f"has a value that cannot be used. {error}")

    def fresh(self, stem: str, origin: str | None = None) -> str:
        self.taken.add(name := fresh_name(self.taken, stem))
        if origin:
            self.origins[name] = origin
        return name

    def change(self, name: str, **settings: Any) -> None:
        self.parts[name] = replace(self.parts[name], **settings)

    def beside(self, name: str, side: int = 0) -> tuple[float, float] | None:
        """A place for a part that is added before this one (-1), below it (0) or after it (1).

        It only has to lie on the right side and on no other part, because the drawing is spread when it is complete.
        """
        taken, position = {part.position for part in self.parts.values()}, self.parts[name].position
        position = position and (position[0] + side * AHEAD, position[1])
        while position and position in taken:
            position = (position[0], position[1] + 90)
        return position

    def add_instant(self, stem: str, near: str, origin: str | None = None, side: int = 0, **settings: Any) -> str:
        name = self.fresh(stem, origin)
        self.parts[name] = model.Station(name, position=self.beside(near, side), **INSTANT | settings)
        return name

    def copy_edges(self, name: str, to_leave: str) -> None:
        self.edges += [replace(edge, from_=to_leave) for edge in self.edges if edge.from_ == name]

    def network(self) -> model.Network:
        return model.Network(
            classes=self.classes, nodes=list(self.parts.values()), edges=self.edges, groups=self.groups
        )

    def traffic(self) -> Traffic:
        return Traffic(self.network())

    def divert(self, target: Callable[[str, str], str]) -> None:
        """What comes to a node in a class goes to `target(node, class)` instead."""
        traffic, edges = self.traffic(), []
        for edge_id, edge in traffic.network.edges_by_id.items():
            ends = defaultdict(list)
            for name in dict.fromkeys(map(traffic.class_of, traffic.takers.get(edge_id, ()))):
                ends[target(edge.to, edge.becomes or name)].append(name)
            if ends.keys() <= {edge.to}:
                edges.append(edge)
                continue
            self.detoured.add(edge.to)
            if getattr(self.parts[edge.from_], "routing", "probability") in BY_STATE:
                self.faults[edge.from_].append(f"compares queues, one of which ('{edge.to}') needs a node before it.")
            edges += [
                replace(edge, to=to, classes=names if len(ends) > 1 else edge.classes) for to, names in ends.items()
            ]
        self.edges = edges

    def drop_unused_edges(self, nodes: Iterable[str]) -> None:
        traffic, tidied = self.traffic(), set(nodes)
        edges = traffic.network.edges_by_id
        self.edges = [edge for key, edge in edges.items() if key in traffic.offered or key.from_ not in tidied]
