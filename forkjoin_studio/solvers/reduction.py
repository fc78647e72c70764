"""The explicit phase-type form of an infinite-server network, by reducing its subnets from the inside out."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.compiler.graph import level
from forkjoin_studio.compiler.stops import Subnet
from forkjoin_studio.errors import listing
from forkjoin_studio.probability.calculus.phase_algebra import END, Counts, Routing, TooLarge, merge, passages
from forkjoin_studio.probability.distributions.distribution import Distribution
from forkjoin_studio.probability.distributions.phase_type import PhaseType, as_phase_type


@dataclass(frozen=True)
class Level:
    """A routing graph within one level of nesting: its `stops`, and the routing from each stop and from each start."""

    stops: list[int]
    routes: list[Routing]
    starts: list[Routing]


def level_from(
    network: CompiledNetwork, starts: Sequence[Mapping[int, float]], within: Collection[int] | None = None
) -> Level:
    """The part of a level that is reachable from the starts. A start is a distribution over first stops.

    With `within`, the part is those stops, and a route to any other ends it.
    """
    found = level(network.stops, (stop for chances in starts for stop in chances)) if within is None else within
    stops = [index for index in found if network.stops[index].routes]
    position = {index: number for number, index in enumerate(stops)}

    def renumbered(pairs: list[tuple[int, float]]) -> Routing:
        chances: dict[int, float] = defaultdict(float)
        for target, chance in pairs:
            chances[position.get(target, END)] += chance
        return chances

    routes = [renumbered([(r.target, r.probability) for r in network.stops[index].routes]) for index in stops]
    return Level(stops, routes, [renumbered(list(chances.items())) for chances in starts])


def first_stops(network: CompiledNetwork, entries: Mapping[int, float]) -> dict[int, float]:
    """The distribution of the first stop after the source, given the arrival rates at the sources' stops."""
    total = sum(entries.values())
    chances: dict[int, float] = defaultdict(float)
    for index, rate in entries.items():
        for route in network.stops[index].routes:
            chances[route.target] += rate / total * route.probability
    return chances


class Reduction:
    """The Markov chain of one job, given a phase-type sojourn time for each station's stop.

    With `lump`, identical branches count as one branch taken several times. That gives the smallest chain, but
    no longer says which station a fragment is in. Raises TooLarge past `largest` phases.
    """

    def __init__(
        self,
        network: CompiledNetwork,
        sojourns: Mapping[int, Distribution],
        largest: int,
        *,
        lump: bool,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self._network = network
        self._sojourns = sojourns
        self._largest = largest
        self._lump = lump
        self._subnets: list[tuple[PhaseType, Level, sparse.csr_array]] = []
        for subnet in network.subnets:
            checkpoint()
            self._subnets.append(self._reduce(subnet))
        self._top, [self.response_time] = self._walk([first_stops(network, network.entries)])

    def present(self) -> sparse.csr_array:
        """The number of the job's fragments at each node in each phase (phases × nodes, in the drawing's order)."""
        column = {node: index for index, node in enumerate(self._network.roles)}
        inside: list[sparse.csr_array] = []

        def in_level(walk: Level) -> sparse.csr_array:
            blocks = [sparse.csr_array((0, len(column)))]
            for index in walk.stops:
                stop, order = self._network.stops[index], self._sojourn(index).order
                if stop.subnet is not None:
                    blocks.append(inside[stop.subnet])
                else:
                    cells = (np.ones(order), np.full(order, column[stop.node]), np.arange(order + 1))
                    blocks.append(sparse.csr_array(cells, shape=(order, len(column))))
            return sparse.csr_array(sparse.vstack(blocks))

        for _, walk, holding in self._subnets:
            inside.append(sparse.csr_array(holding @ in_level(walk)))
        return in_level(self._top)

    def _sojourn(self, index: int) -> PhaseType:
        subnet = self._network.stops[index].subnet
        sojourn = as_phase_type(self._sojourns[index], self._largest) if subnet is None else self._subnets[subnet][0]
        if sojourn is None:
            raise TooLarge
        return sojourn

    def _walk(self, starts: Sequence[Mapping[int, float]]) -> tuple[Level, list[PhaseType]]:
        walk = level_from(self._network, starts)
        if len(walk.stops) > self._largest:
            raise TooLarge
        sojourns = [self._sojourn(index) for index in walk.stops]
        if sum(sojourn.order for sojourn in sojourns) > self._largest:
            raise TooLarge
        return walk, passages(sojourns, walk.routes, walk.starts)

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


def without_phase_type(network: CompiledNetwork, sojourns: Mapping[int, Distribution]) -> list[str]:
    """A sentence that names the stations whose sojourn time is not of phase type, if there are any."""
    others = {
        network.stops[index].node: None for index, sojourn in sojourns.items() if not as_phase_type(sojourn, 10**6)
    }
    return [f"The time spent at {listing(others)} has no phase-type form."] if others else []
