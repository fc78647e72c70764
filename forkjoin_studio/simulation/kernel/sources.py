"""Arrivals from outside."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import replace
from forkjoin_studio.simulation.kernel.draws import draw, interval
from forkjoin_studio.simulation.kernel.generator import pick, uniform
from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.jobs import begin_job
from forkjoin_studio.simulation.kernel.native import State
from forkjoin_studio.simulation.kernel.pools import new_item
from forkjoin_studio.simulation.kernel.records import NONE
from forkjoin_studio.simulation.kernel.routing import next_stop, send


@hot
def arrive(s: State, number: int) -> None:
    """Send the source's jobs, and schedule its next arrival. Its very first event brings no job."""
    source = s.sources[number]
    if source.mark != NONE:
        first = int(s.numbers[source.stops + source.mark])
        stop = s.stops[first]
        node = s.nodes[stop.node]
        for _ in range(1 + (pick(s, source.stream, source.batch, source.batches) if source.batches > 1 else 0)):
            item = new_item(s)
            job = s.items[item]
            job.split, job.home, job.caller, job.copy, job.tries = NONE, NONE, NONE, 0, 0
            job.stop = first
            begin_job(s, item, stop.job_class)
            job.volume = 0.0 if source.volume == NONE else draw(s, s.laws[source.volume])
            node.arrivals += 1
            node.departures += 1
            send(s, item, next_stop(s, stop, 0))
    source.mark = 0
    # Sources that tie go in a random order.
    rank = int(uniform(source.stream) * 2.0**r.KIND_SHIFT) if len(s.sources) > 1 else 0
    replace(s, r.ARRIVAL, number, number, interval(s, source), rank)
