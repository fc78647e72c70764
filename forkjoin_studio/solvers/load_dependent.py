"""Osipov's approximation (section 3.1): each queue becomes a delay with the sojourn time it has in isolation."""

from dataclasses import replace

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.probability.queues.waiting import multiserver_wait, single_server_wait
from forkjoin_studio.results import Request, Result
from forkjoin_studio.solvers import infinite_server
from forkjoin_studio.solvers.solver import Solver
from forkjoin_studio.solvers.structure import calculus_for

BIAS = (
    "This approximation treats queues as independent and fed by Poisson arrivals. It can be far too high or too low, "
    "and its error has no bound. For example, its p99 is 21% too low on Osipov's network, and its mean is 2.4 times "
    "the true one on a fan-out of 64 steady branches at load 0.9. Rely on it only as far as a simulation agrees."
)
"""The numbers in this warning come from `python -m benchmarks.approximation`."""


def sojourns_in_isolation(network: CompiledNetwork, calculus: Calculus) -> dict[int, Analytic]:
    """The sojourn time at each station's stop: its own service time plus the station's common waiting time."""
    sojourns = infinite_server.services(network)
    waits: dict[tuple[Analytic, int, float], Analytic] = {}
    for node, queue in network.queues.items():
        if queue.servers is None:
            continue
        stops, load = network.stops_at[node], network.flows.loads[node]
        service = calculus.mix((network.flows.rates[index], sojourns[index]) for index in stops)
        if queue.servers == 1 and isinstance(service, Exponential):
            sojourns |= dict.fromkeys(stops, Exponential(service.rate * (1 - load)))
            continue
        key = (service, queue.servers, load)
        if key not in waits:
            waits[key] = (
                single_server_wait(calculus, service, load) if queue.servers == 1 else multiserver_wait(calculus, *key)
            )
        sojourns |= {index: calculus.add(waits[key], sojourns[index]) for index in stops}
    return sojourns


def _objections(network: CompiledNetwork) -> list[str]:
    queues = [node for node, queue in network.queues.items() if queue.servers]
    reasons = infinite_server.objections(network)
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
    """The queues that several fragments from the same branch of one job can reach."""
    starts = (branch.target for subnet in network.subnets for branch in subnet.branches if branch.most > 1)
    reached = (network.stops[index] for index in downstream(network.stops, network.subnets, starts))
    return list({stop.node: None for stop in reached if stop.role == "station" and network.queues[stop.node].servers})


def _run(network: CompiledNetwork, request: Request) -> Result:
    calculus = calculus_for(network, request)
    result = infinite_server.solve_delays(network, sojourns_in_isolation(network, calculus), calculus, request)
    loads = {node: network.flows.loads[node] for node, queue in network.queues.items() if queue.servers}
    warnings = [BIAS] if loads else []
    if crowded := _shared_by_siblings(network):
        warnings.append(
            f"Fragments of one job wait behind each other at {listing(crowded)}. The approximation leaves that out, "
            "and can be several times too low."
        )
    return replace(
        result,
        method="load-dependent",
        solver="each queue as a delay with the stay that it would have alone",
        accuracy="approximate",
        warnings=(*warnings, *result.warnings),
        nodes={node: replace(metrics, utilization=loads.get(node)) for node, metrics in result.nodes.items()},
    )


SOLVER = Solver(
    "the load-dependent approximation",
    "load-dependent",
    _run,
    infinite_server.SUPPORTED | {Feature.FINITE_SERVERS},
    _objections,
)
