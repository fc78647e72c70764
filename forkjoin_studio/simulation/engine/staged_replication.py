"""A replication that is run station by station."""

import numpy as np

from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.clocks import skipped_ticks, start_sources
from forkjoin_studio.simulation.engine.loading import Kernel
from forkjoin_studio.simulation.engine.replication import Replication, blank
from forkjoin_studio.simulation.engine.timetables import start_timetables
from forkjoin_studio.simulation.kernel.records import NONE, STREAM


class StagedReplication(Replication):
    """Its blueprint is from `as_stages`. Once `run` returns, every station has reached the same instant."""

    def __init__(self, blueprint: Blueprint, kernel: Kernel, seed: np.random.SeedSequence, phase: float = 0.0) -> None:
        super().__init__(blueprint, kernel, seed, phase)
        arrays, [for_branches] = self.arrays, seed.spawn(1)
        self._replace(
            flow=arrays.flow.copy(),
            stages=arrays.stages.copy(),
            shelves=np.full(32, NONE, np.int64),
            branch_streams=for_branches.generate_state(len(arrays.branches), np.uint64).view(STREAM),
        )

    def step(self, jobs: int, steps: int) -> None:
        self._make_room()
        super().step(jobs, steps)

    def _schedule_first_events(self, phase: float, chance: np.random.Generator) -> None:
        arrays, plan = self.arrays, self._blueprint
        skipped, instants = skipped_ticks(plan.network, arrays, phase, plan.beat, plan.ticks), arrays.instants.copy()
        instants[: len(arrays.sources)] = start_sources(arrays, skipped)
        # Only the sources have timetables here, and those bring no events.
        list(start_timetables(arrays, skipped))
        self._replace(instants=instants)

    def _make_room(self) -> None:
        """For the turn that the kernel stopped at, if it lacked any. Most of that room is never written."""
        arrays, flow = self.arrays, self.arrays.flow[0]
        pieces, frames, had = int(flow["pieces_needed"]), int(flow["frames_needed"]), len(arrays.frames)
        if pieces <= len(arrays.pieces) and frames <= had:
            return
        if arrays.nodes["count"].sum() >= self._capacity:
            raise self._overloaded()
        if pieces > len(arrays.pieces):
            grown = {name: blank(name, 3 * pieces // 2) for name in ("pieces", "scratch", "indices")}
            grown["pieces"][: flow["top"]] = arrays.pieces[: flow["top"]]
            self._replace(**grown)
        if frames > had:
            # The new frames go beneath the vacant ones.
            extra = 2 * frames - had
            vacant = np.concatenate([np.arange(had, had + extra)[::-1], arrays.vacant[:had]])
            self._replace(frames=np.concatenate([arrays.frames, blank("frames", extra)]), vacant=vacant)
            self._replace(factors=np.resize(arrays.factors, (had + extra) * int(arrays.clock["influences"][0])))
            flow["vacant"] += extra

    def _rewind_clock(self) -> None:
        arrays, before = self.arrays, float(self.arrays.clock["now"][0])
        super()._rewind_clock()
        back = before - float(arrays.clock["now"][0])
        pieces, frames = arrays.pieces[: arrays.flow["top"][0]], arrays.frames
        for times in (pieces["time"], frames["began"], frames["latest"], arrays.flow["until"], arrays.instants):
            times -= back
