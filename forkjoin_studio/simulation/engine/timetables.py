"""Schedules, shifts and outages in the kernel's arrays."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import Arrays, Records


def _wind_on(arrays: Arrays, tables: Records, skipped: Fraction) -> tuple[Records, Records]:
    """Move each of the timetables to its row at that time. Returns the rows' values, and the times left in them."""
    values, left = np.zeros((2, len(tables)))
    for start in np.unique(tables["start"][tables["size"] > 0]).tolist():
        alike = (tables["start"] == start) & (tables["size"] > 0)
        size = int(tables["size"][alike][0])
        ends = np.cumsum(arrays.numbers[start : start + size])
        position = float(skipped % Fraction(ends[-1]))
        row = min(int(np.searchsorted(ends, position, "right")), size - 1)
        tables["phase"][alike] = row
        values[alike], left[alike] = arrays.numbers[start + size + row], ends[row] - position
    return values, left


def start_timetables(arrays: Arrays, skipped: Fraction) -> Iterator[tuple[int, Records, Records]]:
    """Set all to what holds at the time `skipped`. Yields a kind of event, its stations, and when each first has it."""
    scheduled = arrays.sources["process"] == r.SCHEDULED
    sources = arrays.sources[scheduled]
    sources["left"] = _wind_on(arrays, sources, skipped)[1]
    arrays.sources[scheduled] = sources
    for kind, tables in ((r.OUTAGE, arrays.rules["outages"]), (r.SHIFT, arrays.rules["shifts"])):
        values, left = _wind_on(arrays, tables, skipped)
        stations = np.flatnonzero(tables["size"])
        now = values[stations].astype(np.int32)
        if kind == r.OUTAGE:
            arrays.rules["is_down"][stations] |= r.IN_OUTAGE * now
        else:
            arrays.nodes["servers"][stations] = now
            arrays.nodes["room"][stations] = np.minimum(
                values[stations] + arrays.rules["buffer"][stations], r.UNLIMITED
            )
        changing = stations[left[stations] < r.NEVER]
        yield kind, changing, left[changing]


def most_servers(arrays: Arrays, station: int) -> int:
    """The most that the station has now or will have in a later shift."""
    if not len(arrays.rules) or not (shifts := arrays.rules["shifts"][station])["size"]:
        return int(arrays.nodes["servers"][station])
    durations, servers = arrays.numbers[shifts["start"] : shifts["start"] + 2 * shifts["size"]].reshape(2, -1)
    return int(servers[shifts["phase"] if durations[-1] >= r.NEVER else 0 :].max())
