"""Finite capacity regions, and a fork's finite capacity, as groups with a capacity; and back."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.draft import Draft
from forkjoin_studio.formats.jmt.elements import Entry, Unreadable, attribute, number_of
from forkjoin_studio.formats.jmt.exits import Node
from forkjoin_studio.formats.jmt.traffic import Traffic

_MEASURES = (
    ("globalConstraint", "classConstraint", "maxJobs", "classWeight", "weight"),
    ("globalMemoryConstraint", "classMemoryConstraint", "maxMemory", "classSize", "size"),
)
"""For capacity and for memory: the limit on all, that on a class, their key, and what one job takes with its key."""


@dataclass(frozen=True)
class Region:
    name: str
    nodes: frozenset[str]
    element: Element

    def _by_class(self, tag: str, key: str) -> dict[str, str]:
        return {attribute(entry, "jobClass"): attribute(entry, key) for entry in self.element.findall(tag)}

    def limits(self, classes: Collection[str]) -> tuple[float, dict[str, float]]:
        """How many jobs of these classes fit in all, and of each. Raises if the total depends on their mix."""
        total, by_class = math.inf, dict.fromkeys(classes, math.inf)
        for whole, each, key, share, unit in _MEASURES:
            shares, own = self._by_class(share, unit), self._by_class(each, f"{key}PerClass")
            takes = {name: number_of(shares.get(name, "1"), unit) for name in classes}
            room = self._by_class(whole, key).get("", "-1")
            if len(set(takes.values())) > 1 and _fitting(room, 1) < math.inf:
                raise Unreadable(f"is a finite capacity region whose classes differ in {unit} under one limit.")
            for name, taken in takes.items():
                total = min(total, _fitting(room, taken))
                by_class[name] = min(by_class[name], _fitting(own.get(name, "-1"), taken))
        return total, by_class

    def most(self, traffic: Traffic) -> float:
        """An upper bound on the jobs inside."""
        try:
            total, by_class = self.limits(traffic.classes_at(self.nodes))
        except Unreadable:
            return math.inf
        return min(total, sum(by_class.values()))

    def drops(self, job_class: str) -> bool:
        return self._by_class("dropRules", "dropThisClass").get(job_class, "").lower() in ("true", "1")


def _fitting(room: str, taken: float) -> float:
    limit = -1 if room == "Infinity" else number_of(room, "a limit")
    return math.inf if limit < 0 or taken <= 0 else min(limit / taken + 1e-9, 1e15) // 1


def regions_of(sim: Element) -> list[Region]:
    return [
        Region(attribute(region), frozenset(attribute(n, "nodeName") for n in region.findall("regionNode")), region)
        for region in sim.findall("blockingRegion")
    ]


def read_regions(draft: Draft, regions: list[Region]) -> None:
    traffic = draft.traffic() if regions else None
    for region in regions:
        with draft.about(region.name):
            assert traffic
            if sum(not region.nodes.isdisjoint(other.nodes) for other in regions) > 1:
                raise Unreadable("is a finite capacity region that shares a node with another.")
            _read_region(draft, traffic, region)


def _read_region(draft: Draft, traffic: Traffic, region: Region) -> None:
    inside = [name for name in draft.parts if draft.origins.get(name, name) in region.nodes]
    for entry in region.element:
        if any(key.endswith("PerGroup") and _fitting(value, 1) < math.inf for key, value in entry.attrib.items()):
            raise Unreadable("is a finite capacity region with a limit on a group of classes.")
    total, by_class = region.limits(classes := traffic.classes_at(inside))
    by_class = {name: limit for name, limit in by_class.items() if limit < min(total, traffic.most(inside, name))}
    if total >= traffic.most(inside) or total >= sum(by_class.get(name, math.inf) for name in classes):
        total = math.inf
    limited = classes if total < math.inf else list(by_class)
    if not limited:
        return
    dropped = [name for name in limited if region.drops(name)]
    waiting = [name for name in limited if name not in dropped]
    if fault := _unlike(traffic, inside, dropped, waiting, shared=total < math.inf, by_class=bool(by_class)):
        raise Unreadable(f"is a finite capacity region {fault}.")
    if 0 in (total, *by_class.values()) or draft.detoured.intersection(inside):
        raise Unreadable("is a finite capacity region without room for a class, or with one of several references.")
    members = [*inside, *(group.id for group in draft.groups if set(inside).issuperset(group.nodes))]
    # Where some classes are dropped and others wait, each rule gets a group of its own.
    for own in filter(None, (waiting, dropped)):
        name = draft.fresh(f"{region.name} (drops)" if waiting and own is dropped else region.name or "Region")
        capacities = {job_class: limit for job_class, limit in by_class.items() if job_class in own}
        draft.groups.append(
            model.Group(
                name,
                members,
                capacity=total if total < math.inf else None,  # type: ignore[arg-type]
                capacity_by_class=capacities or None,  # type: ignore[arg-type]
                buffer=0 if own is dropped else None,
            )
        )
        members = [name]


def _unlike(
    traffic: Traffic, inside: Collection[str], dropped: list[str], waiting: list[str], *, shared: bool, by_class: bool
) -> str:
    """What would make a region and a group round the same nodes differ, if anything. `shared` is a limit on all."""
    network = traffic.network
    priorities = {job_class.priority for job_class in network.classes if job_class.id in waiting}
    differences = {
        "with a fork or a join inside, whose fragments JMT counts": any(
            isinstance(network.by_id[name], model.Divider | model.Integrator) for name in inside
        ),
        "with one limit for classes that are dropped and classes that wait": shared and dropped and waiting,
        "with one limit for classes of different priority": shared and len(priorities) > 1,
        "with limits by class, in which jobs change class": by_class and traffic.switches_within(inside),
        "that drops jobs of a closed class": any(traffic.is_closed(inside, name) for name in dropped),
        "that jobs of a closed class never leave": any(
            all(stop.node in inside for stop in traffic.level(start)) for start in traffic.cycles.values()
        ),
    }
    return next((what for what, found in differences.items() if found), "")


def drop_rules(queue: Entry, classes: list[str]) -> set[str]:
    usual = "waiting queue" if queue["drop"].text == "false" else "drop"
    return {queue["dropStrategies"].for_class(name).text or usual for name in classes}


def read_fork_limits(draft: Draft, nodes: Mapping[str, Node]) -> None:
    """A fork with a limit is a group round it and its join. Its fragments belong to the call wherever they go."""
    traffic: Traffic | None = None
    for name in (name for name, node in nodes.items() if node.role == "fork"):
        with draft.about(name):
            queue, limit = nodes[name].entry, nodes[name].exit["block"].number(-1)
            if limit <= 0:
                continue
            traffic = traffic or draft.traffic()
            if limit >= traffic.most([name]):
                continue
            join, classes = draft.parts[name].integrator, traffic.classes_at([name])
            forks = [part for part in draft.parts.values() if getattr(part, "integrator", None) == join]
            if name in draft.origins.values() or len(forks) > 1 or name in traffic.targets[join]:
                raise Unreadable("has a finite capacity, but no join of its own that its jobs go on from.")
            kinds = {queue.of_kind("QueuePutStrategy").for_class(job_class).kind for job_class in classes}
            alike = len({own.priority for own in draft.classes if own.id in classes}) == 1
            if not kinds <= {"", "TailStrategy", "TailStrategyPriority" if alike else ""}:
                raise Unreadable("has a finite capacity, and a queue that is not first come, first served.")
            size, rules = queue["size"].number(-1), drop_rules(queue, classes)
            unlimited = size < 0 or size + limit >= traffic.most([name]) or rules == {"waiting queue"}
            if not unlimited and (rules != {"drop"} or not size or traffic.is_closed([name])):
                raise Unreadable("has a finite capacity, and a finite queue that blocks, or drops closed jobs.")
            settings = {"capacity": limit, "buffer": None if unlimited else size}
            draft.groups.append(model.Group(draft.fresh(f"{name} (capacity)"), [name, join], **settings))  # type: ignore[arg-type]


class Limits:
    """The groups with a capacity, for an export. `forks` gives the group that is each divider's finite capacity."""

    def __init__(self, traffic: Traffic, written: Collection[str]) -> None:
        self._traffic, network = traffic, traffic.network
        self.faults: list[str] = []
        self.forks: dict[str, model.Group] = {}
        self._regions: dict[tuple[str, ...], list[model.Group]] = {}
        members: dict[str, list[str]] = {}
        for node in (n for n in network.nodes if n.id in written and not isinstance(n, model.Source | model.Sink)):
            for group in network.groups_round(node.id):
                if group.capacity or group.capacity_by_class:
                    members.setdefault(group.id, []).append(node.id)
        for name, inside in members.items():
            group = network.groups_by_id[name]
            if fork := self._fork_of(group, inside):
                self.forks[fork] = group
            else:
                self._regions.setdefault(tuple(inside), []).append(group)
        for nodes, groups in self._regions.items():
            if fault := self._fault(nodes, groups):
                self.faults.append(f"The group '{groups[-1].id}' would be a finite capacity region {fault}.")

    def _fork_of(self, group: model.Group, inside: list[str]) -> str | None:
        """The divider at which all calls begin, if they all end at its integrator."""
        traffic = self._traffic
        whole = {stop.node for stop in traffic.stops if stop.node in inside and stop.divider not in inside}
        fork = traffic.network.by_id[whole.pop()] if len(whole) == 1 else None
        if (
            not isinstance(fork, model.Divider)
            or fork.id in self.forks
            or fork.id in traffic.targets[fork.integrator or ""]
        ):
            return None
        drops_closed = group.buffer is not None and traffic.is_closed([fork.id])
        return None if group.capacity_by_class or group.buffer == 0 or drops_closed else fork.id

    def _limited(self, nodes: Collection[str], group: model.Group) -> list[str]:
        return [c for c in self._traffic.classes_at(nodes) if group.capacity or c in (group.capacity_by_class or ())]

    def _fault(self, nodes: tuple[str, ...], groups: list[model.Group]) -> str:
        limited = [name for group in groups for name in self._limited(nodes, group)]
        if len(set(limited)) < len(limited) or sum(not set(nodes).isdisjoint(other) for other in self._regions) > 1:
            return "inside or round another"
        if any(group.buffer for group in groups):
            return "with a finite number of waiting places"
        dropped = [name for group in groups if group.buffer == 0 for name in self._limited(nodes, group)]
        waiting = [name for name in limited if name not in dropped]
        shared, by_class = any(g.capacity for g in groups), any(g.capacity_by_class for g in groups)
        return _unlike(self._traffic, nodes, dropped, waiting, shared=shared, by_class=by_class)

    def elements(self, classes: list[str], switches: Mapping[model.EdgeId, str]) -> Iterator[Element]:
        """`switches` are the nodes that stand on edges."""
        for nodes, groups in self._regions.items():
            region = Element("blockingRegion", name=groups[-1].id, type="default")
            between = [name for edge, name in switches.items() if edge.from_ in nodes and edge.to in nodes]
            region.extend(Element("regionNode", nodeName=name) for name in (*nodes, *between))
            SubElement(region, "globalConstraint", maxJobs=str(max(group.capacity or -1 for group in groups)))
            SubElement(region, "globalMemoryConstraint", maxMemory="-1")
            limits = {name: limit for group in groups for name, limit in (group.capacity_by_class or {}).items()}
            drops = {
                c: any(g.buffer == 0 and (g.capacity or c in (g.capacity_by_class or ())) for g in groups)
                for c in classes
            }
            for tag, key, values, usual in (
                ("classConstraint", "maxJobsPerClass", limits, -1),
                ("classMemoryConstraint", "maxMemoryPerClass", {}, -1),
                ("dropRules", "dropThisClass", drops, False),
                ("classWeight", "weight", {}, 1),
                ("classSize", "size", {}, 1),
            ):
                region.extend(Element(tag, {"jobClass": c, key: str(values.get(c, usual)).lower()}) for c in classes)
            yield region
