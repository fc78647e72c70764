"""M/D/n by the roots of zⁿ = exp(a(z − 1)) in the unit disc (Sobolev and Kondratenko 2021, section 1)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from forkjoin_studio.compiler import Feature
from forkjoin_studio.compiler.lone import LoneStation
from forkjoin_studio.probability.distributions import counts
from forkjoin_studio.probability.distributions.analytic import Analytic, Corners, Error
from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import Array, Atoms
from forkjoin_studio.probability.distributions.laws import Discrete
from forkjoin_studio.probability.effort import Checkpoint, unchecked
from forkjoin_studio.probability.markov.transient import poisson_average, poisson_reach
from forkjoin_studio.probability.queues.waiting import Wait
from forkjoin_studio.results import Request, Result
from forkjoin_studio.solvers.stations.common import (
    BASICS,
    CLASSES,
    ORDERS,
    Outcome,
    calculus_of,
    count_metrics,
    station_result,
    station_solver,
)

MOST_SERVERS = 10_000_000
MOST_POINTS = 2**22
"""The most points at which the generating function is evaluated."""

MOST_ROOT_WORK = 2e6
"""The limit on points times servers. Beyond it, Spitzer's identity replaces the product over the roots."""


def _circle(load: float) -> tuple[float, int]:
    """The logarithm of a radius between 1 and the first pole, and how many points make the aliasing negligible."""
    pole = 2 * (1 - load) if load > 0.999 else math.log(-special.lambertw(-load * math.exp(-load), -1).real / load)
    log_radius = min(pole / 2, 0.7)
    return log_radius, 2 ** math.ceil(math.log2(45 / log_radius))


def _by_iteration(servers: int, load: float) -> Array:
    """Iterate the chain. If waits are rare it converges in a few steps, and is more precise than a transform."""
    size = 10 + math.ceil(50 / -math.log(load))
    arrivals = np.arange(servers - size + 1, servers + size)
    offered, possible = servers * load, np.maximum(arrivals, 0)
    steps = np.exp(special.xlogy(possible, offered) - offered - special.gammaln(possible + 1)) * (arrivals >= 0)
    pmf = np.eye(1, size)[0]
    for _ in range(60):
        pmf = np.convolve(pmf, steps, "valid")
        pmf[0] = 1 - pmf[1:].sum()
    return pmf


def _by_factoring(servers: int, load: float) -> Array:
    """Solve the number waiting as a reflected random walk over service times. The cost does not grow with n."""
    log_radius, size = _circle(load)
    log_z = log_radius + 1j * np.pi * np.arange(size + 1) / size
    exponent = servers * (load * np.expm1(log_z) - log_z)
    logs = np.where(exponent.real < -1, special.log1p(-np.exp(exponent)), np.log(-np.expm1(exponent)))
    return counts.reflected_walk(logs, log_radius)[:size]


def inner_roots(servers: int, load: float) -> NDArray[np.complex128]:
    """The n − 1 roots other than 1. Each solves z = ω·exp(ρ(z − 1)) for one n-th root of unity ω."""
    turns = np.exp(2j * np.pi * np.arange(1, servers) / servers)
    return np.asarray(-special.lambertw(-load * math.exp(-load) * turns) / load)


def present_pmf(waiting: Array, offered: float) -> Array:
    """The jobs present one service time later are those that were waiting and the new arrivals."""
    return counts.added(waiting, counts.poisson_pmf(offered))


