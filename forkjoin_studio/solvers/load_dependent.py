"""Osipov's approximation (section 3.1): each queue becomes a delay with the stay that it would have alone."""

from dataclasses import replace

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.laws import Exponential
from forkjoin_studio.results import Request, Result
from forkjoin_studio.solvers import infinite_server
from forkjoin_studio.solvers.solver import Solver


def _objections(network: CompiledNetwork) -> list[str]:
    others = {
        stop.node: None
        for stop in network.stops
        if stop.service and network.queues[stop.node].servers
        if network.queues[stop.node].servers != 1 or not isinstance(stop.service, Exponential)
    }
    return [f"It needs queues with one exponential server ({listing(others)})."] if others else []


def _run(network: CompiledNetwork, request: Request) -> Result:
    stays = infinite_server.services(network)
    for index, law in stays.items():
        node = network.stops[index].node
        if network.queues[node].servers:
            stays[index] = law.scaled(1 / (1 - network.flows.loads[node]))
    result = infinite_server.solve_with(network, stays, request)
    return replace(result, method="load-dependent", solver="load-dependent approximation", accuracy="approximate")


SOLVER = Solver(
    "load-dependent approximation", "load-dependent", _run, {Feature.DIVIDER, Feature.FINITE_SERVERS}, _objections
)
