"""A quick objective, with its exact gradient, for flows that are split once into chains of load-dependent stations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from forkjoin_studio.compiler import CompiledNetwork, Feature, compile_network
from forkjoin_studio.model import EdgeId
from forkjoin_studio.probability.distributions.distribution import Array, Indices
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.results import Request
from forkjoin_studio.studies.weights.splits import Splits


def _contour(points: int = 28) -> tuple[np.ndarray, np.ndarray]:
    """Nodes z and weights w with F(t) = Re Σ w·L(z/t), for a transform L with poles on the negative axis.

    The cotangent contour of Trefethen, Weideman and Schmelzer. Its lower half follows by symmetry.
    """
    angles = np.pi * (2 * np.arange(points // 2) + 1) / points
    nodes = points * (0.5017 * angles / np.tan(0.6407 * angles) - 0.6122 + 0.2645j * angles)
    slopes = 0.5017 * (1 / np.tan(0.6407 * angles) - 0.6407 * angles / np.sin(0.6407 * angles) ** 2) + 0.2645j
    return nodes, -2j * np.exp(nodes) * slopes / nodes


_NODES, _WEIGHTS = _contour()
LONGEST_PATH = 24
"""The most stations on a path. A sum of more sojourn times is too concentrated for the contour."""


@dataclass(frozen=True, eq=False)
class ParallelPaths:
    """Each flow is split once, into tandems of exponential delays whose rates fall linearly with the shares.

    This covers every MPTCP network, and Osipov's own problem. A path's distribution function and its derivatives come
    from its Laplace transform. Row p of `stations` lists the stations of path p, padded with a dummy that takes no
    time. `demand` (stations × paths) is the service rate that a path uses up at a share of 1. `variables` gives each
    path's index among the shares, or −1 for a fixed path, whose demand is already subtracted from `spare`.
    """

    level: float | None
    flows: Array
    flow_of: Indices
    counts: Array
    variables: Indices
    stations: Indices
    capacity: Array
    spare: Array
    demand: Array
    checkpoint: Callable[[], None]
    is_quick = True

    @cached_property
    def _known(self) -> dict[bytes, tuple[float, Array]]:
        return {}

    def _rates(self, shares: Array) -> Array:
        return self.spare - self.demand @ np.append(shares, 0.0)[self.variables]

    def loads(self, shares: Array) -> Array:
        return 1 - self._rates(shares) / self.capacity

    def _cdfs(self, rates: Array, paths: Indices, times: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The paths' distribution functions (paths × times), and a function that applies the chain rule.

        That function turns derivatives with respect to these values into derivatives with respect to the rates.
        """
        z = _NODES / times[:, None]
        inverse = np.zeros((len(rates) + 1, *z.shape), dtype=complex)
        inverse[:-1] = z / (rates[:, None, None] + z)
        factors, hops = 1 - inverse, self.stations[paths]
        transforms = np.ones((len(paths), *z.shape), dtype=complex) * _WEIGHTS
        for column in hops.T:
            transforms *= factors[column]

        def by_rates(slopes: Array) -> Array:
            visits = np.zeros((len(rates) + 1, len(paths)))
            np.add.at(visits, (hops, np.arange(len(paths))[:, None]), 1)
            weighted = (transforms * slopes[:, :, None]).reshape(len(paths), -1)
            summed = (visits @ weighted.view(float)).view(complex)
            return (summed * inverse.reshape(len(visits), -1)).real.sum(axis=1)[:-1] / rates

        return np.clip(transforms.real.sum(axis=2), 1e-200, 1), by_rates

    def _overall(self, rates: Array, paths: Indices, times: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Like `_cdfs`, for the response time of a job of any flow, which waits for all of its paths."""
        cdfs, by_rates = self._cdfs(rates, paths, times)
        logs = np.zeros((len(self.flows), len(times)))
        np.add.at(logs, self.flow_of[paths], self.counts[paths, None] * np.log(cdfs))
        merged = np.exp(logs) * self.flows[:, None] / self.flows.sum()
        slopes = merged[self.flow_of[paths]] * self.counts[paths, None] / cdfs
        return merged.sum(axis=0), lambda weights: by_rates(slopes * weights)

    def _solve(self, shares: Array) -> tuple[float, Array]:
        self.checkpoint()
        rates = self._rates(shares)
        if (rates <= self.capacity * 1e-9).any():
            return math.inf, np.zeros(len(shares))
        paths = np.flatnonzero(np.append(shares, 1.0)[self.variables] > 0)
        means = np.append(1 / rates, 0.0)[self.stations[paths]].sum(axis=1)
        early, late = float(means.min()) * 1e-3, float(means.max()) * 30
        if self.level is None:
            # The trapezoidal rule in log t converges exponentially. Before the first point S is 1.
            step = 0.45 / (1 + math.log(np.bincount(self.flow_of, self.counts).max() * self.stations.shape[1]) / 4)
            times = np.exp(step * np.arange(math.floor(math.log(early) / step), math.log(late) / step + 1))
            cdf, by_rates = self._overall(rates, paths, times)
            value = float(step * (times @ (1 - cdf) + times[0] / math.expm1(step)))
            slopes = by_rates(-step * times)
        else:
            level = self.level
            value = math.exp(
                scipy.optimize.brentq(
                    lambda x: self._overall(rates, paths, np.exp([x]))[0][0] - level,
                    math.log(early),
                    math.log(late),
                    xtol=1e-10,
                )
            )
            cdf, by_rates = self._overall(rates, paths, value * np.array([0.9999, 1, 1.0001]))
            slopes = by_rates(np.array([0, -2e-4 * value / (cdf[2] - cdf[0]), 0]))
        gradient = np.zeros(len(shares) + 1)
        np.add.at(gradient, self.variables, -slopes @ self.demand)
        return value, gradient[:-1]

    def _solved(self, shares: Array) -> tuple[float, Array]:
        if shares.tobytes() not in self._known:
            self._known[shares.tobytes()] = self._solve(shares)
        return self._known[shares.tobytes()]

    def value(self, shares: Array) -> float:
        return self._solved(shares)[0]

    def gradient(self, shares: Array, free: Indices) -> Array:
        return self._solved(shares)[1][free]


def _chain(network: CompiledNetwork, index: int) -> list[int] | None:
    """The stops from this one to the end of its level, if they are stations in a row whose rates are μ − Λ."""
    found: list[int] = []
    while (stop := network.stops[index]).role == "station" and len(stop.routes) == 1 and len(found) < LONGEST_PATH:
        queue = network.queues[stop.node]
        if not queue.load_dependent or queue.rate_under_load or not isinstance(stop.service, Exponential):
            return None
        found.append(index)
        index = stop.routes[0].target
    return found if found and stop.role == "integrator" else None


def parallel_paths(splits: Splits, level: float | None, request: Request) -> ParallelPaths | None:
    even = splits.even
    network = compile_network(splits.applied(even), allow_overload=True)
    if splits.is_routing.any() or Feature.QUORUM in network.uses or Feature.RANDOM_BRANCHES in network.uses:
        return None
    by_edge: dict[EdgeId | None, int] = {
        splits.network.edge_ids[edge]: place
        for s, places in zip(splits.members, splits.ranges, strict=True)
        for edge, place in zip(s.edges, places, strict=False)
    }
    by_name = {
        s.name: places for s, places in zip(splits.members, splits.ranges, strict=True) if s.connection is not None
    }
    numbers = {name: number for number, name in enumerate(network.queues)}
    capacity = np.array([queue.base_rate or 1.0 for queue in network.queues.values()])
    copies = np.array([network.copies(name) for name in network.queues])
    spare, paths, demands = capacity.copy(), [], []
    for flow, (entry, rate) in enumerate(network.entries.items()):
        [route, *others] = network.stops[entry].routes
        divider = network.stops[route.target]
        if others or divider.subnet is None or any(network.stops[r.target].role != "sink" for r in divider.routes):
            return None
        places = by_name.get(network.classes[divider.job_class].id or "")
        for position, branch in enumerate(network.subnets[divider.subnet].branches):
            if (chain := _chain(network, branch.target)) is None:
                return None
            variable = places[position] if places else by_edge.get(branch.drawn_edge, -1)
            hops = [numbers[network.stops[index].node] for index in chain]
            visits = np.bincount(hops, minlength=len(numbers)) / copies
            taken = visits * rate * branch.most * network.stops[chain[0]].size
            spare -= taken * (variable < 0)
            demands.append(taken / even[variable] * (variable >= 0))
            paths.append((flow, branch.most, variable, hops))
    flow_of, counts, variables, rows = zip(*paths, strict=True)
    stations = np.array([row + [len(numbers)] * (max(map(len, rows)) - len(row)) for row in rows])
    flows = np.array(list(network.entries.values()))
    arrays = (flows, np.array(flow_of), np.array(counts, dtype=float), np.array(variables), stations)
    return ParallelPaths(level, *arrays, capacity, spare, np.array(demands).T, request.checkpoint)
