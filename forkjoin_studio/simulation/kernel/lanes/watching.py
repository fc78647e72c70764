"""The distributions of a station's times and of its count. They cost several times the rest, so only some blocks are
watched.

A block says nothing of the jobs before it. So counts are followed only from the block's `lead` on, a time by which all
of those have left, and up to its last birth.
"""

from forkjoin_studio.simulation.kernel.jit import cold, hot
from forkjoin_studio.simulation.kernel.lanes import slots as at
from forkjoin_studio.simulation.kernel.lanes.rows import add_to_bins, row
from forkjoin_studio.simulation.kernel.native import Numbers, State, Step, stretch
from forkjoin_studio.simulation.kernel.records import LANES, NEVER


@cold
def _sort(times: Numbers, size: int) -> None:
    """Shell's method, unless they are in order."""
    in_order = True
    for index in range(1, size):
        in_order &= times[index - 1] <= times[index]
    stride = 1
    while stride < size // 8:
        stride = 3 * stride + 1
    while stride and not in_order:
        for index in range(stride, size):
            time, place = times[index], index
            while place >= stride and times[place - stride] > time:
                times[place] = times[place - stride]
                place -= stride
            times[place] = time
        stride //= 3


@hot
def _follow_count(s: State, step: Step, lane: int) -> None:
    size, lead, label = s.block[0].size, s.block[0].lead, step.at
    times, places, gaps = row(s, step.level + at.TIME), row(s, step.level + at.PLACE), row(s, at.GAP)
    comings, goings = stretch(s.scratch, 0, size + 1), stretch(s.scratch, size + 1, size + 1)
    sojourns, visits, birth = row(s, at.SOJOURN), 0, 0.0
    for index in range(lane, size * LANES, LANES):
        birth += gaps[index]
        comings[visits], goings[visits] = birth + (times[index] - sojourns[index]), birth + times[index]
        visits += places[index] == label
    if birth <= lead:
        return
    _sort(comings, visits)
    _sort(goings, visits)
    comings[visits] = goings[visits] = NEVER
    first, beyond = step.pmf * LANES + lane, step.pmf_size
    come, gone, now, area, squares, most, instant = 0, 0, lead, 0.0, 0.0, 0, 1e-13 * birth
    while now < birth:
        count, coming, going = come - gone, comings[come], goings[gone]
        elapsed = min(coming, going, birth) - now
        now = max(now, min(coming, going))
        if elapsed > instant:
            area, squares, most = area + count * elapsed, squares + count * count * elapsed, max(most, count)
            s.pmf[first + min(count, beyond) * LANES] += elapsed
        come += coming <= going
        gone += coming > going
    s.sums[(step.sums + at.COUNT_AREA) * LANES + lane] += area
    s.sums[(step.sums + at.COUNT_SQUARES) * LANES + lane] += squares
    s.sums[(step.sums + at.MOST) * LANES + lane] = max(s.sums[(step.sums + at.MOST) * LANES + lane], float(most))


@cold
def watch(s: State, step: Step) -> None:
    """The station has just served the block."""
    add_to_bins(s, step, step.series, row(s, at.SOJOURN))
    if step.servers:
        add_to_bins(s, step, step.series + 1, row(s, at.DRAWN))
    for lane in range(LANES):
        _follow_count(s, step, lane)
