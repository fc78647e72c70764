"""Draws from the laws, which are made a batch at a time and kept until they are used.

None is thrown away. So a stop's n-th service is the same however the run is cut into blocks, and models that differ
only in their numbers share their randomness.
"""

from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import Numbers, State, stretch
from forkjoin_studio.simulation.kernel.records import DRAWS, GENERATOR, LANES
from forkjoin_studio.simulation.kernel.samplers import fill


@cold
def _refill(s: State, law: int) -> None:
    generator = stretch(s.generators, law * GENERATOR * LANES, GENERATOR * LANES)
    fill(s, s.laws[law], generator, stretch(s.draws, law * DRAWS, DRAWS))
    s.undrawn[law] = DRAWS


@hot
def next_draw(s: State, law: int) -> float:
    if not s.undrawn[law]:
        _refill(s, law)
    left = s.undrawn[law]
    s.undrawn[law] = left - 1
    return s.draws[(law + 1) * DRAWS - left]


@hot
def next_draws(s: State, law: int, row: Numbers, count: int) -> None:
    done = 0
    while done < count:
        if not s.undrawn[law]:
            _refill(s, law)
        first, some = (law + 1) * DRAWS - s.undrawn[law], min(s.undrawn[law], count - done)
        for index in range(some):
            row[done + index] = s.draws[first + index]
        s.undrawn[law] -= some
        done += some
