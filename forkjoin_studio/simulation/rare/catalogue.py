"""The rare events that a model declares, and a fluid estimate of what each does to the queue behind it.

A service that stalls one server for a time x delays all who come in the next x/(1 − ρ), by x/2 on average. Summed
over the service law, that is Pollaczek and Khinchine's mean wait. Every other backlog is estimated in the same way.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from forkjoin_studio.compiler import Stream
from forkjoin_studio.probability.distributions.arrivals import Markovian, Renewal
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.probability.distributions.laws import Exponential, Law
from forkjoin_studio.simulation.engine.tables import typical_time
from forkjoin_studio.simulation.rare import influences, quorums
from forkjoin_studio.simulation.rare.events import CAUSES, Catalogue, Cause, Events, Harms
from forkjoin_studio.simulation.rare.ladder import Ladder
from forkjoin_studio.simulation.rare.traffic import Traffic

COMMON = 0.1
"""What happens to more than this share of the jobs is not listed."""

RARE_CHOICE = 0.01
"""A route or a number of fragments is followed to its consequences if fewer jobs than this share take it."""

_MOST_CELLS = 2_000_000
"""Choices × stops that are followed. Past this, the commonest choices are left out."""


class _Choice(NamedTuple):
    """At the stop `origin`, `rate` times per unit of time, `items` jobs or fragments set off from the stop `target`."""

    rate: float
    cause: Cause
    origin: int
    target: int
    items: int


def catalogue_of(traffic: Traffic) -> Catalogue:
    network = traffic.network
    if network.is_deterministic or not traffic.throughput:
        none = Events.joined([])
        return Catalogue(Harms(none, none, none), Harms(none, none, none), none, none)
    slow, backlogs = _long_services(traffic)
    backlogs += _failures(traffic)
    lulls, volumes = [], []
    for choice, own, backlog in _consequences(traffic, [*_rare_routes(traffic), *_rare_batches(traffic)]):
        slow.append(own)
        backlogs.append(backlog)
        if choice.cause is Cause.BATCH:
            lulls.append(Events.of(Cause.BATCH, choice.origin, choice.rate, span=choice.items / traffic.throughput))
    for stream in network.streams:
        origin, rate = _first_stop(stream), float(stream.job_rates.sum())
        if isinstance(stream.arrivals, Renewal):
            sizes, chances = _upper_tail(stream.arrivals.interval)
            rates = chances / typical_time(stream.arrivals.interval)
            lulls.append(Events.of(Cause.INTERVAL, origin, rates, span=sizes * rate / traffic.throughput))
        elif isinstance(stream.arrivals, Markovian):
            backlogs += _bursts(traffic, stream, stream.arrivals)
        if stream.volume and stream.volume.mean:
            sizes, chances = _upper_tail(stream.volume)
            span = sizes / typical_time(stream.volume) / traffic.throughput
            volumes.append(Events.of(Cause.VOLUME, origin, chances * rate, span=span))
    harms = Harms(Events.joined(slow), *_within_buffers(traffic, Events.joined(backlogs)))
    to_jobs = _within_deadlines(harms, traffic.timeouts, traffic.patience)
    at_stations = _within_deadlines(harms, traffic.cancelling_timeouts, traffic.patience)
    return Catalogue(to_jobs, at_stations, Events.joined(lulls), Events.joined(volumes))


def _first_stop(stream: Stream) -> int:
    return next(stop for stop in stream.stops if stop is not None)


def _upper_tail(law: Law) -> tuple[Array, Array]:
    ladder = Ladder([law])
    return ladder.sizes, ladder.masses[0] * (ladder.tails[0] < COMMON)


def _long_services(traffic: Traffic) -> tuple[list[Events], list[Events]]:
    """Their own delay, and the backlog behind them."""
    services = {index: stop.service for index, stop in enumerate(traffic.network.stops) if stop.service}
    ladder = Ladder(services.values())
    served = np.array(list(services), dtype=np.intp)
    laws = np.array([ladder.index[law] for law in services.values()], dtype=np.intp)
    # A far tail ends where not even the third moment has anything left in it.
    weights = ladder.masses * (ladder.sizes / ladder.sizes[0]) ** 3
    present = sparse.csr_array(weights > 1e-6 * weights.max(axis=1, keepdims=True, initial=0))
    rows, rungs = (np.asarray(indices, dtype=np.intp) for indices in present[laws].nonzero())
    rare = traffic.rates[served[rows]] * ladder.tails[laws[rows], rungs] < COMMON * traffic.throughput
    stops, laws_there, rungs = served[rows[rare]], laws[rows[rare]], rungs[rare]
    nodes, times = traffic.node_of[stops], ladder.sizes[rungs]
    rates = traffic.draws[stops] * ladder.masses[laws_there, rungs]
    shape = (len(traffic.names), len(ladder.index))
    at_one_copy = (traffic.rates / traffic.copies[traffic.node_of])[served]
    by_law = sparse.csr_array((at_one_copy, (traffic.node_of[served], laws)), shape)
    stalled = np.asarray(by_law @ ladder.excess())

    lasts, felt = quorums.exposure(traffic, ladder, stalled, stops, rungs, backlog=False)
    sojourns = np.where(
        traffic.stretched[nodes], times * (1 + (traffic.loads / traffic.slack / traffic.servers)[nodes]), times
    )
    slow = Events.of(
        Cause.SERVICE, stops, rates * lasts, node=nodes, felt=rates * felt, peak=sojourns, duration=sojourns
    )

    lasts, felt = quorums.exposure(traffic, ladder, stalled, stops, rungs, backlog=True)
    backlogs, siblings = [], influences.siblings(traffic)
    for queued, held, peak, span in _stalls(traffic, nodes, times):
        # The other servers must be held by long services at the same time.
        others, needed = stalled[nodes[queued], rungs[queued]], held - 1 - siblings[nodes[queued]]
        rate = rates[queued] * np.where(needed > 0, special.gammainc(np.maximum(needed, 1), others), 1)
        events = {"node": nodes[queued], "felt": rate * felt[queued], "span": span, "peak": peak, "duration": span}
        backlogs.append(Events.of(Cause.SERVICE, stops[queued], rate * lasts[queued], **events))
    return [slow], backlogs


def _failures(traffic: Traffic) -> Iterator[Events]:
    """A failure stalls all of a station's servers."""
    for name, queue in traffic.network.queues.items():
        if queue.failures and traffic.node_rates[node := traffic.numbers[name]]:
            ladder = Ladder(queue.failures[1:])
            rate = traffic.copies[node] / sum(law.mean for law in queue.failures)
            rates = rate * ladder.masses[0] * (rate * ladder.tails[0] < COMMON * traffic.throughput)
            span = ladder.sizes / traffic.slack[node]
            origin = traffic.network.stops_at[name][0]
            yield Events.of(Cause.FAILURE, origin, rates, node=node, span=span, peak=ladder.sizes, duration=span)


