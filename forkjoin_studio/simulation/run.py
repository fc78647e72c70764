"""A simulation from start to finish: warm-up, measuring, and knowing when to stop."""

import os
import secrets
import time
from dataclasses import fields, replace

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.results import Metrics, Progress, Request, Result, Run
from forkjoin_studio.simulation import cautions, compiling, limits, settling
from forkjoin_studio.simulation.blueprint import Blueprint, blueprint_of
from forkjoin_studio.simulation.clocks import has_cycle, skip_ahead, slowest_beat, source_periods
from forkjoin_studio.simulation.crew import Crew
from forkjoin_studio.simulation.figures import figures_of, with_counts_of
from forkjoin_studio.simulation.lane import Lane
from forkjoin_studio.simulation.program import as_recursion
from forkjoin_studio.simulation.rare import Exposure, RareEvents, widened
from forkjoin_studio.simulation.warm_up import Lengths, WarmUp, progress_of, warm_up

LANES = 16
DEFAULT_JOBS = 1_000_000
DEFAULT_STEPS = 100_000_000
"""A run that is given no length stops short of DEFAULT_JOBS where they would take more steps than this."""

LONGEST_STEPS = 20_000_000_000
"""A run to a precision gives up after about this many steps, unless it is given a number of jobs."""

RARE_STEPS = 250_000_000
"""A run that is given no length is extended to see rare events only if this many steps will do."""

