"""A simulation from start to finish: warm-up, measuring, and knowing when to stop."""

import math
import os
import secrets
import time
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.arrivals import Replay
from forkjoin_studio.results import Figures, Progress, Request, ResponseTime, Result, Run
from forkjoin_studio.simulation import compiling, limits
from forkjoin_studio.simulation.blueprint import blueprint_of
from forkjoin_studio.simulation.crew import Crew
from forkjoin_studio.simulation.figures import figures_of
from forkjoin_studio.simulation.lane import Lane
from forkjoin_studio.simulation.warm_up import WarmUp, drifted, progress_of, warm_up

LANES = 16
DEFAULT_JOBS = 1_000_000
DEFAULT_STEPS = 100_000_000
"""A run that is given no length stops short of DEFAULT_JOBS where they would take more steps than this."""

LONGEST_STEPS = 20_000_000_000
"""A run to a precision gives up after about this many steps, unless it is given a number of jobs."""

ROUND_STEPS = 8_000_000
"""Steps of all lanes between two reports."""


def simulate(network: CompiledNetwork, request: Request) -> Result:
    threads = min(request.threads or _cores(), LANES)
    with Crew(threads, request.checkpoint) as crew:
        return _Simulation(network, request, crew).run()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Simulation:
    def __init__(self, network: CompiledNetwork, request: Request, crew: Crew) -> None:
        self._network, self._request, self._crew = network, request, crew
        self._seed = secrets.randbits(32) if request.seed is None else request.seed
        self._plan = blueprint_of(network)
        self._cost = limits.steps_per_job(network)
        kernel, capacity = compiling.kernel(request), limits.capacity(network)
        seeds = np.random.SeedSequence(self._seed).spawn(LANES)
        self._lanes = [Lane(self._plan, kernel, seed, capacity) for seed in seeds]
        self._warm = WarmUp(0, False)
        self._next_report = 0.0

    @property
    def _measured(self) -> int:
        return sum(lane.ended for lane in self._lanes)

    def run(self) -> Result:
        request = self._request
        usual = int(min(max(DEFAULT_STEPS / self._cost, 20 * LANES), DEFAULT_JOBS))
        most = request.jobs or (max(int(LONGEST_STEPS / self._cost), usual) if request.precision else usual)
        goal = min(most, usual // 5) if request.precision else most
        self._warm_up(goal // LANES)
        marks = [progress_of(self._lanes)]
        while True:
            while self._measured < goal:
                done = self._measured
                self._advance(min(goal, done + max(min(int(ROUND_STEPS / self._cost), -(-goal // 4)), LANES)))
                marks.append(progress_of(self._lanes))
                # Only a mark near the middle is wanted in the end, so they are thinned as the run goes on.
                marks = marks[::2] if len(marks) > 64 else marks
                self._report(self._measured / goal)
            shortfall = self._shortfall()
            if shortfall <= 1 or goal >= most:
                break
            goal = min(most, int(goal * min(max(1.1 * shortfall**2, 1.25), 8)))
        end = progress_of(self._lanes)
        middle = min(marks, key=lambda mark: abs(mark[:, 2].sum() - goal / 2))
        return self._result(settled=self._warm.settled and not drifted(middle, end), shortfall=shortfall)

    def _advance(self, jobs: int) -> None:
        """Until that many jobs have ended in all lanes together."""
        targets = [(jobs + LANES - 1 - lane) // LANES for lane in range(LANES)]
        self._crew.run(self._lanes, targets, (jobs - self._measured) * self._cost / LANES)

    def _warm_up(self, per_lane: int) -> None:
        def advance(jobs: int) -> None:
            self._request.report(Progress("Warming up", 0.0))
            self._advance(jobs * LANES)

        affordable = int(DEFAULT_STEPS / self._cost / LANES)
        present = limits.expected_present(self._network) / limits.fragments_per_job(self._network)
        fewest = int(max(min(500, affordable // 20), min(per_lane // 50, 100_000), 6 * present, 1))
        self._warm = warm_up(
            self._plan, self._lanes, advance, fewest, max(min(4 * per_lane, 10 * affordable), affordable // 4)
        )
        for lane in self._lanes:
            lane.begin_measuring()

    def _shortfall(self) -> float:
        """How many times wider than the precision asked for the widest interval is."""
        if not self._request.precision:
            return 0.0
        values, widths = figures_of(self._plan, self._lanes, with_nodes=False)
        return _looseness(values.response_time, widths.response_time) / self._request.precision

    def _report(self, fraction: float) -> None:
        """Partial results are spaced so that they take no more than a tenth of the time."""
        partial, start = None, time.monotonic()
        if self._request.progress and start >= self._next_report and fraction < 1:
            partial = self._result(settled=False, shortfall=0.0, partial=True)
            self._next_report = start + max(0.2, 10 * (time.monotonic() - start))
        self._request.report(Progress(f"Simulated {self._measured:,} jobs", fraction, partial))

    def _result(self, *, settled: bool, shortfall: float, partial: bool = False) -> Result:
        values, widths = figures_of(self._plan, self._lanes, with_nodes=not partial)
        completions = sum(lane.completions for lane in self._lanes)
        return Result(
            **{field.name: getattr(values, field.name) for field in fields(Figures)},
            method="simulation",
            solver="discrete-event simulation",
            accuracy="simulated",
            warnings=() if partial else tuple(self._warnings(values, widths, settled, shortfall)),
            half_width=widths,
            run=Run(
                seed=self._seed,
                jobs=self._measured,
                warm_up_jobs=self._warm.jobs * LANES,
                completions=completions,
                settled=settled,
            ),
        )

    def _warnings(self, values: Figures, widths: Figures, settled: bool, shortfall: float) -> Iterator[str]:
        network, times, spreads = self._network, values.response_time, widths.response_time
        if not settled:
            counts = sum(lane.state.nodes["count"] for lane in self._lanes) + np.zeros(len(network.roles))
            fullest = listing(sorted(network.queues, key=lambda node: -counts[self._plan.nodes[node]])[:1])
            yield (
                f"The run has not settled: its figures were still drifting, and {fullest} holds the most. They and "
                "their intervals may be far off. Run more jobs, or lower the load."
            )
        if times.mean is None:
            yield "No job was completed, so there is no response time."
        elif shortfall > 1:
            reached = _looseness(times, spreads)
            how_far = f": the mean and p99 are within ±{reached:.2%}" if math.isfinite(reached) else ""
            yield f"The precision was not reached in {self._measured:,} jobs{how_far}."
        elif _looseness(times, spreads) > 0.2:
            yield "The run is too short for this model: its intervals are wide, and may themselves be too narrow."
        for order, figures in ((2, "mean"), (4, "standard deviation")):
            # A wait behind a service time has a tail one order heavier than that time's own.
            heavy = {
                stop.node: None
                for stop in network.stops
                if stop.service and stop.service.tail_index - bool(network.queues[stop.node].servers) <= order
            }
            if heavy:
                yield (
                    f"The heavy tail at {listing(heavy)} can make the true {figures} infinite, or its interval too "
                    "narrow. Rely on the percentiles."
                )
                break
        for stream in network.streams:
            if isinstance(stream.arrivals, Replay):
                yield (
                    f"The trace of '{stream.node}' is replayed from its start whenever it runs out. The intervals "
                    "say nothing of how another trace would differ."
                )


def _looseness(times: ResponseTime, widths: ResponseTime) -> float:
    """The larger relative half-width, of the mean and of p99."""
    pairs = ((times.mean, widths.mean), (times.p99, widths.p99))
    return max(math.inf if width is None else width / value if value else 0.0 for value, width in pairs)
