"""The figures of a simulation, from its lanes' totals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forkjoin_studio.compiler import Feature
from forkjoin_studio.results import ClassMetrics, Metrics, NodeMetrics
from forkjoin_studio.simulation.blueprint import Blueprint
from forkjoin_studio.simulation.intervals import Estimate, covariance, deviation, ratio, share
from forkjoin_studio.simulation.lane import Lane
from forkjoin_studio.simulation.times import response_times

Pair = tuple[Any, Any]
"""A figure and its half-width."""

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


def figures_of(
    plan: Blueprint, lanes: Sequence[Lane], checkpoint: Callable[[], None], *, with_nodes: bool = True
) -> tuple[Metrics, Metrics]:
    network = plan.network
    began = [index for index in range(len(network.classes)) if any(_began(lane, index) for lane in lanes)]
    whole = _job_figures(plan, lanes, began or [0])
    classes = {
        name: _both(ClassMetrics, whole if len(began) == 1 else _job_figures(plan, lanes, [index]))
        for index in began
        if (name := network.classes[index].id) is not None
    }
    pairs = {name: pair for name, pair in whole.items() if name != "mean_count"}
    pairs["classes"] = _both(dict, classes)
    pairs["nodes"] = _both(dict, _node_figures(plan, lanes, checkpoint) if with_nodes else {})
    return _both(Metrics, pairs)


def with_counts_of(figures: Metrics, other: Metrics) -> Metrics:
    """The figures, with the other's distributions and deviations of the counts."""
    nodes = {
        name: replace(node, count_std=other.nodes[name].count_std, count_pmf=other.nodes[name].count_pmf)
        for name, node in figures.nodes.items()
    }
    return replace(figures, nodes=nodes)


def _began(lane: Lane, job_class: int) -> bool:
    series = lane.state.series[job_class]
    return bool(series["count"] or series["lost"])


def _job_figures(plan: Blueprint, lanes: Sequence[Lane], classes: list[int]) -> dict[str, Pair]:
    rows = np.array([lane.state.series[classes] for lane in lanes])
    done, lost = rows["count"].sum(axis=1), rows["lost"].sum(axis=1)
    durations = np.array([lane.duration for lane in lanes])
    can_lose = any(queue.can_lose for queue in plan.network.queues.values())
    return {
        "response_time": response_times(plan, [lane.state for lane in lanes], classes),
        "throughput": ratio(done, durations).times(plan.ticks).at(),
        "loss_probability": share(lost, done + lost).at() if can_lose else (0.0, 0.0),
        # Little's law, over all the time that ended jobs spent in the network.
        "mean_count": ratio((rows["total"] + rows["lost_time"]).sum(axis=1), durations).at(),
    }


def _node_figures(plan: Blueprint, lanes: Sequence[Lane], checkpoint: Callable[[], None]) -> dict[str, Pair]:
    network, ticks = plan.network, plan.ticks
    totals = np.array([lane.totals() for lane in lanes])
    durations = np.array([[lane.duration] for lane in lanes])
    estimates: dict[str, Estimate] = {
        "arrival_rate": ratio(totals["arrivals"], durations).times(ticks),
        "throughput": ratio(totals["departures"], durations).times(ticks),
        "mean_count": ratio(totals["area"], durations),
        "count_std": deviation(totals["area"], totals["squares"], durations),
        "mean_response_time": ratio(totals["stays"], totals["departures"]).times(1 / ticks),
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
            names += (*volumes, *["utilization"] * bool(queue.servers), *["loss_probability"] * queue.can_lose)
            pairs = {"loss_probability": (0.0, 0.0), "count_pmf": _count_pmf(lanes, number)}
        elif role == "divider":
            pairs = _split_figures(plan, lanes, node)
        found[node] = _both(NodeMetrics, pairs | {name: estimates[name].at(number) for name in names})
    return found


def _count_pmf(lanes: Sequence[Lane], node: int) -> Pair:
    """Left out where the count went past the lanes' tables for any real share of the time."""
    times = np.array([lane.time_at_counts(node) for lane in lanes])
    overall = times.sum(axis=0)
    if not overall.any() or overall[-1] > 1e-6 * overall.sum():
        return None, None
    pmf = ratio(times[:, : np.flatnonzero(overall[:-1])[-1] + 1], times.sum(axis=1, keepdims=True))
    return tuple(pmf.value.tolist()), tuple(pmf.half_width.tolist())


def _split_figures(plan: Blueprint, lanes: Sequence[Lane], divider: str) -> dict[str, Pair]:
    series = int(plan.state.nodes["series"][plan.nodes[divider]])
    times, widths = response_times(plan, [lane.state for lane in lanes], [series])
    if times.mean is None:
        return {}
    columns: dict[str, list[int]] = {}
    for way, target in plan.branches[divider]:
        columns.setdefault(target, []).append(way)
    credits = np.array([lane.state.ways["credit"] for lane in lanes])
    merges = np.array([[lane.state.series["count"][series]] for lane in lanes])
    last = share(np.column_stack([credits[:, ways].sum(axis=1) for ways in columns.values()]), merges)
    return {
        "response_time": (times, widths),
        "mean_response_time": (times.mean, widths.mean),
        "last_to_arrive": _both(dict, {target: last.at(index) for index, target in enumerate(columns)}),
    }
