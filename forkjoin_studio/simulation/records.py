"""The arrays that the kernel works on. Indices are -1 where there is none, and times are in ticks."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Record = Any
"""One row of such an array, whose fields compiled code reads as attributes."""

NONE = -1
UNLIMITED = 2**31 - 1

# A stop's role. A chooser is added for each stop that routes to the shortest queue.
SOURCE, STATION, DIVIDER, INTEGRATOR, SINK, CHOOSER = range(6)
# A stop's routing.
ONE_WAY, BY_CHANCE, IN_TURN, SHORTEST = range(4)
# A station's discipline.
FCFS, LCFS, RANDOM, PS, PRIORITY, PREEMPTIVE = range(6)
# A law's family.
EXPONENTIAL, FIXED, DISCRETE, UNIFORM, GAMMA, LOGNORMAL, WEIBULL, NORMAL, PARETO, PHASES = range(10)
# A source's process.
RENEWAL, MARKOVIAN, REPLAY = range(3)
# An item's state. The last four are splits: before the merge, at its instant, after it, and after the parent's loss.
FREE, FEEDING, MOVING, WITHDRAWN, AT_DOOR, WAITING, SERVED, APART, OPEN, CLOSING, MERGED, FAILED = range(12)
# A step of the recursion.
PASS, SERVE, DEPART, ARRIVE, MERGE = range(5)
# What the recursion keeps of each job, at each depth of nesting.
TIME, BORN, LATEST, WAITED, LAST, TIES = range(ROWS := 6)

HORIZON = 2.0**34
"""How many of the shortest services the clock may count up to. It then still resolves 2⁻¹⁸ of one."""

BLOCK = 256
"""Jobs that go through the recursion together."""


def _record(floats: str = "", longs: str = "", ints: str = "", *, random: bool = False) -> np.dtype[Any]:
    kinds = (("f8", floats), ("i8", longs), ("u8", "random" * random), ("i4", ints))
    return np.dtype([(name, kind) for kind, names in kinds for name in names.split()], align=True)


ITEM = _record(
    "born since work key volume",
    ints="state stop split branch origin home timer next previous child needed pending arrived ties "
    "elder first younger older",
)
"""A job, a fragment, a source's next arrival, or a split.

A job was `born` in class `origin`, and if it is closed its cycles end at node `home`. A fragment belongs to
`split`, and left by `branch`. Either is at `stop`, `since` some time, has `work` left if it was preempted, and has
the place `timer` in the calendar. `next`, `previous`, `child` and `key` hold it in one line.

A split keeps its parent in `home`. It has `pending` fragments on their way, and merges when `needed` have
`arrived`. `ties` of them came at the latest instant, `since`, and `branch` is one of those, picked at random.

Only where something cancels, `elder`, `first`, `younger` and `older` link items to their splits and splits to their
fragments, as a tree.
"""

TIMER = _record("time", "order", "item")

ARRIVAL = 2**62
"""Added to the `order` of a source's timer, which puts it after the services that end at the same instant."""

LAW = _record("a b", ints="family start size", random=True)
"""Parameters `a` and `b`, or a table of `size` entries from `start` in `numbers`. Each has its own random stream."""

STOP = _record(
    "size",
    ints="role node job_class routing route routes turn chooser branch branches required cancel merge subnet shuffles",
    random=True,
)
"""Routes and branches are `ways` from `route` and `branch` on. A station's service is `laws[stop]`. A divider merges
at node `merge`. Round robins that take turns together count them in `ways[turn].turn`."""

WAY = _record("chance", "credit", "target count start size turn place")
"""A route with its cumulative `chance`, or a branch with a fixed `count` or else a table of counts."""

FEED = _record(ints="process interval volume start size phase marks stops batch batches mark", random=True)
"""A source. `interval` and `volume` are laws; `stops` and `batch` point into `numbers`. `mark` is that of the next
arrival, and `phase` the process's phase or its place in a replay."""

NODE = _record(
    "changed area squares busy_area stays volume volume_area volume_squares products "
    "virtual speed pace accept_until reject_from slope",
    "arrivals departures losses tickets",
    "count at_door busy servers room discipline picks plain head tail serving joining pmf pmf_size series",
    random=True,
)
"""A node's settings, state and totals. `area`, `squares` and the others integrate the count over time up to
`changed`. `head` and `tail` are its line. `serving` is the item in a single server, or the root of a heap of those in
service. `pace` is when a shared server last changed its `speed`. A `plain` station is first come, first served
and turns no one away."""

SERIES = _record("total squares lost_time", "count lost", "start size shift")
"""Times recorded for a class or a divider, with `size` bins from `start` in `bins`, if any."""

STEP = _record(ints="action stop depth way")

CLOCK = _record(
    "now horizon",
    "ended completions tickets lowest",
    "timers free spare reserve head tail door closing cancels volumes atoms",
)
"""The lane as a whole. `free` heads a list of `spare` items; a step needs up to `reserve` of them. `head` and `tail`
are the line of items that move at this instant. `lowest` is the first bin's edge, as the bits of a float. Past the
`horizon`, a float is too coarse for the shortest services, and the clock must be put back."""


class State(NamedTuple):
    """All of one lane. `numbers` holds tables that never change. `pmf` is time spent at each count, and `anchors` is
    a value and its repeats for each of `bins`, kept only where point masses can occur. `program` and `levels`
    (depths × ROWS × BLOCK) are the recursion's."""

    clock: Records
    items: Records
    timers: Records
    stops: Records
    ways: Records
    laws: Records
    feeds: Records
    nodes: Records
    series: Records
    ranks: NDArray[np.float64]
    numbers: NDArray[np.float64]
    pmf: NDArray[np.float64]
    bins: NDArray[np.int64]
    anchors: NDArray[np.float64]
    program: Records = np.zeros(0, STEP)
    levels: NDArray[np.float64] = np.zeros((0, ROWS, BLOCK))


BIN_OFFSET = 1.000123
"""Times are stretched by this before binning, which keeps round values away from the bins' edges."""


def empty_state() -> State:
    """A state with nothing in it, which has the type of all states."""
    tables = [np.zeros(0, dtype) for dtype in (CLOCK, ITEM, TIMER, STOP, WAY, LAW, FEED, NODE, SERIES)]
    arrays: list[Any] = [*tables, np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, np.int64), np.zeros((0, 2))]
    return State(*arrays)
