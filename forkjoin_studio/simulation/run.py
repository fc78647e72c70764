"""A simulation from start to finish: warm-up, measuring, and knowing when to stop."""

import os
import secrets
import time
from dataclasses import fields

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.results import Figures, Progress, Request, Result, Run
from forkjoin_studio.simulation import cautions, compiling, limits
from forkjoin_studio.simulation.blueprint import Blueprint, blueprint_of
from forkjoin_studio.simulation.crew import Crew
from forkjoin_studio.simulation.figures import figures_of, with_counts_of
from forkjoin_studio.simulation.lane import Lane
from forkjoin_studio.simulation.program import as_recursion
from forkjoin_studio.simulation.schedules import skip_ahead
from forkjoin_studio.simulation.time_scales import shortest_run
from forkjoin_studio.simulation.warm_up import Lengths, WarmUp, drifted, progress_of, warm_up

LANES = 16
DEFAULT_JOBS = 1_000_000
DEFAULT_STEPS = 100_000_000
"""A run that is given no length stops short of DEFAULT_JOBS where they would take more steps than this."""

LONGEST_STEPS = 20_000_000_000
"""A run to a precision gives up after about this many steps, unless it is given a number of jobs."""

ROUND_STEPS = 8_000_000
"""Steps of all lanes between two reports."""


