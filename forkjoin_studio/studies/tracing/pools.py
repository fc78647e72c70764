"""Services that hold a worker while they wait for their calls, which the model's real queues do not."""

import numpy as np

from forkjoin_studio.studies.tracing.blocks import Floats, Ints
from forkjoin_studio.studies.tracing.spans import Spans

FEWEST_HELD_UP = 20
"""So many requests must have come while all the workers were in calls, and as many while one was free."""


def held_pools(spans: Spans, services: Ints) -> dict[str, int]:
    """The services that look like a pool of workers which are held during calls, with the number of workers."""
    traces = spans.traces
    entered = (traces.parent < 0) | (traces.service[traces.parent] != traces.service)
    rows = np.flatnonzero(entered & (spans.time_of_children > 0))
    rows = rows[np.argsort(traces.service[rows], kind="stable")]
    bounds = np.searchsorted(traces.service[rows], [services, services + 1])
    return {
        traces.services[service]: workers
        for service, low, high in zip(services, *bounds, strict=True)
        if high - low >= 2 * FEWEST_HELD_UP and (workers := _workers(spans, rows[low:high]))
    }


def _workers(spans: Spans, rows: Ints) -> int | None:
    """In a pool of n, at most n spans are in their calls at once, and one that finds them so starts its own late.

    A queue for the service's own time would not hold that span up, since nobody is before it there.
    """
    traces = spans.traces
    below, places = spans.children(rows)
    first = below[np.searchsorted(places, np.arange(len(rows)))]
    lead = traces.start[first] - traces.start[rows]
    came = traces.began[traces.trace[rows]] - traces.began[0] + traces.start[rows]
    left = came + spans.duration[rows]
    called, answered = came + lead, left - spans.last[rows]
    workers = int(np.quantile(_open(called, answered, called), 0.997, method="lower")) + 1
    present = _open(came, left, came)
    blocked, free = lead[(present == workers) & (_open(called, answered, came) == workers)], lead[present < workers]
    if min(len(blocked), len(free)) < FEWEST_HELD_UP:
        return None
    error = np.sqrt(blocked.var() / len(blocked) + free.var() / len(free))
    # The wait for the first of n busy workers is of the order of a call's time over n.
    least = 0.1 * (answered - called).mean() / workers
    return workers if blocked.mean() - free.mean() > max(4.5 * error, least) else None


def _open(starts: Floats, ends: Floats, times: Floats) -> Ints:
    """How many of the intervals have begun before each time, and not yet ended."""
    return np.searchsorted(np.sort(starts), times) - np.searchsorted(np.sort(ends), times, "right")
