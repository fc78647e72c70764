"""What changes at fixed times: a source's rate, a station's servers, and its outages.

A timetable has `size` durations from `start` in `numbers`, and after them as many values. It is at the row `phase`.
"""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.generator import exponential
from forkjoin_studio.simulation.kernel.jit import entry_point
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Source, State


@entry_point(Mechanism.SCHEDULES)
def scheduled_interval(s: State, source: Source) -> float:
    """The time in which the integral of the rate reaches an exponential draw."""
    mass = exponential(source.stream)
    rounds = mass // source.round_mass if source.period else 0.0
    time, mass = rounds * source.period, mass - rounds * source.round_mass
    while True:
        rate = s.numbers[source.start + source.size + source.phase]
        if rate * source.left > mass:
            source.left -= mass / rate
            return time + mass / rate
        if source.left >= r.NEVER:
            return r.NEVER
        time, mass = time + source.left, mass - rate * source.left
        source.phase = (source.phase + 1) % source.size
        source.left = s.numbers[source.start + source.phase]
