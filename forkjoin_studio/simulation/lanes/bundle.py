"""The replications that share one vector."""

import math
from collections.abc import Callable

import numpy as np

from forkjoin_studio.probability.distributions.arrivals import Markovian
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation.engine import buffers
from forkjoin_studio.simulation.engine.loading import Kernel
from forkjoin_studio.simulation.engine.tables import records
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

_WATCHED_VECTORS, _WATCHED_STEPS = 2**18, 20_000_000
"""What all the rows of a watched block may hold, and the vectors that may go through its steps."""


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
        arrays = r.Arrays(
            clock=plan.arrays.clock.copy(),
            series=plan.arrays.series,
            sources=sources,
            laws=program.laws,
            numbers=program.numbers,
            program=steps,
            block=records(r.BLOCK, [{"longest": BLOCK}]),
            levels=buffers.vectors(program.rows * BLOCK),
            free=buffers.vectors(program.free),
            generators=buffers.generators(len(steps), of_steps),
            sums=buffers.vectors(program.sums.end + at.NODE_SUMS),
            lane_bins=buffers.vectors(len(plan.arrays.bins)),
            anchors=np.zeros(len(plan.arrays.anchors), r.ANCHOR),
            pmf=buffers.vectors(len(plan.arrays.pmf)),
            entry_points=kernel.entry_points,
        )
        self._use(arrays)
        self.sums = self.arrays.sums.reshape(-1, LANES)
        self.ended = self.watched = 0
        """Jobs in all its lanes, since measuring began."""
        self._first_watched = -math.inf

    def run(self, jobs: int, checkpoint: Callable[[], None]) -> None:
        """Go on until that many jobs have ended."""
        while self.ended < jobs:
            unwatched = (self.watched - self._first_watched) / WATCHED_SHARE - self.ended
            if unwatched <= 0:
                self._watch(jobs, checkpoint)
            else:
                self._run_to(min(jobs, self.ended + LANES * math.ceil(min(unwatched, jobs) / LANES)), checkpoint)

    def begin_measuring(self, watched: int, cut_offs: Array) -> None:
        """The first `watched` jobs give the stations' distributions. The controls are cut off at those times.

        It is called once, and nothing has been watched before.
        """
        sums, bins = self._program.sums, self.arrays.lane_bins.reshape(-1, LANES)
        for series in np.flatnonzero(
            self.sums[sums.series + at.ABOVE : sums.nodes : at.SERIES_SUMS].view(np.int64).any(1)
        ):
            used = self.bins_used(int(series))
            bins[used] = self.arrays.anchors[used] = 0
        longest = self.sums[at.LONGEST].copy()
        self.sums[:] = self.arrays.clock["ended"] = self.ended = 0
        self.sums[at.LONGEST], self.sums[at.CUT_OFFS : at.CUT_OFFS + at.THRESHOLDS] = longest, cut_offs[:, None]
        self._first_watched = watched

    def bins_used(self, series: int) -> slice:
        """Of all bins. It runs backwards if there are none."""
        start, size = int(self.arrays.series["start"][series]), int(self.arrays.series["size"][series])
        slot = self._program.sums.series + series * at.SERIES_SUMS
        above, below = self.sums[slot + at.ABOVE : slot + at.BELOW + 1].view(np.int64).max(axis=1).tolist()
        return slice(start + size - below, start + above)

    def _run_to(self, jobs: int, checkpoint: Callable[[], None]) -> None:
        while self.ended < jobs:
            checkpoint()
            self._advance(self._address, jobs, SLICE)
            self.ended = self._ended.item()

    def _watch(self, jobs: int, checkpoint: Callable[[], None]) -> None:
        """One block, long enough for most of it to lie past its lead if that can be afforded."""
        lead, rows, ended = float(self.sums[at.LONGEST].max()), self._program.rows, self.ended
        size = max(int(min(max(6 * lead * self._rate, 4 * BLOCK), _WATCHED_VECTORS // rows)), BLOCK)
        if size * len(self._program.steps) > _WATCHED_STEPS:
            size = BLOCK
        if len(self.arrays.scratch) < 2 * size + 2:
            self._use(self.arrays._replace(levels=buffers.vectors(rows * size), scratch=np.zeros(2 * size + 2)))
        block = self.arrays.block
        block["watching"], block["lead"], block["longest"] = True, lead, size
        self._run_to(min(jobs, ended + size * LANES), checkpoint)
        block["watching"], block["longest"] = False, BLOCK
        self.watched += self.ended - ended

    def _use(self, arrays: r.Arrays) -> None:
        self.arrays, self._directory, self._ended = arrays, arrays.directory(), arrays.clock["ended"]
        self._address = self._directory.ctypes.data
