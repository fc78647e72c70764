"""Where each class goes in a JMT model, found by following it from where it starts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from forkjoin_studio.compiler.topology import DEEPEST_NESTING
from forkjoin_studio.formats.jmt.elements import Unreadable
from forkjoin_studio.formats.jmt.exits import Exits, Node, by_chance, normalised
from forkjoin_studio.formats.jmt.forks import read_branches
from forkjoin_studio.formats.jmt.routers import RouterReader

NodeAndClass = tuple[str, str]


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
                    waiting += self._onward(outlet, leaving)
        return list(ends)

    def _split(self, fork: str, job_class: str, forks: tuple[str, ...]) -> list[str]:
        """The join that merges its fragments: the first that they reach."""
        if fork in forks or len(forks) >= DEEPEST_NESTING:
            self.faults[fork].append(
                "splits its own fragments again." if fork in forks else f"is nested over {DEEPEST_NESTING} deep."
            )
            return []
        if (fork, job_class) not in self._merges:
            ends = self.follow(self._onward(fork, job_class), (*forks, fork))
            joins = self._merges[fork, job_class] = [end for end in ends if self.nodes[end].role == "join"]
            self.joins[fork] |= dict.fromkeys(joins)
        return self._merges[fork, job_class]

    def _switched(self, name: str, job_class: str) -> dict[str, float]:
        switch, shares = self.nodes[name].service, {job_class: 1.0}
        if switch.kind == "ClassSwitch":
            row = switch["matrix"].for_class(job_class)
            try:
                shares = normalised({other: row.for_class(other).number(0) for other in self.classes}) or shares
            except Unreadable as fault:
                self.faults[name].append(str(fault))
        self.switches[name, job_class] = shares
        return shares

    def _onward(self, name: str, job_class: str) -> list[NodeAndClass]:
        return [(to, settings.get("becomes", job_class)) for to, settings in self._exits(name, job_class).targets]

    def _exits(self, name: str, job_class: str) -> Exits:
        if (name, job_class) not in self.exits:
            node = self.nodes[name]
            links = [
                to for to in self.links.get(name, ()) if job_class not in self.closed or self.nodes[to].role != "sink"
            ]
            ends = {to: self.nodes[to] for to in links}
            try:
                exits = (
                    read_branches(node.exit, job_class, links, self.classes)
                    if node.role == "fork"
                    else RouterReader(node, job_class, ends, self.classes, self.warnings[name].append).exits()
                )
            except Unreadable as fault:
                self.faults[name].append(str(fault))
                exits = by_chance(dict.fromkeys(links, 1.0))
            self.exits[name, job_class] = exits
        return self.exits[name, job_class]
