"""JMT's queue strategies as our disciplines, and ours as JMT's."""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from forkjoin_studio.compiler import Feature
from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.formats.jmt.elements import STRATEGIES, Entry, Unreadable, add, add_by_class, each_class
from forkjoin_studio.model.disciplines import PREEMPTING, SHARING, WEIGHTED, Discipline

_STRATEGIES: Mapping[Discipline, str] = {
    "fcfs": "TailStrategy",
    "lcfs": "HeadStrategy",
    "random": "RandStrategy",
    "priority": "TailStrategyPriority",
    "preemptive": "FCFSPRStrategyPriority",
    "lcfs_pr": "LCFSPRStrategy",
    "sjf": "SJFStrategy",
    "ljf": "LJFStrategy",
    "sept": "SEPTStrategy",
    "lept": "LEPTStrategy",
    "srpt": "SRPTStrategy",
    "ps": "EPSStrategy",
    "dps": "DPSStrategy",
    "gps": "GPSStrategy",
}
_DISCIPLINES = {java: ours for ours, java in _STRATEGIES.items()}

DISCIPLINE_FEATURES = {Feature[name.upper()] for name in _STRATEGIES if name != "fcfs"}


def taking(queue: Entry) -> Entry:
    """The strategy by which a job is taken from the queue. The other, by which it is put there, gives the order."""
    return next((part for part in queue.parts if part.kind.endswith(("strategy", "GetStrategy"))), Entry(None))


def read_discipline(queue: Entry, server: Entry, priorities: Mapping[str, int], *, shared: bool) -> dict[str, Any]:
    """The station's settings, for the classes that have these priorities. It is `shared` under processor sharing."""
    listed = server.of_kind("PSStrategy") if shared else queue.of_kind("QueuePutStrategy")
    kinds = _kinds(listed, priorities, "ps" if shared else "fcfs")
    if not shared and (taken := taking(queue).kind) not in ("", "FCFSstrategy"):
        if taken == "LCFSstrategy" and kinds <= {"TailStrategy"}:
            return {"discipline": "lcfs"}
        raise Unreadable(f"uses the queue strategy {taken}.")
    if not kinds:
        return {"discipline": "ps" if shared else "fcfs"}
    discipline = _DISCIPLINES.get(min(kinds)) if len(kinds) == 1 else None
    if discipline is None or (discipline in SHARING) != shared:
        ranked = ", among classes of different priorities" if any(k.endswith("Priority") for k in kinds) else ""
        raise Unreadable(f"uses the queue strategy {' with '.join(sorted(kinds))}{ranked}.")
    # The queue orders those who wait, and the server has strategies of its own to decide whom it interrupts.
    interrupting = server.of_kind("QueuePutStrategy")
    if (interrupting and _kinds(interrupting, priorities, "fcfs") != kinds) or (
        discipline in PREEMPTING and not interrupting and server.kind != "PreemptiveServer"
    ):
        raise Unreadable(f"orders its queue by {min(kinds)}, which is not how its server preempts.")
    return _with_weights(discipline, server, list(priorities)) if discipline in WEIGHTED else {"discipline": discipline}


def _kinds(listed: Entry, priorities: Mapping[str, int], usual: Discipline) -> set[str]:
    """Where all have one priority, a strategy by priority is the plain one. Preemptive FCFS alone never preempts."""
    kinds = {listed.for_class(name).kind or _STRATEGIES[usual] for name in priorities}
    if len(set(priorities.values())) <= 1:
        kinds = {kind.removesuffix("Priority") for kind in kinds}
    return {"TailStrategy" if kind == "FCFSPRStrategy" else kind for kind in kinds}


def _with_weights(discipline: Discipline, server: Entry, classes: Sequence[str]) -> dict[str, Any]:
    weights = {name: server["serviceWeights"].for_class(name).number(1) for name in classes}
    if len(classes) == 1 or (discipline == "dps" and len(set(weights.values())) == 1):
        return {"discipline": "ps"}
    if light := [name for name, weight in weights.items() if weight <= 0]:
        raise Unreadable(f"gives class '{light[0]}' a service weight that is not above 0.")
    return {"discipline": discipline, "weight_by_class": {name: w for name, w in weights.items() if w != 1} or None}


def server_kind(queue: Queue) -> str:
    """The Java class of the station's service section."""
    if not queue.servers:
        return "Delay"
    return (
        "PSServer"
        if queue.discipline in SHARING
        else "PreemptiveServer"
        if queue.discipline in PREEMPTING
        else "Server"
    )


def write_order(
    section: Element, discipline: Discipline, classes: Sequence[str], name: str = "QueuePutStrategy"
) -> None:
    java = _STRATEGIES["fcfs" if discipline in SHARING else discipline]
    for _, array in each_class(section, STRATEGIES + "QueuePutStrategy", name, classes):
        add(array, f"{STRATEGIES}QueuePutStrategies.{java}", java)


def write_server_strategies(section: Element, queue: Queue, classes: Sequence[str]) -> None:
    """What a server that preempts or is shared needs after its service times."""
    if queue.discipline in PREEMPTING:
        write_order(section, queue.discipline, classes, "PreemptiveStrategy")
    elif queue.discipline in SHARING:
        java = _STRATEGIES[queue.discipline]
        for _, array in each_class(section, STRATEGIES + "PSStrategy", "PSStrategy", classes):
            add(array, f"{STRATEGIES}PSStrategies.{java}", java)
        weights = map(float, queue.weights or [1] * len(classes))
        add_by_class(section, "serviceWeights", "serviceWeight", dict(zip(classes, weights, strict=True)))
