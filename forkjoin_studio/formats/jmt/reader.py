"""A JMT model as a network. Whatever we lack and would change the answer is refused, all in one message."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError, Problem, listing
from forkjoin_studio.formats.files import Opened, refuse
from forkjoin_studio.formats.jmt.elements import Entry, Unreadable, number_of
from forkjoin_studio.formats.jmt.laws import read_time
from forkjoin_studio.formats.jmt.routes import Exits, Node, Routes
from forkjoin_studio.formats.jmt.stations import Visitors, read_station
from forkjoin_studio.model.network import MOST_CLASSES, fresh_name

_ROLES = {
    ("RandomSource", "ServiceTunnel", "Router"): "source",
    ("JobSink", "", ""): "sink",
    **{("Queue", server, "Router"): "station" for server in ("Server", "PSServer", "PreemptiveServer", "Delay")},
    **{("Queue", passage, "Router"): "passage" for passage in ("ServiceTunnel", "ClassSwitch", "LogTunnel")},
    ("Queue", "ServiceTunnel", "Fork"): "fork",
    ("Join", "ServiceTunnel", "Router"): "join",
}
_LACKING = {
    "Storage": "a place of a Petri net",
    "Enabling": "a transition of a Petri net",
    "Semaphore": "a semaphore",
    "Join": "a scaler",
}
INSTANT: dict[str, Any] = {"service": model.Deterministic(0), "servers": "infinite"}
"""Routers, class switches and loggers become stations that take no time."""


def _name(element: Element, key: str = "name") -> str:
    return element.get(key, "").strip()


def read(root: Element) -> Opened:
    sim = root if root.tag == "sim" else root.find("sim")
    if sim is None:
        refuse("This JMT file holds no simulation model.")
    return _Reader(root, sim).opened()


class _Reader:
    def __init__(self, root: Element, sim: Element) -> None:
        self._root, self._sim = root, sim
        self._faults: dict[str, list[str]] = defaultdict(list)
        self._warnings: dict[str, list[str]] = defaultdict(list)
        self._classes = {_name(element): element for element in sim.findall("userClass")}
        self._nodes = {_name(element): self._node(element) for element in sim.findall("node")}
        if not 0 < len(self._classes) <= MOST_CLASSES:
            refuse(f"A JMT model needs from 1 to {MOST_CLASSES:,} classes, and this one has {len(self._classes):,}.")
        if len(self._nodes) < len(sim.findall("node")) or len(self._classes) < len(sim.findall("userClass")):
            refuse("Two nodes, or two classes, of this JMT model have the same name.")
        links: dict[str, dict[str, None]] = defaultdict(dict)
        for link in sim.findall("connection"):
            if missing := [end for end in (_name(link, "source"), _name(link, "target")) if end not in self._nodes]:
                refuse(f"A connection names the node '{missing[0]}', which is not in the file.")
            links[_name(link, "source")][_name(link, "target")] = None
        closed = {name for name, element in self._classes.items() if _name(element, "type") == "closed"}
        self._routes = Routes(
            self._nodes,
            {k: list(v) for k, v in links.items()},
            closed,
            list(self._classes),
            self._faults,
            self._warnings,
        )
        self._taken = set(self._nodes)
        self._parts: dict[str, Any] = {}
        self._edges: list[model.Edge] = []

    def _node(self, element: Element) -> Node:
        sections = [*map(Entry, element.findall("section")), *[Entry(None)] * 3][:3]
        first, second, third = (section.kind for section in sections)
        role = _ROLES.get((first, second, third), "")
        if not role:
            self._faults[_name(element)].append(f"is {_LACKING.get(first) or f'of the kind {second or first}'}.")
        return Node(role, *sections)

    @contextmanager
    def _about(self, name: str) -> Iterator[None]:
        try:
            yield
        except Unreadable as fault:
            self._faults[name].append(str(fault))
        except ModelError as error:
            self._faults[name].append(f"has a value that cannot be used. {error}")

    def opened(self) -> Opened:
        classes, arrivals = self._job_classes(), self._arrivals()
        starts = [(name, job_class) for name, by_class in arrivals.items() for job_class in by_class]
        self._routes.follow([*starts, *((c.reference, c.id) for c in classes if c.reference)])
        self._check_whole(classes)
        positions = self._positions()
        for name, node in self._nodes.items():
            with self._about(name):
                if node.role == "source":
                    self._add_sources(name, arrivals.get(name, {}), positions.get(name))
                elif node.role:
                    self._add(name, node, classes, positions.get(name))
        problems = [
            Problem(f"'{name}' {fault}", name)
            for name, faults in self._faults.items()
            for fault in dict.fromkeys(faults)
        ]
        if problems:
            raise ModelError([Problem("This JMT model uses what ForkJoin Studio does not have:"), *problems])
        warnings = [f"'{name}' {warning}" for name, own in self._warnings.items() for warning in dict.fromkeys(own)]
        if any(study.get("enabled") == "true" for study in self._root.iter("parametric")):
            warnings.append("The file's what-if analysis is not imported. The model has its starting values.")
        return Opened(
            model.Network(classes=classes, nodes=list(self._parts.values()), edges=self._edges), tuple(warnings)
        )

    def _job_classes(self) -> list[model.JobClass]:
        """In JMT the larger priority is served first."""
        classes = []
        for name, element in self._classes.items():
            with self._about(name):
                priority, jobs = (number_of(element.get(key, "0"), key) for key in ("priority", "customers"))
                classes.append(model.JobClass(name, priority=-priority))  # type: ignore[arg-type]
                reference = _name(element, "referenceSource")
                if name in self._routes.closed and jobs:
                    if reference not in self._nodes or self._nodes[reference].role not in ("station", "passage", ""):
                        raise Unreadable(f"is a closed class whose reference, '{reference}', is no queue or delay.")
                    classes[-1] = replace(classes[-1], population=jobs, reference=reference)  # type: ignore[arg-type]
        return classes

    def _arrivals(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = defaultdict(dict)
        for name in (name for name, node in self._nodes.items() if node.role == "source"):
            for job_class in (job_class for job_class in self._classes if job_class not in self._routes.closed):
                with self._about(name):
                    # The class is followed even if its arrivals are refused, to find what else is lacking.
                    found[name][job_class] = None
                    time = read_time(self._nodes[name].entry.of_kind("ServiceStrategy").for_class(job_class))
                    if isinstance(time, model.Exponential):
                        found[name][job_class] = model.Poisson(time.rate or math.nan)
                    elif time is not None:
                        found[name][job_class] = (
                            time if isinstance(time, model.MMPP | model.MAP) else model.Renewal(time)
                        )
                    else:
                        del found[name][job_class]
        return found

    def _check_whole(self, classes: list[model.JobClass]) -> None:
        for region in self._sim.findall("blockingRegion"):
            limits = (value for part in region for key, value in part.attrib.items() if key.startswith("max"))
            if any(limit.strip() != "-1" for limit in limits):
                inside = listing(_name(node, "nodeName") for node in region.findall("regionNode"))
                self._faults[_name(region)].append(f"is a finite capacity region, round {inside}.")
        populations = {job_class.id for job_class in classes if job_class.population}
        for station in self._sim.iterfind("preload/stationPopulations"):
            name = _name(station, "stationName")
            for jobs in station:
                job_class = _name(jobs, "refClass")
                if (
                    job_class in populations
                    and _name(jobs, "population") != "0"
                    and job_class not in self._routes.visitors[name]
                    and name not in self._faults
                ):
                    self._faults[name].append(
                        f"starts with jobs of class '{job_class}', which do not get there from their reference station."
                    )

    def _positions(self) -> dict[str, tuple[float, float]]:
        positions = {}
        for station in self._root.iterfind("jmodel/station"):
            for position in station.findall("position"):
                with self._about(_name(station)):
                    positions[_name(station)] = (
                        number_of(position.get("x", "0"), "x"),
                        number_of(position.get("y", "0"), "y"),
                    )
        return positions

    def _fresh(self, stem: str) -> str:
        self._taken.add(name := fresh_name(self._taken, stem))
        return name

    def _add_sources(self, name: str, arrivals: dict[str, Any], position: tuple[float, float] | None) -> None:
        """Several Poisson classes stay one source. Other kinds of arrival need a source for each class."""
        if len(arrivals) > 1 and all(isinstance(process, model.Poisson) for process in arrivals.values()):
            together = model.PoissonByClass({job_class: process.rate for job_class, process in arrivals.items()})
            self._parts[name] = model.Source(name, together, position=position)
            self._connect(name, name, list(arrivals))
            return
        if not arrivals:
            self._warnings[name].append("makes no jobs, and is left out.")
        for row, (job_class, process) in enumerate(arrivals.items()):
            own = self._fresh(f"{name} ({job_class})") if len(arrivals) > 1 else name
            self._parts[own] = model.Source(
                own, process, class_=job_class, position=position and (position[0], position[1] + 80 * row)
            )
            self._connect(own, name, [job_class])

    def _add(self, name: str, node: Node, classes: list[model.JobClass], position: tuple[float, float] | None) -> None:
        routes, coming = self._routes, list(self._routes.visitors[name])
        bounded = routes.closed.issuperset(coming)
        most = (
            sum(c.population or 0 for c in classes)
            if bounded and not (routes.joins and node.role != "fork")
            else math.inf
        )
        if node.role == "sink":
            self._parts[name] = model.Sink(name, position=position)
        elif node.role == "fork":
            if coming and 0 < node.exit["block"].number(-1) < (most if len(routes.joins) == 1 else math.inf):
                raise Unreadable("limits the jobs between it and its join (a fork's finite capacity).")
            join = next(iter(routes.joins.get(name, ())), None)
            self._parts[name] = model.Divider(name, join, position=position)
        elif node.role == "join":
            self._parts[name] = model.Integrator(name, required=self._required(name, coming), position=position)
        elif node.role == "passage":
            self._parts[name] = model.Station(name, position=position, **INSTANT)
        else:
            visitors = Visitors(
                {c.id: c.priority for c in classes if c.id in coming}, most, not routes.closed.isdisjoint(coming)
            )
            settings = read_station(
                node.entry, node.service, visitors, list(self._classes), self._faults[name], self._warnings[name]
            )
            self._parts[name] = model.Station(name, position=position, **settings)
        self._connect(name, name, coming)

    def _required(self, join: str, parents: list[str]) -> Any:
        strategies = [self._nodes[join].entry.of_kind("JoinStrategy").for_class(job_class) for job_class in parents]
        if odd := [strategy for strategy in strategies if strategy.kind not in ("", "NormalJoin", "PartialJoin")]:
            raise Unreadable(f"joins by the strategy {odd[0].name or odd[0].kind}.")
        counts = {s["numRequired"].number() if s.kind == "PartialJoin" else None for s in strategies}
        if len(counts) > 1:
            raise Unreadable("waits for a different number of fragments in each class.")
        required = counts.pop() if counts else None
        for fork in (fork for fork, joins in self._routes.joins.items() if join in joins and required):
            for job_class in self._routes.visitors[fork]:
                branches = (dict(settings) for _, settings in self._routes.exits[fork, job_class].targets)
                sure = (b for b in branches if b.get("probability", 1) == 1)
                if sum(b.get("count") or next(n for n, p in enumerate(b["random_count"], 1) if p) for b in sure) < (
                    required or 0
                ):
                    raise Unreadable(f"waits for {required:g} fragments, which '{fork}' does not always make.")
        return required

    def _connect(self, name: str, origin: str, coming: list[str]) -> None:
        """The edges of the part `name`, which stands for the node `origin`.

        A part has one kind of routing. A class that needs another goes through an instant station of its own.
        """
        routes, part = self._routes, self._parts[name]
        switches = {
            c: routes.switches.get((origin, c), {c: 1.0})
            for c in coming
            if (origin, c) in routes.exits or (origin, c) in routes.switches
        }
        exits = {leaving: routes.exits[origin, leaving] for shares in switches.values() for leaving in shares}
        routings = {own_exits.routing for own_exits in exits.values() if len(own_exits.targets) > 1}
        direct = len(routings) == 1 and all(len(shares) == 1 for shares in switches.values())
        for job_class, own_exits in list(exits.items()):
            if own_exits.routing != "probability" and direct:
                self._parts[name] = replace(part, routing=own_exits.routing)
            elif own_exits.routing != "probability":
                helper = self._fresh(f"{name} ({job_class})")
                self._parts[helper] = model.Station(helper, routing=own_exits.routing, **INSTANT)
                self._edges += [model.Edge(helper, to) for to, _ in own_exits.targets]
                exits[job_class] = Exits("probability", ((helper, ()),))
        groups: dict[tuple[object, ...], list[str]] = defaultdict(list)
        edges: dict[tuple[object, ...], list[model.Edge]] = {}
        for job_class, shares in switches.items():
            own = [
                model.Edge(
                    name,
                    to,
                    **dict(settings) | {"probability": share * dict(settings).get("probability", 1)},
                    becomes=leaving if leaving != job_class else None,
                )
                for leaving, share in shares.items()
                for to, settings in exits[leaving].targets
            ]
            # In JMT each class takes its own turns.
            key: tuple[object, ...] = (*own, job_class if "round_robin" in routings else None)
            groups[key].append(job_class)
            edges[key] = own
        for key, group in groups.items():
            self._edges += [replace(edge, classes=group) if len(groups) > 1 else edge for edge in edges[key]]
