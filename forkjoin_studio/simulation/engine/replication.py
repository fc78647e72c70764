"""One independent run of a network. A simulation is several of them side by side."""

import math
from collections.abc import Callable

import numpy as np

from forkjoin_studio.errors import MethodError
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.clocks import skip_ahead
from forkjoin_studio.simulation.engine.loading import Kernel
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import NONE, Arrays, Records

SLICE = 400_000
"""Steps between two rewinds of the clock, and at most between two looks at whether the run is cancelled."""

_INTEGRALS = ("area", "squares", "busy_area", "sojourns", "volume_area", "volume_squares", "products")
_COUNTERS = ("arrivals", "departures", "losses")
_CHANGING = ("clock", "stops", "routes", "branches", "laws", "sources", "nodes", "rules", "series", "program", "levels")


class Replication:
    """It starts empty, but for closed classes. Clockwork sources start at the share `phase` of their cycle."""

    def __init__(self, blueprint: Blueprint, kernel: Kernel, seed: np.random.SeedSequence, phase: float = 0.0) -> None:
        self._blueprint = blueprint
        self._advance = kernel.advance
        self._slice = math.ceil(SLICE / blueprint.step_cost)
        copies = {name: getattr(blueprint.arrays, name).copy() for name in _CHANGING}
        self.arrays: Arrays = blueprint.arrays
        self._replace(**copies, entry_points=kernel.entry_points)
        self._clear_histograms()
        # Streams go by position in the drawing, so models that differ only in numbers share their randomness.
        for name, child in zip(("stops", "laws", "sources", "nodes"), seed.spawn(4), strict=True):
            copies[name]["stream"]["bits"] = child.generate_state(len(copies[name]), np.uint64)
        self.steps = 0
        self._origin = 0.0
        """The time at which measuring began, on the clock as it stands."""
        self._place_closed_jobs(np.random.default_rng(seed))
        self._schedule_sources(phase)

    @property
    def ended(self) -> int:
        """Jobs completed or lost since measuring began."""
        return int(self.arrays.clock["ended"][0])

    @property
    def duration(self) -> float:
        """Ticks since measuring began."""
        return float(self.arrays.clock["now"][0]) - self._origin

    @property
    def completions(self) -> int:
        """Services finished, warm-up included."""
        return int(self.arrays.clock["completions"][0])

    @property
    def area(self) -> float:
        """The number in all nodes, integrated over the duration."""
        nodes = self.arrays.nodes
        return float(nodes["area"].sum() + nodes["count"] @ (self.arrays.clock["now"][0] - nodes["changed"]))

    @property
    def time_in_network(self) -> float:
        """Summed over the jobs that have ended."""
        series = self.arrays.series[: len(self.arrays.ranks)]
        return float(series["total"].sum() + series["lost_time"].sum())

    def run(self, jobs: int, checkpoint: Callable[[], None]) -> None:
        """Go on until that many jobs have ended since measuring began."""
        while self.ended < jobs:
            checkpoint()
            self.step(jobs, self._slice)

    def step(self, jobs: int, steps: int) -> None:
        """Take up to that many steps, or fewer if that many jobs have ended or the pools must grow."""
        clock = self.arrays.clock
        if clock["spare"][0] < clock["reserve"][0]:
            self._grow(int(clock["reserve"][0]))
        taken = self._advance(self._directory.ctypes.data, jobs, steps)
        if (self.steps + taken) // SLICE > self.steps // SLICE or clock["now"][0] >= clock["horizon"][0]:
            self._rewind_clock()
        self.steps += taken

    def begin_measuring(self) -> None:
        arrays = self.arrays
        self._origin = arrays.nodes["changed"] = float(arrays.clock["now"][0])
        for name in (*_INTEGRALS, *_COUNTERS):
            arrays.nodes[name] = 0
        for name in ("total", "squares", "lost_time", "count", "lost"):
            arrays.series[name] = 0
        arrays.branches["last"] = arrays.clock["ended"] = 0
        self._clear_histograms()

    def totals(self) -> Records:
        """The nodes, with their integrals over time brought up to now. The run itself is not touched."""
        nodes = self.arrays.nodes.copy()
        elapsed, count, volume = self.arrays.clock["now"][0] - nodes["changed"], nodes["count"] * 1.0, nodes["volume"]
        heights = (count, count**2, np.minimum(count, nodes["servers"]), 0, volume, volume**2, volume * count)
        for name, height in zip(_INTEGRALS, heights, strict=True):
            nodes[name] += height * elapsed
        return nodes

    def time_at_counts(self, node: int) -> Records:
        """Ticks with 0, 1, 2, … present. The last entry holds all larger counts."""
        record = self.arrays.nodes[node]
        times = self.arrays.pmf[record["pmf"] : record["pmf"] + record["pmf_size"] + 1].copy()
        times[min(record["count"], record["pmf_size"])] += self.arrays.clock["now"][0] - record["changed"]
        return times

    def _replace(self, **arrays: Records) -> None:
        self.arrays = self.arrays._replace(**arrays)
        self._directory = self.arrays.directory()

    def _clear_histograms(self) -> None:
        # Fresh zeros take up memory only where they are written.
        old = {name: getattr(self.arrays, name) for name in ("pmf", "bins", "anchors")}
        self._replace(**{name: np.zeros(len(array), array.dtype) for name, array in old.items()})

    def _place_closed_jobs(self, chance: np.random.Generator) -> None:
        """They are about to enter their reference stations, in a random order."""
        populations = self._blueprint.network.populations
        starts = np.repeat([p.stop for p in populations], [p.jobs for p in populations]).astype(int)
        chance.shuffle(starts)
        self._grow(len(starts) + 64)
        if len(starts):
            jobs, clock = self.arrays.items[: len(starts)], self.arrays.clock
            jobs["state"], jobs["stop"], jobs["home"] = r.MOVING, starts, self.arrays.stops["node"][starts]
            jobs["previous"], jobs["next"] = np.arange(len(starts)) + np.array([[-1], [1]])
            jobs["split"] = jobs["origin"] = jobs["next"][-1] = NONE
            clock["moving"]["head"], clock["moving"]["tail"] = 0, len(starts) - 1
            clock["item_pool"]["used"] = len(starts)
            clock["spare"] -= len(starts)

    def _schedule_sources(self, phase: float) -> None:
        arrays = self.arrays
        events = arrays.calendar[: len(arrays.sources)]
        events["time"] = skip_ahead(arrays, phase, self._blueprint.beat)
        events["kind"], events["subject"] = r.ARRIVAL, np.arange(len(events))
        events["order"] = (r.ARRIVAL << r.KIND_SHIFT) + np.arange(len(events))
        events.sort(order=["time", "order"])
        arrays.places[events["subject"] * r.EVENT_KINDS + r.ARRIVAL] = np.arange(len(events))
        arrays.clock["events"] = len(events)

    def _grow(self, at_least: int) -> None:
        """Make room for more items and splits, and for their events."""
        arrays, capacity = self.arrays, self._blueprint.capacity
        if len(arrays.items) >= capacity:
            raise MethodError(self._crowding())
        extra = max(min(len(arrays.items), capacity - len(arrays.items)), at_least)
        size, others = len(arrays.items) + extra, len(arrays.sources) + len(arrays.nodes)
        sizes = {"items": size, "splits": size, "calendar": size + others, "places": max(size, others) * r.EVENT_KINDS}
        if arrays.clock["cancels"][0]:
            sizes["kin"] = 2 * size
        grown = {}
        for name, length in sizes.items():
            old = getattr(arrays, name)
            grown[name] = np.full(length, NONE, old.dtype) if name == "kin" else np.zeros(length, old.dtype)
            grown[name][: len(old)] = old
        arrays.clock["spare"] += extra
        self._replace(**grown)

    def _crowding(self) -> str:
        counts, numbers = self.arrays.nodes["count"], self._blueprint.nodes
        fullest = max(self._blueprint.network.queues, key=lambda node: counts[numbers[node]])
        return (
            f"Station '{fullest}' is overloaded, or holds more than the simulator can: the number there keeps growing, "
            f"and has reached {counts[numbers[fullest]]:,}. A run stops at {self._blueprint.capacity:,} jobs and "
            "fragments."
        )

    def _rewind_clock(self) -> None:
        """Move all times back, so that a long run keeps the digits of short intervals.

        They move by whole ticks, or by a power of two where services are shorter, which leaves fixed times exact.
        """
        arrays = self.arrays
        grain = min(float(arrays.clock["horizon"][0]) / r.HORIZON, 1.0)
        back = float(arrays.clock["now"][0]) // grain * grain
        for records, names in (
            (arrays.clock, ("now",)),
            (arrays.calendar[: arrays.clock["events"][0]], ("time",)),
            (arrays.items[: arrays.clock["item_pool"]["used"][0]], ("born", "arrived")),
            (arrays.splits[: arrays.clock["split_pool"]["used"][0]], ("began", "last_time")),
            (arrays.nodes, ("changed",)),
            (arrays.rules, ("speed_since",)),
            (arrays.program, ("free_at",)),
        ):
            for name in names:
                records[name] -= back
        self._origin -= back
