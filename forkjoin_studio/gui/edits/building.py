"""Adding nodes, edges and notes. New parts get values with which they can be solved at once."""

from dataclasses import replace

from forkjoin_studio import model
from forkjoin_studio.gui.edits.parts import rescale_probabilities
from forkjoin_studio.model import Edge, EdgeId, Network, Node
from forkjoin_studio.model.layout import COLUMN, ROW, Point, move
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.nodes import in_mptcp

MERGE_DISTANCE = 420
"""How far to the right of a new divider its integrator is put."""

DEFAULT_RATE = 10.0
"""The rate of a new router or channel."""


def add_node(network: Network, kind: str, position: Point) -> Network:
    """A divider brings its integrator, which is listed after it. A `delay` is a station with infinite servers."""
    taken = network.by_id
    new: list[Node]
    if kind == "source":
        opened = [job_class.id for job_class in network.classes if not job_class.population]
        job_class = opened[0] if opened and len(network.classes) > 1 else None
        new = [model.Source(fresh_name(taken, "in"), model.Poisson(0.5), class_=job_class, position=position)]
    elif kind in ("station", "delay"):
        station = model.Station(fresh_name(taken, "S", numbered=True), model.Exponential(rate=1), position=position)
        new = [station if kind == "station" else replace(station, servers="infinite")]
    elif kind == "divider":
        merge = model.Integrator(fresh_name(taken, "J"), position=(position[0] + MERGE_DISTANCE, position[1]))
        new = [model.Divider(fresh_name(taken, "F"), merge.id, position=position), merge]
    elif kind == "integrator":
        new = [model.Integrator(fresh_name(taken, "J"), position=position)]
    elif kind == "terminal":
        new = [model.Terminal(fresh_name(taken, "U", numbered=True), position=position)]
    elif kind == "router":
        new = [model.Router(fresh_name(taken, "R", numbered=True), DEFAULT_RATE, position=position)]
    else:
        new = [model.Sink(fresh_name(taken, "out"), position=position)]
    return replace(network, nodes=[*network.nodes, *new])


def add_note(network: Network, position: Point, text: str = "Note") -> Network:
    return replace(network, notes=[*network.notes, model.Note(text, position=position)])


def add_fan_out(network: Network, branches: int, position: Point) -> Network:
    """A divider, its integrator and a station on each branch. On an empty canvas, a source and a sink too."""
    (x, y), taken = position, set(network.by_id)
    merge = model.Integrator(fresh_name(taken, "J"), position=(x + 2 * COLUMN + 40, y))
    split = model.Divider(fresh_name(taken, "F"), merge.id, position=position)
    nodes: list[Node] = [*network.nodes, split, merge]
    edges = list(network.edges)
    for branch in range(branches):
        taken.add(name := fresh_name(taken, "S", numbered=True))
        place = (x + COLUMN + 20, y + (branch - (branches - 1) / 2) * (ROW - 20))
        nodes.append(model.Station(name, model.Exponential(rate=1), position=place))
        edges += [Edge(split.id, name), Edge(name, merge.id)]
    built = replace(network, nodes=nodes, edges=edges)
    if network.nodes:
        return built
    built = add_node(add_node(built, "source", (x - 130, y)), "sink", (x + 2 * COLUMN + 170, y))
    return connect(connect(built, "in", split.id), merge.id, "out")


def connect(network: Network, start: str, end: str) -> Network:
    """A new last edge. It takes an equal share of the probability, or no weight where others have one.

    Between terminals and routers it is a channel, and comes with its reverse channel unless that exists.
    """
    edge, edges = Edge(start, end), list(network.edges)
    if in_mptcp(network.by_id[start]) and in_mptcp(network.by_id[end]):
        there = {(other.from_, other.to) for other in edges}
        new = [
            Edge(*ends, rate=DEFAULT_RATE)
            for ends in ((end, start), (start, end))
            if ends not in there and start != end
        ]
        return replace(network, edges=[*edges, *new])
    siblings = network.siblings(edge)
    if isinstance(network.by_id[start], model.Divider):
        weighted = any(edges[index].weight is not None for index in siblings)
        edge = replace(edge, weight=0.0 if weighted else None)
    elif siblings:
        edge = replace(edge, probability=round(1 / (len(siblings) + 1), 12))
        rescale_probabilities(edges, siblings, 1 - edge.probability)
    return replace(network, edges=[*edges, edge])


def insert(network: Network, edge_id: EdgeId, name: str) -> Network:
    """Insert a station, or a divider's whole subnet, into an edge. Any other node is left unconnected."""
    edge, node = network.edges_by_id[edge_id], network.by_id[name]
    if edge.rate or not isinstance(node, model.Station | model.Divider) or name in (edge.from_, edge.to):
        return network
    outlet = network.by_id.get(node.integrator or "") if isinstance(node, model.Divider) else node
    if outlet is None:
        return network
    edges = [*(network.edges_by_id | {edge_id: replace(edge, to=name)}).values(), Edge(outlet.id, edge.to)]
    if outlet is not node and node.position and outlet.position:
        # Whatever stood to the right makes room for the subnet.
        own, shift = (
            {name, outlet.id, *(e.to for e in network.edges if e.from_ == name)},
            outlet.position[0] - node.position[0],
        )
        places = ((other.id, other.position) for other in network.nodes if other.position and other.id not in own)
        network = move(network, {other: (x + shift, y) for other, (x, y) in places if x > node.position[0]})
    return replace(network, edges=edges)
