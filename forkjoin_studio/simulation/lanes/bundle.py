"""The replications that share one vector."""

import math
from collections.abc import Callable

import numpy as np

from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation.engine import buffers
from forkjoin_studio.simulation.engine.loading import Kernel
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.lanes import slots as at
from forkjoin_studio.simulation.kernel.records import LANES, Records
from forkjoin_studio.simulation.lanes.program import Program

BLOCK = 64
"""The jobs in each lane of an ordinary block, whose rows then stay in the processor's first cache."""

SLICE = 400_000
"""Vectors that go through a step between two looks at whether the run is cancelled."""

WATCHED_SHARE = 1 / 100
"""Of the jobs, beyond those that a run watches at its start."""

_WATCHED_VECTORS = 2**18
"""What all the rows of a watched block may hold."""


class Bundle:
    """It starts empty. `sums` has a row for each of its vectors."""

    def __init__(self, program: Program, steps: Records, kernel: Kernel, seed: np.random.SeedSequence) -> None:
        self._program, self._advance = program, kernel.advance
        plan, (own, of_steps) = program.plan, seed.spawn(2)
        self._rate = sum(plan.network.entries.values()) / plan.ticks
        sources = np.repeat(plan.arrays.sources, LANES)
        if isinstance(process := plan.network.streams[0].arrivals, Markovian):
            chance = np.random.default_rng(own)
            sources["stream"]["bits"] = chance.bit_generator.random_raw(LANES)
            sources["phase"] = chance.choice(len(process.phases), LANES, p=process.phases / process.phases.sum())
        self.arrays = r.Arrays(
            clock=plan.arrays.clock.copy(),
            series=plan.arrays.series,
            sources=sources,
            laws=program.laws,
            numbers=program.numbers,
            program=steps,
            block=np.zeros(1, r.BLOCK),
            levels=buffers.vectors(program.rows * BLOCK),
            free=buffers.vectors(program.free),
            generators=buffers.generators(len(steps), of_steps),
            sums=buffers.vectors(program.sums.end + at.NODE_SUMS),
            entry_points=kernel.entry_points,
        )
        self.sums = self.arrays.sums.reshape(-1, LANES)
        self.watched, self._first_watched = 0, -math.inf
        self._clear_histograms()

    @property
    def ended(self) -> int:
        return int(self.arrays.clock["ended"][0])

    def run(self, jobs: int, checkpoint: Callable[[], None]) -> None:
        """Go on until that many jobs have ended in all its lanes since measuring began."""
        while (ended := self.ended) < jobs:
            unwatched = (self.watched - self._first_watched) / WATCHED_SHARE - ended
            if unwatched <= 0:
                self._watch(jobs, checkpoint)
            else:
                self._run_to(min(jobs, ended + LANES * math.ceil(min(unwatched, jobs) / LANES)), BLOCK, checkpoint)

    def begin_measuring(self, watched: int, cut_offs: Array) -> None:
        """The first `watched` jobs give the stations' distributions. The controls are cut off at those times."""
        longest = self.sums[at.LONGEST].copy()
        self.sums[:] = self.arrays.clock["ended"] = 0
        self.sums[at.LONGEST], self.sums[at.CUT_OFFS : at.CUT_OFFS + at.THRESHOLDS] = longest, cut_offs[:, None]
        self.watched, self._first_watched = 0, watched
        self._clear_histograms()

    def _run_to(self, jobs: int, block: int, checkpoint: Callable[[], None]) -> None:
        self.arrays.block["longest"] = block
        while self.ended < jobs:
            checkpoint()
            self._advance(self._directory.ctypes.data, jobs, SLICE)

    def _watch(self, jobs: int, checkpoint: Callable[[], None]) -> None:
        """One block, long enough for most of it to lie past its lead."""
        lead, rows, ended = float(self.sums[at.LONGEST].max()), self._program.rows, self.ended
        size = max(int(min(max(5 * lead * self._rate, 16 * BLOCK), _WATCHED_VECTORS // rows)), BLOCK)
        if len(self.arrays.levels) < rows * size * LANES or not len(self.arrays.scratch):
            self._replace(levels=buffers.vectors(rows * size), scratch=np.zeros(2 * size + 2))
        self.arrays.block["watching"], self.arrays.block["lead"] = True, lead
        self._run_to(min(jobs, ended + size * LANES), size, checkpoint)
        self.arrays.block["watching"] = False
        self.watched += self.ended - ended

    def _replace(self, **arrays: Records) -> None:
        self.arrays = self.arrays._replace(**arrays)
        self._directory = self.arrays.directory()

    def _clear_histograms(self) -> None:
        empty = self._program.plan.arrays
        self._replace(
            lane_bins=buffers.vectors(len(empty.bins)),
            pmf=buffers.vectors(len(empty.pmf)),
            anchors=np.zeros(len(empty.anchors), r.ANCHOR),
        )
