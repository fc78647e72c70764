"""The ways in which JMT's what-if analyses vary a model, each as one parameter.

Where one value drives several numbers, the model gets a variable. A fault is the end of a sentence about the analysis.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError
from forkjoin_studio.formats.jmt.elements import Unreadable
from forkjoin_studio.model.arrivals import marked_classes
from forkjoin_studio.model.declarations import declarations
from forkjoin_studio.model.formulas import Steps, with_values
from forkjoin_studio.model.parameters import find, with_parameter
from forkjoin_studio.model.variables import with_variables


class Varied(NamedTuple):
    """A model in which `parameter` stands for what the analysis varies. `name` is the study's."""

    network: model.Network
    parameter: str
    name: str

    @property
    def start(self) -> float | None:
        return find(self.network, self.parameter).value


def with_study(varied: Varied, values: Sequence[float], **settings: Any) -> tuple[model.Network, list[str]]:
    """The model with its saved study, and a warning if that lacks some of the values."""
    kept, impossible = [], []
    for value in dict.fromkeys(values):
        try:
            with_parameter(varied.network, varied.parameter, value)
            kept.append(value)
        except ModelError:
            impossible.append(f"{value:g}")
    if not kept:
        raise Unreadable(f"has no value that {varied.parameter} can take.")
    study = model.Study(varied.name, [model.Axis(varied.parameter, kept)], **settings)
    warning = f"The study leaves out {varied.parameter} = {', '.join(impossible[:10])}, which a model cannot have here."
    return replace(varied.network, studies=[study]), [warning] if impossible else []


def not_imported(kind: str, fault: Exception) -> str:
    return f"The what-if analysis '{kind}' is not imported, since it {fault}"


def station_named(network: model.Network, name: str) -> model.Station:
    if not isinstance(station := network.by_id.get(name), model.Station):
        raise Unreadable(f"names '{name}', which is no station here.")
    return station


def _with_node(network: model.Network, node: model.Node) -> model.Network:
    return replace(network, nodes=[node if other.id == node.id else other for other in network.nodes])


def _scaled(part: Any, times: str, rates: str) -> Any:
    """A distribution or arrival process whose times and rates are formulas, such as "2.5 * factor"."""

    def written(value: Any, ending: str) -> Any:
        if isinstance(value, Mapping):
            return {key: written(item, ending) for key, item in value.items()}
        if isinstance(value, tuple):
            return [written(item, ending) for item in value]
        return f"= {value!r} {ending}" if value else value

    if isinstance(part, model.Renewal):
        return model.Renewal(_scaled(part.interval, times, rates))
    endings = {"time": times, "1/time": rates}
    fields = (field for field in declarations(type(part)).values() if field.unit in endings)
    return replace(part, **{own.name: written(getattr(part, own.name), endings[own.unit or ""]) for own in fields})


def _sources(network: model.Network) -> list[model.Source]:
    return [node for node in network.nodes if isinstance(node, model.Source)]


def arrival_rate(network: model.Network, job_class: str) -> Varied:
    sources = [own for own in _sources(network) if job_class in (own.class_, *marked_classes(own.arrivals))]
    if len(sources) != 1:
        raise Unreadable(f"needs one source of the class '{job_class}', which has {len(sources)}.")
    key = f"rates/{job_class}" if isinstance(sources[0].arrivals, model.PoissonByClass) else "rate"
    return Varied(network, f"{sources[0].id}/arrivals/{key}", f"Arrival rate of {job_class}")


def arrival_rates(network: model.Network) -> Varied:
    if not _sources(network):
        raise Unreadable("needs an open class.")
    network = with_variables(network, {"arrival_factor": 1})
    for source in _sources(network):
        arrivals = _scaled(source.arrivals, "/ arrival_factor", "* arrival_factor")
        network = _with_node(network, replace(source, arrivals=arrivals))
    return Varied(network, "arrival_factor", "Arrival rates")


def populations_of(network: model.Network) -> dict[str, int]:
    if not (found := {own.id: own.population for own in network.classes if own.population}):
        raise Unreadable("needs a closed class.")
    return found


def _population_of(network: model.Network, job_class: str) -> int:
    if job_class not in (found := populations_of(network)):
        raise Unreadable(f"names '{job_class}', which is no closed class with jobs.")
    return found[job_class]


def _with_populations(network: model.Network, formula: Callable[[model.JobClass], str]) -> model.Network:
    closed = ((index, own) for index, own in enumerate(network.classes) if own.population)
    return with_values(network, {("classes", index, "population"): formula(own) for index, own in closed})


def population(network: model.Network, job_class: str) -> Varied:
    _population_of(network, job_class)
    return Varied(network, f"{job_class}/population", f"Population of {job_class}")


def populations(network: model.Network) -> Varied:
    """The parameter is the total, which the classes share as they do now."""
    total = sum(populations_of(network).values())
    changed = _with_populations(network, lambda own: f"= round(population * {own.population} / {total})")
    return Varied(with_variables(changed, {"population": total}), "population", "Population")


