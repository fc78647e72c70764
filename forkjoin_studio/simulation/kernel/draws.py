"""Draws from laws and arrival processes."""

import math

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.generator import exponential, pick, uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Law, Numbers, Source, State, Stream
from forkjoin_studio.simulation.kernel.timetables import scheduled_interval


@hot
def _normal(stream: Stream) -> float:
    """An exponential, thinned to the half normal, with a random sign."""
    while True:
        x = exponential(stream)
        if 2 * exponential(stream) > (x - 1) ** 2:
            return x if uniform(stream) < 0.5 else -x


@cold
def _gamma(stream: Stream, shape: float) -> float:
    """With scale 1 (Marsaglia and Tsang, 2000)."""
    boost = math.exp(-exponential(stream) / shape) if shape < 1 else 1.0
    d = shape + (shape < 1) - 1 / 3
    while True:
        z = _normal(stream)
        v = (1 + z / math.sqrt(9 * d)) ** 3
        if v > 0 and -exponential(stream) < z * z / 2 + d * (1 - v + math.log(v)):
            return boost * d * v


@cold
def _absorption(s: State, law: Law) -> float:
    """The table has a row for the start and one for each phase: its mean time, then the chances of what follows."""
    width = law.size + 2
    time, phase = 0.0, pick(s, law.stream, law.start + 1, law.size + 1)
    while phase < law.size:
        row = law.start + (phase + 1) * width
        time += s.numbers[row] * exponential(law.stream)
        phase = pick(s, law.stream, row + 1, law.size + 1)
    return time


@hot
def _by_family(s: State, law: Law) -> float:
    if law.family == r.LOGNORMAL:
        return math.exp(law.a + law.b * _normal(law.stream))
    if law.family == r.DISCRETE:
        return s.numbers[law.start + law.size + pick(s, law.stream, law.start, law.size)]
    if law.family == r.UNIFORM:
        return law.a + (law.b - law.a) * uniform(law.stream)
    if law.family == r.GAMMA:
        return law.b * _gamma(law.stream, law.a)
    if law.family == r.WEIBULL:
        return law.b * exponential(law.stream) ** (1 / law.a)
    while law.family == r.NORMAL:
        value = law.a + law.b * _normal(law.stream)
        if value >= 0:
            return value
    if law.family == r.PARETO:
        return law.b * math.exp(exponential(law.stream) / law.a)
    return _absorption(s, law)


@entry_point(Mechanism.LAWS)
def _draw_other(s: State, law: Law) -> float:
    return _by_family(s, law)


@entry_point(Mechanism.LAWS)
def draw_many(s: State, law: Law, draws: Numbers, size: int) -> None:
    """For a law that is neither exponential nor fixed. One call for many draws costs less than one for each."""
    for index in range(size):
        draws[index] = _by_family(s, law)


@hot
def draw(s: State, law: Law) -> float:
    if law.family == r.EXPONENTIAL:
        return law.a * exponential(law.stream)
    return law.a if law.family == r.FIXED else _draw_other(s, law)


@entry_point(Mechanism.LAWS)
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
