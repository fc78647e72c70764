"""A network as a `.jsimg` file, where JMT can express it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from forkjoin_studio import model
from forkjoin_studio.compiler import CompiledNetwork, Feature, compile_network
from forkjoin_studio.compiler.expansion.mptcp import is_mptcp
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.compiler.stops import Branch, Stop, Subnet
from forkjoin_studio.errors import ForkJoinError, listing
from forkjoin_studio.formats.jmt import joins, routers
from forkjoin_studio.formats.jmt.capacities import BLOCKING, capacity_faults
from forkjoin_studio.formats.jmt.disciplines import (
    DISCIPLINE_FEATURES,
    server_kind,
    write_order,
    write_server_strategies,
)
from forkjoin_studio.formats.jmt.elements import (
    STRATEGIES,
    Unreadable,
    add,
    add_by_class,
    add_value,
    each_class,
)
from forkjoin_studio.formats.jmt.forks import write_branches
from forkjoin_studio.formats.jmt.impatience import impatience_faults, write_impatience
from forkjoin_studio.formats.jmt.laws import write_time
from forkjoin_studio.formats.jmt.load_dependence import without_speeds_at_start, write_load_dependent
from forkjoin_studio.formats.jmt.populations import cycle_faults
from forkjoin_studio.formats.jmt.regions import Limits
from forkjoin_studio.formats.jmt.traffic import Traffic
from forkjoin_studio.formats.one_by_one import WITHOUT_COPIES, one_by_one
from forkjoin_studio.model.formulas import evaluated
from forkjoin_studio.model.network import fresh_name
from forkjoin_studio.model.routing import BY_CHANCE
from forkjoin_studio.model.support import BY_MOMENTS, VERSION_1_BASIC, Support

FEATURES = {
    Feature.SEVERAL_SOURCES,
    Feature.SEVERAL_CLASSES,
    Feature.CLOSED_CLASS,
    Feature.CLASS_CHANGE,
    Feature.NON_POISSON,
    Feature.FINITE_SERVERS,
    Feature.BUFFER,
    Feature.BLOCKING,
    Feature.CAPACITY,
    Feature.PATIENCE,
    Feature.JOIN_PROBABILITY,
    *DISCIPLINE_FEATURES,
    Feature.SPEED_AT_START,
    Feature.ROUND_ROBIN,
    Feature.SHORTEST_QUEUE,
    Feature.DIVIDER,
    Feature.RANDOM_BRANCHES,
    Feature.QUORUM,
    *routers.FEATURES,
    *joins.FEATURES,
}
"""The features that JMT can express. Any other is refused."""

FIELDS = VERSION_1_BASIC | WITHOUT_COPIES | Support({model.PoissonByClass: "rates", model.Station: "measured_at"})
FIELDS |= Support(
    {model.Station: "when_full patience weight_by_class", model.Group: "capacity capacity_by_class buffer"}
)
FIELDS |= routers.FIELDS | joins.FIELDS | BY_MOMENTS
"""The parts and fields that are written, or else refused by their feature where they have an effect."""

_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"


def written(network: model.Network) -> bytes:
    """Every node needs a position. Raises ForkJoinError with all that JMT lacks."""
    if is_mptcp(network):
        raise ForkJoinError("JMT cannot express this model: it has no MPTCP connections.")
    network = evaluated(network)
    lacking = FIELDS.unsupported(without_speeds_at_start(network))
    _refuse([f"The export does not cover {found.what} ({found.owner})." for found in lacking])
    network = _with_shortest_queues(one_by_one(network, "JMT has no copies."))
    writer = _Writer(network, compile_network(network, allow_overload=True))
    root = writer.archive()
    _refuse(writer.faults)
    indent(root)
    # JMT ignores the declared encoding and reads in that of its machine, so only ASCII is safe.
    return b'<?xml version="1.0" encoding="ISO-8859-1"?>\n' + bytes(tostring(root, "us-ascii"))


def _with_shortest_queues(network: model.Network) -> model.Network:
    """JMT has no routing to the least loaded. Among stations of one size, that is the one with the shortest queue."""
    sizes = defaultdict(set)
    for edge in network.edges:
        end = network.by_id[edge.to]
        sizes[edge.from_].add((end.servers, end.buffer) if isinstance(end, model.Station) else None)

    def compares_alike(node: model.Node) -> bool:
        [size, *others] = sizes[node.id] or [None]
        return getattr(node, "routing", None) == "least_loaded" and not others and bool(size and size[0] != "infinite")

    shortest: dict[str, Any] = {"routing": "shortest_queue"}
    return replace(network, nodes=[replace(n, **shortest) if compares_alike(n) else n for n in network.nodes])


def _refuse(faults: list[str]) -> None:
    if faults:
        raise ForkJoinError("\n".join(["JMT cannot express this model:", *dict.fromkeys(faults)]))


class _Writer:
    def __init__(self, network: model.Network, compiled: CompiledNetwork) -> None:
        self._network, self._compiled = network, compiled
        self._classes = [job_class.id or "Class1" for job_class in compiled.classes]
        self.faults = [
            f"It has no {feature.value} ({listing(users)})."
            for feature, users in compiled.uses.items()
            if feature not in FEATURES
        ]
        self._positions = {node.id: node.position or (0, 0) for node in network.nodes if compiled.stops_at[node.id]}
        self._switches: dict[model.EdgeId, str] = {}
        """The class switch that stands on an edge which changes the class."""
        self._bands: dict[str, dict[str, dict[int, dict[str, float]]]] = defaultdict(dict)
        """For each node and class, the chance of each target from each count on."""
        self._stops: dict[tuple[str, str], Stop] = {}
        self._subnets: dict[tuple[str, str], Subnet] = {}
        self._branches: dict[str, dict[str, dict[str, Branch]]] = defaultdict(dict)
        self._gather_routes()
        traffic = self._traffic = Traffic(network)
        self._limits = Limits(traffic, self._positions)
        self.faults += [*cycle_faults(traffic), *capacity_faults(traffic), *impatience_faults(traffic)]
        self.faults += self._limits.faults

    def _target(self, edge_id: model.EdgeId) -> str:
        edge = self._network.edges_by_id[edge_id]
        if edge.becomes and edge_id not in self._switches:
            name = self._switches[edge_id] = fresh_name(self._positions, f"{edge.from_} to {edge.becomes}")
            (x, y), (far_x, far_y) = self._positions[edge.from_], self._positions[edge.to]
            self._positions[name] = ((x + far_x) / 2, (y + far_y) / 2 + 50)
            self._bands[name] = {job_class: {1: {edge.to: 1.0}} for job_class in self._classes}
        return self._switches.get(edge_id, edge.to)

    def _gather_routes(self) -> None:
        turns: dict[tuple[model.EdgeId, ...], set[int]] = defaultdict(set)
        for stop in (stop for stop in self._compiled.stops if stop.routes):
            job_class, outlet = self._classes[stop.job_class], stop.node
            if stop.subnet is not None:
                subnet = self._subnets[stop.node, job_class] = self._compiled.subnets[stop.subnet]
                outlet, fewest = subnet.integrator, subnet.fewest()
                branches = self._branches[stop.node][job_class] = {self._target(b.edge): b for b in subnet.branches}
                if len(branches) < len(subnet.branches) or fewest < (subnet.required or 1):
                    self.faults.append(
                        f"'{stop.node}' has two branches to one node, or can make too few fragments to merge."
                    )
            bands, self._stops[outlet, job_class] = routers.bands_of(stop, self._target), stop
            if self._bands[outlet].setdefault(job_class, bands) != bands:
                self.faults.append(f"'{outlet}' routes by the divider that made a fragment.")
            if stop.routing == "round_robin":
                turns[tuple(route.edge for route in stop.routes)].add(stop.job_class)
            if stop.routing not in BY_CHANCE and (
                len(bands[1]) < len(stop.routes) or self._switches.keys() & {r.edge for r in stop.routes}
            ):
                self.faults.append(
                    f"'{outlet}' takes turns or compares queues over edges that repeat or change the class."
                )
        for edges in (edges for edges, classes in turns.items() if len(classes) > 1 and len(edges) > 1):
            self.faults.append(f"Several classes take turns together at '{edges[0].from_}'.")

    def _links(self, name: str) -> list[str]:
        routed: list[Mapping[str, object]] = [
            chances for bands in self._bands.get(name, {}).values() for chances in bands.values()
        ]
        return list(
            dict.fromkeys(to for targets in [*self._branches.get(name, {}).values(), *routed] for to in targets)
        )

    def archive(self) -> Element:
        title = f"{self._network.name or 'model'}.jsimg"
        timestamp = datetime.now(UTC).strftime("%a %b %d %H:%M:%S UTC %Y")
        root = Element("archive", {"name": title, "timestamp": timestamp, _SCHEMA: "Archive.xsd"})
        sim = SubElement(
            root, "sim", {"name": title, "maxSamples": "1000000", "polling": "1.0", _SCHEMA: "SIMmodeldefinition.xsd"}
        )
        sim.extend(self._job_classes())
        for node in (node for node in self._network.nodes if node.id in self._positions):
            try:
                self._write(node, SubElement(sim, "node", name=node.id))
            except Unreadable as fault:
                self.faults.append(f"'{node.id}' {fault}")
        for edge_id, name in self._switches.items():
            self._write_switch(SubElement(sim, "node", name=name), name, self._network.edges_by_id[edge_id].becomes)
        measure = {
            "alpha": "0.01",
            "nodeType": "",
            "precision": "0.03",
            "referenceNode": "",
            "referenceUserClass": "",
            "verbose": "false",
        }
        SubElement(sim, "measure", measure | {"name": "System Response Time", "type": "System Response Time"})
        sim.extend(
            Element("connection", source=name, target=to) for name in self._positions for to in self._links(name)
        )
        sim.extend(self._limits.elements(self._classes, self._switches))
        closed = [job_class for job_class in self._network.classes if job_class.population]
        for reference in dict.fromkeys(job_class.reference or "" for job_class in closed):
            station = SubElement(
                sim[-1] if sim[-1].tag == "preload" else SubElement(sim, "preload"),
                "stationPopulations",
                stationName=reference,
            )
            station.extend(
                Element("classPopulation", population=str(c.population), refClass=c.id)
                for c in closed
                if c.reference == reference
            )
        drawing = SubElement(root, "jmodel", {_SCHEMA: "JModelGUI.xsd"})
        drawing.extend(Element("userClass", color="#FF0000FF", name=name) for name in self._classes)
        left, top = (min(0.0, *(position[axis] - 20 for position in self._positions.values())) for axis in (0, 1))
        for name, (x, y) in self._positions.items():
            SubElement(
                SubElement(drawing, "station", name=name), "position", rotate="false", x=str(x - left), y=str(y - top)
            )
        return root

    def _job_classes(self) -> Iterator[Element]:
        compiled = self._compiled
        sources = defaultdict(list)
        references: dict[int, str] = {}
        for index in compiled.entries:
            sources[compiled.stops[index].job_class].append(compiled.stops[index].node)
        for population in compiled.populations:
            reached = downstream(compiled.stops, compiled.subnets, [population.stop])
            references |= {compiled.stops[index].job_class: compiled.stops[population.stop].node for index in reached}
        lowest = max(job_class.priority for job_class in compiled.classes)
        for index, (name, job_class) in enumerate(zip(self._classes, compiled.classes, strict=True)):
            if len(sources[index]) > 1 or (sources[index] and index in references):
                self.faults.append(
                    f"Class '{name}' has several origins ({listing(sources[index])}). In JMT it has one."
                )
            settings = {"type": "open", "referenceSource": next(iter(sources[index]), "ClassSwitch")}
            if index in references:
                own = self._network.classes[index]
                settings = {
                    "type": "closed",
                    "referenceSource": own.reference or references[index],
                    "customers": str(own.population or 0),
                }
            yield Element("userClass", {"name": name, "priority": str(lowest - job_class.priority)} | settings)

    def _write(self, node: model.Node, element: Element) -> None:
        def section(kind: str) -> Element:
            return SubElement(element, "section", className=kind)

        if isinstance(node, model.Sink):
            section("JobSink")
            return
        if isinstance(node, model.Station):
            self._write_station(node, element)
        elif isinstance(node, model.Source):
            self._write_times(section("RandomSource"), self._intervals(node))
        elif isinstance(node, model.Integrator):
            joins.write_join(section("Join"), node, self._traffic, self._classes)
        else:
            limit = self._limits.forks.get(node.id)
            self._write_queue(section("Queue"), (limit and limit.buffer) or -1)
        if not isinstance(node, model.Station):
            section("ServiceTunnel")
        if isinstance(node, model.Divider):
            self._write_fork(section("Fork"), node.id)
        else:
            self._write_router(section("Router"), node.id)

    def _intervals(self, source: model.Source) -> dict[str, Any]:
        arrivals, name = source.arrivals, source.class_ or self._classes[0]
        if isinstance(arrivals, model.PoissonByClass):
            return {job_class: model.Exponential(rate=rate) for job_class, rate in arrivals.rates.items() if rate}
        if isinstance(arrivals, model.MMAP) and len(arrivals.D0) == 1:
            return {job_class: model.Exponential(rate=rate) for job_class, ((rate,),) in arrivals.D.items() if rate}
        if isinstance(arrivals, model.MMAP | model.Trace):
            raise Unreadable("has a trace, or classes whose arrivals depend on one another.")
        if isinstance(arrivals, model.Poisson):
            return {name: model.Exponential(rate=arrivals.rate)}
        return {name: arrivals.interval if isinstance(arrivals, model.Renewal) else arrivals}

    def _write_times(self, section: Element, times: Mapping[str, Any]) -> None:
        for job_class, array in each_class(section, STRATEGIES + "ServiceStrategy", "ServiceStrategy", self._classes):
            write_time(array, times.get(job_class))

    def _write_queue(
        self, section: Element, size: int = -1, discipline: model.Discipline = "fcfs", rule: str = "drop"
    ) -> None:
        add_value(section, "size", size)
        add_by_class(section, "dropStrategies", "dropStrategy", dict.fromkeys(self._classes, rule))
        add(section, STRATEGIES + "QueueGetStrategies.FCFSstrategy", "FCFSstrategy")
        write_order(section, discipline, self._classes)

    def _write_station(self, station: model.Station, element: Element) -> None:
        queue = self._compiled.queues[station.id]
        size = -1 if queue.buffer is None else queue.buffer + (queue.servers or 0)
        line = SubElement(element, "section", className="Queue")
        self._write_queue(line, size, queue.discipline, BLOCKING if queue.when_full == "block" else "drop")
        write_impatience(line, station, self._classes)
        section = SubElement(element, "section", className=server_kind(queue))
        if queue.servers:
            add_value(section, "maxJobs", queue.servers)
            add_by_class(section, "numberOfVisits", "numberOfVisits", dict.fromkeys(self._classes, 1))
        default = station.service or model.Deterministic(0)
        times = dict.fromkeys(self._classes, default) | dict(station.service_by_class or {})
        if queue.speed_at_start:
            write_load_dependent(section, times, queue)
        else:
            self._write_times(section, times)
        write_server_strategies(section, queue, self._classes)

    def _write_router(self, section: Element, name: str) -> None:
        for job_class, array in each_class(section, STRATEGIES + "RoutingStrategy", "RoutingStrategy", self._classes):
            stop = self._stops.get((name, job_class))
            if stop and stop.routing not in BY_CHANCE and len(stop.routes) < len(self._links(name)):
                raise Unreadable("takes turns or compares queues over edges that differ by class.")
            routers.write_router(array, self._bands[name].get(job_class, {}), stop, self._compiled)

    def _write_fork(self, section: Element, name: str) -> None:
        limit = self._limits.forks.get(name)
        for key, value in (
            ("jobsPerLink", 1),
            ("block", (limit and limit.capacity) or -1),
            ("isSimplifiedFork", False),
        ):
            add_value(section, key, value)
        for job_class, array in each_class(section, STRATEGIES + "ForkStrategy", "ForkStrategy", self._classes):
            own = job_class if job_class in self._branches[name] else next(iter(self._branches[name]))
            write_branches(array, self._subnets[name, own], self._branches[name][own], len(self._links(name)))

    def _write_switch(self, element: Element, name: str, becomes: str | None) -> None:
        self._write_queue(SubElement(element, "section", className="Queue"))
        for _, matrix in each_class(
            SubElement(element, "section", className="ClassSwitch"), "java.lang.Object", "matrix", self._classes
        ):
            for other, row in each_class(matrix, "java.lang.Float", "row", self._classes):
                add_value(row, "cell", float(other == becomes), "Float")
        self._write_router(SubElement(element, "section", className="Router"), name)
