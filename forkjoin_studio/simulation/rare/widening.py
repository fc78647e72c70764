"""Intervals that allow for what a run has not seen."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forkjoin_studio.results import Metrics, NodeMetrics, ResponseTime
from forkjoin_studio.simulation.rare.traffic import Traffic
from forkjoin_studio.simulation.rare.unseen import FEWEST, AtStation, Delays, Exposure, RareEvents, share_beyond
from forkjoin_studio.simulation.statistics.times import with_percentile_widths

MARGIN = 1.5
"""An unseen part is a bias. Taken this many times, in quadrature, it leaves room for the run's own noise beside it."""


def widened(rare: RareEvents, values: Metrics, widths: Metrics, exposure: Exposure) -> Metrics:
    """The half-widths of whole jobs and of the classes, each with its figure's unseen part added."""
    network = rare.traffic.network
    pace, lost = _relative(rare.pace(exposure).total), rare.lost(exposure).total

    def of_jobs(own: Any, spreads: Any, delays: Delays) -> Any:
        extras = {"throughput": _part(own.throughput, pace), "loss_probability": lost}
        if hasattr(own, "mean_count"):
            extras["mean_count"] = _part(own.mean_count, pace) + _part(own.throughput, delays.mean)
            extras |= {"arrival_rate": _part(own.arrival_rate, pace), "mean_in_service": extras["mean_count"]}
            if own.mean_waiting is not None and any(queue.can_wait for queue in network.queues.values()):
                # Where hardly anyone waits, a few waits more or less make up the whole mean.
                extras["mean_waiting"] = extras["mean_count"] + FEWEST * (own.response_time.mean or 0) / exposure.time
        return _with(spreads, extras, response_time=_of_times(own.response_time, spreads.response_time, delays))

    by_class = {network.classes[index].id: delays for index, delays in rare.of_classes(exposure).items()}
    classes = {
        name: of_jobs(values.classes[name], spreads, by_class[name]) if name in by_class else spreads
        for name, spreads in widths.classes.items()
    }
    of_all = rare.of_jobs(exposure)
    ends = {name: of_jobs(values.final_classes[name], own, of_all) for name, own in widths.final_classes.items()}
    return replace(of_jobs(values, widths, of_all), classes=classes, final_classes=ends)


def widened_nodes(
    rare: RareEvents,
    values: Metrics,
    widths: Metrics,
    exposure: Exposure,
    watched: Exposure,
    checkpoint: Callable[[], None] = lambda: None,
) -> Metrics:
    """The same for the nodes and groups. `watched` is the part of the run that measured the stations' distributions."""
    traffic, pace = rare.traffic, _relative(rare.pace(exposure).total)
    volume, stations = _relative(rare.volume(exposure).total), rare.at_stations(exposure)
    in_watched = stations if watched == exposure else rare.at_stations(watched)
    splits = {subnet.divider: subnet.integrator for subnet in traffic.network.subnets}
    delays = {divider: rare.of_divider(divider, exposure) for divider in splits}
    # While one fragment is late, all its siblings wait at the integrator.
    sojourns = {integrator: delays[divider].mean for divider, integrator in splits.items()}
    delays |= {name: station.delays for name, station in stations.items()}
    sojourns |= {name: own.mean for name, own in delays.items()}
    nodes = {}
    for name, spreads in widths.nodes.items():
        checkpoint()
        own, sojourn, rate = values.nodes[name], sojourns.get(name, 0.0), traffic.node_rates[traffic.numbers[name]]
        visits = 0.0 if own.throughput else min(rate, FEWEST / exposure.time)
        extras = {
            "arrival_rate": _part(own.arrival_rate, pace) + visits,
            "throughput": _part(own.throughput, pace) + visits,
            # Nothing ever waits at an integrator that needs only one fragment.
            "mean_count": _part(own.mean_count, pace) + (sojourn * rate if own.mean_count or name in stations else 0.0),
            "mean_response_time": sojourn,
            "mean_volume": _part(own.mean_volume, pace + volume + sojourn / (own.mean_response_time or math.inf)),
            "volume_std": _part(own.volume_std, volume),
            "count_volume_covariance": _part(own.count_volume_covariance, volume),
        }
        if name in stations:
            nodes[name] = _of_station(
                traffic, name, own, _with(spreads, extras), stations[name], in_watched[name], pace, exposure
            )
        elif name in delays:
            times = _of_times(own.response_time, spreads.response_time, delays[name])
            nodes[name] = _with(spreads, extras, response_time=times)
        else:
            nodes[name] = _with(spreads, extras)
    groups, lost = {}, rare.lost(exposure).total
    for name, widths_of_group in widths.groups.items():
        calls = values.groups[name]
        unseen = rare.of_group(name, calls.throughput or 0.0, exposure)
        extras = {
            "throughput": _part(calls.throughput, pace),
            "mean_count": _part(calls.mean_count, pace) + _part(calls.throughput, unseen.mean),
            "failure_probability": lost if widths_of_group.failure_probability else 0.0,
            "timeout_probability": lost if widths_of_group.timeout_probability else 0.0,
        }
        times = _of_times(calls.response_time, widths_of_group.response_time, unseen)
        groups[name] = _with(widths_of_group, extras, response_time=times)
    return replace(widths, nodes=nodes, groups=groups)


