"""Alike stations, drawn as the copies of one."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from statistics import fmean
from typing import Any

from forkjoin_studio.errors import ForkJoinError, listing, suggestion
from forkjoin_studio.model.copies.structure import (
    balancer,
    deferring_group,
    edges_out,
    enters_copied_group,
    has_same_copies,
    members,
    reference_fault,
)
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.formulas import evaluated
from forkjoin_studio.model.groups import Balance, Group
from forkjoin_studio.model.network import Edge, Network, fresh_name
from forkjoin_studio.model.nodes import Divider, Station, takes_subset
from forkjoin_studio.model.routing import BY_CHANCE

_BALANCES: dict[str, Balance] = {
    "probability": "random",
    "round_robin": "round_robin",
    "least_loaded": "least_loaded",
    # Among alike stations, the one with the fewest present is the least loaded.
    "shortest_queue": "least_loaded",
}


def combine_copies(network: Network, names: Iterable[str]) -> Network:
    """Draw alike stations as one station with copies.

    The stations must have the same settings and edges, and be in the same group. The new one is named by what their
    names have in common, and takes the place of the first in `nodes`. The routing that chose among them becomes its
    balance, and a divider's edges to them become one with the count "all".

    Args:
        network: The model, which is not changed.
        names: Two or more stations.

    Returns:
        A Network with the same results.

    Raises:
        ForkJoinError: The stations differ, or are not treated alike. The message says how.
    """
    return _Combination(network, list(dict.fromkeys([names] if isinstance(names, str) else names))).network()


class _Combination:
    """Decisions are made on `plain`, which has numbers for formulas. A formula that all have in common is kept."""

    def __init__(self, network: Network, names: Sequence[str]) -> None:
        self.drawn, self.plain = network, evaluated(network)
        stations = [node.id for node in network.nodes if isinstance(node, Station)]
        self.chosen = set(names)
        for name in self.chosen.difference(stations):
            known = name in network.by_id or name in network.groups_by_id
            raise ForkJoinError(
                f"Only stations can be combined into copies, and '{name}' is not one."
                if known
                else f"The model has no station '{name}'.{suggestion(name, stations)}"
            )
        if len(names) < 2:
            raise ForkJoinError("It takes two or more stations to make copies.")
        self.names = [name for name in stations if name in self.chosen]
        self.first = self.names[0]
        self.name = fresh_name({*network.by_id, *network.groups_by_id} - self.chosen, _stem(self.names))
        self.out = edges_out(network)
        self.balances: dict[str, Balance] = {}
        """How each node that picks one of the stations picks it."""

    def network(self) -> Network:
        station = self._station()
        edges = self._exits() | self._entries()
        station = replace(station, balance=self._balance())
        by_chance: dict[str, Any] = {"routing": "probability"}
        nodes = [replace(node, **by_chance) if node.id in self.balances else node for node in self.drawn.nodes]
        kept = {
            index: edge for index, edge in enumerate(self.drawn.edges) if self.chosen.isdisjoint((edge.from_, edge.to))
        }
        combined = replace(
            self.drawn,
            nodes=[
                station if n.id == self.first else n for n in nodes if n.id == self.first or n.id not in self.chosen
            ],
            edges=[edge for _, edge in sorted((kept | edges).items())],
            groups=_regrouped(self.drawn, self.chosen, self.name),
        )
        return _without_balancer(combined, self.name, self.balances)

    def _refusal(self, reason: str) -> ForkJoinError:
        return ForkJoinError(f"{listing(self.names, 4)} cannot be copies of one station: {reason}.")

    def _station(self) -> Station:
        drawn: list[Any] = [self.drawn.by_id[name] for name in self.names]
        plain: list[Any] = [self.plain.by_id[name] for name in self.names]
        settings = {key: about.label for key, about in declarations(Station).items() if key not in ("id", "position")}
        for station in plain:
            if station.copies != 1:
                raise self._refusal(f"'{station.id}' has copies already")
            if self.plain.parents.get(station.id) != self.plain.parents.get(self.first):
                raise self._refusal(f"'{self.first}' and '{station.id}' are not in the same group")
            for key, label in settings.items():
                if key != "balance" and getattr(station, key) != getattr(plain[0], key):
                    raise self._refusal(f"'{self.first}' and '{station.id}' differ in their {label}")
        if fault := reference_fault(self.drawn, self.chosen):
            raise self._refusal(fault)
        for group in self.drawn.groups:
            if group.fallback in self.chosen:
                raise self._refusal(f"group '{group.id}' falls back on '{group.fallback}' in particular")
        values = {key: _common(drawn, plain, key) for key in settings} | {"id": self.name, "copies": len(drawn)}
        if places := [station.position for station in drawn if station.position]:
            values["position"] = tuple(fmean(coordinates) for coordinates in zip(*places, strict=True))
        return Station(**values)

    def _matched(self, by_station: dict[str, list[int]], end: str, fault: str) -> list[tuple[int, ...]]:
        """Each edge of the first station, with the like one of every other. `end` is the end that is at the station."""
        alike: dict[Edge, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for name, indices in by_station.items():
            for index in indices:
                edge = self.plain.edges[index]
                changes: dict[str, Any] = {end: self.first, "bends": ()}
                if getattr(self.plain.by_id[edge.from_], "routing", "probability") not in BY_CHANCE:
                    changes["probability"] = 1
                alike[replace(edge, **changes)][name].append(index)
        for found in alike.values():
            counts = Counter({name: len(found[name]) for name in self.names}).most_common()
            if counts[0][1] != counts[-1][1]:
                edge = self.plain.edges[found[counts[0][0]][0]]
                raise self._refusal(f"'{counts[-1][0]}' has no edge {fault} like {edge}, with the same settings")
        return [row for found in alike.values() for row in zip(*(found[name] for name in self.names), strict=True)]

    def _merged(self, row: Sequence[int]) -> Edge:
        drawn, plain = ([network.edges[index] for index in row] for network in (self.drawn, self.plain))
        return Edge(**{key: _common(drawn, plain, key) for key in declarations(Edge) if key != "bends"})

    def _exits(self) -> dict[int, Edge]:
        out = {name: list(self.out.get(name, ())) for name in self.names}
        for edge in (self.plain.edges[index] for indices in out.values() for index in indices):
            if edge.to in self.chosen:
                raise self._refusal(f"the edge {edge} leads to one of them in particular")
        rows = self._matched(out, "from_", "out")
        in_turn = getattr(self.plain.by_id[self.first], "routing", None) == "round_robin"
        if in_turn and set(rows) != set(zip(*out.values(), strict=True)):
            raise self._refusal("their round robins take their edges in different orders")
        return {row[0]: replace(self._merged(row), from_=self.name) for row in rows}

    def _entries(self) -> dict[int, Edge]:
        into: dict[str, list[int]] = defaultdict(list)
        for index, edge in enumerate(self.plain.edges):
            if edge.to in self.chosen:
                into[edge.to].append(index)
        return {row[0]: replace(self._entry(row), to=self.name) for row in self._matched(into, "to", "in")}

    def _entry(self, row: Sequence[int]) -> Edge:
        edge, plain = self._merged(row), self.plain.edges[row[0]]
        start = self.plain.by_id[edge.from_]
        if isinstance(start, Divider):
            if (
                plain.count not in (1, "all")
                or plain.random_count
                or plain.probability not in (0, 1)
                or takes_subset(start)
            ):
                raise self._refusal(f"'{start.id}' does not always send exactly one fragment to each")
            if enters_copied_group(self.plain, plain, self.first):
                raise self._refusal(f"'{start.id}' spreads its fragments over the copies of a group round them")
            return replace(edge, count="all")
        if (routing := getattr(start, "routing", "probability")) not in _BALANCES:
            raise self._refusal(f"copies have no balance like the routing of '{start.id}'")
        balance = self.balances[start.id] = _BALANCES[routing]
        if group := deferring_group(self.plain, start.id, self.first, balance):
            raise self._refusal(f"'{start.id}' chooses one before the rules of group '{group.id}' act, and not after")
        if balance == "random":
            return replace(edge, probability=_total(edge.probability, len(row)))
        if len(self.out[start.id]) > len(row):
            raise self._refusal(f"the routing of '{start.id}' chooses among other edges too")
        if balance == "round_robin" and not has_same_copies(self.plain, start.id, self.first):
            raise self._refusal(f"the round robin of '{start.id}' does not keep one turn for each set of them")
        return replace(edge, probability=1)

    def _balance(self) -> Balance:
        balances = set(self.balances.values())
        if len(balances) > 1:
            raise self._refusal(f"{listing(self.balances)} choose among them in different ways")
        if balances == {"round_robin"} and len(self.balances) > 1:
            raise self._refusal(f"{listing(self.balances)} each have a round robin of their own, and copies have one")
        return balances.pop() if balances else "random"


def _stem(names: Sequence[str]) -> str:
    """The start that the names have in common, without their numbers; or else the first name."""
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in shared).rstrip("0123456789").rstrip(" _-.#") or names[0]


def _common(drawn: Sequence[Any], plain: Sequence[Any], key: str) -> Any:
    """A field as it is written in all the parts, or else its value in the first."""
    written = getattr(drawn[0], key)
    return written if all(getattr(part, key) == written for part in drawn) else getattr(plain[0], key)


def _total(chance: Any, times: int) -> Any:
    if isinstance(chance, str):
        return f"= ({chance[1:].strip()}) * {times}"
    return min(1.0, round(chance * times, 14))


def _regrouped(network: Network, gone: Collection[str], name: str) -> list[Group]:
    """The groups with `name` in place of the nodes that are gone, which were all in one."""
    held, around = members(network), network.groups_round(next(iter(gone)))
    return [
        replace(group, nodes=list(dict.fromkeys(name if member in gone else member for member in held[group.id])))
        if group in around
        else group
        for group in network.groups
    ]


def _without_balancer(network: Network, name: str, choosers: Iterable[str]) -> Network:
    """Removes the delay of no time that `separate_copies` puts before the stations, where that changes nothing."""
    for chooser in choosers:
        edges_in = [edge for edge in network.edges if edge.to == chooser]
        if (
            replace(network.by_id[chooser], position=None) == balancer(chooser, "probability")
            and [edge for edge in network.edges if edge.from_ == chooser] == [Edge(chooser, name)]
            and network.parents.get(chooser) == network.parents.get(name)
            and not reference_fault(network, [chooser])
            and getattr(network.by_id[name], "when_full", None) != "block"
            and (edges_in or any(group.fallback == chooser for group in network.groups))
            and all(_goes_by_balance(network, edge) for edge in edges_in)
        ):
            network = replace(
                network,
                nodes=[node for node in network.nodes if node.id != chooser],
                edges=[replace(e, to=name) if e.to == chooser else e for e in network.edges if e.from_ != chooser],
                groups=[
                    replace(group, fallback=name) if group.fallback == chooser else group
                    for group in _regrouped(network, [chooser], name)
                ],
            )
    return network


def _goes_by_balance(network: Network, edge: Edge) -> bool:
    routing = getattr(network.by_id[edge.from_], "routing", "probability")
    return edge.count == 1 and not edge.random_count and routing in ("probability", "round_robin")
