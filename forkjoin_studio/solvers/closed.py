"""Closed and mixed product-form networks, by mean value analysis or convolution. Each population is a chain."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from forkjoin_studio.compiler import CompiledNetwork, Feature, Population
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.errors import MethodError, listing
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.markov.absorbing import expected_visits
from forkjoin_studio.probability.markov.stationary import stationary
from forkjoin_studio.probability.queues import mixed, normalizing
from forkjoin_studio.probability.queues.waiting import NO_WAIT, Wait
from forkjoin_studio.results import ClassMetrics, NodeMetrics, Request, ResponseTime, Result
from forkjoin_studio.solvers import copies, product_form
from forkjoin_studio.solvers.final_classes import Chain, final_classes, open_chain
from forkjoin_studio.solvers.groups import group_metrics
from forkjoin_studio.solvers.solver import Solver
from forkjoin_studio.solvers.visits import Visits, delay_visits, station_metrics

MOST_SECONDS = 60.0


def _centres(network: CompiledNetwork) -> list[mixed.Centre]:
    offered: dict[str, float] = defaultdict(float)
    for stop, rate in zip(network.stops, network.flows.rates.tolist(), strict=True):
        offered[stop.node] += rate * stop.service.mean if stop.service and rate else 0.0
    return [
        mixed.Centre(q.servers, q.speeds, offered[node], network.copies(node)) for node, q in network.queues.items()
    ]


def _seconds(network: CompiledNetwork) -> float:
    return mixed.seconds(_centres(network), [population.jobs for population in network.populations])


def _routes(network: CompiledNetwork, population: Population) -> tuple[list[int], sparse.csr_array]:
    """The stops that a population reaches, and the probabilities of moving among them."""
    reached = downstream(network.stops, network.subnets, [population.stop])
    number = {index: position for position, index in enumerate(reached)}
    moves = [(r.probability, number[i], number[r.target]) for i in reached for r in network.stops[i].routes]
    chances, rows, columns = zip(*moves, strict=True)
    return list(reached), sparse.csr_array((chances, (rows, columns)), shape=(len(reached), len(reached)))


def _objections(network: CompiledNetwork) -> list[str]:
    if refused := [node for node in network.queues if not product_form.has_product_form(network, node)]:
        return [f"It needs processor sharing or one exponential service for all at each queue ({listing(refused)})."]
    if reasons := copies.objections(network):
        return reasons
    jobs = sum(population.jobs for population in network.populations)
    if pools := [n for n, queue in network.queues.items() if network.copies(n) > 1 and 1 < (queue.servers or 1) < jobs]:
        return [f"It takes copies of delays and single servers, but not of several servers ({listing(pools)})."]
    centres = dict(zip(network.queues, _centres(network), strict=True))
    if uneven := [node for node, centre in centres.items() if centre.copies > 1 and not centre.is_plain]:
        return [f"It takes no copies with speeds by count, or of several servers with open jobs ({listing(uneven)})."]
    if endless := [node for node, c in centres.items() if c.speeds and c.offered and c.servers is None]:
        return [f"It takes no open jobs at a delay whose speed depends on the count ({listing(endless)})."]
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
    network: CompiledNetwork, cycles: list[dict[int, Array]], rates: Array, sojourns: Array
) -> dict[str, ClassMetrics]:
    """The metrics of each closed class. `sojourns` (populations × stops) has the mean time of a visit."""
    totals: dict[int, Array] = defaultdict(lambda: np.zeros(2))
    for population, by_class, rate, sojourn in zip(network.populations, cycles, rates, sojourns, strict=True):
        homes = network.stops_at[network.stops[population.stop].node]
        for job_class, visits in by_class.items():
            totals[job_class] += rate * np.array([visits[homes].sum(), visits @ sojourn])
    return {
        network.classes[job_class].id or "": ClassMetrics(
            response_time=ResponseTime(mean=count / rate), throughput=rate, loss_probability=0.0, mean_count=count
        )
        for job_class, (rate, count) in sorted((job_class, total.tolist()) for job_class, total in totals.items())
    }


def _chains(network: CompiledNetwork, flows: Array, sojourns: Array) -> Iterator[Chain]:
    """Both arrays have a row of stops for each population, and a last one for the open classes."""
    for row, population in enumerate(network.populations):
        yield Chain(flows[row], sojourns[row], network.stops_at[network.stops[population.stop].node])
    yield open_chain(network, sojourns[-1])


def _visits(network: CompiledNetwork, present: Array, serving: Array, flows: Array) -> dict[int, Visits]:
    """The visits to each stop, from the mean numbers present and in service there and its rate of arrivals."""
    jobs, visits = sum(population.jobs for population in network.populations), {}
    for (node, queue), centre in zip(network.queues.items(), _centres(network), strict=True):
        has_room = queue.servers is None or (queue.servers >= jobs and not centre.offered)
        for index in network.stops_at[node]:
            service, rate, count = network.stops[index].service, float(flows[index]), float(present[index])
            assert service is not None
            if has_room and not queue.speeds:
                visits[index] = delay_visits(rate, service)
            elif has_room or queue.discipline == "ps":
                visits[index] = Visits(rate, count, None, NO_WAIT)
            else:
                visits[index] = Visits(
                    rate, count, None, Wait(None, max(count - float(serving[index]), 0.0) / (rate or 1))
                )
    return visits


def _station(network: CompiledNetwork, node: str, visits: dict[int, Visits], serving: Array) -> NodeMetrics:
    queue, stops, alike = network.queues[node], network.stops_at[node], network.copies(node)
    if queue.servers is None:
        return station_metrics(network, node, visits, NodeMetrics())
    busy, present = float(serving[stops].sum()) / alike, sum(visits[index].present for index in stops) / alike
    waiting = max(present - busy, 0.0) if queue.discipline != "ps" else None
    found = station_metrics(network, node, visits, NodeMetrics(utilization=busy / queue.servers, mean_waiting=waiting))
    # Where the speed varies, the classes do not share the servers in proportion to the work that they bring.
    shares: dict[str | None, float] = defaultdict(float)
    for index in stops:
        shares[network.classes[network.stops[index].job_class].id] += float(serving[index]) / alike / queue.servers
    return replace(found, classes={name: replace(own, utilization=shares[name]) for name, own in found.classes.items()})


def _run(network: CompiledNetwork, request: Request) -> Result:
    cycles = [_cycles(network, population) for population in network.populations]
    visits = np.array([np.sum(list(by_class.values()), axis=0) for by_class in cycles])
    services = np.array([stop.service.mean if stop.service else 0.0 for stop in network.stops])
    column = {node: number for number, node in enumerate(network.queues)}
    stations = [column.get(stop.node, 0) for stop in network.stops]
    centres, jobs = _centres(network), [population.jobs for population in network.populations]
    demands = np.array([np.bincount(stations, own * services, len(centres)) for own in visits])
    try:
        means = mixed.solve(demands, centres, jobs, request.checkpoint)
    except normalizing.Inaccurate:
        raise MethodError("The convolution algorithm lost its accuracy on this network. Simulate it.") from None
    # A row for each population and one for all open classes. Each stop has its share of its station's work.
    flows = np.vstack([means.rates[:, None] * visits, network.flows.rates])
    work = np.vstack([means.rates[:, None] * demands, [centre.offered for centre in centres]])
    slowdowns, stretches = ((own / np.where(work > 0, work, 1))[:, stations] for own in (means.present, means.serving))
    present, serving = ((flows * factors).sum(axis=0) * services for factors in (slowdowns, stretches))
    found = _visits(network, present, serving, flows.sum(axis=0))
    nodes = {node: _station(network, node, found, serving) for node in network.queues}
    for node in network.roles.keys() - nodes.keys():
        if flow := network.arrival_rate(node):
            nodes[node] = NodeMetrics(arrival_rate=flow, throughput=flow)
    sojourns = slowdowns * services
    thinking = 0.0
    for row, population in enumerate(network.populations if network.omits_think_time else ()):
        homes = network.stops_at[network.stops[population.stop].node]
        thinking += float(flows[row, homes] @ sojourns[row, homes])
        sojourns[row, homes] = 0.0
    classes = _class_metrics(network, cycles, means.rates, sojourns[:-1])
    rate = float(means.rates.sum()) + sum(network.entries.values())
    return Result(
        method="exact",
        solver=f"a {'mixed' if network.streams else 'closed'} product-form network, by {means.algorithm}, means only",
        accuracy="exact",
        response_time=ResponseTime(mean=(max(sum(jobs) - thinking, 0.0) + float(means.present[-1].sum())) / rate),
        throughput=rate,
        loss_probability=0.0,
        classes=classes | product_form.class_means(network, sojourns[-1], request),
        final_classes=final_classes(network, _chains(network, flows, sojourns)),
        nodes={node: nodes[node] for node in network.roles if node in nodes},
        groups=group_metrics(network, flows.sum(axis=0), found),
    )


SOLVER = Solver(
    "mixed and closed product-form networks",
    "exact",
    _run,
    (product_form.SUPPORTED - {Feature.LOAD_DEPENDENT}) | {Feature.CLOSED_CLASS, Feature.SPEED_BY_COUNT},
    _objections,
    lambda network: False,
    scope=lambda network: [] if network.populations else ["It needs a closed class."],
    seconds=_seconds,
)
