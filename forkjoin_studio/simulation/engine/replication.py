"""One independent run of a network. A simulation is several of them side by side."""

import math
import mmap
from collections.abc import Callable

import numpy as np

from forkjoin_studio.errors import Overloaded
from forkjoin_studio.simulation.engine import buffers, calendar
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.clocks import skipped_ticks, start_failures, start_sources
from forkjoin_studio.simulation.engine.deadlock import Watch, check_for_deadlock
from forkjoin_studio.simulation.engine.loading import Kernel
from forkjoin_studio.simulation.engine.overload import backlogs, overload, places_that_queue
from forkjoin_studio.simulation.engine.timetables import start_timetables
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import NONE, Arrays, Records

SLICE = 400_000
"""Steps between two rewinds of the clock, and at most between two looks at whether the run is cancelled."""

_LOGGED = 256
_HISTOGRAMS = ("pmf", "bins", "anchors", "dwells")
_RANDOM = ("stops", "laws", "sources", "nodes", "gates")
_CHANGING = (
    *(*_RANDOM, "clock", "branches", "counters", "rules", "sharers"),
    *("by_class", "failures", "series", "latest", "occupants", "occupancies"),
)


def blank(name: str, length: int) -> Records:
    """Records of that array that have never been used."""
    dtype = getattr(Arrays(), name).dtype
    return np.full(length, NONE, dtype) if name in ("kin", "ledgers") else np.zeros(length, dtype)


def _sparse_zeros(like: Records) -> Records:
    """Zeros that take up memory only where they are written. From 4 MB on, NumPy's own would fill whole huge pages."""
    if like.nbytes < 2**22:
        return np.zeros(len(like), like.dtype)
    return np.frombuffer(mmap.mmap(-1, like.nbytes, access=mmap.ACCESS_COPY), like.dtype)


