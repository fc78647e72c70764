"""Intervals that allow for what a run has not seen."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from forkjoin_studio.results import PERCENTILES, Metrics, NodeMetrics, ResponseTime
from forkjoin_studio.simulation.rare.unseen import FEWEST, AtStations, Delays, Exposure, RareEvents

T = TypeVar("T")

MARGIN = 1.5
"""An unseen part is a bias. Taken this many times, in quadrature, it leaves room for the run's own noise beside it."""


def widened(rare: RareEvents, values: Metrics, widths: Metrics, exposure: Exposure) -> Metrics:
    """The half-widths of whole jobs and of the classes, each with its figure's unseen part added."""
    network = rare.traffic.network
    pace, lost = _relative(rare.pace(exposure).total), rare.lost(exposure).total

    def of_jobs(own: Any, spreads: T, delays: Delays) -> T:
        extras = {"throughput": _part(own.throughput, pace), "loss_probability": lost}
        if hasattr(own, "mean_count"):
            extras["mean_count"] = _part(own.mean_count, pace) + _part(own.throughput, delays.mean)
        return _with(spreads, extras, delays, own.response_time)

    by_class = {network.classes[index].id: delays for index, delays in rare.of_classes(exposure).items()}
    classes = {
        name: of_jobs(values.classes[name], spreads, by_class[name]) if name in by_class else spreads
        for name, spreads in widths.classes.items()
    }
    return replace(of_jobs(values, widths, rare.of_jobs(exposure)), classes=classes)


def widened_nodes(
    rare: RareEvents,
    values: Mapping[str, NodeMetrics],
    widths: Mapping[str, NodeMetrics],
    exposure: Exposure,
    counts: Exposure,
) -> dict[str, NodeMetrics]:
    """The same for the nodes. `counts` is the run that measured their counts' distributions, which may be shorter."""
    traffic, pace, volume = rare.traffic, _relative(rare.pace(exposure).total), _relative(rare.volume(exposure).total)
    stations = rare.at_stations(exposure)
    for_counts = stations if counts == exposure else rare.at_stations(counts)
    dividers = {subnet.divider: subnet for subnet in traffic.network.subnets if subnet.divider in widths}
    delays = {divider: rare.of_divider(divider, exposure) for divider in dividers}
    # While one fragment is late, all its siblings wait at the integrator.
    waits = {subnet.integrator: delays[divider].mean for divider, subnet in dividers.items()}
    found = {}
    for number, name in enumerate(traffic.names):
        if name not in widths:
            continue
        own, sojourn = values[name], waits.get(name, float(stations.mean[number]))
        visits = 0.0 if own.throughput else min(traffic.node_rates[number], FEWEST / exposure.time)
        extras = {
            "arrival_rate": _part(own.arrival_rate, pace) + visits,
            "throughput": _part(own.throughput, pace) + visits,
            "utilization": _part(own.utilization, pace) + stations.work[number] / traffic.servers[number],
            "loss_probability": stations.lost[number],
            "mean_count": _part(own.mean_count, pace) + sojourn * traffic.node_rates[number],
            "mean_response_time": delays[name].mean if name in delays else sojourn,
            "mean_volume": _part(
                own.mean_volume, pace + volume + (sojourn and sojourn / (own.mean_response_time or sojourn))
            ),
            "volume_std": _part(own.volume_std, volume),
            "count_volume_covariance": _part(own.count_volume_covariance, volume),
            "count_std": _deviation(own.count_std, float(for_counts.count_square[number])),
        }
        spreads = _with(widths[name], extras, delays.get(name), own.response_time)
        found[name] = _with_count_pmf(own, spreads, for_counts, number)
    return found


def _relative(missing: float) -> float:
    """The share of itself by which an average is off, if this share of what it averages is missing altogether."""
    return missing / (1 - missing) if missing < 1 else math.inf


def _part(value: float | None, share: float) -> float:
    return abs(value) * share if value else 0.0


def _deviation(std: float | None, square: float) -> float:
    """How much a standard deviation grows when its variance does by `square`."""
    return math.sqrt((std or 0) ** 2 + square) - (std or 0)


def _with(widths: Any, extras: Mapping[str, float], delays: Delays | None, times: ResponseTime | None) -> Any:
    changes: dict[str, Any] = {
        name: math.hypot(getattr(widths, name), MARGIN * extra)
        for name, extra in extras.items()
        if extra and getattr(widths, name) is not None
    }
    if delays and times and times.mean is not None:
        changes["response_time"] = _with(widths.response_time, _of_times(times, delays), None, None)
    return replace(widths, **changes)


def _of_times(times: ResponseTime, delays: Delays) -> dict[str, float]:
    extras = {"mean": delays.mean, "std": _deviation(times.std, delays.square)}
    if times.distribution is None:
        return extras
    percentiles = np.array([getattr(times, name) for name in PERCENTILES])
    unseen = np.array([delays.beyond(time - percentiles[0]).total for time in percentiles])
    if unseen.any():
        tails = 1 - np.array(list(PERCENTILES.values())) - unseen
        later = np.where(tails > 0, times.distribution.time_with_tail(np.maximum(tails, 1e-300)), math.inf)
        extras |= zip(PERCENTILES, np.where(unseen > 0, later - percentiles, 0.0).tolist(), strict=True)
    return extras


def _with_count_pmf(values: NodeMetrics, widths: NodeMetrics, stations: AtStations, node: int) -> NodeMetrics:
    """Time in a backlog is missing from every count that the run did see."""
    if values.count_pmf is None or widths.count_pmf is None:
        return widths
    extras = np.array(values.count_pmf) * min(stations.backlogged[node], 1)
    return replace(widths, count_pmf=tuple(np.hypot(widths.count_pmf, MARGIN * extras).tolist()))
