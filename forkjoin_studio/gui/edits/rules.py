"""Adding and removing the rules of stations and groups."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import is_dataclass, replace
from typing import Any

import networkx as nx

from forkjoin_studio.gui.edits.building import add_node
from forkjoin_studio.gui.edits.groups import group, ungroup
from forkjoin_studio.gui.edits.membership import taken_names, with_parent
from forkjoin_studio.gui.edits.parts import rename
from forkjoin_studio.gui.edits.timetables import SPIKE, spike, with_first_shifts, with_plain_servers
from forkjoin_studio.model import Divider, Edge, Group, Integrator, Network, Node, Schedule, Source, Station
from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.copies.returning import takers
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.model.influences import influence_names
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.model.layout import ROW, make_room
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.nodes import in_mptcp
from forkjoin_studio.model.outline import Outline, common_group
from forkjoin_studio.model.rules import rule_fields, rules_of, without_rule
from forkjoin_studio.model.values import Offer, Rule

OFFERS: dict[Offer, Rule] = {
    offer: rule for cls in (Group, Station) for rule in rule_fields(cls) for offer in rule.offers
} | {SPIKE: Rule("Schedule", SPIKE)}
"""Every way to add a rule, those of groups first."""


def is_for_groups(offer: Offer) -> bool:
    return OFFERS[offer] in rule_fields(Group)


def can_take(part: Node | Group, offer: Offer) -> bool:
    """Whether the rule can be on the part, or on a group round it."""
    if offer is SPIKE:
        # A schedule has one class of jobs.
        return isinstance(part, Source) and not marked_classes(part.arrivals)
    if is_for_groups(offer):
        return isinstance(part, Group | Station | Divider | Integrator)
    roles = rule_fields(Station)[OFFERS[offer]][0].only_for or ("queue", "delay")
    return isinstance(part, Station) and ("delay" if part.servers == "infinite" else "queue") in roles


def subjects(network: Network, names: Collection[str], offer: Offer) -> list[str]:
    """The nodes, among these and in these groups, that the rule would be on or round. It needs at least one."""
    inside = set(Outline(network).nodes_in(names))
    return [node.id for node in network.nodes if node.id in inside and can_take(node, offer)]


def add_rule(network: Network, names: Collection[str], offer: Offer) -> tuple[Network, list[str]]:
    """The network, and the stations or the group that now have the rule. One that had it already is left as it is.

    A station's rule goes on every station among them. A group's rule goes on the group that holds just these, which is
    made if there is none.
    """
    before, known = network, influence_names(network.nodes)
    if is_for_groups(offer):
        network, name = _group_for(network, names, offer)
        owners = [name]
    else:
        owners = subjects(network, names, offer)

    def changed(part: Any) -> Any:
        if part.id not in owners or OFFERS[offer] in rules_of(part):
            return part
        if offer is SPIKE:
            return _with_spike(network, part)
        declared, time = declarations(type(part)), _typical_time(network, [part.id]) or 1.0
        unset = {key: value for key, value in offer.values.items() if getattr(part, key) == declared[key].default}
        values = {key: _scaled(value, declared[key].unit, time) for key, value in unset.items()}
        if "influences" in values and known:
            # An influence does nothing until it is shared, so the station joins one that the project has.
            values["influences"] = dict(zip(known, values["influences"].values(), strict=False))
        return with_first_shifts(part, values["shifts"]) if "shifts" in values else replace(part, **values)

    network = replace(network, nodes=list(map(changed, network.nodes)), groups=list(map(changed, network.groups)))
    if network != before:
        # The rule's words take room.
        for home in dict.fromkeys(n if n in network.groups_by_id else network.parents.get(n) for n in owners):
            network = make_room(network, home)
    return network, owners


def remove_rule(network: Network, names: Collection[str], rule: Rule) -> Network:
    """A group that `add_rule` made round one station goes with its last rule."""
    nodes = [_without(node, rule) if node.id in names else node for node in network.nodes]
    groups = [without_rule(g, rule) if g.id in names else g for g in network.groups]
    spent = [g.id for g in groups if g.id in names and g == Group(_name_round(g.nodes[0]), g.nodes[:1])]
    return ungroup(replace(network, nodes=nodes, groups=groups), spent)


def _without(node: Node, rule: Rule) -> Node:
    if isinstance(node, Station) and rule is declarations(Station)["shifts"].rule:
        return with_plain_servers(node)
    return without_rule(node, rule)


def first_spike(network: Network, previous: Any, in_numbers: Any) -> Schedule:
    """The schedule that takes the place of the `previous` arrivals, at times that suit the network."""
    return spike(previous, in_numbers, _typical_time(network, network.by_id))


def _with_spike(network: Network, source: Source) -> Source:
    if isinstance(source.arrivals, Schedule):
        return source
    plain: Any = evaluated_or_default(network).by_id[source.id]
    return replace(source, arrivals=first_spike(network, source.arrivals, plain.arrivals))


def _name_round(node: str) -> str:
    return f"{node} call"


def _group_for(network: Network, names: Collection[str], offer: Offer) -> tuple[Network, str]:
    if len(names) == 1 and min(names) in network.groups_by_id:
        return network, min(names)
    nodes, outline = _with_subnets(network, subjects(network, names, offer)), Outline(network)
    if (home := common_group(network, nodes)) and nodes == set(outline.nodes_in([home])):
        return network, home
    network = group(network, nodes)
    stem = _name_round(min(nodes)) if len(nodes) == 1 else "call"
    name = fresh_name(taken_names(network), stem)
    return rename(network, network.groups[-1].id, name), name


def _with_subnets(network: Network, names: Collection[str]) -> set[str]:
    """A divider and its integrator cannot be parted, so either brings the other and what lies between them."""
    found = set(names)
    for node in network.nodes:
        if (
            isinstance(node, Divider)
            and node.integrator in network.by_id
            and not found.isdisjoint((node.id, node.integrator))
        ):
            edges = (e for e in network.edges if e.from_ != node.integrator)
            graph: nx.DiGraph[Any] = nx.DiGraph((e.from_, e.to) for e in edges)
            graph.add_nodes_from(ends := (node.id, str(node.integrator)))
            found.update(ends, nx.descendants(graph, node.id) & nx.ancestors(graph, ends[1]))
    return found


def _typical_time(network: Network, names: Collection[str]) -> float:
    """The sum of the mean service times at these stations and in these groups, roughly. It is 0 if there are none."""
    nodes = map(evaluated_or_default(network).by_id.get, Outline(network).nodes_in(names))
    stations = (node for node in nodes if isinstance(node, Station))
    services = ([node.service, *(node.service_by_class or {}).values()] for node in stations)
    total = sum(max((law_of(one).mean for one in several if one), default=0) for several in services)
    return float(f"{total:.1g}") if 1e-20 < total < 1e20 else 0.0


def _scaled(value: Any, unit: str | None, time: float) -> Any:
    """An offer's value for a part whose mean time is `time`."""
    if is_dataclass(value):
        fields = declarations(type(value)).items()
        return replace(value, **{key: _scaled(getattr(value, key), field.unit, time) for key, field in fields})  # type: ignore[type-var]
    if isinstance(value, tuple):
        return [_scaled(item, unit, time) for item in value]
    return float(f"{value * time if unit == 'time' else value / time:.6g}") if unit and value else value


