"""The explicit phase-type form of an infinite-server network, by reducing its subnets from the inside out."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.graph import level
from forkjoin_studio.compiler.network import Subnet
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.calculus.phase_algebra import END, Chances, Counts, TooLarge, merge, passages
from forkjoin_studio.probability.distributions.distribution import Distribution
from forkjoin_studio.probability.distributions.phase_type import PhaseType, as_phase_type


@dataclass(frozen=True)
class Level:
    """Part of a level as a walk: the `stops` that hold a fragment, and where it goes from each and from each start."""

    stops: list[int]
    routes: list[Chances]
    starts: list[Chances]


def level_from(network: CompiledNetwork, starts: Sequence[Mapping[int, float]]) -> Level:
    """All that follows the starts, each of which gives the chances of its first stop."""
    found = level(network.stops, (stop for chances in starts for stop in chances))
    stops = [index for index in found if network.stops[index].routes]
    position = {index: number for number, index in enumerate(stops)}

    def renumbered(pairs: list[tuple[int, float]]) -> Chances:
        chances: dict[int, float] = defaultdict(float)
        for target, chance in pairs:
            chances[position.get(target, END)] += chance
        return chances

    routes = [renumbered([(r.target, r.probability) for r in network.stops[index].routes]) for index in stops]
    return Level(stops, routes, [renumbered(list(chances.items())) for chances in starts])


def first_stops(network: CompiledNetwork, entries: Mapping[int, float]) -> dict[int, float]:
    """The chances of the first stop after the source, for a job from one of these sources' stops."""
    total = sum(entries.values())
    chances: dict[int, float] = defaultdict(float)
    for index, rate in entries.items():
        for route in network.stops[index].routes:
            chances[route.target] += rate / total * route.probability
    return chances


class Reduction:
    """The Markov chain of one job, given each station stop's stay, which must have a phase-type form.

    With `lump`, identical branches count as one branch taken several times. That gives the smallest chain, but
    no longer says which station a fragment is in. Raises TooLarge past `largest` phases.
    """

    def __init__(
        self,
        network: CompiledNetwork,
        stays: Mapping[int, Distribution],
        largest: int,
        *,
        lump: bool,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self._network = network
        self._stays = stays
        self._largest = largest
        self._lump = lump
        self._subnets: list[tuple[PhaseType, Level, sparse.csr_array]] = []
        for subnet in network.subnets:
            checkpoint()
            self._subnets.append(self._reduce(subnet))
        self._top, [self.response_time] = self._walk([first_stops(network, network.entries)])

    def present(self) -> sparse.csr_array:
        """Fragments of the job in each node, for each phase (order × nodes, in the drawing's order)."""
        column = {node: index for index, node in enumerate(self._network.roles)}
        inside: list[sparse.csr_array] = []

        def in_level(walk: Level) -> sparse.csr_array:
            blocks = [sparse.csr_array((0, len(column)))]
            for index in walk.stops:
                stop, order = self._network.stops[index], self._stay(index).order
                if stop.subnet is not None:
                    blocks.append(inside[stop.subnet])
                else:
                    cells = (np.ones(order), np.full(order, column[stop.node]), np.arange(order + 1))
                    blocks.append(sparse.csr_array(cells, shape=(order, len(column))))
            return sparse.csr_array(sparse.vstack(blocks))

        for _, walk, holding in self._subnets:
            inside.append(sparse.csr_array(holding @ in_level(walk)))
        return in_level(self._top)

    def _stay(self, index: int) -> PhaseType:
        subnet = self._network.stops[index].subnet
        stay = as_phase_type(self._stays[index], self._largest) if subnet is None else self._subnets[subnet][0]
        if stay is None:
            raise TooLarge
        return stay

    def _walk(self, starts: Sequence[Mapping[int, float]]) -> tuple[Level, list[PhaseType]]:
        walk = level_from(self._network, starts)
        if len(walk.stops) > self._largest:
            raise TooLarge
        stays = [self._stay(index) for index in walk.stops]
        if sum(stay.order for stay in stays) > self._largest:
            raise TooLarge
        return walk, passages(stays, walk.routes, walk.starts)

    def _reduce(self, subnet: Subnet) -> tuple[PhaseType, Level, sparse.csr_array]:
        groups: list[tuple[int, Counts]] = [(branch.target, branch.counts) for branch in subnet.branches]
        if self._lump:
            first: dict[PhaseType, int] = {}
            groups = [(first.setdefault(self._walk([{t: 1.0}])[1][0], t), counts) for t, counts in groups]
        targets = list(dict.fromkeys(target for target, _ in groups))
        if len(targets) ** 2 > 1000 * self._largest:
            raise TooLarge
        walk, times = self._walk([{target: 1.0} for target in targets])
        by_target = dict(zip(targets, times, strict=True))
        made = sum(branch.most for branch in subnet.branches)
        spare = made - (subnet.required or made)
        time, holding = merge([(by_target[target], counts) for target, counts in groups], spare, self._largest)
        return time, walk, holding


def without_phase_type(network: CompiledNetwork, stays: Mapping[int, Distribution]) -> list[str]:
    """The reason, if there is one, why these stays make no Markov chain."""
    others = {network.stops[index].node: None for index, stay in stays.items() if not as_phase_type(stay, 10**6)}
    return [f"The time spent at {listing(others)} has no phase-type form."] if others else []
