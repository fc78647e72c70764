"""Osipov's approximation (section 3.1): each queue becomes a delay with the sojourn time it has in isolation."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.probability.queues.waiting import Wait, multiserver_sojourn, multiserver_wait, single_server_wait
from forkjoin_studio.results import Request, Result
from forkjoin_studio.solvers import copies, infinite_server
from forkjoin_studio.solvers.solver import Solver
from forkjoin_studio.solvers.structure import calculus_for

BIAS = (
    "This approximation treats queues as independent and fed by Poisson arrivals. It can be far too high or too low, "
    "and its error has no bound. For example, its p99 is 21% too low on Osipov's network, and its mean is 2.4 times "
    "the true one on a fan-out of 64 steady branches at load 0.9. Rely on it only as far as a simulation agrees."
)
"""The numbers in this warning come from `python -m benchmarks.approximation`."""


def waits_in_isolation(network: CompiledNetwork, calculus: Calculus, queues: Iterable[str]) -> dict[str, Wait]:
    """The waiting time at each of these queues, if it served Poisson arrivals in their order."""

    @cache
    def wait(service: Analytic, servers: int, load: float) -> Wait:
        if servers > 1 or isinstance(service, Exponential):
            return multiserver_wait(service, servers, load)
        time = single_server_wait(calculus, service, load)
        return Wait(load, time.mean, time)

    services, waits = infinite_server.services(network), {}
    for node in queues:
        service = calculus.mix((network.flows.rates[index], services[index]) for index in network.stops_at[node])
        waits[node] = wait(service, network.queues[node].servers or 1, network.flows.loads[node])
    return waits


def sojourns_in_isolation(
    network: CompiledNetwork, calculus: Calculus, waits: Mapping[str, Wait] | None = None
) -> dict[int, Analytic]:
    """The sojourn time at each station's stop: its own service time plus the station's common waiting time.

    `waits` saves working out `waits_in_isolation` again.
    """
    sojourns, others = infinite_server.services(network), []
    for node in finite_queues(network):
        stops = network.stops_at[node]
        service = sojourns[stops[0]]
        if isinstance(service, Exponential) and all(sojourns[index] == service for index in stops):
            time = multiserver_sojourn(service, network.queues[node].servers or 1, network.flows.loads[node])
            sojourns |= dict.fromkeys(stops, time)
        else:
            others.append(node)
    if others and waits is None:
        waits = waits_in_isolation(network, calculus, others)
    # `mix` turns a mixture of phase-type times into one, which is far quicker to add.
    operand = cache(lambda time: calculus.mix([(1.0, time)]))
    for node in others:
        assert waits is not None
        sojourns |= {i: calculus.add(operand(waits[node].time), sojourns[i]) for i in network.stops_at[node]}
    return sojourns


def finite_queues(network: CompiledNetwork) -> list[str]:
    return [node for node, queue in network.queues.items() if queue.servers]


def _objections(network: CompiledNetwork) -> list[str]:
    queues = finite_queues(network)
    reasons = infinite_server.objections(network) + copies.objections(network)
    if unknown := [node for node in queues if network.arrival_rate(node) is None]:
        reasons.append(f"It needs each queue's load, which cancellation hides ({listing(unknown)}).")
    for feature in (Feature.NON_POISSON, Feature.BATCH):
        if queues and feature in network.uses:
            reasons.append(f"It does not support queues with {feature.value} ({listing(network.uses[feature])}).")
    heavy_tailed = {
        stop.node: None
        for stop in network.stops
        if stop.service and stop.service.tail_index <= 2 and (network.queues[stop.node].servers or 0) > 1
    }
    if heavy_tailed:
        reasons.append(f"With several servers it needs a service time of finite variance ({listing(heavy_tailed)}).")
    return reasons


def _shared_by_siblings(network: CompiledNetwork) -> list[str]:
    """The queues where several fragments from the same branch of one job can come to the same copy."""
    branches = ((subnet, branch) for subnet in network.subnets for branch in subnet.branches if branch.most > 1)
    reached = (pair for subnet, branch in branches for pair in copies.most_together(network, subnet, branch).items())
    return list({node: None for node, most in reached if most > 1 and network.queues[node].servers})


def _run(network: CompiledNetwork, request: Request) -> Result:
    calculus = calculus_for(network, request)
    waits = waits_in_isolation(network, calculus, finite_queues(network))
    result = infinite_server.solve_delays(
        network, sojourns_in_isolation(network, calculus, waits), waits, calculus, request
    )
    warnings = [BIAS] if waits else []
    if crowded := _shared_by_siblings(network):
        warnings.append(
            f"Fragments of one job can wait behind each other at {listing(crowded)}. The approximation leaves that "
            "out, and can be several times too low."
        )
    return replace(
        result,
        method="load-dependent",
        solver="each queue as a delay with the sojourn time that it would have alone",
        accuracy="approximate",
        warnings=(*warnings, *result.warnings),
    )


SOLVER = Solver(
    "the load-dependent approximation",
    "load-dependent",
    _run,
    infinite_server.SUPPORTED | {Feature.FINITE_SERVERS},
    _objections,
)
