"""Samples of typical and of slow jobs, and the parts of their critical paths.

An ordinary simulation finds the percentiles and the warm-up. A second of the same length is recorded.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import MethodError
from forkjoin_studio.probability.distributions.distribution import Array, Distribution
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.results.breakdown import Breakdown, BreakdownWidths
from forkjoin_studio.results.explanation import Explanation
from forkjoin_studio.results.percentiles import label_of, name_of
from forkjoin_studio.results.recording import Activity, Track
from forkjoin_studio.simulation.engine import limits
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.ensemble import Ensemble
from forkjoin_studio.simulation.engine.replication import Replication
from forkjoin_studio.simulation.engine.threads import ThreadPool, cores
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import Records
from forkjoin_studio.simulation.long_run.driver import simulate
from forkjoin_studio.simulation.long_run.lengths import REPLICATIONS
from forkjoin_studio.simulation.recording.recorder import BLOCK, MOST_NOTES, NOTES_PER_STEP, Fates, recording_plan
from forkjoin_studio.simulation.recording.tracks import Reader, by_job
from forkjoin_studio.simulation.statistics.intervals import ratio

USUAL_STEPS = 6_000_000
"""Without a number of jobs, each of the two simulations takes about this many steps."""

SAMPLE = 32, 2000
"""The fewest and the most jobs that each sample aims at."""

FEWEST_SLOW = 30

EXAMPLES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)

_ROUNDING = 1 + 1e-7


class _Band(NamedTuple):
    """A job whose response time lies within these ticks is sampled with this chance."""

    low: float
    high: float
    chance: float


def explain_tail(network: CompiledNetwork, level: float, job_class: str | None, request: Request) -> Explanation:
    plan, steps = recording_plan(network), limits.steps_per_job(network)
    jobs = request.jobs or round(min(max(USUAL_STEPS / plan.work_per_job, 50 / (1 - level)), SAMPLE[1] / (1 - level)))
    result = simulate(network, replace(request, jobs=jobs, progress=None))
    figures = result if job_class is None else result.classes.get(job_class)
    if not result.run or not figures or not (times := figures.response_time.distribution):
        raise MethodError(
            f"None of {jobs:,} jobs succeeded{' in that class' if job_class else ''}, so none can be explained."
        )
    size = float(np.clip(MOST_NOTES / 2 / NOTES_PER_STEP / steps, *SAMPLE))
    done = jobs * (1 - (result.loss_probability or 0.0)) * (figures.throughput or 0.0) / (result.throughput or 1.0)
    levels = sorted({*(own for own in EXAMPLES if done * (1 - own) >= 3), level})
    number = next((index for index, own in enumerate(network.classes) if job_class and own.id == job_class), None)
    sampler = _Sampler(
        plan, _bands(times, level, size / done, plan.ticks), times.quantile(np.array(levels)) * plan.ticks, number
    )

    seeds, chance = np.random.SeedSequence([result.run.seed, 1]), np.random.default_rng(result.run.seed)
    with ThreadPool(request.threads or cores(), request.checkpoint) as threads:
        runs = Ensemble(plan, seeds.spawn(REPLICATIONS), chance, threads, request)
        runs.run_to(result.run.warm_up_jobs)
    samples = []
    for index, run in enumerate(runs):
        request.report(Progress("Recording jobs", index / REPLICATIONS))
        samples.append(sampler.sample(run, -(-jobs // REPLICATIONS), chance, request))
    typical, slow = (_breakdown([sample[band] for sample in samples]) for band in (0, 1))
    if not slow or not typical:
        raise MethodError(f"No job beyond {label_of(level)} was recorded among {jobs:,}. Ask for more jobs.")
    few = f"Only {slow.jobs} slow jobs were recorded, so their intervals are rough. Ask for more jobs."
    owner = f"classes/{job_class}/" if job_class else ""
    middle, far = (result.figure(f"{owner}response_time/{name_of(own)}") for own in (0.5, level))
    unplaced = (
        f"The run is too short to give {label_of(level)} an interval. The slow jobs are those beyond {far.value:.3g}, "
        "which may be far from it. Ask for more jobs."
    )
    return Explanation(
        level=level,
        job_class=job_class,
        typical=_widened(typical, typical, slow, middle.half_width),
        slow=_widened(slow, typical, slow, far.half_width),
        examples={own: track for own, track in zip(levels, sampler.examples, strict=True) if track},
        jobs=jobs,
        loss_probability=figures.loss_probability or 0.0,
        seed=result.run.seed,
        settled=result.run.settled,
        warnings=(
            *(problem.message for problem in network.warnings),
            *result.warnings,
            *([unplaced] if far.half_width == np.inf else []),
            *([few] if slow.jobs < FEWEST_SLOW else []),
        ),
        copies=network.copied,
    )


def _widened(side: Breakdown, typical: Breakdown, slow: Breakdown, error: float | None) -> Breakdown:
    """Its intervals allow for the `error` of the percentile by which its jobs were chosen.

    That shifts the mean response time by about as much, and each part by its share of what slow jobs take longer.
    """
    gap = slow.response_time - typical.response_time
    if not error or error == np.inf or gap <= 0:
        return side

    def width(place: str, activity: Activity) -> float:
        low, high = (own.parts.get(place, {}).get(activity, 0.0) for own in (typical, slow))
        return float(np.hypot(side.half_width.parts[place][activity], error * (high - low) / gap))

    parts = {place: {activity: width(place, activity) for activity in own} for place, own in side.parts.items()}
    return replace(side, half_width=BreakdownWidths(float(np.hypot(side.half_width.response_time, error)), parts))


def _bands(times: Distribution, level: float, share: float, ticks: float) -> list[_Band]:
    """The typical and the slow, each to hold that share of all jobs. If none is slower, those at the percentile."""
    low, high, far = times.quantile(np.array([0.25, 0.75, level])).tolist()
    far = far * _ROUNDING if times.sf(far * _ROUNDING) > 0 else far / _ROUNDING - 1e-300
    spans = (low / _ROUNDING - 1e-300, high * _ROUNDING), (far, np.inf)
    masses = [(times.sf(a) if a >= 0 else 1.0) - (times.sf(b) if b < np.inf else 0.0) for a, b in spans]
    return [_Band(a * ticks, b * ticks, share / max(mass, 1e-300)) for (a, b), mass in zip(spans, masses, strict=True)]


def _joined(blocks: Sequence[Records]) -> Records:
    """As bytes, since NumPy would copy records field by field."""
    return np.concatenate([block.view(np.uint8) for block in blocks]).view(r.NOTE)


def _of_jobs(notes: Records, jobs: Sequence[int] | Records) -> Records:
    return notes.compress(np.isin(notes["job"], jobs))


class _Sampler:
    """`examples` has, for each of the `targets`, the job so far whose response time is closest to it."""

    def __init__(self, plan: Blueprint, bands: Sequence[_Band], targets: Array, job_class: int | None) -> None:
        self._plan, self._reader, self._bands, self._targets = plan, Reader(plan), bands, targets
        self._job_class, self._distances = job_class, np.full(len(targets), np.inf)
        self.examples: list[Track | None] = [None] * len(targets)

    def sample(self, run: Replication, jobs: int, chance: np.random.Generator, request: Request) -> list[list[Track]]:
        """The tracks in each band, from that many jobs that arrive from now on. Each is followed to its end."""
        run.begin_measuring()
        run.begin_recording(BLOCK)
        chosen: list[list[int]] = [[] for _ in self._bands]
        closest: dict[int, int] = {}
        going = np.zeros(0, r.NOTE)
        kept, wanted = [going], []
        last_job, steps = np.inf, np.inf
        while (last_job == np.inf or len(going)) and run.steps < steps:
            request.checkpoint()
            before = run.steps
            run.step(2**62, BLOCK // NOTES_PER_STEP)
            notes = _joined([going, run.take_notes()])
            fates = Fates.among(notes)
            fresh = fates.births["job"][fates.births["job"] > going["job"].max(initial=0)]
            if last_job == np.inf and len(fresh) >= jobs:
                last_job, steps = fresh[jobs - 1], 3 * run.steps + 100 * BLOCK
            jobs -= len(fresh)
            self._choose(fates, last_job, chosen, closest, chance)
            wanted = [*closest.values(), *(job for own in chosen for job in own)]
            kept.append(_of_jobs(notes, wanted))
            going = _of_jobs(notes, fates.going[fates.going <= last_job])
            if run.steps == before:
                break
        run.check_for_deadlock()
        found = by_job(_of_jobs(_joined(kept), wanted))
        tracks = {job: self._reader.track(own, run.duration) for job, own in found.items()}
        for index, job in closest.items():
            self.examples[index] = tracks[job]
        run.end_recording()
        return [[tracks[job] for job in own] for own in chosen]

    def _choose(
        self,
        fates: Fates,
        last_job: float,
        chosen: list[list[int]],
        closest: dict[int, int],
        chance: np.random.Generator,
    ) -> None:
        births = fates.births[np.searchsorted(fates.births["job"], fates.successes["job"])]
        counted = births["job"] <= last_job
        if self._job_class is not None:
            counted &= self._plan.arrays.stops["job_class"][births["stop"]] == self._job_class
        jobs: Records = births["job"][counted]
        times, draws = (fates.successes["time"] - births["time"])[counted], chance.random(len(jobs))
        for own, band in zip(chosen, self._bands, strict=True):
            own += jobs[(times > band.low) & (times <= band.high) & (draws < band.chance)].tolist()
        if len(jobs):
            distances = np.abs(times[:, None] - self._targets)
            for index in np.flatnonzero(distances.min(axis=0) < self._distances).tolist():
                closest[index], self._distances[index] = (
                    int(jobs[distances[:, index].argmin()]),
                    distances[:, index].min(),
                )


def _breakdown(samples: Sequence[Sequence[Track]]) -> Breakdown | None:
    """From the tracks of each replication."""
    totals: dict[tuple[str, Activity], Array] = defaultdict(lambda: np.zeros(len(samples)))
    for index, tracks in enumerate(samples):
        for span in (span for track in tracks for span in track.critical_path()):
            totals[span.place, cast(Activity, span.activity)][index] += span.end - span.start
    counts, durations = np.array([len(tracks) for tracks in samples]), [[t.duration for t in own] for own in samples]
    if not counts.any():
        return None
    parts: dict[str, dict[Activity, float]] = defaultdict(dict)
    widths: dict[str, dict[Activity, float]] = defaultdict(dict)
    for (place, activity), own in totals.items():
        if own.any():
            parts[place][activity], widths[place][activity] = map(float, ratio(own, counts))
    mean, width = map(float, ratio([sum(own) for own in durations], counts))
    return Breakdown(
        jobs=int(counts.sum()),
        shortest=min(time for own in durations for time in own),
        longest=max(time for own in durations for time in own),
        response_time=mean,
        parts=dict(parts),
        half_width=BreakdownWidths(width, dict(widths)),
    )
