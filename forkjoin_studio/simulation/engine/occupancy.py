"""Which station has its classes counted in service and waiting, and how one integer holds all those numbers."""

import math

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.lone import LoneStation, lone_station
from forkjoin_studio.results.metrics import MOST_OCCUPANCIES
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import Arrays, Records

SLOTS = 1 << (4 * MOST_OCCUPANCIES // 3).bit_length()
"""Of the table of occupancies. The kernel gives it up only when it holds more than a result would list."""

_UNCOUNTED = {
    *(Feature.FAILURES, Feature.OUTAGES, Feature.SHIFTS, Feature.BATCHING),
    *(Feature.CAPACITY, Feature.TIMEOUT, Feature.RETRIES, Feature.FALLBACK),
}
"""With these, a job can be neither in service nor in line, or the servers and the places do not bound those numbers."""


def finite_station(network: CompiledNetwork) -> LoneStation | None:
    """The network's lone station, if it has a finite waiting room and each server works on one job at a time.

    Only the event loop runs such a network, as the other engines take no buffer and no joining probability.
    """
    station = lone_station(network) if _UNCOUNTED.isdisjoint(network.uses) else None
    return station if station and station.queue.has_line and station.places is not None else None


def _ranges(station: LoneStation) -> list[int]:
    """How many values each digit of a code can take: each class's number waiting, and then its number in service."""
    return [1 + (most or 0) for most in (station.places, station.queue.servers) for _ in station.stops]


def with_occupancy(network: CompiledNetwork, arrays: Arrays) -> Arrays:
    """Adds the arrays that count several classes at a `finite_station`. One class needs none."""
    station = finite_station(network)
    if station is None or len(station.stops) < 2:
        return arrays
    arrays, ranges = arrays._replace(occupants=np.zeros(len(network.classes), r.OCCUPANT)), _ranges(station)
    if math.prod(ranges) >= 2**62:
        return arrays
    units = np.reshape([math.prod(ranges[digit + 1 :]) for digit in range(len(ranges))], (2, -1))
    arrays.occupants["waiting_unit"][station.classes], arrays.occupants["serving_unit"][station.classes] = units
    return arrays._replace(occupancies=np.zeros(len(arrays.nodes), r.OCCUPANCY), dwells=np.zeros(SLOTS, r.DWELL))


def decoded(station: LoneStation, occupants: Records, codes: Records) -> Records:
    """A row for each code, with each class's number waiting and then each one's number in service."""
    own = occupants[station.classes]
    digits: Records = codes[:, None] // np.concatenate([own["waiting_unit"], own["serving_unit"]]) % _ranges(station)
    return digits
