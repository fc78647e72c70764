"""Passage times of a semi-Markov process: the time to get through a subnet with routing and loops."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from forkjoin_studio.probability.calculus.operations import LONG_SUM, ZERO, Calculus
from forkjoin_studio.probability.calculus.phase_algebra import END, Routing
from forkjoin_studio.probability.distributions.analytic import Analytic

_Step = tuple[float, Analytic]
"""The probability of a step, and the time that it takes."""


class NoWayOut(ArithmeticError):
    """The process can come to a loop that it never leaves."""


def passage_times(
    calculus: Calculus, sojourns: Sequence[Analytic], routes: Sequence[Routing], starts: Sequence[Routing]
) -> list[Analytic]:
    """The passage time from each start to END, where `routes[i]` is the routing after `sojourns[i]`."""
    steps = [{target: (chance, ZERO) for target, chance in chances.items()} for chances in (*routes, *starts)]
    return [ways[END][1] for ways in ways_out(calculus, sojourns, steps[: len(routes)], steps[len(routes) :])]


def ways_out(
    calculus: Calculus,
    sojourns: Sequence[Analytic],
    routes: Sequence[Mapping[int, _Step]],
    starts: Sequence[Mapping[int, _Step]],
) -> list[dict[int, _Step]]:
    """For each start, the probability of each end and the time to it. Ends are the negative states.

    States are eliminated one at a time, and each path through an eliminated state becomes a direct step. Eliminating
    the state with the fewest such paths first keeps the work linear in the size of a sparse network.
    """
    steps = [dict(onward) for onward in (*routes, *starts)]
    earlier: dict[int, set[int]] = defaultdict(set)
    for origin, onward in enumerate(steps):
        for target in onward:
            earlier[target].add(origin)

    sojourns = _with_tandems_summed(calculus, sojourns, routes, earlier)

    def cost(sojourn: int) -> int:
        return len(earlier[sojourn] - {sojourn}) * (len(steps[sojourn]) - (sojourn in steps[sojourn]))

    waiting = [(cost(sojourn), -sojourn) for sojourn in range(len(sojourns))]
    heapq.heapify(waiting)
    while waiting:
        expected, sojourn = heapq.heappop(waiting)
        sojourn = -sojourn
        if cost(sojourn) > expected:
            heapq.heappush(waiting, (cost(sojourn), -sojourn))
            continue
        onward, time = steps[sojourn], sojourns[sojourn]
        again, back = onward.pop(sojourn, (0.0, ZERO))
        leave = math.fsum(chance for chance, _ in onward.values())
        if not leave:
            raise NoWayOut
        if again:
            time = calculus.add(time, calculus.repeat(calculus.add(back, time), again, leave))
        for origin in sorted(earlier.pop(sojourn) - {sojourn}):
            entry, before = steps[origin].pop(sojourn)
            for target, (chance, after) in onward.items():
                if not (share := entry * chance / leave):
                    continue
                step = (share, calculus.add(before, calculus.add(time, after)))
                if other := steps[origin].get(target):
                    step = (other[0] + step[0], calculus.mix([other, step]))
                steps[origin][target] = step
                earlier[target].add(origin)
        for target in onward:
            earlier[target].discard(sojourn)
    return steps[len(sojourns) :]


def _with_tandems_summed(
    calculus: Calculus,
    sojourns: Sequence[Analytic],
    routes: Sequence[Mapping[int, _Step]],
    earlier: Mapping[int, set[int]],
) -> list[Analytic]:
    """The sojourn times, with each long tandem replaced by its total at its first state and zero at the others."""
    following = {
        sojourn: target
        for sojourn, chances in enumerate(routes)
        for target in chances
        if len(chances) == 1 and target >= 0 and len(earlier[target]) == 1
    }
    summed = list(sojourns)
    for first in sorted(following.keys() - following.values()):
        tandem = [first]
        while tandem[-1] in following:
            tandem.append(following[tandem[-1]])
        if len(tandem) > LONG_SUM:
            for sojourn in tandem:
                summed[sojourn] = ZERO
            summed[first] = calculus.total([sojourns[sojourn] for sojourn in tandem])
    return summed
