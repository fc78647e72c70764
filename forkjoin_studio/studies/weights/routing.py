"""Which routing probabilities are a choice, as a load balancer's are, and not a fact such as a cache's hit rate."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

import networkx as nx

from forkjoin_studio import model
from forkjoin_studio.errors import MethodError, suggestion
from forkjoin_studio.studies.weights.splits import Split, distinct


class Choices:
    """The sets of edges among which probability may be moved, in a network without formulas.

    The edges of one set leave one node, and are open to the same classes and fragments. Each set keeps its total, so
    the node's other edges keep their probabilities.
    """

    def __init__(self, network: model.Network) -> None:
        self._network = network
        self._out: dict[str, list[int]] = defaultdict(list)
        for index, edge in enumerate(network.edges):
            if edge.from_ in network.by_id and edge.to in network.by_id:
                self._out[edge.from_].append(index)
        self._forks = [
            node.id
            for node in network.nodes
            if getattr(node, "routing", None) == "probability" and len(self._out[node.id]) > 1
        ]
        graph = nx.DiGraph((edge.from_, edge.to) for edge in network.edges) if self._forks else nx.DiGraph()
        self._loops = {node: n for n, nodes in enumerate(nx.strongly_connected_components(graph)) for node in nodes}

    @property
    def nodes(self) -> list[str]:
        """The nodes that `at` accepts."""
        return [node for node in self._forks if self._sets(node, self._leads_back)]

    def balancers(self) -> list[Split]:
        """The choices among queues that stand side by side: whichever a job takes, it goes on in the same way."""
        return [split for node in self._forks for split in self._sets(node, self._way_on)]

    def at(self, names: Iterable[str]) -> list[Split]:
        """All edges of these nodes, except that no probability moves between those that loop back and the others."""
        found = []
        for name in dict.fromkeys(names):
            if name not in self._network.by_id:
                raise MethodError(f"There is no node '{name}'.{suggestion(name, self._network.by_id)}")
            if name not in self._forks:
                raise MethodError(f"'{name}' has no routing to tune: it does not choose among edges by probability.")
            if not (splits := self._sets(name, self._leads_back)):
                raise MethodError(
                    f"'{name}' has no routing to tune. That needs two edges for the same jobs, of which both or "
                    "neither lead back to it: the chance of a retry is no choice. Vary that in a what-if study."
                )
            found += splits
        return found

    def _leads_back(self, edge: model.Edge) -> Hashable:
        return self._loops[edge.to] == self._loops[edge.from_]

    def _way_on(self, edge: model.Edge) -> Hashable:
        """What follows the queue that the edge enters. None if it enters no queue, or loops back to its own node."""
        station = self._network.by_id[edge.to]
        if not isinstance(station, model.Station) or edge.to == edge.from_:
            return None
        if station.servers == "infinite" and not station.load_dependent:
            return None
        onward = (self._network.edges[index] for index in self._out[edge.to])
        return edge.becomes, frozenset((e.to, e.probability, e.becomes, *_open_to(e)) for e in onward)

    def _sets(self, node: str, kind_of: Callable[[model.Edge], Hashable]) -> list[Split]:
        """The node's sets of two or more edges of one kind. An edge whose kind is None is in no set."""
        edges, alike = self._network.edges, defaultdict(list)
        for index in self._out[node]:
            if (kind := kind_of(edges[index])) is not None:
                alike[_open_to(edges[index]), kind].append(index)
        splits = []
        for ((classes, dividers), _), indexes in alike.items():
            shares = tuple(edges[index].probability for index in indexes)
            if len(shares) > 1 and any(shares):
                whose = ", ".join([*sorted(classes), *sorted(dividers)])
                name, own = f"{node} [{whose}]" if whose else node, distinct([edges[index].to for index in indexes])
                splits.append(Split(name, own, shares, edges=tuple(indexes), router=node))
        return splits


def _open_to(edge: model.Edge) -> tuple[frozenset[str], frozenset[str]]:
    return frozenset(edge.classes or ()), frozenset(edge.fragments_of or ())
