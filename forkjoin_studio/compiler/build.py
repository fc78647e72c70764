"""From a drawing to a compiled network, or to the list of its problems."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.compiler.closed import check_closed_classes
from forkjoin_studio.compiler.disciplines import check_disciplines
from forkjoin_studio.compiler.expansion import expand
from forkjoin_studio.compiler.flows import check_overload, flow_rates, known_stops, station_loads
from forkjoin_studio.compiler.graph import explore
from forkjoin_studio.compiler.load_dependence import load_of, slowed_by_load
from forkjoin_studio.compiler.measured import check_measured_load
from forkjoin_studio.compiler.network import ClassInfo, CompiledNetwork, Flows, Population, Stream, entry_rates
from forkjoin_studio.compiler.queues import queue_of
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.compiler.routing import RouteFinder, StopKey
from forkjoin_studio.compiler.rules import check_blocking, check_rules, check_timetables
from forkjoin_studio.compiler.settings import check_settings
from forkjoin_studio.compiler.stops import Role, Stop
from forkjoin_studio.compiler.topology import check_topology, nesting_order
from forkjoin_studio.compiler.usage import features_of
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.laws import law_of, normalised, process_of
from forkjoin_studio.probability.distributions.laws import Law


def compile_network(network: model.Network, *, allow_overload: bool = False) -> CompiledNetwork:
    """Compile a network, or raise ModelError with every problem that it has.

    With `allow_overload` an overloaded network comes back too, for a timeline or for looking at its matrices.
    Its errors are then among its `warnings`, and its long run must not be solved.
    """
    report = Report(network)
    network, origins = expand(network, report)
    check_settings(network, report)
    check_rules(network, report)
    finder = RouteFinder(network, report)
    sources, references = _source_keys(finder), _reference_keys(finder)
    starts = [*sources, *references]
    graph = explore(finder, starts, report, sized=False)
    check_topology(graph, finder, range(len(sources)), range(len(sources), len(starts)), report)
    order = nesting_order(graph, report)
    if not report.failed and any(edge.weight is not None for edge in network.edges):
        graph = explore(finder, starts, report, sized=True)
        order = nesting_order(graph, report)
    stops = _with_services(graph.stops, finder, report)
    report.raise_if_failed()

    renumbered = {old: new for new, old in enumerate(order)}
    stops = [stop if stop.subnet is None else replace(stop, subnet=renumbered[stop.subnet]) for stop in stops]
    subnets = [graph.subnets[old] for old in order]
    reached = {stop.node for stop in stops}
    queues = {
        node.id: queue_of(node, finder.class_ids)
        for node in network.nodes
        if isinstance(node, model.Station) and node.id in reached
    }
    streams = _streams(finder, sources)
    populations = tuple(
        Population(network.classes[key.job_class].population or 0, number)
        for number, key in enumerate(references, len(sources))
    )

    rates = flow_rates(stops, subnets, entry_rates(streams))
    offered = station_loads(stops, queues, finder.boxes, rates)
    loads = {node: load_of(queues[node], load) for node, load in offered.items()}
    flows = Flows(rates, np.ones(len(stops), dtype=bool), loads)
    compiled = CompiledNetwork(
        roles={node.id: cast(Role, node.kind) for node in network.nodes},
        classes=tuple(ClassInfo(c.id, c.priority) for c in network.classes) or (ClassInfo(None, 0),),
        streams=streams,
        populations=populations,
        stops=tuple(stops),
        subnets=tuple(subnets),
        queues=queues,
        flows=flows,
        uses={},
        warnings=(),
        origins=origins,
        boxes=finder.boxes,
        omits_think_time=bool(populations) and network.think_time == "excluded",
    )
    compiled = replace(compiled, flows=replace(flows, known=known_stops(compiled)))
    check_closed_classes(compiled, report)
    check_blocking(compiled, report)
    check_timetables(compiled, report)
    report.raise_if_failed()
    check_overload(compiled, offered, report)
    check_disciplines(network, compiled, report)
    check_measured_load(network, compiled, report)
    if not allow_overload:
        report.raise_if_failed()
    slowed = tuple(slowed_by_load(stop, queues, offered) for stop in stops)
    return replace(compiled, stops=slowed, uses=features_of(compiled), warnings=report.problems)


def check(network: model.Network) -> tuple[Problem, ...]:
    """List the errors and warnings of a model, without solving it.

    Args:
        network: The model, which may be unfinished.

    Returns:
        Every Problem, errors first. If none has the severity "error", the model is valid. An invalid model raises
        nothing.
    """
    try:
        return compile_network(network).warnings
    except ModelError as error:
        return error.problems


def _marks(finder: RouteFinder, source: model.Source) -> list[int | None]:
    """The class of each mark of the source's arrival process, or None if the class is unknown or its rate is 0."""
    if source.arrivals and (names := marked_classes(source.arrivals)):
        rates = process_of(source.arrivals).rates
        shares = zip(names, rates / rates.sum(), strict=True)
        return [finder.class_index.get(name) if share > 1e-15 else None for name, share in shares]
    return [finder.class_index.get(source.class_, 0)]


def _source_keys(finder: RouteFinder) -> list[StopKey]:
    sources = (node for node in finder.network.nodes if isinstance(node, model.Source))
    return [StopKey(node.id, mark, None) for node in sources for mark in _marks(finder, node) if mark is not None]


def _reference_keys(finder: RouteFinder) -> list[StopKey]:
    return [
        StopKey(job_class.reference, index, None)
        for index, job_class in enumerate(finder.network.classes)
        if job_class.reference and isinstance(finder.network.by_id.get(job_class.reference), model.Station)
    ]


def _streams(finder: RouteFinder, keys: Sequence[StopKey]) -> tuple[Stream, ...]:
    numbers = {(key.node, key.job_class): number for number, key in enumerate(keys)}
    streams = []
    for node in finder.network.nodes:
        if isinstance(node, model.Source) and node.arrivals:
            largest = max(size for size, chance in enumerate(node.batch, 1) if chance)
            stops = tuple(None if mark is None else numbers[node.id, mark] for mark in _marks(finder, node))
            volume = law_of(node.volume) if node.volume else None
            streams.append(Stream(node.id, process_of(node.arrivals), normalised(node.batch[:largest]), volume, stops))
    return tuple(streams)


def _with_services(stops: Sequence[Stop], finder: RouteFinder, report: Report) -> list[Stop]:
    laws: dict[int, Law] = {}
    served = []
    for stop in stops:
        station = finder.network.by_id[stop.node]
        if isinstance(station, model.Station):
            name = finder.class_ids[stop.job_class]
            service = (station.service_by_class or {}).get(name or "", station.service)
            if service is None:
                whose = f" for class '{name}'" if station.service_by_class else ""
                report.error(f"Station '{station.id}' has no service{whose}. Say how long it takes.", station.id)
            else:
                if id(service) not in laws:
                    laws[id(service)] = law_of(service)
                law = laws[id(service)]
                stop = replace(stop, service=law if stop.size == 1 else law.scaled(stop.size))
        served.append(stop)
    return served
