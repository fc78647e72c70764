"""Passage times in an infinite-server network, computed subnet by subnet without building the whole Markov chain."""

import copy
from collections.abc import Collection, Mapping, Sequence

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.probability.calculus.merging import Merge
from forkjoin_studio.probability.calculus.operations import ZERO, Calculus, phase_types
from forkjoin_studio.probability.calculus.phase_algebra import END, Counts, passages
from forkjoin_studio.probability.calculus.walk import passage_times
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.phase_type import DENSE_ORDER, SQUARING_ORDER
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.solvers.reduction import level_from

LARGEST_LEVEL = 100_000
"""The most phases of a level that is solved as one Markov chain."""


def calculus_for(network: CompiledNetwork, request: Request) -> Calculus:
    """A Calculus that follows tails further the more fragments a job has, since any one of them can delay it."""
    fragments = network.flows.rates.max() / sum(network.entries.values())
    return Calculus(max(1e-19 / fragments, 1e-60), request.checkpoint)


class SubnetTimes:
    """The times of all subnets. `sojourns` has the time at each station's stop, and `merges` one Merge per subnet."""

    def __init__(
        self, network: CompiledNetwork, sojourns: Mapping[int, Analytic], calculus: Calculus, request: Request
    ) -> None:
        self._network = network
        self._sojourns = sojourns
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
            # Compute the time now, inner subnets first, so that deep nesting causes no deep recursion.
            _ = solved[key].time

    def sojourn(self, index: int) -> Analytic:
        subnet = self._network.stops[index].subnet
        return self._sojourns[index] if subnet is None else self.merges[subnet].time

    def charged_to(self, request: Request) -> "SubnetTimes":
        """The same times, with any further work counted against another request's budget."""
        other = copy.copy(self)
        other._calculus = Calculus(self._calculus.floor, request.checkpoint)
        return other

    def times_from(
        self, starts: Sequence[Mapping[int, float]], within: Collection[int] | None = None
    ) -> list[Analytic]:
        """The time from each start until its level ends, or until it leaves the stops `within`.

        A start is a distribution over first stops.
        """
        times = {number: time for number, start in enumerate(starts) if (time := self._as_one_chain(start, within))}
        rest = [number for number in range(len(starts)) if number not in times]
        walk = level_from(self._network, [starts[number] for number in rest], within if rest else None)
        sojourns = [self.sojourn(index) for index in walk.stops]
        times |= zip(rest, passage_times(self._calculus, sojourns, walk.routes, walk.starts), strict=True)
        return [times[number] for number in range(len(starts))]

    def _as_one_chain(self, start: Mapping[int, float], within: Collection[int] | None) -> Analytic | None:
        """The passage time if it needs no convolution: there is one sojourn time, or all are of phase type."""
        self._calculus.checkpoint()
        walk = level_from(self._network, [start], within)
        if not walk.stops:
            return ZERO
        if list(walk.starts[0]) == [0] and list(walk.routes[0]) == [END]:
            return self.sojourn(walk.stops[0])
        sojourns = phase_types((self.sojourn(index) for index in walk.stops), LARGEST_LEVEL)
        if not sojourns:
            return None
        [time] = passages(sojourns, walk.routes, walk.starts)
        if not time.alpha.any():
            return ZERO
        if time.order <= SQUARING_ORDER:
            return time
        # A large chain is slow to evaluate, so tabulate it once.
        return self._calculus.table(time) if time.suits_uniformization or time.order <= DENSE_ORDER // 4 else None
