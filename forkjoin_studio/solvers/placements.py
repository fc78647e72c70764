"""Stationary counts by the network of placements (Osipov 2019, section 2.4, theorem 3 and its corollary).

A placement says where all of one job's fragments are. With Poisson arrivals and infinite servers the numbers of
jobs in the placements are independent and Poisson, so the count at a station is compound Poisson.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork, Feature
from forkjoin_studio.compiler.graph import downstream
from forkjoin_studio.errors import MethodError, suggestion
from forkjoin_studio.model.values import is_whole
from forkjoin_studio.probability.calculus.phase_algebra import TooLarge
from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.compound import LONGEST_PMF, CompoundPoisson, joint_pmf
from forkjoin_studio.solvers import copies
from forkjoin_studio.solvers.reduction import Reduction, without_phase_type
from forkjoin_studio.solvers.solver import unsupported

CHEAP_PHASES = 1200
CHEAP_STOPS = 3000
CHEAP_ENTRIES = 100_000
"""`solve` gives count distributions only within these limits on phases, stops and total length of the lists."""

JOINT_WORK = 20_000_000


@dataclass(frozen=True)
class Placement:
    """One station of the network of placements.

    `fragments` gives the number of a job's fragments at each station, over all of its copies. Its other fragments
    wait in integrators.
    `mean_jobs` is the mean number of jobs in this placement. Each moves to another placement at the rates in `moves`,
    keyed by that placement's index, or leaves the network at `exit_rate`.
    """

    fragments: Mapping[str, int]
    mean_jobs: float
    moves: Mapping[int, float]
    exit_rate: float

    def __str__(self) -> str:
        return " + ".join(name if count == 1 else f"{count} × {name}" for name, count in self.fragments.items())

    def describe_moves(self) -> str:
        return ", ".join(f"→{target}: {rate:.6g}" for target, rate in sorted(self.moves.items()))


@dataclass(frozen=True)
class PlacementNetwork:
    """All placements, and the stationary distributions that follow from them at the stations that are not `copied`."""

    stations: tuple[str, ...]
    placements: tuple[Placement, ...]
    copied: frozenset[str] = frozenset()

    def count_pmf(self, station: str) -> tuple[float, ...]:
        """The probability that 0, 1, 2, … fragments are at the station."""
        self._check_stations([station])
        pmf = self._counts()[station].pmf()
        if pmf is None:
            raise MethodError(f"Station '{station}' can hold over {LONGEST_PMF:,} fragments, too many to list.")
        return pmf

    def probability(self, counts: Mapping[str, int]) -> float:
        """The joint probability that these stations hold exactly these numbers of fragments."""
        self._check_stations(counts)
        for station, count in counts.items():
            if not is_whole(count) or count < 0:
                raise MethodError(f"The count at '{station}' must be a whole number, 0 or more, not {count!r}.")
        wanted = [int(count) for count in counts.values()]
        if math.prod(count + 1 for count in wanted) * (max(wanted, default=0) + 1) > JOINT_WORK or len(wanted) > 32:
            raise MethodError("These counts are too large for a joint probability. Ask about fewer stations.")
        groups: dict[tuple[int, ...], float] = defaultdict(float)
        for placement in self.placements:
            groups[tuple(placement.fragments.get(station, 0) for station in counts)] += placement.mean_jobs
        return joint_pmf(groups, wanted) if counts else 1.0

    def _check_stations(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.stations:
                raise MethodError(f"There is no station '{name}' in use.{suggestion(name, self.stations)}")
            if name in self.copied:
                raise MethodError(
                    f"Station '{name}' has copies, and a placement does not say which of them a fragment is at. "
                    "Turn the copies into separate stations to ask about one."
                )

    def _counts(self) -> dict[str, CompoundPoisson]:
        groups: dict[str, dict[int, float]] = {station: defaultdict(float) for station in self.stations}
        for placement in self.placements:
            for station, count in placement.fragments.items():
                groups[station][count] += placement.mean_jobs
        return {station: CompoundPoisson(sizes) for station, sizes in groups.items() if station not in self.copied}


def objections(network: CompiledNetwork, sojourns: Mapping[int, Analytic]) -> list[str]:
    """Why an infinite-server network has no network of placements."""
    refused = (
        Feature.NON_POISSON,
        Feature.BATCH,
        Feature.QUORUM,
        Feature.QUORUM_BY_CLASS,
        Feature.RANDOM_SUBSET,
        Feature.TIMEOUT,
        Feature.FALLBACK,
    )
    return unsupported(network, refused) + without_phase_type(network, sojourns)


def reduce_to_placements(
    network: CompiledNetwork,
    sojourns: Mapping[int, Analytic],
    largest: int,
    checkpoint: Callable[[], None] = lambda: None,
) -> PlacementNetwork:
    """Lump the phases of a job's chain that differ only in service phases into placements. May raise TooLarge."""
    reduction = Reduction(network, sojourns, largest, lump=False, checkpoint=checkpoint)
    chain, present, names = reduction.response_time, reduction.present(), list(network.roles)
    copied = frozenset(node for node in network.queues if network.copies(node) > 1)
    if not chain.order:
        return PlacementNetwork(tuple(network.queues), (), copied)
    present.sum_duplicates()
    cells = list(zip(present.indices.tolist(), present.data.astype(int).tolist(), strict=True))
    numbers: dict[tuple[tuple[int, int], ...], int] = {}
    rows = zip(present.indptr[:-1].tolist(), present.indptr[1:].tolist(), strict=True)
    group = np.array([numbers.setdefault(tuple(cells[start:end]), len(numbers)) for start, end in rows])
    # An unreachable phase has zero occupancy, so its placement is listed without flows.
    jobs = np.maximum(chain.occupancy, 0) * sum(network.entries.values())
    mean_jobs = np.bincount(group, jobs)
    shares = jobs / np.maximum(mean_jobs[group], 1e-300)
    exits = np.bincount(group, shares * chain.exits).tolist()
    moves: list[dict[int, float]] = [defaultdict(float) for _ in numbers]
    flows = (shares[chain.move_rows] * chain.moves.data).tolist()
    for origin, target, rate in zip(
        group[chain.move_rows].tolist(), group[chain.moves.indices].tolist(), flows, strict=True
    ):
        if origin != target and rate > 0:
            moves[origin][target] += rate
    placements = (
        Placement({names[column]: count for column, count in key}, float(mean_jobs[n]), dict(moves[n]), exits[n])
        for key, n in numbers.items()
    )
    return PlacementNetwork(tuple(network.queues), tuple(placements), copied)