def _stalls(traffic: Traffic, nodes: Indices, times: Array) -> Iterator[tuple[Indices, Array, Array, Array]]:
    """Some rows, how many servers stall for their times, and the peak and span of the backlog.

    The numbers tried are those round the fewest that leave the other servers overloaded.
    """
    finite = np.flatnonzero(np.isfinite(traffic.servers[nodes]) & (traffic.loads[nodes] > 0))
    for offset in (0, 1, 2):
        servers = traffic.servers[nodes[finite]]
        held = np.floor(servers * traffic.slack[nodes[finite]]) + offset
        possible = (held >= 1) & (held <= servers)
        rows, servers, held = finite[possible], servers[possible], held[possible]
        at, time = nodes[rows], times[rows]
        busy, spare = servers * traffic.loads[at], servers * traffic.slack[at]
        peak = _peak_wait(time, (held - spare) / busy, traffic.node_rates[at])
        # Processor sharing lets the others pass, each slowed by about one more sojourn time, or by as many as the
        # long service outweighs them.
        slowed = held / spare * busy / traffic.node_rates[at] * traffic.weight_ratios[at]
        peak = np.where(traffic.passed[at], slowed, peak)
        yield rows, held, np.minimum(peak, time), time * np.maximum(held / spare, 1)


def _peak_wait(duration: Array, growth: Array, arrival_rate: Array) -> Array:
    """The longest wait in a queue whose wait grows by `growth` per unit of time, with its random walk added."""
    walk = np.minimum(np.sqrt(2 * duration / arrival_rate), 1 / (arrival_rate * np.maximum(np.abs(growth), 1e-9)))
    return np.maximum(growth, 0) * duration + walk


