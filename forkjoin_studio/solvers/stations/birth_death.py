"""Stations whose count is a birth-death chain: M/M/c/K, Erlang B and A, balking, control and speed by count."""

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
    turned_away,
)

MOST_STATES = 5_000_000
MOST_PHASES = 300_000
"""The limit on a tagged job's chain, which is needed if later arrivals change the service rate."""

LOW_ACCESS = 0.9


@dataclass(frozen=True)
class BirthDeathChain:
    """For each number present: its stationary probability, the probability of admission, and the rate of services.

    Infinite `servers` are as many as the chain has room for. Each job that waits gives up at the rate `impatience`.
    """

    shares: Array
    admits: Array
    departures: Array
    servers: int
    impatience: float


def _offered(station: LoneStation) -> float:
    """The number of servers that the arrivals would keep busy at speed 1."""
    return float(station.rates @ [service.mean for service in station.services])


def _impatience(station: LoneStation) -> float:
    return station.queue.patience.rate if isinstance(station.queue.patience, Exponential) else 0.0


def _poisson_reach(mean: float) -> float:
    """The distance past its mode at which a Poisson distribution has fallen by e⁵⁰."""
    return 12 * math.sqrt(mean) + 100


def _most_present(station: LoneStation) -> float:
    """The largest count in the chain: the capacity, or the count beyond which the probability is negligible."""
    queue, servers = station.queue, station.queue.servers or 0
    offered = _offered(station) / (queue.speeds[-1] if queue.speeds else 1.0)
    if not servers:
        return len(queue.speeds) + offered + _poisson_reach(offered)
    chances = queue.join_probability[station.classes[0]] if queue.join_probability else ()
    regular, load = max(servers + len(chances), len(queue.speeds)), offered / servers
    ends = [math.inf if queue.buffer is None else servers + queue.buffer]
    ends += [servers + chances.index(0)] if 0 in chances else []
    if queue.control:
        ends.append(max(math.ceil(queue.control.reject_from), math.floor(queue.control.accept_until) + 1))
    elif 0 < load < 1:
        ends.append(regular + math.ceil(math.log(1e-300 if min(ends) < 1e5 else NEGLIGIBLE, load)))
    if impatience := _impatience(station):
        patient = float(station.rates.sum()) / impatience
        ends.append(regular + patient * (1 if queue.control else max(1 - 1 / load, 0)) + _poisson_reach(patient))
    return min(ends)


def chain_of(station: LoneStation) -> BirthDeathChain:
    queue, top = station.queue, int(_most_present(station))
    servers, present, impatience = queue.servers or top, np.arange(top + 1.0), _impatience(station)
    admits = np.concatenate([np.ones(servers), station.joining(0, top - servers + 1)])
    if queue.buffer is not None:
        admits[servers + queue.buffer :] = 0.0
    rate = float(station.rates.sum()) / _offered(station)
    departures: Array = rate * np.minimum(present, servers)
    if queue.speeds:
        departures *= np.array(queue.speeds)[np.clip(np.arange(top + 1) - 1, 0, len(queue.speeds) - 1)]
    if control := queue.control:
        admits *= np.clip((control.reject_from - present) / (control.reject_from - control.accept_until), 0, 1)
        departures = (rate + control.rate_slope * present) * (present > 0)
    deaths = departures + impatience * np.maximum(present - servers, 0)
    shares = birth_death(station.rates.sum() * admits[:-1], deaths[1:])
    return BirthDeathChain(shares, admits, departures, servers, impatience)


def objections(station: LoneStation) -> list[str]:
    queue, services = station.queue, set(station.services)
    if not queue.can_lose and not queue.speeds:
        return ["It is for stations that lose jobs, or whose speed depends on the count."]
    reasons = []
    exponential = len(services) == 1 and isinstance(station.services[0], Exponential)
    if not exponential and queue.speeds:
        reasons.append("With speeds that depend on the count it needs one exponential service.")
    elif not exponential and queue.buffer != 0 and queue.discipline != "ps":
        reasons.append("It needs one exponential service, unless nothing waits or the server is shared (ps).")
    joining = {queue.join_probability[index] for index in station.classes} if queue.join_probability else {()}
    if len(joining) > 1 or (len(set(station.priorities)) > 1 and (queue.buffer != 0 or queue.discipline != "priority")):
        reasons.append("It needs classes that are treated alike.")
    if queue.patience and not (_impatience(station) and station.in_order and not _varies(station)):
        reasons.append("It needs patience to be exponential, with service in order of arrival and at one speed.")
    if not 0 < _offered(station) < math.inf:
        reasons.append("It needs a mean service time that is above 0 and finite.")
    elif not reasons and _most_present(station) > MOST_STATES:
        reasons.append(f"The chain would have over {MOST_STATES:,} states, the limit.")
    return reasons


