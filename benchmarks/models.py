"""The models that the benchmarks run, and the clock that times them."""

import time
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import forkjoin_studio as fj

T = TypeVar("T")


def best_of(times: int, work: Callable[[], T]) -> tuple[float, T]:
    """The shortest time in seconds, and the last answer."""
    seconds = []
    for _ in range(times):
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), answer


def _between_ends(nodes: Sequence[Any], edges: Sequence[fj.Edge], rate: float) -> fj.Network:
    return fj.Network(nodes=[fj.Source("in", fj.Poisson(rate)), *nodes, fj.Sink("out")], edges=edges)


def line(services: Sequence[Any], rate: float = 1.0, **settings: Any) -> fj.Network:
    stations = [fj.Station(f"S{i}", service, **settings) for i, service in enumerate(services)]
    names = ["in", *(station.id for station in stations), "out"]
    return _between_ends(stations, [fj.Edge(*ends) for ends in pairwise(names)], rate)


def fan_out(services: Sequence[Any], rate: float = 1.0, **settings: Any) -> fj.Network:
    stations = [fj.Station(f"S{i}", service, **settings) for i, service in enumerate(services)]
    branches = [edge for station in stations for edge in (fj.Edge("F", station.id), fj.Edge(station.id, "J"))]
    edges = [fj.Edge("in", "F"), *branches, fj.Edge("J", "out")]
    return _between_ends([fj.Divider("F", "J"), *stations, fj.Integrator("J")], edges, rate)


def quorum(services: Sequence[Any], required: int, rate: float) -> fj.Network:
    return fj.with_parameter(fan_out(services, rate), "J/required", required)


def looping(delays: Sequence[float]) -> fj.Network:
    """Fixed delays, each of which leads to every other and to the sink with one chance."""
    stations = [fj.Station(f"S{n}", fj.Deterministic(delay), servers="infinite") for n, delay in enumerate(delays)]
    edges = [fj.Edge(a.id, "out" if a is b else b.id, probability=1 / len(delays)) for a in stations for b in stations]
    return _between_ends(stations, [fj.Edge("in", "S0"), *edges], 1.0)
