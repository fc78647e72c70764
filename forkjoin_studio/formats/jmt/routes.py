"""Where each class goes in a JMT model, found by following it from where it starts."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from forkjoin_studio import model
from forkjoin_studio.compiler.topology import DEEPEST_NESTING
from forkjoin_studio.formats.jmt.elements import Entry, Unreadable, number_of

ROUTINGS: Mapping[str, model.Routing] = {
    "RoundRobinStrategy": "round_robin",
    "ShortestQueueLengthRoutingStrategy": "shortest_queue",
}

NodeAndClass = tuple[str, str]


class Node(NamedTuple):
    """`role` is source, station, passage (it takes no time), fork, join or sink; or empty for one that we lack."""

    role: str
    entry: Entry
    service: Entry
    exit: Entry


class Exits(NamedTuple):
    """How one class leaves a node: each target with its edge's settings."""

    routing: model.Routing
    targets: tuple[tuple[str, tuple[tuple[str, Any], ...]], ...]


@dataclass
class Routes:
    """`switches` gives the classes that a class becomes at a node, and `exits` how each class then leaves."""

    nodes: Mapping[str, Node]
    links: Mapping[str, Sequence[str]]
    closed: set[str]
    classes: Sequence[str]
    faults: dict[str, list[str]]
    warnings: dict[str, list[str]]
    visitors: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    switches: dict[NodeAndClass, dict[str, float]] = field(default_factory=dict)
    exits: dict[NodeAndClass, Exits] = field(default_factory=dict)
    joins: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    whole: set[NodeAndClass] = field(default_factory=set)
    """Where jobs get to that no fork has split."""
    _merges: dict[NodeAndClass, list[str]] = field(default_factory=dict)

    def follow(self, starts: Iterable[NodeAndClass], forks: tuple[str, ...] = ()) -> list[str]:
        """Walk one level, inside these forks. Returns the joins and sinks where it ends."""
        waiting, seen = list(starts), set()
        ends: dict[str, None] = {}
        for name, job_class in waiting:
            if (name, job_class) in seen:
                continue
            seen.add((name, job_class))
            role = self.nodes[name].role
            if role == "sink" or (role == "join" and forks):
                ends[name] = None
                continue
            self.visitors[name][job_class] = None
            self.whole.update([] if forks else [(name, job_class)])
            for outlet in self._split(name, job_class, forks) if role == "fork" else [name]:
                self.visitors[outlet][job_class] = None
                for leaving in self._switched(outlet, job_class):
                    waiting += [(target, leaving) for target, _ in self._exits(outlet, leaving).targets]
        return list(ends)

    def merges(self, fork: str, job_class: str) -> list[str]:
        return self._merges.get((fork, job_class), [])

    def _split(self, fork: str, job_class: str, forks: tuple[str, ...]) -> list[str]:
        """The join that merges its fragments: the first that they reach."""
        if fork in forks or len(forks) >= DEEPEST_NESTING:
            self.faults[fork].append(
                "splits its own fragments again." if fork in forks else f"is nested over {DEEPEST_NESTING} deep."
            )
            return []
        if (fork, job_class) not in self._merges:
            ends = self.follow(
                [(target, job_class) for target, _ in self._exits(fork, job_class).targets], (*forks, fork)
            )
            joins = self._merges[fork, job_class] = [end for end in ends if self.nodes[end].role == "join"]
            self.joins[fork] |= dict.fromkeys(joins)
        return self._merges[fork, job_class]

    def _switched(self, name: str, job_class: str) -> dict[str, float]:
        switch, shares = self.nodes[name].service, {job_class: 1.0}
        if switch.kind == "ClassSwitch":
            row = switch["matrix"].for_class(job_class)
            try:
                shares = _normalised({other: row.for_class(other).number(0) for other in self.classes}) or shares
            except Unreadable as fault:
                self.faults[name].append(str(fault))
        self.switches[name, job_class] = shares
        return shares

    def _exits(self, name: str, job_class: str) -> Exits:
        if (name, job_class) not in self.exits:
            node = self.nodes[name]
            links = [
                to for to in self.links.get(name, ()) if job_class not in self.closed or self.nodes[to].role != "sink"
            ]
            try:
                exits = (
                    _branches(node.exit, job_class, links)
                    if node.role == "fork"
                    else self._routed(name, job_class, links)
                )
            except Unreadable as fault:
                self.faults[name].append(str(fault))
                exits = _by_chance(dict.fromkeys(links, 1.0))
            self.exits[name, job_class] = exits
        return self.exits[name, job_class]

    def _routed(self, name: str, job_class: str, links: Sequence[str]) -> Exits:
        strategy = self.nodes[name].exit.of_kind("RoutingStrategy").for_class(job_class)
        if strategy.kind == "DisabledRoutingStrategy":
            return _by_chance({})
        if strategy.kind in ("", "RandomStrategy") or (len(links) < 2 and "ClassSwitch" not in strategy.kind):
            return _by_chance(dict.fromkeys(links, 1.0))
        if strategy.kind == "EmpiricalStrategy":
            given = {e["stationName"].text: e["probability"].number() for array in strategy.parts for e in array.parts}
            chances = {link: given.get(link, 0.0) for link in links}
            if not math.isclose(total := sum(chances.values()), 1, abs_tol=1e-4):
                if not total > 0:
                    raise Unreadable(f"routes class '{job_class}' by probabilities, but gives none.")
                self.warnings[name].append(
                    f"has probabilities for class '{job_class}' that sum to {total:.6g}. They are scaled to 1."
                )
            return _by_chance(chances)
        if strategy.kind not in ROUTINGS:
            raise Unreadable(f"routes class '{job_class}' by the strategy {strategy.name or strategy.kind}.")
        if ROUTINGS[strategy.kind] == "shortest_queue" and any(
            self.nodes[to].role not in ("station", "passage") for to in links
        ):
            raise Unreadable("routes to the shortest queue among nodes that are not all queues.")
        return Exits(ROUTINGS[strategy.kind], tuple((link, ()) for link in links))