def _of_station(
    traffic: Traffic,
    name: str,
    values: NodeMetrics,
    widths: NodeMetrics,
    unseen: AtStation,
    watched: AtStation,
    pace: float,
    exposure: Exposure,
) -> NodeMetrics:
    network, servers, waits = traffic.network, traffic.servers[traffic.numbers[name]], unseen.delays.waits
    # Where hardly anyone waits, a few waits more or less make up the whole mean.
    visits = (values.throughput or 0.0) * network.copies(name) * exposure.time
    longest = (values.mean_response_time or 0.0) / servers / traffic.slack[traffic.numbers[name]]
    rare_waits = (
        FEWEST * longest / visits if visits and widths.wait_probability and not network.is_deterministic else 0.0
    )
    extras = {
        "utilization": _part(values.utilization, pace) + sum(unseen.work.values()) / servers,
        "loss_probability": unseen.lost if network.queues[name].can_lose else 0.0,
        "wait_probability": waits.backlogs.total if widths.wait_probability else 0.0,
        "count_std": _deviation(values.count_std, watched.count_square),
    }
    if widths.wait_probability:
        extras["mean_waiting"] = _part(values.mean_waiting, pace) + _part(values.throughput, waits.mean + rare_waits)
    backlogged = min(watched.delays.backlogs.total, 1)
    # As for any share that was seldom or never seen, the bound is 3 in the number of trials.
    seldom = 0.0 if network.is_deterministic else 3 / max(visits, 3)
    if control := network.queues[name].control:
        unseen_count = _part(values.mean_count, pace) + _part(values.throughput, unseen.delays.mean)
        extras["mean_service_rate"] = _part(control.rate_slope, unseen_count)
        extras["access_probability"] = backlogged + seldom
    changes: dict[str, Any] = {
        "response_time": _of_times(values.response_time, widths.response_time, unseen.delays, watched.delays)
    }
    if widths.wait_probability:
        changes["waiting_time"] = _of_times(values.waiting_time, widths.waiting_time, waits, watched.delays)
        changes["waiting_time"] = _with(changes["waiting_time"], {"mean": rare_waits})
    if values.count_pmf is not None and widths.count_pmf is not None:
        # Time in a backlog is missing from every count that the run did see.
        missing = np.array(values.count_pmf) * backlogged
        changes["count_pmf"] = tuple(np.hypot(widths.count_pmf, MARGIN * missing).tolist())
    if values.occupancy and widths.occupancy:
        changes["occupancy"] = tuple(
            _with(width, {"probability": row.probability * backlogged + seldom})
            for row, width in zip(values.occupancy, widths.occupancy, strict=True)
        )
    work: dict[str | None, float] = defaultdict(float)
    for stop, amount in unseen.work.items():
        work[network.classes[network.stops[stop].job_class].id] += amount
    changes["classes"] = {}
    for job_class, spreads in widths.classes.items():
        own = values.classes[job_class]
        own_extras = {
            "throughput": _part(own.throughput, pace),
            "utilization": _part(own.utilization, pace) + work[job_class] / servers,
            "mean_count": _part(own.mean_count, pace) + work[job_class] + _part(own.throughput, waits.mean),
            "mean_response_time": waits.mean + work[job_class] / (own.throughput or math.inf),
            "mean_waiting_time": waits.mean + rare_waits if widths.wait_probability else 0.0,
            "loss_probability": unseen.lost if network.queues[name].can_lose else 0.0,
        }
        changes["classes"][job_class] = _with(spreads, own_extras)
    return _with(widths, extras, **changes)


def _relative(missing: float) -> float:
    """The share of itself by which an average is off, if this share of what it averages is missing altogether."""
    return missing / (1 - missing) if missing < 1 else math.inf


def _part(value: float | None, share: float) -> float:
    return abs(value) * share if value else 0.0


def _deviation(std: float | None, square: float) -> float:
    """How much a standard deviation grows when its variance does by `square`."""
    return math.sqrt((std or 0) ** 2 + square) - (std or 0)


def _with(widths: Any, extras: Mapping[str, float], **others: Any) -> Any:
    """The half-widths with these unseen parts added, and the `others` replaced."""
    changes = {
        name: math.hypot(getattr(widths, name), MARGIN * extra)
        for name, extra in extras.items()
        if extra and getattr(widths, name) is not None
    }
    return replace(widths, **changes, **others) if changes or others else widths


def _of_times(
    times: ResponseTime | None, widths: ResponseTime | None, delays: Delays, in_tail: Delays | None = None
) -> ResponseTime | None:
    """`in_tail` are the delays that the percentiles have not seen, where a shorter run measured those."""
    if times is None or widths is None or times.mean is None:
        return widths
    widths = _with(widths, {"mean": delays.mean, "std": _deviation(times.std, delays.square)})
    backlogs = (in_tail or delays).backlogs
    if times.distribution is None or not widths or widths.by_level is None or not len(backlogs.shares):
        return widths
    levels, spreads = widths.by_level
    percentiles = times.distribution.time_with_tail(1 - levels)
    unseen = share_beyond(backlogs, np.maximum(percentiles - (times.p50 or 0), 0)[:, None]).sum(axis=1)
    tails = 1 - levels - unseen
    later = np.where(tails > 0, times.distribution.time_with_tail(np.maximum(tails, 1e-300)), math.inf)
    return with_percentile_widths(widths, np.hypot(spreads, MARGIN * (later - percentiles)))
