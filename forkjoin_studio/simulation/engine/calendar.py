"""The kernel's calendar, as Python reads and fills it. `kernel/calendar.py` describes the tree."""

import math

import numpy as np
from numpy.typing import ArrayLike

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import NONE, Arrays, Records


def length_for(events: int) -> int:
    """Of a calendar that has room for that many."""
    return 2 << events.bit_length()


def tree(arrays: Arrays) -> Records:
    """The part of the calendar that is in use."""
    return arrays.calendar[: 2 * arrays.clock["leaves"][0]]


def kinds_of(events: Records) -> Records:
    return events["order"] >> r.KIND_SHIFT


def pending(arrays: Arrays) -> Records:
    """A copy of the events, in no order."""
    leaves = tree(arrays)[arrays.clock["leaves"][0] :]
    return leaves[kinds_of(leaves) != r.VACANT]


def fill(arrays: Arrays, kinds: ArrayLike, subjects: ArrayLike, times: ArrayLike) -> None:
    """Make these the only events. Those of one kind at one instant happen in the order given."""
    count = np.size(times)
    level = length_for(count) // 2
    arrays.clock["leaves"], arrays.clock["vacant"] = level, count
    events, vacant = np.split(tree(arrays)[level:], [count])
    events["time"], events["subject"] = times, subjects
    events["order"] = (np.asarray(kinds, np.int64) << r.KIND_SHIFT) + np.arange(count)
    events.sort(order=["time", "order"])
    arrays.places[events["subject"] * r.PLACES + kinds_of(events)] = np.arange(count)
    vacant["time"], vacant["order"] = math.inf, r.VACANT << r.KIND_SHIFT
    vacant["subject"] = [*range(count + 1, level), NONE]
    # The leaves are in order, so the left one wins every match.
    while level := level // 2:
        arrays.calendar[level : 2 * level] = arrays.calendar[2 * level : 4 * level : 2]
