"""JMT's load-dependent service: a mean for each number present, n, which is looked up when a service begins.

It becomes a service for n = 1, and a `speed_by_count` that is fixed at the start.
"""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from forkjoin_studio import model
from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.formats.jmt.elements import STRATEGIES, Entry, Unreadable, add, add_value, each_class
from forkjoin_studio.formats.jmt.expressions import formula_of
from forkjoin_studio.formats.jmt.laws import read_time, write_time
from forkjoin_studio.model.disciplines import BY_MEAN, BY_SIZE
from forkjoin_studio.model.expressions import FormulaError, names_in, value_of
from forkjoin_studio.model.laws import law_of

KIND = "LoadDependentStrategy"
MOST_COUNTS = 1000
"""How far the means are worked out."""

_SCALABLE = model.Exponential | model.Erlang | model.Deterministic
_ONLY_SCALABLE = "has load-dependent service that is not exponential, Erlang or deterministic."
_INSTANT = model.Deterministic(0)
_PATH = STRATEGIES + "ServiceStrategies."


class _Range(NamedTuple):
    """From `start` present on, the service has the shape of `time`, and the mean of the `expression`, if any."""

    start: float
    time: Any
    expression: str

    def mean(self, count: int) -> float:
        try:
            mean = value_of(formula_of(self.expression), {"n": count}) if self.expression else law_of(self.time).mean
            if mean <= 0:
                raise FormulaError("is not above 0.")
        except FormulaError as error:
            raise Unreadable(
                f"has the load-dependent mean '{self.expression[:40]}', which for n = {count} {error}"
            ) from None
        return mean

    @property
    def varies(self) -> bool:
        try:
            return bool(names_in(formula_of(self.expression)))
        except FormulaError:
            return True


def _with_mean(time: Any, mean: float) -> Any:
    if isinstance(time, model.Erlang):
        return model.Erlang(phases=time.phases, mean=mean)
    return model.Deterministic(mean) if isinstance(time, model.Deterministic) else model.Exponential(mean=mean)


def _ranges(strategy: Entry) -> list[_Range]:
    ranges = []
    for entry in strategy.of_kind("LDParameter").parts:
        if len(entry.parts) not in (3, 4):
            raise Unreadable("has a range of load-dependent service without its start or its distribution.")
        start, law, values, *function = entry.parts
        plain = Element("subParameter", classPath="ServiceTimeStrategy")
        plain.extend(part.element for part in (law, values) if part.element is not None)
        time, expression = read_time(Entry(plain)), function[0].text if function else ""
        if not isinstance(time, _SCALABLE):
            raise Unreadable(_ONLY_SCALABLE)
        ranges.append(_Range(start.number(), time, "" if expression == "null" else expression))
    if not ranges:
        raise Unreadable("has load-dependent service without any range.")
    if len({_with_mean(own.time, 1.0) for own in ranges}) > 1:
        raise Unreadable("has load-dependent service whose distribution changes with the load, and not only its mean.")
    return sorted(ranges, key=lambda own: own.start)


def service_alone(strategy: Entry) -> Any:
    """The service of a job that finds nobody else there."""
    ranges = _ranges(strategy)
    return _with_mean(ranges[0].time, _means(ranges, 1)[0])


def _means(ranges: Sequence[_Range], counts: int) -> list[float]:
    starts = [own.start for own in ranges]
    return [ranges[max(bisect.bisect(starts, count) - 1, 0)].mean(count) for count in range(1, counts + 1)]


def read_speeds(strategies: Sequence[Entry], most: float, warnings: list[str]) -> dict[str, Any]:
    """The station's settings, given the service strategy of each class that comes, and the `most` that can be there."""
    tables = [_ranges(strategy) for strategy in strategies if strategy.kind == KIND]
    if not tables:
        return {}
    last = min(max(math.inf if ranges[-1].varies else ranges[-1].start for ranges in tables), most)
    counts = max(int(min(last, MOST_COUNTS)), 1)
    rows = [means[0] / np.array(means) for means in (_means(ranges, counts) for ranges in tables)]
    if any(strategy.kind != KIND and read_time(strategy) != _INSTANT for strategy in strategies):
        rows.append(np.ones(counts))
    if not np.allclose(rows, rows[0], rtol=1e-9, atol=0):
        raise Unreadable("has load-dependent service that changes in a different way for each class.")
    if last > MOST_COUNTS:
        warnings.append(f"has load-dependent service. With over {counts:,} present it keeps the mean of {counts:,}.")
    speeds = [float(f"{speed:.12g}") for speed in rows[0]]
    while speeds[1:] and speeds[-1] == speeds[-2]:
        speeds.pop()
    return {"speed_by_count": speeds, "speed_at_start": True} if speeds[1:] else {}


def without_speeds_at_start(network: model.Network) -> model.Network:
    """Any speed that is left changes during a service, which JMT lacks."""
    nodes = [
        replace(node, speed_by_count=(1.0,), speed_at_start=False)
        if isinstance(node, model.Station) and node.speed_at_start
        else node
        for node in network.nodes
    ]
    return replace(network, nodes=nodes)


def write_load_dependent(section: Element, times: Mapping[str, Any], queue: Queue) -> None:
    """The service strategy of each class, with a range for each of the queue's speeds."""
    if queue.discipline in BY_SIZE | BY_MEAN:
        raise Unreadable(f"has load-dependent service, together with the {queue.discipline} discipline.")
    for job_class, array in each_class(section, STRATEGIES + "ServiceStrategy", "ServiceStrategy", times):
        if (time := times[job_class]) == _INSTANT:
            write_time(array, time)
            continue
        if not isinstance(time, _SCALABLE):
            raise Unreadable(_ONLY_SCALABLE)
        ranges = add(add(array, _PATH + KIND, KIND), _PATH + "LDParameter", "LDParameter", array=True)
        for count, speed in enumerate(queue.speeds, 1):
            own, plain, mean = (
                add(ranges, _PATH + "LDParameter", "LDParameter"),
                Element("array"),
                law_of(time).mean / speed,
            )
            add_value(own, "from", count)
            write_time(plain, _with_mean(time, mean))
            own.extend(plain[0])
            add_value(own, "function", repr(mean).replace("e+", "e"))
