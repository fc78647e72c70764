"""The figures of a simulation, from its replications' totals."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forkjoin_studio.compiler import Feature
from forkjoin_studio.results import ClassMetrics, Metrics, NodeMetrics
from forkjoin_studio.simulation.engine.ensemble import Ensemble
from forkjoin_studio.simulation.statistics.intervals import Estimate, covariance, deviation, ratio, share
from forkjoin_studio.simulation.statistics.times import response_times

Pair = tuple[Any, Any]
"""A figure and its half-width."""

Nodes = Mapping[str, NodeMetrics]

_BY_ROLE = {
    "source": ("arrival_rate", "throughput"),
    "sink": ("arrival_rate", "throughput"),
    "divider": ("arrival_rate", "throughput"),
    "integrator": ("arrival_rate", "throughput", "mean_count"),
    "station": ("arrival_rate", "throughput", "mean_count", "count_std", "mean_response_time"),
}


def _both(kind: Any, pairs: Mapping[str, Pair]) -> Pair:
    """The same dataclass twice: with the figures, and with their half-widths."""
    values, widths = (kind(**{name: pair[side] for name, pair in pairs.items()}) for side in (0, 1))
    return values, widths


def job_metrics(runs: Ensemble) -> tuple[Metrics, Metrics]:
    """Those of whole jobs and of the classes, and their half-widths."""
    network = runs.plan.network
    series = np.array([run.arrays.series[: len(network.classes)] for run in runs])
    began = np.flatnonzero((series["count"] + series["lost"]).any(axis=0)).tolist()
    whole = _of_classes(runs, began or [0])
    classes = {
        name: _both(ClassMetrics, whole if len(began) == 1 else _of_classes(runs, [index]))
        for index in began
        if (name := network.classes[index].id) is not None
    }
    pairs = {name: pair for name, pair in whole.items() if name != "mean_count"}
    return _both(Metrics, pairs | {"classes": _both(dict, classes)})


def rates_of(runs: Ensemble) -> Metrics:
    """Only the throughputs of jobs, and the stations' flows and utilizations. These take little time to work out."""
    network, time = runs.plan.network, runs.time or math.inf
    done = np.sum([run.arrays.series["count"][: len(network.classes)] for run in runs], axis=0) / time
    classes = {
        info.id: ClassMetrics(throughput=rate) for info, rate in zip(network.classes, done, strict=True) if info.id
    }
    totals = np.array([run.totals() for run in runs])
    arrivals, losses, busy = (totals[name].sum(axis=0) for name in ("arrivals", "losses", "busy_area"))
    nodes = {
        node: NodeMetrics(
            arrival_rate=arrivals[number] / time,
            loss_probability=losses[number] / max(arrivals[number], 1),
            utilization=busy[number] / runs.plan.ticks / time / (network.queues[node].servers or math.inf),
        )
        for node, number in runs.plan.nodes.items()
        if node in network.queues
    }
    return Metrics(throughput=float(done.sum()), classes=classes, nodes=nodes)


def with_counts_of(nodes: Nodes, others: Nodes) -> Nodes:
    """The nodes' metrics, with the others' distributions and deviations of the counts."""
    return {
        name: replace(node, count_std=others[name].count_std, count_pmf=others[name].count_pmf)
        for name, node in nodes.items()
    }


def _of_classes(runs: Ensemble, classes: list[int]) -> dict[str, Pair]:
    plan = runs.plan
    rows = np.array([run.arrays.series[classes] for run in runs])
    done, lost = rows["count"].sum(axis=1), rows["lost"].sum(axis=1)
    durations = np.array([run.duration for run in runs])
    can_lose = any(queue.can_lose for queue in plan.network.queues.values())
    return {
        "response_time": response_times(plan, [run.arrays for run in runs], classes),
        "throughput": ratio(done, durations).times(plan.ticks).at(),
        "loss_probability": share(lost, done + lost).at() if can_lose else (0.0, 0.0),
        # Little's law, over all the time that ended jobs spent in the network.
        "mean_count": ratio((rows["total"] + rows["lost_time"]).sum(axis=1), durations).at(),
    }


def node_metrics(runs: Ensemble, checkpoint: Callable[[], None]) -> tuple[Nodes, Nodes]:
    """Those of each node, and their half-widths."""
    plan = runs.plan
    network, ticks = plan.network, plan.ticks
    totals = np.array([run.totals() for run in runs])
    durations = np.array([[run.duration] for run in runs])
    estimates: dict[str, Estimate] = {
        "arrival_rate": ratio(totals["arrivals"], durations).times(ticks),
        "throughput": ratio(totals["departures"], durations).times(ticks),
        "mean_count": ratio(totals["area"], durations),
        "count_std": deviation(totals["area"], totals["squares"], durations),
        "mean_response_time": ratio(totals["sojourns"], totals["departures"]).times(1 / ticks),
        "loss_probability": share(totals["losses"], totals["arrivals"]),
        "utilization": ratio(totals["busy_area"], durations * totals["servers"]),
        "mean_volume": ratio(totals["volume_area"], durations),
        "volume_std": deviation(totals["volume_area"], totals["volume_squares"], durations),
        "count_volume_covariance": covariance(totals["area"], totals["volume_area"], totals["products"], durations),
    }
    volumes = ("mean_volume", "volume_std", "count_volume_covariance") if Feature.VOLUME in network.uses else ()
    found = {}
    for node, role in network.roles.items():
        checkpoint()
        if not network.stops_at[node]:
            continue
        number, names = plan.nodes[node], _BY_ROLE[role]
        pairs: dict[str, Pair] = {}
        if queue := network.queues.get(node):
            names += volumes
            names += ("utilization",) if queue.servers else ()
            names += ("loss_probability",) if queue.can_lose else ()
            pairs = {"loss_probability": (0.0, 0.0), "count_pmf": _count_pmf(runs, number)}
        elif role == "divider":
            pairs = _split_metrics(runs, node)
        found[node] = _both(NodeMetrics, pairs | {name: estimates[name].at(number) for name in names})
    return _both(dict, found)


def _count_pmf(runs: Ensemble, node: int) -> Pair:
    """Left out where the count went past the replications' tables for any real share of the time."""
    times = np.array([run.time_at_counts(node) for run in runs])
    overall = times.sum(axis=0)
    if not overall.any() or overall[-1] > 1e-6 * overall.sum():
        return None, None
    pmf = ratio(times[:, : np.flatnonzero(overall[:-1])[-1] + 1], times.sum(axis=1, keepdims=True))
    return tuple(pmf.value.tolist()), tuple(pmf.half_width.tolist())


def _split_metrics(runs: Ensemble, divider: str) -> dict[str, Pair]:
    plan = runs.plan
    series = int(plan.arrays.nodes["series"][plan.nodes[divider]])
    times, widths = response_times(plan, [run.arrays for run in runs], [series])
    if times.mean is None:
        return {}
    columns: dict[str, list[int]] = {}
    for branch, target in plan.branches[divider]:
        columns.setdefault(target, []).append(branch)
    credits = np.array([run.arrays.branches["last"] for run in runs])
    merges = np.array([[run.arrays.series["count"][series]] for run in runs])
    last = share(np.column_stack([credits[:, branches].sum(axis=1) for branches in columns.values()]), merges)
    return {
        "response_time": (times, widths),
        "mean_response_time": (times.mean, widths.mean),
        "last_to_arrive": _both(dict, {target: last.at(index) for index, target in enumerate(columns)}),
    }
