"""Mean value analysis of closed product-form networks."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.effort import Checkpoint

MOST_ENTRIES = 1e7
"""The limit on the number of population vectors times the number of chains."""


def _multiserver_stations(servers: Sequence[int | None], jobs: Sequence[int]) -> list[int]:
    """The stations with more than one server, but fewer servers than there are jobs."""
    return [station for station, count in enumerate(servers) if count and 1 < count < sum(jobs)]


def seconds(servers: Sequence[int | None], jobs: Sequence[int]) -> float:
    """About how long `mean_values` takes, as a Checkpoint counts it."""
    several = _multiserver_stations(servers, jobs)
    if len(several) > 30 or len(jobs) > 30 or len(jobs) * math.prod(n + 1.0 for n in jobs) > MOST_ENTRIES:
        return math.inf
    each = len(jobs) * (len(servers) + 20 * sum(servers[station] or 0 for station in several))
    return (
        5e-9
        * 2.0 ** len(several)
        * (math.prod(n + 1.0 for n in jobs) * (each + 20) + 4000 * sum(jobs) * (1 + len(several)))
    )


def mean_values(
    demands: Array,
    servers: Sequence[int | None],
    jobs: Sequence[int],
    checkpoint: Checkpoint,
    copies: Array | float = 1,
) -> tuple[Array, Array]:
    """Each chain's throughput in cycles, and its residence time per cycle at each station (chains × stations).

    `demands` (chains × stations) is the service demand per cycle, `servers` is None for a delay, and `jobs` has each
    chain's population. The usual recursion finds the probability that a station is empty by a subtraction, which is
    unstable under load. Here it comes from the same network without that station, so all terms are positive.

    A single server may stand for several `copies` that share its demand evenly. Its residence time is then their total.
    """
    shape, chains = [count + 1 for count in jobs], np.arange(len(jobs))
    lattice = np.indices(shape).reshape(len(jobs), -1).T
    order = np.argsort(lattice.sum(axis=1), kind="stable")
    levels = np.split(order, np.cumsum(np.bincount(lattice.sum(axis=1)))[:-1])
    strides = np.array([math.prod(shape[chain + 1 :]) for chain in chains])
    several = _multiserver_stations(servers, jobs)
    queues = np.array([bool(count and count < sum(jobs)) for count in servers])
    capacity = np.array([count if queue else 1 for count, queue in zip(servers, queues, strict=True)], dtype=float)

    @cache
    def solved(without: frozenset[int]) -> tuple[Array, Array]:
        """The cycle times (populations × chains), and the residence times at the full population."""
        kept = [station for station in several if station not in without]
        reduced = {station: solved(without | {station})[0] for station in kept}
        needs = demands * ~np.isin(np.arange(len(servers)), list(without))
        cycles, present, times = np.zeros(lattice.shape), np.zeros((1, len(servers))), demands[None]
        # The log-probabilities of 0 … servers − 2 jobs present, for the populations with one job fewer.
        few = {station: np.where(np.arange(capacity[station] - 1) == 0, 0.0, -np.inf)[None] for station in kept}
        for before, level in pairwise(levels):
            checkpoint()
            count = lattice[level]
            fewer = np.minimum(np.searchsorted(before, level[:, None] - strides), len(before) - 1)
            ahead = present * queues / copies
            for station in kept:
                ahead[:, station] += np.exp(few[station]) @ np.arange(capacity[station] - 1, 0, -1)
            times = needs / capacity * (1 + ahead[fewer])
            cycles[level] = total = times.sum(axis=2)
            rates = np.divide(count, total, out=np.zeros_like(total), where=total > 0)
            present = np.einsum("pc,pcs->ps", rates, times)
            rows, chain = np.arange(len(level)), count.argmax(axis=1)
            with np.errstate(divide="ignore"):
                for station in kept:
                    busy = np.log(rates * needs[:, station])[:, :, None] + few[station][fewer, :-1]
                    ratio = rates[rows, chain] * reduced[station][level, chain] / count[rows, chain]
                    empty = few[station][fewer[rows, chain], 0] + np.log(ratio)
                    others = np.logaddexp.reduce(busy, axis=1) - np.log(np.arange(1, capacity[station] - 1))
                    few[station] = np.column_stack([empty, others])
        return cycles, times[0]

    cycles, times = solved(frozenset())
    return np.array(jobs) / cycles[-1], times
