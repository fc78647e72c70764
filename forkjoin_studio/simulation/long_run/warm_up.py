"""Finding when a network that starts empty has forgotten that it did."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.errors import Overloaded
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation.engine.ensemble import Ensemble
from forkjoin_studio.simulation.engine.overload import overload, places_that_queue
from forkjoin_studio.simulation.long_run.lengths import WarmUpLengths
from forkjoin_studio.simulation.long_run.time_scales import TimeScale, shortest_warm_up
from forkjoin_studio.simulation.statistics.intervals import ratio

WINDOWS = 24


class WarmUp(NamedTuple):
    """The jobs that each replication ran, and whether that was enough. `too_slow` is a time that it fell short of."""

    jobs: int
    settled: bool
    too_slow: TimeScale | None = None


def progress_of(replications: Ensemble) -> Array:
    """For each so far: its duration, the integral of the number in all nodes, its ended jobs, and their time."""
    return np.array([(run.duration, run.area, run.ended, run.time_in_network) for run in replications])


def _levels(progress: Array) -> Array:
    """The mean number present and the mean time per job, from differences of `progress_of` in the last axis."""
    return progress[..., 1::2] / np.maximum(progress[..., ::2], 1e-300)


def _truncation(series: Array) -> int:
    """MSER (White, 1997): the start from which the rest has the smallest standard error."""
    if np.ptp(series) <= 1e-3 * series.max():
        return 0
    return int(np.argmin([series[start:].var() / (len(series) - start) for start in range(len(series) * 3 // 4)]))


def _replications_agree(replications: Ensemble) -> bool:
    """Whether each node's count has crossed its range many times, so that the replications' means lie close together.

    A queue that is still wandering upwards can look level by chance, but its replications stay far apart.
    """
    totals = np.array([run.totals() for run in replications])
    durations = np.array([[max(run.duration, 1e-300)] for run in replications]) * replications.plan.layout.copies
    means = totals["area"] / durations
    variances = (totals["squares"] / durations).mean(axis=0) - means.mean(axis=0) ** 2
    stations = totals["pmf_size"][0] > 0
    return bool((means.var(axis=0) <= 0.2 * variances + 1e-4 * (1 + means.mean(axis=0)))[stations].all())


def warm_up(replications: Ensemble, lengths: WarmUpLengths, report: Callable[[], None]) -> WarmUp:
    """Double the run until its transient ends within its first third and the replications agree.

    All of it is discarded. It also outlasts the model's slowest times, where that is within reach.
    """
    plan = replications.plan
    window, slowest = -(-lengths.fewest // WINDOWS), shortest_warm_up(plan.network)
    history = [progress_of(replications).sum(axis=0)]
    counts = []
    while True:
        while len(history) <= WINDOWS:
            report()
            replications.run_to(window * len(history) * len(replications))
            history.append(progress_of(replications).sum(axis=0))
        counts.append(np.array([run.counts for run in replications]))
        levels = _levels(np.diff(history, axis=0))
        jobs, elapsed = window * WINDOWS, history[-1][0] / len(replications) / plan.ticks
        too_slow = slowest if elapsed < slowest.time else None
        if not too_slow or jobs * slowest.time > lengths.utmost * elapsed:
            if max(map(_truncation, levels.T)) <= WINDOWS // 3 and _replications_agree(replications):
                return WarmUp(jobs, not too_slow, too_slow)
            if jobs >= lengths.most and len(counts) > 1:
                _refuse_growth(replications, counts[-2], counts[-1])
                return WarmUp(jobs, False, too_slow)
        window, history = 2 * window, history[::2]


def _refuse_growth(replications: Ensemble, halfway: Array, now: Array) -> None:
    """A queue that grew in step with the run, in most replications, has no steady state to measure.

    Retries can keep up an overload that only some replications have fallen into so far.
    """
    plan = replications.plan
    for run in replications:
        run.check_for_deadlock()
    for name in places_that_queue(plan):
        before, after = halfway[:, plan.layout.numbers[name]], now[:, plan.layout.numbers[name]]
        growing = (after > 200) & (after > before)
        enough = growing.mean() >= (0.25 if Feature.RETRIES in plan.network.uses else 1)
        if _may_grow(plan.network, name) and enough and after[growing].sum() > 1.7 * before[growing].sum():
            totals = list(replications)[int(after.argmax())].totals()
            raise Overloaded(overload(plan, name, after[growing].mean(), totals))


def _may_grow(network: CompiledNetwork, name: str) -> bool:
    """Whether the compiler could not rule out that this station or group is overloaded."""
    if name in network.groups:
        return network.groups[name].rules.buffer is None
    queue = network.queues[name]
    unbounded = queue.when_full == "block" or (queue.servers is not None and queue.buffer is None)
    return unbounded and (network.arrival_rate(name) is None or Feature.BLOCKING in network.uses or bool(queue.shifts))


def drifted(halfway: Array, end: Array, least: float) -> bool:
    """Whether the run's second half differs from the first by far more than chance, and by over the share `least`."""
    first, second = _levels(halfway), _levels(end - halfway)
    change = ratio(second - first, np.ones((len(first), 1)))
    return bool((np.abs(change.value) > np.maximum(2.2 * change.half_width, least * first.mean(axis=0))).any())
