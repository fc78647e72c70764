"""Open product-form networks (the BCMP theorem), and M/G/1.

A queue has product form if it uses processor sharing, or serves all jobs with the same priority and the same
exponential service time. Any other single-server queue is accepted if no queue comes before or after it, since its
arrivals are then Poisson.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.boxes import Box
from forkjoin_studio.compiler.flows import flow_rates
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.calculus.operations import Calculus
from forkjoin_studio.probability.distributions import counts
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.probability.markov.stationary import birth_death
from forkjoin_studio.probability.queues.stages import arrivals_within
from forkjoin_studio.probability.queues.waiting import NO_WAIT, Wait, erlang_c, multiserver_sojourn
from forkjoin_studio.results import ClassMetrics, NodeMetrics, Request, ResponseTime, Result
from forkjoin_studio.solvers import copies, infinite_server
from forkjoin_studio.solvers.final_classes import final_classes, open_chain
from forkjoin_studio.solvers.groups import group_metrics
from forkjoin_studio.solvers.load_dependent import finite_queues, sojourns_in_isolation, waits_in_isolation
from forkjoin_studio.solvers.solver import Solver
from forkjoin_studio.solvers.structure import calculus_for
from forkjoin_studio.solvers.visits import Visits, delay_visits, station_metrics

LISTED_COUNTS = 200_000
"""The limit on the total length of all count distributions."""

SUPPORTED = copies.FEATURES | frozenset(
    {
        Feature.SEVERAL_SOURCES,
        Feature.SEVERAL_CLASSES,
        Feature.CLASS_CHANGE,
        Feature.VOLUME,
        Feature.FINITE_SERVERS,
        Feature.LOAD_DEPENDENT,
        Feature.LCFS,
        Feature.RANDOM,
        Feature.PS,
        Feature.PRIORITY,
        Feature.PREEMPTIVE,
    }
)


def _priorities(network: CompiledNetwork, node: str) -> dict[int, int]:
    ranked = network.queues[node].discipline in ("priority", "preemptive")
    return {
        index: network.classes[network.stops[index].job_class].priority * ranked for index in network.stops_at[node]
    }


def has_product_form(network: CompiledNetwork, node: str) -> bool:
    queue, services = network.queues[node], {network.stops[index].service for index in network.stops_at[node]}
    if queue.servers is None or queue.discipline == "ps":
        return True
    alike = len(services) == 1 and len(set(_priorities(network, node).values())) == 1
    return alike and isinstance(services.pop(), Exponential)


def _in_order(network: CompiledNetwork, node: str) -> bool:
    unordered = network.queues[node].discipline in ("lcfs", "random", "ps")
    return not unordered and len(set(_priorities(network, node).values())) == 1


def _graph(network: CompiledNetwork) -> "nx.DiGraph[str]":
    return nx.DiGraph((stop.node, network.stops[route.target].node) for stop in network.stops for route in stop.routes)


def _after(graph: "nx.DiGraph[str]", nodes: set[str]) -> set[str]:
    """What can be reached from these nodes in one step or more."""
    firsts = {onward for node in nodes for onward in graph[node]}
    return {node for layer in nx.bfs_layers(graph, list(firsts)) for node in layer}


def _objections(network: CompiledNetwork) -> list[str]:
    if reasons := copies.objections(network):
        return reasons
    not_product_form = [node for node in network.queues if not has_product_form(network, node)]
    if not not_product_form:
        return []
    graph, queues = _graph(network), set(finite_queues(network))
    linked = _after(graph, queues) | _after(graph.reverse(copy=False), queues)
    if refused := [node for node in not_product_form if node in linked or network.queues[node].servers != 1]:
        return [
            "It needs processor sharing or one exponential service for all, except at a single server with no queue "
            f"before or after it ({listing(refused)})."
        ]
    return []


def _sojourns_are_independent(network: CompiledNetwork) -> bool:
    """Whether no job can be overtaken between two queues, so that its sojourn times are independent.

    That requires a single route from any queue to a later one, passing only through single-server queues.
    """
    graph, queues = _graph(network), set(finite_queues(network))
    if not all(_in_order(network, node) for node in queues):
        return False
    later, earlier = _after(graph, queues), _after(graph.reverse(copy=False), queues)
    if any(network.queues[node].servers != 1 for node in later & earlier):
        return False
    if _copies_lie_between(network, queues | later, queues | earlier):
        return False
    among = nx.DiGraph(graph.subgraph(queues))
    if not nx.is_directed_acyclic_graph(among):
        return False
    reached = dict.fromkeys(among, 0)
    for bit, node in enumerate(reversed(list(nx.topological_sort(among)))):
        for onward in among[node]:
            if reached[node] & reached[onward]:
                return False
            reached[node] |= reached[onward]
        reached[node] |= 1 << bit
    return True


def _copies_lie_between(network: CompiledNetwork, from_queues: set[str], to_queues: set[str]) -> bool:
    """Whether some copies are entered from `from_queues` and left for `to_queues`. Each is then a route of its own."""
    entered: set[Box] = set()
    left: set[Box] = set()
    for stop in network.stops if network.boxes else ():
        for route in stop.routes:
            crossing = network.crossing(stop, route)
            entered.update(crossing.enters if stop.node in from_queues else ())
            left.update(crossing.leaves if network.stops[route.target].node in to_queues else ())
    return any(box.copies > 1 for box in entered & left)


def _visits(network: CompiledNetwork, node: str, in_order: Wait | None, calculus: Calculus) -> dict[int, Visits]:
    """The visits to each of the station's stops. `in_order` is its wait, if it serves in order of arrival."""
    queue = network.queues[node]
    laws = {index: law for index in network.stops_at[node] if (law := network.stops[index].service) is not None}
    rates = {index: float(network.flows.rates[index]) for index in laws}
    if queue.servers is None:
        return {index: delay_visits(rates[index], law) for index, law in laws.items()}
    load, visits = network.flows.loads[node], {}
    if has_product_form(network, node):
        # By the arrival theorem each visit finds the station as an arrival finds M/M/c, whether or not jobs overtake.
        chance = erlang_c(queue.servers, load)
        for index, law in laws.items():
            delay = law.mean * chance / (queue.servers * (1 - load))
            wait = NO_WAIT if queue.discipline == "ps" else in_order or Wait(chance, delay)
            time = multiserver_sojourn(law, queue.servers, load) if in_order and isinstance(law, Exponential) else None
            visits[index] = Visits(rates[index], rates[index] * (law.mean + delay), time, wait)
        return visits
    if in_order and (waiting := in_order.time):
        return {index: delay_visits(rates[index], calculus.add(waiting, law), in_order) for index, law in laws.items()}
    # Cobham's formula, which with one priority is Pollaczek and Khinchine's.
    ranks, preempts = _priorities(network, node), queue.discipline == "preemptive"
    at_copy = {index: rate / network.copies(node) for index, rate in rates.items()}
    for index, law in laws.items():
        above = sum(at_copy[i] * laws[i].mean for i in laws if ranks[i] < ranks[index])
        level = sum(at_copy[i] * laws[i].mean for i in laws if ranks[i] <= ranks[index])
        seen = [i for i in laws if not preempts or ranks[i] <= ranks[index]]
        residual = sum(at_copy[i] * (laws[i].variance + laws[i].mean ** 2) for i in seen) / 2
        wait = Wait(level if preempts else load, residual / ((1 - above) * (1 - level)))
        own = law.mean / (1 - above) if preempts else law.mean
        visits[index] = Visits(rates[index], rates[index] * (own + wait.mean), None, wait)
    return visits


