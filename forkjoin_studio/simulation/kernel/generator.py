"""Uniform and exponential random numbers, and picks from a table of chances."""

import math

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import Bits, Numbers, State, Stream, select

_BASE = 7.69711747013104972


def _ziggurat() -> NDArray[np.float64]:
    """Right edges of 256 layers of equal area under e^−x, widest first (Marsaglia and Tsang, 2000)."""
    area = (_BASE + 1) * math.exp(-_BASE)
    edges = [_BASE + 1, _BASE]
    while len(edges) < 256:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()
_HEIGHTS = np.exp(-_EDGES)


@hot
def _bits(stream: Stream) -> Bits:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = stream.bits + np.uint64(0x9E3779B97F4A7C15)
    stream.bits = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@hot
def seed(generator: Numbers, stream: Stream) -> None:
    """Fill the state of one of the samplers' generators."""
    for index in range(len(generator)):
        generator[index] = np.uint64(_bits(stream)).view(np.float64)


@hot
def _fraction(bits: Bits) -> float:
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@hot
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    return _fraction(_bits(stream))


@hot
def exponential(stream: Stream) -> float:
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
def pick(s: State, stream: Stream, start: int, size: int) -> int:
    """An index below `size`, by the cumulative chances from `start` in `numbers`."""
    level, low = uniform(stream), 0
    while size > 1:
        half = size >> 1
        low += select(s.numbers[start + low + half - 1] < level, half, 0)
        size -= half
    return low
