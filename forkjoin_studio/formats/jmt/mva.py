"""A JMVA model as a network with the same means. It gives only visits and mean service times, so the rest is chosen."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element

from forkjoin_studio import model
from forkjoin_studio.errors import ModelError, listing
from forkjoin_studio.formats.files import Opened, refuse
from forkjoin_studio.formats.jmt.elements import Unreadable, number_of
from forkjoin_studio.formats.jmt.mva_routes import Tour, routes
from forkjoin_studio.formats.jmt.mva_stored import with_study_and_results
from forkjoin_studio.model.layout import move
from forkjoin_studio.model.network import MOST_CLASSES, MOST_EDGES, fresh_name

MEANS_ONLY = (
    "A JMVA model fixes only means. Percentiles, deviations and waiting times rest on choices made here: exponential "
    "service, routes that give the visits, and processor sharing where classes' times differ."
)
_PRIORITIES = {"prsstation": "preemptive", "holstation": "priority"}
_STATIONS = ("delaystation", "listation", "ldstation", *_PRIORITIES)


def _name(element: Element, key: str = "name") -> str:
    return element.get(key, "").strip()


def _amount(text: str, what: str) -> float:
    if (value := number_of(text, what)) < 0:
        raise Unreadable(f"has {value:g} for {what}, which cannot be negative.")
    return value


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as fault:
        refuse(f"'{name}' {fault}")
    except ModelError as error:
        refuse(f"'{name}' has a value that cannot be used. {error}")


def _by_name(root: Element, what: str, tags: tuple[str, ...]) -> dict[str, Element]:
    elements = root.findall(f"parameters/{what}/*")
    if not elements:
        refuse(f"This JMVA model has no {what}.")
    if odd := [element for element in elements if element.tag not in tags]:
        refuse(f"'{_name(odd[0])}' is of the kind {odd[0].tag}, which ForkJoin Studio does not have.")
    if len(found := {_name(element): element for element in elements}) < len(elements):
        refuse(f"Two {what} of this JMVA model have the same name.")
    return found


def _speeds(times: dict[str, list[float]]) -> tuple[float, ...]:
    """From each class's service times with 1, 2, … present."""
    lists = [own for own in times.values() if any(own)]
    if not all(map(all, lists)):
        raise Unreadable("has a service time of 0 for some numbers of jobs, and not for others.")
    longest = max(map(len, lists), default=1)
    speeds, *others = [[own[0] / own[min(n, len(own) - 1)] for n in range(longest)] for own in lists] or [[1.0]]
    if any(not math.isclose(x, y, rel_tol=1e-9) for other in others for x, y in zip(speeds, other, strict=True)):
        raise Unreadable("has service times that depend on the load in a different way for each class.")
    while len(speeds) > 1 and speeds[-1] == speeds[-2]:
        speeds.pop()
    return tuple(speeds)


def read_mva(root: Element) -> Opened:
    return _Reader(root).opened()


