"""A station's capacity, and what happens when it is full: JMT's rules as ours, and ours as JMT's."""

import math
from collections.abc import Iterator, Mapping

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.draft import Draft
from forkjoin_studio.formats.jmt.elements import Unreadable
from forkjoin_studio.formats.jmt.exits import Node
from forkjoin_studio.formats.jmt.regions import Region, drop_rules
from forkjoin_studio.formats.jmt.traffic import Traffic

BLOCKING = "BAS blocking"
UNINTERRUPTED = ("fcfs", "lcfs", "random", "priority", "sjf", "ljf", "sept", "lept")
"""Disciplines under which a job keeps one server from the start of its service to the end."""


def read_capacities(draft: Draft, nodes: Mapping[str, Node], regions: list[Region]) -> None:
    """A capacity that can never be exceeded is left out, whatever its rule."""
    sizes = {}
    for name in (name for name, node in nodes.items() if node.role in ("station", "passage")):
        with draft.about(name):
            if (size := nodes[name].entry["size"].number(-1)) >= 0:
                sizes[name] = size
    if not sizes:
        return
    traffic = draft.traffic()
    region_of = {name: region for region in regions for name in region.nodes}
    for name in list(sizes):
        if sizes[name] >= min(traffic.most([name]), region_of[name].most(traffic) if name in region_of else math.inf):
            del sizes[name]
    rules = {name: drop_rules(nodes[name].entry, traffic.classes_at([name])) for name in sizes}
    blocking = [name for name in sizes if rules[name] == {BLOCKING} and nodes[name].role == "station"]
    held = {feeder for name in blocking for feeder in traffic.feeders[name] if feeder != name}
    for name, size in sizes.items():
        with draft.about(name):
            # A node that takes no time fills up only while it is blocked.
            if nodes[name].role == "station" or name in held or not size:
                _limit(draft, traffic, name, nodes[name], size, rules[name], held=name in held)
    for name in blocking:
        draft.warnings[name].append(
            "blocks when full. JMT counts a blocked job at this station, whereas ForkJoin Studio counts it at the "
            "one before."
        )
        for feeder in traffic.feeders[name]:
            with draft.about(name):
                origin = draft.origins.get(feeder, feeder)
                if name in region_of and origin not in region_of[name].nodes:
                    raise Unreadable(f"has the rule '{BLOCKING}' at the entrance of a finite capacity region.")
                _hold(
                    draft,
                    feeder,
                    nodes.get(origin),
                    alone=len(traffic.feeders[name]) == len(traffic.targets[feeder]) == 1,
                )


def _limit(draft: Draft, traffic: Traffic, name: str, node: Node, size: float, rules: set[str], *, held: bool) -> None:
    station = draft.parts[name]
    servers = math.inf if station.servers == "infinite" else station.servers
    full = f"has a capacity of {size:g}, and"
    queues = node.service.kind == "Server" and servers <= size
    if rules == {"waiting queue"} and queues and station.discipline == "fcfs":
        draft.warnings[name].append(
            "keeps what overflows in a waiting queue. Those jobs are counted as at the station."
        )
    elif rules == {BLOCKING} and held:
        raise Unreadable(
            f"{full} both blocks ({BLOCKING}) and is blocked. JMT then lets it hold more than its capacity."
        )
    elif rules == {BLOCKING} and queues:
        draft.change(name, buffer=size - servers, when_full="block")
    elif rules != {"drop"} or size < 1:
        raise Unreadable(f"{full} has the rule '{' and '.join(sorted(rules))}' when it is full.")
    elif traffic.is_closed([name]):
        raise Unreadable(f"{full} drops jobs of a closed class, whose population JMT then lets dwindle.")
    elif held:
        # In JMT a blocked job keeps its server but gives up its place, as it does on leaving a group.
        draft.groups.append(model.Group(draft.fresh(f"{name} (capacity)", name), [name], capacity=size, buffer=0))  # type: ignore[arg-type]
    else:
        draft.change(name, servers=min(servers, size), buffer=size - min(servers, size))


def _hold(draft: Draft, name: str, node: Node | None, *, alone: bool) -> None:
    """Make the part before a blocking station wait as JMT's node does. It is `alone` if the two have no other links."""
    part, role = draft.parts[name], node.role if node else "added"
    if role == "join" or (name not in draft.origins and node and node.service.kind == "Server"):
        return
    if name in draft.origins or not node or (role != "passage" and node.service.kind != "Delay"):
        raise Unreadable(f"has the rule '{BLOCKING}', which would hold up '{name}' in a way that we do not have.")
    # A router or a delay sends on one job at a time, so one that is blocked holds up all behind it.
    if role == "passage":
        draft.change(name, servers=1)
    elif part.routing not in ("probability", "round_robin", "shortest_queue"):
        raise Unreadable(f"has the rule '{BLOCKING}', and follows the delay '{name}', which routes by the state.")
    elif not alone and f"{name} (exit)" not in draft.origins:
        outlet = draft.add_instant(f"{name} (exit)", name, name, side=1, servers=1, routing=part.routing)
        draft.copy_edges(name, outlet)
        draft.edges = [edge for edge in draft.edges if edge.from_ != name] + [model.Edge(name, outlet)]
        draft.change(name, routing="probability")


def capacity_faults(traffic: Traffic) -> Iterator[str]:
    """For an export: where JMT's dropping or blocking would not be ours."""
    network = traffic.network
    for station in (node for node in network.nodes if isinstance(node, model.Station)):
        name = station.id
        if station.buffer is None or station.servers == "infinite":
            continue
        if traffic.most([name]) <= station.servers + station.buffer:
            continue
        if station.when_full != "block":
            if traffic.is_closed([name]):
                yield f"'{name}' can lose jobs of a closed class, which JMT would not start again."
            continue
        if station.discipline not in UNINTERRUPTED:
            yield f"'{name}' blocks under the discipline {station.discipline}."
        for edge in (edge for edge in traffic.takers if edge.to == name != edge.from_):
            before = network.by_id[edge.from_]
            if isinstance(before, model.Station) and before.servers == "infinite":
                alike = len(traffic.feeders[name]) == len(traffic.targets[before.id]) == 1
            elif isinstance(before, model.Station):
                alike = before.buffer is None and before.discipline in UNINTERRUPTED
            else:
                alike = isinstance(before, model.Integrator)
            limited = {g.id for g in network.groups_round(name) if g.capacity or g.capacity_by_class}
            enters = limited - {group.id for group in network.groups_round(before.id)}
            if not alike or enters or network.edges_by_id[edge].becomes:
                yield f"'{name}' blocks '{before.id}', which JMT would hold up in another way."
