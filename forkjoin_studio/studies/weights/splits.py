"""The places in a model where work is divided by weights, and the shares that an optimiser varies there."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.probability.distributions.distribution import Array


@dataclass(frozen=True)
class Split:
    """A divider's `edges`, or the paths of `connection`. A share is a branch's count times its weight."""

    name: str
    labels: tuple[str, ...]
    shares: tuple[float, ...]
    edges: tuple[int, ...] = ()
    connection: int | None = None


@dataclass(frozen=True, eq=False)
class Splits:
    """All shares are kept in one vector, split after split. `skipped` are the dividers that cannot be weighted."""

    network: model.Network
    members: tuple[Split, ...]
    skipped: tuple[str, ...]

    @cached_property
    def ranges(self) -> list[range]:
        ends = np.cumsum([len(split.shares) for split in self.members]).tolist()
        return [range(end - len(split.shares), end) for split, end in zip(self.members, ends, strict=True)]

    @property
    def start(self) -> Array:
        return self.normalised(np.array([share for split in self.members for share in split.shares]))

    def normalised(self, shares: Array) -> Array:
        totals = np.add.reduceat(shares, [places.start for places in self.ranges])
        return shares / np.repeat(totals, list(map(len, self.ranges)))

    def applied(self, shares: Array) -> model.Network:
        edges, connections, values = (
            list(self.network.edges),
            list(self.network.connections),
            self.normalised(shares).tolist(),
        )
        for split, places in zip(self.members, self.ranges, strict=True):
            own = values[places.start : places.stop]
            if split.connection is None:
                for index, share in zip(split.edges, own, strict=True):
                    edges[index] = replace(edges[index], weight=share / self.network.fragment_count(edges[index]))
            else:
                old = connections[split.connection]
                paths = [replace(path, weight=share) for path, share in zip(old.paths, own, strict=True)]
                connections[split.connection] = replace(old, paths=paths)
        return replace(self.network, edges=edges, connections=connections)

    def weights(self, network: model.Network) -> dict[str, dict[str, float | None]]:
        """The weights of a network with these splits. A fragment of full size has None."""
        return {
            split.name: dict(
                zip(
                    split.labels,
                    [network.edges[index].weight for index in split.edges]
                    if split.connection is None
                    else network.connections[split.connection].weights,
                    strict=True,
                )
            )
            for split in self.members
        }


def _distinct(labels: list[str]) -> tuple[str, ...]:
    return tuple(
        f"{label} #{labels[:n].count(label) + 1}" if label in labels[:n] else label for n, label in enumerate(labels)
    )


def splits_of(network: model.Network) -> Splits:
    """The splits with two or more branches.

    Dividers with a quorum or random branches are skipped, because dropping a branch would change their meaning.
    """
    groups: dict[str, dict[frozenset[str], list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, edge in enumerate(network.edges):
        if isinstance(network.by_id[edge.from_], model.Divider):
            groups[edge.from_][frozenset(edge.classes or ())].append(index)
    members, skipped = [], []
    for name, by_classes in groups.items():
        merge = network.by_id.get(getattr(network.by_id[name], "integrator", None) or "")
        edges = [network.edges[index] for indexes in by_classes.values() for index in indexes]
        overlap = len(by_classes) > 1 and (
            not all(by_classes) or sum(map(len, by_classes)) > len(frozenset().union(*by_classes))
        )
        if (
            overlap
            or getattr(merge, "required", None)
            or any(e.random_count or e.probability != 1 or e.fragments_of for e in edges)
        ):
            skipped.append(name)
            continue
        for classes, indexes in by_classes.items():
            edges = [network.edges[index] for index in indexes]
            shares = tuple(network.fragment_count(edge) * (1 if edge.weight is None else edge.weight) for edge in edges)
            title = name + (f" [{', '.join(sorted(classes))}]" if classes else "")
            members.append(Split(title, _distinct([edge.to for edge in edges]), shares, edges=tuple(indexes)))
    for index, connection in enumerate(network.connections):
        labels = _distinct([" ".join(path.via) or "direct" for path in connection.paths])
        members.append(Split(connection.id, labels, tuple(connection.weights), connection=index))
    return Splits(network, tuple(split for split in members if len(split.shares) > 1), tuple(skipped))
