"""Times in a network where jobs never meet, found subnet by subnet at a cost that follows the drawing."""

from collections.abc import Mapping, Sequence

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.probability.calculus.merging import Merge
from forkjoin_studio.probability.calculus.operations import ZERO, Calculus, phase_types
from forkjoin_studio.probability.calculus.phase_algebra import END, Counts, passages
from forkjoin_studio.probability.calculus.walk import walk_times
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.phase_type import DENSE_ORDER, SQUARING_ORDER
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.solvers.reduction import level_from

LARGEST_LEVEL = 100_000
"""The most phases of a level that is solved as one Markov chain."""


def calculus_for(network: CompiledNetwork, request: Request) -> Calculus:
    """Tails are followed further the more fragments a job has, since any one of them can hold it up."""
    fragments = network.flows.rates.max() / sum(network.entries.values())
    return Calculus(max(1e-19 / fragments, 1e-60), request.checkpoint)


class Structure:
    """`stays` gives the time at each station's stop. `merges` follows `network.subnets`."""

    def __init__(
        self, network: CompiledNetwork, stays: Mapping[int, Analytic], calculus: Calculus, request: Request
    ) -> None:
        self._network = network
        self._stays = stays
        self._calculus = calculus
        self.merges: list[Merge] = []
        solved: dict[tuple[tuple[tuple[Analytic, Counts], ...], int | None], Merge] = {}
        for number, subnet in enumerate(network.subnets):
            request.report(Progress("Solving subnets", number / len(network.subnets)))
            times = self.times_from([{branch.target: 1.0} for branch in subnet.branches])
            key = (tuple(zip(times, (branch.counts for branch in subnet.branches), strict=True)), subnet.required)
            if key not in solved:
                solved[key] = Merge(calculus, *key)
            self.merges.append(solved[key])
            # Asking now, inner subnets first, keeps deep nesting from becoming deep recursion.
            _ = solved[key].time

    def stay(self, index: int) -> Analytic:
        subnet = self._network.stops[index].subnet
        return self._stays[index] if subnet is None else self.merges[subnet].time

    def times_from(self, starts: Sequence[Mapping[int, float]]) -> list[Analytic]:
        """The time to the end of the level from each start, which gives the chances of its first stop."""
        times = {number: time for number, start in enumerate(starts) if (time := self._as_one_chain(start))}
        rest = [number for number in range(len(starts)) if number not in times]
        walk = level_from(self._network, [starts[number] for number in rest])
        stays = [self.stay(index) for index in walk.stops]
        times |= zip(rest, walk_times(self._calculus, stays, walk.routes, walk.starts), strict=True)
        return [times[number] for number in range(len(starts))]

    def _as_one_chain(self, start: Mapping[int, float]) -> Analytic | None:
        """The time where it needs no convolution: a single stay, or stays that are all of phase type."""
        self._calculus.checkpoint()
        walk = level_from(self._network, [start])
        if not walk.stops:
            return ZERO
        if list(walk.starts[0]) == [0] and list(walk.routes[0]) == [END]:
            return self.stay(walk.stops[0])
        stays = phase_types((self.stay(index) for index in walk.stops), LARGEST_LEVEL)
        if not stays:
            return None
        [time] = passages(stays, walk.routes, walk.starts)
        if not time.alpha.any():
            return ZERO
        if time.order <= SQUARING_ORDER:
            return time
        # A large chain is slow to evaluate, so it is evaluated once.
        return self._calculus.table(time) if time.suits_uniformization or time.order <= DENSE_ORDER // 4 else None
