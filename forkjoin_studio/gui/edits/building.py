"""Adding nodes, edges and notes. New parts get values with which they can be solved at once."""

import math
from dataclasses import replace

from forkjoin_studio import model
from forkjoin_studio.gui.edits.membership import regrouped, taken_names, with_parent
from forkjoin_studio.gui.edits.pairing import spare_integrators
from forkjoin_studio.gui.edits.parts import rescale_probabilities
from forkjoin_studio.model import Edge, EdgeId, Network, Node
from forkjoin_studio.model.layout import COLUMN, make_room, shifted
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.outline import Outline, Point, common_group
from forkjoin_studio.model.values import is_formula

MERGE_DISTANCE = 420
"""How far to the right of a new divider its integrator is put."""

DEFAULT_RATE = 10.0
"""The rate of a new router or channel."""


def add_node(network: Network, kind: str, position: Point) -> Network:
    """A `delay` is a station with infinite servers.

    A divider takes the nearest spare integrator to its right, or else brings one, which is listed after it.
    """
    taken = taken_names(network)
    new: list[Node]
    if kind == "source":
        opened = [job_class.id for job_class in network.classes if not job_class.population]
        job_class = opened[0] if opened and len(network.classes) > 1 else None
        new = [model.Source(fresh_name(taken, "in"), model.Poisson(0.5), class_=job_class, position=position)]
    elif kind in ("station", "delay"):
        station = model.Station(fresh_name(taken, "S", numbered=True), model.Exponential(rate=1), position=position)
        new = [station if kind == "station" else replace(station, servers="infinite")]
    elif kind == "divider" and (spare := _spare_beyond(network, position)):
        new = [model.Divider(fresh_name(taken, "F"), spare, position=position)]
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


def _spare_beyond(network: Network, position: Point) -> str | None:
    places = {node.id: node.position or position for node in spare_integrators(network)}
    beyond = (name for name, place in places.items() if place[0] > position[0])
    return min(beyond, key=lambda name: math.dist(places[name], position), default=None)


def add_note(network: Network, position: Point, text: str = "Note") -> Network:
    return replace(network, notes=[*network.notes, model.Note(text, position=position)])


def add_fan_out(network: Network, branches: int, position: Point) -> Network:
    """A divider, its integrator and a station with that many copies. On an empty canvas, a source and a sink too."""
    (x, y), taken = position, taken_names(network)
    merge = model.Integrator(fresh_name(taken, "J"), position=(x + 2 * COLUMN + 40, y))
    split = model.Divider(fresh_name(taken, "F"), merge.id, position=position)
    shard = model.Station(
        fresh_name(taken, "shard"), model.Exponential(rate=1), copies=branches, position=(x + COLUMN + 20, y)
    )
    built = replace(network, nodes=[*network.nodes, split, merge, shard])
    built = connect(connect(built, split.id, shard.id), shard.id, merge.id)
    if network.nodes:
        return built
    built = add_node(add_node(built, "source", (x - 130, y)), "sink", (x + 2 * COLUMN + 170, y))
    return connect(connect(built, "in", split.id), merge.id, "out")


def connect(network: Network, start: str, end: str) -> Network:
    """A new last edge. It takes an equal share of the probability, or none beside weights or formulas.

    From a divider to copies it goes to all of them.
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
        edge = replace(edge, weight=0.0 if weighted else None, count="all" if network.copied_end(edge) else 1)
    elif any(is_formula(edges[index].probability) for index in siblings):
        edge = replace(edge, probability=0)
    elif siblings:
        edge = replace(edge, probability=round(1 / (len(siblings) + 1), 12))
        rescale_probabilities(edges, siblings, 1 - edge.probability)
    return replace(network, edges=[*edges, edge])


def insert(network: Network, edge_id: EdgeId, name: str) -> Network:
    """Insert a station, or a divider's whole subnet, into an edge. Any other node is left unconnected.

    It joins the group that the edge lies in. A branch to several copies stands for an edge to each, so there it becomes
    part of each copy.
    """
    edge, node = network.edges_by_id[edge_id], network.by_id[name]
    if edge.rate or not isinstance(node, model.Station | model.Divider) or name in (edge.from_, edge.to):
        return network
    outlet = network.by_id.get(node.integrator or "") if isinstance(node, model.Divider) else node
    if outlet is None:
        return network
    branches = (e.to for e in network.edges if e.from_ == name and outlet is not node)
    own = list(dict.fromkeys([name, *branches, outlet.id]))
    network = _spaced(network, edge, own)
    home = common_group(network, (edge.from_, edge.to))
    if (copied := network.copied_end(edge)) and (edge.count != 1 or edge.random_count):
        network = network if isinstance(copied, model.Group) else _copied_as_group(network, copied)
        home = copied.id if isinstance(copied, model.Group) else network.groups[-1].id
    if home and home not in (group.id for group in network.groups_round(name)):
        network = with_parent(network, own, home)
    edges = [*(network.edges_by_id | {edge_id: replace(edge, to=name, bends=())}).values(), Edge(outlet.id, edge.to)]
    network = replace(network, edges=edges)
    for new in own:
        network = make_room(network, new)
    return network


def _spaced(network: Network, edge: Edge, own: list[str]) -> Network:
    """With room in the edge for the nodes `own`, from the first to the last. Whatever is to their right moves on."""
    outline = Outline(network)
    xs = {name: rect.centre[0] for name, rect in outline.rects().items()}
    xs = {name: xs[outline.shown(name)] for name in network.by_id}
    start, first, last, end = (xs[name] for name in (edge.from_, own[0], own[-1], edge.to))
    ahead, after = 0.0, last - first
    if start < first < end:
        ahead = max(start + COLUMN - first, 0)
        after = max(last + ahead + COLUMN - end, 0)
    network = shifted(network, [name for name, x in xs.items() if x > first and name not in own], after, 0)
    return shifted(network, own, ahead, 0)


def _copied_as_group(network: Network, station: model.Station) -> Network:
    """A new last group round the station takes over its copies, in the saved studies too."""
    name = fresh_name(taken_names(network), f"{station.id} group")
    group = model.Group(name, [station.id], copies=station.copies, balance=station.balance)
    parents = {**network.parents, station.id: name, name: network.parents.get(station.id)}
    paths = {f"{station.id}/{field}": f"{name}/{field}" for field in ("copies", "balance")}
    return replace(
        network,
        nodes=[replace(station, copies=1, balance="random") if n.id == station.id else n for n in network.nodes],
        groups=regrouped([*network.groups, group], parents),
        studies=[
            replace(
                study, vary=[replace(axis, parameter=paths.get(axis.parameter, axis.parameter)) for axis in study.vary]
            )
            for study in network.studies
        ],
    )
