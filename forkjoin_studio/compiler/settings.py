"""Checks that look at one node, edge or class at a time."""

import math
from collections.abc import Iterable

from forkjoin_studio import model
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.errors import suggestion
from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions.laws import Exponential


def check_settings(network: model.Network, report: Report) -> None:
    closed = [job_class for job_class in network.classes if job_class.population or job_class.reference]
    if not closed and not any(isinstance(node, model.Source) for node in network.nodes):
        report.error("The network has no source. Add one or, for a closed network, a class with a population.")
    for job_class in closed:
        _check_closed_class(network, job_class, report)
    for node in network.nodes:
        if isinstance(node, model.Source):
            _check_source(network, node, report)
        elif isinstance(node, model.Station):
            _check_station(network, node, report)
        elif isinstance(node, model.Divider):
            _check_divider(network, node, report)
        elif isinstance(node, model.Integrator):
            _check_integrator(network, node, report)
        if getattr(node, "routing", None) == "by_count":
            _check_counting(network, node, report)
    for edge_id in network.edge_ids:
        _check_edge(network, edge_id, report)


def _unknown_classes(network: model.Network, names: Iterable[str | None]) -> list[str]:
    """The end of a sentence for each name that is no class."""
    named = [name for name in names if name is not None]
    known = {job_class.id for job_class in network.classes} if named else set()
    return [
        f"names the class '{name}', which is not among the project's classes.{suggestion(name, known)}"
        for name in named
        if name not in known
    ]


def _ids_of(network: model.Network, kind: str) -> list[str]:
    return [node.id for node in network.nodes if node.kind == kind]


def _check_closed_class(network: model.Network, job_class: model.JobClass, report: Report) -> None:
    if job_class.population is None:
        report.error(f"Class '{job_class.id}' has a reference station but no population.")
    if job_class.reference is None:
        report.error(f"Class '{job_class.id}' has a population, so it needs a reference station.")
    elif not isinstance(network.by_id.get(job_class.reference), model.Station):
        hint = suggestion(job_class.reference, _ids_of(network, "station"))
        report.error(f"The reference of class '{job_class.id}', '{job_class.reference}', is not a station.{hint}")


def _check_source(network: model.Network, source: model.Source, report: Report) -> None:
    faults = []
    marked = marked_classes(source.arrivals)
    names: list[str | None] = [*marked] or [source.class_]
    if source.arrivals is None:
        faults.append("has no arrivals. Say when its jobs come.")
    if marked and source.class_ is not None:
        faults.append("has a class, but its arrivals name their own. Remove the class.")
    if not marked and source.class_ is None:
        if len(network.classes) > 1:
            faults.append("needs a class, since the project has several.")
        elif network.classes:
            names = [network.classes[0].id]
    faults += _unknown_classes(network, names)
    faults += [
        f"makes jobs of class '{job_class.id}', which is closed: it has a fixed population."
        for job_class in network.classes
        if job_class.population and job_class.id in names
    ]
    if isinstance(source.arrivals, model.Renewal):
        mean = law_of(source.arrivals.interval).mean
        if not 0 < mean < math.inf:
            faults.append(f"has no arrival rate: its mean interval is {'0' if mean == 0 else 'infinite'}.")
    if isinstance(source.arrivals, model.Trace) and not any(source.arrivals.intervals):
        faults.append("has no arrival rate: all of its intervals are 0.")
    for fault in faults:
        report.error(f"Source '{source.id}' {fault}", source.id)


