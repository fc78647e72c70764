"""A simulation of the long run from start to finish: warm-up, measuring, and knowing when to stop."""

import secrets
import time
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.results import Metrics, Progress, Request, Result, Run
from forkjoin_studio.simulation.engine.blueprint import Blueprint, blueprint_of
from forkjoin_studio.simulation.engine.clocks import has_cycle
from forkjoin_studio.simulation.engine.ensemble import Ensemble
from forkjoin_studio.simulation.engine.program import as_recursion
from forkjoin_studio.simulation.engine.threads import ThreadPool, cores
from forkjoin_studio.simulation.long_run import cautions, lengths, settling
from forkjoin_studio.simulation.long_run.lengths import REPLICATIONS
from forkjoin_studio.simulation.long_run.storms import storm_warning
from forkjoin_studio.simulation.long_run.warm_up import progress_of, warm_up
from forkjoin_studio.simulation.rare import Exposure, RareEvents, widened, widened_nodes
from forkjoin_studio.simulation.statistics.metrics import job_metrics, rates_of
from forkjoin_studio.simulation.statistics.nodes import node_metrics, with_distributions_of

RECURSION_SPEED = 8
"""Roughly how many times as fast the recursion takes a step as the event loop does."""

ROUND_STEPS = 8_000_000
"""Steps of all replications between two reports."""


def simulate(network: CompiledNetwork, request: Request) -> Result:
    with ThreadPool(min(request.threads or cores(), REPLICATIONS), request.checkpoint) as threads:
        return _Simulation(network, request, threads).run()


class _Pilot(NamedTuple):
    """What the event loop measured before it handed over to the recursion."""

    values: Metrics
    widths: Metrics
    exposure: Exposure
    completions: int


