"""Infinite-server networks. Jobs do not interact, so the response time follows from the service times alone."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.queues.waiting import NO_WAIT, Wait
from forkjoin_studio.results import ClassMetrics, GroupMetrics, NodeMetrics, Request, ResponseTime, Result
from forkjoin_studio.results.request import Budget, TooSlow
from forkjoin_studio.solvers import copies
from forkjoin_studio.solvers.final_classes import final_classes, open_chain
from forkjoin_studio.solvers.groups import Calls, group_metrics
from forkjoin_studio.solvers.placements import cheap_counts
from forkjoin_studio.solvers.reduction import first_stops
from forkjoin_studio.solvers.solver import SUMMARY_SECONDS, Solver, error_bound
from forkjoin_studio.solvers.stations import volumes
from forkjoin_studio.solvers.structure import SubnetTimes, calculus_for
from forkjoin_studio.solvers.visits import Visits, delay_visits, station_metrics

PROMISED_ERROR = 1e-6

GROUP_SECONDS = 2.0
"""Under `auto`, the groups' distributions have this budget of their own, so that a group never changes the method."""

SUPPORTED = copies.FEATURES | frozenset(
    {
        Feature.SEVERAL_SOURCES,
        Feature.SEVERAL_CLASSES,
        Feature.CLASS_CHANGE,
        Feature.NON_POISSON,
        Feature.BATCH,
        Feature.VOLUME,
        Feature.LOAD_DEPENDENT,
        Feature.DIVIDER,
        Feature.WEIGHTS,
        Feature.RANDOM_BRANCHES,
        Feature.QUORUM,
        Feature.CANCEL,
    }
)


def services(network: CompiledNetwork) -> dict[int, Analytic]:
    """The service time at each station's stop."""
    return {index: stop.service for index, stop in enumerate(network.stops) if stop.service is not None}


def objections(network: CompiledNetwork) -> list[str]:
    both = {subnet.divider: None for subnet in network.subnets if subnet.is_random and subnet.required is not None}
    return [f"It does not support a quorum of a random number of fragments ({listing(both)})."] if both else []


def job_times(network: CompiledNetwork, structure: SubnetTimes) -> dict[int, tuple[float, Analytic]]:
    """For each class in which jobs begin, their rate and their response time."""
    entries = network.entries_by_class
    times = structure.times_from([first_stops(network, starts) for starts in entries.values()])
    return {key: (sum(starts.values()), time) for (key, starts), time in zip(entries.items(), times, strict=True)}


def solve_delays(
    network: CompiledNetwork,
    sojourns: Mapping[int, Analytic],
    waits: Mapping[str, Wait],
    calculus: Calculus,
    request: Request,
) -> Result:
    """The exact result for a network whose stations are independent delays.

    `sojourns` has each stop's delay. For each queue that a delay stands for, `waits` has the part spent waiting.
    """
    structure = SubnetTimes(network, sojourns, calculus, request)
    jobs = job_times(network, structure)
    overall = calculus.mix(jobs.values())
    summary = Summaries(calculus)
    classes = {
        name: ClassMetrics(
            response_time=summary[time], throughput=rate, loss_probability=0.0, mean_count=rate * time.mean
        )
        for job_class, (rate, time) in jobs.items()
        if (name := network.classes[job_class].id) is not None
    }
    visits = {
        index: delay_visits(rate, structure.sojourn(index), waits.get(stop.node, NO_WAIT))
        for index, (stop, rate) in enumerate(zip(network.stops, network.flows.rates.tolist(), strict=True))
        if stop.role in ("station", "divider") and network.flows.known[index]
    }
    nodes = dict(_node_metrics(network, structure, visits, calculus, summary))
    bound = error_bound({overall, *(time for _, time in jobs.values())}, calculus.checkpoint)
    overall_summary = summary[overall]
    groups, group_warnings = _groups(network, structure, visits, request)
    warnings = list(accuracy_warnings(network, overall, bound))
    if unknown := [node for node in network.queues if network.arrival_rate(node) is None]:
        warnings.append(cancellation_warning(unknown))
    return Result(
        method="exact",
        solver="infinite-server network, solved subnet by subnet",
        accuracy="exact",
        warnings=(*warnings, *group_warnings),
        response_time=overall_summary,
        throughput=sum(network.entries.values()),
        loss_probability=0.0,
        classes=classes,
        final_classes=_final_classes(network, visits),
        nodes={node: nodes[node] for node in network.roles if node in nodes},
        groups=groups,
        error_bound=bound,
    )


def _final_classes(network: CompiledNetwork, visits: Mapping[int, Visits]) -> dict[str, ClassMetrics]:
    sojourns = np.zeros(len(network.stops))
    sojourns[list(visits)] = [own.mean_time or 0.0 for own in visits.values()]
    return final_classes(network, [open_chain(network, sojourns)])


