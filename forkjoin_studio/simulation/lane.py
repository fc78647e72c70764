"""One independent run of a network. A simulation is several of them side by side."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from forkjoin_studio.errors import MethodError
from forkjoin_studio.simulation import records as r
from forkjoin_studio.simulation.blueprint import Blueprint
from forkjoin_studio.simulation.records import NONE, State

SLICE = 400_000
"""Steps between two rewinds of the clock, and at most between two looks at whether the run is cancelled."""

_TOTALS = ("area", "squares", "busy_area", "stays", "volume_area", "volume_squares", "products")
_COUNTERS = ("arrivals", "departures", "losses")
_LINKS = ("timer", "elder", "first", "younger", "older")


class Lane:
    """`kernel` is compiled code that advances a state. No more than `capacity` items may be in the network.

    A step of this network takes as long as `step_cost` ordinary ones.
    """

    def __init__(
        self, blueprint: Blueprint, kernel: Any, seed: np.random.SeedSequence, capacity: int, step_cost: float = 1.0
    ) -> None:
        self._blueprint = blueprint
        self._kernel = kernel
        self._capacity = capacity
        self._slice = math.ceil(SLICE / step_cost)
        plan = blueprint.state
        copies = {
            name: getattr(plan, name).copy()
            for name in ("clock", "stops", "ways", "laws", "feeds", "nodes", "series", "levels")
        }
        self.state: State = plan._replace(**copies)
        self._clear_histograms()
        # Streams go by position in the drawing, so models that differ only in numbers share their randomness.
        for name, child in zip(("stops", "laws", "feeds", "nodes"), seed.spawn(4), strict=True):
            copies[name]["random"] = child.generate_state(len(copies[name]), np.uint64)
        self.steps = 0
        self._origin = 0.0
        """The time at which measuring began, on the clock as it stands."""
        self._place_first_items(np.random.default_rng(seed))

    @property
    def ended(self) -> int:
        """Jobs completed or lost since measuring began."""
        return int(self.state.clock["ended"][0])

    @property
    def duration(self) -> float:
        """Ticks since measuring began."""
        return float(self.state.clock["now"][0]) - self._origin

    @property
    def completions(self) -> int:
        """Services finished, warm-up included."""
        return int(self.state.clock["completions"][0])

    @property
    def area(self) -> float:
        """The number in all nodes, integrated over the duration."""
        nodes = self.state.nodes
        return float(nodes["area"].sum() + nodes["count"] @ (self.state.clock["now"][0] - nodes["changed"]))

    @property
    def time_in_network(self) -> float:
        """Summed over the jobs that have ended."""
        series = self.state.series[: len(self.state.ranks)]
        return float(series["total"].sum() + series["lost_time"].sum())

    def run(self, jobs: int, checkpoint: Callable[[], None]) -> None:
        """Go on until that many jobs have ended since measuring began."""
        clock = self.state.clock
        while self.ended < jobs:
            checkpoint()
            self.make_room()
            taken = self._kernel(self.state, jobs, self._slice)
            if (self.steps + taken) // SLICE > self.steps // SLICE or clock["now"][0] >= clock["horizon"][0]:
                self._rewind_clock()
            self.steps += taken

    def make_room(self) -> None:
        """The kernel stops when too few items are spare for its next step."""
        if self.state.clock["spare"][0] < self.state.clock["reserve"][0]:
            self._grow(int(self.state.clock["reserve"][0]))

    def begin_measuring(self) -> None:
        state = self.state
        self._origin = state.nodes["changed"] = float(state.clock["now"][0])
        for name in (*_TOTALS, *_COUNTERS):
            state.nodes[name] = 0
        for name in ("total", "squares", "lost_time", "count", "lost"):
            state.series[name] = 0
        state.ways["credit"] = state.clock["ended"] = 0
        self._clear_histograms()

    def totals(self) -> r.Records:
        """The nodes, with their integrals over time brought up to now. The run itself is not touched."""
        nodes = self.state.nodes.copy()
        elapsed, count, volume = self.state.clock["now"][0] - nodes["changed"], nodes["count"] * 1.0, nodes["volume"]
        heights = (count, count**2, np.minimum(count, nodes["servers"]), 0, volume, volume**2, volume * count)
        for name, height in zip(_TOTALS, heights, strict=True):
            nodes[name] += height * elapsed
        return nodes

    def time_at_counts(self, node: int) -> r.Records:
        """Ticks with 0, 1, 2, … present. The last entry holds all larger counts."""
        record = self.state.nodes[node]
        times = self.state.pmf[record["pmf"] : record["pmf"] + record["pmf_size"] + 1].copy()
        times[min(record["count"], record["pmf_size"])] += self.state.clock["now"][0] - record["changed"]
        return times

    def _clear_histograms(self) -> None:
        # Fresh zeros take up memory only where they are written.
        plan = self._blueprint.state
        blank = {
            name: np.zeros(getattr(plan, name).shape, getattr(plan, name).dtype) for name in ("pmf", "bins", "anchors")
        }
        self.state = self.state._replace(**blank)

    def _place_first_items(self, chance: np.random.Generator) -> None:
        """Item i is source i's timer. The jobs of closed classes follow, about to enter their reference stations."""
        network = self._blueprint.network
        sources = len(network.streams)
        starts = np.repeat([p.stop for p in network.populations], [p.jobs for p in network.populations]).astype(int)
        chance.shuffle(starts)
        used = sources + len(starts)
        self._grow(used + 64)
        items, timers, clock = self.state.items, self.state.timers, self.state.clock
        items["state"][:sources] = r.FEEDING
        items["timer"][:sources] = timers["item"][:sources] = np.arange(sources)
        timers["order"][:sources] = r.ARRIVAL + np.arange(sources)
        clock["timers"], clock["tickets"], clock["free"] = sources, sources, used
        clock["spare"] -= used
        if len(starts):
            jobs = items[sources:used]
            jobs["state"], jobs["stop"], jobs["home"] = r.MOVING, starts, self.state.stops["node"][starts]
            jobs["split"] = jobs["origin"] = jobs["next"][-1] = NONE
            clock["head"], clock["tail"] = sources, used - 1

    def _grow(self, at_least: int) -> None:
        old, clock = self.state.items, self.state.clock
        if len(old) >= self._capacity:
            raise MethodError(self._crowding())
        extra = max(min(len(old), self._capacity - len(old)), at_least)
        new = np.zeros(extra, r.ITEM)
        for name in _LINKS:
            new[name] = NONE
        new["next"] = np.append(np.arange(len(old) + 1, len(old) + extra), clock["free"])
        clock["free"] = len(old)
        clock["spare"] += extra
        timers = np.concatenate([self.state.timers, np.zeros(extra, r.TIMER)])
        self.state = self.state._replace(items=np.concatenate([old, new]), timers=timers)

    def _crowding(self) -> str:
        counts, numbers = self.state.nodes["count"], self._blueprint.nodes
        fullest = max(self._blueprint.network.queues, key=lambda node: counts[numbers[node]])
        return (
            f"Station '{fullest}' is overloaded, or holds more than the simulator can: the number there keeps growing, "
            f"and has reached {counts[numbers[fullest]]:,}. A run stops at {self._capacity:,} jobs and fragments."
        )

    def _rewind_clock(self) -> None:
        """Move all times back, so that a long run keeps the digits of short intervals.

        They move by whole ticks, or by a power of two where services are shorter, which leaves fixed times exact.
        """
        state = self.state
        grain = min(float(state.clock["horizon"][0]) / r.HORIZON, 1.0)
        back = float(state.clock["now"][0]) // grain * grain
        for records, names in (
            (state.clock, ("now",)),
            (state.timers, ("time",)),
            (state.items, ("born", "since")),
            (state.nodes, ("changed", "pace")),
        ):
            for name in names:
                records[name] -= back
        self._origin -= back