class Replication:
    """It starts empty, but for closed classes. Clockwork sources start at the share `phase` of their cycle."""

    def __init__(self, blueprint: Blueprint, kernel: Kernel, seed: np.random.SeedSequence, phase: float = 0.0) -> None:
        self._blueprint = blueprint
        self._advance, self._capacity = kernel.advance, blueprint.capacity
        self._for_items = blueprint.for_items | {"items", "splits"}
        self._slice = math.ceil(SLICE / blueprint.step_cost)
        copies = {name: getattr(blueprint.arrays, name).copy() for name in _CHANGING}
        self.arrays: Arrays = blueprint.arrays
        ahead = buffers.vectors(len(copies["laws"]) * r.AHEAD // r.LANES)
        self._replace(**copies, ahead=ahead, log=blank("log", _LOGGED), entry_points=kernel.entry_points)
        self._clear_histograms()
        # Streams go by position in the drawing, so models that differ only in numbers share their randomness.
        for name, child in zip(_RANDOM, seed.spawn(len(_RANDOM)), strict=True):
            copies[name]["stream"]["bits"] = child.generate_state(len(copies[name]), np.uint64)
        self.steps = 0
        self._origin = 0.0
        """The time at which measuring began, on the clock as it stands."""
        chance = np.random.default_rng(seed)
        self._place_closed_jobs(chance)
        self._schedule_first_events(phase, chance)
        self._watch = Watch(blueprint)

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
        nodes = self.arrays.nodes[: self._blueprint.layout.node_records]
        return float(nodes["area"].sum() + nodes["count"] @ (self.arrays.clock["now"][0] - nodes["changed"]))

    @property
    def time_in_network(self) -> float:
        """Summed over the jobs that have ended."""
        series = self.arrays.series[: len(self.arrays.ranks)]
        return float(series["total"].sum() + series["lost_time"].sum())

    @property
    def counts(self) -> Records:
        """The number now at each node and group, with those that wait to get in, averaged over its copies."""
        return backlogs(self._blueprint, self.arrays)

    def run(self, jobs: int, checkpoint: Callable[[], None]) -> None:
        """Go on until that many jobs have ended since measuring began. Raises MethodError if some never will."""
        while self.ended < jobs:
            checkpoint()
            self.step(jobs, self._slice)
            self._watch.look(self.arrays, self.steps)

    def check_for_deadlock(self) -> None:
        """Raises MethodError if there is one."""
        check_for_deadlock(self._blueprint, self.arrays)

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
        self._origin = float(arrays.clock["now"][0])
        for records in (arrays.nodes, arrays.by_class, arrays.occupants, arrays.occupancies):
            records["changed"] = self._origin
        arrays.occupants["serving_area"] = arrays.occupants["waiting_area"] = arrays.clock["dwells"] = 0
        for name in r.TOTALS:
            arrays.nodes[name] = 0
        for name in ("area", "busy_area", "sojourns", "waits", "arrivals", "departures", "losses"):
            arrays.by_class[name] = 0
        for name in ("total", "squares", "lost_time", "count", "lost"):
            arrays.series[name] = 0
        arrays.branches["last"] = arrays.failures[:] = arrays.clock["ended"] = 0
        self._clear_histograms()

    def begin_recording(self, room: int) -> None:
        """Keep a journal from now on, with room for about that many notes. The kernel must have its JOURNAL.

        Call `take_notes` after each `step`.
        """
        self._for_items |= {"tags", "notes"}
        self._capacity += room
        self._grow(room)

    def take_notes(self) -> Records:
        """Empty the journal. The notes' times are in ticks since measuring began."""
        clock = self.arrays.clock
        notes = self.arrays.notes[: clock["noted"][0]].copy()
        notes["time"] -= self._origin
        clock["spare"] += len(notes)
        clock["noted"] = 0
        if 4 * clock["spare"][0] < len(self.arrays.items) < self._capacity:
            self._grow(1)
        return notes

    def end_recording(self) -> None:
        self._for_items -= {"tags", "notes"}
        self._replace(notes=blank("notes", 0), tags=blank("tags", 0))

    def totals(self) -> Records:
        """A record for each node and group, summed over its copies, with its integrals over time brought up to now."""
        nodes, layout = self.arrays.nodes, self._blueprint.layout
        elapsed, count, volume = self.arrays.clock["now"][0] - nodes["changed"], nodes["count"] * 1.0, nodes["volume"]
        working = np.where(nodes["simple"], np.minimum(count, nodes["servers"]), nodes["working"])
        queued = self.arrays.rules["queued"] if len(self.arrays.rules) else 0
        heights = (count, count**2, working, volume, volume**2, volume * count, queued)
        totals = nodes[layout.firsts]
        for name, height in zip(r.INTEGRALS, heights, strict=True):
            totals[name] = layout.summed(nodes[name] + height * elapsed)
        for name in r.TOTALS[len(r.INTEGRALS) :]:
            totals[name] = layout.summed(nodes[name])
        totals["queued_area"] = np.where(totals["simple"], totals["area"] - totals["busy_area"], totals["queued_area"])
        return totals

    def totals_by_class(self) -> Records:
        """`by_class`, with its integrals over time brought up to now."""
        visits = self.arrays.by_class.copy()
        elapsed = self.arrays.clock["now"][0] - visits["changed"]
        visits["area"] += visits["count"] * elapsed
        return visits

    def occupants(self) -> Records:
        """`occupants`, with their integrals over time brought up to now."""
        classes = self.arrays.occupants.copy()
        for place in ("serving", "waiting"):
            classes[f"{place}_area"] += classes[place] * (self.arrays.clock["now"][0] - classes["changed"])
        return classes

    def dwells(self, node: int) -> Records:
        """Ticks at the occupancies of the lone station's copies, up to now. A code may be listed more than once."""
        arrays, layout = self.arrays, self._blueprint.layout
        copies = arrays.occupancies[layout.firsts[node] : layout.firsts[node] + layout.copies[node]]
        latest = np.zeros(len(copies), r.DWELL)
        latest["code"], latest["time"] = copies["code"], arrays.clock["now"][0] - copies["changed"]
        return np.concatenate([spells[spells["time"] > 0] for spells in (arrays.dwells, latest)])

    def time_at_counts(self, node: int) -> Records:
        """Ticks with 0, 1, 2, … present, summed over the node's copies. The last entry holds all larger counts."""
        first = self._blueprint.layout.firsts[node]
        copies = self.arrays.nodes[first : first + self._blueprint.layout.copies[node]]
        start, size = int(copies["pmf"][0]), int(copies["pmf_size"][0])
        since = np.bincount(
            np.minimum(copies["count"], size), self.arrays.clock["now"][0] - copies["changed"], size + 1
        )
        return self.arrays.pmf[start : start + size + 1] + since

    def _replace(self, **arrays: Records) -> None:
        self.arrays = self.arrays._replace(**arrays)
        self._directory = self.arrays.directory()

    def _clear_histograms(self) -> None:
        self._replace(**{name: _sparse_zeros(getattr(self.arrays, name)) for name in _HISTOGRAMS})

    def _place_closed_jobs(self, chance: np.random.Generator) -> None:
        """They are about to enter their reference stations, in a random order."""
        network = self._blueprint.network
        homes = [self._blueprint.layout.first(network.stops[p.stop].node) for p in network.populations]
        starts = np.repeat(np.arange(len(homes)), [p.jobs for p in network.populations])
        chance.shuffle(starts)
        self._grow(len(starts) + 64)
        if len(starts):
            jobs, clock = self.arrays.items[: len(starts)], self.arrays.clock
            jobs["state"], jobs["stop"], jobs["home"] = (
                r.MOVING,
                np.take(self._blueprint.starts, starts),
                np.take(homes, starts),
            )
            jobs["previous"], jobs["next"] = np.arange(len(starts)) + np.array([[-1], [1]])
            jobs["split"] = jobs["caller"] = jobs["origin"] = jobs["next"][-1] = NONE
            clock["moving"]["head"], clock["moving"]["tail"] = 0, len(starts) - 1
            clock["item_pool"]["used"] = len(starts)
            clock["spare"] -= len(starts)

    def _schedule_first_events(self, phase: float, chance: np.random.Generator) -> None:
        """Those of the sources, and of the stations that fail or have timetables."""
        arrays, plan = self.arrays, self._blueprint
        skipped = skipped_ticks(plan.network, arrays, phase, plan.beat, plan.ticks)
        firsts = [
            (r.ARRIVAL, range(len(arrays.sources)), start_sources(arrays, skipped)),
            (r.BREAKDOWN, *start_failures(plan.network, plan.layout, arrays, plan.ticks, skipped, chance)),
            *start_timetables(arrays, skipped),
        ]
        kinds, subjects, times = zip(*firsts, strict=True)
        calendar.fill(arrays, np.repeat(kinds, list(map(len, times))), np.concatenate(subjects), np.concatenate(times))

    def _fullest(self) -> tuple[str, float]:
        """The station or group with the longest queue, and its length."""
        counts, numbers = self.counts, self._blueprint.layout.numbers
        name = max(places_that_queue(self._blueprint), key=lambda name: counts[numbers[name]], default="")
        return name, counts[numbers[name]] if name else 0.0

    def _overloaded(self) -> Overloaded:
        limit = f"Or it only holds more than the simulator can: a run stops at {self._capacity:,} jobs and fragments."
        return Overloaded(f"{overload(self._blueprint, *self._fullest(), self.totals())} {limit}")

    def _grow(self, at_least: int) -> None:
        """Make room for more items, splits and ledger entries, and for their events."""
        arrays, capacity, clock = self.arrays, self._capacity, self.arrays.clock
        if len(arrays.items) >= capacity:
            self.check_for_deadlock()
            raise self._overloaded()
        extra = max(min(len(arrays.items), capacity - len(arrays.items)), at_least)
        size, others = len(arrays.items) + extra, len(arrays.sources) + len(arrays.nodes)
        # An item has up to three events, and a station five. Beside the notes that use up the spare records, one more
        # step may end every item.
        lengths = {"calendar": calendar.length_for(3 * size + 5 * others), "kin": 2 * size, "notes": 8 * size}
        lengths["factors"] = size * int(clock["influences"][0])
        lengths["quotas"] = size * int(clock["quotas"][0])
        lengths["places"] = max(size, others) * r.PLACES
        old = {name: getattr(arrays, name) for name in (*self._for_items, "places")}
        old["calendar"] = calendar.tree(arrays)
        grown = {name: blank(name, lengths.get(name, size)) for name in old}
        for name, array in grown.items():
            array[: len(old[name])] = old[name]
        clock["spare"] += extra
        self._replace(**grown)

    def _rewind_clock(self) -> None:
        """Move all times back, so that a long run keeps the digits of short intervals.

        They move by whole ticks, or by a power of two where services are shorter, which leaves fixed times exact.
        """
        arrays = self.arrays
        grain = min(float(arrays.clock["horizon"][0]) / r.HORIZON, 1.0)
        back = float(arrays.clock["now"][0]) // grain * grain
        items = arrays.clock["item_pool"]["used"][0]
        for records, names in (
            (arrays.clock, ("now",)),
            (calendar.tree(arrays), ("time",)),
            (arrays.items[:items], ("born", "arrived", "started")),
            (arrays.holds[:items], ("arrived", "started")),
            (arrays.attempts[:items], ("began",)),
            (arrays.splits[: arrays.clock["split_pool"]["used"][0]], ("began", "last_time")),
            (arrays.nodes, ("changed",)),
            (arrays.by_class, ("changed",)),
            (arrays.occupants, ("changed",)),
            (arrays.occupancies, ("changed",)),
            (arrays.rules, ("updated",)),
            (arrays.notes[: arrays.clock["noted"][0]], ("time",)),
        ):
            for name in names:
                records[name] -= back
        self._origin -= back