def _varies(station: LoneStation) -> bool:
    return bool(station.queue.speeds or (station.queue.control and station.queue.control.rate_slope))


def _gives_distribution(station: LoneStation) -> bool:
    return station.in_order or station.queue.buffer == 0


def _times(
    station: LoneStation, chain: BirthDeathChain, found: Array, calculus: Calculus
) -> tuple[Analytic, Analytic] | None:
    """The sojourn time of a job that is served and the wait of one that waits, given the number that it has `found`.

    All jobs have the same exponential service time.
    """
    if _varies(station):
        return _times_at_varying_speed(station, chain, found, calculus)
    # While the job waits, all servers are busy, so departures come at their total rate.
    servers, rate = chain.servers, float(chain.departures[-1])
    waits, queued = float(found[servers:].sum()), None
    if waits > NEGLIGIBLE and chain.impatience:
        if (queued := _wait_among_impatient(chain, found[servers:] / waits, calculus)) is None:
            return None
    elif waits > NEGLIGIBLE:
        queued = calculus.table(Stages.of(rate, np.append(0.0, found[servers:])))
    queued = queued or ZERO
    if servers > 300 or chain.impatience:
        return calculus.add(
            calculus.mix([(float(found[:servers].sum()), ZERO), (waits, queued)]), station.services[0]
        ), queued
    if servers == 1:
        return calculus.table(Stages.of(rate, np.concatenate([[0.0], found]))), queued
    # With few servers, write the job's own service as a geometric number of stages of that same rate.
    own = np.exp(np.arange(math.ceil(math.log(NEGLIGIBLE) / math.log1p(-1 / servers))) * math.log1p(-1 / servers))
    ahead = np.concatenate([[0.0, found[:servers].sum()], found[servers:]])
    return calculus.table(Stages.of(rate, counts.added(np.trim_zeros(ahead, "b"), own))), queued


def _stage_rates(chain: BirthDeathChain) -> Array:
    """The rate at which a job's place in the line changes, with 0, 1, … waiting ahead of it. It may give up itself."""
    rates: Array = chain.departures[-1] + chain.impatience * np.arange(1, len(chain.shares) - chain.servers + 1)
    return rates


def _wait_among_impatient(chain: BirthDeathChain, ahead: Array, calculus: Calculus) -> Analytic | None:
    """The wait of a job that is served, which has one exponential stage for each place that it moves up."""
    order = int(np.flatnonzero(ahead > NEGLIGIBLE * 1e-6)[-1]) + 1
    if order > MOST_PHASES:
        return None
    rates, places = _stage_rates(chain)[:order], np.arange(order)
    moves = sparse.csr_array((rates[1:], (places[1:], places[:-1])), shape=(order, order))
    job = PhaseType(ahead[:order], moves, rates * (places == 0))
    times = sojourn_and_wait(job, places >= 0, 1e-11, calculus.checkpoint)
    return times and calculus.table(times[1])


def _most_behind(station: LoneStation, top: int) -> int:
    """With this many behind a job, more change nothing: the speed stays at its last value until the job leaves."""
    queue, servers = station.queue, station.queue.servers or 1
    if queue.can_lose:
        return top
    overtaking = math.ceil(math.log(NEGLIGIBLE) / math.log1p(-1 / servers)) if servers > 1 else 0
    return len(queue.speeds) + servers + overtaking


