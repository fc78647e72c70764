"""Edits as functions from one network to the next. Each keeps the references between parts whole."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.model import Edge, Network, Node
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.values import sums_to_one

Point = tuple[float, float]
T = TypeVar("T")

MERGE_DISTANCE = 420
"""How far to the right of a new divider its integrator is put."""


def add_node(network: Network, kind: str, position: Point) -> Network:
    """A node that works as it is. A divider brings its integrator, which is listed after it."""
    taken = network.by_id
    new: list[Node]
    if kind == "source":
        opened = [job_class.id for job_class in network.classes if not job_class.population]
        job_class = opened[0] if opened and len(network.classes) > 1 else None
        new = [model.Source(fresh_name(taken, "in"), model.Poisson(0.5), class_=job_class, position=position)]
    elif kind == "station":
        new = [model.Station(fresh_name(taken, "S", numbered=True), model.Exponential(rate=1), position=position)]
    elif kind == "divider":
        merge = model.Integrator(fresh_name(taken, "J"), position=(position[0] + MERGE_DISTANCE, position[1]))
        new = [model.Divider(fresh_name(taken, "F"), merge.id, position=position), merge]
    elif kind == "integrator":
        new = [model.Integrator(fresh_name(taken, "J"), position=position)]
    else:
        new = [model.Sink(fresh_name(taken, "out"), position=position)]
    return replace(network, nodes=[*network.nodes, *new])


def _share_out(edges: list[Edge], indexes: Sequence[int], total: float) -> None:
    """Scale these edges' probabilities to the total."""
    present = sum(edges[index].probability for index in indexes)
    for index in indexes:
        share = edges[index].probability / present if present else 1 / len(indexes)
        edges[index] = replace(edges[index], probability=round(share * total, 12))


def connect(network: Network, start: str, end: str) -> Network:
    """A new last edge. It takes an equal share of the probability, or no weight where others have one."""
    edge, edges = Edge(start, end), list(network.edges)
    siblings = network.siblings(edge)
    if isinstance(network.by_id[start], model.Divider):
        weighted = any(edges[index].weight is not None for index in siblings)
        edge = replace(edge, weight=0.0 if weighted else None)
    elif siblings:
        edge = replace(edge, probability=round(1 / (len(siblings) + 1), 12))
        _share_out(edges, siblings, 1 - edge.probability)
    return replace(network, edges=[*edges, edge])


def change_edge(network: Network, index: int, edge: Edge) -> Network:
    """Where a choice is between two edges that summed to 1, the other one follows."""
    edges, old = list(network.edges), network.edges[index]
    siblings = network.siblings(old)
    complete = sums_to_one(edges[sibling].probability for sibling in siblings)
    edges[index] = edge
    chooses = not isinstance(network.by_id[edge.from_], model.Divider)
    if chooses and complete and len(siblings) == 2 and edge.probability != old.probability:
        _share_out(edges, [sibling for sibling in siblings if sibling != index], 1 - edge.probability)
    return replace(network, edges=edges)


def move(network: Network, positions: Mapping[str, Point]) -> Network:
    nodes = [replace(node, position=positions[node.id]) if node.id in positions else node for node in network.nodes]
    return replace(network, nodes=nodes)


def change_node(network: Network, name: str, node: Node) -> Network:
    """Put `node` in place of the one called `name`, following a change of name everywhere."""
    if node.id != name and node.id in network.by_id:
        raise ModelError([Problem(f"Another node is already named '{node.id}'.", name)])
    nodes = [node if other.id == name else other for other in network.nodes]
    return _follow_nodes(network, nodes, network.edges, {name: node.id})


