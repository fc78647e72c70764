"""What is selected on the canvas."""

from dataclasses import dataclass

from forkjoin_studio.model import EdgeId, Network


@dataclass(frozen=True)
class Selection:
    """Nodes and edges by id, and notes by index."""

    nodes: frozenset[str] = frozenset()
    edges: frozenset[EdgeId] = frozenset()
    notes: frozenset[int] = frozenset()

    @classmethod
    def of(cls, node: str | None = None, edge: EdgeId | None = None) -> "Selection":
        return cls(frozenset([] if node is None else [node]), frozenset([] if edge is None else [edge]))

    @classmethod
    def added(cls, before: Network, after: Network) -> "Selection":
        """The nodes and notes that an edit has added."""
        nodes = frozenset(after.by_id.keys() - before.by_id.keys())
        return cls(nodes, notes=frozenset(range(len(before.notes), len(after.notes))))

    def __len__(self) -> int:
        return len(self.nodes) + len(self.edges) + len(self.notes)

    def within(self, network: Network) -> "Selection":
        """Without whatever the network does not have."""
        return Selection(
            frozenset(name for name in self.nodes if name in network.by_id),
            frozenset(edge for edge in self.edges if edge in network.edges_by_id),
            frozenset(index for index in self.notes if index < len(network.notes)),
        )
