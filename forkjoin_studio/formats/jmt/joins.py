"""JMT's join strategies, read and written. JMT has one for each class of parent, and an integrator one for all."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.compiler import Feature
from forkjoin_studio.compiler.stops import Subnet
from forkjoin_studio.formats.jmt.draft import Draft
from forkjoin_studio.formats.jmt.elements import STRATEGIES, Entry, Unreadable, add, add_value, each_class
from forkjoin_studio.formats.jmt.exits import Node
from forkjoin_studio.formats.jmt.forks import counts_by_class
from forkjoin_studio.formats.jmt.traffic import Traffic
from forkjoin_studio.model.support import Support

FEATURES = {Feature.RANDOM_SUBSET, Feature.QUORUM_BY_CLASS}
FIELDS = Support({model.Divider: "subset subset_by_class", model.Integrator: "required_by_class"})

_JAVA = STRATEGIES + "JoinStrategies."

Wait = int | dict[str, int] | None
"""What a parent waits for: a quorum, a number of each class, or all of its fragments."""


class _Split(NamedTuple):
    """How parents of one class are split. `arrivals` has the classes in which each branch's fragments can arrive."""

    parent: str
    subnet: Subnet
    arrivals: Sequence[set[str]]

    @property
    def classes(self) -> set[str]:
        return set().union(*self.arrivals)

    def check(self, wait: Wait) -> None:
        """In JMT a parent that has too few fragments waits for ever, and here it goes on."""
        divider = self.subnet.divider
        # A quorum that is never reached is a fault of the model, which the compiler shows.
        if isinstance(wait, int) and self.subnet.fewest() < wait <= self.subnet.most:
            raise Unreadable(f"waits for {wait} fragments, which '{divider}' does not always make.")
        for name, count in wait.items() if isinstance(wait, dict) else ():
            if self.subnet.fewest([n for n, own in enumerate(self.arrivals) if own == {name}]) < count:
                raise Unreadable(
                    f"waits for {count} fragments of class '{name}', which '{divider}' does not always make."
                )

    def simplest(self, wait: Wait) -> Wait:
        """The same rule as a quorum if one class arrives, and as None if it always means all."""
        if isinstance(wait, dict) and len(wait) == 1 and wait.keys() == self.classes:
            [wait] = wait.values()
        count = sum(wait.values()) if isinstance(wait, dict) else wait
        return None if count == self.subnet.most else wait

    def under(self, required: int | None, by_class: Mapping[str, int] | None) -> Wait:
        """What an integrator with these settings waits for."""
        return required or {name: count for name, count in (by_class or {}).items() if name in self.classes} or None


def _splits(traffic: Traffic) -> dict[str, list[_Split]]:
    """Those that each integrator merges."""
    found = defaultdict(list)
    for number, parent in {s.subnet: traffic.class_of(s) for s in traffic.stops if s.subnet is not None}.items():
        subnet = traffic.subnets[number]
        arrivals = [
            {traffic.class_of(stop) for stop in traffic.level(branch.target) if stop.role == "integrator"}
            for branch in subnet.branches
        ]
        found[subnet.integrator].append(_Split(parent, subnet, arrivals))
    return found


def read_joins(draft: Draft, nodes: Mapping[str, Node]) -> None:
    """For a draft whose forks are paired."""
    if not (joins := {name: node for name, node in nodes.items() if node.role == "join"}):
        return
    classes = [job_class.id for job_class in draft.classes]
    for name, splits in _splits(draft.traffic()).items():
        if name in joins:
            with draft.about(name):
                strategies = joins[name].entry.of_kind("JoinStrategy")
                waits = [_wait(strategies.for_class(split.parent), classes) for split in splits]
                draft.change(name, **_settings(list(zip(splits, waits, strict=True))))


def _wait(strategy: Entry, classes: Sequence[str]) -> Any:
    if strategy.kind == "PartialJoin":
        return model.Integrator("join", required=strategy["numRequired"].number()).required  # type: ignore[arg-type]
    if strategy.kind == "GuardJoin":
        # JMT takes the numbers in the order of the model's classes, and an empty guard is met by the first to arrive.
        return counts_by_class(classes, strategy["Numbers"].texts, classes) or 1
    if strategy.kind not in ("", "NormalJoin"):
        raise Unreadable(f"joins by the strategy {strategy.name or strategy.kind}.")
    return None


def _settings(waits: Sequence[tuple[_Split, Wait]]) -> dict[str, Any]:
    """The simplest settings under which every split waits for what it does in JMT."""
    for split, wait in waits:
        split.check(wait)
    for required, by_class in _candidates(waits):
        if all(split.simplest(split.under(required, by_class)) == split.simplest(wait) for split, wait in waits):
            return {"required": required, "required_by_class": by_class}
    raise Unreadable("waits for different numbers of the same fragments, depending on their parent's class.")


def _candidates(waits: Sequence[tuple[_Split, Wait]]) -> Iterator[tuple[int | None, dict[str, int] | None]]:
    quorums = (wait if isinstance(wait, int) else split.simplest(wait) for split, wait in waits)
    yield from ((quorum, None) for quorum in quorums if not isinstance(quorum, dict))
    by_class: dict[str, int] = {}
    for split, wait in waits:
        by_class |= dict.fromkeys(sorted(split.classes), wait) if isinstance(wait, int) else wait or {}
    yield None, by_class


def write_join(section: Element, integrator: model.Integrator, traffic: Traffic, classes: Sequence[str]) -> None:
    waits: dict[str, Wait] = {}
    for split in _splits(traffic)[integrator.id] if integrator.required_by_class else ():
        split.check(wait := split.under(None, integrator.required_by_class))
        if waits.setdefault(split.parent, wait) != wait:
            raise Unreadable(f"waits for different fragments of parents of class '{split.parent}', by their divider.")
    for job_class, array in each_class(section, STRATEGIES + "JoinStrategy", "JoinStrategy", classes):
        if isinstance(wait := waits.get(job_class, integrator.required), dict):
            guard = add(array, _JAVA + "GuardJoin", "Guard")
            names, numbers = (add(guard, "java.lang.String", key, array=True) for key in ("Classes", "Numbers"))
            for name in classes:
                add_value(names, "class", name)
                add_value(numbers, "required", str(wait.get(name, 0)))
        else:
            java, title = ("PartialJoin", "Quorum") if wait else ("NormalJoin", "Standard Join")
            add_value(add(array, _JAVA + java, title), "numRequired", wait or -1)
