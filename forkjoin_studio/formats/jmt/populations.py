"""Closed classes: how many jobs each has, and where their cycles end."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.errors import listing
from forkjoin_studio.formats.jmt.draft import Draft
from forkjoin_studio.formats.jmt.elements import Unreadable, attribute, number_of
from forkjoin_studio.formats.jmt.routes import NodeAndClass
from forkjoin_studio.formats.jmt.traffic import Traffic


def read_populations(
    draft: Draft, sim: Element, references: Mapping[str, str], reach: Callable[[NodeAndClass], set[NodeAndClass]]
) -> dict[str, float]:
    """JMT's engine counts the jobs under `preload`, and its editor puts in `customers` only where there is none.

    `references` has each closed class, and `reach` gives all that a job comes to from a node.
    """
    declared: dict[str, float] = {}
    for element in sim.findall("userClass"):
        with draft.about(name := attribute(element)):
            if name in references:
                declared[name] = number_of(element.get("customers", "0"), "customers")
    if sim.find("preload") is None:
        return declared
    placed, settled, reach = Counter[str](), Counter[str](), cache(reach)
    for station in sim.iterfind("preload/stationPopulations"):
        for entry in station:
            with draft.about(name := attribute(station, "stationName")):
                job_class, jobs = attribute(entry, "refClass"), number_of(entry.get("population", "0"), "population")
                if jobs and job_class in references:
                    placed[job_class] += jobs  # type: ignore[assignment]
                    settled[_lasting_class((name, job_class), references, reach)] += jobs  # type: ignore[assignment]
                elif jobs:
                    draft.warnings[name].append("starts with jobs of an open class. Here it starts without them.")
    for name in (name for name, jobs in declared.items() if jobs != placed[name]):
        draft.warnings[name].append(
            f"has {declared[name]:g} customers, but {placed[name]:g} are preloaded. The preload counts, as in JMT."
        )
    return dict(settled)


def _lasting_class(
    start: NodeAndClass, references: Mapping[str, str], reach: Callable[[NodeAndClass], set[NodeAndClass]]
) -> str:
    """A class in which a preloaded job keeps coming to its reference station, wherever chance takes it first."""
    own = start[1]
    for job_class in (own, *references):
        home = (references[job_class], job_class)
        if home in reach(start) and all(home in reach(other) for other in reach(start) - reach(home)):
            return job_class
    if start in reach((references[own], own)) or not reach((references[own], own)):
        # The class's routes or its reference are at fault, which is reported elsewhere.
        return own
    raise Unreadable(f"starts with jobs of class '{own}', which may never come to their reference station.")


def end_cycles(draft: Draft, references: Mapping[str, str]) -> None:
    """In JMT a cycle ends at the reference of the class that a job has by then, and here at one station.

    Where that differs, or the reference is a fork, jobs pass an instant station on their way to any reference.
    """
    if not any(job_class.population for job_class in draft.classes):
        return
    traffic, ends, moved = draft.traffic(), dict[NodeAndClass, None](), set()
    for job_class, start in traffic.cycles.items():
        cycle = [(stop.node, traffic.class_of(stop)) for stop in traffic.level(start)]
        theirs = [pair for pair in cycle if (references.get(pair[1]) or job_class.reference) == pair[0]]
        ours = [pair for pair in cycle if pair[0] == job_class.reference]
        if theirs != ours or traffic.stops[start].role == "divider":
            ends |= dict.fromkeys(theirs)
            moved.add(job_class)
    if not moved:
        return
    stations = list(dict.fromkeys(node for node, _ in ends))
    marker = draft.add_instant("End of cycle", stations[0], side=-1)
    draft.divert(lambda node, job_class: marker if (node, job_class) in ends else node)
    draft.edges += [model.Edge(marker, node, classes=[c for at, c in ends if at == node]) for node in stations]
    draft.classes = [replace(own, reference=marker) if own in moved else own for own in draft.classes]
    draft.warnings[marker].append(f"is added, to end a cycle as a class comes to its reference ({listing(stations)}).")


def cycle_faults(traffic: Traffic) -> list[str]:
    """For an export: the classes whose cycles JMT would end elsewhere."""
    homes = {job_class.id: job_class.reference for job_class in traffic.cycles}
    return [
        f"Jobs of class '{job_class.id}' change to a class with another reference station."
        for job_class, start in traffic.cycles.items()
        if any(homes.get(traffic.class_of(stop)) not in (None, job_class.reference) for stop in traffic.level(start))
    ]
