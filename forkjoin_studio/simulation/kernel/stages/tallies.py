"""Statistics, gathered for a whole list at a time."""

import numpy as np

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import Node, Numbers, Series, State, select, stretch
from forkjoin_studio.simulation.kernel.stages.sorting import rank
from forkjoin_studio.simulation.kernel.tallies import record_time
from forkjoin_studio.simulation.kernel.vectors import as_vector, as_words, lane_of, load, spread, store, where


@hot
def padded(count: int) -> int:
    """With two spare places or more, as a multiple of LANES."""
    return (count + 1 + r.LANES) & -r.LANES


@hot
def row_of(s: State, number: int, count: int) -> Numbers:
    """One of the rows of `scratch`, if each has room for more than that many."""
    return stretch(s.scratch, number * padded(count), padded(count))


@cold
def record_times(s: State, series: Series, times: Numbers, count: int) -> float:
    """As `record_time` does, for the first `count` of a row, which it uses up. Returns their sum."""
    total = 0.0
    if len(s.anchors):
        for index in range(count):
            record_time(s, series, times[index])
            total += times[index]
        return total
    for index in range(count, len(times)):
        times[index] = 0.0
    # Times beyond either end of the scale are moved into its first and last bins.
    shift, zero = series.shift, s.clock.lowest - (2 << series.shift)
    least = np.int64(zero + (1 << shift)).view(np.float64)
    most = np.int64(zero + (max(series.size - 1, 1) << shift)).view(np.float64)
    totals, squares = spread(0.0), spread(0.0)
    for index in range(len(times) // r.LANES):
        some = load(times, index)
        totals += some
        squares += some * some
        cells = (as_words(min(max(some * r.BIN_OFFSET, least), most)) - zero) >> shift
        store(times, index, where(some > 0, as_vector(cells), 0.0))
    start = series.start
    for index in range(count if series.size else 0):
        s.bins[start + rank(times[index])] += 1
    for lane in range(r.LANES):
        total += lane_of(totals, lane)
        series.squares += lane_of(squares, lane)
    series.count += count
    series.total += total
    return total


@cold
def follow_count(s: State, node: Node, times: Numbers, arrivals: int, departure: int, departures: int) -> None:
    """Integrate a station's count, from the `times` of its arrivals and the pieces from `departure` on.

    Both are in order, and end with a time beyond the block and one spare place.
    The arrivals are the third row of `scratch`.
    """
    lowest, changed, arrival = max(node.count - departures, 0), node.changed, 0
    level = highest = node.count - lowest
    spent = stretch(s.scratch, 3 * len(times), level + arrivals + 1)
    for index in range(len(spent)):
        spent[index] = 0.0
    coming, going = rank(times[0]), rank(s.pieces[departure].time)
    for _ in range(arrivals + departures):
        # Each list is read one ahead, so that no comparison waits for the memory.
        next_coming, next_going = rank(times[arrival + 1]), rank(s.pieces[departure + 1].time)
        leaves = going < coming
        time = np.int64(select(leaves, going, coming)).view(np.float64)
        coming, going = select(leaves, coming, next_coming), select(leaves, next_going, going)
        spent[level] += time - changed
        highest, changed = max(highest, level), time
        level, arrival, departure = level + 1 - 2 * leaves, arrival + 1 - leaves, departure + leaves
    node.count, node.changed = lowest + level, changed
    for index in range(highest + 1):
        count, elapsed = lowest + index, spent[index]
        node.area += count * elapsed
        node.squares += count * (count * elapsed)
        node.busy_area += min(count, node.servers) * elapsed
        s.pmf[node.pmf + min(count, node.pmf_size)] += elapsed


@cold
def follow_counts(s: State, node: int, arrival: int, arrivals: int, departure: int, departures: int) -> None:
    """The same for the copies of a station, from two lists of pieces: where each starts, and its length."""
    last_arrival, last_departure = arrival + arrivals, departure + departures
    for _ in range(arrivals + departures):
        leaves = int(arrival == last_arrival)
        if arrival < last_arrival and departure < last_departure:
            leaves = int(rank(s.pieces[departure].time) < rank(s.pieces[arrival].time))
        piece = s.pieces[arrival + leaves * (departure - arrival)]
        copy = s.nodes[node + piece.copy]
        count, elapsed = copy.count, piece.time - copy.changed
        copy.area += count * elapsed
        copy.squares += count * (count * elapsed)
        copy.busy_area += min(count, copy.servers) * elapsed
        s.pmf[copy.pmf + min(count, copy.pmf_size)] += elapsed
        copy.count, copy.changed = count + 1 - 2 * leaves, piece.time
        arrival, departure = arrival + 1 - leaves, departure + leaves
