"""Running a program on one block of jobs after another."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.draws import interval
from forkjoin_studio.simulation.kernel.jit import cold, entry_point
from forkjoin_studio.simulation.kernel.lanes import slots as at
from forkjoin_studio.simulation.kernel.lanes.merges import arrive, depart, join, split
from forkjoin_studio.simulation.kernel.lanes.queues import serve
from forkjoin_studio.simulation.kernel.lanes.rows import add, generator_of, ones, record, row
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, Step, state_at
from forkjoin_studio.simulation.kernel.records import LANES
from forkjoin_studio.simulation.kernel.samplers import fill
from forkjoin_studio.simulation.kernel.vectors import load, spread, store, where


@cold
def _begin(s: State, step: Step, jobs: int) -> None:
    """Jobs are born, in the program's first level. The last lanes go without one if fewer are wanted."""
    block = s.block[0]
    block.jobs = min(jobs, block.longest * LANES)
    block.size = (block.jobs + LANES - 1) // LANES
    times, places, gaps = row(s, step.level + at.TIME), row(s, step.level + at.PLACE), row(s, at.GAP)
    if s.sources[0].process == r.RENEWAL:
        fill(s, s.laws[s.sources[0].interval], generator_of(s, step), gaps)
    else:
        for index in range(block.jobs):
            gaps[index] = interval(s, s.sources[index % LANES])
    for job in range(block.size):
        store(times, job, spread(0.0))
        store(places, job, spread(0.0))
    for index in range(block.jobs, block.size * LANES):
        gaps[index], places[index] = 0.0, at.ABSENT
    duration = spread(0.0)
    for job in range(block.size):
        duration += load(gaps, job)
    add(s, at.DURATION, duration)
    if block.watching:
        add(s, at.WATCHED, max(duration - block.lead, 0.0))


@cold
def _move(s: State, step: Step) -> None:
    """The steps that take no time. A call's beginning is kept in the row `inner`."""
    times, places, label = row(s, step.level + at.TIME), row(s, step.level + at.PLACE), step.at
    drawn, began = row(s, at.DRAWN), row(s, step.inner)
    if step.action == at.PASS:
        seen = spread(0.0)
        for job in range(s.block[0].size):
            seen += ones(load(places, job) == label)
        add(s, step.sums + at.ARRIVALS, seen)
        add(s, step.sums + at.DEPARTURES, seen)
    elif step.action == at.ROUTE:
        fill(s, s.laws[step.law], generator_of(s, step), drawn)
        for job in range(s.block[0].size):
            store(places, job, where(load(places, job) == label, load(drawn, job), load(places, job)))
    elif step.action == at.COUNT:
        fill(s, s.laws[step.law], generator_of(s, step), row(s, step.level + at.WANTS))
    elif step.action == at.BEGIN_CALL:
        for job in range(s.block[0].size):
            store(began, job, where(load(places, job) == label, load(times, job), load(began, job)))
    elif step.action == at.END_CALL:
        for job in range(s.block[0].size):
            store(drawn, job, load(times, job) - load(began, job))
        record(s, step, drawn)
    else:
        record(s, step, times)


@entry_point(Mechanism.LANES, outer=True)
def run_lanes(directory: int, jobs: int, steps: int) -> int:
    """Run until `jobs` have ended in all lanes together, or about `steps` vectors have gone through a step.

    Returns their number. It can stop in the middle of a block, and go on from there.
    """
    s, taken = state_at(directory), 0
    block = s.block[0]
    while s.clock.ended < jobs and taken < steps:
        step = s.program[block.step]
        if block.step == 0:
            _begin(s, step, jobs - s.clock.ended)
        if step.action == at.SERVE:
            serve(s, step)
        elif step.action == at.DEPART:
            depart(s, step)
        elif step.action == at.ARRIVE:
            arrive(s, step)
        elif step.action == at.SPLIT:
            split(s, step)
        elif step.action == at.JOIN:
            join(s, step)
        else:
            _move(s, step)
        taken += block.size * (1 + step.servers // 8)
        block.step += 1
        if block.step == len(s.program):
            block.step = 0
            s.clock.ended += block.jobs
    return taken
