"""Finding when a network that starts empty has forgotten that it did."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.errors import Overloaded
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation.engine.overload import overload, places_that_queue
from forkjoin_studio.simulation.engine.runs import Runs
from forkjoin_studio.simulation.long_run.lengths import WarmUpLengths
from forkjoin_studio.simulation.long_run.time_scales import TimeScale, shortest_warm_up
from forkjoin_studio.simulation.statistics.intervals import ratio

WINDOWS = 24


class WarmUp(NamedTuple):
    """The jobs that each replication ran, and whether that was enough. `too_slow` is a time that it fell short of."""

    jobs: int
    settled: bool
    too_slow: TimeScale | None = None


def _levels(progress: Array) -> Array:
    """The mean number present and the mean time per job, from differences of `Runs.progress` in the last axis."""
    return progress[..., 1::2] / np.maximum(progress[..., ::2], 1e-300)


def _truncation(series: Array) -> int:
    """MSER (White, 1997): the start from which the rest has the smallest standard error."""
    if np.ptp(series) <= 1e-3 * series.max():
        return 0
    rest, backwards = np.arange(1, len(series) + 1), series[::-1] - series[-1]
    errors = (np.cumsum(backwards**2) / rest - (np.cumsum(backwards) / rest) ** 2) / rest
    return int(errors[::-1][: len(series) * 3 // 4].argmin())


def _replications_agree(replications: Runs) -> bool:
    """Whether each node's count has crossed its range many times, so that the replications' means lie close together.

    A queue that is still wandering upwards can look level by chance, but its replications stay far apart.
    """
    means, squares = replications.spreads()
    variances = squares.mean(axis=0) - means.mean(axis=0) ** 2
    return bool((means.var(axis=0) <= 0.2 * variances + 1e-4 * (1 + means.mean(axis=0))).all())


def warm_up(replications: Runs, lengths: WarmUpLengths, report: Callable[[], None]) -> WarmUp:
    """Double the run until its transient ends within its first third and the replications agree.

    All of it is discarded. It also outlasts the model's slowest times, where that is within reach.
    """
    plan = replications.plan
    window, slowest = -(-lengths.fewest // WINDOWS), shortest_warm_up(plan.network)
    history = [replications.progress().sum(axis=0)]
    counts = []
    while True:
        while len(history) <= WINDOWS:
            report()
            replications.run_to(window * len(history) * len(replications))
            history.append(replications.progress().sum(axis=0))
        counts.append(replications.backlogs())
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


def _refuse_growth(replications: Runs, halfway: Array, now: Array) -> None:
    """A queue that grew in step with the run, in most replications, has no steady state to measure.

    Retries can keep up an overload that only some replications have fallen into so far.
    """
    plan = replications.plan
    replications.check_for_deadlock()
    for name in places_that_queue(plan):
        before, after = halfway[:, plan.layout.numbers[name]], now[:, plan.layout.numbers[name]]
        growing = (after > 200) & (after > before)
        enough = growing.mean() >= (0.25 if Feature.RETRIES in plan.network.uses else 1)
        if _may_grow(plan.network, name) and enough and after[growing].sum() > 1.7 * before[growing].sum():
            totals = replications.totals()[after.argmax()]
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
