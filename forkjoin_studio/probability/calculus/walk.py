"""The time to get through a level with routing and loops: a semi-Markov passage time."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from forkjoin_studio.probability.calculus.operations import LONG_SUM, ZERO, Calculus
from forkjoin_studio.probability.calculus.phase_algebra import END, Chances
from forkjoin_studio.probability.distributions.analytic import Analytic

_Step = tuple[float, Analytic]
"""The chance of a step, and the time that it takes."""


def walk_times(
    calculus: Calculus, stays: Sequence[Analytic], routes: Sequence[Chances], starts: Sequence[Chances]
) -> list[Analytic]:
    """The time from each start to END, where `routes[i]` follows `stays[i]`.

    Stays are taken out of the graph one at a time, and each way through one becomes a step of its own. Taking
    first the stay with the fewest such ways keeps the work in proportion to a drawing that is not dense.
    """
    steps: list[dict[int, _Step]] = [
        {target: (chance, ZERO) for target, chance in chances.items()} for chances in (*routes, *starts)
    ]
    earlier: dict[int, set[int]] = defaultdict(set)
    for origin, onward in enumerate(steps):
        for target in onward:
            earlier[target].add(origin)

    stays = _with_rows_summed(calculus, stays, routes, earlier)

    def cost(stay: int) -> int:
        return len(earlier[stay] - {stay}) * (len(steps[stay]) - (stay in steps[stay]))

    waiting = [(cost(stay), -stay) for stay in range(len(stays))]
    heapq.heapify(waiting)
    while waiting:
        expected, stay = heapq.heappop(waiting)
        stay = -stay
        if cost(stay) > expected:
            heapq.heappush(waiting, (cost(stay), -stay))
            continue
        onward, time = steps[stay], stays[stay]
        again, back = onward.pop(stay, (0.0, ZERO))
        leave = math.fsum(chance for chance, _ in onward.values())
        if again:
            time = calculus.add(time, calculus.repeat(calculus.add(back, time), again, leave))
        for origin in sorted(earlier.pop(stay) - {stay}):
            entry, before = steps[origin].pop(stay)
            for target, (chance, after) in onward.items():
                step = (entry * chance / leave, calculus.add(before, calculus.add(time, after)))
                if other := steps[origin].get(target):
                    step = (other[0] + step[0], calculus.mix([other, step]))
                steps[origin][target] = step
                earlier[target].add(origin)
        for target in onward:
            earlier[target].discard(stay)
    return [onward[END][1] for onward in steps[len(stays) :]]


def _with_rows_summed(
    calculus: Calculus, stays: Sequence[Analytic], routes: Sequence[Chances], earlier: Mapping[int, set[int]]
) -> list[Analytic]:
    """The stays, with the whole time of each long row that has no way in or out moved to its first."""
    following = {
        stay: target
        for stay, chances in enumerate(routes)
        for target in chances
        if len(chances) == 1 and target != END and len(earlier[target]) == 1
    }
    summed = list(stays)
    for first in sorted(following.keys() - following.values()):
        row = [first]
        while row[-1] in following:
            row.append(following[row[-1]])
        if len(row) > LONG_SUM:
            for stay in row:
                summed[stay] = ZERO
            summed[first] = calculus.total([stays[stay] for stay in row])
    return summed
