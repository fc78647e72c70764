"""A simulation of the long run from start to finish: warm-up, measuring, and knowing when to stop."""

import time
from dataclasses import fields, replace

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.results import Metrics, Progress, Request, Result, Run
from forkjoin_studio.simulation.engine.blueprint import blueprint_of
from forkjoin_studio.simulation.engine.threads import ThreadPool, cores
from forkjoin_studio.simulation.lanes.controls import Controls
from forkjoin_studio.simulation.long_run import cautions, lengths, settling
from forkjoin_studio.simulation.long_run.engines import engine_for
from forkjoin_studio.simulation.long_run.storms import storm_warning
from forkjoin_studio.simulation.long_run.warm_up import warm_up
from forkjoin_studio.simulation.rare import Exposure, RareEvents, widened, widened_nodes
from forkjoin_studio.simulation.statistics.metrics import job_metrics, rates_of
from forkjoin_studio.simulation.statistics.nodes import node_metrics
from forkjoin_studio.simulation.statistics.regression import Regression

FIRST_STEPS, ROUND_STEPS = 200_000, 8_000_000
"""Steps of all replications before the first report, and at most between two."""

WATCHED_STEPS = 15_000_000
"""The lanes watch the stations for this long, unless the run is to stop at a precision."""

MOST_LIVE_NODES = 500
"""A live run's partial results have the nodes' figures and are judged like a whole run, up to this many nodes."""


def simulate(network: CompiledNetwork, request: Request) -> Result:
    with ThreadPool(min(request.threads or cores(), lengths.REPLICATIONS), request.checkpoint) as threads:
        return _Simulation(network, request, threads).run()