def _groups(
    network: CompiledNetwork, structure: SubnetTimes, visits: Mapping[int, Visits], request: Request
) -> tuple[dict[str, GroupMetrics], list[str]]:
    """The groups' metrics, and a warning if some have only their means."""
    structure, skipped = structure.charged_to(replace(request, budget=request.budget and Budget(GROUP_SECONDS))), []

    def passage_time(calls: Calls) -> Analytic | None:
        try:
            return structure.times_from([calls.starts], calls.stops)[0]
        except TooSlow:
            skipped.append(calls.group.id)
            return None

    groups = group_metrics(network, network.flows.rates, visits, passage_time)
    warning = f"To save time, the groups {listing(skipped)} have no percentiles. The method `exact` gives them."
    return groups, [warning] if skipped else []


class Summaries(dict[Analytic, ResponseTime]):
    """A cache of the moments and percentiles of each distribution."""

    def __init__(self, calculus: Calculus) -> None:
        self._calculus = calculus

    def __missing__(self, time: Analytic) -> ResponseTime:
        self._calculus.checkpoint(SUMMARY_SECONDS)
        self[time] = ResponseTime.of(time)
        return self[time]


def accuracy_warnings(network: CompiledNetwork, time: Analytic, bound: float) -> Iterator[str]:
    if time.tail_index <= 2:
        heavy = {stop.node: None for stop in network.stops if stop.service and stop.service.tail_index <= 3}
        what = "mean and standard deviation are" if time.tail_index <= 1 else "standard deviation is"
        yield f"The response time's {what} infinite, because of the heavy tail at {listing(heavy)}."
    if bound > PROMISED_ERROR:
        yield f"The numerical error may be as large as {bound:.1e} (relative), above the usual {PROMISED_ERROR:.0e}."


def cancellation_warning(names: list[str]) -> str:
    return f"Cancellation changes the flows through {listing(names)}. Only a simulation gives their figures."


def _node_metrics(
    network: CompiledNetwork,
    structure: SubnetTimes,
    visits: Mapping[int, Visits],
    calculus: Calculus,
    summary: Summaries,
) -> Iterator[tuple[str, NodeMetrics]]:
    """The metrics of one copy of each node whose flows are known."""
    rates = network.flows.rates.tolist()
    splits: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for index, stop in enumerate(network.stops):
        if stop.subnet is not None:
            splits[network.subnets[stop.subnet].integrator].append((index, stop.subnet))
    for node, stops in network.stops_at.items():
        calculus.checkpoint()
        role, rate, share = network.roles[node], network.arrival_rate(node), 1 / network.copies(node)
        if role == "integrator" and stops and all(network.flows.known[index] for index, _ in splits[node]):
            merged = sum(rates[index] for index, _ in splits[node])
            waiting = sum(rates[index] * structure.merges[subnet].total_wait for index, subnet in splits[node])
            yield (
                node,
                NodeMetrics(arrival_rate=rate and rate * share, throughput=merged * share, mean_count=waiting * share),
            )
        elif rate and role in ("source", "sink"):
            yield node, NodeMetrics(arrival_rate=rate, throughput=rate)
        elif rate and role == "station":
            known = NodeMetrics(utilization=network.flows.loads[node]) if network.queues[node].servers else None
            yield node, station_metrics(network, node, visits, known)
        elif rate and role == "divider":
            time = calculus.mix((rates[index], structure.sojourn(index)) for index in stops)
            metrics = NodeMetrics(arrival_rate=rate * share, throughput=rate * share, mean_response_time=time.mean)
            last_to_arrive = _last_to_arrive(network, structure, {index: rates[index] / rate for index in stops})
            yield node, replace(metrics, response_time=summary[time], last_to_arrive=last_to_arrive)


def _last_to_arrive(network: CompiledNetwork, structure: SubnetTimes, shares: Mapping[int, float]) -> dict[str, float]:
    chances: dict[str, float] = defaultdict(float)
    for index, share in shares.items():
        if (subnet := network.stops[index].subnet) is not None:
            for branch, chance in zip(
                network.subnets[subnet].branches, structure.merges[subnet].last_to_arrive, strict=True
            ):
                chances[network.stops[branch.target].node] += share * chance
    return dict(chances)


def _run(network: CompiledNetwork, request: Request) -> Result:
    sojourns, calculus = services(network), calculus_for(network, request)
    result = solve_delays(network, sojourns, {}, calculus, request)
    means = {
        node: f.mean_count for node, f in result.nodes.items() if node in network.queues and f.mean_count is not None
    }
    nodes = dict(result.nodes)
    for node, counts in cheap_counts(network, sojourns, means).items():
        calculus.checkpoint()
        nodes[node] = replace(nodes[node], count_std=math.sqrt(counts.variance), count_pmf=counts.pmf())
    station = lone_station(network)
    if station and not volumes.moment_objections(station) and not copies.balanced_stations(network):
        nodes[station.node] = volumes.with_moments(nodes[station.node], station, calculus)
    solver = station.kendall if station else result.solver
    if Feature.LOAD_DEPENDENT in network.uses:
        solver = "Osipov's model, in which a loaded station is an independent delay and not a queue"
    return replace(result, solver=solver, nodes=nodes)


SOLVER = Solver("infinite-server networks", "exact", _run, SUPPORTED, objections)
