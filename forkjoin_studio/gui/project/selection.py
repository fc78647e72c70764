"""What is selected on the canvas."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from forkjoin_studio.model import EdgeId, Network
from forkjoin_studio.model.outline import Outline


@dataclass(frozen=True)
class Selection:
    """Nodes, edges and groups by id, and notes by index."""

    nodes: frozenset[str] = frozenset()
    edges: frozenset[EdgeId] = frozenset()
    notes: frozenset[int] = frozenset()
    groups: frozenset[str] = frozenset()

    @classmethod
    def of(cls, node: str | None = None, edge: EdgeId | None = None) -> "Selection":
        return cls(frozenset([] if node is None else [node]), frozenset([] if edge is None else [edge]))

    @classmethod
    def named(cls, network: Network, names: Collection[str]) -> "Selection":
        """The nodes and groups that have these names, or the collapsed groups that hide them."""
        shown = frozenset(map(Outline(network).shown, names))
        return cls(shown.intersection(network.by_id), groups=shown.intersection(network.groups_by_id))

    @classmethod
    def added(cls, before: Network, after: Network) -> "Selection":
        """The nodes, groups and notes that an edit has added, without what the new groups hold."""
        new = {*after.by_id, *after.groups_by_id}.difference(before.by_id, before.groups_by_id)
        outermost = cls.named(after, [name for name in new if after.parents.get(name) not in new])
        return replace(outermost, notes=frozenset(range(len(before.notes), len(after.notes))))

    @property
    def names(self) -> frozenset[str]:
        """The nodes and the groups."""
        return self.nodes | self.groups

    def __len__(self) -> int:
        return len(self.nodes) + len(self.edges) + len(self.notes) + len(self.groups)

    def within(self, network: Network) -> "Selection":
        """Without whatever the network does not have."""
        return Selection(
            frozenset(name for name in self.nodes if name in network.by_id),
            frozenset(edge for edge in self.edges if edge in network.edges_by_id),
            frozenset(index for index in self.notes if index < len(network.notes)),
            frozenset(name for name in self.groups if name in network.groups_by_id),
        )
