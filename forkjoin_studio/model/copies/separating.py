"""The copies of a station or group, drawn one by one."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.model.bends import fit_bends
from forkjoin_studio.model.copies.placing import Placing
from forkjoin_studio.model.copies.returning import open_edges, returning, takers
from forkjoin_studio.model.copies.structure import (
    balancer,
    deferring_group,
    edges_out,
    enters_copied_group,
    has_same_copies,
    members,
    reference_fault,
)
from forkjoin_studio.model.expressions import lone_name
from forkjoin_studio.model.formulas import evaluated
from forkjoin_studio.model.groups import Balance, Group
from forkjoin_studio.model.network import MOST_EDGES, MOST_GROUPS, MOST_NODES, Edge, Network, fresh_name
from forkjoin_studio.model.nodes import Divider, Integrator, Node, Station, takes_subset
from forkjoin_studio.model.routing import Routing
from forkjoin_studio.model.values import is_formula
from forkjoin_studio.model.variables import variables_for, without_variable

MOST_SEPARATED = 1_000


def separate_copies(network: Network, name: str) -> Network:
    """Draw the copies of a station or group one by one, so that they can differ.

    The copies of `shard` are named `shard1`, `shard2` and so on, and so is everything in a group. A balance becomes the
    routing of the node before them. Where that node cannot make the choice, as a divider cannot, a delay of no time
    named `shard_balancer` makes it. Formulas are kept. A variable that was the number of copies can no longer change
    it, so its value takes its place everywhere, unless other copies still follow it.

    Args:
        network: The model, which is not changed.
        name: A station or group with from 2 to 1,000 copies.

    Returns:
        A Network with the same results.

    Raises:
        ForkJoinError: No drawing of separate copies has the same results, as when a divider picks some of the copies
            or the balance is "two_choices". The message gives the reason.
    """
    separated = _Separation(network, name).network()
    copies: Any = _copied_parts(network)[name].copies
    if is_formula(copies) and (lone := lone_name(copies)):
        following = (part for part in _copied_parts(separated).values() if is_formula(part.copies))
        if not any(lone[0] in variables_for(part, separated) for part in following):
            return without_variable(separated, lone[0])
    return separated


def _copied_parts(network: Network) -> dict[str, Group | Station]:
    parts: list[Group | Station] = [*network.groups, *(node for node in network.nodes if isinstance(node, Station))]
    return {part.id: part for part in parts if part.copies != 1}


def separate_all_copies(network: Network) -> Network:
    """The model with plain numbers and no copies. Raises ForkJoinError for those that cannot be separated."""
    network = evaluated(network)
    while copied := _copied_parts(network):
        # Inner ones go first, since each is then separated once, and not once for each copy of its group.
        depths = {name: len(network.groups_round(name)) for name in copied}
        network = separate_copies(network, max(depths, key=depths.__getitem__))
    return network


class _Separation:
    """Decisions are made on `plain`, which has numbers for formulas. New parts are made from `drawn`."""

    def __init__(self, network: Network, name: str) -> None:
        self.drawn, self.plain, self.name = network, evaluated(network), name
        box = self.plain.groups_by_id.get(name) or self.plain.by_id.get(name)
        if not isinstance(box, Group | Station):
            known = [node.id for node in network.nodes if isinstance(node, Station)] + list(network.groups_by_id)
            raise ForkJoinError(f"The model has no station or group '{name}'.{suggestion(name, known)}")
        if box.copies == 1:
            raise ForkJoinError(f"'{name}' has no copies to separate.")
        self.is_group, self.copies = isinstance(box, Group), box.copies
        # Two different copies out of two are all that there are.
        self.balance: Balance = "least_loaded" if (box.balance, box.copies) == ("two_choices", 2) else box.balance
        self.members = members(network)
        contents = [name]
        for member in contents:
            contents += self.members.get(member, ())
        self.inside = set(contents)
        targets = (group.fallback for group in network.groups if group.id not in self.inside)
        self.fallen_on = [name for name in dict.fromkeys(targets) if name in self.inside and name in network.by_id]
        """The nodes of the copies that other groups fall back on."""
        self._check_contents()
        self.taken = {*network.by_id, *network.groups_by_id}
        self.names = {member: self._numbered(member) for member in contents}
        self.out = edges_out(network)
        self.routings: dict[str, Routing] = {}
        """The new routing of the nodes that now choose the copy."""
        self.balancers: dict[str, str] = {}
        """The balancer in front of each node that needs one."""

    def network(self) -> Network:
        edges = list(itertools.islice(self._edges(), MOST_EDGES + 1))
        self._check_size(len(edges), MOST_EDGES, "edges")
        placing = Placing(self.drawn, self.inside, self.copies, is_group=self.is_group, balancers=len(self.balancers))
        notes = [placing.of_note(note) for note in self.drawn.notes]
        nodes, groups = self._nodes(placing), list(self._groups())
        return fit_bends(self.drawn, replace(self.drawn, nodes=nodes, edges=edges, groups=groups, notes=notes))

    def _refusal(self, reason: str) -> ForkJoinError:
        return ForkJoinError(f"The copies of '{self.name}' cannot be drawn one by one: {reason}.")

    def _check_size(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise self._refusal(f"the model would have over {limit:,} {what}, the limit")

    def _check_contents(self) -> None:
        if self.copies > MOST_SEPARATED:
            raise self._refusal(f"there are {self.copies:,}, and the limit is {MOST_SEPARATED:,}")
        for parts, limit, what in ((self.drawn.nodes, MOST_NODES, "nodes"), (self.drawn.groups, MOST_GROUPS, "groups")):
            self._check_size(sum(self.copies if part.id in self.inside else 1 for part in parts), limit, what)
        for node in self.drawn.nodes:
            if node.id in self.inside and not isinstance(node, Station | Divider | Integrator):
                raise self._refusal(f"the {node.kind} '{node.id}' must be outside the group")
        for name in self.fallen_on:
            if isinstance(self.drawn.by_id[name], Integrator):
                raise self._refusal(f"a group outside them falls back on '{name}', and can name only one copy of it")
        if fault := reference_fault(self.drawn, self.inside):
            raise self._refusal(fault)

    def _numbered(self, name: str) -> list[str]:
        stem = f"{name}_" if name[-1].isdigit() else name
        while not self.taken.isdisjoint(names := [f"{stem}{number + 1}" for number in range(self.copies)]):
            stem += "_"
        self.taken.update(names)
        return names

    def _in_copy(self, name: str, number: int) -> str:
        return self.names[name][number] if name in self.inside else name

    def _in_all(self, names: Sequence[str]) -> list[str]:
        return [new for name in names for new in self.names.get(name, [name])]

    def _nodes(self, placing: Placing) -> list[Node]:
        nodes: list[Node] = []
        for node in self.drawn.nodes:
            if node.id in self.balancers:
                place = placing.of_balancer(list(self.balancers).index(node.id))
                nodes.append(replace(balancer(self.balancers[node.id], self._routing()), position=place))
            changes: dict[str, Any] = {"routing": self.routings[node.id]} if node.id in self.routings else {}
            if node.id not in self.inside:
                nodes.append(replace(node, position=placing.of_other(node.position), **changes))
                continue
            if node.id == self.name:
                changes |= {"copies": 1, "balance": "random"}
            for number, name in enumerate(self.names[node.id]):
                if isinstance(node, Divider) and node.integrator:
                    changes["integrator"] = self._in_copy(node.integrator, number)
                nodes.append(replace(node, id=name, position=placing.of_copy(node.position, number), **changes))
        return nodes

    def _groups(self) -> Iterator[Group]:
        around = {group.id for group in self.drawn.groups_round(self.name)}
        for group in self.drawn.groups:
            held = self.members[group.id]
            if group.id in self.inside:
                single = replace(group, copies=1, balance="random") if group.id == self.name else group
                for number, name in enumerate(self.names[group.id]):
                    nodes = [self._in_copy(member, number) for member in held]
                    fallback = group.fallback and self._in_copy(group.fallback, number)
                    yield replace(single, id=name, nodes=nodes, fallback=fallback)
            elif group.id in around:
                added = self.balancers.values() if self.name in held else ()
                yield replace(group, nodes=[*added, *self._in_all(held)])
            elif group.fallback in self.balancers:
                yield replace(group, fallback=self.balancers[group.fallback])
            else:
                yield group

    def _edges(self) -> Iterator[Edge]:
        taken_by = takers(self.drawn) if self.is_group else {}
        returns = returning(self.drawn, self.inside, taken_by)
        if self.fallen_on and returns:
            raise self._refusal(f"fragments that fall back on '{self.fallen_on[0]}' could not find their own copy")
        kept: dict[int, Edge] = {}
        for index, edge in enumerate(self.drawn.edges):
            # Fragments that come back get edges of their own, and an edge that only they took goes.
            back = returns.get(edge.from_, set())
            named = [name for name in edge.fragments_of or () if name not in back]
            if not back:
                kept[index] = edge
            elif named or not (edge.fragments_of or (index in taken_by and taken_by[index] <= back)):
                kept[index] = replace(edge, fragments_of=named or None)
        entering = {index for index, edge in kept.items() if self._enters(edge)}
        balanced = [index for index in sorted(entering) if not self._sends_to_all(index)]
        if self.is_group and self.plain.groups_by_id[self.name].retries and (balanced or self.fallen_on):
            raise self._refusal("a retry chooses its copy afresh, but would stay with one of the separate groups")
        for entry in self.fallen_on:
            self._balancer(entry)
        if self.balance == "round_robin" and len({*self.fallen_on, *(kept[index].to for index in balanced)}) > 1:
            raise self._refusal("they take turns, and are entered at several nodes that would have to share the turn")
        for index, edge in kept.items():
            if index in entering:
                yield from self._entries(index, edge, balanced)
            elif edge.from_ in self.inside:
                yield from (self._copied(edge, number) for number in range(self.copies))
            else:
                yield self._shared(edge)
        for node, dividers in returns.items():
            yield from self._returns(node, sorted(dividers))
        for entry, name in self.balancers.items():
            yield from self._choices(Edge(name, entry))

    def _enters(self, edge: Edge) -> bool:
        """A station's loop to itself leaves its copy, and comes to one afresh."""
        return edge.to in self.inside and (edge.from_ not in self.inside or not self.is_group)

    def _copied(self, edge: Edge, number: int) -> Edge:
        """The edge as one copy has it."""
        dividers = [self._in_copy(name, number) for name in edge.fragments_of or ()]
        from_, to = (self._in_copy(end, number) for end in (edge.from_, edge.to))
        return replace(edge, from_=from_, to=to, fragments_of=dividers or None)

    def _shared(self, edge: Edge) -> Edge:
        """The edge as the fragments of all copies take it."""
        return replace(edge, fragments_of=self._in_all(edge.fragments_of)) if edge.fragments_of else edge

    def _returns(self, node: str, dividers: Sequence[str]) -> Iterator[Edge]:
        for divider in dividers:
            edges = open_edges(self.drawn, self.out[node], divider).values()
            if len(edges) > 1 and getattr(self.drawn.by_id[node], "routing", None) == "round_robin":
                raise self._refusal(f"the fragments of all copies share one round robin at '{node}' on their way back")
            for number in range(self.copies):
                yield from (self._copied(replace(edge, fragments_of=[divider]), number) for edge in edges)

    def _sends_to_all(self, index: int) -> bool:
        """Whether an edge into the copies brings one fragment to each. Otherwise the balance picks the copies."""
        edge = self.plain.edges[index]
        if not isinstance(self.plain.by_id[edge.from_], Divider) or enters_copied_group(self.plain, edge, self.name):
            return False
        counts = {count for count, chance in enumerate(edge.random_count or (), 1) if chance}
        counts = counts or {self.plain.fragment_count(edge)}
        if counts == {self.copies} and takes_subset(self.plain.by_id[edge.from_]):
            raise self._refusal(f"'{edge.from_}' takes a random subset of its branches, of which {edge} is one")
        if counts == {self.copies} and edge.probability not in (0, 1):
            raise self._refusal(f"the edge {edge} goes to all of them or to none, by chance")
        if counts != {self.copies} and (some := [count for count in counts if 1 < count <= self.copies]):
            raise self._refusal(f"the edge {edge} picks {min(some)} different ones out of {self.copies} at random")
        return counts == {self.copies}

    def _entries(self, index: int, edge: Edge, balanced: Sequence[int]) -> Iterator[Edge]:
        edge = self._shared(edge)
        if index not in balanced:
            # A formula for the weight would go on following a number of copies that is now fixed.
            drawn = self.drawn.groups_by_id.get(self.name) or self.drawn.by_id[self.name]
            weight = (edge if getattr(drawn, "copies", None) == self.copies else self.plain.edges[index]).weight
            yield from (replace(edge, to=to, count=1, random_count=None, weight=weight) for to in self.names[edge.to])
        elif self._can_choose(edge, shares_turn=len(balanced) + len(self.fallen_on) > 1):
            self.routings[edge.from_] = self._routing()
            yield from self._choices(edge)
        else:
            for start in self._in_all([edge.from_]):
                yield replace(edge, from_=start, to=self._balancer(edge.to))

    def _balancer(self, entry: str) -> str:
        if entry not in self.balancers:
            for name in [entry] if isinstance(self.drawn.by_id[entry], Station) else sorted(self.inside):
                if getattr(self.drawn.by_id.get(name), "when_full", None) == "block":
                    raise self._refusal(
                        f"'{name}' would block the delay that chooses the copy, and not the node before"
                    )
            self.balancers[entry] = fresh_name(self.taken, f"{entry}_balancer")
            self.taken.add(self.balancers[entry])
        return self.balancers[entry]

    def _routing(self) -> Routing:
        if self.balance == "two_choices":
            raise self._refusal("no routing takes the less loaded of two choices. Change the balance first")
        if self.balance == "least_loaded" and self.is_group:
            raise self._refusal("routing compares the loads of stations, not of groups. Change the balance first")
        return "probability" if self.balance == "random" else self.balance

    def _can_choose(self, edge: Edge, *, shares_turn: bool) -> bool:
        """Whether the node that the edge leaves can pick the copy by its own routing."""
        start, routing = self.drawn.by_id[edge.from_], self._routing()
        if isinstance(start, Divider) or start.id in self.inside:
            return False
        if deferring_group(self.plain, start.id, self.name, self.balance):
            return False
        if routing == "probability":
            # A group with copies keeps its one entry, so that it can be separated in its turn.
            return getattr(start, "routing", None) == routing and not enters_copied_group(self.plain, edge, self.name)
        alone = len(self.out[start.id]) == 1 and not (routing == "round_robin" and shares_turn)
        return alone and hasattr(start, "routing") and has_same_copies(self.plain, start.id, self.name)

    def _choices(self, edge: Edge) -> Iterator[Edge]:
        """An edge to each copy, which share the chance of this one."""
        whole: Any = edge.probability
        share = f"= ({whole[1:].strip()}) / {self.copies}" if isinstance(whole, str) else whole / self.copies
        changes: dict[str, Any] = {"probability": share}
        return (replace(edge, to=to, **changes) for to in self.names[edge.to])