def delete(network: Network, names: Collection[str], edge_indexes: Collection[int]) -> Network:
    """The edges that remain of a choice share out the probability of those that go."""
    edges = list(network.edges)
    gone = {
        index
        for index, edge in enumerate(edges)
        if index in edge_indexes
        or edge.from_ in names
        or edge.to in names
        # An edge only for a deleted divider's fragments must not open up to everything else.
        or (edge.fragments_of and all(divider in names for divider in edge.fragments_of))
    }
    for edge in (network.edges[index] for index in gone):
        if edge.from_ not in names and not isinstance(network.by_id[edge.from_], model.Divider):
            siblings = network.siblings(edge)
            if sums_to_one(network.edges[index].probability for index in siblings):
                _share_out(edges, [index for index in siblings if index not in gone], 1)
    nodes = [node for node in network.nodes if node.id not in names]
    return _follow_nodes(network, nodes, [e for i, e in enumerate(edges) if i not in gone], dict.fromkeys(names))


def _updated(part: T, **values: Any) -> T:
    """The very same part if nothing changes, which tells the canvas to leave its item alone."""
    unchanged = all(getattr(part, name) == value for name, value in values.items())
    return part if unchanged else replace(part, **values)  # type: ignore[type-var]


def _renamed(names: Iterable[str] | None, changes: Mapping[str, str | None]) -> tuple[str, ...] | None:
    return tuple(new for name in names or () if (new := changes.get(name, name))) or None


def _follow_nodes(
    network: Network, nodes: Sequence[Node], edges: Sequence[Edge], changes: Mapping[str, str | None]
) -> Network:
    """`changes` gives a node's new name, or None for one that is deleted."""

    def new(name: str | None) -> str | None:
        return changes.get(name, name) if name else None

    return replace(
        network,
        nodes=[_updated(n, integrator=new(n.integrator)) if isinstance(n, model.Divider) else n for n in nodes],
        edges=[
            _updated(e, from_=new(e.from_), to=new(e.to), fragments_of=_renamed(e.fragments_of, changes)) for e in edges
        ],
        classes=[_updated(job_class, reference=new(job_class.reference)) for job_class in network.classes],
    )


def add_class(network: Network) -> Network:
    """Sources that relied on there being only one class keep that one."""
    added = model.JobClass(fresh_name({job_class.id for job_class in network.classes}, "class ", numbered=True))
    nodes = list(network.nodes)
    for index, node in enumerate(nodes if len(network.classes) == 1 else ()):
        if isinstance(node, model.Source) and not node.class_ and not isinstance(node.arrivals, model.MMAP):
            nodes[index] = replace(node, class_=network.classes[0].id)
    return replace(network, classes=[*network.classes, added], nodes=nodes)


def change_class(network: Network, index: int, job_class: model.JobClass | None) -> Network:
    """Replace a class or, with None, delete it with the edges that only it took."""
    old = network.classes[index].id
    changes = {old: job_class.id if job_class else None}

    def new(name: str | None) -> str | None:
        return changes.get(name, name) if name else None

    def rekeyed(by_class: Mapping[str, T] | None) -> dict[str, T] | None:
        return {key: value for name, value in (by_class or {}).items() if (key := new(name))} or None

    def follow(node: Node) -> Node:
        if isinstance(node, model.Station):
            return _updated(
                node, service_by_class=rekeyed(node.service_by_class), join_probability=rekeyed(node.join_probability)
            )
        if isinstance(node, model.Source) and isinstance(node.arrivals, model.MMAP):
            # A deleted class stays in the matrices, whose rows would not sum to 0 without it. The compiler names it.
            return _updated(node, arrivals=_updated(node.arrivals, D=rekeyed(node.arrivals.D))) if job_class else node
        return _updated(node, class_=new(node.class_)) if isinstance(node, model.Source) else node

    edges = [edge for edge in network.edges if not edge.classes or _renamed(edge.classes, changes)]
    return replace(
        network,
        classes=[*network.classes[:index], *filter(None, [job_class]), *network.classes[index + 1 :]],
        nodes=[follow(node) for node in network.nodes],
        edges=[_updated(e, classes=_renamed(e.classes, changes), becomes=new(e.becomes)) for e in edges],
    )
