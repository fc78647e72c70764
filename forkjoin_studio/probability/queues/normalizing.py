"""Closed product-form networks by the convolution algorithm (Buzen, 1973), scaled so that nothing overflows.

The numbers at the stations are distributed like independent counts conditioned on summing to the populations. That
holds for any nominal throughput of each chain, so the throughputs are chosen to make the populations a likely sum.
Every term is then a probability, and the normalizing constant is among the largest of them, far above the rounding
error of a Fourier transform.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft, special

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.effort import Checkpoint

MOST_ENTRIES = 4e7
"""The limit on the entries of all stations' tables together, and on those of one transform."""


class Inaccurate(Exception):
    pass


def _queues(servers: Sequence[int | None], jobs: Sequence[int]) -> list[int]:
    """The stations at which a job can have to wait. The others act as one delay."""
    return [station for station, count in enumerate(servers) if count and count < sum(jobs)]


def seconds(servers: Sequence[int | None], jobs: Sequence[int]) -> float:
    """About how long `mean_values` takes, as a Checkpoint counts it."""
    if len(jobs) > 12:
        return math.inf
    tables, entries = len(_queues(servers, jobs)) + 1, math.prod(n + 1.0 for n in jobs)
    if max(tables + len(jobs), 2 ** len(jobs)) * entries > MOST_ENTRIES:
        return math.inf
    return tables * (1e-3 + entries * (3e-7 + 1e-7 * 2 ** len(jobs)))


def mean_values(
    demands: Array,
    servers: Sequence[int | None],
    jobs: Sequence[int],
    checkpoint: Checkpoint,
    copies: Array | float = 1,
) -> tuple[Array, Array]:
    """As `mean_values.mean_values`, at a cost that grows only in proportion to the stations. May raise Inaccurate."""
    return by_count(demands, servers, jobs, checkpoint, copies, {})[:2]


def by_count(
    demands: Array,
    servers: Sequence[int | None],
    jobs: Sequence[int],
    checkpoint: Checkpoint,
    copies: Array | float,
    log_capacities: Mapping[int, Array],
) -> tuple[Array, Array, dict[int, Array]]:
    """As `mean_values`, where some stations' speed is any function of the number present.

    For n from 0 to all jobs, their `log_capacities` are the logarithm of the product of the total speeds with 1 … n
    present. The third result has, for each of them, each chain's mean count split by that number n (chains × n).
    """
    shape, queues = tuple(count + 1 for count in jobs), sorted({*_queues(servers, jobs), *log_capacities})
    given = {row: log_capacities[station] for row, station in enumerate(queues, 1) if station in log_capacities}
    lattice, wanted = np.indices(shape, dtype=float).reshape(len(jobs), -1), np.array(jobs, dtype=float)
    capacities = np.array([sum(jobs), *(servers[station] or 1 for station in queues)], dtype=float)
    for row, own in given.items():
        capacities[row] = math.exp(own[-1] / sum(jobs))
    needs = np.vstack([np.delete(demands, queues, axis=1).sum(axis=1), demands.T[queues]])
    present = lattice.sum(axis=0)
    orders = special.gammaln(present + 1) - special.gammaln(lattice + 1).sum(axis=0)
    logs, alike = [], np.append(1.0, np.broadcast_to(copies, len(servers))[queues])
    for row, (need, capacity, count) in enumerate(zip(needs, capacities, alike, strict=True)):
        checkpoint()
        speeds = special.gammaln(np.minimum(present, capacity) + 1) + np.maximum(present - capacity, 0) * math.log(
            capacity
        )
        if row in given:
            speeds = given[row][present.astype(int)]
        elif count > 1:
            # The copies of a single server act as one station, whose speed with n present is n·count / (n + count − 1).
            numbers = np.arange(1.0, sum(jobs) + 1)
            speeds = np.append(0.0, np.cumsum(np.log(numbers * count / (numbers + count - 1))))[present.astype(int)]
        logs.append(orders - speeds + special.xlogy(lattice, need[:, None]).sum(axis=0))
    highest = np.minimum(wanted / needs.sum(axis=0), 1 / (needs / (capacities * alike)[:, None]).max(axis=0))
    log_rates = _likely_rates(logs, lattice, wanted, np.log(highest), checkpoint)
    tilt = log_rates @ lattice
    tables = [_trimmed(special.softmax(logs.pop(0) + tilt).reshape(shape)) for _ in needs]

    # `before[i]` is the sum of the counts at the stations before i, and `after` that of those after it.
    before, after = [np.ones([1] * len(jobs))], np.ones([1] * len(jobs))
    for table in tables:
        checkpoint()
        before.append(_added(before[-1], table, shape))
    whole, counts = _padded(before.pop(), shape), np.zeros_like(needs)
    split = {}
    for station in reversed(range(len(tables))):
        checkpoint()
        shares = _padded(tables[station], shape) * np.flip(_padded(_added(before.pop(), after, shape), shape))
        counts[station] = lattice @ shares.ravel() / shares.sum()
        if station in given:
            weights = lattice * shares.ravel() / shares.sum()
            split[queues[station - 1]] = np.array([np.bincount(present.astype(int), row) for row in weights])
        after = _added(after, tables[station], shape) if station else after
    fewer = np.array([whole[tuple(row)] for row in np.array(jobs) - np.eye(len(jobs), dtype=int)])
    rates = np.exp(log_rates) * fewer / whole[tuple(jobs)]
    # Check against the populations and Little's law at the delays, neither of which was used above.
    if not np.allclose([counts.sum(axis=0), counts[0]], [wanted, rates * needs[0]], rtol=1e-7, atol=0):
        raise Inaccurate
    times = demands.astype(float)
    times[:, queues] = (counts[1:] / rates).T
    return rates, times, split


