"""A JMT model as a network. Whatever we lack and would change the answer is refused, all in one message."""

import contextlib
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.formats.files import Opened, refuse
from forkjoin_studio.formats.jmt.capacities import read_capacities
from forkjoin_studio.formats.jmt.connecting import connect, switch_warnings
from forkjoin_studio.formats.jmt.draft import INSTANT, Draft
from forkjoin_studio.formats.jmt.elements import Entry, Unreadable, attribute, label_by_position, number_of
from forkjoin_studio.formats.jmt.exits import Node
from forkjoin_studio.formats.jmt.impatience import read_impatience
from forkjoin_studio.formats.jmt.joins import read_joins
from forkjoin_studio.formats.jmt.laws import DISABLED, read_time
from forkjoin_studio.formats.jmt.pairing import pair_forks
from forkjoin_studio.formats.jmt.populations import end_cycles, read_populations
from forkjoin_studio.formats.jmt.regions import read_fork_limits, read_regions, regions_of
from forkjoin_studio.formats.jmt.replayer import Replays
from forkjoin_studio.formats.jmt.routes import NodeAndClass, Routes
from forkjoin_studio.formats.jmt.stations import Visitors, read_station
from forkjoin_studio.model.network import MOST_CLASSES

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


def read(root: Element, folder: Path | None = None) -> Opened:
    """`folder` holds the model, and the files that it replays."""
    sim = root if root.tag == "sim" else root.find("sim")
    if sim is None:
        refuse("This JMT file holds no simulation model.")
    return _Reader(root, sim, Replays(folder)).opened()


