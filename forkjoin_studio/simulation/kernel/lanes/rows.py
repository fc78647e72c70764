"""The block's rows, and the sums that steps add to."""

from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.lanes import slots as at
from forkjoin_studio.simulation.kernel.native import Numbers, State, Step, stretch
from forkjoin_studio.simulation.kernel.records import BIN_OFFSET, GENERATOR, LANES
from forkjoin_studio.simulation.kernel.tallies import note_repeat
from forkjoin_studio.simulation.kernel.vectors import (
    Mask,
    Vector,
    Words,
    as_vector,
    as_words,
    lane_of,
    load,
    spread,
    store,
    tally,
    where,
    word_of,
)


@hot
def row(s: State, number: int) -> Numbers:
    return stretch(s.levels, number * s.block[0].size * LANES, s.block[0].size * LANES)


@hot
def generator_of(s: State, step: Step) -> Numbers:
    return stretch(s.generators, step.generator * GENERATOR * LANES, GENERATOR * LANES)


@hot
def ones(mask: Mask) -> Vector:
    return where(mask, 1.0, 0.0)


@hot
def add(s: State, slot: int, amounts: Vector) -> None:
    store(s.sums, slot, load(s.sums, slot) + amounts)


@hot
def _larger(a: Words, b: Words) -> Words:
    return where(a < b, b, a)


@hot
def add_moments(s: State, series: int, seen: Vector, total: Vector, squares: Vector) -> None:
    first = at.FIRST_SUMS + series * at.SERIES_SUMS
    add(s, first + at.SEEN, seen)
    add(s, first + at.TOTAL, total)
    add(s, first + at.SQUARES, squares)


@cold
def add_to_bins(s: State, step: Step, number: int, times: Numbers) -> None:
    """The times of the jobs that are at the step, in the bins of `tallies.record_time`."""
    series, places, first = s.series[number], row(s, step.level + at.PLACE), at.FIRST_SUMS + number * at.SERIES_SUMS
    start, size, shift, lowest, label = series.start, series.size, series.shift, s.clock.lowest, step.at
    above, below = as_words(load(s.sums, first + at.ABOVE)), as_words(load(s.sums, first + at.BELOW))
    for job in range(s.block[0].size if size else 0):
        time, here = load(times, job), load(places, job) == label
        bits = as_words(time * BIN_OFFSET)
        cells = where(time > 0, where(bits < lowest, 1, ((bits - lowest) >> shift) + 2), 0)
        cells = where(cells < size, cells, size - 1)
        above, below = _larger(above, where(here, cells + 1, 0)), _larger(below, where(here, size - cells, 0))
        tally(s.lane_bins, cells + start, ones(here))
        for lane in range(LANES if len(s.anchors) else 0):
            if lane_of(ones(here), lane):
                note_repeat(s.anchors[start + word_of(cells, lane)], lane_of(time, lane))
    store(s.sums, first + at.ABOVE, as_vector(above))
    store(s.sums, first + at.BELOW, as_vector(below))


@cold
def record(s: State, step: Step, times: Numbers) -> None:
    """The times of the jobs that are at the step go to its series."""
    places, label = row(s, step.level + at.PLACE), step.at
    seen = total = squares = spread(0.0)
    for job in range(s.block[0].size):
        here = load(places, job) == label
        time = where(here, load(times, job), 0.0)
        seen, total, squares = seen + ones(here), total + time, squares + time * time
    add_moments(s, step.series, seen, total, squares)
    add_to_bins(s, step, step.series, times)
    add(s, step.sums + at.ARRIVALS, seen)
    add(s, step.sums + at.DEPARTURES, seen)
    add(s, step.sums + at.AREA, total)
