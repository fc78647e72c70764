"""The metrics of whole jobs and of the classes, from the replications' totals."""

import math
import typing
from collections import defaultdict
from functools import partial

import numpy as np

from forkjoin_studio.results import ClassMetrics, FailureCause, GroupMetrics, Metrics, NodeMetrics, StationClassMetrics
from forkjoin_studio.simulation.engine.runs import Runs
from forkjoin_studio.simulation.kernel.records import Records
from forkjoin_studio.simulation.statistics.intervals import Pair, both, ratio, share
from forkjoin_studio.simulation.statistics.lone import class_figures
from forkjoin_studio.simulation.statistics.regression import Regression
from forkjoin_studio.simulation.statistics.times import Times


def job_metrics(runs: Runs, regression: Regression | None = None) -> tuple[Metrics, Metrics]:
    """Those of whole jobs and of the classes, and their half-widths."""
    network = runs.plan.network
    series = runs.series()[:, : len(network.classes)]
    of_classes = partial(_of_classes, runs, series, regression)
    began = np.flatnonzero((series["count"] + series["lost"]).any(axis=0)).tolist()
    whole, more = of_classes(began or [0]), class_figures(runs)
    classes = {
        name: both(ClassMetrics, (whole if len(began) == 1 else of_classes([index])) | more.get(index, {}))
        for index in began
        if (name := network.classes[index].id) is not None
    }
    pairs = {name: pair for name, pair in whole.items() if name != "mean_count"}
    pairs |= {"classes": both(dict, classes), "final_classes": _final_classes(runs)}
    return both(Metrics, pairs | {"failures": _failures(runs)})


def _final_classes(runs: Runs) -> Pair:
    """The successful jobs by the class in which they end, where jobs change class."""
    if not (first := int(runs.plan.arrays.clock["endings"][0])):
        return {}, {}
    series, found = runs.series(), {}
    times = Times(runs.plan, series, runs.binned)
    for index, info in enumerate(runs.plan.network.classes, first):
        if (done := series["count"][:, index]).any():
            throughput = ratio(done, runs.durations).times(runs.plan.ticks).at()
            found[info.id or ""] = both(ClassMetrics, {"response_time": times.of(index), "throughput": throughput})
    return both(dict, found)


def _failures(runs: Runs) -> Pair:
    """The share of all jobs that failed at each place from each cause, where any did."""
    if not runs.plan.network.can_lose:
        return {}, {}
    layout, causes = runs.plan.layout, typing.get_args(FailureCause)
    counts = runs.failures()
    places, kinds = np.nonzero(counts.any(axis=0))
    shares, names = share(counts[:, places, kinds], runs.progress()[:, 2:3]), list(layout.numbers)
    found: dict[str, dict[str, Pair]] = defaultdict(dict)
    for index, (place, kind) in enumerate(zip(places.tolist(), kinds.tolist(), strict=True)):
        found[names[place]][causes[kind]] = shares.at(index)
    return both(dict, {name: both(dict, pairs) for name, pairs in found.items()})


def rates_of(runs: Runs) -> Metrics:
    """Only the throughputs of jobs, the stations' flows, utilizations and counts by class, and the groups' figures."""
    network, time = runs.plan.network, runs.time or math.inf
    done = runs.series()["count"][:, : len(network.classes)].sum(axis=0) / time
    classes = {
        info.id: ClassMetrics(throughput=rate) for info, rate in zip(network.classes, done, strict=True) if info.id
    }
    totals = runs.totals()
    arrivals, losses, busy = (totals[name].sum(axis=0) for name in ("arrivals", "losses", "busy_area"))
    present = runs.totals_by_class()["area"].sum(axis=0) / runs.plan.ticks / time
    by_class: dict[str, dict[str, StationClassMetrics]] = {node: {} for node in network.roles}
    for (node, job_class), row in runs.plan.layout.by_class.items():
        own = StationClassMetrics(mean_count=present[row] / network.copies(node))
        by_class[node][network.classes[job_class].id or ""] = own
    nodes = {
        node: NodeMetrics(
            classes=by_class[node],
            arrival_rate=arrivals[number] / time / network.copies(node),
            loss_probability=losses[number] / max(arrivals[number], 1),
            utilization=busy[number]
            / runs.plan.ticks
            / time
            / (network.queues[node].mean_servers or math.inf)
            / network.copies(node),
        )
        for node, number in runs.plan.layout.numbers.items()
        if node in network.queues
    }
    inside = totals["area"].sum(axis=0) / runs.plan.ticks / time / runs.plan.layout.copies
    failing = losses / np.maximum(losses + totals["departures"].sum(axis=0), 1)
    groups = {
        name: GroupMetrics(mean_count=inside[number], failure_probability=failing[number])
        for name, number in runs.plan.layout.numbers.items()
        if name in network.groups
    }
    return Metrics(throughput=float(done.sum()), classes=classes, nodes=nodes, groups=groups)


def _of_classes(runs: Runs, series: Records, regression: Regression | None, classes: list[int]) -> dict[str, Pair]:
    plan, rows, durations = runs.plan, series[:, classes], runs.durations
    done, lost = rows["count"].sum(axis=1), rows["lost"].sum(axis=1)
    return {
        "response_time": Times(plan, series, runs.binned, regression).together(classes),
        "throughput": ratio(done, durations, regression).times(plan.ticks).at(),
        "loss_probability": share(lost, done + lost).at() if plan.network.can_lose else (0.0, 0.0),
        # Little's law, over all the time that ended jobs spent in the network.
        "mean_count": ratio((rows["total"] + rows["lost_time"]).sum(axis=1), durations, regression).at(),
    }