class _Simulation:
    """It is warmed up once it has been made."""

    def __init__(self, network: CompiledNetwork, request: Request, threads: ThreadPool) -> None:
        self._network, self._request, self._seed = network, request, request.seed_or_random()
        self._next_report = 0.0
        plan = blueprint_of(network)
        on_event_loop = lengths.usual_jobs(plan.work_per_job)
        self._engine = engine_for(plan, request.jobs or (settling.MOST_JOBS if request.precision else on_event_loop))
        self._work = plan.work_per_job / self._engine.speed
        usual_work = plan.work_per_job / min(self._engine.speed, lengths.MOST_LENGTHENING)
        usual = lengths.usual_jobs(usual_work)
        longest = max(int((lengths.USUAL_STEPS if request.live else lengths.LONGEST_STEPS) / self._work), usual)
        self._most = request.jobs or (longest if request.precision else usual)
        first = min(self._most, usual // 5) if request.precision else self._most

        self._runs = self._engine.start(self._seed, threads, request)
        bounds = lengths.warm_up_lengths(network, usual_work, first, len(self._runs))
        self._warm = warm_up(self._runs, bounds, lambda: request.report(Progress("Warming up", 0.0)))
        self._warm_up_time = self._runs.time / len(self._runs)
        self._rare = RareEvents(network, lambda: rates_of(self._runs))
        watched = max(on_event_loop // 10, int(WATCHED_STEPS / plan.work_per_job))
        self._runs.watch_first(on_event_loop // 20 if request.precision else watched)
        self._controls = Controls.of(self._runs, request.checkpoint)
        self._regression: Regression | None = None
        # Each replication starts at a random point of any cycle, so that their errors differ.
        self._runs.run_apart(min(self._warm.jobs, 5000), np.random.default_rng([self._seed, 1]))
        self._first_goal, self._warm_up_jobs = min(max(first, self._runs.fewest_jobs), self._most), self._runs.ended
        self._runs.begin_measuring()
        self._marks = [self._runs.progress()]

    @property
    def _exposure(self) -> Exposure:
        return Exposure(self._runs.time, len(self._runs), self._warm_up_time)

    def run(self) -> Result:
        runs, goal = self._runs, self._first_goal
        while True:
            while runs.ended < goal:
                steps = min(max(runs.ended * self._work, FIRST_STEPS), ROUND_STEPS)
                stride = max(min(int(steps / self._work), -(-goal // 4)), len(runs))
                runs.run_to(min(goal, runs.ended + stride))
                # Only a mark near the middle is wanted in the end, so they are thinned as the run goes on.
                self._marks = [*self._marks[:: 2 if len(self._marks) > 64 else 1], runs.progress()]
                self._report(runs.ended / goal)
            values, widths, shortage = self._job_metrics()
            if (wanted := self._jobs_wanted(goal, cautions.looseness(values, widths), shortage)) <= goal:
                break
            goal = wanted
        runs.check_for_deadlock()
        values, widths = self._with_nodes(values, widths)
        doubt = self._doubt(values, widths, shortage)
        warnings = list(filter(None, (doubt, storm_warning(self._network, values))))
        warnings += cautions.about_run(runs.ended, values, widths, self._request.precision)
        warnings += cautions.about_classes(self._network, values)
        warnings += cautions.about_routes(self._network, values)
        return self._result(values, widths, warnings, settled=doubt is None)

    def _doubt(self, values: Metrics, widths: Metrics, shortage: settling.Shortage | None) -> str | None:
        jobs = self._runs.ended
        middle = min(self._marks, key=lambda mark: abs(mark[:, 2].sum() - jobs / 2))
        halves = (middle, self._marks[-1]) if 0 < middle[:, 2].sum() < jobs else None
        evidence = settling.Evidence(values, widths, self._exposure, jobs, self._warm, halves)
        return settling.doubt(self._network, evidence, shortage)

    def _jobs_wanted(self, jobs: int, looseness: float, shortage: settling.Shortage | None) -> int:
        """For the precision, and for rare events. A run with no given length does not try for what is out of reach."""
        request = self._request
        utmost = request.jobs or max(self._most, lengths.RARE_STEPS / self._work)
        if shortage and not request.jobs and shortage.jobs > utmost:
            return jobs
        wanted = min(shortage.jobs, utmost) if shortage else jobs
        if request.precision and (shortfall := looseness / request.precision) > 1:
            # Controls work better as a run goes on, so its intervals shrink faster than with the root of its length.
            growth = min(1.1 * shortfall**1.5, 2.5) if self._controls else min(1.1 * shortfall**2, 4)
            wanted = max(wanted, min(self._most, jobs * max(growth, 1.25)))
        return int(wanted)

    def _job_metrics(self) -> tuple[Metrics, Metrics, settling.Shortage | None]:
        """The metrics so far, half-widths that allow for what the run has not seen, and what it is too short for."""
        self._regression = self._controls.regression() if self._controls else None
        values, widths = job_metrics(self._runs, self._regression)
        shortage = settling.shortage(self._rare, values, self._exposure, self._runs.ended)
        return values, widened(self._rare, values, widths, self._exposure), shortage

    def _with_nodes(self, values: Metrics, widths: Metrics) -> tuple[Metrics, Metrics]:
        nodes, spreads = node_metrics(self._runs, self._request.checkpoint, self._regression)
        counts = self._exposure.times(self._runs.watched_share)
        spreads = widened_nodes(self._rare, nodes, spreads, self._exposure, counts, self._request.checkpoint)
        values = replace(values, nodes=nodes.nodes, groups=nodes.groups)
        return values, replace(widths, nodes=spreads.nodes, groups=spreads.groups)

    def _report(self, fraction: float) -> None:
        """Partial results are spaced so that they take no more than a tenth of the time."""
        partial, start = None, time.monotonic()
        if self._request.progress and start >= self._next_report and fraction < 1:
            values, widths, shortage = self._job_metrics()
            is_judged = self._request.live and len(self._network.roles) <= MOST_LIVE_NODES
            if is_judged:
                values, widths = self._with_nodes(values, widths)
                doubt = self._doubt(values, widths, shortage)
            else:
                doubt = shortage.warning(self._runs.ended) if shortage else None
            partial = self._result(values, widths, [doubt] if doubt else [], settled=is_judged and not doubt)
            self._next_report = start + max(0.2, 10 * (time.monotonic() - start))
        self._request.report(Progress(f"Simulated {self._runs.ended:,} jobs", fraction, partial))

    def _result(self, values: Metrics, widths: Metrics, warnings: list[str], *, settled: bool) -> Result:
        run = Run(
            seed=self._seed,
            jobs=self._runs.ended,
            warm_up_jobs=self._warm_up_jobs,
            completions=self._runs.completions,
            settled=settled,
            controls=self._controls.stations if self._controls and self._regression else None,
        )
        return Result(
            **{field.name: getattr(values, field.name) for field in fields(Metrics)},
            method="simulation",
            solver=self._engine.name,
            accuracy="simulated",
            warnings=(*warnings, *cautions.about_model(self._network)),
            half_width=widths,
            run=run,
        )
