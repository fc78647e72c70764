"""The beginning and the end of a whole job, or of a closed job's cycle."""

from forkjoin_studio.simulation.kernel.influences import begin_influences
from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.journal import note_completed_job, note_new_job
from forkjoin_studio.simulation.kernel.native import State, rarely
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.tallies import log_time
from forkjoin_studio.simulation.kernel.windows import count_arrival, count_end


@hot
def begin_job(s: State, item: int, job_class: int) -> None:
    begin_influences(s, item)
    begin_timing(s, item, job_class)


@hot
def begin_cycle(s: State, item: int, job_class: int) -> None:
    """A closed job enters its reference station."""
    begin_influences(s, item)
    if s.clock.omits_think_time:
        s.items[item].origin = NONE
    else:
        begin_timing(s, item, job_class)


@hot
def begin_timing(s: State, item: int, job_class: int) -> None:
    """The response time counts from now."""
    s.items[item].born, s.items[item].origin = s.clock.now, job_class
    if rarely(len(s.windows)):
        count_arrival(s)
    if rarely(len(s.tags)):
        note_new_job(s, item)


@hot
def complete_job(s: State, item: int) -> None:
    job = s.items[item]
    s.clock.ended += 1
    if rarely(len(s.windows)):
        count_end(s, job.born, True)
    else:
        log_time(s, job.origin, s.clock.now - job.born)
        if len(s.by_class) and rarely(s.clock.endings):
            log_time(s, s.clock.endings + s.stops[job.stop].job_class, s.clock.now - job.born)
    if rarely(len(s.tags)):
        note_completed_job(s, item)


@hot
def fail_job(s: State, item: int) -> None:
    job = s.items[item]
    s.clock.ended += 1
    if rarely(len(s.windows)):
        count_end(s, job.born, False)
    else:
        s.series[job.origin].lost += 1
        s.series[job.origin].lost_time += s.clock.now - job.born
