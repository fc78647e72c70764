"""Sources that run like clockwork: fixed intervals and traces.

Replications of such a source would all see the same stretch of it. So each starts at another point of the time that
the sources take to go through all their positions relative to one another.
"""

import itertools
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.probability.distributions.arrivals import Renewal, Replay
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Discrete, Law
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.records import Arrays

POSITIONS = 1000
"""Two clocks with no short common period have been through all their relative positions after this many."""

_MOST_COMPARED = 40


def fixed_time(law: Law | None) -> float:
    """The law's one value, or 0 if it has more."""
    return law.mean if isinstance(law, Discrete) and len(law.atoms.times) == 1 else 0.0


def source_periods(network: CompiledNetwork) -> dict[float, str]:
    """The times after which sources repeat themselves, each with such a source."""
    periods = {}
    for stream in network.streams:
        if isinstance(stream.arrivals, Replay):
            periods[float(stream.arrivals.intervals.sum())] = stream.node
        elif isinstance(stream.arrivals, Renewal) and (interval := fixed_time(stream.arrivals.interval)):
            periods[interval] = stream.node
    return periods


def has_cycle(network: CompiledNetwork) -> bool:
    """Whether a job's time can depend on its place in a sequence that repeats."""
    in_turns = not network.uses.keys().isdisjoint({Feature.BATCH, Feature.ROUND_ROBIN, Feature.COPIES_IN_TURN})
    return in_turns or network.is_deterministic or bool(source_periods(network))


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


def skip_ahead(arrays: Arrays, share: float, beat: float) -> Array:
    """Start all clockwork sources at one later time: that share of the way through `beat` ticks.

    Within the longest trace the share is one of arrivals and not of time, since every replication measures the
    same number of jobs. Returns the time of each source's first event.
    """
    sources, firsts = arrays.sources, np.zeros(len(arrays.sources))
    instants = {
        index: np.append(0.0, np.cumsum(arrays.numbers[source["start"] : source["start"] + source["size"]]))
        for index, source in enumerate(sources)
        if source["process"] == r.REPLAY
    }
    fixed = {
        index: float(law["a"])
        for index, source in enumerate(sources)
        if source["process"] == r.RENEWAL and (law := arrays.laws[source["interval"]])["family"] == r.FIXED
    }
    if not instants and not fixed:
        return firsts
    longest = max(instants.values(), key=lambda times: times[-1], default=np.zeros(1))
    # Exact arithmetic keeps the sources in step however far they skip.
    if longest[-1] >= max(fixed.values(), default=0.0):
        rounds, within = divmod(share * max(round(beat / longest[-1]), 1), 1)
        skipped = int(rounds) * Fraction(longest[-1]) + Fraction(longest[int(within * (len(longest) - 1))])
    else:
        shortest = min([*fixed.values(), *(times[-1] for times in instants.values())])
        skipped = int(share * beat / shortest) * Fraction(shortest)
    for index, times in instants.items():
        position = float(skipped % Fraction(times[-1]))
        following = np.searchsorted(times, position)
        sources["phase"][index] = following % sources["size"][index]
        firsts[index] = times[following] - position
    for index, interval in fixed.items():
        firsts[index] = float(-skipped % Fraction(interval))
    return firsts
