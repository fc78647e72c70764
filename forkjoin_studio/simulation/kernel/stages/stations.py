"""A station's turn: it serves all that has reached it, and finds out who leaves within the block."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.draws import draw
from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.native import Numbers, State, stretch
from forkjoin_studio.simulation.kernel.stages.influences import influence
from forkjoin_studio.simulation.kernel.stages.sorting import sort
from forkjoin_studio.simulation.kernel.stages.spans import Stage, assign, assign_untimed, make_room, release
from forkjoin_studio.simulation.kernel.stages.tallies import follow_count, follow_counts, record_times, row_of
from forkjoin_studio.simulation.kernel.vectors import load, store


@hot
def _serve_in_order(s: State, stage: Stage, services: Numbers, waits: Numbers, arrivals: Numbers) -> None:
    """Those present stay in order of departure. So the first of c servers to be free is that of the c-th from last."""
    source, first, servers = stage.inbox.start, stage.present.start, s.nodes[stage.node].servers
    end = first + stage.present.size
    for index in range(stage.inbox.size):
        piece, place = s.pieces[source + index], end + index
        arrived = arrivals[index] = piece.time
        started = max(arrived, s.pieces[place - servers].time) if place - servers >= first else arrived
        done, waits[index] = started + services[index], started - arrived
        if servers == 1 or place == first:
            s.pieces[place].time = done
        else:
            # Whether it overtakes the last is too random to branch on. It seldom overtakes more.
            last, moved = s.pieces[place - 1].time, place - 1
            assign_untimed(s.pieces[place], s.pieces[moved])
            s.pieces[place].time, s.pieces[moved].time = max(last, done), min(last, done)
            place -= done < last
            while moved > first and s.pieces[moved - 1].time > done:
                assign_untimed(s.pieces[moved], s.pieces[moved - 1])
                s.pieces[moved].time, s.pieces[moved - 1].time = s.pieces[moved - 1].time, done
                place = moved = moved - 1
        assign_untimed(s.pieces[place], piece)


@hot
def _replace_first(heap: Numbers, time: float) -> None:
    place = 0
    while 2 * place + 1 < len(heap):
        left = 2 * place + 1
        child = left + int(heap[min(left + 1, len(heap) - 1)] < heap[left])
        if heap[child] >= time:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = time


@cold
def _serve_from_heaps(s: State, stage: Stage, services: Numbers, waits: Numbers, arrivals: Numbers) -> None:
    """Each copy has a heap of the times at which its servers are free, unless it is a delay."""
    source, end, servers = stage.inbox.start, stage.present.start + stage.present.size, s.nodes[stage.node].servers
    for index in range(stage.inbox.size):
        piece = s.pieces[source + index]
        started = arrivals[index] = piece.time
        if servers != r.UNLIMITED:
            heap = stretch(s.instants, stage.heaps + piece.copy * servers, servers)
            started = max(started, heap[0])
            _replace_first(heap, started + services[index])
        waits[index] = started - piece.time
        assign(s.pieces[end + index], piece)
        s.pieces[end + index].time = started + services[index]


@cold
def _record_visits(s: State, stage: Stage, services: Numbers, waits: Numbers) -> None:
    """A visit counts once it has begun. The first copy keeps the sums of all."""
    node, size, waited = s.nodes[stage.node], stage.inbox.size, 0
    for index in range(size if len(s.by_class) else 0):
        totals = s.by_class[s.stops[s.pieces[stage.inbox.start + index].stop].by_class]
        totals.arrivals += 1
        totals.departures += 1
        totals.busy_area += services[index]
        totals.waits += waits[index]
        totals.sojourns += waits[index] + services[index]
        totals.area += waits[index] + services[index]
    for index in range(len(services) // r.LANES):
        store(services, index, load(services, index) + load(waits, index))
    node.arrivals += size
    node.departures += size
    node.sojourns += record_times(s, s.series[node.series], services, size)
    if node.can_wait:
        record_times(s, s.series[node.series + 1], waits, size)
        for index in range(size):
            waited += waits[index] > 0
        node.waited += waited


@cold
def serve(s: State, stage: Stage) -> int:
    """Returns how many leave. They are the first of those `present`."""
    inbox, present, size = stage.inbox, stage.present, stage.inbox.size
    services, waits, arrivals = row_of(s, 0, size), row_of(s, 1, size), row_of(s, 2, size)
    sort(s, inbox)
    if stage.law == r.NONE:
        for index in range(size):
            services[index] = draw(s, s.laws[s.pieces[inbox.start + index].stop])
    else:
        law = s.laws[stage.law]
        for index in range(size):
            services[index] = draw(s, law)
    if len(s.copulas):
        influence(s, stage, services)
    make_room(s, present, size + 2)
    if stage.heaps == r.NONE:
        _serve_in_order(s, stage, services, waits, arrivals)
        present.size += size
    else:
        _serve_from_heaps(s, stage, services, waits, arrivals)
        present.size += size
        sort(s, present)
        make_room(s, present, 2)
    leaving = present.size
    while leaving and s.pieces[present.start + leaving - 1].time > s.flow[0].until:
        leaving -= 1
    if stage.copies == 1:
        arrivals[size] = s.pieces[present.start + present.size].time = r.NEVER
        follow_count(s, s.nodes[stage.node], arrivals, size, present.start, leaving)
    else:
        follow_counts(s, stage.node, inbox.start, size, present.start, leaving)
    _record_visits(s, stage, services, waits)
    release(s, inbox)
    s.clock.completions += leaving
    return leaving
