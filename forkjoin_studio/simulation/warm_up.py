"""Finding when a network that starts empty has forgotten that it did."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation.blueprint import Blueprint
from forkjoin_studio.simulation.intervals import ratio
from forkjoin_studio.simulation.lane import Lane
from forkjoin_studio.simulation.time_scales import TimeScale, shortest_warm_up

WINDOWS = 24


class WarmUp(NamedTuple):
    """The jobs that each lane ran, and whether that was enough. `too_slow` is a time that it fell short of."""

    jobs: int
    settled: bool
    too_slow: TimeScale | None = None


class Lengths(NamedTuple):
    """Jobs in each lane: where the warm-up starts, where it gives up, and how far it goes to outlast slow times."""

    fewest: int
    most: int
    utmost: int


def progress_of(lanes: Sequence[Lane]) -> Array:
    """For each lane so far: its duration, the integral of the number in all nodes, its ended jobs, and their time."""
    return np.array([(lane.duration, lane.area, lane.ended, lane.time_in_network) for lane in lanes])


def _levels(progress: Array) -> Array:
    """The mean number present and the mean time per job, from differences of `progress_of` in the last axis."""
    return progress[..., 1::2] / np.maximum(progress[..., ::2], 1e-300)


def _truncation(series: Array) -> int:
    """MSER (White, 1997): the start from which the rest has the smallest standard error."""
    if np.ptp(series) <= 1e-3 * series.max():
        return 0
    return int(np.argmin([series[start:].var() / (len(series) - start) for start in range(len(series) * 3 // 4)]))


def _lanes_agree(lanes: Sequence[Lane]) -> bool:
    """Whether each node's count has crossed its range many times, so that the lanes' means lie close together.

    A queue that is still wandering upwards can look level by chance, but its lanes stay far apart.
    """
    totals = np.array([lane.totals() for lane in lanes])
    durations = np.array([[max(lane.duration, 1e-300)] for lane in lanes])
    means = totals["area"] / durations
    variances = (totals["squares"] / durations).mean(axis=0) - means.mean(axis=0) ** 2
    stations = totals["servers"][0] > 0
    return bool((means.var(axis=0) <= 0.2 * variances + 1e-4 * (1 + means.mean(axis=0)))[stations].all())


def warm_up(plan: Blueprint, lanes: Sequence[Lane], advance: Callable[[int], None], lengths: Lengths) -> WarmUp:
    """Double the run until its transient ends within its first third and the lanes agree. All of it is discarded.

    It also outlasts the model's slowest times, where that is within reach.
    `advance(n)` runs every lane until n jobs have ended in it.
    """
    window, slowest = -(-lengths.fewest // WINDOWS), shortest_warm_up(plan.network)
    history = [progress_of(lanes).sum(axis=0)]
    counts = []
    while True:
        while len(history) <= WINDOWS:
            advance(window * len(history))
            history.append(progress_of(lanes).sum(axis=0))
        counts.append(np.array([lane.state.nodes["count"] for lane in lanes]))
        levels = _levels(np.diff(history, axis=0))
        jobs, elapsed = window * WINDOWS, history[-1][0] / len(lanes) / plan.ticks
        too_slow = slowest if elapsed < slowest.time else None
        if not too_slow or jobs * slowest.time > lengths.utmost * elapsed:
            if max(map(_truncation, levels.T)) <= WINDOWS // 3 and _lanes_agree(lanes):
                return WarmUp(jobs, not too_slow, too_slow)
            if jobs >= lengths.most and len(counts) > 1:
                _refuse_growth(plan, counts[-2], counts[-1])
                return WarmUp(jobs, False, too_slow)
        window, history = 2 * window, history[::2]


def _refuse_growth(plan: Blueprint, halfway: Array, now: Array) -> None:
    """A queue that grew in step with the run, in every lane, has no steady state to measure."""
    network = plan.network
    for node, queue in network.queues.items():
        before, after = halfway[:, plan.nodes[node]], now[:, plan.nodes[node]]
        may_grow = queue.servers and queue.buffer is None and network.arrival_rate(node) is None
        if may_grow and after.min() > 200 and (after > before).all() and after.sum() > 1.7 * before.sum():
            raise MethodError(
                f"Station '{node}' is overloaded: its queue grows without bound, and had reached "
                f"{int(after.mean()):,} when the simulation stopped."
            )


def drifted(halfway: Array, end: Array, least: float) -> bool:
    """Whether the run's second half differs from the first by far more than chance, and by over the share `least`."""
    first, second = _levels(halfway), _levels(end - halfway)
    change = ratio(second - first, np.ones((len(first), 1)))
    return bool((np.abs(change.value) > np.maximum(2.2 * change.half_width, least * first.mean(axis=0))).any())
