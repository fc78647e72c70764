"""GI/M/1 with batch arrivals (Sobolev and Kondratenko 2021, section 2).

From one arrival to the next, the number in the system rises by the batch size X and falls by Y, the number of services
that fit into the interval, but never below 0. That is a reflected random walk, which Spitzer's identity solves without
iteration. For one copy of the station X counts only the jobs that choose it, and may be 0.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from forkjoin_studio.compiler import Feature
from forkjoin_studio.compiler.lone import LoneStation
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.calculus.piecewise import Tabulated
from forkjoin_studio.probability.distributions import counts
from forkjoin_studio.probability.distributions.arrivals import Renewal
from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.probability.effort import Checkpoint, unchecked
from forkjoin_studio.probability.queues.stages import NEGLIGIBLE, Stages, arrivals_within
from forkjoin_studio.probability.queues.waiting import NO_WAIT, Wait
from forkjoin_studio.results import Request, Result
from forkjoin_studio.solvers.stations.common import (
    BASICS,
    ORDERS,
    Outcome,
    calculus_of,
    count_metrics,
    station_result,
    station_solver,
)

MOST_POINTS = 2**21


def _log_radius(batch: Array, tails: Array) -> float:
    """The logarithm of a radius r > 1 at which E[r^(X − Y)] is well below 1; 0 if there is none."""
    sizes, served = np.arange(len(batch)), np.arange(len(tails))
    log_radius = min(1.4, 20 / len(batch))
    while log_radius > 1e-7:
        fall = math.expm1(-log_radius) * float(tails @ np.exp(-log_radius * served))
        rise = float(batch @ np.expm1(log_radius * sizes))
        if fall + rise + fall * rise < 0:
            return log_radius / 2
        log_radius /= 1.3
    return 0.0


def pmf_at_arrivals(batch: Array, interval: Tabulated, rate: float, checkpoint: Checkpoint = unchecked) -> Array:
    """The distribution of the number that an arriving batch finds. `batch[k]` is the probability of k jobs, from 0."""
    most = 256
    while True:
        tails = arrivals_within(interval, rate, most, checkpoint)
        log_radius = _log_radius(batch, tails)
        complete = tails[-1] * math.exp(-log_radius * most) < NEGLIGIBLE
        if complete or most >= MOST_POINTS:
            break
        most *= 4
    if not complete or log_radius * MOST_POINTS < 80:
        raise MethodError(f"The load is too near 1 for the exact method: it would need over {MOST_POINTS:,} counts.")
    size = 2 ** math.ceil(math.log2(max(80 / log_radius, 2 * len(batch))))
    powers = np.exp(log_radius * np.arange(size))
    tails = tails[:size]
    inverse = np.exp(-log_radius - 2j * np.pi * np.arange(size // 2 + 1) / size)
    # These are 1 − E[z^−Y] and 1 − E[z^X], found without subtraction because both are small at one of many copies.
    down = (1 - inverse) * fft.rfft(tails / powers[: len(tails)], size)
    up = (1 - 1 / inverse) * fft.rfft(mass_from(batch)[1:] * powers[: len(batch)], size).conj()
    return counts.reflected_walk(np.log(up + down - up * down), log_radius)


def _objections(station: LoneStation) -> list[str]:
    reasons = []
    if not isinstance(station.network.streams[0].arrivals, Renewal):
        reasons.append("It needs independent intervals between arrivals.")
    if station.queue.servers != 1 or not isinstance(station.services[0], Exponential):
        reasons.append("It needs one server with an exponential service.")
    return reasons


class BatchChain(NamedTuple):
    """Probabilities from 0: of a batch's size, of that size or more (0 at 0), and of three numbers at the station.

    These are the number that a batch finds, the services until one of its jobs leaves, and the number over time.
    """

    batch: Array
    tail: Array
    found: Array
    ahead: Array
    present: Array


def chain_of(station: LoneStation, calculus: Calculus) -> BatchChain:
    [stream] = station.network.streams
    assert isinstance(stream.arrivals, Renewal)
    rate, load = 1 / station.services[0].mean, station.network.flows.loads[station.node]
    batch = counts.thinned(np.array([0.0, *stream.batch]), 1 / station.copies)
    found = pmf_at_arrivals(batch, calculus.table(stream.arrivals.interval), rate, calculus.checkpoint)
    # A job's position in its batch, from 1. It leaves after that many services, plus one for each job found.
    place = mass_from(batch)[:-1] * (np.arange(len(batch)) > 0)
    ahead = counts.added(found, place / place.sum())
    present = load * ahead
    present[0] = 1 - load
    return BatchChain(batch, place, found, ahead, present)


def _run(station: LoneStation, request: Request) -> Result:
    calculus = calculus_of(request)
    rate, load = 1 / station.services[0].mean, station.network.flows.loads[station.node]
    _, _, found, ahead, present = chain_of(station, calculus)
    metrics = replace(count_metrics(present, 1), count_pmf_at_arrivals=counts.listed(found))

    def stages(pmf: Array) -> Tabulated | None:
        accuracy = 1e-11 + 2e-16 / (1 - load) ** 2
        return calculus.table(replace(Stages.of(rate, pmf), accuracy=accuracy)) if station.in_order else None

    wait, before = NO_WAIT, np.append(0.0, ahead[2:])
    if station.queue.discipline == "ps":
        metrics = replace(metrics, mean_waiting=None)
    elif before.any():
        wait = Wait.of(float(before.sum()), counts.moments(before)[0] / rate, stages(before))
    outcome = Outcome(1.0, {}, counts.moments(present)[0], stages(ahead), wait)
    return station_result(station, "by its chain at arrivals", metrics, [outcome], calculus)


SOLVER = station_solver(
    "GI/M/1 with batches",
    "exact",
    _run,
    BASICS | ORDERS | {Feature.NON_POISSON, Feature.BATCH},
    _objections,
    lambda station: station.in_order,
)
