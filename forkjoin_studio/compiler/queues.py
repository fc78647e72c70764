"""A station's settings as the compiled network holds them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from forkjoin_studio import model
from forkjoin_studio.compiler.network import Queue
from forkjoin_studio.model.disciplines import WEIGHTED
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions import laws
from forkjoin_studio.probability.timetable import Timetable


def queue_of(station: model.Station, classes: Sequence[str | None]) -> Queue:
    """The station without the settings that can have no effect on it."""
    law = law_of(station.service) if station.service and (station.control or station.load_dependent) else None
    base_rate = law.rate if isinstance(law, laws.Exponential) else None
    speeds = tuple(station.speed_by_count) if set(station.speed_by_count) != {1} else ()
    failures = (law_of(station.failures.up), law_of(station.failures.down)) if station.failures else None
    queue = Queue(None, None, "fcfs", (), None, station.load_dependent, base_rate)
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