class _Reader:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._classes = _by_name(root, "classes", ("openclass", "closedclass"))
        self._stations = _by_name(root, "stations", _STATIONS)
        if len(self._classes) > MOST_CLASSES or len(self._classes) * len(self._stations) > MOST_EDGES // 2:
            refuse(f"A JMVA model is limited to {MOST_CLASSES:,} classes, and to {MOST_EDGES // 2:,} service times.")
        self._taken = set(self._stations)
        self._loads: dict[str, float] = {}
        for name, element in self._classes.items():
            with _about(name):
                key = "rate" if element.tag == "openclass" else "population"
                self._loads[name] = _amount(element.get(key, ""), f"its {key}")
        self._visits: dict[str, dict[str, float]] = {name: {} for name, load in self._loads.items() if load}
        self._times: dict[str, dict[str, list[float]]] = {}
        for name, element in self._stations.items():
            with _about(name):
                self._read_station(name, element)

    def _fresh(self, stem: str) -> str:
        self._taken.add(name := fresh_name(self._taken, stem))
        return name

    def _read_station(self, name: str, element: Element) -> None:
        visits, times = (
            {_name(entry, "customerclass"): entry.text or "" for entry in element.iterfind(f"{tag}/*")}
            for tag in ("visits", "servicetimes")
        )
        for job_class in self._visits:
            count = _amount(visits.get(job_class, ""), f"the visits of class '{job_class}'")
            texts = times.get(job_class, "").strip().rstrip(";").split(";")
            own = [_amount(text, f"the service time of class '{job_class}'") for text in texts]
            # In JMVA a visit without work never waits, and in a priority queue here it would.
            if count and (any(own) or element.tag not in _PRIORITIES):
                self._visits[job_class][name] = count
                self._times.setdefault(name, {})[job_class] = own if element.tag == "ldstation" else own[:1]

    def _station(self, name: str) -> model.Station:
        element, times = self._stations[name], self._times[name]
        laws = {c: model.Exponential(mean=own[0]) if own[0] else model.Deterministic(0) for c, own in times.items()}
        first = next(iter(laws.values()))
        others = {job_class: law for job_class, law in laws.items() if law != first}
        settings: dict[str, Any] = {"service_by_class": others or None, "servers": "infinite"}
        if element.tag != "delaystation":
            varied = (own for own in self._root.findall("whatIf") if _name(own, "className"))
            will_differ = len(laws) > 1 and any(_name(own, "stationName") == name for own in varied)
            is_shared = others or will_differ or not isinstance(first, model.Exponential)
            settings["discipline"] = _PRIORITIES.get(element.tag, "ps" if is_shared else "fcfs")
            settings |= {"servers": number_of(element.get("servers", "1"), "its servers")}
            settings |= {"speed_by_count": _speeds(times)}
        return model.Station(name, first, **settings)

    def _reference(self, job_class: str) -> str | None:
        """The station that the file names, or else one that the class visits once, by preference a delay."""
        visits = self._visits[job_class]
        named = (_name(e, "refStation") for e in self._root.iterfind(".//ReferenceStation/*") if _name(e) == job_class)
        once = sorted((n for n in visits if visits[n] == 1), key=lambda n: self._stations[n].tag != "delaystation")
        return next((name for name in (*named, *once) if name in visits), None)

    def opened(self) -> Opened:
        active = {name: visits for name, visits in self._visits.items() if visits}
        if not active:
            refuse("No class of this JMVA model has both jobs and visits.")
        rates = {name: self._loads[name] for name in active if self._classes[name].tag == "openclass"}
        source, sink, cycle = map(self._fresh, ("arrivals", "departures", "cycle"))
        classes, tours = [], {}
        for name, visits in active.items():
            with _about(name):
                # In JMVA the larger priority is served first.
                settings: dict[str, Any] = {
                    "priority": -number_of(self._classes[name].get("priority", "0"), "priority")
                }
                tours[name] = Tour(visits, source, sink)
                if name not in rates:
                    reference = self._reference(name) or cycle
                    scaled = {station: count / visits.get(reference, 1) for station, count in visits.items()}
                    tours[name] = Tour(scaled | {reference: 1.0}, reference, reference)
                    settings |= {"population": self._loads[name], "reference": reference}
                classes.append(model.JobClass(name, **settings))
        instant = [cycle] if any(tour.start == cycle for tour in tours.values()) else []
        edges, added, places = routes(tours, [*instant, *self._times], self._fresh)
        nodes: list[Any] = [model.Station(name, model.Deterministic(0), servers="infinite") for name in instant]
        for name in self._times:
            with _about(name):
                nodes.append(self._station(name))
        nodes += [model.Station(name, model.Deterministic(0), servers="infinite") for name in added]
        if rates:
            [(first, rate), *others] = rates.items()
            arrivals = model.PoissonByClass(rates) if others else model.Poisson(rate)
            nodes = [model.Source(source, arrivals, class_=None if others else first), *nodes, model.Sink(sink)]
        description = "\n\n".join(filter(None, [self._root.findtext("description", "").strip(), MEANS_ONLY]))
        network = model.Network(description=description, classes=classes, nodes=nodes, edges=edges)
        opened = Opened(move(network, places), tuple(self._warnings(network)), means_only=True)
        return with_study_and_results(self._root, opened, active)

    def _warnings(self, network: model.Network) -> Iterator[str]:
        yield MEANS_ONLY
        if ranked := [name for name in self._times if self._stations[name].tag in _PRIORITIES]:
            yield f"With priorities, at {listing(ranked)}, the means rest on those choices too. JMVA approximates them."
        if idle := [name for name in self._classes if not self._visits.get(name)]:
            yield f"Classes without jobs or without visits are left out: {listing(idle)}."
        if unvisited := [name for name in self._stations if name not in network.by_id]:
            yield f"Stations that no class visits are left out: {listing(unvisited)}."
