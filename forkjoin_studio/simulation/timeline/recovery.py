"""How long a network takes to be as it was, after a spike, an outage or a shift that passes."""

import math
from collections.abc import Sequence

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.paths import value_at
from forkjoin_studio.results.timeline import Window

SLOWER = 1.2
"""A window is back to normal if its mean response time is no more than this many times that before the disturbance,"""

MORE_FAILURES = 0.01
"""and no more than this further share of its jobs fail. Where nearly all fail anyway, `SLOWER` bounds the successes."""

REACH = 2
"""A job that arrives within this many times the p99 before a disturbance may still be there when it begins."""


def disturbance(network: CompiledNetwork) -> tuple[float, float] | None:
    """Its start and end, if every timetable comes back to its first value and stays there."""
    tables = [table for _, table in network.timetables]
    if not tables or any(table.period or table.values[0] != table.values[-1] for table in tables):
        return None
    changes = [time for table in tables for time in table.changes()]
    return min(changes), max(changes)


def recovery(network: CompiledNetwork, windows: Sequence[Window]) -> tuple[float | None, float | None]:
    """The time from the disturbance's end, and its half-width. It is infinite if the last window has not recovered."""
    if not (span := disturbance(network)):
        return None, None
    slack = 1e-9 * windows[0].end
    before = [window for window in windows if span[0] / 2 < window.end <= span[0] + slack]
    after = [window for window in windows if window.end > span[1] + slack]
    if before and after and after[-1].loss_probability == 1:
        return math.inf, math.inf
    before = [window for window in before if window.response_time.mean is not None]
    if not before or not after:
        return None, None
    untouched = [w for w in before if w.end + REACH * (w.response_time.p99 or 0.0) <= span[0] + slack]
    mean, failed = _levels(untouched or before[:1]).mean(axis=0)
    excess = _levels(after) - [SLOWER * mean, min(failed + MORE_FAILURES, 1 - (1 - failed) / SLOWER)]
    noise = np.nan_to_num(_levels([w.half_width for w in after]), posinf=0.0)
    # A window without arrivals says nothing, and one whose jobs all fail has no response time.
    earliest = int(np.flatnonzero((excess - noise > 0).any(axis=1)).max(initial=-1)) + 1
    starts = [max(window.start - span[1], 0.0) for window in after]
    likely, latest = (
        next((starts[i] for i in range(earliest, len(after)) if not (levels[i] > 0).any()), math.inf)
        for levels in (excess, excess + noise)
    )
    if math.isinf(likely):
        return math.inf, math.inf
    if not untouched and any(node in network.queues for node, _ in network.timetables):
        # The few jobs that an outage catches can make the normal mean many times too long.
        return likely, math.inf
    return likely, max(likely - starts[earliest], latest - likely) + windows[0].end


def _levels(windows: Sequence[object]) -> Array:
    """For each, the mean response time or NaN, and the share of jobs that fail or do not end."""
    names = ("mean", "loss_probability", "unfinished_probability")
    values = np.array([[value_at(window, name) for name in names] for window in windows], dtype=float)
    return np.column_stack([values[:, 0], values[:, 1] + values[:, 2]])
