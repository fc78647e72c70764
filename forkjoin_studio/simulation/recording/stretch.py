"""A stretch of one run, with every job in it."""

import math
from collections.abc import Iterator

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import MethodError
from forkjoin_studio.model.disciplines import PREEMPTING
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.results.recording import Recording, Stoppage
from forkjoin_studio.simulation.engine import limits, loading
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.ensemble import Ensemble
from forkjoin_studio.simulation.engine.replication import Replication
from forkjoin_studio.simulation.engine.threads import ThreadPool, cores
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import NONE, Records
from forkjoin_studio.simulation.long_run import lengths
from forkjoin_studio.simulation.long_run.warm_up import warm_up
from forkjoin_studio.simulation.recording.recorder import BLOCK, MOST_NOTES, NOTES_PER_STEP, Fates, recording_plan
from forkjoin_studio.simulation.recording.tracks import Reader, by_job

MOST_STEPS_BEFORE = 200_000_000
"""To reach the stretch's start."""

FEWEST_STEPS_AFTER = 1_000_000
"""To follow its jobs to their ends, and twenty times their own steps if that is more."""


def record_stretch(network: CompiledNetwork, jobs: int, start: float | None, seed: int, request: Request) -> Recording:
    """Without a `start`, it begins after the warm-up, or at 0 in a network that has no long run."""
    plan, steps = recording_plan(network), limits.steps_per_job(network)
    most = max(int(MOST_NOTES / NOTES_PER_STEP / steps), 1)
    warnings = [f"Only {most:,} jobs were recorded, since each makes about {steps:,.0f} visits."] if jobs > most else []
    if start is None:
        start = 0.0 if network.transient else _warm_up_time(plan, seed, request, warnings)
    run = Replication(plan, loading.kernel(plan.engine, plan.mechanisms, request), np.random.SeedSequence(seed))
    reading = _Reading(run, start * plan.ticks, min(jobs, most))
    down_at_first = np.flatnonzero(run.arrays.rules["is_down"]).tolist()
    reading.follow(max(FEWEST_STEPS_AFTER, 20 * min(jobs, most) * steps), request)
    if fault := reading.fault or _deadlock(run):
        warnings.append(fault)
    reader, stopped = Reader(plan), max(reading.stopped, reading.start)
    found = by_job(reading.notes)
    stoppages = _stoppages(reader, down_at_first, found.pop(NONE, reading.notes[:0]), stopped, plan.ticks)
    tracks = {job: reader.track(notes, stopped) for job, notes in found.items()}
    own = [track for job, track in tracks.items() if found[job]["time"][0] >= reading.start]
    if left := sum(track.outcome == "unfinished" for track in own):
        warnings.append(f"{left:,} of the jobs had not ended when the recording stopped.")
    return Recording(
        start=start,
        end=min(reading.end, stopped) / plan.ticks,
        jobs=tuple(own),
        earlier=tuple(tracks.values())[: len(tracks) - len(own)],
        stoppages=tuple(stoppage for stoppage in stoppages if stoppage.end > start),
        copies=network.copied,
        interruptible=frozenset(
            node for node, own in network.queues.items() if own.discipline in PREEMPTING or own.failures or own.outages
        ),
        seed=seed,
        warnings=tuple(warnings),
    )


def _deadlock(run: Replication) -> str:
    try:
        run.check_for_deadlock()
    except MethodError as deadlock:
        return str(deadlock)
    return ""


def _warm_up_time(plan: Blueprint, seed: int, request: Request, warnings: list[str]) -> float:
    seeds, jobs = np.random.SeedSequence([seed, 1]).spawn(lengths.REPLICATIONS), lengths.usual_jobs(plan.work_per_job)
    with ThreadPool(request.threads or cores(), request.checkpoint) as threads:
        runs = Ensemble(plan, seeds, np.random.default_rng(seed), threads, request)
        bounds = lengths.warm_up_lengths(plan.network, plan.work_per_job, jobs)
        if not warm_up(runs, bounds, lambda: request.report(Progress("Warming up"))).settled:
            warnings.append("The warm-up did not end, so these jobs may be unlike those of the long run.")
    return runs.time / len(runs)


