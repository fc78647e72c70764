"""Where in its traces each lane starts."""

import numpy as np

from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.records import State


def skip_ahead(state: State, share: float) -> None:
    """Start that far through the longest trace, so that the lanes between them see all of it.

    The other traces and the sources with a fixed interval skip the same time, and so stay in step with it.
    """
    feeds, timers = state.feeds, state.timers[: len(state.feeds)]
    instants = {
        index: np.append(0.0, np.cumsum(state.numbers[feed["start"] : feed["start"] + feed["size"]]))
        for index, feed in enumerate(feeds)
        if feed["process"] == r.REPLAY
    }
    if not instants:
        return
    longest = max(instants.values(), key=lambda times: times[-1])
    # By arrivals and not by time, since every lane measures the same number of jobs.
    skipped = longest[int(share * (len(longest) - 1))]
    for index, feed in enumerate(feeds):
        if index in instants:
            times = instants[index]
            following = np.searchsorted(times, skipped % times[-1])
            feed["phase"] = following % feed["size"]
            timers["time"][index] = times[following] - skipped % times[-1]
        elif feed["process"] == r.RENEWAL and (law := state.laws[feed["interval"]])["family"] == r.FIXED:
            timers["time"][index] = -skipped % law["a"]
    timers.sort(order=["time", "order"])
    state.items["timer"][timers["item"]] = np.arange(len(timers))
