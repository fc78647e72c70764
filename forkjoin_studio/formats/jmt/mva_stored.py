"""What comes with a JMVA model: its what-if analysis, and its solutions."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from operator import mul
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.files import Opened
from forkjoin_studio.formats.jmt import varying
from forkjoin_studio.formats.jmt.elements import Unreadable, number_of
from forkjoin_studio.formats.jmt.measures import Measure
from forkjoin_studio.formats.jmt.varying import Varied
from forkjoin_studio.formats.jmt.what_if import WhatIf
from forkjoin_studio.model.studies import MOST_POINTS
from forkjoin_studio.studies.jmt_results import JmtResults, Meaning, Stored

_EXACT = ("mva", "recal", "comom", "mom", "tree mva", "tree convolution")

_Visits = Mapping[str, Mapping[str, float]]
"""For each class, its visits to each station as the file gives them."""


def with_study_and_results(root: Element, opened: Opened, visits: _Visits) -> Opened:
    """Neither is part of the model, so a fault in them is a warning."""
    what_if = _what_if(root.find("whatIf"), opened.network, visits)
    warnings, figures, solutions = [*opened.warnings, *what_if.warnings], list[Stored](), root.findall("solutions")
    steps: Sequence[float | None] = what_if.values if what_if.kind else [None]
    try:
        if solutions and len(solutions) != len(steps):
            raise Unreadable("is of a what-if analysis that the model does not have as a study.")
        for at, element in dict(zip(steps, solutions, strict=False)).items():
            figures += _figures(element, opened.network, visits, at)
    except Unreadable as fault:
        figures = []
        warnings.append(f"JMT's stored results are not shown, since their record {fault}")
    varied = (what_if.varied.parameter, what_if.varied.start) if what_if.varied else (None, None)
    results = JmtResults(what_if.network, tuple(figures), *varied) if figures else None
    return opened._replace(network=what_if.network, warnings=tuple(warnings), stored=results)


def _stations(network: model.Network) -> list[model.Station]:
    return [node for node in network.nodes if isinstance(node, model.Station)]


def _plan(element: Element, network: model.Network, visits: _Visits) -> tuple[Varied, list[float]]:
    """With a class the values are its own. Without one they are factors on those of all classes."""
    kind, job_class, station = (element.get(key, "").strip() for key in ("type", "className", "stationName"))
    texts = element.get("values", "").rstrip("; ").split(";")
    if len(texts) > MOST_POINTS:
        raise Unreadable(f"has over {MOST_POINTS:,} values.")
    values, words = [float(f"{number_of(text, 'a value'):.12g}") for text in texts], kind.lower()
    if "arrival" in words:
        return varying.arrival_rate(network, job_class) if job_class else varying.arrival_rates(network), values
    if "mix" in words:
        return varying.mix(network, job_class), values
    if "customer" in words and job_class:
        return varying.population(network, job_class), values
    if "customer" in words:
        total = sum(varying.populations_of(network).values())
        return varying.populations(network), [round(value * total) for value in values]
    if "demand" not in words:
        raise Unreadable("is of a kind that is not known here.")
    if not job_class:
        return varying.service_times(network, station), values
    if station not in visits.get(job_class, ()):
        raise Unreadable(f"needs visits of the class '{job_class}' to '{station}'.")
    return varying.service_demand(network, station, job_class, visits[job_class][station]), values


def _what_if(element: Element | None, network: model.Network, visits: _Visits) -> WhatIf:
    if element is None:
        return WhatIf(network)
    kind = element.get("type", "").strip() or "without a type"
    is_ranked = any(station.discipline in ("priority", "preemptive") for station in _stations(network))
    try:
        varied, values = _plan(element, network, visits)
        network, warnings = varying.with_study(varied, values, methods=["auto" if is_ranked else "exact"])
    except (Unreadable, ForkJoinError) as fault:
        return WhatIf(network, [varying.not_imported(kind, fault)], kind=kind)
    return WhatIf(network, warnings, varied, values, kind)


def _meaning(kind: str, station: model.Station, job_class: str, visits: _Visits) -> Meaning:
    """JMVA's residence time is that of all visits, and its utilization is the mean number of busy servers."""
    own = f"nodes/{station.id}/classes/{job_class}/"
    if kind in ("number of customers", "queue length") or (kind == "utilization" and station.servers == "infinite"):
        return Meaning((own + "mean_count",))
    if kind == "utilization" and len(station.speed_by_count) > 1 and len(visits) > 1:
        return Meaning(why_not="JMVA divides a load-dependent station's busy time among classes in its own way.")
    return {
        "throughput": Meaning((own + "throughput",)),
        "residence time": Meaning((own + "mean_response_time",), partial(mul, visits[job_class][station.id])),
        "utilization": Meaning((own + "utilization",), partial(mul, station.servers)),
    }.get(kind, Meaning(why_not="We have no such figure."))


def _caution(algorithm: str, network: model.Network) -> str:
    if algorithm.lower() not in _EXACT:
        return f"JMVA's algorithm {algorithm} is approximate."
    has_pools = any(station.servers not in (1, "infinite") for station in _stations(network))
    is_open = not any(own.population for own in network.classes)
    return "JMVA approximates stations with several servers." if has_pools and not is_open else ""


def _figures(solutions: Element, network: model.Network, visits: _Visits, at: float | None) -> Iterator[Stored]:
    """Those of an exact algorithm, if the file has several. Older files name none."""
    if solutions.get("ok") == "false":
        return
    chosen = min(solutions.findall("algorithm") or [solutions], key=lambda e: e.get("name", "").lower() not in _EXACT)
    caution = _caution(chosen.get("name", "MVA"), network)
    for results in chosen.findall("stationresults"):
        station = network.by_id.get(results.get("station", "").strip())
        for by_class in results.findall("classresults"):
            job_class = by_class.get("customerclass", "").strip()
            if not isinstance(station, model.Station) or station.id not in visits.get(job_class, ()):
                continue
            for element in by_class.findall("measure"):
                kind, text = element.get("measureType", "").strip(), element.get("meanValue", "NaN")
                if element.get("successful") != "false" and text not in ("NaN", "Infinity"):
                    title = Measure(kind, station.id, job_class if len(visits) > 1 else "").title
                    meaning = _meaning(kind.lower(), station, job_class, visits)
                    yield Stored(title, meaning, number_of(text, "a mean"), caution=caution, at=at)
