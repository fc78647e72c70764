"""Draws from laws and arrival processes."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.generator import exponential, pick, seed
from forkjoin_studio.simulation.kernel.jit import entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Law, Source, State, rarely, stretch
from forkjoin_studio.simulation.kernel.records import AHEAD, GENERATOR
from forkjoin_studio.simulation.kernel.samplers import fill
from forkjoin_studio.simulation.kernel.timetables import scheduled_interval
from forkjoin_studio.simulation.kernel.vectors import on_stack


@entry_point(Mechanism.SAMPLERS)
def _draw_ahead(s: State, law: Law) -> None:
    """The generator is seeded afresh each time, so the law's stream is all the state that lasts."""
    generator = on_stack(GENERATOR)
    seed(generator, law.stream)
    fill(s, law, generator, stretch(s.ahead, law.row * AHEAD, AHEAD))
    law.left = AHEAD


@hot
def draw(s: State, law: Law) -> float:
    if rarely(not law.left):
        _draw_ahead(s, law)
    law.left -= 1
    return s.ahead[law.row * AHEAD + law.left]


@entry_point(Mechanism.MARKOVIAN_ARRIVALS)
def _markovian_interval(s: State, source: Source) -> float:
    """The table has a row for each phase: its mean time, then the chances of each mark (none first) and next phase."""
    time, choices = 0.0, source.size * (source.marks + 1)
    while True:
        row = source.start + source.phase * (choices + 1)
        time += s.numbers[row] * exponential(source.stream)
        choice = pick(s, source.stream, row + 1, choices)
        source.phase = choice % source.size
        if choice >= source.size:
            source.mark = choice // source.size - 1
            return time


@hot
def interval(s: State, source: Source) -> float:
    """The time to the source's next arrival, whose mark it sets."""
    if source.process == r.RENEWAL:
        return draw(s, s.laws[source.interval])
    if source.process == r.MARKOVIAN:
        return _markovian_interval(s, source)
    if source.process == r.SCHEDULED:
        return scheduled_interval(s, source)
    time = s.numbers[source.start + source.phase]
    source.phase = (source.phase + 1) % source.size
    return time