def cheap_counts(
    network: CompiledNetwork, sojourns: Mapping[int, Analytic], means: Mapping[str, float]
) -> dict[str, CompoundPoisson]:
    """The count distributions that are cheap to find, for the stations whose mean counts are in `means`.

    If a job never has two fragments at a station at once, the count is Poisson for any service time. Other stations
    need the network of placements. The same holds for one copy of a station, if it is chosen at random.
    """
    if Feature.NON_POISSON in network.uses or Feature.BATCH in network.uses or len(network.stops) > CHEAP_STOPS:
        return {}
    if sum(min(mean, LONGEST_PMF) for mean in means.values()) > CHEAP_ENTRIES:
        return {}
    crowded = _shared_by_siblings(network)
    not_poisson = crowded | copies.balanced_stations(network)
    counts = {node: CompoundPoisson({1: m}) for node, m in means.items() if node not in not_poisson and m < math.inf}
    if any(network.copies(node) == 1 for node in crowded) and not objections(network, sojourns):
        with suppress(TooLarge):
            counts |= reduce_to_placements(network, sojourns, CHEAP_PHASES)._counts()
    return counts


def _shared_by_siblings(network: CompiledNetwork) -> set[str]:
    """The stations where a job may have several fragments at once, in the same copy."""

    def stations(starts: Iterable[int]) -> set[str]:
        found = (network.stops[index] for index in downstream(network.stops, network.subnets, starts))
        return {stop.node for stop in found if stop.role == "station"}

    crowded: set[str] = set()
    lingering: list[set[str]] = []
    for subnet in network.subnets:
        fragments: Counter[str] = Counter()
        for branch in subnet.branches:
            fragments.update(copies.most_together(network, subnet, branch))
        crowded.update(station for station, count in fragments.items() if count > 1)
        # After a quorum, late fragments remain in the subnet while their parent moves on.
        inner = (lingering[n] for index in subnet.stops if (n := network.stops[index].subnet) is not None)
        lingering.append(set(fragments) if subnet.required is not None else set().union(*inner))
    for stop in network.stops:
        if stop.subnet is not None and lingering[stop.subnet]:
            crowded |= lingering[stop.subnet] & stations(route.target for route in stop.routes)
    return crowded
