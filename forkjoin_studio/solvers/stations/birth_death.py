"""Stations whose count is a birth-death chain: M/M/c/K, balking, Erlang's loss system and the controlled queue."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from forkjoin_studio.compiler import Feature
from forkjoin_studio.compiler.lone import LoneStation
from forkjoin_studio.probability.calculus.operations import ZERO, Calculus
from forkjoin_studio.probability.distributions import counts
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.probability.distributions.phase_type import PhaseType
from forkjoin_studio.probability.markov.stationary import birth_death
from forkjoin_studio.probability.queues.stages import NEGLIGIBLE, Stages, sojourn_and_wait
from forkjoin_studio.probability.queues.waiting import NO_WAIT, Wait
from forkjoin_studio.results import Request, Result
from forkjoin_studio.solvers.stations.common import (
    BASICS,
    CLASSES,
    ORDERS,
    Outcome,
    calculus_of,
    count_metrics,
    station_result,
    station_solver,
)

MOST_STATES = 5_000_000
MOST_PHASES = 300_000
"""The limit on a tagged job's chain, which is needed if later arrivals change the service rate."""

LOW_ACCESS = 0.9


@dataclass(frozen=True)
class BirthDeathChain:
    """For each number present: its stationary probability, the probability of admission, and the departure rate."""

    shares: Array
    admits: Array
    departures: Array


def _load(station: LoneStation) -> float:
    return station.network.flows.loads[station.node]


def _most_present(station: LoneStation) -> float:
    """The largest count in the chain: the capacity, or the count beyond which the probability is negligible."""
    queue, servers = station.queue, station.queue.servers or 0
    chances = queue.join_probability[station.classes[0]] if queue.join_probability else ()
    ends = [math.inf if queue.buffer is None else servers + queue.buffer]
    ends += [servers + chances.index(0)] if 0 in chances else []
    if queue.control:
        ends.append(max(math.ceil(queue.control.reject_from), math.floor(queue.control.accept_until) + 1))
    elif 0 < _load(station) < 1:
        ends.append(
            servers + len(chances) + math.ceil(math.log(1e-300 if min(ends) < 1e5 else NEGLIGIBLE, _load(station)))
        )
    return min(ends)


def chain_of(station: LoneStation) -> BirthDeathChain:
    queue, servers, top = station.queue, station.queue.servers or 1, int(_most_present(station))
    present = np.arange(top + 1.0)
    admits = np.concatenate([np.ones(servers), station.joining(0, top - servers + 1)])
    if queue.buffer is not None:
        admits[servers + queue.buffer :] = 0.0
    rate = float(station.rates.sum()) / (_load(station) * servers)
    departures: Array = rate * np.minimum(present, servers)
    if control := queue.control:
        admits *= np.clip((control.reject_from - present) / (control.reject_from - control.accept_until), 0, 1)
        departures = (rate + control.rate_slope * present) * (present > 0)
    shares = birth_death(station.rates.sum() * admits[:-1], departures[1:])
    return BirthDeathChain(shares, admits, departures)


def objections(station: LoneStation) -> list[str]:
    queue, services = station.queue, set(station.services)
    if not queue.can_lose:
        return ["It is for stations that turn arrivals away."]
    reasons = []
    exponential = len(services) == 1 and isinstance(station.services[0], Exponential)
    if not exponential and queue.buffer != 0 and queue.discipline != "ps":
        reasons.append("It needs one exponential service, unless nothing waits or the server is shared (ps).")
    joining = {queue.join_probability[index] for index in station.classes} if queue.join_probability else {()}
    if len(joining) > 1 or (len(set(station.priorities)) > 1 and (queue.buffer != 0 or queue.discipline != "priority")):
        reasons.append("It needs classes that are treated alike.")
    if not 0 < _load(station) < math.inf:
        reasons.append("It needs a mean service time that is above 0 and finite.")
    elif _most_present(station) > MOST_STATES:
        reasons.append(f"The chain would have over {MOST_STATES:,} states, the limit.")
    return reasons


def _varies(station: LoneStation) -> bool:
    return bool(station.queue.control and station.queue.control.rate_slope)


def _gives_distribution(station: LoneStation) -> bool:
    return station.in_order or station.queue.buffer == 0


