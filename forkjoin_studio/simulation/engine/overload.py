"""Naming the place where a queue grows without bound, and what makes it grow."""

import numpy as np

from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import Arrays, Records


def backlogs(plan: Blueprint, arrays: Arrays) -> Records:
    """The number at each node and group, with those that wait to get in, averaged over its copies."""
    counts = arrays.nodes["count"] + arrays.nodes["outside"]
    if len(arrays.holds):
        blocked = arrays.items[arrays.items["state"] == r.BLOCKED]
        counts = counts + np.bincount(arrays.stops["node"][blocked["stop"]] + blocked["copy"], minlength=len(counts))
    return plan.layout.summed(counts) / plan.layout.copies


def places_that_queue(plan: Blueprint) -> list[str]:
    """The stations, and the groups that limit their capacity."""
    return [*plan.network.queues, *(name for name, group in plan.network.groups.items() if group.rules.limits)]


def overload(plan: Blueprint, name: str, backlog: float, totals: Records) -> str:
    """In sentences. `totals` are a replication's, by node and group."""
    network, numbers = plan.network, plan.layout.numbers
    if name in network.groups:
        inside = next(chain for chain in network.boxes.values() if network.groups[name] in chain)
        around = inside[: inside.index(network.groups[name]) + 1]
        sentences = [f"Group '{name}' is overloaded: the queue for its capacity grows without bound"]
    else:
        around = network.boxes.get(name, ())
        sentences = [f"Station '{name}' is overloaded: its queue grows without bound"]
    sentences[0] += f", and had reached {backlog:,.0f} when the simulation stopped."
    for box in around:
        calls = totals[numbers[box.id]]
        attempts = calls["decided"] / max(calls["departures"] + calls["losses"], 1)
        if box.rules.retries and attempts > 1.05:
            sentences.append(f"The cause is the retries of '{box.id}', whose calls made {attempts:.2g} attempts each.")
            sentences.append("The command `timeline`, or the Over time tab, shows how soon that sets in.")
        if box.rules.timeout and not box.rules.cancel and calls["timeouts"]:
            sentences.append(
                f"Attempts at '{box.id}' carry on after they time out; cancelling them would shed that load."
            )
    return " ".join(sentences)
