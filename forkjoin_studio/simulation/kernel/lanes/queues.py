"""Stations: the recursions of Lindley, and of Kiefer and Wolfowitz."""

from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.lanes import slots as at
from forkjoin_studio.simulation.kernel.lanes.rows import add, add_moments, generator_of, ones, row
from forkjoin_studio.simulation.kernel.lanes.slots import THRESHOLDS
from forkjoin_studio.simulation.kernel.lanes.watching import watch
from forkjoin_studio.simulation.kernel.native import State, Step
from forkjoin_studio.simulation.kernel.samplers import fill
from forkjoin_studio.simulation.kernel.vectors import load, on_stack, spread, store, where


@hot
def _serve(s: State, step: Step, servers: int) -> None:
    """The step's `free` vectors say when its servers are next free, in ascending order, after the last birth.

    DRAWN holds the service times, and afterwards the waits.
    """
    times, places, label = row(s, step.level + at.TIME), row(s, step.level + at.PLACE), step.at
    gaps, drawn, sojourns, first = row(s, at.GAP), row(s, at.DRAWN), row(s, at.SOJOURN), step.free
    free, longest = load(s.free, first), load(s.sums, at.LONGEST)
    visits = busy = waits = waited = squares = wait_squares = spread(0.0)
    for job in range(s.block[0].size):
        time, gap, here = load(times, job), load(gaps, job), load(places, job) == label
        service = where(here, load(drawn, job), 0.0)
        unhindered, in_turn = time + service, free + (service - gap)
        end = max(in_turn, unhindered) if servers else unhindered
        free = where(here, end, in_turn)
        if servers > 1:
            later = load(s.free, first + 1) - gap
            later, free = max(later, free), min(later, free)
            for server in range(first + 1, first + servers - 1):
                other = load(s.free, server + 1) - gap
                store(s.free, server, min(later, other))
                later = max(later, other)
            store(s.free, first + servers - 1, later)
        waits_now = here & (end > unhindered * (1 + at.ROUNDING))
        wait = where(waits_now, end - unhindered, 0.0)
        sojourn = wait + service
        store(times, job, time + sojourn)
        store(sojourns, job, sojourn)
        store(drawn, job, wait)
        visits, busy, waits, waited = visits + ones(here), busy + service, waits + wait, waited + ones(waits_now)
        squares, wait_squares = squares + sojourn * sojourn, wait_squares + wait * wait
        longest = max(longest, time + sojourn)
    store(s.free, first, free)
    store(s.sums, at.LONGEST, longest)
    add(s, step.sums + at.ARRIVALS, visits)
    add(s, step.sums + at.DEPARTURES, visits)
    add(s, step.sums + at.AREA, waits + busy)
    add(s, step.sums + at.BUSY, busy)
    add(s, step.sums + at.WAITED, waited)
    add_moments(s, step.series, visits, waits + busy, squares)
    add_moments(s, step.series + 1, visits, waits, wait_squares)


@hot
def _control(s: State) -> None:
    """Sum the sojourn times, cut off at each threshold."""
    sojourns, sums, cut_offs = row(s, at.SOJOURN), on_stack(THRESHOLDS), on_stack(THRESHOLDS)
    for index in range(THRESHOLDS):
        store(sums, index, spread(0.0))
        store(cut_offs, index, load(s.sums, at.CUT_OFFS + index))
    for job in range(s.block[0].size):
        for index in range(THRESHOLDS):
            store(sums, index, load(sums, index) + min(load(sojourns, job), load(cut_offs, index)))
    for index in range(THRESHOLDS):
        add(s, at.CONTROLS + index, load(sums, index))


@cold
def serve(s: State, step: Step) -> None:
    fill(s, s.laws[step.law], generator_of(s, step), row(s, at.DRAWN))
    # The commonest case gets a loop of its own.
    if step.servers == 1:
        _serve(s, step, 1)
    else:
        _serve(s, step, step.servers)
    if step.controls:
        _control(s)
    if s.block[0].watching:
        watch(s, step)
