"""Draws from a law in bulk, a vector at a time.

A *generator* is `GENERATOR` vectors of random bits: the state of xoshiro256+ (Blackman and Vigna, 2021) in each lane.
"""

import math

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.elementary import ONE, cosine, exp, log, sine, whole
from forkjoin_studio.simulation.kernel.jit import cold, entry_point, hot
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import Law, Numbers, State
from forkjoin_studio.simulation.kernel.records import GENERATOR, LANES
from forkjoin_studio.simulation.kernel.vectors import (
    Vector,
    Words,
    any_of,
    as_vector,
    as_words,
    gather,
    lane_of,
    load,
    on_stack,
    spread,
    sqrt,
    store,
    where,
)


@hot
def uniforms(generator: Numbers) -> Vector:
    """Strictly between 0 and 1."""
    a, b = as_words(load(generator, 0)), as_words(load(generator, 1))
    c, d = as_words(load(generator, 2)) ^ a, as_words(load(generator, 3))
    bits = a + d
    d ^= b
    store(generator, 0, as_vector(a ^ d))
    store(generator, 1, as_vector(b ^ c))
    store(generator, 2, as_vector(c ^ (b << 17)))
    store(generator, 3, as_vector((d << 45) | (d >> 19)))
    return as_vector((bits >> 12) | ONE) - (1 - 2.0**-53)


@hot
def _normals(generator: Numbers, pair: Numbers) -> None:
    """Two vectors, by Box and Muller. A quarter of the angle is drawn, and doubled twice."""
    radius, angle = sqrt(-2 * log(uniforms(generator))), (uniforms(generator) - 0.5) * (math.pi / 2)
    y, x = sine(angle), cosine(angle)
    y, x = 2 * y * x, 1 - 2 * y * y
    store(pair, 0, radius * (2 * y * x))
    store(pair, 1, radius * (1 - 2 * y * y))


@hot
def _copy(generator: Numbers, to: Numbers) -> None:
    for index in range(GENERATOR):
        store(to, index, load(generator, index))


@hot
def _keep(row: Numbers, filled: int, candidates: Vector) -> int:
    """Append those that are not negative, as long as there is room."""
    for lane in range(LANES):
        if filled < len(row):
            row[filled] = lane_of(candidates, lane)
            filled += row[filled] >= 0
    return filled


@hot
def _gamma(generator: Numbers, row: Numbers, shape: float, scale: float) -> None:
    """Marsaglia and Tsang, 2000."""
    pair, filled, d = on_stack(2), 0, shape + (shape < 1) - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while filled < len(row):
        _normals(generator, pair)
        for index in range(2):
            z = load(pair, index)
            root = max(1 + c * z, 1e-100)
            v = root * root * root
            accepted = log(uniforms(generator)) < 0.5 * z * z + d * (1 - v + log(v))
            filled = _keep(row, filled, where(accepted, (scale * d) * v, -1.0))
    for index in range(len(row) // LANES if shape < 1 else 0):
        store(row, index, load(row, index) * exp(log(uniforms(generator)) * (1 / shape)))


@cold
def _pick(s: State, levels: Vector, starts: Words, size: int) -> Words:
    """Where each level lies among the `size` cumulative chances from its start in `numbers`."""
    while size > 1:
        half = size >> 1
        starts = where(gather(s.numbers, starts + (half - 1)) < levels, starts + half, starts)
        size -= half
    return starts


@hot
def _absorption(s: State, law: Law, generator: Numbers) -> Vector:
    """The table has a row for the start and one for each phase: its mean time, then the chances of what follows.

    A lane that has been absorbed idles in the start's row, whose time is 0.
    """
    first = whole(spread(float(law.start)))
    rows, times, going = first, spread(0.0), spread(0.0) < 1
    while True:
        phases = _pick(s, uniforms(generator), rows + 1, law.size + 1) - (rows + 1)
        going &= phases < law.size
        if not any_of(going):
            return times
        rows = where(going, first + (phases + 1) * (law.size + 2), first)
        times -= gather(s.numbers, rows) * log(uniforms(generator))


@hot
def _by_family(s: State, law: Law, generator: Numbers, row: Numbers) -> None:
    vectors, family, a, b, pair = len(row) // LANES, law.family, law.a, law.b, on_stack(2)
    if family == r.EXPONENTIAL:
        for index in range(vectors):
            store(row, index, -a * log(uniforms(generator)))
    elif family == r.FIXED:
        for index in range(vectors):
            store(row, index, spread(a))
    elif family == r.LOGNORMAL or family == r.SCORE:
        for index in range(0, vectors, 2):
            _normals(generator, pair)
            store(row, index, load(pair, 0))
            store(row, min(index + 1, vectors - 1), load(pair, 1))
        for index in range(vectors if family == r.LOGNORMAL else 0):
            store(row, index, exp(a + b * load(row, index)))
    elif family == r.UNIFORM:
        for index in range(vectors):
            store(row, index, a + (b - a) * uniforms(generator))
    elif family == r.GAMMA:
        _gamma(generator, row, a, b)
    elif family == r.WEIBULL or family == r.PARETO:
        for index in range(vectors):
            x = -1 * log(uniforms(generator))
            store(row, index, b * exp((log(x) if family == r.WEIBULL else x) * (1 / a)))
    elif family == r.NORMAL:
        filled = 0
        while filled < len(row):
            _normals(generator, pair)
            for index in range(2):
                filled = _keep(row, filled, a + b * load(pair, index))
    elif family == r.DISCRETE:
        for index in range(vectors):
            places = _pick(s, uniforms(generator), whole(spread(float(law.start))), law.size)
            store(row, index, gather(s.numbers, places + law.size))
    else:
        for index in range(vectors):
            store(row, index, _absorption(s, law, generator))


@entry_point(Mechanism.SAMPLERS)
def fill(s: State, law: Law, generator: Numbers, row: Numbers) -> None:
    """Fill the row, whose length is a multiple of LANES, with independent draws."""
    local = on_stack(GENERATOR)
    _copy(generator, local)
    _by_family(s, law, local, row)
    _copy(local, generator)
