"""Infinite-server networks whose groups have timeouts, retries or fallbacks. Times are those of successes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.calculus.endings import Ending, either, mean_time
from forkjoin_studio.probability.calculus.failing_merge import TIED
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.mixture import Mixture
from forkjoin_studio.results import ClassMetrics, GroupMetrics, NodeMetrics, Request, ResponseTime, Result
from forkjoin_studio.results.request import Budget, TooSlow
from forkjoin_studio.solvers import infinite_server
from forkjoin_studio.solvers.passages import Endings, Passages, failure_chance, failures, successes
from forkjoin_studio.solvers.placements import cheap_counts
from forkjoin_studio.solvers.reduction import first_stops
from forkjoin_studio.solvers.solver import SUMMARY_SECONDS, Solver, error_bound
from forkjoin_studio.solvers.structure import calculus_for
from forkjoin_studio.solvers.traffic import Traffic
from forkjoin_studio.solvers.visits import mixed, pooled, station_metrics, summary

RULES = frozenset({Feature.TIMEOUT, Feature.RETRIES, Feature.FALLBACK})


def _scope(network: CompiledNetwork) -> list[str]:
    return ["It needs a group with a timeout, retries or a fallback."] if RULES.isdisjoint(network.uses) else []


def _calculus(network: CompiledNetwork, request: Request) -> Calculus:
    """Tails are followed further where a backoff grows, since rare retries then weigh on the variance."""
    rules = [group.rules for group in network.groups.values()]
    growth = sum(max(own.retries - 1, 0) * math.log(max(own.backoff_factor, 1.0)) for own in rules)
    return Calculus(max(calculus_for(network, request).floor * math.exp(-2 * growth), 1e-60), request.checkpoint)


def _merged(calculus: Calculus, parts: list[tuple[float, Endings]]) -> Endings:
    """The endings of whatever takes one of the parts, by their rates."""
    total, ways = sum(rate for rate, _ in parts), defaultdict(list)
    for rate, endings in parts:
        for key, (chance, time) in endings.items():
            ways[key].append(Ending(rate / total * chance, time))
    return {key: either(calculus, own) for key, own in ways.items()}


def _error_bound(time: Analytic, calculus: Calculus) -> float:
    """It adds what a truncation's absolute error does to the moments, and doubles for the division by the successes."""
    # A mixture of many retries is read part by part, for this bound and for its percentiles.
    calculus.checkpoint(3 * SUMMARY_SECONDS * (len(time.parts) if isinstance(time, Mixture) else 1))
    bound, floor = error_bound([time], calculus.checkpoint), time.error.floor
    if 0 < time.variance < math.inf:
        above = max(time.quantile(0.999) - time.mean, 0) + time.std
        bound = max(bound, floor * (1 + above / time.mean), floor * (time.mean**2 + above**2) / time.variance / 2)
    return min(2 * float(bound), 1.0)