def simulate(network: CompiledNetwork, request: Request) -> Result:
    threads = min(request.threads or cores(), LANES)
    with Crew(threads, request.checkpoint) as crew:
        return _Simulation(network, request, crew).run()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Simulation:
    def __init__(self, network: CompiledNetwork, request: Request, crew: Crew) -> None:
        self._network, self._request, self._crew = network, request, crew
        self._seed = secrets.randbits(32) if request.seed is None else request.seed
        self._seeds = np.random.SeedSequence(self._seed)
        self._plan = blueprint_of(network)
        self._cost = limits.work_per_job(network)
        self._kernels = compiling.kernels(request)
        self._lanes = self._new_lanes(self._plan, self._kernels.events)
        self._warm = WarmUp(0, False)
        self._pilot: tuple[Figures, Figures] | None = None
        self._earlier_completions = 0
        self._next_report = 0.0

    def _new_lanes(self, plan: Blueprint, kernel: object) -> list[Lane]:
        capacity = limits.capacity(self._network)
        step_cost = self._cost / limits.steps_per_job(self._network)
        lanes = [Lane(plan, kernel, seed, capacity, step_cost) for seed in self._seeds.spawn(LANES)]
        for index, lane in enumerate(lanes):
            skip_ahead(lane.state, index / LANES)
        return lanes

    @property
    def _measured(self) -> int:
        return sum(lane.ended for lane in self._lanes)

    def run(self) -> Result:
        request = self._request
        usual = int(min(max(DEFAULT_STEPS / self._cost, 20 * LANES), DEFAULT_JOBS))
        most = request.jobs or (max(int(LONGEST_STEPS / self._cost), usual) if request.precision else usual)
        goal = min(most, usual // 5) if request.precision else most
        recursion = as_recursion(self._plan) if most >= usual // 2 else None
        pilot = min(max(goal // 100, usual // 10), 5 * usual)
        self._warm_up(pilot if recursion else goal, goal)
        if recursion:
            self._hand_over(recursion, pilot)
        marks = [progress_of(self._lanes)]
        while True:
            while self._measured < goal:
                stride = min(int(ROUND_STEPS * (8 if recursion else 1) / self._cost), -(-goal // 4))
                self._advance(min(goal, self._measured + max(stride, LANES)))
                # Only a mark near the middle is wanted in the end, so they are thinned as the run goes on.
                marks = [*(marks[::2] if len(marks) > 64 else marks), progress_of(self._lanes)]
                self._report(self._measured / goal)
            shortfall = self._shortfall()
            if shortfall <= 1 or goal >= most:
                break
            goal = min(most, int(goal * min(max(1.1 * shortfall**2, 1.25), 8)))
        middle = min(marks, key=lambda mark: abs(mark[:, 2].sum() - goal / 2))
        return self._result(settled=self._warm.settled and not self._too_slow() and not drifted(middle, marks[-1]))

    def _too_slow(self) -> str | None:
        """A node whose times the warm-up or the measured run fell short of."""
        slowest = shortest_run(self._network)
        elapsed = sum(lane.duration for lane in self._lanes) / self._plan.ticks
        return slowest.node if elapsed < slowest.time else self._warm.too_slow

    def _advance(self, jobs: int) -> None:
        """Until that many jobs have ended in all lanes together."""
        targets = [(jobs + LANES - 1 - lane) // LANES for lane in range(LANES)]
        self._crew.run(self._lanes, targets, (jobs - self._measured) * self._cost / LANES)

    def _warm_up(self, next_jobs: int, all_jobs: int) -> None:
        """It starts in proportion to the jobs that these lanes run next, and may grow past all that are measured."""

        def advance(jobs: int) -> None:
            self._request.report(Progress("Warming up", 0.0))
            self._advance(jobs * LANES)

        affordable = int(DEFAULT_STEPS / self._cost / LANES)
        present = limits.expected_present(self._network) / limits.fragments_per_job(self._network)
        fewest = int(max(min(500, affordable // 20), min(next_jobs // LANES // 50, 100_000), 6 * present, 1))
        most = max(min(4 * all_jobs // LANES, 10 * affordable), affordable // 4)
        utmost = max(4 * all_jobs // LANES, affordable)
        self._warm = warm_up(self._plan, self._lanes, advance, Lengths(fewest, most, utmost))
        for lane in self._lanes:
            lane.begin_measuring()

    def _hand_over(self, recursion: Blueprint, pilot: int) -> None:
        """The event loop, which found the warm-up, also measures the counts' spread. The recursion does the rest."""
        self._advance(pilot)
        self._pilot = self._figures()
        self._earlier_completions = sum(lane.completions for lane in self._lanes)
        self._lanes = self._new_lanes(recursion, self._kernels.recursion)
        self._advance(self._warm.jobs * LANES)
        for lane in self._lanes:
            lane.begin_measuring()

    def _figures(self, *, with_nodes: bool = True) -> tuple[Figures, Figures]:
        return figures_of(self._plan, self._lanes, self._request.checkpoint, with_nodes=with_nodes)

    def _shortfall(self) -> float:
        """How many times wider than the precision asked for the widest interval is."""
        if not self._request.precision:
            return 0.0
        return cautions.looseness(*self._figures(with_nodes=False)) / self._request.precision

    def _report(self, fraction: float) -> None:
        """Partial results are spaced so that they take no more than a tenth of the time."""
        partial, start = None, time.monotonic()
        if self._request.progress and start >= self._next_report and fraction < 1:
            partial = self._result(settled=False, partial=True)
            self._next_report = start + max(0.2, 10 * (time.monotonic() - start))
        self._request.report(Progress(f"Simulated {self._measured:,} jobs", fraction, partial))

    def _result(self, *, settled: bool, partial: bool = False) -> Result:
        values, widths = self._figures(with_nodes=not partial)
        if self._pilot:
            values, widths = map(with_counts_of, (values, widths), self._pilot)
        run = Run(
            seed=self._seed,
            jobs=self._measured,
            warm_up_jobs=self._warm.jobs * LANES,
            completions=self._earlier_completions + sum(lane.completions for lane in self._lanes),
            settled=settled,
        )
        warnings = []
        if not partial:
            if not settled:
                warnings.append(cautions.unsettled(self._network, values, self._too_slow()))
            warnings += cautions.about_run(run, values, widths, self._request.precision)
        return Result(
            **{field.name: getattr(values, field.name) for field in fields(Figures)},
            method="simulation",
            solver="max-plus recursion" if self._pilot else "discrete-event simulation",
            accuracy="simulated",
            warnings=(*warnings, *cautions.about_model(self._network)),
            half_width=widths,
            run=run,
        )
