"""Checks of the rules on groups and stations: those that contradict each other, and those that can do nothing."""

from collections.abc import Iterator

from forkjoin_studio import model
from forkjoin_studio.compiler.network import CompiledNetwork
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.errors import listing, suggestion
from forkjoin_studio.model.disciplines import BY_SIZE, PREEMPTING, SHARING, WEIGHTED
from forkjoin_studio.model.influences import MOST_INFLUENCES, influence_names
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions.arrivals import Scheduled


def check_rules(network: model.Network, report: Report) -> None:
    for group in network.groups:
        for fault in _group_faults(network, group):
            report.error(f"Group '{group.id}' {fault}", group.id)
        for idle in _idle_group_rules(group):
            report.warning(f"Group '{group.id}' {idle}", group.id)
    for node in network.nodes:
        if isinstance(node, model.Station):
            for fault in _station_faults(node):
                report.error(f"Station '{node.id}' {fault}", node.id)
            for idle in _idle_station_rules(network, node):
                report.warning(f"Station '{node.id}' {idle}", node.id)
    _check_influences(network, report)


def _check_influences(network: model.Network, report: Report) -> None:
    names = influence_names(network.nodes)
    if extra := names[MOST_INFLUENCES:]:
        report.error(
            f"A model can have {MOST_INFLUENCES} shared influences, and this one has {len(names):,}. "
            f"Beyond the first {MOST_INFLUENCES} it has {listing(extra)}.",
            next(node.id for node in network.nodes if extra[0] in influence_names([node])),
        )


def check_blocking(network: CompiledNetwork, report: Report) -> None:
    for stop in network.stops:
        if stop.role == "station" and network.queues[stop.node].batching and network.may_be_blocked(stop):
            report.error(
                f"Station '{stop.node}' serves in batches, so it cannot be blocked by the station after it. "
                "Put a station between the two.",
                stop.node,
            )


def check_timetables(network: CompiledNetwork, report: Report) -> None:
    scheduled = [stream.node for stream in network.streams if isinstance(stream.arrivals, Scheduled)]
    for node in (node for node, queue in network.queues.items() if queue.load_dependent and scheduled):
        report.error(
            f"Station '{node}' is load_dependent, which needs a steady load, but '{scheduled[0]}' has a schedule. "
            "Give the station servers instead.",
            node,
        )


def _group_faults(network: model.Network, group: model.Group) -> Iterator[str]:
    known = [job_class.id for job_class in network.classes]
    for name in group.capacity_by_class or ():
        if name not in known:
            yield f"has a capacity for '{name}', which is not among the project's classes.{suggestion(name, known)}"
    if group.fallback is None:
        return
    if group.id in _fallen_back_on(network, group):
        yield "falls back on a group whose fallbacks lead straight back into it. Use retries to try again."
    if group.fallback not in network.by_id:
        yield f"falls back on '{group.fallback}', which is not a node.{suggestion(group.fallback, network.by_id)}"
    elif isinstance(network.by_id[group.fallback], model.Source):
        yield f"falls back on the source '{group.fallback}', which nothing can enter."
    elif group in network.groups_round(group.fallback):
        yield f"falls back on '{group.fallback}', which is inside it. The fallback must be outside."


def _fallen_back_on(network: model.Network, start: model.Group) -> set[str]:
    """The groups that a failed call enters as it goes from fallback to fallback."""
    found: set[str] = set()
    failing = [start]
    for group in failing:
        around = {outer.id for outer in (*network.groups_round(group.id), group)}
        entered = [g for g in network.groups_round(group.fallback or "") if g.id not in around and g.id not in found]
        found.update(inner.id for inner in entered)
        failing += entered
    return found


def _idle_group_rules(group: model.Group) -> Iterator[str]:
    if group.buffer is not None and group.capacity is None and not group.capacity_by_class:
        yield "has a buffer but no capacity, so nothing waits in it."
    if group.cancel and group.timeout is None:
        yield "cancels attempts that time out, but has no timeout."
    if group.backoff and not group.retries:
        yield "has a backoff but no retries."
    if group.backoff_factor != 1 and not group.backoff:
        yield "has a backoff_factor but no backoff for it to multiply."


def _station_faults(station: model.Station) -> Iterator[str]:
    rules = {
        "failures": station.failures,
        "speed_by_count": set(station.speed_by_count) != {1},
        "batching": station.batching,
        "patience": station.patience,
        "outages": station.outages,
        "shifts": station.shifts,
    }
    for name in (name for name, used in rules.items() if used):
        if station.load_dependent:
            yield f"is load_dependent, so it cannot have {name}."
        if station.control and name in ("speed_by_count", "batching", "shifts"):
            yield f"has a control, so it cannot have {name}."
    if station.shifts and station.servers != 1:
        yield "has both shifts and a number of servers. Leave the servers at 1: the shifts take their place."
    if station.batching and station.discipline in SHARING | PREEMPTING | BY_SIZE:
        yield f"serves in batches, which the {station.discipline} discipline cannot do."
    if station.speed_at_start and (station.batching or station.discipline == "srpt"):
        yield f"has speed_at_start, so it cannot have {'batching' if station.batching else 'the srpt discipline'}."
    if station.batching and station.influences:
        yield "serves in batches, which take one time for several jobs, so it cannot have influences."
    gathers = station.batching and station.batching.size > 1 and station.batching.max_wait > 0
    if gathers and station.buffer == 0 and station.servers != "infinite":
        yield "waits for its batches to fill, but has no waiting place. Give it a buffer, or a max_wait of 0."
    if station.failures and not 0 < law_of(station.failures.up).mean < float("inf"):
        yield "has failures whose mean time up is 0 or infinite."
    if station.failures and law_of(station.failures.down).mean == float("inf"):
        yield "has failures whose mean time down is infinite."


def _idle_station_rules(network: model.Network, station: model.Station) -> Iterator[str]:
    delay = station.servers == "infinite"
    if station.when_full != "lose" and (delay or station.buffer is None):
        yield f"has {'infinite servers' if delay else 'an unlimited buffer'}, so its when_full never acts."
    elif station.when_full == "push_out" and len({job_class.priority for job_class in network.classes}) < 2:
        yield "pushes out jobs of a lower priority, but all have the same."
    if station.weight_by_class and station.discipline not in WEIGHTED:
        yield "has a weight_by_class, which only the dps and gps disciplines use."
    if station.speed_at_start and len(set(station.speed_by_count)) == 1:
        yield "has speed_at_start, but its speed never changes."
    no_line = delay or station.discipline in SHARING or station.buffer == 0
    if station.patience and no_line and not (station.failures or station.outages or station.batching):
        yield "has a patience, but service there always begins at once."