def _check_station(network: model.Network, station: model.Station, report: Report) -> None:
    faults = _unknown_classes(
        network,
        [*(station.service_by_class or ()), *(station.join_probability or ()), *(station.weight_by_class or ())],
    )
    if station.load_dependent and station.servers != "infinite":
        faults.append('is load_dependent, which needs "infinite" servers.')
    if station.rate_under_load and not station.load_dependent:
        faults.append("has a rate_under_load, which needs load_dependent.")
    if station.control and station.servers != 1:
        faults.append("has a control, which needs exactly one server.")
    if station.load_dependent or station.control:
        law = law_of(station.service) if station.service else None
        if not isinstance(law, Exponential) or station.service_by_class:
            setting = "is load_dependent" if station.load_dependent else "has a control"
            faults.append(f"{setting}, which needs one exponential service for all classes.")
        elif station.control:
            room = math.inf if station.buffer is None else station.buffer + 1
            fullest = min(math.ceil(station.control.reject_from), room)
            if law.rate + station.control.rate_slope * fullest <= 0:
                faults.append(f"has a rate_slope that leaves no service rate with {fullest} present.")
    for fault in faults:
        report.error(f"Station '{station.id}' {fault}", station.id)
    for name, chances in (station.join_probability or {}).items():
        short = station.buffer is None or len(chances) < station.buffer
        if short and all(chances) and station.servers != "infinite":
            report.warning(
                f"Station '{station.id}' has a join_probability for only {len(chances)} of its waiting places. "
                f"With more waiting, class '{name}' always joins.",
                station.id,
            )


def _check_counting(network: model.Network, node: model.Node, report: Report) -> None:
    if not isinstance(node, model.Station):
        report.error(f"{node.kind.title()} '{node.id}' routes by its count, which only a station can.", node.id)
    elif len(network.classes) > 1 and (node.copies > 1 or any(g.copies > 1 for g in network.groups_round(node.id))):
        report.error(
            f"Station '{node.id}' routes by its count of each class, which is not kept for each of its copies. "
            "Separate the copies.",
            node.id,
        )


def _check_integrator(network: model.Network, integrator: model.Integrator, report: Report) -> None:
    faults = _unknown_classes(network, integrator.required_by_class or ())
    if integrator.required and integrator.required_by_class:
        faults.append("has both required and required_by_class. Keep one.")
    for fault in faults:
        report.error(f"Integrator '{integrator.id}' {fault}", integrator.id)


def _check_divider(network: model.Network, divider: model.Divider, report: Report) -> None:
    for fault in _unknown_classes(network, divider.subset_by_class or ()):
        report.error(f"Divider '{divider.id}' {fault}", divider.id)
    if divider.integrator is None:
        report.error(f"Divider '{divider.id}' has no integrator. Choose where its fragments merge.", divider.id)
    elif not isinstance(network.by_id.get(divider.integrator), model.Integrator):
        hint = suggestion(divider.integrator, _ids_of(network, "integrator"))
        report.error(
            f"Divider '{divider.id}' merges at '{divider.integrator}', which is not an integrator.{hint}",
            divider.id,
        )


def _check_edge(network: model.Network, edge_id: model.EdgeId, report: Report) -> None:
    edge = network.edges_by_id[edge_id]
    start, end = network.by_id[edge.from_], network.by_id[edge.to]
    faults = _unknown_classes(network, [*(edge.classes or ()), edge.becomes])
    if isinstance(start, model.Sink):
        faults.append("leaves a sink, where jobs end.")
    if isinstance(end, model.Source):
        faults.append("enters a source. Jobs end at a sink.")
    for name in edge.fragments_of or ():
        if not isinstance(network.by_id.get(name), model.Divider):
            hint = suggestion(name, _ids_of(network, "divider"))
            faults.append(f"is for fragments_of '{name}', which is not a divider.{hint}")
    if edge.from_count != 1 and getattr(start, "routing", None) != "by_count":
        faults.append(f"has a from_count, but '{start.id}' does not route by its count.")
    if not isinstance(start, model.Divider):
        used = {
            "count": edge.count != 1,
            "random_count": edge.random_count,
            "weight": edge.weight is not None,
        }
        faults += [f"has a {key}, which only an edge out of a divider can have." for key in used if used[key]]
    elif edge.random_count and edge.count != 1:
        faults.append("has both a count and a random_count. Keep one.")
    elif edge.weight is not None and (edge.random_count or edge.probability != 1):
        faults.append("has a weight, so it needs a fixed count and a probability of 1.")
    for fault in faults:
        report.error(f"Edge {edge} {fault}", edge=edge_id)
