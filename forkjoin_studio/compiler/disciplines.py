"""Warnings for a queueing discipline that can never act."""

import math

from forkjoin_studio import model
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.compiler.network import CompiledNetwork
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.model.disciplines import BY_MEAN, BY_SIZE, PREEMPTING, SHARING, WEIGHTED

_NEVER = dict.fromkeys(PREEMPTING, "never preempts") | dict.fromkeys(SHARING, "never shares a server")


def check_disciplines(network: model.Network, compiled: CompiledNetwork, report: Report) -> None:
    for node in compiled.queues:
        station = network.by_id[node]
        assert isinstance(station, model.Station)
        if station.discipline != "fcfs" and (cause := _why_idle(compiled, node)):
            never = _NEVER.get(station.discipline, "never reorders a queue")
            report.warning(f"The {station.discipline} discipline of station '{node}' {never}: {cause}.", node)
        elif station.discipline in WEIGHTED and (cause := _why_equal_shares(compiled, node, station.discipline)):
            report.warning(f"The {station.discipline} discipline of station '{node}' shares equally: {cause}.", node)


def _why_equal_shares(network: CompiledNetwork, node: str, discipline: model.Discipline) -> str | None:
    classes, weights = (
        {network.stops[index].job_class for index in network.stops_at[node]},
        network.queues[node].weights,
    )
    if len(classes) == 1:
        return "only one class reaches it"
    if discipline == "dps" and (not weights or len({weights[index] for index in classes}) == 1):
        return "all jobs that reach it have the same weight"
    return None


def _why_idle(network: CompiledNetwork, node: str) -> str | None:
    queue = network.queues[node]
    if queue.servers is None:
        return "it has infinite servers, so no job waits"
    classes = {network.stops[index].job_class for index in network.stops_at[node]}
    fewest = int(min(queue.shifts.values)) if queue.shifts else queue.servers
    places, cause = min(_waiting_limits(network, node, fewest, classes), default=(math.inf, ""))
    if queue.when_full == "push_out" and queue.discipline in PREEMPTING:
        places += 1
    if places <= 0 and queue.buffer == 0:
        fate = "stays outside" if queue.when_full == "block" else "is lost"
        return f"it has no buffer, so a job that finds every server busy {fate}"
    if places <= 0:
        return f"{cause} lets no job wait"
    # Preemption and sharing need only one job more than there are servers. An order needs two.
    if places == 1 and queue.discipline not in PREEMPTING | SHARING:
        return f"{cause} lets only one job wait"
    if queue.discipline in ("priority", "preemptive") and len({network.classes[c].priority for c in classes}) == 1:
        return "all jobs that reach it have the same priority"
    laws = [law for index in network.stops_at[node] if (law := network.stops[index].service)]
    if laws and all(math.isclose(law.mean, laws[0].mean, rel_tol=1e-12) for law in laws):
        if queue.discipline in BY_MEAN:
            return "all jobs that reach it have the same mean service time"
        if queue.discipline in BY_SIZE and not any(law.variance for law in laws):
            return "all jobs that reach it have the same service time"
    return None


def _waiting_limits(network: CompiledNetwork, node: str, servers: int, classes: set[int]) -> list[tuple[float, str]]:
    """Each bound on the number of jobs beyond the servers, and the setting that makes it."""
    queue, stops = network.queues[node], network.stops_at[node]
    limits: list[tuple[float, str]] = []
    if queue.buffer is not None:
        limits.append((queue.buffer, "its buffer"))
    if queue.control:
        limits.append((math.ceil(queue.control.reject_from) - servers, "its control"))
    if queue.join_probability and all(0 in queue.join_probability[index] for index in classes):
        limits.append((max(queue.join_probability[index].index(0) for index in classes), "its join_probability"))
    if not network.flows.rates[stops].any() and all(network.stops[index].divider is None for index in stops):
        visiting = (
            population.jobs
            for population in network.populations
            if not set(stops).isdisjoint(downstream(network.stops, network.subnets, [population.stop]))
        )
        limits.append((sum(visiting) - servers, "the closed population"))
    return limits
