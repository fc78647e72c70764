"""A JMT queue or delay as a station, for the classes that visit it. Settings of other classes are ignored."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from forkjoin_studio import model
from forkjoin_studio.formats.jmt import load_dependence
from forkjoin_studio.formats.jmt.disciplines import read_discipline, taking
from forkjoin_studio.formats.jmt.elements import Entry, Unreadable
from forkjoin_studio.formats.jmt.laws import read_time
from forkjoin_studio.model.disciplines import BY_MEAN, BY_SIZE

_READ = {
    *("size", "drop", "dropStrategies", "retrialDistributions", "maxJobs", "serviceWeights", "Impatience"),
    *("serverNames", "serversPerServerType", "serverCompatibilities", "schedulingPolicy"),
    *("maxRunning", "PSPriorityUsed"),
}
"""Parameters that are read by name, or that matter only with a setting that is."""

_TITLES = {"classParallelism": "jobs that take several servers"}
_IDLE_KINDS = {
    "ZeroServiceTimeStrategy",
    "DisabledServiceTimeStrategy",
    "ServiceTimeStrategy",
    "Impatience",
    "NoVacationStrategy",
    "ServiceStrategy",
}
_IDLE_KINDS |= {"Object", "Integer", "Double", "Boolean", "String"}


@dataclass(frozen=True)
class Visitors:
    """The classes that come, with their priorities. `most` can be there at once."""

    priorities: Mapping[str, int]
    most: float


def _other_settings(sections: Sequence[Entry], used: Sequence[Entry], classes: Sequence[str]) -> Iterator[str]:
    """JMT's versions keep adding parameters. One that is not known is refused, unless it is plainly switched off."""
    for parameter in (
        part for section in sections for part in section.parts if part.name not in _READ and part not in used
    ):
        entries = [entry for name in classes if (entry := parameter.for_class(name))] or [parameter]
        ones = parameter.name in ("numberOfVisits", "classParallelism")
        off = {"1"} if ones else {"null", "", "-1", "false"}
        if not all(off.issuperset(e.texts) and _IDLE_KINDS.issuperset(e.kinds | {e.kind}) for e in entries):
            yield f"uses {_TITLES.get(parameter.name, f'the setting {parameter.name or parameter.kind}')}."


def _servers(server: Entry, warnings: list[str]) -> float:
    """Current files give the number twice. A shared server goes by that of its type; both limit any other."""
    count = server["maxJobs"].number(1)
    if server.kind == "Delay" or count < 0:
        return math.inf
    types = server["serversPerServerType"].parts
    if len(types) != 1 or (typed := types[0].number()) == count or typed < 1:
        return count
    used = typed if server.kind == "PSServer" else min(typed, count)
    warnings.append(f"has {count:g} as its number of servers, but {typed:g} in its server type. It gets {used:g}.")
    return used


def _order(queue: Entry, server: Entry, visitors: Visitors, count: float) -> dict[str, Any]:
    """The discipline. A limit on those who share is no obstacle if it is never reached, or leaves a server each."""
    shared, running = server.kind == "PSServer", server["maxRunning"].number(-1)
    if shared and 0 < running < _most_present(queue, visitors):
        if running != count or len(set(visitors.priorities.values())) > 1:
            raise Unreadable(f"lets at most {running:g} jobs share its servers (limited processor sharing).")
        shared = False
    if count >= visitors.most:
        return {"discipline": "fcfs"}
    return read_discipline(queue, server, visitors.priorities, shared=shared)


def _most_present(queue: Entry, visitors: Visitors) -> float:
    size = queue["size"].number(-1)
    return min(visitors.most, size if size > 0 else math.inf)


def _speeds(queue: Entry, times: Entry, visitors: Visitors, discipline: str, warnings: list[str]) -> dict[str, Any]:
    """JMT's orders by size look up the mean on arrival, and those by mean know none for a load-dependent service."""
    strategies = [times.for_class(name) for name in visitors.priorities]
    if discipline in BY_SIZE | BY_MEAN and any(strategy.kind == load_dependence.KIND for strategy in strategies):
        raise Unreadable(f"has load-dependent service, together with the queue strategy {discipline.upper()}.")
    return load_dependence.read_speeds(strategies, _most_present(queue, visitors), warnings)


def read_station(
    queue: Entry, server: Entry, visitors: Visitors, everyone: Sequence[str], faults: list[str], warnings: list[str]
) -> dict[str, Any]:
    """The station's settings. Each thing that we lack is added to `faults`."""
    times, classes = server.of_kind("ServiceStrategy"), list(visitors.priorities)
    used = [
        times,
        taking(queue),
        server.of_kind("PSStrategy"),
        *(s.of_kind("QueuePutStrategy") for s in (queue, server)),
    ]
    settings: dict[str, Any] = {}
    if not classes:
        settings |= _services(times, everyone[:1], [])
    elif len(server["serverNames"].parts) > 1 or "false" in server["serverCompatibilities"].texts:
        faults.append("has servers of several types (heterogeneous servers).")
        if times.kinds & {"MAPDistr", "MMPP2Distr"}:
            faults.append("has correlated service times.")
    else:
        settings |= _services(times, classes, faults)
    faults += _other_settings([queue, server], used, classes) if classes else ()
    try:
        count = _servers(server, warnings)
        settings |= _order(queue, server, visitors, count)
        settings |= _speeds(queue, times, visitors, settings["discipline"], warnings)
        settings["servers"] = "infinite" if math.isinf(count) else count
    except Unreadable as fault:
        faults.append(str(fault))
    return settings


def _services(times: Entry, classes: Sequence[str], faults: list[str]) -> dict[str, Any]:
    services = {}
    for job_class in classes:
        try:
            strategy = times.for_class(job_class)
            service = (
                load_dependence.service_alone(strategy)
                if strategy.kind == load_dependence.KIND
                else read_time(strategy)
            )
            if service is None:
                raise Unreadable(f"has no service for class '{job_class}', which comes there.")
            if isinstance(service, model.MMPP | model.MAP):
                raise Unreadable(f"has correlated service times ({service.type.upper()}).")
            services[job_class] = service
        except Unreadable as fault:
            faults.append(str(fault))
    first = next(iter(services.values()), None)
    return {"service": first} if all(s == first for s in services.values()) else {"service_by_class": services}