class _Reader:
    def __init__(self, root: Element, sim: Element, replays: Replays) -> None:
        self._root, self._sim, self._replays, self._draft = root, sim, replays, Draft()
        self._faults, self._warnings, self._parts = self._draft.faults, self._draft.warnings, self._draft.parts
        self._classes = {attribute(element): element for element in sim.findall("userClass")}
        self._nodes = {attribute(element): self._node(element) for element in sim.findall("node")}
        if not 0 < len(self._classes) <= MOST_CLASSES:
            refuse(f"A JMT model needs from 1 to {MOST_CLASSES:,} classes, and this one has {len(self._classes):,}.")
        if len(self._nodes) < len(sim.findall("node")) or len(self._classes) < len(sim.findall("userClass")):
            refuse("Two nodes, or two classes, of this JMT model have the same name.")
        links: dict[str, dict[str, None]] = defaultdict(dict)
        for link in sim.findall("connection"):
            if missing := [
                end for end in (attribute(link, "source"), attribute(link, "target")) if end not in self._nodes
            ]:
                refuse(f"A connection names the node '{missing[0]}', which is not in the file.")
            links[attribute(link, "source")][attribute(link, "target")] = None
        self._links = {name: list(targets) for name, targets in links.items()}
        self._references = {
            name: attribute(element, "referenceSource")
            for name, element in self._classes.items()
            if attribute(element, "type") == "closed"
        }
        self._routes = self._new_routes(self._draft)
        self._draft.taken.update(self._nodes)

    def _new_routes(self, draft: Draft) -> Routes:
        return Routes(
            self._nodes, self._links, set(self._references), list(self._classes), draft.faults, draft.warnings
        )

    def _reach(self, start: NodeAndClass) -> set[NodeAndClass]:
        """All that a whole job comes to from there, without a note of any fault on the way."""
        routes = self._new_routes(Draft())
        routes.follow([start] if start[0] in self._nodes else [])
        return routes.whole

    def _node(self, element: Element) -> Node:
        for section in element.findall("section"):
            label_by_position(section, list(self._classes))
        sections = [*(Entry(own, self._replays) for own in element.findall("section")), *[Entry(None)] * 3][:3]
        first, second, third = (section.kind for section in sections)
        role = _ROLES.get((first, second, third), "")
        if not role:
            self._faults[attribute(element)].append(f"is {_LACKING.get(first) or f'of the kind {second or first}'}.")
        return Node(role, *sections)

    def opened(self) -> Opened:
        classes, arrivals = self._job_classes(), self._arrivals()
        starts = [(name, job_class) for name, by_class in arrivals.items() for job_class in by_class]
        self._routes.follow([*starts, *((c.reference, c.id) for c in classes if c.reference)])
        positions = self._positions()
        for name, node in self._nodes.items():
            with self._draft.about(name):
                if node.role == "source":
                    self._add_sources(name, arrivals.get(name, {}), positions.get(name))
                elif node.role:
                    self._add(name, node, classes, positions.get(name))
        self._add_rules(classes)
        problems = [
            Problem(f"'{name}' {fault}", name)
            for name, faults in self._faults.items()
            for fault in dict.fromkeys(faults)
        ]
        if problems:
            raise ModelError([Problem("This JMT model uses what ForkJoin Studio does not have:"), *problems])
        warnings = [f"'{name}' {warning}" for name, own in self._warnings.items() for warning in dict.fromkeys(own)]
        warnings += switch_warnings(self._draft)
        with contextlib.suppress(ValueError):
            if 0 < (horizon := float(self._sim.get("maxSimulated", "-1"))) < math.inf:
                warnings.append(
                    f"JMT stops this model at the time {horizon:g}, so its results need not be those of the long run, "
                    f"which Solve gives. A timeline until {horizon:g} shows that stretch."
                )
        return Opened(self._draft.network(), tuple(warnings))

    def _add_rules(self, classes: list[model.JobClass]) -> None:
        """What depends on who gets where. Refused nodes get stand-ins, so that all else that is lacking is found."""
        draft, regions = self._draft, regions_of(self._sim)
        draft.classes = classes
        missing = [name for name in self._nodes if name not in self._parts]
        for name in (name for name in missing if name in self._faults or self._nodes[name].role != "source"):
            self._parts[name] = model.Station(name, **INSTANT)
        draft.edges = [edge for edge in draft.edges if edge.to in self._parts]
        nodes = {name: node for name, node in self._nodes.items() if name not in missing}
        pair_forks(draft)
        read_joins(draft, nodes)
        end_cycles(draft, self._references)
        read_capacities(draft, nodes, regions)
        read_impatience(draft, nodes)
        read_regions(draft, regions)
        read_fork_limits(draft, nodes)

    def _job_classes(self) -> list[model.JobClass]:
        """In JMT the larger priority is served first, and a negative one counts as 0."""
        classes, populations = [], read_populations(self._draft, self._sim, self._references, self._reach)
        for name, element in self._classes.items():
            classes.append(model.JobClass(name))
            with self._draft.about(name):
                priority = max(number_of(element.get("priority", "0"), "priority"), 0)
                classes[-1] = model.JobClass(name, priority=-priority)  # type: ignore[arg-type]
                if jobs := populations.get(name):
                    reference = self._references[name]
                    if reference not in self._nodes or self._nodes[reference].role in ("source", "sink", "join"):
                        raise Unreadable(f"is a closed class whose reference, '{reference}', is no queue or delay.")
                    classes[-1] = replace(classes[-1], population=jobs, reference=reference)  # type: ignore[arg-type]
        return classes

    def _arrivals(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = defaultdict(dict)
        for name in (name for name, node in self._nodes.items() if node.role == "source"):
            for job_class in (job_class for job_class in self._classes if job_class not in self._routes.closed):
                with self._draft.about(name):
                    # The class is followed even if its arrivals are refused, to find what else is lacking.
                    found[name][job_class] = None
                    strategy = self._nodes[name].entry.of_kind("ServiceStrategy").for_class(job_class)
                    time = None if strategy.kind == DISABLED else read_time(strategy)
                    if isinstance(time, model.Empirical):
                        found[name][job_class] = model.Trace(time.samples)
                    elif isinstance(time, model.Exponential):
                        found[name][job_class] = model.Poisson(time.rate or math.nan)
                    elif time is not None:
                        found[name][job_class] = (
                            time if isinstance(time, model.MMPP | model.MAP) else model.Renewal(time)
                        )
                    else:
                        del found[name][job_class]
        return found

    def _positions(self) -> dict[str, tuple[float, float]]:
        positions = {}
        for station in self._root.iterfind("jmodel/station"):
            for position in station.findall("position"):
                with self._draft.about(attribute(station)):
                    positions[attribute(station)] = (
                        number_of(position.get("x", "0"), "x"),
                        number_of(position.get("y", "0"), "y"),
                    )
        return positions

    def _add_sources(self, name: str, arrivals: dict[str, Any], position: tuple[float, float] | None) -> None:
        """Several Poisson classes stay one source. Other kinds of arrival need a source for each class."""
        if len(arrivals) > 1 and all(isinstance(process, model.Poisson) for process in arrivals.values()):
            together = model.PoissonByClass({job_class: process.rate for job_class, process in arrivals.items()})
            self._parts[name] = model.Source(name, together, position=position)
            connect(self._draft, self._routes, name, name, list(arrivals))
            return
        if not arrivals:
            self._warnings[name].append("makes no jobs, and is left out.")
        for row, (job_class, process) in enumerate(arrivals.items()):
            own = self._draft.fresh(f"{name} ({job_class})", name) if len(arrivals) > 1 else name
            self._parts[own] = model.Source(
                own, process, class_=job_class, position=position and (position[0], position[1] + 80 * row)
            )
            connect(self._draft, self._routes, own, name, [job_class])

    def _add(self, name: str, node: Node, classes: list[model.JobClass], position: tuple[float, float] | None) -> None:
        routes, coming = self._routes, list(self._routes.visitors[name])
        bounded = routes.closed.issuperset(coming) and not routes.joins
        most = sum(c.population or 0 for c in classes) if bounded else math.inf
        if node.role == "sink":
            self._parts[name] = model.Sink(name, position=position)
        elif node.role == "fork":
            join = next(iter(routes.joins.get(name, ())), None)
            self._parts[name] = model.Divider(name, join, position=position)
        elif node.role == "join":
            self._parts[name] = model.Integrator(name, position=position)
        elif node.role == "passage":
            self._parts[name] = model.Station(name, position=position, **INSTANT)
        else:
            visitors = Visitors({c.id: c.priority for c in classes if c.id in coming}, most)
            self._note_services(name, node.service.of_kind("ServiceStrategy"), coming)
            settings = read_station(
                node.entry, node.service, visitors, list(self._classes), self._faults[name], self._warnings[name]
            )
            self._parts[name] = model.Station(name, position=position, **settings)
        connect(self._draft, self._routes, name, name, coming)

    def _note_services(self, name: str, times: Entry, coming: list[str]) -> None:
        for job_class in coming:
            if times.for_class(job_class).kind == DISABLED:
                self._warnings[name].append(f"has its service disabled for class '{job_class}', which takes no time.")
            if "Replayer" in times.for_class(job_class).kinds:
                self._warnings[name].append("draws the Replayer's times at random. JMT takes them in order.")
