"""The system source → station → sink, recognised and named in Kendall's notation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forkjoin_studio.compiler.features import Feature
from forkjoin_studio.compiler.network import CompiledNetwork, Stream
from forkjoin_studio.compiler.queues import Queue
from forkjoin_studio.probability.distributions.arrivals import (
    ArrivalProcess,
    Markovian,
    Renewal,
    Scheduled,
    as_markovian,
    is_poisson,
    superposed,
)
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Discrete, Exponential, Gamma, Law
from forkjoin_studio.probability.distributions.phase_type import PhaseType

MOST_ORDER = 500
"""The most phases of an arrival process, or of a service time, that are written out as a matrix."""

_NOTED = (
    Feature.BLOCKING,
    Feature.PUSH_OUT,
    Feature.FAILURES,
    Feature.SPEED_BY_COUNT,
    Feature.SPEED_AT_START,
    Feature.BATCHING,
    Feature.SHIFTS,
    Feature.OUTAGES,
    Feature.INFLUENCES,
    Feature.CAPACITY,
    Feature.TIMEOUT,
    Feature.RETRIES,
    Feature.FALLBACK,
)
"""The rules that Kendall's notation has no letter for."""


@dataclass(frozen=True, eq=False)
class LoneStation:
    """A station that every job visits once, straight from its source. `stops` has one for each class that comes."""

    network: CompiledNetwork
    node: str
    stops: tuple[int, ...]

    @property
    def queue(self) -> Queue:
        return self.network.queues[self.node]

    @property
    def classes(self) -> list[int]:
        return [self.network.stops[index].job_class for index in self.stops]

    @property
    def services(self) -> list[Law]:
        return [service for index in self.stops if (service := self.network.stops[index].service) is not None]

    @property
    def copies(self) -> int:
        return self.network.copies(self.node)

    @property
    def rates(self) -> Array:
        """Each class's arrivals at one copy per unit of time, with those that are then lost."""
        return self.network.flows.rates[list(self.stops)] / self.copies

    @property
    def places(self) -> int | None:
        """The most jobs that can wait: the buffer size, or the first queue length at which no class joins."""
        queue = self.queue
        lists = [queue.join_probability[index] for index in self.classes] if queue.join_probability else [()]
        return next((n for n, chances in enumerate(zip(*lists, strict=False)) if not any(chances)), queue.buffer)

    @property
    def priorities(self) -> list[int]:
        """Each class's rank in the queue: all equal, unless the discipline looks at priorities."""
        ranked = self.queue.discipline in ("priority", "preemptive")
        return [self.network.classes[index].priority if ranked else 0 for index in self.classes]

    @property
    def in_order(self) -> bool:
        """Whether service begins in the order of arrival."""
        if self.queue.discipline in ("lcfs", "random"):
            return self.queue.buffer in (0, 1)
        return self.queue.discipline in ("fcfs", "priority", "preemptive") and len(set(self.priorities)) == 1

    def joining(self, position: int, places: int) -> Array:
        """The chance that the class of `stops[position]` joins behind 0, 1, … `places` − 1 waiting jobs."""
        given = self.queue.join_probability[self.classes[position]][:places] if self.queue.join_probability else ()
        return np.concatenate([given, np.ones(places - len(given))])

    def marks(self, stream: Stream) -> list[int | None]:
        """For each of a source's marks, the position of its class in `stops`."""
        stops = self.network.stops
        return [None if start is None else self.classes.index(stops[start].job_class) for start in stream.stops]

    def intervals(self, position: int) -> tuple[float, float] | None:
        """The cv and the lag-1 correlation of the intervals between the arrivals of a class at one copy.

        None if they come in batches, if copies are not chosen at random, or if the process is not one of those known.
        """
        streams = [stream for stream in self.network.streams if position in self.marks(stream)]
        chosen = not self.network.uses.keys().isdisjoint({Feature.COPIES_IN_TURN, Feature.COPIES_BY_LOAD})
        if chosen or any(len(stream.batch) > 1 for stream in streams):
            return None
        if all(is_poisson(stream.arrivals) for stream in streams):
            return 1.0, 0.0
        if len(streams) == 1 and isinstance(process := streams[0].arrivals, Renewal):
            # An interval at one copy is the sum of a geometric number of the source's.
            return math.sqrt(
                1 - 1 / self.copies + process.interval.variance / process.interval.mean**2 / self.copies
            ), 0.0
        forms = [form for stream in streams if (form := as_markovian(stream.arrivals, MOST_ORDER))]
        if len(forms) < len(streams) or math.prod(len(form.hidden) for form in forms) > MOST_ORDER:
            return None
        marks = [[0 if mark == position else None for mark in self.marks(stream)] for stream in streams]
        return superposed([form.thinned(1 / self.copies) for form in forms], marks, 1).intervals(0)

    @cached_property
    def kendall(self) -> str:
        streams, queue = self.network.streams, self.queue
        arrivals = _one_of((_arrival_letter(stream.arrivals) for stream in streams), "MMAP")
        if len(streams) > 1 and arrivals != "M":
            arrivals = "ΣGI" if any(_arrival_letter(s.arrivals) in ("D", "GI", "G") for s in streams) else "MMAP"
        service = _one_of(map(_letter, self.services), "PH" if _all_phase_type(self.services) else "G")
        if len(set(self.services)) > 1 and service == "D":
            service = "G"
        if any(len(stream.batch) > 1 for stream in streams):
            arrivals += "ˣ"
        parts = [arrivals, service, str(queue.servers or "∞")]
        if queue.servers and queue.buffer is not None:
            parts.append(str(queue.servers + queue.buffer))
        patience = f"+{_letter(queue.patience)}" if queue.patience else ""
        notes: list[str] = [] if queue.discipline == "fcfs" else [queue.discipline]
        if queue.control:
            notes.append("controlled")
        notes += [feature.value for feature in _NOTED if feature in self.network.uses]
        if self.copies > 1:
            notes.append(f"{self.copies:,} copies")
        return ", ".join(["/".join(parts) + patience, *notes])


def lone_station(network: CompiledNetwork) -> LoneStation | None:
    if len(network.queues) != 1 or network.subnets or network.populations:
        return None
    [node] = network.queues
    for stop in network.stops:
        following = "station" if stop.role == "source" else "sink"
        for route in stop.routes:
            target = network.stops[route.target]
            if target.role != following or target.job_class != stop.job_class:
                return None
    stops = sorted(network.stops_at[node], key=lambda index: network.stops[index].job_class)
    return LoneStation(network, node, tuple(stops))


def _one_of(letters: Iterable[str], otherwise: str) -> str:
    distinct = set(letters)
    return distinct.pop() if len(distinct) == 1 else otherwise


def _all_phase_type(laws: Iterable[Law]) -> bool:
    return all(_letter(law) not in ("D", "G") for law in laws)


def _letter(law: Law) -> str:
    if isinstance(law, Exponential):
        return "M"
    if isinstance(law, Discrete) and not law.variance:
        return "D"
    if isinstance(law, Gamma) and law.shape % 1 == 0:
        return f"E{int(law.shape)}"
    return "PH" if isinstance(law, PhaseType) else "G"


def _arrival_letter(process: ArrivalProcess) -> str:
    if is_poisson(process):
        return "M"
    if isinstance(process, Scheduled):
        return "M(t)"
    if isinstance(process, Renewal):
        return _letter(process.interval).replace("G", "GI")
    if not isinstance(process, Markovian):
        return "G"
    if len(process.marked) > 1:
        return "MMAP"
    return "MAP" if (process.marked[0] - np.diag(np.diag(process.marked[0]))).any() else "MMPP"
