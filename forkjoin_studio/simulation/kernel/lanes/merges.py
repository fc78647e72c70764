"""Splitting and merging. The fragments of a split go through their branches one after another.

A merge is the k-th of its fragments' times. It keeps only those that may yet be that one: the largest few of the times
multiplied by the step's `sign`, in descending order.
"""

from forkjoin_studio.simulation.kernel.elementary import whole
from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.lanes import slots as at
from forkjoin_studio.simulation.kernel.lanes.rows import add, generator_of, ones, record, row
from forkjoin_studio.simulation.kernel.native import State, Step
from forkjoin_studio.simulation.kernel.records import NEVER
from forkjoin_studio.simulation.kernel.samplers import uniforms
from forkjoin_studio.simulation.kernel.vectors import load, spread, store, tally, where

_ROUND = 2.0**52
"""Added and taken away, it leaves a whole number."""
_BRANCH_BITS = int(at.BRANCHES) - 1


@cold
def split(s: State, step: Step) -> None:
    for number in range(at.KEPT + 2 * step.keeps):
        values, is_time = row(s, step.merge + number), number >= at.KEPT and (number - at.KEPT) % 2 == 0
        for job in range(s.block[0].size):
            store(values, job, spread(-NEVER if is_time else 0.0))


@cold
def depart(s: State, step: Step) -> None:
    """With `left` copies to go, each gets a fragment with the chance that leaves all subsets equally likely."""
    times, places, label = row(s, step.level + at.TIME), row(s, step.level + at.PLACE), step.at
    inner_times, inner_places = row(s, step.inner + at.TIME), row(s, step.inner + at.PLACE)
    wants, generator, left = row(s, step.level + at.WANTS), generator_of(s, step), step.left
    for job in range(s.block[0].size):
        sent = load(places, job) == label
        if left:
            sent &= uniforms(generator) * left < load(wants, job)
            store(wants, job, load(wants, job) - ones(sent))
        store(inner_times, job, load(times, job))
        store(inner_places, job, where(sent, 0.0, at.ABSENT))


@hot
def _arrive(s: State, step: Step, can_tie: bool) -> None:
    size, sign, generator = s.block[0].size, step.sign, generator_of(s, step)
    times, branches = row(s, step.inner + at.TIME), row(s, step.inner + at.PLACE)
    arrived, sums = row(s, step.merge + at.ARRIVED), row(s, step.merge + at.TIMES)
    own = spread(float(step.branch))
    for rank in range(step.keeps):
        kept, kept_branches = row(s, step.merge + at.KEPT + 2 * rank), row(s, step.merge + at.KEPT + 2 * rank + 1)
        is_last = rank == step.keeps - 1
        for job in range(size):
            time, branch = load(times, job), load(branches, job)
            if rank == 0:
                here = branch > at.ABSENT
                store(arrived, job, load(arrived, job) + ones(here))
                store(sums, job, load(sums, job) + where(here, time, 0.0))
                time, branch = where(here, sign * time, -NEVER), own
                if can_tie:
                    branch += (uniforms(generator) * 2.0**30 + _ROUND - _ROUND) * at.BRANCHES
            other, other_branch = load(kept, job), load(kept_branches, job)
            ahead = time > other
            if can_tie:
                tied = max(time - other, other - time) <= (at.ROUNDING * sign) * time
                ahead = where(tied, branch - other_branch, time - other) > 0
            store(kept, job, max(time, other))
            store(kept_branches, job, where(ahead, branch, other_branch))
            if not is_last:
                store(times, job, min(time, other))
                store(branches, job, where(ahead, other_branch, branch))


@cold
def arrive(s: State, step: Step) -> None:
    if len(s.anchors):
        _arrive(s, step, True)
    else:
        _arrive(s, step, False)


@cold
def join(s: State, step: Step) -> None:
    """The last time that is kept decides. A split that made no fragment merges at once."""
    times, places, label = row(s, step.level + at.TIME), row(s, step.level + at.PLACE), step.at
    arrived, sums, taken = row(s, step.merge + at.ARRIVED), row(s, step.merge + at.TIMES), row(s, at.SOJOURN)
    sign, fragments, merges, waits = step.sign, spread(0.0), spread(0.0), spread(0.0)
    for job in range(s.block[0].size):
        began, count = load(times, job), load(arrived, job)
        merged, branch, kept, total = began, spread(0.0), spread(0.0), spread(0.0)
        for number in range(step.merge + at.KEPT, step.merge + at.KEPT + 2 * step.keeps, 2):
            time = load(row(s, number), job)
            real = time > -NEVER
            merged, branch = where(real, sign * time, merged), where(real, load(row(s, number + 1), job), branch)
            kept, total = kept + ones(real), total + where(real, sign * time, 0.0)
        # Those wait that came before the merge: the ones that are kept, or else all the others.
        waiting = (count - kept) * merged - (load(sums, job) - total) if sign > 0 else kept * merged - total
        waits += where(waiting > at.ROUNDING * merged, waiting, 0.0)
        fragments, merges = fragments + count, merges + ones(load(places, job) == label)
        tally(s.sums, (whole(branch) & _BRANCH_BITS) + step.branch, ones(count > 0))
        store(taken, job, merged - began)
        store(times, job, merged)
    record(s, step, taken)
    add(s, step.integrator + at.ARRIVALS, fragments)
    add(s, step.integrator + at.DEPARTURES, merges)
    add(s, step.integrator + at.AREA, waits)
