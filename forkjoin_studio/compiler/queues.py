"""A station's settings as the compiled network holds them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from forkjoin_studio import model
from forkjoin_studio.compiler.stops import varies
from forkjoin_studio.model import Batching, Control, Discipline, WhenFull
from forkjoin_studio.model.disciplines import SHARING, WEIGHTED
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions.laws import Exponential, Law
from forkjoin_studio.probability.timetable import Timetable


@dataclass(frozen=True, slots=True)
class Queue:
    """The settings that a station's stops share. None means infinite servers, or an unlimited buffer.

    `join_probability` has a tuple for each class, or is empty; past a tuple's end the chance is 1. With infinite
    servers there is no buffer or joining, and the discipline is `fcfs`. Under `control`, `base_rate` is μ: with x
    present the server works at (μ + rate_slope·x)/μ times its speed. `failures` are the times up and down, and
    `speeds` is `speed_by_count`, or empty where that is always 1. With `shifts`, `servers` is the most that
    they have. `outages` is 1 while the station is down. `influences` pairs names with their loadings, none of which
    is 0 and whose squares sum to at most 1. Under `dps` and `gps`, `weights` has one for each class.
    `rate_under_load` is a formula of `mu` and `flow` alone, and None stands for their difference.
    """

    servers: int | None
    buffer: int | None
    discipline: Discipline
    join_probability: tuple[tuple[float, ...], ...]
    control: Control | None
    load_dependent: bool
    base_rate: float | None
    when_full: WhenFull = "lose"
    patience: Law | None = None
    failures: tuple[Law, Law] | None = None
    speeds: tuple[float, ...] = ()
    batching: Batching | None = None
    shifts: Timetable | None = None
    outages: Timetable | None = None
    influences: tuple[tuple[str, float], ...] = ()
    weights: tuple[float, ...] = ()
    speed_at_start: bool = False
    rate_under_load: str | None = None

    @property
    def can_lose(self) -> bool:
        overflows = self.buffer is not None and self.when_full != "block"
        return overflows or self.control is not None or bool(self.join_probability) or self.patience is not None

    @property
    def has_line(self) -> bool:
        """Whether those who find all servers busy would wait in line, if there were room."""
        return self.servers is not None and self.discipline not in SHARING

    @property
    def can_wait(self) -> bool:
        """Whether service may begin later than an item's arrival."""
        return (self.has_line and self.buffer != 0) or any((self.failures, self.outages, self.batching))

    @property
    def is_steady(self) -> bool:
        """Whether each server works on one at a time, always at speed 1, so that the load is its utilization."""
        return not (self.failures or self.speeds or self.batching or self.control or self.shifts or self.outages)

    @property
    def mean_servers(self) -> float | None:
        return self.shifts.typical if self.shifts else self.servers

    def capacity_used(self, service: float) -> float:
        """The server time that one visit of this mean service time takes when the queue is long."""
        if self.batching:
            service = service / self.batching.size + self.batching.per_item
        if self.shifts:
            service *= max(self.shifts.values) / self.shifts.typical
        if self.failures:
            service *= 1 + self.failures[1].mean / self.failures[0].mean
        return service / self.speeds[-1] if self.speeds else service

    @property
    def is_random(self) -> bool:
        """Whether chance decides who is admitted, who is served next, who gives up, or when the servers stop."""
        ramp = self.control is not None and math.floor(self.control.accept_until) + 1 < self.control.reject_from
        balking = any(0 < chance < 1 for chances in self.join_probability for chance in chances)
        drawn = any(map(varies, (self.patience, *(self.failures or ()))))
        return ramp or balking or drawn or self.discipline == "random"


def queue_of(station: model.Station, classes: Sequence[str | None]) -> Queue:
    """The station without the settings that can have no effect on it."""
    law = law_of(station.service) if station.service and (station.control or station.load_dependent) else None
    base_rate = law.rate if isinstance(law, Exponential) else None
    speeds = tuple(station.speed_by_count) if set(station.speed_by_count) != {1} else ()
    failures = (law_of(station.failures.up), law_of(station.failures.down)) if station.failures else None
    queue = Queue(
        None, None, "fcfs", (), None, station.load_dependent, base_rate, rate_under_load=station.rate_under_load
    )
    queue = replace(queue, failures=failures, speeds=speeds, batching=station.batching, outages=_outages(station))
    queue = replace(queue, speed_at_start=station.speed_at_start and len(set(speeds)) > 1)
    if station.influences:
        # Squares that pass 1 by rounding are brought back to it.
        length = max(math.hypot(*station.influences.values()), 1.0)
        queue = replace(queue, influences=tuple((name, x / length) for name, x in station.influences.items() if x))
    if station.servers != "infinite":
        given = station.join_probability or {}
        joining = tuple(tuple(given.get(name or "", ())[: station.buffer]) for name in classes)
        queue = replace(
            queue,
            servers=station.servers,
            buffer=station.buffer,
            discipline=station.discipline,
            join_probability=() if all(chance == 1 for chances in joining for chance in chances) else joining,
            control=station.control,
            when_full="lose" if station.buffer is None else station.when_full,
        )
    if queue.discipline in WEIGHTED:
        weights = tuple((station.weight_by_class or {}).get(name or "", 1.0) for name in classes)
        alike = len(set(weights) if queue.discipline == "dps" else weights) == 1
        queue = replace(queue, discipline="ps") if alike else replace(queue, weights=weights)
    if shifts := station.shifts:
        table = Timetable(tuple(shifts.times), tuple(shifts.servers), shifts.period)
        queue = replace(queue, servers=max(shifts.servers), shifts=table if table.changes() else None)
    return replace(queue, patience=law_of(station.patience)) if station.patience and queue.can_wait else queue


def _outages(station: model.Station) -> Timetable | None:
    """Those that overlap or touch become one."""
    edges: list[float] = []
    for start, end in sorted(map(tuple, station.outages)):
        if edges and start <= edges[-1]:
            edges[-1] = max(edges[-1], end)
        else:
            edges += [start, end]
    if not edges:
        return None
    times = edges if edges[0] == 0 else [0.0, *edges]
    return Timetable(tuple(times), tuple((len(times) - 1 - row) % 2 for row in range(len(times))))
