"""The places in a model where weights or routing divide the work, and the shares that an optimiser varies there."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio import model
from forkjoin_studio.model.nodes import takes_subset
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.text import has_quorum


@dataclass(frozen=True)
class Split:
    """A divider's `edges`, or the paths of `connection`. A share is a branch's count times its weight.

    With a `router`, the edges are routes out of that node. Their shares are probabilities, whose total is kept.
    """

    name: str
    labels: tuple[str, ...]
    shares: tuple[float, ...]
    edges: tuple[int, ...] = ()
    connection: int | None = None
    router: str | None = None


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

    @property
    def even(self) -> Array:
        return self.normalised(np.ones(len(self.start)))

    @property
    def is_routing(self) -> NDArray[np.bool_]:
        """For each share, whether it is a routing probability."""
        return np.array([split.router is not None for split in self.members for _ in split.shares])

    @property
    def noun(self) -> str:
        """What is tuned, as messages name it."""
        return " and ".join(dict.fromkeys("probabilities" if split.router else "weights" for split in self.members))

    def are_own(self, shares: Array) -> bool:
        """Whether these shares leave the network as it is. Fragments of full size have no shares of their own."""
        is_weighted = all(None not in own.values() for own in self.weights(self.network).values())
        return is_weighted and np.allclose(shares, self.start, rtol=0, atol=1e-4)

    def rounded(self, shares: Array, digits: int) -> Array:
        """The largest share of each split takes up what rounding leaves over."""
        shares = np.round(shares, digits)
        for places in self.ranges:
            largest = places[int(shares[places].argmax())]
            shares[largest] = round(shares[largest] + 1 - shares[places].sum(), digits)
        return shares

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
            if split.router:
                total = min(math.fsum(split.shares), 1.0)
                for index, share in zip(split.edges, own, strict=True):
                    edges[index] = replace(edges[index], probability=round(share * total, 15))
            elif split.connection is None:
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
            if not split.router
        }

    def probabilities(self, network: model.Network) -> dict[str, dict[str, float]]:
        """The routing probabilities of a network with these splits. One node may have several splits."""
        found: dict[str, dict[str, float]] = {}
        for split in (split for split in self.members if split.router):
            own = (network.edges[index].probability for index in split.edges)
            found.setdefault(split.name, {}).update(zip(split.labels, own, strict=True))
        return found


def distinct(labels: list[str]) -> tuple[str, ...]:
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
        edges = [network.edges[index] for indexes in by_classes.values() for index in indexes]
        overlap = len(by_classes) > 1 and (
            not all(by_classes) or sum(map(len, by_classes)) > len(frozenset().union(*by_classes))
        )
        if (
            overlap
            or has_quorum(network, name)
            or takes_subset(network.by_id[name])
            or any(e.random_count or e.probability != 1 or e.fragments_of for e in edges)
        ):
            skipped.append(name)
            continue
        for classes, indexes in by_classes.items():
            edges = [network.edges[index] for index in indexes]
            shares = tuple(network.fragment_count(edge) * (1 if edge.weight is None else edge.weight) for edge in edges)
            title = name + (f" [{', '.join(sorted(classes))}]" if classes else "")
            members.append(Split(title, distinct([edge.to for edge in edges]), shares, edges=tuple(indexes)))
    for index, connection in enumerate(network.connections):
        labels = distinct([" ".join(path.via) or "direct" for path in connection.paths])
        members.append(Split(connection.id, labels, tuple(connection.weights), connection=index))
    return Splits(network, tuple(split for split in members if len(split.shares) > 1), tuple(skipped))