def _normalised(shares: Mapping[Any, float]) -> dict[Any, float]:
    if any(share < 0 for share in shares.values()):
        raise Unreadable("has a negative probability.")
    total = math.fsum(shares.values())
    return {key: share / total for key, share in shares.items() if share}


def _by_chance(chances: Mapping[str, float]) -> Exits:
    return Exits("probability", tuple((to, (("probability", chance),)) for to, chance in _normalised(chances).items()))


def _branches(fork: Entry, job_class: str, links: Sequence[str]) -> Exits:
    if fork["isSimplifiedFork"].text != "false":
        return Exits("probability", tuple((link, (("count", fork["jobsPerLink"].number(1)),)) for link in links))
    strategy = fork.of_kind("ForkStrategy").for_class(job_class)
    if strategy.kind != "ProbabilitiesFork":
        raise Unreadable(f"forks class '{job_class}' by the strategy {strategy.name or strategy.kind}.")
    targets: list[tuple[str, tuple[tuple[str, Any], ...]]] = []
    for path in (path for array in strategy.parts for path in array.parts):
        to, chance = path["outUnitProbability"]["stationName"].text, path["outUnitProbability"]["probability"].number()
        counts = _normalised(
            {number_of(e["numbers"].text, "a count"): e["probability"].number() for e in path["JobsPerLinkDis"].parts}
        )
        chance, counts = chance * (1 - counts.pop(0, 0.0)), _normalised(counts)
        if any(count % 1 or not 0 < count <= 10_000 for count in counts):
            raise Unreadable("has a number of fragments that is not a whole number up to 10,000.")
        if to in links and chance and counts:
            shares = tuple(counts.get(count, 0.0) for count in range(1, int(max(counts)) + 1))
            targets.append(
                (
                    to,
                    (("probability", chance), ("count", len(shares)) if len(counts) == 1 else ("random_count", shares)),
                )
            )
    if all(dict(settings)["probability"] < 1 for _, settings in targets):
        raise Unreadable(f"can split a job of class '{job_class}' into no fragments at all.")
    return Exits("probability", tuple(targets))