RECURSION_SPEED = 8
"""Roughly how many times as fast the recursion takes a step as the event loop does."""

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
        self._chance = np.random.default_rng(self._seed)
        self._plan = blueprint_of(network)
        self._cost = limits.work_per_job(network)
        self._kernels = compiling.kernels(request)
        self._lanes = self._new_lanes(self._plan, self._kernels.events)
        self._warm = WarmUp(0, False)
        self._warm_up_jobs, self._warm_up_time = 0, 0.0
        self._pilot: tuple[tuple[Metrics, Metrics], Exposure] | None = None
        self._earlier_completions = 0
        self._next_report = 0.0

    def _new_lanes(self, plan: Blueprint, kernel: object) -> list[Lane]:
        capacity = limits.capacity(self._network)
        step_cost = self._cost / limits.steps_per_job(self._network)
        lanes = [Lane(plan, kernel, seed, capacity, step_cost) for seed in self._seeds.spawn(LANES)]
        beat = slowest_beat(source_periods(self._network))[0] * plan.ticks
        for index, lane in enumerate(lanes):
            skip_ahead(lane.state, (index + self._chance.random()) / LANES, beat)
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
        speed = RECURSION_SPEED if recursion else 1
        # Unless it is given a length, a run goes on to see rare events, if that takes no more than some seconds.
        utmost = request.jobs or max(most, int(RARE_STEPS * speed / self._cost))
        pilot = min(max(goal // 100, usual // 10), 5 * usual)
        self._warm_up(pilot if recursion else goal, goal)
        if recursion:
            self._hand_over(recursion, pilot)
        marks = [progress_of(self._lanes)]
        while True:
            while self._measured < goal:
                stride = min(int(ROUND_STEPS * speed / self._cost), -(-goal // 4))
                self._advance(min(goal, self._measured + max(stride, LANES)))
                # Only a mark near the middle is wanted in the end, so they are thinned as the run goes on.
                marks = [*(marks[::2] if len(marks) > 64 else marks), progress_of(self._lanes)]
                self._report(self._measured / goal)
            values, widths = self._figures(with_nodes=False)
            shortage = settling.shortage(self._rare, values, self._exposure, self._measured)
            if shortage and not request.jobs and shortage.jobs > utmost:
                break
            wanted = min(shortage.jobs, utmost) if shortage else 0
            if request.precision and (shortfall := cautions.looseness(values, widths) / request.precision) > 1:
                wanted = max(wanted, min(most, goal * min(max(1.1 * shortfall**2, 1.25), 8)))
            if wanted <= goal:
                break
            goal = int(wanted)
        middle = min(marks, key=lambda mark: abs(mark[:, 2].sum() - goal / 2))
        values, widths = self._figures()
        evidence = settling.Evidence(values, widths, self._exposure, self._measured, self._warm, (middle, marks[-1]))
        doubt = settling.doubt(self._network, evidence, shortage)
        result = self._result(values, widths, settled=doubt is None)
        assert result.run
        warnings = (
            *([doubt] if doubt else []),
            *cautions.about_run(result.run, values, widths, request.precision),
            *cautions.about_classes(self._network, values),
        )
        return replace(result, warnings=warnings + result.warnings)

    @property
    def _exposure(self) -> Exposure:
        return Exposure(sum(lane.duration for lane in self._lanes) / self._plan.ticks, LANES, self._warm_up_time)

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
        self._warm_up_time = sum(lane.duration for lane in self._lanes) / LANES / self._plan.ticks
        self._rare = RareEvents(self._network, lambda: figures_of(self._plan, self._lanes, self._request.checkpoint)[0])
        self._begin_measuring()

    def _begin_measuring(self) -> None:
        """Where jobs come in a fixed cycle, each lane starts at a random point of it, so that their errors differ."""
        if has_cycle(self._network):
            extra = self._chance.integers(min(self._warm.jobs, 5000), size=LANES)
            targets = [lane.ended + int(jobs) for lane, jobs in zip(self._lanes, extra, strict=True)]
            self._crew.run(self._lanes, targets, float(extra.mean()) * self._cost)
        self._warm_up_jobs = self._measured
        for lane in self._lanes:
            lane.begin_measuring()

    def _hand_over(self, recursion: Blueprint, pilot: int) -> None:
        """The event loop, which found the warm-up, also measures the counts' spread. The recursion does the rest."""
        self._advance(pilot)
        self._pilot = figures_of(self._plan, self._lanes, self._request.checkpoint), self._exposure
        self._earlier_completions = sum(lane.completions for lane in self._lanes)
        self._lanes = self._new_lanes(recursion, self._kernels.recursion)
        self._advance(self._warm.jobs * LANES)
        self._begin_measuring()

    def _figures(self, *, with_nodes: bool = True) -> tuple[Metrics, Metrics]:
        """The figures so far, and half-widths that allow for what the run has not seen."""
        values, widths = figures_of(self._plan, self._lanes, self._request.checkpoint, with_nodes=with_nodes)
        counts = self._exposure
        if self._pilot:
            (values, widths), counts = map(with_counts_of, (values, widths), self._pilot[0]), self._pilot[1]
        return values, widened(self._rare, values, widths, self._exposure, counts)

    def _report(self, fraction: float) -> None:
        """Partial results are spaced so that they take no more than a tenth of the time."""
        partial, start = None, time.monotonic()
        if self._request.progress and start >= self._next_report and fraction < 1:
            partial = self._result(*self._figures(with_nodes=False), settled=False)
            if shortage := settling.shortage(self._rare, partial, self._exposure, self._measured):
                partial = replace(partial, warnings=(shortage.warning(self._measured), *partial.warnings))
            self._next_report = start + max(0.2, 10 * (time.monotonic() - start))
        self._request.report(Progress(f"Simulated {self._measured:,} jobs", fraction, partial))

    def _result(self, values: Metrics, widths: Metrics, *, settled: bool) -> Result:
        run = Run(
            seed=self._seed,
            jobs=self._measured,
            warm_up_jobs=self._warm_up_jobs,
            completions=self._earlier_completions + sum(lane.completions for lane in self._lanes),
            settled=settled,
        )
        return Result(
            **{field.name: getattr(values, field.name) for field in fields(Metrics)},
            method="simulation",
            solver="max-plus recursion" if self._pilot else "discrete-event simulation",
            accuracy="simulated",
            warnings=tuple(cautions.about_model(self._network)),
            half_width=widths,
            run=run,
        )