def _rare_routes(traffic: Traffic) -> Iterator[_Choice]:
    for index, (stop, rate) in enumerate(zip(traffic.network.stops, traffic.rates.tolist(), strict=True)):
        choices = [(Cause.ROUTE, route.target, 1, route.probability) for route in stop.routes]
        for branch in () if stop.subnet is None else traffic.network.subnets[stop.subnet].branches:
            choices += [(Cause.BRANCH, branch.target, count, chance) for count, chance in branch.counts if count]
        for cause, target, count, chance in choices:
            if chance < 1 and 0 < rate * chance < RARE_CHOICE * traffic.throughput:
                yield _Choice(rate * chance, cause, index, target, count)


def _rare_batches(traffic: Traffic) -> Iterator[_Choice]:
    """Large batches, and the arrivals of a rare class or source."""
    for stream in traffic.network.streams:
        for stop, rate in zip(stream.stops, stream.arrivals.rates.tolist(), strict=True):
            for size, chance in enumerate(stream.batch, 1):
                if stop is not None and 0 < rate * chance < (COMMON if size > 1 else RARE_CHOICE) * traffic.throughput:
                    yield _Choice(rate * chance, Cause.BATCH, stop, stop, size)


def _consequences(traffic: Traffic, choices: list[_Choice]) -> Iterator[tuple[_Choice, Events, Events]]:
    """The delay of a job that makes the choice, and the backlog at the station where its work does most harm."""
    choices.sort(key=lambda choice: choice.rate)
    targets = list(dict.fromkeys(choice.target for choice in choices))[: _MOST_CELLS // len(traffic.rates) + 1]
    if not targets:
        return
    starts = [{target: 1.0} for target in targets]
    own_times = traffic.service_of @ traffic.flows_from(starts, one_per_branch=True)
    reach = np.minimum(traffic.node_rates, traffic.throughput)
    worst = {}
    for target, own_time, visits in zip(targets, own_times, traffic.flows_from(starts).T, strict=True):
        work = traffic.by_node(visits * traffic.service_of) / traffic.servers
        node = int(np.argmax(work**2 * reach * traffic.copies / traffic.slack))
        worst[target] = own_time, node, work[node]
    for choice in choices:
        if choice.target in worst:
            own_time, node, work = worst[choice.target]
            peak = work * choice.items
            duration = peak / traffic.slack[node]
            batch = choice.items / reach[node] if choice.cause is Cause.BATCH and peak else 0.0
            # The job's own delay belongs to the level that it sets off in, not to a station.
            own = {"node": traffic.node_of[choice.origin], "peak": own_time + peak, "duration": own_time + peak}
            backlog = {"node": node, "span": duration + batch, "peak": peak, "duration": duration}
            yield (
                choice,
                Events.of(choice.cause, choice.origin, choice.rate, **own),
                Events.of(choice.cause, choice.origin, choice.rate if peak else 0.0, **backlog),
            )


def _bursts(traffic: Traffic, stream: Stream, process: Markovian) -> Iterator[Events]:
    """The backlog from a visit to each set of phases that brings more work than usual to a queue."""
    if len(process.hidden) == 1:
        return
    generator = process.hidden + process.marked.sum(axis=0)
    batch = float(stream.job_rates.sum() / process.rates.sum())
    visits = traffic.flows_from([{} if stop is None else {stop: batch} for stop in stream.stops])
    by_phase = process.marked.sum(axis=2).T - process.rates
    # Phases × nodes: the load, and the arrivals, beyond their averages.
    extra_loads = by_phase @ np.array([traffic.by_node(v * traffic.service_of) / traffic.servers for v in visits.T])
    extra_rates = by_phase @ np.array([traffic.by_node(v) for v in visits.T])
    lengths, chances = _upper_tail(Exponential(1.0))
    lengths, chances = np.append(0.8, lengths), np.append(1 - chances.sum(), chances)
    for node in np.unique((extra_loads / traffic.slack).argmax(axis=1)).tolist():
        if extra_loads[:, node].max() <= 0:
            continue
        # The extra work still to come from each phase ranks it, so that a burst of several phases is one set.
        ahead = np.linalg.lstsq(-generator, extra_loads[:, node])[0]
        for size in range(1, len(generator)):
            inside, outside = np.split(np.argsort(-ahead), [size])
            shares = process.phases[inside]
            entries = float(shares @ generator[np.ix_(inside, outside)].sum(axis=1))
            if not 0 < entries < COMMON * traffic.throughput:
                continue
            durations = lengths * shares.sum() / entries
            growth = shares @ extra_loads[inside, node] / shares.sum() - traffic.slack[node]
            rate = max(traffic.node_rates[node] + shares @ extra_rates[inside, node] / shares.sum(), 1e-300)
            drained = max(growth, 0) * durations / traffic.slack[node]
            yield Events.of(
                Cause.PHASE,
                _first_stop(stream),
                entries * chances,
                node=node,
                span=durations * rate / traffic.node_rates[node] + drained,
                peak=_peak_wait(durations, np.array(growth), np.array(rate)),
                duration=durations + drained,
            )


def _within_buffers(traffic: Traffic, backlogs: Events) -> tuple[Events, Events]:
    """The backlogs as far as there is room to wait, and the losses beyond that."""
    nodes = backlogs.node
    places = traffic.buffers[nodes] / traffic.node_rates[nodes]
    full = np.maximum(backlogs.span * traffic.slack[nodes] - places, 0)
    span = np.minimum(backlogs.span, places / traffic.slack[nodes])
    backlogs = replace(backlogs, duration=np.minimum(backlogs.duration, backlogs.span * traffic.slack[nodes] + span))
    draining = replace(backlogs, span=span, peak=np.minimum(backlogs.peak, places * traffic.loads[nodes]))
    # Those who fill the buffer behind a long service or failure wait for all of it.
    stuck = replace(backlogs, span=places).where(
        (full > 0) & np.isin(backlogs.cause, [CAUSES.index(Cause.SERVICE), CAUSES.index(Cause.FAILURE)])
    )
    return Events.joined([draining, stuck]), replace(backlogs, span=full).where((full > 0) & traffic.network.can_lose)


def _within_deadlines(harms: Harms, timeouts: Array, patience: Array) -> Harms:
    """The delays as far as anyone waits for them at each node. Those who would wait longer join the overflows."""
    slow, backlogs, overflows = harms
    deadlines = np.minimum(timeouts, patience)[backlogs.node]
    in_time = np.minimum(deadlines / np.maximum(backlogs.peak, 1e-300), 1)
    failed = replace(backlogs, rate=backlogs.felt, span=backlogs.span * (1 - in_time)).where(in_time < 1)
    peak, duration = np.minimum(backlogs.peak, deadlines), np.maximum(backlogs.duration * in_time, backlogs.peak)
    backlogs = replace(backlogs, span=backlogs.span * in_time, peak=peak, duration=duration)
    longest = np.minimum(slow.peak, timeouts[slow.node])
    return Harms(
        replace(slow, peak=longest, duration=np.minimum(slow.duration, longest)),
        backlogs,
        Events.joined([overflows, failed]),
    )