class _Reading:
    """`notes` are those of the first `jobs` jobs from the tick `start`, of those still there then, and of stoppages."""

    def __init__(self, run: Replication, start: float, jobs: int) -> None:
        self._run, self.start, self._jobs = run, start, jobs
        self.notes: Records = np.zeros(0, r.NOTE)
        self.end, self.stopped, self._last_job = math.inf, 0.0, math.inf
        self.fault = ""
        """Why the run could not go on."""
        run.begin_recording(BLOCK)

    def follow(self, steps_after: float, request: Request) -> None:
        run, limit, has_looked = self._run, float(MOST_STEPS_BEFORE), False
        while run.steps < limit:
            request.checkpoint()
            before = run.steps
            try:
                run.step(2**62, BLOCK // 4)
            except MethodError as fault:
                # While arrivals go on, the run finds its deadlock by itself.
                self.fault = str(fault)
            block = run.take_notes()
            self.stopped = float(block["time"].max(initial=self.stopped))
            self.notes = np.concatenate([self.notes, block[block["job"] <= self._last_job]])
            if self.fault or run.steps == before or run.duration >= r.NEVER:
                break
            if run.duration < self.start:
                self._drop_what_is_over()
                if len(self.notes) > MOST_NOTES:
                    raise MethodError("By that start the network holds too many jobs to record. Start earlier.")
                continue
            limit = min(limit, run.steps + steps_after)
            births = Fates.among(self.notes).births
            if len(later := births[births["time"] >= self.start][self._jobs :]):
                self.end, self._last_job = float(later["time"][0]), int(later["job"][0]) - 1
                self.notes = self.notes[self.notes["job"] <= self._last_job]
            if self.end < math.inf and not len(self._alive()):
                break
            if not has_looked and not ((block["job"] > 0) & (block["job"] <= self._last_job)).any():
                # Nothing has happened to these jobs for a whole block. Behind a deadlock, others would only pile up.
                self.fault, has_looked = _deadlock(run), True
                if self.fault:
                    break
        else:
            if run.duration < self.start:
                raise MethodError(f"The run would take over {MOST_STEPS_BEFORE:,} steps to reach that start.")
        self._drop_what_is_over()

    def _alive(self) -> Records:
        """The jobs that have not ended, or that have a fragment or an attempt left."""
        items = self._run.arrays.items
        tags = self._run.arrays.tags[: len(items)]["job"][items["state"] != r.FREE]
        return np.unique(tags[np.isin(tags, self.notes["job"])])

    def _drop_what_is_over(self) -> None:
        notes = self.notes
        wanted = np.concatenate([self._alive(), notes["job"][notes["time"] >= self.start]])
        kept = np.isin(notes["job"], wanted[wanted > 0])
        # Of the stoppages before the start, only each station's last matters.
        stoppages = np.flatnonzero(notes["job"] == NONE)
        early = stoppages[notes["time"][stoppages] < self.start][::-1]
        kept[np.setdiff1d(stoppages, early)] = True
        kept[early[np.unique(notes["detail"][early], return_index=True)[1]]] = True
        self.notes = notes[kept]


def _stoppages(reader: Reader, down: list[int], notes: Records, stopped: float, ticks: float) -> Iterator[Stoppage]:
    since = dict.fromkeys(down, 0.0)
    for time, what, record in zip(*(notes[name].tolist() for name in ("time", "what", "detail")), strict=True):
        if what == r.STOPPED:
            since.setdefault(record, time)
        elif record in since:
            yield Stoppage(*reader.place_of(record), since.pop(record) / ticks, time / ticks)
    for record, time in since.items():
        yield Stoppage(*reader.place_of(record), time / ticks, stopped / ticks)