def _times_at_varying_speed(
    station: LoneStation, chain: BirthDeathChain, found: Array, calculus: Calculus
) -> tuple[Analytic, Analytic] | None:
    """`_times` where the count sets the speed, from a tagged job's chain.

    The first `top` phases are the job's service, with 0, 1, … others present. In the rest it waits, and a phase is the
    numbers that wait ahead of it and behind it, since those behind also affect the speed.
    """
    top = int(np.flatnonzero(chain.shares > NEGLIGIBLE * 1e-6)[-1]) + 1
    top = min(top, len(found) - 1)
    servers, room = chain.servers, max(top - chain.servers, 0)
    widths = np.minimum(np.arange(room, 0, -1), _most_behind(station, top) + 1)
    if top + widths.sum() > MOST_PHASES:
        return None
    firsts, ahead = top + np.cumsum(widths) - widths, np.repeat(np.arange(room), widths)
    serving, waiting = np.arange(top), top + np.arange(len(ahead))
    behind = waiting - firsts[ahead]
    present = np.concatenate([serving + 1, servers + ahead + behind + 1])
    arrivals, services = float(station.rates.sum()) * chain.admits[present], chain.departures[present]
    own = services[:top] / np.minimum(present[:top], servers)
    grows = np.concatenate([serving[:-1], waiting[behind + 1 < widths[ahead]]])
    moves_up = np.where(ahead > 0, firsts[ahead - 1], servers - 1) + behind
    rates = [arrivals[grows], (own * (np.minimum(present[:top], servers) - 1))[1:], services[top:]]
    cells = np.concatenate([grows, serving[1:], waiting]), np.concatenate([grows + 1, serving[:-1], moves_up])
    moves = sparse.csr_array((np.concatenate(rates), cells), shape=(len(present), len(present)))
    moves.eliminate_zeros()
    alpha = np.zeros(len(present))
    alpha[: min(servers, top)], alpha[firsts] = found[: min(servers, top)], found[servers:top]
    job = PhaseType(alpha, moves, np.append(own, np.zeros(len(waiting))))
    times = sojourn_and_wait(job, np.arange(len(present)) >= top, 1e-11, calculus.checkpoint)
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
    servers, rate, numbers = chain.servers, float(station.rates.sum()), np.arange(len(chain.shares))
    metrics = count_metrics(chain.shares, servers)
    capacity = math.inf if queue.buffer is None else servers + queue.buffer
    losses = turned_away(chain.shares * (1 - chain.admits), numbers >= capacity)
    found, waiting = chain.shares * chain.admits, metrics.mean_waiting or 0.0
    if chain.impatience:
        losses["impatience"] = chain.impatience * waiting / rate
        # A job's chances of outlasting each stage of its wait multiply to this. Only those that do are counted below.
        found[servers:] *= chain.departures[-1] / _stage_rates(chain)
        waiting = rate * float(found[servers:] @ np.cumsum(1 / _stage_rates(chain)))
    served = float(found.sum())
    times: list[Analytic | None] = [None] * len(station.stops)
    found, queued = found / (served or 1), None
    if queue.buffer == 0 and not _varies(station):
        times = list(station.services)
    elif served and _gives_distribution(station) and (both := _times(station, chain, found, calculus)):
        times, queued = [both[0]] * len(station.stops), both[1]
    wait = NO_WAIT
    if served and queue.discipline != "ps" and queue.servers:
        wait = Wait.of(float(found[servers:].sum()), waiting / (served * rate), queued)
    work = station.rates * [service.mean for service in station.services]
    shares, count = work / work.sum(), counts.moments(chain.shares)[0]
    completing = waiting + float(chain.shares @ np.minimum(numbers, servers)) if chain.impatience else count
    outcomes = [
        Outcome(served, losses, share * count, time, wait, completing=share * completing)
        for share, time in zip(shares.tolist(), times, strict=True)
    ]
    if not queue.servers:
        metrics = replace(metrics, utilization=None, mean_waiting=None)
    warnings: tuple[str, ...] = ()
    if queue.discipline == "ps":
        metrics = replace(metrics, mean_waiting=None)
    if control := queue.control:
        inside = float(chain.shares[(numbers >= control.accept_until) & (numbers <= control.reject_from)].sum())
        speed = (queue.base_rate or 0.0) + control.rate_slope * count
        metrics = replace(metrics, access_probability=inside, mean_service_rate=speed)
        warnings = access_warnings(station, inside, "the exact chain")
    return replace(station_result(station, "as a birth-death chain", metrics, outcomes, calculus), warnings=warnings)


SUPPORTED = (
    BASICS
    | CLASSES
    | ORDERS
    | {Feature.BUFFER, Feature.JOIN_PROBABILITY, Feature.CONTROL, Feature.PATIENCE, Feature.SPEED_BY_COUNT}
)
SOLVER = station_solver(
    "M/M/c/K, Erlang A and the controlled queue", "exact", _run, SUPPORTED, objections, _gives_distribution
)
