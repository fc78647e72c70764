"""The stations' disciplines as the kernel has them."""

from collections.abc import Mapping

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.model.disciplines import BY_MEAN, Discipline
from forkjoin_studio.simulation.engine.layout import NodeLayout
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import NONE, Arrays, Records

DISCIPLINES: Mapping[Discipline, int] = {
    "fcfs": r.FCFS,
    "lcfs": r.LCFS,
    "random": r.RANDOM,
    "ps": r.PS,
    "dps": r.PS,
    "gps": r.PS,
    "priority": r.PRIORITY,
    "preemptive": r.PREEMPTIVE,
    "lcfs_pr": r.LCFS_PR,
    "sept": r.BY_MEAN,
    "lept": r.BY_MEAN,
    "sjf": r.SJF,
    "ljf": r.LJF,
    "srpt": r.SRPT,
}

_LIGHTEST = 1e-30
"""The least share of the largest weight that another has, so that no product of weights vanishes."""


def with_orders(network: CompiledNetwork, layout: NodeLayout, arrays: Arrays) -> Arrays:
    """Fills in the stops' ranks, and adds the sharers of the stations that have weights."""
    sharers: list[Records] = [arrays.sharers]
    used = 0
    for node, queue in network.queues.items():
        stops = network.stops_at[node]
        if queue.discipline in BY_MEAN:
            # Means that differ only by rounding are equal.
            means = np.array([float(f"{law.mean:.12g}") for index in stops if (law := network.stops[index].service)])
            order = means if queue.discipline == "sept" else -means
            arrays.stops["rank"][stops] = np.unique(order, return_inverse=True)[1]
        elif queue.weights:
            classes, ranks = np.unique([network.stops[index].job_class for index in stops], return_inverse=True)
            arrays.stops["rank"][stops] = ranks
            weights, copies = np.array(queue.weights)[classes], network.copies(node)
            own = np.zeros(copies * len(classes), r.SHARER)
            own["weight"], own["in_service"] = np.tile(np.maximum(weights / weights.max(), _LIGHTEST), copies), NONE
            rules = arrays.rules[layout.first(node) : layout.first(node) + copies]
            rules["sharers"], rules["sharer_count"] = used + len(classes) * np.arange(copies), len(classes)
            rules["weighs_classes"] = queue.discipline == "gps"
            sharers.append(own)
            used += len(own)
    return arrays._replace(sharers=np.concatenate(sharers, dtype=r.SHARER))
