"""Random numbers. A `stream` is any record with a `random` field, so each station and source has its own."""

import math

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.records import Record

_BASE = 7.69711747013104972


def _ziggurat() -> Array:
    """Right edges of 256 layers of equal area under e^−x, widest first (Marsaglia and Tsang, 2000)."""
    area = (_BASE + 1) * math.exp(-_BASE)
    edges = [_BASE + 1, _BASE]
    while len(edges) < 256:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()
_HEIGHTS = np.exp(-_EDGES)


@hot
def _bits(stream: Record) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = stream.random + np.uint64(0x9E3779B97F4A7C15)
    stream.random = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@hot
def _fraction(bits: np.uint64) -> float:
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@hot
def uniform(stream: Record) -> float:
    """Strictly between 0 and 1."""
    return _fraction(_bits(stream))


@hot
def exponential(stream: Record) -> float:
    """With mean 1."""
    while True:
        bits = _bits(stream)
        layer = bits & np.uint64(255)
        above = layer + np.uint64(1)
        x = _fraction(bits) * _EDGES[layer]
        if x < _EDGES[above]:
            return x
        if layer == 0:
            return _BASE - math.log(uniform(stream))
        if _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-x):
            return x


@cold
def _normal(stream: Record) -> float:
    """An exponential, thinned to the half normal, with a random sign."""
    while True:
        x = exponential(stream)
        if 2 * exponential(stream) > (x - 1) ** 2:
            return x if uniform(stream) < 0.5 else -x


@cold
def _gamma(stream: Record, shape: float) -> float:
    """With scale 1 (Marsaglia and Tsang, 2000)."""
    boost = math.exp(-exponential(stream) / shape) if shape < 1 else 1.0
    d = shape + (shape < 1) - 1 / 3
    while True:
        z = _normal(stream)
        v = (1 + z / math.sqrt(9 * d)) ** 3
        if v > 0 and -exponential(stream) < z * z / 2 + d * (1 - v + math.log(v)):
            return boost * d * v


@cold
def pick(stream: Record, numbers: Array, start: int, size: int) -> int:
    """An index below `size`, by the cumulative chances from `start`."""
    level, low, high = uniform(stream), 0, size - 1
    while low < high:
        middle = (low + high) // 2
        if numbers[start + middle] < level:
            low = middle + 1
        else:
            high = middle
    return low


@cold
def _absorption(law: Record, numbers: Array) -> float:
    """The table has a row for the start and one for each phase: its mean stay, then the chances of what follows."""
    width = law.size + 2
    time, phase = 0.0, pick(law, numbers, law.start + 1, law.size + 1)
    while phase < law.size:
        row = law.start + (phase + 1) * width
        time += numbers[row] * exponential(law)
        phase = pick(law, numbers, row + 1, law.size + 1)
    return time


@cold
def _draw_other(law: Record, numbers: Array) -> float:
    if law.family == r.FIXED:
        return law.a
    if law.family == r.DISCRETE:
        return numbers[law.start + law.size + pick(law, numbers, law.start, law.size)]
    if law.family == r.UNIFORM:
        return law.a + (law.b - law.a) * uniform(law)
    if law.family == r.GAMMA:
        return law.b * _gamma(law, law.a)
    if law.family == r.LOGNORMAL:
        return math.exp(law.a + law.b * _normal(law))
    if law.family == r.WEIBULL:
        return law.b * exponential(law) ** (1 / law.a)
    while law.family == r.NORMAL:
        value = law.a + law.b * _normal(law)
        if value >= 0:
            return value
    if law.family == r.PARETO:
        return law.b * math.exp(exponential(law) / law.a)
    return _absorption(law, numbers)


@hot
def draw(law: Record, numbers: Array) -> float:
    return law.a * exponential(law) if law.family == r.EXPONENTIAL else _draw_other(law, numbers)


@cold
def _markovian_interval(feed: Record, numbers: Array) -> float:
    """The table has a row for each phase: its mean stay, then the chances of each mark (none first) and next phase."""
    time, choices = 0.0, feed.size * (feed.marks + 1)
    while True:
        row = feed.start + feed.phase * (choices + 1)
        time += numbers[row] * exponential(feed)
        choice = pick(feed, numbers, row + 1, choices)
        feed.phase = choice % feed.size
        if choice >= feed.size:
            feed.mark = choice // feed.size - 1
            return time


@hot
def interval(feed: Record, laws: r.Records, numbers: Array) -> float:
    """The time to a source's next arrival, whose mark it sets."""
    if feed.process == r.RENEWAL:
        return draw(laws[feed.interval], numbers)
    if feed.process == r.MARKOVIAN:
        return _markovian_interval(feed, numbers)
    time = numbers[feed.start + feed.phase]
    feed.phase = (feed.phase + 1) % feed.size
    return time