def waiting_pmf(servers: int, load: float, checkpoint: Checkpoint = unchecked) -> Array:
    """The distribution of the number waiting, from a product over the roots and not an ill-conditioned system."""
    log_radius, size = _circle(load)
    if servers * (math.log(load) + 1 - load) < -1.5 and load < 0.98:
        return _by_iteration(servers, load)
    if servers > 4 and size * servers > MOST_ROOT_WORK:
        return _by_factoring(servers, load)
    log_z = log_radius + 2j * np.pi * np.arange(size // 2 + 1) / size
    z, below = np.exp(log_z), np.expm1(log_z)
    logs = np.log(servers * (1 - load) * below / z / -np.expm1(servers * (load * below - log_z)))
    for root in inner_roots(servers, load):
        checkpoint()
        logs += np.log((1 - root / z) / (1 - root))
    pmf = np.maximum(fft.irfft(np.exp(logs).conj(), size), 0) * np.exp(-log_radius * np.arange(size))
    return pmf / pmf.sum()


@dataclass(frozen=True, eq=False)
class FixedServiceSojourn(Analytic):
    """The response time, from the distribution of the number `waiting`, by Franx's formula.

    A job waits longer than x, for (k − 1)D ≤ x < kD, if those waiting and the arrivals within kD − x make kn or more.
    """

    servers: int
    arrival_rate: float
    service: float
    waiting: Array

    @cached_property
    def mean(self) -> float:
        return self.service + counts.moments(self.waiting)[0] / self.arrival_rate

    @cached_property
    def variance(self) -> float:
        # The number waiting is distributed like the Poisson arrivals during one waiting time.
        numbers = np.arange(len(self.waiting))
        return (
            max(float(self.waiting @ (numbers * (numbers - 1)) - (self.waiting @ numbers) ** 2), 0.0)
            / self.arrival_rate**2
        )

    @cached_property
    def wait_probability(self) -> float:
        return float(self._beyond(np.array([self.service]))[0, 0])

    @property
    def atoms(self) -> Atoms:
        return Atoms(np.array([self.service]), np.array([1 - self.wait_probability]))

    @property
    def corners(self) -> Corners:
        return Corners.at(*(self.service * np.arange(1, 7)))

    @property
    def error(self) -> Error:
        return Error.of(1e-10, floor=1e-14 * self.servers, moments=1e-9)

    @cached_property
    def _most_arrivals(self) -> int:
        offered = self.arrival_rate * self.service
        return int(offered + poisson_reach(offered)) + 1

    @cached_property
    def _readings(self) -> Array:
        """The tail probabilities of the number waiting and their slopes, in descending order of count, padded at both
        ends.
        """
        pad = self._most_arrivals + 1
        tails = np.pad(mass_from(self.waiting)[::-1], pad, "edge")
        return np.stack([tails[:-1], np.diff(tails) * self.arrival_rate])

    def _beyond(self, times: Array) -> Array:
        """The survival function and the density, as two rows, for times from the service time on."""
        values, most = np.zeros((2, len(times))), self._most_arrivals
        none_waiting = most + 1 + len(self.waiting)
        rounds = np.floor(times / self.service)
        for k in np.unique(rounds[rounds * self.servers <= none_waiting]):
            readings = self._readings[:, none_waiting - int(k) * self.servers :][:, :most]
            left = np.maximum((k + 1) * self.service - times[rounds == k], 0)
            # Evaluate each distinct time once: a value can sum thousands of terms, and quantile searches repeat times.
            means, which = np.unique(self.arrival_rate * left, return_inverse=True)
            found = np.zeros((2, len(means)))
            matters = means + poisson_reach(means) > k * self.servers - len(self.waiting) - 1
            found[:, matters] = poisson_average(readings, means[matters])
            values[:, rounds == k] = found[:, which]
        return values

    def continuous_sf(self, times: Array) -> Array:
        return self._beyond(np.maximum(times, self.service))[0]

    def _sf(self, times: Array) -> Array:
        return np.where(times < self.service, 1.0, self.continuous_sf(times))

    def _pdf(self, times: Array) -> Array:
        return np.where(times < self.service, 0.0, self._beyond(np.maximum(times, self.service))[1])


@dataclass(frozen=True, eq=False)
class FixedServiceWait(Analytic):
    """The waiting time, which is the response time less the service time."""

    sojourn: FixedServiceSojourn

    @cached_property
    def mean(self) -> float:
        return counts.moments(self.sojourn.waiting)[0] / self.sojourn.arrival_rate

    @property
    def variance(self) -> float:
        return self.sojourn.variance

    @property
    def atoms(self) -> Atoms:
        return Atoms(np.zeros(1), self.sojourn.atoms.masses)

    @property
    def corners(self) -> Corners:
        return Corners.at(*(self.sojourn.corners.times - self.sojourn.service))

    @property
    def error(self) -> Error:
        return self.sojourn.error

    def _sf(self, times: Array) -> Array:
        return self.sojourn.sf(times + self.sojourn.service)

    def _pdf(self, times: Array) -> Array:
        return self.sojourn.pdf(times + self.sojourn.service)


def other_system(station: LoneStation) -> list[str]:
    """Why the station's servers and classes are not those of M/D/n, whatever its size and load."""
    service, servers = station.services[0], station.queue.servers
    if not servers or len(set(station.services)) > 1 or not isinstance(service, Discrete) or service.variance:
        return ["It needs a finite number of servers and one fixed service time."]
    if len(set(station.priorities)) > 1 or not service.mean:
        return ["It needs classes that are treated alike, and a service time above 0."]
    return []


def _objections(station: LoneStation) -> list[str]:
    if reasons := other_system(station):
        return reasons
    if (station.queue.servers or 1) > MOST_SERVERS:
        return [f"It takes at most {MOST_SERVERS:,} servers."]
    return ["The load is too near 1."] if _circle(station.network.flows.loads[station.node])[1] > MOST_POINTS else []


def _seconds(station: LoneStation) -> float:
    return 7e-7 * _circle(station.network.flows.loads[station.node])[1] + 2e-6 * (station.queue.servers or 1)


def _run(station: LoneStation, request: Request) -> Result:
    servers, load = station.queue.servers or 1, station.network.flows.loads[station.node]
    rate, waiting = float(station.rates.sum()), waiting_pmf(servers, load, request.checkpoint)
    metrics = count_metrics(present_pmf(waiting, servers * load), servers)
    sojourn = FixedServiceSojourn(servers, rate, station.services[0].mean, waiting)
    waiting_time = FixedServiceWait(sojourn)
    wait = Wait(sojourn.wait_probability, waiting_time.mean, waiting_time if station.in_order else None)
    time = sojourn if station.in_order else None
    outcomes = [Outcome(1.0, {}, own * sojourn.mean, time, wait) for own in station.rates.tolist()]
    return station_result(station, "by the roots", metrics, outcomes, calculus_of(request))


SOLVER = station_solver(
    "M/D/n",
    "exact",
    _run,
    BASICS | CLASSES | (ORDERS - {Feature.PS}),
    _objections,
    lambda station: station.in_order,
    _seconds,
)
