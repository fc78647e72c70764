"""The flows into and out of each node by kind of fragment: the solution of Osipov's equations 1 to 5.

A stop knows only the last divider that its fragments came from. All flows in a subnet are in proportion to its splits,
so each subnet is solved once, for one split, and multiplied by the rate of splits that each movement vector brings.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler.flows import losing_stops
from forkjoin_studio.compiler.matrices import divider_numbers
from forkjoin_studio.compiler.network import CompiledNetwork
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.markov.absorbing import expected_visits

MOST_KINDS = 100_000
"""Pairs of a stop and a movement vector. Dividers that share inner dividers can make exponentially many."""

Vector = tuple[str, ...]


class Flow(NamedTuple):
    """One kind of fragment at one node. The rates are those of one copy, and None if only solving can tell.

    Attributes:
        node: The node's id.
        dividers: The dividers that made the fragment and its ancestors, outermost first. A whole job has none.
        vector: The same as Osipov's movement vector: 0, and then the k of each divider's matrix Θ(k).
        job_class: Its class, or None in a model without classes.
        size: The product of the weights on its way.
        inflow: Arrivals per unit of time.
        outflow: Departures per unit of time.
    """

    node: str
    dividers: Vector
    vector: tuple[int, ...]
    job_class: str | None
    size: float
    inflow: float | None
    outflow: float | None


def _visits_per_split(network: CompiledNetwork, number: int) -> dict[int, float]:
    """The mean arrivals at each stop of a subnet's level that one split causes."""
    subnet = network.subnets[number]
    places = {index: place for place, index in enumerate(subnet.stops)}
    starts = np.zeros(len(places))
    for branch in subnet.branches:
        starts[places[branch.target]] += branch.mean_count
    links = [(places[i], places[r.target], r.probability) for i in places for r in network.stops[i].routes]
    rows, columns, factors = zip(*links or [(0, 0, 0.0)], strict=True)
    return dict(zip(places, expected_visits(rows, columns, factors, starts).tolist(), strict=True))


def _arrivals(network: CompiledNetwork) -> Iterator[tuple[int, Vector, float]]:
    """Each stop with each movement vector that it sees and their arrival rate, if nothing were lost."""
    stops = network.stops
    splits: dict[int | None, dict[Vector, float]] = defaultdict(lambda: defaultdict(float), {None: {(): 1.0}})
    count = 0
    # Outer subnets come first, so that all the splits of an inner one are known by its turn.
    for number in [None, *reversed(range(len(network.subnets)))]:
        if number is None:
            visits = {i: float(network.flows.rates[i]) for i, stop in enumerate(stops) if stop.divider is None}
        else:
            visits = _visits_per_split(network, number)
        if (count := count + len(visits) * len(splits[number])) > MOST_KINDS:
            raise MethodError(f"The network has over {MOST_KINDS:,} pairs of a node and a kind of fragment to list.")
        for vector, rate in splits[number].items():
            for index, times in visits.items():
                yield index, vector, rate * times
                if (stop := stops[index]).subnet is not None:
                    splits[stop.subnet][*vector, stop.node] += rate * times


def flows_by_kind(network: CompiledNetwork) -> list[Flow]:
    """In the order of the nodes, and then of the vectors. Raises MethodError if there are too many."""
    losing = losing_stops(network)
    # NaN stands for a rate that is not known, and spreads through the sums.
    found: dict[tuple[str, Vector, int, float], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for index, vector, offered in _arrivals(network):
        stop, rate = network.stops[index], offered if network.flows.known[index] else math.nan
        onward = math.nan if losing[index] else rate
        own = found[stop.node, vector, stop.job_class, stop.size]
        own[0] += 0.0 if stop.role == "source" else rate
        if stop.role in ("source", "station"):
            own[1] += onward
        elif stop.subnet is not None:
            subnet = network.subnets[stop.subnet]
            found[subnet.integrator, vector, stop.job_class, stop.size][1] += onward
            for branch in subnet.branches:
                first = network.stops[branch.target]
                found[stop.node, (*vector, stop.node), first.job_class, first.size][1] += rate * branch.mean_count

    numbers, places = divider_numbers(network), {node: place for place, node in enumerate(network.roles)}
    flows = []
    for (node, vector, job_class, size), rates in sorted(found.items(), key=lambda item: item[0][2]):
        inflow, outflow = (None if math.isnan(rate) else rate / network.copies(node) for rate in rates)
        numbered = (0, *(numbers[divider] for divider in vector))
        flows.append(Flow(node, vector, numbered, network.classes[job_class].id, size, inflow, outflow))
    return sorted(flows, key=lambda flow: (places[flow.node], flow.vector))
