"""The metrics of nodes and groups, from the replications' totals: those of one copy, averaged over the copies."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from forkjoin_studio.compiler import Feature
from forkjoin_studio.results import GroupMetrics, Metrics, NodeMetrics, ResponseTime, StationClassMetrics
from forkjoin_studio.simulation.engine.runs import Runs
from forkjoin_studio.simulation.statistics.histogram import Histogram
from forkjoin_studio.simulation.statistics.intervals import Pair, both, covariance, deviation, ratio, share
from forkjoin_studio.simulation.statistics.lone import station_figures
from forkjoin_studio.simulation.statistics.regression import Regression
from forkjoin_studio.simulation.statistics.times import LEVELS, Times, with_percentile_widths

_BY_ROLE = {
    "source": ("arrival_rate", "throughput"),
    "sink": ("arrival_rate", "throughput"),
    "divider": ("arrival_rate", "throughput"),
    "integrator": ("arrival_rate", "throughput", "mean_count"),
    "station": ("arrival_rate", "throughput", "mean_count", "count_std", "mean_response_time"),
}
_VOLUMES = ("mean_volume", "volume_std", "count_volume_covariance")
_NEVER: Pair = (0.0, 0.0)
_NO_WAIT: Pair = (
    ResponseTime.of(Histogram.of(np.zeros(1))),
    with_percentile_widths(ResponseTime(mean=0.0, std=0.0), np.zeros(len(LEVELS))),
)


def node_metrics(
    runs: Runs, checkpoint: Callable[[], None], regression: Regression | None = None
) -> tuple[Metrics, Metrics]:
    """Metrics that hold only `nodes` and `groups`, and their half-widths.

    The regression applies to the times of dividers and groups. The stations' own figures stay as they were measured.
    """
    network, totals = runs.plan.network, _Totals(runs, regression)
    nodes, groups = {}, {}
    for node in (node for node in network.roles if network.stops_at[node]):
        checkpoint()
        nodes[node] = both(NodeMetrics, totals.of_node(node))
    for group in network.groups:
        checkpoint()
        groups[group] = both(GroupMetrics, totals.of_group(group))
    return both(Metrics, {"nodes": both(dict, nodes), "groups": both(dict, groups)})


class _Totals:
    def __init__(self, runs: Runs, regression: Regression | None) -> None:
        self._runs, self._plan, self._network = runs, runs.plan, runs.plan.network
        ticks, totals, copies, series = runs.plan.ticks, runs.totals(), runs.plan.layout.copies, runs.series()
        self._times, self._controlled = (Times(runs.plan, series, runs.binned, fit) for fit in (None, regression))
        self._series = runs.plan.arrays.nodes["series"][runs.plan.layout.firsts].tolist()
        self._counts, self._lasts = series["count"], runs.lasts()
        durations = runs.durations[:, None] * copies
        watched, areas, squares = runs.count_integrals(totals)
        queues = self._network.queues
        servers = [(queues[n].mean_servers or 0) if n in queues else 0 for n in runs.plan.layout.numbers]
        self._estimates = {
            "arrival_rate": ratio(totals["arrivals"], durations).times(ticks),
            "throughput": ratio(totals["departures"], durations).times(ticks),
            "mean_count": ratio(totals["area"], durations),
            "mean_waiting": ratio(totals["queued_area"], durations),
            "count_std": deviation(areas, squares, watched * copies),
            "mean_response_time": ratio(totals["sojourns"], totals["departures"]).times(1 / ticks),
            "loss_probability": share(totals["losses"], totals["arrivals"]),
            "failure_probability": share(totals["losses"], totals["losses"] + totals["departures"]),
            "mean_attempts": ratio(totals["attempts"], totals["losses"] + totals["departures"]),
            "timeout_probability": share(totals["timeouts"], totals["decided"]),
            "wasted_work": ratio(totals["wasted"], totals["busy_area"]),
            "wait_probability": share(totals["waited"], totals["departures"]),
            "utilization": ratio(totals["busy_area"], durations * servers),
            "mean_volume": ratio(totals["volume_area"], durations),
            "volume_std": deviation(totals["volume_area"], totals["volume_squares"], durations),
            "count_volume_covariance": covariance(totals["area"], totals["volume_area"], totals["products"], durations),
        }
        visits = runs.totals_by_class()
        stations = [runs.plan.layout.numbers[node] for node, _ in runs.plan.layout.by_class]
        self._class_estimates = {
            "throughput": ratio(visits["departures"], durations[:, stations]).times(ticks),
            "utilization": ratio(visits["busy_area"], (durations * servers)[:, stations]),
            "mean_count": ratio(visits["area"], durations[:, stations]),
            "mean_response_time": ratio(visits["sojourns"], visits["departures"]).times(1 / ticks),
            "mean_waiting_time": ratio(visits["waits"], visits["departures"]).times(1 / ticks),
            "loss_probability": share(visits["losses"], visits["arrivals"]),
        }
        self._visits: dict[str, dict[int, int]] = defaultdict(dict)
        for (node, job_class), row in sorted(runs.plan.layout.by_class.items()):
            self._visits[node][job_class] = row

    def _at(self, name: str, *figures: str) -> dict[str, Pair]:
        return {figure: self._estimates[figure].at(self._plan.layout.numbers[name]) for figure in figures}

    def _series_of(self, name: str) -> int:
        return int(self._series[self._plan.layout.numbers[name]])

    def of_group(self, group: str) -> dict[str, Pair]:
        rules, series = self._network.groups[group].rules, self._series_of(group)
        pairs = self._at(
            group, "throughput", "mean_count", "failure_probability", "mean_attempts", "timeout_probability"
        )
        if not self._network.can_lose:
            pairs["failure_probability"] = _NEVER
        if rules.timeout is None:
            pairs["timeout_probability"] = _NEVER
        if rules.limits:
            pairs["waiting_time"] = self._times.of(series + 1) if rules.buffer != 0 else _NO_WAIT
        return pairs | {"response_time": self._controlled.of(series)}

    def of_node(self, node: str) -> dict[str, Pair]:
        role = self._network.roles[node]
        pairs = self._at(node, *_BY_ROLE[role])
        if role == "station":
            pairs |= self._of_station(node) | self._of_control(node) | station_figures(self._runs)
            pairs["classes"] = both(dict, self._by_class(node, pairs))
        return pairs | self._of_divider(node) if role == "divider" else pairs

    def _of_station(self, node: str) -> dict[str, Pair]:
        queue, series = self._network.queues[node], self._series_of(node)
        pairs = {
            "response_time": self._times.of(series),
            "count_pmf": _count_pmf(self._runs, self._plan.layout.numbers[node]),
        }
        pairs |= self._at(node, "loss_probability") if queue.can_lose else {"loss_probability": _NEVER}
        if Feature.VOLUME in self._network.uses:
            pairs |= self._at(node, *_VOLUMES)
        if queue.servers:
            pairs |= self._at(node, "utilization")
        if queue.has_line:
            pairs |= self._at(node, "mean_waiting")
        if queue.load_dependent:
            pairs["load"] = self._network.flows.loads[node], 0.0
        wasted = self._at(node, "wasted_work")
        if wasted["wasted_work"][0] or any(box.rules.handles_failure for box in self._network.boxes.get(node, ())):
            pairs |= wasted
        if queue.can_wait:
            return pairs | self._at(node, "wait_probability") | {"waiting_time": self._times.of(series + 1)}
        return pairs | {"wait_probability": _NEVER, "waiting_time": _NO_WAIT}

    def _of_control(self, node: str) -> dict[str, Pair]:
        queue, number = self._network.queues[node], self._plan.layout.numbers[node]
        if (control := queue.control) is None:
            return {}
        (count, width), slope = self._estimates["mean_count"].at(number), control.rate_slope
        if count is None or width is None:
            return {}
        pairs: dict[str, Pair] = {
            "mean_service_rate": ((queue.base_rate or 0.0) + slope * count, slope and abs(slope) * width)
        }
        times = self._runs.time_at_counts(number)
        counts = np.arange(times.shape[1])
        # The last column has all larger counts, which may lie on both sides of the interval's end.
        if control.reject_from < counts[-1] or not times[:, -1].any():
            inside = times[:, (counts >= control.accept_until) & (counts <= control.reject_from)]
            pairs["access_probability"] = ratio(inside.sum(axis=1), times.sum(axis=1)).at()
        return pairs

    def _by_class(self, node: str, whole: dict[str, Pair]) -> dict[str, Pair]:
        """`whole` has the station's figures for all classes together."""
        queue, classes = self._network.queues[node], self._network.classes
        if node in self._visits:
            rows = {
                c: {n: e.at(row) for n, e in self._class_estimates.items()} for c, row in self._visits[node].items()
            }
        else:
            only = {name: whole[name] for name in self._class_estimates if name in whole}
            only["mean_waiting_time"] = tuple(times.mean for times in whole["waiting_time"])
            rows = {self._network.stops[self._network.stops_at[node][0]].job_class: only}
        fixed = ({} if queue.servers else {"utilization": (None, None)}) | (
            {} if queue.can_lose else {"loss_probability": _NEVER}
        )
        return {name: both(StationClassMetrics, row | fixed) for c, row in rows.items() if (name := classes[c].id)}

    def _of_divider(self, divider: str) -> dict[str, Pair]:
        series = self._series_of(divider)
        times, widths = self._controlled.of(series)
        if times.mean is None:
            return {}
        columns: dict[str, list[int]] = {}
        for branch, target in self._plan.branches[divider]:
            columns.setdefault(target, []).append(branch)
        lasts = [self._lasts[:, branches].sum(axis=1) for branches in columns.values()]
        last = share(np.column_stack(lasts), self._counts[:, [series]])
        return {
            "response_time": (times, widths),
            "mean_response_time": (times.mean, widths.mean),
            "last_to_arrive": both(dict, {target: last.at(index) for index, target in enumerate(columns)}),
        }


def _count_pmf(runs: Runs, node: int) -> Pair:
    """Left out where the count went past the replications' tables for any real share of the time."""
    times = runs.time_at_counts(node)
    overall = times.sum(axis=0)
    if not overall.any() or overall[-1] > 1e-6 * overall.sum():
        return None, None
    pmf = ratio(times[:, : np.flatnonzero(overall[:-1])[-1] + 1], times.sum(axis=1, keepdims=True))
    return tuple(pmf.value.tolist()), tuple(pmf.half_width.tolist())