def _run(network: CompiledNetwork, request: Request) -> Result:
    calculus = _calculus(network, request)
    passages, summaries = Passages(network, calculus, request), infinite_server.Summaries(calculus)
    jobs, classes, times = [], {}, set()
    for job_class, entries in network.entries_by_class.items():
        parts = [(share, passages.passage(None, i).endings) for i, share in first_stops(network, entries).items()]
        rate, endings = sum(entries.values()), _merged(calculus, parts)
        jobs.append((rate, endings))
        success = either(calculus, successes(endings))
        times.update([success.time] if success.chance else [])
        if (name := network.classes[job_class].id) is not None:
            classes[name] = ClassMetrics(
                response_time=summaries[success.time] if success.chance else ResponseTime(),
                throughput=rate * _success_chance(endings),
                loss_probability=failure_chance(endings),
                mean_count=rate * mean_time(endings.values()),
            )
    rate, endings = sum(network.entries.values()), _merged(calculus, jobs)
    success, failed = either(calculus, successes(endings)), failures(endings)
    bound = max(_error_bound(time, calculus) for time in {success.time, *times}) if success.chance else None
    response_time = summaries[success.time] if success.chance else ResponseTime()
    starts = {index: rate * share for index, share in first_stops(network, network.entries).items()}
    traffic = Traffic(network, passages, starts)
    nodes = dict(_node_metrics(network, passages, traffic))
    # What is left to solve is the groups without rules, which must never change the method.
    calculus.checkpoint = replace(request, budget=request.budget and Budget(infinite_server.GROUP_SECONDS)).checkpoint
    groups, warnings = _groups(network, passages, traffic)
    if bound is None:
        warnings.append("No job succeeds, or too few to compute with, so there is no response time.")
    else:
        warnings[:0] = infinite_server.accuracy_warnings(network, success.time, bound)
    if unknown := [name for name in (*network.queues, *network.groups) if name in traffic.unknown]:
        warnings.append(infinite_server.cancellation_warning(unknown))
    if wasting := [node for node in nodes if node in traffic.unknown_waste]:
        warnings.append(f"Only a simulation gives the wasted work at {listing(wasting)}.")
    if network.jobs_change_class:
        warnings.append("Only a simulation gives the figures by the class in which jobs end.")
    if TIED in failed:
        warnings.append(
            "Fragments of one job can time out in different groups at the same instant, so the failures are not split "
            "by group. A simulation splits them by its order of ties."
        )
    return Result(
        method="exact",
        solver="infinite-server network with timeouts, retries or fallbacks, solved group by group",
        accuracy="exact",
        warnings=tuple(warnings),
        response_time=response_time,
        throughput=rate * _success_chance(endings),
        loss_probability=failure_chance(endings),
        classes=classes,
        nodes=nodes,
        groups=groups,
        failures={} if TIED in failed else {g: {"timeout": failed[g].chance} for g in network.groups if g in failed},
        error_bound=bound,
    )


def _success_chance(endings: Endings) -> float:
    """It is exactly 1 where nothing fails, and keeps its digits where nearly everything does."""
    lost = failure_chance(endings)
    return 1 - lost if lost < 0.5 else sum((ending.chance for ending in successes(endings)), 0.0)


def _time_of(endings: list[Ending]) -> ResponseTime:
    time = mixed(endings) if any(ending.chance for ending in endings) else None
    return ResponseTime() if time is None else summary(time.mean, time)


def _groups(
    network: CompiledNetwork, passages: Passages, traffic: Traffic
) -> tuple[dict[str, GroupMetrics], list[str]]:
    """The metrics of one copy of each group that is called, and a warning if some were left out to save time."""
    groups, skipped = {}, []
    for name, group in network.groups.items():
        if name in traffic.unknown or not (total := sum(traffic.calls[name].values())):
            continue
        try:
            calls = [(rate, passages.call(name, start)) for start, rate in traffic.calls[name].items() if rate]
        except TooSlow:
            skipped.append(name)
            continue
        attempts = [(rate * call.mean_attempts, call) for rate, call in calls]
        made = sum(rate for rate, _ in attempts)
        good = [Ending(rate * chance, time) for rate, call in calls for chance, time in successes(call.endings)]
        groups[name] = GroupMetrics(
            response_time=_time_of([ending for ending in good if ending.chance]),
            throughput=sum(rate * _success_chance(call.endings) for rate, call in calls) / group.total,
            failure_probability=sum(rate * failure_chance(call.endings) for rate, call in calls) / total,
            mean_attempts=made / total,
            timeout_probability=sum(rate * call.timeout_chance for rate, call in attempts) / made,
            mean_count=sum(rate * call.mean_stay for rate, call in attempts) / group.total,
        )
    warning = f"To save time, the groups {listing(skipped)} have no figures. The method `exact` gives them."
    return groups, [warning] if skipped else []


