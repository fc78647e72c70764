"""Closed product-form networks, by mean value analysis or convolution. Each population is a chain of its own."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from forkjoin_studio.compiler import CompiledNetwork, Feature, Population
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.errors import MethodError, listing
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.markov.absorbing import expected_visits
from forkjoin_studio.probability.markov.stationary import stationary
from forkjoin_studio.probability.queues import mean_values, normalizing
from forkjoin_studio.probability.queues.waiting import NO_WAIT, Wait
from forkjoin_studio.results import ClassMetrics, NodeMetrics, Request, ResponseTime, Result
from forkjoin_studio.solvers import copies, product_form
from forkjoin_studio.solvers.final_classes import Chain, final_classes
from forkjoin_studio.solvers.groups import group_metrics
from forkjoin_studio.solvers.solver import Solver
from forkjoin_studio.solvers.visits import Visits, delay_visits, station_metrics

MOST_SECONDS = 60.0
QUICK_SECONDS = 0.05
"""Mean value analysis is used if it takes less than this. Otherwise the cheaper algorithm is."""


def _sizes(network: CompiledNetwork) -> tuple[list[int | None], list[int]]:
    return [queue.servers for queue in network.queues.values()], [p.jobs for p in network.populations]


def _seconds(network: CompiledNetwork) -> float:
    return min(algorithm.seconds(*_sizes(network)) for algorithm in (mean_values, normalizing))


def _routes(network: CompiledNetwork, population: Population) -> tuple[list[int], sparse.csr_array]:
    """The stops that a population reaches, and the probabilities of moving among them."""
    reached = downstream(network.stops, network.subnets, [population.stop])
    number = {index: position for position, index in enumerate(reached)}
    moves = [(r.probability, number[i], number[r.target]) for i in reached for r in network.stops[i].routes]
    chances, rows, columns = zip(*moves, strict=True)
    return list(reached), sparse.csr_array((chances, (rows, columns)), shape=(len(reached), len(reached)))


def _objections(network: CompiledNetwork) -> list[str]:
    if network.streams:
        return [f"It needs a network without sources ({listing(stream.node for stream in network.streams)})."]
    if refused := [node for node in network.queues if not product_form.has_product_form(network, node)]:
        return [f"It needs processor sharing or one exponential service for all at each queue ({listing(refused)})."]
    if reasons := copies.objections(network):
        return reasons
    jobs = sum(population.jobs for population in network.populations)
    if pools := [n for n, queue in network.queues.items() if network.copies(n) > 1 and 1 < (queue.servers or 1) < jobs]:
        return [f"It takes copies of delays and single servers, but not of several servers ({listing(pools)})."]
    if heavy_tailed := {stop.node: None for stop in network.stops if stop.service and stop.service.tail_index <= 1}:
        return [f"It needs finite mean service times ({listing(heavy_tailed)})."]
    for population in network.populations:
        if csgraph.connected_components(_routes(network, population)[1], connection="strong")[0] > 1:
            name = network.classes[network.stops[population.stop].job_class].id
            return [f"It needs class '{name}' to keep returning to every place that it visits."]
    for population in network.populations:
        stops = (network.stops[index] for index in _routes(network, population)[0])
        [node, *others] = {stop.node for stop in stops if stop.service and stop.service.mean}
        if not others and network.queues[node].discipline == "lcfs":
            return [f"A class that never leaves the lcfs station '{node}' would starve the jobs below it."]
    if _seconds(network) > MOST_SECONDS:
        return ["There are too many jobs or closed classes for mean value analysis and for convolution."]
    return []


def _cycles(network: CompiledNetwork, population: Population) -> dict[int, Array]:
    """The visits to each stop in an average cycle, split by the class in which the cycle began."""
    reached, chances = _routes(network, population)
    is_home = np.array([network.stops[index].node == network.stops[population.stop].node for index in reached])
    begins, moves = stationary(chances, 1).shares * is_home, chances.tocoo()
    cycles = {}
    for home in np.flatnonzero(is_home):
        entries = begins * (np.arange(len(reached)) == home) / begins.sum()
        visits = cycles[network.stops[reached[home]].job_class] = np.zeros(len(network.stops))
        visits[reached] = expected_visits(moves.row, moves.col, moves.data * ~is_home[moves.col], entries)
    return cycles


def _class_metrics(
    network: CompiledNetwork, cycles: list[dict[int, Array]], rates: Array, slowdowns: Array
) -> dict[str, ClassMetrics]:
    """The metrics of each class. `slowdowns` (populations × stations) is sojourn time divided by service time."""
    column = {node: number for number, node in enumerate(network.queues)}
    services, stations = zip(
        *((s.service.mean, column[s.node]) if s.service else (0, 0) for s in network.stops), strict=True
    )
    totals: dict[int, Array] = defaultdict(lambda: np.zeros(2))
    for population, by_class, rate, slowdown in zip(network.populations, cycles, rates, slowdowns, strict=True):
        homes = network.stops_at[network.stops[population.stop].node]
        for job_class, visits in by_class.items():
            totals[job_class] += rate * np.array([visits[homes].sum(), visits @ (slowdown[list(stations)] * services)])
    return {
        network.classes[job_class].id or "": ClassMetrics(
            response_time=ResponseTime(mean=count / rate), throughput=rate, loss_probability=0.0, mean_count=count
        )
        for job_class, (rate, count) in sorted((job_class, total.tolist()) for job_class, total in totals.items())
    }


def _chains(network: CompiledNetwork, flows: Array, slowdowns: Array) -> Iterator[Chain]:
    """One for each population. `flows` is populations × stops, and `slowdowns` is as in `_class_metrics`."""
    for population, rates, slowdown in zip(network.populations, flows, slowdowns, strict=True):
        at = dict(zip(network.queues, slowdown.tolist(), strict=True))
        sojourns = np.array([stop.service.mean * at[stop.node] if stop.service else 0.0 for stop in network.stops])
        yield Chain(rates, sojourns, network.stops_at[network.stops[population.stop].node])


def _visits(network: CompiledNetwork, flows: Array, slowdowns: Array) -> dict[int, Visits]:
    """The visits to each stop. `flows` is populations × stops, and `slowdowns` is as in `_class_metrics`."""
    jobs, visits = sum(population.jobs for population in network.populations), {}
    for (node, queue), slowdown in zip(network.queues.items(), slowdowns.T, strict=True):
        for index in network.stops_at[node]:
            service, rate = network.stops[index].service, float(flows[:, index].sum())
            assert service is not None
            if (queue.servers or jobs) >= jobs:
                visits[index] = delay_visits(rate, service)
                continue
            count = float(flows[:, index] @ slowdown) * service.mean
            wait = NO_WAIT if queue.discipline == "ps" else Wait(None, max(count / (rate or 1) - service.mean, 0.0))
            visits[index] = Visits(rate, count, None, wait)
    return visits


def _run(network: CompiledNetwork, request: Request) -> Result:
    cycles = [_cycles(network, population) for population in network.populations]
    visits = np.array([np.sum(list(by_class.values()), axis=0) for by_class in cycles])
    service = visits * [stop.service.mean if stop.service else 0.0 for stop in network.stops]
    demands = np.column_stack([service[:, network.stops_at[node]].sum(axis=1) for node in network.queues])
    servers, jobs = _sizes(network)
    alike = np.array([network.copies(node) for node in network.queues], dtype=float)
    by_means = mean_values.seconds(servers, jobs) <= max(normalizing.seconds(servers, jobs), QUICK_SECONDS)
    try:
        rates, times = (mean_values if by_means else normalizing).mean_values(
            demands, servers, jobs, request.checkpoint, alike
        )
    except normalizing.Inaccurate:
        raise MethodError("The convolution algorithm lost its accuracy on this network. Simulate it.") from None
    slowdowns, flows = times / np.where(demands > 0, demands, 1), rates[:, None] * visits
    found, nodes = _visits(network, flows, slowdowns), {}
    at_copy = zip(network.queues.items(), rates @ times / alike, rates @ demands / alike, strict=True)
    for (node, queue), present, busy in at_copy:
        known = NodeMetrics(
            utilization=float(busy / queue.servers) if queue.servers else None,
            mean_waiting=max(float(present - busy), 0.0) if queue.servers and queue.discipline != "ps" else None,
        )
        nodes[node] = station_metrics(network, node, found, known)
    classes = _class_metrics(network, cycles, rates, slowdowns)
    return Result(
        method="exact",
        solver=f"a closed product-form network, by {'mean value analysis' if by_means else 'convolution'}, means only",
        accuracy="exact",
        response_time=ResponseTime(mean=sum(jobs) / float(rates.sum())),
        throughput=float(rates.sum()),
        loss_probability=0.0,
        classes=classes,
        final_classes=final_classes(network, _chains(network, flows, slowdowns)),
        nodes={node: nodes[node] for node in network.roles if node in nodes},
        groups=group_metrics(network, flows.sum(axis=0), found),
    )


SOLVER = Solver(
    "closed product-form networks",
    "exact",
    _run,
    (product_form.SUPPORTED - {Feature.LOAD_DEPENDENT}) | {Feature.CLOSED_CLASS},
    _objections,
    lambda network: False,
    scope=lambda network: [] if network.populations else ["It needs a closed class."],
    seconds=_seconds,
)
