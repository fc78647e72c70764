"""Networks in which jobs never meet, so that each one's time follows from the stays alone."""

from collections.abc import Mapping

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.errors import MethodError, listing
from forkjoin_studio.probability.laws import Law
from forkjoin_studio.probability.phase_algebra import TooLarge
from forkjoin_studio.probability.phase_type import as_phase_type
from forkjoin_studio.results import NodeFigures, Request, ResponseTime, Result
from forkjoin_studio.solvers.reduction import Reduction
from forkjoin_studio.solvers.solver import Solver

LARGEST = 50_000

SUPPORTED = {Feature.DIVIDER, Feature.WEIGHTS, Feature.LOAD_DEPENDENT, Feature.SEVERAL_SOURCES}


def services(network: CompiledNetwork) -> dict[int, Law]:
    return {index: stop.service for index, stop in enumerate(network.stops) if stop.service is not None}


def solve_with(network: CompiledNetwork, stays: Mapping[int, Law], request: Request) -> Result:
    try:
        reduction = Reduction(network, stays, LARGEST, lump=True, checkpoint=request.checkpoint)
    except TooLarge:
        raise MethodError(f"The phase-type form has more than {LARGEST:,} phases. Simulate instead.") from None
    nodes = {}
    for node, stops in network.stops_at.items():
        rate = network.arrival_rate(node)
        if rate and node in network.queues:
            count = sum(network.flows.rates[i] * stays[i].mean for i in stops)
            nodes[node] = NodeFigures(
                arrival_rate=rate, throughput=rate, mean_count=count, mean_response_time=count / rate
            )
    return Result(
        method="exact",
        solver="phase-type reduction",
        accuracy="exact",
        response_time=ResponseTime.of(reduction.response_time),
        throughput=sum(network.entries.values()),
        loss_probability=0.0,
        nodes=nodes,
    )


def _objections(network: CompiledNetwork) -> list[str]:
    others = {network.stops[i].node: None for i, law in services(network).items() if not as_phase_type(law, LARGEST)}
    return [f"It needs phase-type service ({listing(others)})."] if others else []


SOLVER = Solver(
    "infinite-server networks",
    "exact",
    lambda network, request: solve_with(network, services(network), request),
    SUPPORTED,
    _objections,
)