def _node_metrics(network: CompiledNetwork, passages: Passages, traffic: Traffic) -> Iterator[tuple[str, NodeMetrics]]:
    """The metrics of one copy of each node that something reaches, and whose flows are known."""
    stations = _stations(network, traffic)
    dividers = {subnet.integrator: subnet.divider for subnet in network.subnets}
    for node, role in network.roles.items():
        own = dividers.get(node, node)
        rates = {i: rate for i in network.stops_at[own] if (rate := network.entries.get(i) or traffic.arrivals[i])}
        if node in stations:
            yield node, stations[node]
        elif not rates or own in traffic.unknown:
            continue
        elif role == "divider":
            yield node, _divider(network, passages, node, rates)
        elif role == "integrator":
            arrivals = sum(traffic.arrivals[index] for index in network.stops_at[node]) / network.copies(node)
            metrics = _integrator(network, passages, node, rates)
            yield node, metrics if node in traffic.unknown else replace(metrics, arrival_rate=arrivals)
        else:
            yield node, NodeMetrics(arrival_rate=sum(rates.values()), throughput=sum(rates.values()))


def _stations(network: CompiledNetwork, traffic: Traffic) -> dict[str, NodeMetrics]:
    stations = {}
    for node in (node for node in network.queues if node not in traffic.unknown):
        visits = {index: pooled(traffic.visits[index]) for index in network.stops_at[node]}
        if not (metrics := station_metrics(network, node, visits)).arrival_rate:
            continue
        work, wasted = sum(own.present for own in visits.values()), traffic.wasted[node]
        ruled = any(box.rules.handles_failure for box in network.boxes.get(node, ()))
        if ruled and node not in traffic.unknown_waste and 0 < work < math.inf:
            metrics = replace(metrics, wasted_work=min(wasted / work, 1.0))
        stations[node] = metrics
    means = {node: own.mean_count or 0.0 for node, own in stations.items() if node not in traffic.lingering}
    for node, counts in cheap_counts(network, infinite_server.services(network), means).items():
        stations[node] = replace(stations[node], count_std=math.sqrt(counts.variance), count_pmf=counts.pmf())
    return stations


def _subnets(network: CompiledNetwork, rates: Mapping[int, float]) -> list[tuple[float, int]]:
    return [(rate, number) for index, rate in rates.items() if (number := network.stops[index].subnet) is not None]


def _divider(network: CompiledNetwork, passages: Passages, node: str, rates: Mapping[int, float]) -> NodeMetrics:
    rate = sum(rates.values()) / network.copies(node)
    merged = [(own * passages.merges[n].success.chance, n) for own, n in _subnets(network, rates)]
    merged = [(own, number) for own, number in merged if own]
    time = _time_of([Ending(own, passages.merges[number].success.time) for own, number in merged])
    total, last = sum(own for own, _ in merged), defaultdict[str, float](float)
    for own, number in merged:
        if (merge := passages.merges[number].merge) is None:
            last.clear()
            break
        for branch, chance in zip(network.subnets[number].branches, merge.last_to_arrive, strict=True):
            last[network.stops[branch.target].node] += own / total * chance
    return NodeMetrics(
        arrival_rate=rate,
        throughput=rate,
        mean_response_time=time.mean,
        response_time=time if merged else None,
        last_to_arrive=dict(last) or None,
    )


def _integrator(network: CompiledNetwork, passages: Passages, node: str, rates: Mapping[int, float]) -> NodeMetrics:
    """`rates` are those of its divider. The number waiting is known only where no fragment fails."""
    outcomes = [(rate / network.copies(node), passages.merges[number]) for rate, number in _subnets(network, rates)]
    waits = [rate * own.merge.total_wait for rate, own in outcomes if own.merge and not own.failures]
    return NodeMetrics(
        throughput=sum(rate * own.success.chance for rate, own in outcomes),
        mean_count=sum(waits) if len(waits) == len(outcomes) else None,
    )


SOLVER = Solver(
    "timeouts and retries round delays",
    "exact",
    _run,
    infinite_server.SUPPORTED | RULES,
    infinite_server.objections,
    scope=_scope,
)