def _times(
    station: LoneStation, chain: BirthDeathChain, found: Array, calculus: Calculus
) -> tuple[Analytic, Analytic] | None:
    """The sojourn time of an admitted job and the wait of one that waits, given the distribution of the number `found`.

    All jobs have the same exponential service time.
    """
    if _varies(station):
        return _times_at_varying_speed(float(station.rates.sum()), chain, found, calculus)
    # While the job waits, all servers are busy, so departures come at their total rate.
    servers, rate = station.queue.servers or 1, float(chain.departures[-1])
    waits = float(found[servers:].sum())
    queued = calculus.table(Stages.of(rate, np.append(0.0, found[servers:]))) if waits > NEGLIGIBLE else ZERO
    if servers == 1:
        return calculus.table(Stages.of(rate, np.concatenate([[0.0], found]))), queued
    if servers > 300:
        return calculus.add(calculus.mix([(1 - waits, ZERO), (waits, queued)]), station.services[0]), queued
    # With few servers, write the job's own service as a geometric number of stages of that same rate.
    own = np.exp(np.arange(math.ceil(math.log(NEGLIGIBLE) / math.log1p(-1 / servers))) * math.log1p(-1 / servers))
    ahead = np.concatenate([[0.0, found[:servers].sum()], found[servers:]])
    return calculus.table(Stages.of(rate, counts.added(np.trim_zeros(ahead, "b"), own))), queued


def _times_at_varying_speed(
    arrival_rate: float, chain: BirthDeathChain, found: Array, calculus: Calculus
) -> tuple[Analytic, Analytic] | None:
    """`_times` under a controlled service rate, from a tagged job's chain.

    Its phase is the number ahead of the job and the number present, since the jobs behind also affect the rate.
    """
    top = int(np.flatnonzero(chain.shares > NEGLIGIBLE * 1e-6)[-1]) + 1
    top = min(top, len(found) - 1)
    if top * (top + 1) // 2 > MOST_PHASES:
        return None
    others, ahead = np.tril_indices(top)
    phase = np.arange(len(ahead))
    grows, moves_up = others + 1 < top, ahead > 0
    rates = np.concatenate([arrival_rate * chain.admits[others + 1][grows], chain.departures[others + 1][moves_up]])
    rows = np.concatenate([phase[grows], phase[moves_up]])
    columns = np.concatenate([(phase + others + 1)[grows], (phase - others - 1)[moves_up]])
    moves = sparse.csr_array((rates, (rows, columns)), shape=(len(phase), len(phase)))
    job = PhaseType(found[others] * (ahead == others), moves, chain.departures[others + 1] * (ahead == 0))
    times = sojourn_and_wait(job, ahead > 0, 1e-11, calculus.checkpoint)
    return times and (calculus.table(times[0]), calculus.table(times[1]))


def access_warnings(station: LoneStation, chance: float, by: str) -> tuple[str, ...]:
    if chance >= LOW_ACCESS:
        return ()
    return (
        f"By {by}, the number at '{station.node}' lies in its access interval only {chance:.1%} of the time. Outside "
        "it the control does not vary, and the diffusion approximation is poor.",
    )


def _run(station: LoneStation, request: Request) -> Result:
    calculus, chain, queue = calculus_of(request), chain_of(station), station.queue
    metrics = count_metrics(chain.shares, queue.servers or 1)
    admitted, lost = float(chain.shares @ chain.admits), float(chain.shares @ (1 - chain.admits))
    times: list[Analytic | None] = [None] * len(station.stops)
    found, queued = chain.shares * chain.admits / (admitted or 1), None
    if queue.buffer == 0 and not _varies(station):
        times = list(station.services)
    elif admitted and _gives_distribution(station) and (both := _times(station, chain, found, calculus)):
        times, queued = [both[0]] * len(station.stops), both[1]
    wait = NO_WAIT
    if admitted and queue.discipline != "ps":
        mean = (metrics.mean_waiting or 0.0) / (admitted * float(station.rates.sum()))
        wait = Wait.of(float(found[queue.servers :].sum()), mean, queued)
    work = station.rates * [service.mean for service in station.services]
    present = work / work.sum() * counts.moments(chain.shares)[0]
    outcomes = [Outcome(admitted, lost, count, time, wait) for count, time in zip(present.tolist(), times, strict=True)]
    warnings: tuple[str, ...] = ()
    if queue.discipline == "ps":
        metrics = replace(metrics, mean_waiting=None)
    if control := queue.control:
        numbers = np.arange(len(chain.shares))
        inside = float(chain.shares[(numbers >= control.accept_until) & (numbers <= control.reject_from)].sum())
        speed = (queue.base_rate or 0.0) + control.rate_slope * float(present.sum())
        metrics = replace(metrics, access_probability=inside, mean_service_rate=speed)
        warnings = access_warnings(station, inside, "the exact chain")
    return replace(station_result(station, "as a birth-death chain", metrics, outcomes, calculus), warnings=warnings)


SUPPORTED = BASICS | CLASSES | ORDERS | {Feature.BUFFER, Feature.JOIN_PROBABILITY, Feature.CONTROL}
SOLVER = station_solver("M/M/c/K and the controlled queue", "exact", _run, SUPPORTED, objections, _gives_distribution)
