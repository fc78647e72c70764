"""The map from an expanded network back to the network that it was made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from forkjoin_studio.model import EdgeId


@dataclass(frozen=True)
class Origins:
    """What each node, edge and class of an expanded network stands for.

    A part that is not listed stands for the part with the same id. One that maps to None has no counterpart. A node
    may stand for an edge, as the station of an MPTCP channel does, and a class for a connection.
    """

    nodes: Mapping[str, str | EdgeId | None] = field(default_factory=dict)
    edges: Mapping[EdgeId, EdgeId | None] = field(default_factory=dict)
    classes: Mapping[str, str | None] = field(default_factory=dict)

    def node(self, node: str | None) -> str | EdgeId | None:
        return None if node is None else self.nodes.get(node, node)

    def edge(self, edge: EdgeId | None) -> EdgeId | None:
        return None if edge is None else self.edges.get(edge, edge)

    def job_class(self, job_class: str | None) -> str | None:
        return None if job_class is None else self.classes.get(job_class, job_class)

    def followed_by(self, later: "Origins") -> "Origins":
        """The map back through two steps, where `later` belongs to the step that ran on this one's network."""
        nodes = {
            node: self.edge(origin) if isinstance(origin, EdgeId) else self.node(origin)
            for node, origin in later.nodes.items()
        }
        return Origins(
            {**self.nodes, **nodes},
            {**self.edges, **{edge: self.edge(origin) for edge, origin in later.edges.items()}},
            {**self.classes, **{name: self.job_class(origin) for name, origin in later.classes.items()}},
        )