def mix(network: model.Network, job_class: str) -> Varied:
    """The parameter is this class's share of the jobs of two."""
    jobs, found = _population_of(network, job_class), populations_of(network)
    if len(found) != 2:
        raise Unreadable(f"needs two closed classes with jobs, and the model has {len(found)}.")
    total = sum(found.values())
    first = f"round({total} * share)"
    changed = _with_populations(network, lambda own: f"= {first}" if own.id == job_class else f"= {total} - {first}")
    return Varied(with_variables(changed, {"share": jobs / total}), "share", f"Share of {job_class} in the population")


def _with_own_service(network: model.Network, name: str, job_class: str) -> tuple[model.Network, tuple[str, ...], Any]:
    """The model with a service time that only this class has there, the keys to it, and that time."""
    station = station_named(network, name)
    own = dict(station.service_by_class or {})
    law = own.get(job_class, station.service)
    if law is None or law == model.Deterministic(0) or all(other.id != job_class for other in network.classes):
        raise Unreadable(f"needs a service time of the class '{job_class}' at '{name}'.")
    if len(network.classes) == 1 and not own:
        return network, ("service",), law
    changed = replace(station, service_by_class=own | {job_class: law})
    return _with_node(network, changed), ("service_by_class", job_class), law


def service_time(network: model.Network, name: str, job_class: str) -> Varied:
    network, keys, _ = _with_own_service(network, name, job_class)
    return Varied(network, "/".join([name, *keys, "mean"]), f"Service time of {job_class} at {name}")


def service_demand(network: model.Network, name: str, job_class: str, visits: float) -> Varied:
    """For an exponential service. The parameter is its mean times the visits."""
    network, keys, law = _with_own_service(network, name, job_class)
    steps: Steps = ("nodes", list(network.by_id).index(name), *keys, "mean")
    changed = with_values(network, {steps: "= demand" if visits == 1 else f"= demand / {visits!r}"})
    return Varied(with_variables(changed, {"demand": law.mean * visits}), "demand", f"Demand of {job_class} at {name}")


def service_times(network: model.Network, name: str) -> Varied:
    station, endings = station_named(network, name), ("* service_factor", "/ service_factor")
    own = {job_class: _scaled(law, *endings) for job_class, law in (station.service_by_class or {}).items()}
    changed = replace(
        station, service=station.service and _scaled(station.service, *endings), service_by_class=own or None
    )
    network = with_variables(_with_node(network, changed), {"service_factor": 1})
    return Varied(network, "service_factor", f"Service times at {name}")


def servers(network: model.Network, name: str) -> Varied:
    """JMT's capacity includes the servers, so that the buffer shrinks as they grow."""
    station, title = station_named(network, name), f"Servers of {name}"
    if station.servers == "infinite":
        raise Unreadable(f"names '{name}', whose servers are unlimited here.")
    if station.buffer is None:
        return Varied(network, f"{name}/servers", title)
    formulas: dict[str, Any] = {"servers": "= servers", "buffer": f"= {station.buffer + station.servers} - servers"}
    changed = _with_node(network, replace(station, **formulas))
    return Varied(with_variables(changed, {"servers": station.servers}), "servers", title)


def routing(network: model.Network, name: str, to: str, job_class: str | None) -> Varied:
    """The parameter is the chance to go there, for one class or for all. The other edges keep their proportions."""
    node, names = network.by_id.get(name), [own.id for own in network.classes]
    leaving = [edge for edge in network.edges if edge.from_ == name]
    if isinstance(node, model.Divider) or getattr(node, "routing", "") != "probability":
        raise Unreadable(f"needs routing by probabilities at '{name}'.")
    if any(edge.becomes for edge in leaving):
        raise Unreadable(f"varies the routing of '{name}', which also switches classes.")
    edges, choices = [edge for edge in network.edges if edge.from_ != name], dict[object, list[model.Edge]]()
    for edge in leaving:
        others = [own for own in edge.classes or names if job_class and own != job_class]
        if others:
            edges.append(replace(edge, classes=others))
        if job_class in (None, *(edge.classes or names)):
            own = replace(edge, classes=[job_class]) if job_class and others else edge
            choices.setdefault(own.classes, []).append(own)
    starts = [sum(edge.probability for edge in choice if edge.to == to) for choice in choices.values()]
    if not starts or not 0 < min(starts) <= max(starts) < 1 - 1e-12:
        raise Unreadable(f"needs jobs that leave '{name}' both for '{to}' and for somewhere else.")
    if max(starts) - min(starts) > 1e-12:
        raise Unreadable(f"gives all classes one chance to go from '{name}' to '{to}', and now theirs differ.")
    for edge in (edge for choice in choices.values() for edge in choice):
        share = edge.probability / (1 - starts[0])
        rest = "= 1 - probability" if abs(share - 1) < 1e-12 else f"= (1 - probability) * {share:.15g}"
        formula: Any = "= probability" if edge.to == to else rest
        edges.append(replace(edge, probability=formula))
    changed = with_variables(replace(network, edges=edges), {"probability": starts[0]})
    return Varied(changed, "probability", f"Routing from {name} to {to}")
