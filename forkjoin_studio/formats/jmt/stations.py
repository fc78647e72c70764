"""A JMT queue or delay as a station, for the classes that visit it. Settings of other classes are ignored."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from forkjoin_studio import model
from forkjoin_studio.formats.jmt.elements import Entry, Unreadable
from forkjoin_studio.formats.jmt.laws import read_time

DISCIPLINES: Mapping[str, model.Discipline] = {
    "TailStrategy": "fcfs",
    "HeadStrategy": "lcfs",
    "RandStrategy": "random",
    "TailStrategyPriority": "priority",
    "FCFSPRStrategyPriority": "preemptive",
}

_READ = {
    *("size", "drop", "dropStrategies", "retrialDistributions", "maxJobs", "serviceWeights", "Impatience"),
    *("serverNames", "serversPerServerType", "serverCompatibilities", "schedulingPolicy"),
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


def _discipline(queue: Entry, server: Entry, visitors: Visitors) -> model.Discipline:
    classes, alike = list(visitors.priorities), len(set(visitors.priorities.values())) <= 1
    shared = server.kind == "PSServer"
    listed = server.of_kind("PSStrategy") if shared else queue.of_kind("QueuePutStrategy")
    kinds = {listed.for_class(name).kind or ("EPSStrategy" if shared else "TailStrategy") for name in classes}
    if alike:
        kinds = {kind.removesuffix("Priority").replace("FCFSPR", "Tail") for kind in kinds}
    if shared:
        weights = {server["serviceWeights"].for_class(name).number(1) for name in classes}
        equal = {"EPSStrategy"}
        if len(weights) <= 1:
            equal.add("DPSStrategy")
        if len(classes) <= 1:
            equal.add("GPSStrategy")
        if kinds <= equal:
            return "ps"
    elif (taking := _taking(queue).kind) not in ("", "FCFSstrategy"):
        if taking == "LCFSstrategy" and kinds <= {"TailStrategy"}:
            return "lcfs"
        raise Unreadable(f"uses the queue strategy {taking}.")
    elif len(kinds) <= 1 and kinds <= DISCIPLINES.keys():
        return DISCIPLINES[kinds.pop()] if kinds else "fcfs"
    raise Unreadable(f"uses the queue strategy {' with '.join(sorted(kinds))}.")


def _taking(queue: Entry) -> Entry:
    return next((part for part in queue.parts if part.kind.endswith(("strategy", "GetStrategy"))), Entry(None))


def read_station(
    queue: Entry, server: Entry, visitors: Visitors, everyone: Sequence[str], faults: list[str], warnings: list[str]
) -> dict[str, Any]:
    """The station's settings. Each thing that we lack is added to `faults`."""
    times, classes = server.of_kind("ServiceStrategy"), list(visitors.priorities)
    used = [times, _taking(queue), queue.of_kind("QueuePutStrategy"), server.of_kind("PSStrategy")]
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
        count = math.inf if server.kind == "Delay" or (count := server["maxJobs"].number(1)) < 0 else count
        waits = count < visitors.most
        settings["discipline"] = _discipline(queue, server, visitors) if waits else "fcfs"
        settings["servers"] = "infinite" if math.isinf(count) else count
    except Unreadable as fault:
        faults.append(str(fault))
    return settings


def _services(times: Entry, classes: Sequence[str], faults: list[str]) -> dict[str, Any]:
    services = {}
    for job_class in classes:
        try:
            service = read_time(times.for_class(job_class))
            if service is None:
                raise Unreadable(f"has no service for class '{job_class}', which comes there.")
            if isinstance(service, model.MMPP | model.MAP):
                raise Unreadable(f"has correlated service times ({service.type.upper()}).")
            services[job_class] = service
        except Unreadable as fault:
            faults.append(str(fault))
    first = next(iter(services.values()), None)
    return {"service": first} if all(s == first for s in services.values()) else {"service_by_class": services}