class _Simulation:
    """It is warmed up once it has been made."""

    def __init__(self, network: CompiledNetwork, request: Request, threads: ThreadPool) -> None:
        self._network, self._request, self._threads = network, request, threads
        self._seed = secrets.randbits(32) if request.seed is None else request.seed
        self._seeds, self._chance = np.random.SeedSequence(self._seed), np.random.default_rng(self._seed)
        self._next_report = 0.0
        plan = blueprint_of(network)
        work, usual = plan.work_per_job, lengths.usual_jobs(plan.work_per_job)
        self._most = request.jobs or (max(int(lengths.LONGEST_STEPS / work), usual) if request.precision else usual)
        self._first_goal = min(self._most, usual // 5) if request.precision else self._most
        recursion = as_recursion(plan) if self._most >= usual // 2 else None
        self._work = work / RECURSION_SPEED if recursion else work
        pilot = min(max(self._first_goal // 100, usual // 10), 5 * usual)

        self._runs = self._start(plan)
        bounds = lengths.warm_up_lengths(network, work, pilot if recursion else self._first_goal, self._first_goal)
        self._warm = warm_up(self._runs, bounds, lambda: request.report(Progress("Warming up", 0.0)))
        self._warm_up_time = self._runs.time / REPLICATIONS
        self._rare = RareEvents(network, lambda: rates_of(self._runs))
        self._warm_up_jobs = self._begin_measuring()
        self._pilot = self._hand_over(recursion, pilot) if recursion else None

    def _start(self, plan: Blueprint) -> Ensemble:
        return Ensemble(plan, self._seeds.spawn(REPLICATIONS), self._chance, self._threads, self._request)

    def _begin_measuring(self) -> int:
        """Returns the jobs that are discarded.

        Where jobs come in a fixed cycle, each replication starts at a random point of it, so that their errors differ.
        """
        if has_cycle(self._network):
            extras = self._chance.integers(min(self._warm.jobs, 5000), size=REPLICATIONS).tolist()
            self._runs.run_each_to([run.ended + extra for run, extra in zip(self._runs, extras, strict=True)])
        discarded = self._runs.ended
        self._runs.begin_measuring()
        return discarded

    def _hand_over(self, recursion: Blueprint, jobs: int) -> _Pilot:
        """The event loop, which found the warm-up, also measures the stations' distributions. The recursion goes on."""
        self._runs.run_to(jobs)
        pilot = _Pilot(*node_metrics(self._runs, self._request.checkpoint), self._exposure, self._runs.completions)
        self._runs = self._start(recursion)
        self._runs.run_to(self._warm.jobs * REPLICATIONS)
        self._warm_up_jobs = self._begin_measuring()
        return pilot

    @property
    def _exposure(self) -> Exposure:
        return Exposure(self._runs.time, REPLICATIONS, self._warm_up_time)

    def run(self) -> Result:
        runs, goal = self._runs, self._first_goal
        marks = [progress_of(runs)]
        while True:
            while runs.ended < goal:
                stride = max(min(int(ROUND_STEPS / self._work), -(-goal // 4)), REPLICATIONS)
                runs.run_to(min(goal, runs.ended + stride))
                # Only a mark near the middle is wanted in the end, so they are thinned as the run goes on.
                marks = [*(marks[::2] if len(marks) > 64 else marks), progress_of(runs)]
                self._report(runs.ended / goal)
            values, widths, shortage = self._job_metrics()
            if (wanted := self._jobs_wanted(goal, cautions.looseness(values, widths), shortage)) <= goal:
                break
            goal = wanted
        for run in runs:
            run.check_for_deadlock()
        values, widths = self._with_nodes(values, widths)
        middle = min(marks, key=lambda mark: abs(mark[:, 2].sum() - goal / 2))
        evidence = settling.Evidence(values, widths, self._exposure, runs.ended, self._warm, (middle, marks[-1]))
        doubt = settling.doubt(self._network, evidence, shortage)
        warnings = list(filter(None, (doubt, storm_warning(self._network, values))))
        warnings += cautions.about_run(runs.ended, values, widths, self._request.precision)
        warnings += cautions.about_classes(self._network, values)
        return self._result(values, widths, warnings, settled=doubt is None)

    def _jobs_wanted(self, jobs: int, looseness: float, shortage: settling.Shortage | None) -> int:
        """For the precision, and for rare events. A run with no given length does not try for what is out of reach."""
        request = self._request
        utmost = request.jobs or max(self._most, lengths.RARE_STEPS / self._work)
        if shortage and not request.jobs and shortage.jobs > utmost:
            return jobs
        wanted = min(shortage.jobs, utmost) if shortage else jobs
        if request.precision and (shortfall := looseness / request.precision) > 1:
            wanted = max(wanted, min(self._most, jobs * min(max(1.1 * shortfall**2, 1.25), 8)))
        return int(wanted)

    def _job_metrics(self) -> tuple[Metrics, Metrics, settling.Shortage | None]:
        """The metrics so far, half-widths that allow for what the run has not seen, and what it is too short for."""
        values, widths = job_metrics(self._runs)
        shortage = settling.shortage(self._rare, values, self._exposure, self._runs.ended)
        return values, widened(self._rare, values, widths, self._exposure), shortage

    def _with_nodes(self, values: Metrics, widths: Metrics) -> tuple[Metrics, Metrics]:
        nodes, spreads = node_metrics(self._runs, self._request.checkpoint)
        if self._pilot:
            nodes, spreads = (
                with_distributions_of(nodes, self._pilot.values),
                with_distributions_of(spreads, self._pilot.widths),
            )
        counts = self._pilot.exposure if self._pilot else self._exposure
        spreads = widened_nodes(self._rare, nodes, spreads, self._exposure, counts, self._request.checkpoint)
        values = replace(values, nodes=nodes.nodes, groups=nodes.groups)
        return values, replace(widths, nodes=spreads.nodes, groups=spreads.groups)

    def _report(self, fraction: float) -> None:
        """Partial results are spaced so that they take no more than a tenth of the time."""
        partial, start = None, time.monotonic()
        if self._request.progress and start >= self._next_report and fraction < 1:
            values, widths, shortage = self._job_metrics()
            partial = self._result(values, widths, [shortage.warning(self._runs.ended)] if shortage else [])
            self._next_report = start + max(0.2, 10 * (time.monotonic() - start))
        self._request.report(Progress(f"Simulated {self._runs.ended:,} jobs", fraction, partial))

    def _result(self, values: Metrics, widths: Metrics, warnings: list[str], *, settled: bool = False) -> Result:
        run = Run(
            seed=self._seed,
            jobs=self._runs.ended,
            warm_up_jobs=self._warm_up_jobs,
            completions=self._runs.completions + (self._pilot.completions if self._pilot else 0),
            settled=settled,
        )
        return Result(
            **{field.name: getattr(values, field.name) for field in fields(Metrics)},
            method="simulation",
            solver="max-plus recursion" if self._pilot else "discrete-event simulation",
            accuracy="simulated",
            warnings=(*warnings, *cautions.about_model(self._network)),
            half_width=widths,
            run=run,
        )