def class_means(network: CompiledNetwork, sojourns: np.ndarray, request: Request) -> dict[str, ClassMetrics]:
    """The metrics of each open class, from the mean sojourn time at each stop."""
    classes = {}
    for job_class, starts in network.entries_by_class.items():
        request.checkpoint()
        if (name := network.classes[job_class].id) is not None:
            rates, rate = flow_rates(network.stops, (), starts), sum(starts.values())
            count = float(rates[rates > 0] @ sojourns[rates > 0])
            time = ResponseTime(mean=count / rate)
            classes[name] = ClassMetrics(response_time=time, throughput=rate, loss_probability=0.0, mean_count=count)
    return classes


def _by_means(network: CompiledNetwork, waits: Mapping[str, Wait], calculus: Calculus, request: Request) -> Result:
    visits: dict[int, Visits] = {}
    for node in network.queues:
        request.checkpoint()
        visits |= _visits(network, node, waits.get(node), calculus)
    sojourns, nodes = np.zeros(len(network.stops)), {}
    sojourns[list(visits)] = [own.mean_time or 0.0 for own in visits.values()]
    for node in network.roles:
        if not (flow := network.arrival_rate(node)):
            continue
        if node in network.queues:
            known = NodeMetrics(utilization=network.flows.loads[node]) if network.queues[node].servers else None
            nodes[node] = station_metrics(network, node, visits, known)
        else:
            nodes[node] = NodeMetrics(arrival_rate=flow, throughput=flow)
    rate = sum(network.entries.values())
    return Result(
        method="exact",
        solver="",
        accuracy="exact",
        response_time=ResponseTime(mean=sum(own.present for own in visits.values() if own.throughput) / rate),
        throughput=rate,
        loss_probability=0.0,
        classes=class_means(network, sojourns, request),
        final_classes=final_classes(network, [open_chain(network, sojourns)]),
        nodes=nodes,
        groups=group_metrics(network, network.flows.rates, visits),
    )


