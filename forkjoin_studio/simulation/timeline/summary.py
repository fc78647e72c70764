"""A timeline's figures, with their intervals from the spread between its batches."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forkjoin_studio.compiler import Feature
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import PERCENTILES, GroupMetrics, NodeMetrics, ResponseTime
from forkjoin_studio.results.timeline import Timeline, Window, WindowMetrics
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.statistics.intervals import Estimate, Pair, both, ratio, share
from forkjoin_studio.simulation.statistics.times import Times
from forkjoin_studio.simulation.timeline.batch import Totals
from forkjoin_studio.simulation.timeline.cautions import cautions, too_few_runs
from forkjoin_studio.simulation.timeline.contents import simulated_contents
from forkjoin_studio.simulation.timeline.recovery import recovery

MOST_UNFINISHED = 0.1
"""A percentile is left out if the unfinished jobs are over this share of those beyond it. The mean goes with p99."""


def summary(plan: Blueprint, until: float, seed: int, batches: Sequence[Totals]) -> Timeline:
    edges = np.linspace(0, until, len(batches[0].arrays.windows) + 1)
    windows = tuple(_windows(plan, edges, batches))
    runs, backlog = sum(batch.runs for batch in batches), next((b.backlog for b in batches if b.backlog), None)
    time, width = recovery(plan.network, windows)
    doubts = list(too_few_runs(plan.network, windows, runs))
    return Timeline(
        windows=windows,
        runs=runs,
        seed=seed,
        completions=sum(batch.completions for batch in batches),
        time_to_recover=time,
        time_to_recover_half_width=width,
        warnings=(*cautions(plan.network, windows, runs, backlog), *doubts),
        unsettled_reason=doubts[0] if doubts else None,
        copies=plan.network.copied,
    )


def _windows(plan: Blueprint, edges: Array, batches: Sequence[Totals]) -> Iterator[Window]:
    network, first = plan.network, int(plan.arrays.timeline["series"][0])
    runs = np.array([[batch.runs] for batch in batches])
    counts = np.array([batch.arrays.windows for batch in batches])
    series = np.array([batch.arrays.series[first:] for batch in batches])
    arrivals, spans = counts["arrivals"], runs * np.diff(edges)
    lost = share(series["lost"], arrivals) if network.can_lose else ratio(series["lost"], arrivals)
    if Feature.RETRIES in network.uses:
        # A storm of retries fails all jobs of a run together, so what the runs have not shown may happen in 3 of them.
        lost = Estimate(lost.value, np.maximum(lost.half_width, 3 / runs.sum()))
    estimates = {
        "arrival_rate": ratio(arrivals, spans),
        "throughput": ratio(counts["completed"], spans),
        "loss_probability": lost,
        "unfinished_probability": ratio(arrivals - series["count"] - series["lost"], arrivals),
    }
    times, places = Times.of_states(plan, [batch.arrays for batch in batches]), _Places(plan, edges, batches)
    for index, (start, end) in enumerate(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)):
        pairs: dict[str, Pair] = {name: estimate.at(index) for name, estimate in estimates.items()}
        unfinished = pairs["unfinished_probability"][0] or 0.0
        unfinished /= max(1 - (pairs["loss_probability"][0] or 0.0), 1e-300)
        found, spread = times.of(first + index)
        pairs["response_time"] = _of_finished(found, unfinished), _of_finished(spread, unfinished)
        values, widths = both(WindowMetrics, pairs | places.at(index))
        yield Window(**vars(values), start=start, end=end, half_width=widths)


def _of_finished(times: ResponseTime, unfinished: float) -> ResponseTime:
    """Without the figures that so large a share of unfinished jobs could change much."""
    names = [name for name, level in PERCENTILES.items() if unfinished > MOST_UNFINISHED * (1 - level)]
    gone: dict[str, Any] = dict.fromkeys([*names, *(("mean", "std") if "p99" in names else ())])
    return replace(times, distribution=None, by_level=None, **gone) if gone else times


class _Places:
    """The figures of one copy of each station, integrator and group."""

    def __init__(self, plan: Blueprint, edges: Array, batches: Sequence[Totals]) -> None:
        self._network, self._numbers = plan.network, plan.layout.numbers
        runs = np.array([batch.runs for batch in batches])[:, None, None] * plan.layout.copies * plan.ticks
        cells = np.array([batch.arrays.cells.reshape(len(edges) - 1, -1) for batch in batches])
        on_duty = np.zeros(cells.shape[1:])
        for node, queue in plan.network.queues.items():
            staffed = queue.shifts.integral(edges) if queue.shifts else edges * (queue.servers or 0)
            on_duty[:, self._numbers[node]] = np.diff(staffed)
        areas, busy = (np.maximum(np.diff(cells[name], axis=1, prepend=0), 0) for name in ("area", "busy_area"))
        stations = plan.network.queues if Feature.VOLUME in plan.network.uses else ()
        self._contents = {station: simulated_contents(plan, station, batches) for station in stations}
        self._counts, self._utilizations = ratio(areas, runs * np.diff(edges)[:, None]), ratio(busy, runs * on_duty)

    def at(self, window: int) -> dict[str, Pair]:
        def figures(kind: type, name: str) -> Pair:
            cell = window, self._numbers[name]
            busy = {"utilization": self._utilizations.at(cell)} if name in self._network.queues else {}
            return both(kind, {"mean_count": self._counts.at(cell)} | busy)

        nodes = [node for node, role in self._network.roles.items() if role in ("station", "integrator")]
        contents = both(dict, {station: pairs[window] for station, pairs in self._contents.items()})
        return {
            "at_end": both(dict, {"simulation": contents} if self._contents else {}),
            "nodes": both(dict, {node: figures(NodeMetrics, node) for node in nodes}),
            "groups": both(dict, {name: figures(GroupMetrics, name) for name in self._network.groups}),
        }
