"""What runs like clockwork: sources with fixed intervals or traces, failures at fixed intervals, and timetables.

Replications of such a source would all see the same stretch of it. So each starts at another point of the time that
the sources take to go through all their positions relative to one another.
"""

import itertools
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.probability.distributions.arrivals import Renewal, Replay, Scheduled
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Discrete, Exponential, Law
from forkjoin_studio.simulation.engine.layout import NodeLayout
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import Arrays

POSITIONS = 1000
"""Two clocks with no short common period have been through all their relative positions after this many."""

_MOST_COMPARED = 40


def fixed_time(law: Law | None) -> float:
    """The law's one value, or 0 if it has more."""
    return law.mean if isinstance(law, Discrete) and len(law.atoms.times) == 1 else 0.0


def periods_of(network: CompiledNetwork) -> dict[float, str]:
    """The times after which sources, failures or shifts repeat themselves, each with such a node."""
    periods = {table.period: node for node, table in network.timetables if table.period}
    for node, queue in network.queues.items():
        if queue.failures and all(times := [fixed_time(law) for law in queue.failures]):
            periods[sum(times)] = node
    for stream in network.streams:
        if isinstance(stream.arrivals, Replay):
            periods[float(stream.arrivals.intervals.sum())] = stream.node
        elif isinstance(stream.arrivals, Renewal) and (interval := fixed_time(stream.arrivals.interval)):
            periods[interval] = stream.node
    return periods


def has_cycle(network: CompiledNetwork) -> bool:
    """Whether a job's time can depend on its place in a sequence that repeats."""
    in_turns = not network.uses.keys().isdisjoint({Feature.BATCH, Feature.ROUND_ROBIN, Feature.COPIES_IN_TURN})
    return in_turns or network.is_deterministic or bool(periods_of(network))


def slowest_beat(periods: Mapping[float, str]) -> tuple[float, str]:
    """The longest time that any two of the periods take to go through all their relative positions, and a node."""
    ordered = sorted(periods)
    pairs: Iterable[tuple[float, float]] = (
        itertools.combinations(ordered, 2) if len(ordered) <= _MOST_COMPARED else itertools.pairwise(ordered)
    )
    beats = [(long * _repeats(Fraction(long) / Fraction(short)), periods[long]) for short, long in pairs]
    return max([*beats, *periods.items()], default=(0.0, ""))


def _repeats(ratio: Fraction) -> int:
    """The first denominator of the ratio's continued fraction that is exact, but for rounding, or large enough."""
    rest, before, denominator = ratio % 1, 0, 1
    while (
        denominator < POSITIONS and abs(denominator * ratio - round(denominator * ratio)) > 1e-14 * denominator * ratio
    ):
        whole, rest = divmod(1 / rest, 1)
        before, denominator = denominator, whole * denominator + before
    return denominator


def _traces(arrays: Arrays) -> dict[int, Array]:
    """The instants of one round of each source that replays a trace, from 0."""
    return {
        index: np.append(0.0, np.cumsum(arrays.numbers[source["start"] : source["start"] + source["size"]]))
        for index, source in enumerate(arrays.sources)
        if source["process"] == r.REPLAY
    }


def _fixed_intervals(arrays: Arrays) -> dict[int, float]:
    return {
        index: float(law["a"])
        for index, source in enumerate(arrays.sources)
        if source["process"] == r.RENEWAL and (law := arrays.laws[source["interval"]])["family"] == r.FIXED
    }


def skipped_ticks(network: CompiledNetwork, arrays: Arrays, share: float, beat: float, ticks: float) -> Fraction:
    """The time at which a replication starts all its clockwork: about that share of the way through `beat` ticks.

    Within the longest schedule or trace the share is one of arrivals and not of time, since every replication measures
    the same number of jobs. The arithmetic is exact, which keeps the sources in step however far they skip.
    """
    if not share:
        return Fraction(0)
    if schedules := [s.arrivals.timetable for s in network.streams if isinstance(s.arrivals, Scheduled)]:
        slowest = max(schedules, key=lambda table: table.period or 0.0)
        period = (slowest.period or 0.0) * ticks
        rounds, within = divmod(share * max(round(beat / period), 1), 1)
        return int(rounds) * Fraction(period) + Fraction(slowest.time_of_share(within) * ticks)
    traces, fixed = _traces(arrays).values(), _fixed_intervals(arrays).values()
    longest = max(traces, key=lambda times: times[-1], default=np.zeros(1))
    if traces and longest[-1] >= max(fixed, default=0.0):
        rounds, within = divmod(share * max(round(beat / longest[-1]), 1), 1)
        return int(rounds) * Fraction(longest[-1]) + Fraction(longest[int(within * (len(longest) - 1))])
    step = min([*fixed, *(times[-1] for times in traces)], default=2.0**-10)
    return int(share * beat / step) * Fraction(step)


def start_sources(arrays: Arrays, skipped: Fraction) -> Array:
    """Wind the traces on, and return the time of each source's first event."""
    firsts = np.zeros(len(arrays.sources))
    for index, times in _traces(arrays).items():
        position = float(skipped % Fraction(times[-1]))
        following = np.searchsorted(times, position)
        arrays.sources["phase"][index] = following % arrays.sources["size"][index]
        firsts[index] = times[following] - position
    for index, interval in _fixed_intervals(arrays).items():
        firsts[index] = float(-skipped % Fraction(interval))
    return firsts


def stagger_of(network: CompiledNetwork, node: str, timeline: bool) -> float:
    """The station first fails at a random time up to this or, if it is 0, after a whole time up from time 0.

    A time up that has no memory needs no stagger. Otherwise copies do, since they fail independently. A single station
    begins a timeline newly repaired. But the replications of a long run must not all meet the same stretch of its
    cycle, so there it is staggered too, unless its times are fixed and so keep in step with the other clockwork.
    """
    laws = network.queues[node].failures
    if not laws or isinstance(laws[0], Exponential):
        return 0.0
    from_zero = network.copies(node) == 1 and (timeline or all(map(fixed_time, laws)))
    return 0.0 if from_zero else sum(law.mean for law in laws)


def start_failures(
    network: CompiledNetwork,
    layout: NodeLayout,
    arrays: Arrays,
    ticks: float,
    skipped: Fraction,
    chance: np.random.Generator,
) -> tuple[list[int], list[float]]:
    """Set each station that fails up or down. Returns their records, and when each first fails or is repaired.

    A timeline draws these times anew for each run, in the kernel.
    """
    failing: list[int] = []
    times: list[float] = []
    for node, queue in network.queues.items():
        if not queue.failures:
            continue
        first, copies = layout.first(node), network.copies(node)
        up, down = (arrays.laws[arrays.rules[name][first]] for name in ("up", "down"))
        failing += range(first, first + copies)
        if stagger := arrays.rules["stagger"][first]:
            times += (chance.random(copies) * stagger).tolist()
        elif up["family"] != r.FIXED or down["family"] != r.FIXED:
            times += chance.exponential(queue.failures[0].mean * ticks, copies).tolist()
        else:
            position = float(skipped % Fraction(up["a"] + down["a"]))
            arrays.rules["is_down"][first] = position >= up["a"]
            times.append(up["a"] + (down["a"] if position >= up["a"] else 0) - position)
    return failing, times
