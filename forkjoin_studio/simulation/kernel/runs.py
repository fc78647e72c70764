"""A timeline's runs, one after another. They are often so short that Python could not start them fast enough."""

from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.calendar import kind_of, schedule, unschedule
from forkjoin_studio.simulation.kernel.draws import draw
from forkjoin_studio.simulation.kernel.events import run_events
from forkjoin_studio.simulation.kernel.generator import pick, uniform
from forkjoin_studio.simulation.kernel.jit import cold, entry_point
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.native import State, copy_bytes, state_at

_ALL_JOBS = 1 << 62


@cold
def _restore(s: State) -> None:
    """Put all back as it was at time 0, but for the random streams and the totals."""
    clock = s.clock
    ended, completions = clock.ended, clock.completions
    used = max(clock.item_pool.used, clock.split_pool.used)
    for index in range(len(s.restores)):
        part = s.restores[index]
        for row in range(used if part.rows == r.NONE else part.rows):
            copy_bytes(part.to + row * part.stride, part.source + row * part.source_stride, part.size)
    clock.ended, clock.completions = ended, completions
    clock.spare = len(s.items) - clock.item_pool.used
    for leaf in range(clock.leaves):
        event = s.calendar[clock.leaves + leaf]
        if kind_of(event) != r.VACANT:
            s.places[event.subject * r.PLACES + kind_of(event)] = leaf


@cold
def _draw_start(s: State) -> None:
    """The sources' phases, the first failures, and the order in which closed jobs set off."""
    for number in range(len(s.sources)):
        source = s.sources[number]
        if source.process == r.MARKOVIAN:
            source.phase = pick(s, source.stream, source.first_phases, source.size)
    for station in range(len(s.rules)):
        rules = s.rules[station]
        if rules.fails:
            unschedule(s, r.BREAKDOWN, station)
            first = rules.stagger * uniform(s.nodes[station].stream) if rules.stagger else draw(s, s.laws[rules.up])
            schedule(s, r.BREAKDOWN, station, first)
    for size in range(2, s.clock.item_pool.used + 1):
        last, other = s.items[size - 1], s.items[int(uniform(s.timeline[0].stream) * size)]
        last.stop, last.home, other.stop, other.home = other.stop, other.home, last.stop, last.home


@entry_point(Mechanism.RUNS, outer=True)
def run_timeline(directory: int, runs: int, steps: int) -> int:
    """Go on until `runs` are over in all, `steps` were taken, the pools run low, or a run leaves jobs unfinished.

    A run is over when the clock's horizon is 0. Returns the steps taken.
    """
    s = state_at(directory)
    timeline, taken = s.timeline[0], 0
    while taken < steps:
        if not s.clock.horizon:
            if timeline.followed or timeline.runs == runs:
                break
            _restore(s)
            _draw_start(s)
            timeline.runs, timeline.window, timeline.last_end = timeline.runs + 1, 0, 0.0
            schedule(s, r.WINDOW_END, 0, timeline.until / len(s.windows))
        if s.clock.spare < s.clock.reserve:
            break
        taken += run_events(directory, _ALL_JOBS, steps - taken)
    return taken