def _multiserver_counts(servers: int, load: float, most: int) -> dict[str, object]:
    """The standard deviation of the number in M/M/c, in closed form, and its distribution if that is short enough."""
    if not load:
        return {"count_std": 0.0, "count_pmf": (1.0,)}
    waits, tail = erlang_c(servers, load), load / (1 - load)
    variance = servers * load * (1 + waits) + waits * tail * (1 + load - load * waits) / (1 - load)
    length = servers + math.ceil(math.log(1e-16, load))
    if length > most:
        return {"count_std": math.sqrt(variance)}
    pmf = birth_death(np.full(length, servers * load), np.minimum(np.arange(1.0, length + 1), servers))
    return {"count_std": math.sqrt(variance), "count_pmf": counts.listed(pmf)}


def _counts_from_sojourn(sojourn: Analytic, rate: float, most: int, calculus: Calculus) -> dict[str, object]:
    """The distributional form of Little's law: in M/G/1 the count is the Poisson arrivals during a sojourn time."""
    found: dict[str, object] = {"count_std": math.sqrt(rate * sojourn.mean + rate**2 * sojourn.variance)}
    length = 1.5 * rate * float(sojourn.time_with_tail(np.array([1e-13]))[0]) + 60
    if length <= min(most, 20_000):
        tails = arrivals_within(calculus.table(sojourn), rate, int(length), calculus.checkpoint)
        found["count_pmf"] = counts.listed(np.maximum(-np.diff(tails, prepend=1.0), 0))
    return found


def _run(network: CompiledNetwork, request: Request) -> Result:
    calculus, queues = calculus_for(network, request), finite_queues(network)
    waits = waits_in_isolation(network, calculus, (node for node in queues if _in_order(network, node)))
    sojourns = sojourns_in_isolation(network, calculus, waits) if _sojourns_are_independent(network) else {}
    result = (
        infinite_server.solve_delays(network, sojourns, waits, calculus, request)
        if sojourns
        else _by_means(network, waits, calculus, request)
    )
    not_product_form = {node for node in queues if not has_product_form(network, node)}
    disturbed, most = _after(_graph(network), not_product_form), LISTED_COUNTS // len(network.queues)
    nodes = dict(result.nodes)
    for node in network.queues.keys() & nodes.keys() - disturbed - copies.balanced_stations(network):
        request.checkpoint()
        queue, mean = network.queues[node], nodes[node].mean_count or 0.0
        more: dict[str, Any] = {}
        if queue.servers is None:
            more["count_std"] = math.sqrt(mean)
            more["count_pmf"] = counts.listed(counts.poisson_pmf(mean)) if mean < most / 2 else None
        else:
            load, rates = network.flows.loads[node], network.flows.rates
            if queue.discipline != "ps":
                more["mean_waiting"] = max(mean - queue.servers * load, 0.0)
            if node not in not_product_form:
                more |= _multiserver_counts(queue.servers, load, most)
            elif sojourns:
                sojourn = calculus.mix((rates[index], sojourns[index]) for index in network.stops_at[node])
                more |= _counts_from_sojourn(sojourn, nodes[node].arrival_rate or 0.0, most, calculus)
        nodes[node] = replace(nodes[node], **more)
    station = lone_station(network)
    name = station.kendall if station else "an open network of queues that can be solved one by one"
    warnings = result.warnings
    if not sojourns and math.isinf(result.response_time.mean or 0):
        warnings += ("The mean response time is infinite, because of a heavy-tailed service time.",)
    return replace(result, solver=name + ("" if sojourns else ", means only"), nodes=nodes, warnings=warnings)


SOLVER = Solver(
    "M/M/c, M/G/1 and product-form networks", "exact", _run, SUPPORTED, _objections, _sojourns_are_independent
)
