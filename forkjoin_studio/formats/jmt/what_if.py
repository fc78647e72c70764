"""JSIMgraph's what-if analysis as a saved study."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.jmt import varying
from forkjoin_studio.formats.jmt.elements import Entry, Unreadable, number_of
from forkjoin_studio.formats.jmt.measures import asked_for, capacity_group, is_blockable, meaning_of
from forkjoin_studio.formats.jmt.varying import Varied

MOST_STEPS = 1000
"""JMT's own limit."""

SEED = "Seed"

_Plan = tuple[Varied, Sequence[float]]


class WhatIf(NamedTuple):
    """The model with any study. `varied` and `values`, one for each of JMT's steps, are there if it has one."""

    network: model.Network
    warnings: Sequence[str] = ()
    varied: Varied | None = None
    values: Sequence[float] = ()
    kind: str = ""


class _Analysis:
    """Each public method reads one kind of analysis."""

    def __init__(self, element: Element, sim: Element, network: model.Network) -> None:
        self._fields = {own.get("name", ""): own.get("value", "").strip() for own in element.iter("field")}
        self._sim, self._network = sim, network
        self._class = self._fields.get("Class", "") if self._fields.get("Is single class") != "false" else None
        self._station = self._fields.get("Station", "")

    def _number(self, name: str) -> float:
        return number_of(self._fields.get(name, ""), f"'{name}'")

    @property
    def _steps(self) -> int:
        if (steps := int(self._number("Steps"))) < 1:
            raise Unreadable("has no steps.")
        return min(steps, MOST_STEPS)

    def _spaced(self, start: float | None, unit: float = 1.0) -> list[float]:
        """Evenly from the start, which is the field `From` if it is None, to the field `To` in this unit."""
        values = np.linspace(self._number("From") if start is None else start, self._number("To") * unit, self._steps)
        return [float(f"{value:.12g}") for value in values]

    def _whole(self) -> list[float]:
        return list(dict.fromkeys(math.floor(value + 0.5) for value in self._spaced(None)))

    def _offsets(self, span: float) -> list[float]:
        """JMT adds up its steps, and the rounding errors of that decide some of its whole numbers."""
        return list(itertools.accumulate([span / max(self._steps - 1, 1)] * (self._steps - 1), initial=0.0))

    def arrival_rates(self) -> _Plan:
        if self._class is None:
            return varying.arrival_rates(self._network), self._spaced(1.0, 0.01)
        varied = varying.arrival_rate(self._network, self._class)
        return varied, self._spaced(varied.start)

    def service_times(self) -> _Plan:
        if self._class is None:
            return varying.service_times(self._network, self._station), self._spaced(1.0, 0.01)
        varied = varying.service_time(self._network, self._station, self._class)
        return varied, self._spaced(varied.start)

    def populations(self) -> _Plan:
        """`To` is the total of all closed classes, even if only one of them grows."""
        jobs = varying.populations_of(self._network)
        total, most = sum(jobs.values()), int(self._number("To"))
        if most < total:
            raise Unreadable(f"ends at {most:,} jobs, and the model has {total:,}.")
        self._check_limits(most)
        if self._class is None:
            step = total // math.gcd(*jobs.values())
            values = [total + step * int(offset) for offset in self._offsets((most - total) // step)]
            return varying.populations(self._network), values
        varied = varying.population(self._network, self._class)
        return varied, [jobs[self._class] + int(offset) for offset in self._offsets(most - total)]

    def _check_limits(self, most: int) -> None:
        """A limit that the present jobs cannot reach may have been left out of the model, and more jobs would."""
        limits = [
            (node.get("name", "").strip(), Entry(section)[key].number(-1))
            for node in self._sim.findall("node")
            for section in node.findall("section")
            if set(Entry(section)["dropStrategies"].texts) != {"waiting queue"}
            for key in ("size", "block")
        ]
        for region in self._sim.findall("blockingRegion"):
            texts = (text for part in region for key, text in part.attrib.items() if key.startswith("max"))
            limits += [(region.get("name", "").strip(), number_of(text, "a limit")) for text in texts]
        for name, limit in limits:
            group = self._network.groups_by_id.get(name) or capacity_group(self._network, name)
            kept = [group.capacity, *(group.capacity_by_class or {}).values()] if group else []
            has_buffer = getattr(self._network.by_id.get(name), "buffer", None) is not None
            if 0 < limit < most and not has_buffer and limit not in kept:
                raise Unreadable(f"would fill '{name}', whose capacity the model's own jobs never reach.")

    def mix(self) -> _Plan:
        varied = varying.mix(self._network, self._fields.get("Class", ""))
        total, start = sum(varying.populations_of(self._network).values()), self._number("From")
        self._check_limits(total)
        offsets = self._offsets((self._number("To") - start) * total)
        return varied, [(math.floor(total * start + 0.5) + math.floor(offset + 0.5)) / total for offset in offsets]

    def servers(self) -> _Plan:
        return varying.servers(self._network, self._station), self._whole()

    def capacity(self) -> _Plan:
        station = varying.station_named(self._network, self._station)
        if group := capacity_group(self._network, station.id):
            return Varied(self._network, f"{group.id}/capacity", f"Capacity of {station.id}"), self._whole()
        nodes = (node for node in self._sim.findall("node") if node.get("name", "").strip() == station.id)
        rules = {rule for node in nodes for rule in Entry(node.find("section"))["dropStrategies"].texts}
        drops = rules == {"drop"} and not any(own.population for own in self._network.classes)
        if station.servers == "infinite" or (
            station.buffer is None and (not drops or is_blockable(station.id, self._network))
        ):
            raise Unreadable(f"varies a capacity that '{station.id}' does not have here.")
        varied = Varied(self._network, f"{station.id}/buffer", f"Waiting places at {station.id}")
        return varied, [capacity - station.servers for capacity in self._whole()]

    def routing(self) -> _Plan:
        to = next((value for name, value in self._fields.items() if "dest" in name.lower()), "")
        return varying.routing(self._network, self._station, to, self._class), self._spaced(None)


_KINDS: dict[str, tuple[str, Callable[[_Analysis], _Plan]]] = {
    "ArrivalRate": ("Arrival rates", _Analysis.arrival_rates),
    "ServiceTimes": ("Service times", _Analysis.service_times),
    "NumberOfCustomer": ("Number of customers", _Analysis.populations),
    "PopulationMix": ("Population mix", _Analysis.mix),
    "NumberOfServers": ("Number of servers", _Analysis.servers),
    "TotalStationCapacity": ("Total station capacity", _Analysis.capacity),
    "RoutingProbabilities": ("Routing probabilities", _Analysis.routing),
}


def _figure(sim: Element, network: model.Network) -> tuple[str, list[str]]:
    """That of the first measure that is one of our figures, with a warning if that is not the very first."""
    measures = [asked_for(element) for element in sim.findall("measure")]
    paths = [meaning_of(measure, network).path for measure in measures]
    path = next(filter(None, paths), "response_time/mean")
    if paths and not paths[0]:
        return path, [f"The study shows {path}, since JMT's '{measures[0].title}' is not one of our figures."]
    return path, []


def read_what_if(root: Element, sim: Element, network: model.Network) -> WhatIf:
    element = next((own for own in root.iter("parametric") if own.get("enabled") == "true"), None)
    if element is None:
        return WhatIf(network)
    kind = Entry(element).kind.removesuffix("ParametricAnalysis")
    title, plan = _KINDS.get(kind, (kind, None))
    try:
        if kind == SEED:
            raise Unreadable("changes no parameter. Replications pool the runs of several seeds.")
        if plan is None:
            raise Unreadable("is of a kind that is not known here.")
        varied, values = plan(_Analysis(element, sim, network))
        figure, warnings = _figure(sim, network)
        network, left_out = varying.with_study(varied, values, figure=figure)
    except Unreadable as fault:
        return WhatIf(network, [varying.not_imported(title, fault)], kind=kind)
    except ForkJoinError as error:
        return WhatIf(network, [varying.not_imported(title, Unreadable(f"does not fit the model. {error}"))], kind=kind)
    return WhatIf(network, [*warnings, *left_out], varied, values, kind)