def _likely_rates(logs: list[Array], lattice: Array, wanted: Array, start: Array, checkpoint: Checkpoint) -> Array:
    """The logarithms of rates at which the mean counts add up to about the populations, by Newton's method."""

    def measured(log_rates: Array) -> tuple[float, Array, Array]:
        """A convex function's value, gradient (the sum's mean less the populations) and Hessian (its covariance)."""
        value, excess, covariance = -float(log_rates @ wanted), -wanted, np.eye(len(wanted)) * 1e-3
        tilt = log_rates @ lattice
        for own in logs:
            checkpoint()
            tilted = own + tilt
            likely = np.flatnonzero(tilted > (top := tilted.max()) - 50)
            weights, counts = np.exp(tilted[likely] - top), lattice[:, likely]
            value += top + math.log(total := weights.sum())
            mean = counts @ weights / total
            counts -= mean[:, None]
            excess, covariance = excess + mean, covariance + (counts * weights) @ counts.T / total
        return value, excess, covariance

    log_rates, (value, excess, covariance) = start, measured(start)
    for _ in range(100):
        step = np.linalg.solve(covariance, excess)
        if step @ excess < 0.25:
            break
        for _ in range(60):
            if (found := measured(log_rates - step))[0] < value:
                break
            step /= 4
        log_rates, (value, excess, covariance) = log_rates - step, found
    return log_rates


def _trimmed(table: Array) -> Array:
    """Drop the counts of negligible probability. A count of 1 is kept, since it carries the mean at light load."""
    return table[tuple(slice(0, where.max() + 2) for where in np.nonzero(table > 1e-40))].copy()


def _padded(table: Array, shape: tuple[int, ...]) -> Array:
    return np.pad(table, [(0, full - own) for full, own in zip(shape, table.shape, strict=True)])


def _added(first: Array, second: Array, shape: tuple[int, ...]) -> Array:
    """The distribution of the sum, truncated at the populations."""
    if first.size == 1 or second.size == 1:
        return first * second
    sizes = [one + other - 1 for one, other in zip(first.shape, second.shape, strict=True)]
    fast = [fft.next_fast_len(size, real=True) for size in sizes]
    total: Array = fft.irfftn(fft.rfftn(first, fast) * fft.rfftn(second, fast), fast)
    return total[tuple(slice(0, min(ends)) for ends in zip(sizes, shape, strict=True))].copy()
