"""Throughputs and mean response times by the class in which jobs end, where jobs change class and none is lost.

A visit's sojourn time does not depend on the routes drawn after it. So of the jobs present at a stop, the share that
will end in a class is the chance of ending in that class from there.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.markov.absorbing import expected_visits
from forkjoin_studio.results import ClassMetrics, ResponseTime


class Chain(NamedTuple):
    """Jobs that come to the stops at these `rates`, stay for these mean `sojourns`, and end on entering the `ends`."""

    rates: Array
    sojourns: Array
    ends: Collection[int]


def open_chain(network: CompiledNetwork, sojourns: Array) -> Chain:
    return Chain(network.flows.rates, sojourns, {i for i, stop in enumerate(network.stops) if stop.role == "sink"})


def final_classes(network: CompiledNetwork, chains: Iterable[Chain]) -> dict[str, ClassMetrics]:
    stops = network.stops
    totals: dict[int, Array] = defaultdict(lambda: np.zeros(2))
    for rates, sojourns, ends in chains if network.jobs_change_class else ():
        last_steps: dict[int, Array] = defaultdict(lambda: np.zeros(len(stops)))
        targets, origins, chances = [], [], []
        for index in (index for index, stop in enumerate(stops) if stop.divider is None and rates[index] > 0):
            for route in stops[index].routes:
                if route.target in ends:
                    last_steps[stops[route.target].job_class][index] += route.probability
                else:
                    targets.append(route.target)
                    origins.append(index)
                    chances.append(route.probability)
        for job_class, last_step in last_steps.items():
            # The traffic equations of the reversed routes give each stop's chance of that ending.
            bound = rates * expected_visits(targets, origins, chances, last_step)
            totals[job_class] += [rates @ last_step, bound[bound > 0] @ sojourns[bound > 0]]
    return {
        network.classes[job_class].id or "": ClassMetrics(
            response_time=ResponseTime(mean=count / rate), throughput=rate
        )
        for job_class, (rate, count) in sorted((job_class, total.tolist()) for job_class, total in totals.items())
    }