def fallbacks_for(network: Network, name: str) -> list[str]:
    """The nodes that a group can fall back on. Fragments must end at their own integrator, and whole jobs at a sink."""
    inside = set(Outline(network).nodes_in([name]))
    taken = takers(network)
    callers = {
        divider
        for index, edge in enumerate(network.edges)
        if edge.to in inside and edge.from_ not in inside
        for divider in taken.get(index, ())
        if divider not in inside
    }
    ends = {getattr(network.by_id[divider], "integrator", None) if divider else None for divider in callers}

    visitors: dict[str, set[str | None]] = defaultdict(set)
    for index, edge in enumerate(network.edges):
        visitors[edge.to].update(taken.get(index, ()))

    def fits(node: Node) -> bool:
        if node.kind in ("sink", "integrator"):
            return ends <= {None if node.kind == "sink" else node.id}
        # The routes out of a node that only others visit lead to their ends, and not to the callers'.
        is_open_to_them = not visitors[node.id] or callers <= visitors[node.id]
        return is_open_to_them and node.kind != "source" and not in_mptcp(node) and node.id not in callers

    return [node.id for node in network.nodes if node.id not in inside and fits(node)]


def with_fallbacks(network: Network, targets: Mapping[str, str]) -> Network:
    """`targets` gives the node that each of some groups falls back on."""
    return replace(
        network, groups=[replace(g, fallback=targets[g.id]) if g.id in targets else g for g in network.groups]
    )


def add_fallback_station(network: Network, name: str) -> Network:
    """A new last station below the group, which takes its failed calls and sends them on as the successful ones go."""
    outline = Outline(network)
    box, inside = outline.rects()[name], set(outline.nodes_in([name]))
    ends = {edge.to for edge in network.edges if edge.from_ in inside and edge.to not in inside}
    network = add_node(network, "station", (round(box.centre[0], -1), round(box.bottom + ROW - 20, -1)))
    network = rename(network, network.nodes[-1].id, new := fresh_name(taken_names(network), "fallback"))
    network = with_fallbacks(with_parent(network, [new], network.parents.get(name)), {name: new})
    edges = [Edge(new, end) for end in ends if len(ends) == 1]
    return make_room(replace(network, edges=[*network.edges, *edges]), network.parents.get(name))
