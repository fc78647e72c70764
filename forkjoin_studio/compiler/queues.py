"""A station's settings as the compiled network holds them."""

from collections.abc import Sequence

from forkjoin_studio import model
from forkjoin_studio.compiler.network import Queue
from forkjoin_studio.model.laws import law_of
from forkjoin_studio.probability.distributions import laws


def queue_of(station: model.Station, classes: Sequence[str | None]) -> Queue:
    """The station without the settings that can have no effect on it."""
    law = law_of(station.service) if station.service and (station.control or station.load_dependent) else None
    base_rate = law.rate if isinstance(law, laws.Exponential) else None
    if station.servers == "infinite":
        return Queue(None, None, "fcfs", (), None, station.load_dependent, base_rate)
    given = station.join_probability or {}
    joining = tuple(tuple(given.get(name or "", ())[: station.buffer]) for name in classes)
    if all(chance == 1 for chances in joining for chance in chances):
        joining = ()
    return Queue(station.servers, station.buffer, station.discipline, joining, station.control, False, base_rate)
