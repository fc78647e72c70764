"""The waiting time in a first-come first-served queue with Poisson arrivals."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize, sparse, special

from forkjoin_studio.probability.calculus.fitting import Function
from forkjoin_studio.probability.calculus.operations import ZERO, Calculus, phase_types
from forkjoin_studio.probability.calculus.panels import gauss_points
from forkjoin_studio.probability.calculus.piecewise import Tabulated
from forkjoin_studio.probability.distributions.analytic import Analytic, Corners, Error
from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import NO_ATOMS, Array, Atoms
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.probability.distributions.mixture import ZeroInflated
from forkjoin_studio.probability.distributions.phase_type import SQUARING_ORDER, PhaseType

FEW_VALUES = 2
"""A discrete service time with more values than this is slow to convolve, so its waiting time is found on a grid."""

MOST_CORNERS = 200
GRID_POINTS = 2**19
GRID_ERROR = 1e-4
"""The largest error accepted from the grid. Only samples many orders of magnitude apart exceed it."""

AFFORDABLE_VALUES = 12
"""With at most this many values convolution takes only seconds, so the grid must meet the usual error bound."""


class Wait(NamedTuple):
    """The time until service first begins: the chance that it is positive, its mean, and its distribution."""

    chance: float | None
    mean: float
    time: Analytic | None = None

    @classmethod
    def of(cls, chance: float, mean: float, positive: Analytic | None) -> "Wait":
        """`positive` is the wait of those who do wait."""
        return cls(min(chance, 1.0), mean, positive and ZeroInflated.of(chance, positive)) if chance else NO_WAIT


NO_WAIT = Wait(0.0, 0.0, ZERO)


def erlang_c(servers: int, load: float) -> float:
    """Erlang's C formula: the probability of waiting in M/M/c at this load per server. It does not overflow."""
    offered = servers * load
    full = math.exp(special.xlogy(servers, offered) - offered - math.lgamma(servers + 1)) / (1 - load)
    return full / (full + float(special.gammaincc(servers, offered)))


def multiserver_wait(service: Analytic, servers: int, load: float) -> Wait:
    """The M/M/c waiting time scaled by (1 + cv²)/2 (Lee and Longton, 1959). It is exact for exponential service."""
    if not load:
        return NO_WAIT
    stretch = (1 + service.variance / service.mean**2) / 2
    chance, positive = erlang_c(servers, load), Exponential(servers * (1 - load) / service.mean / stretch)
    return Wait.of(chance, chance * positive.mean, positive)


def multiserver_sojourn(service: Exponential, servers: int, load: float) -> Analytic:
    """The M/M/c sojourn time. With several servers it has a phase for the wait and one for the service."""
    drain = servers * (1 - load) * service.rate
    if servers == 1:
        return Exponential(drain)
    if not (chance := erlang_c(servers, load)):
        return service
    moves = sparse.csr_array((np.array([drain]), np.array([1]), np.array([0, 1, 1])), shape=(2, 2))
    return PhaseType(np.array([chance, 1 - chance]), moves, np.array([0.0, service.rate]))


def single_server_wait(calculus: Calculus, service: Analytic, load: float) -> Analytic:
    """M/G/1's wait, by Pollaczek and Khinchine: a geometric number of residual service times."""
    if not load:
        return ZERO
    if forms := phase_types([service], SQUARING_ORDER):
        [form] = forms
        residual: Analytic = PhaseType(np.maximum(form.occupancy, 0) / form.mean, form.moves, form.exits)
    else:
        table = calculus.table(service)
        is_sample = table.panels is None and len(table.atoms.times) > FEW_VALUES
        if is_sample and (wait := _wait_on_grid(calculus, table.atoms, load)):
            return wait
        residual = _residual(calculus, table)
    return calculus.repeat(residual, load, 1 - load)


def _decay_rate(service: Atoms, load: float) -> float:
    """A little under Lundberg's exponent γ, for which P(wait > t) ≤ exp(−γt)."""
    times, masses = service
    arrival_rate = load / float(masses @ times)

    def excess(log_rate: float) -> float:
        return math.log(arrival_rate * float(masses @ np.expm1(math.exp(log_rate) * times))) - log_rate

    low, high = math.log((1 - load) / times[-1] / 2), math.log(300 / times[-1])
    return math.exp(optimize.brentq(excess, low, high, xtol=1e-3) - 2e-3 if excess(high) > 0 else high)


def _wait_on_grid(calculus: Calculus, service: Atoms, load: float) -> Tabulated | None:
    """The geometric sum of residual times by Fourier transform on a grid. A coarser grid estimates the error."""
    times, masses = service
    calculus.checkpoint(0.3 + 2e-7 * len(times))
    mean, second, third = (float(masses @ times**power) for power in (1, 2, 3))
    knots = np.append(0.0, times)
    residual = mass_from(np.diff(knots) * mass_from(masses)[:-1]) / mean
    depth = -math.log(calculus.floor)
    end = depth / _decay_rate(service, load)

    def one_ahead(t: Array) -> Array:
        """The term for one residual time. It has all the sharp corners, so it is computed off the grid."""
        return load * (1 - load) * np.interp(t, knots, residual)

    def solved(points: int) -> Function:
        step = end / points
        grid = (np.arange(2 * points) + 0.5) * step
        # Average over each cell, which preserves the mean residual time. Heavy load is most sensitive to that mean.
        cuts = np.arange(min(2 * points, int(times[-1] / step) + 1) + 1, dtype=float) * step
        edges = np.union1d(cuts, knots[knots < cuts[-1]])
        heights = np.interp(edges, knots, residual)
        areas = np.diff(edges) * (heights[:-1] + heights[1:]) / 2
        tails = np.bincount(np.searchsorted(cuts, edges[:-1], side="right") - 1, areas / step, 2 * points).astype(float)
        # Tilt exponentially so that the answer falls by only e¹²: enough to prevent aliasing, with a precise tail.
        tilt = np.exp(np.minimum((depth - 12) / end * (grid - grid[0]), 300))
        steps = fft.rfft(-np.diff(tails, prepend=1.0) * tilt)
        beyond = fft.irfft(load * fft.rfft(tails * tilt) / (1 - load * steps)) / tilt
        grid = np.append(0.0, grid[:points])
        rest = np.maximum(np.append(load**2, (beyond - load * (1 - load) * tails)[:points]), 0)
        return lambda t: one_ahead(t) + np.interp(t, grid, rest, right=0.0)

    survival, probes = solved(GRID_POINTS), np.linspace(0, end, GRID_POINTS, endpoint=False, dtype=float)[:-2]
    values = survival(probes)
    deviations = np.abs(solved(GRID_POINTS // 2)(probes) - values)
    faint = values < 1e-12
    error = Error.of(float((deviations[~faint] / values[~faint]).max(initial=0)), moments=1e-12)
    if error.relative > (GRID_ERROR if len(times) > AFFORDABLE_VALUES else 3e-7):
        return None
    error = error._replace(floor=float(deviations[faint].max(initial=0)) + calculus.floor)
    odds = load / (1 - load)
    wait = odds * second / (2 * mean)
    corners = Corners.union([Corners.at(0.0, *times[np.argsort(masses)[-MOST_CORNERS:]])])
    idle = Atoms(np.zeros(1), np.array([1 - load]))
    bare = Tabulated(idle, None, corners, error, math.inf, (wait, wait**2 + odds * third / (3 * mean)))
    return calculus.fitted(bare, survival, 0.0, second / mean, 700)


def _residual(calculus: Calculus, service: Tabulated) -> Tabulated:
    """The residual service time, whose survival function is E[(X − t)⁺] / E[X]."""
    times, masses = service.atoms
    later = mass_from(masses)
    # E[(X − t)⁺] at each point mass, summed gap by gap so that nothing cancels.
    excess = mass_from(np.diff(times) * later[1:-1])
    panels = service.panels

    def area(left: Array, right: Array) -> Array:
        points, weights = gauss_points(left, right)
        return (service.continuous_sf(points.ravel()).reshape(points.shape) * weights).sum(axis=1)

    def beyond_panels(t: Array) -> Array:
        return t * service.continuous_sf(t) / (service.tail_index - 1)

    edges = panels.edges if panels else np.zeros(1)
    areas = mass_from(area(edges[:-1], edges[1:])) + beyond_panels(edges[-1:])

    def survival(t: Array) -> Array:
        edge = np.minimum(np.searchsorted(edges, t), len(edges) - 1)
        total = np.where(t > edges[-1], beyond_panels(t), areas[edge] + area(np.minimum(t, edges[edge]), edges[edge]))
        if len(times):
            atom = np.minimum(np.searchsorted(times, t), len(times) - 1)
            total += excess[atom] + later[atom] * np.maximum(times[atom] - t, 0)
        return total / service.mean

    jumps = Corners(times, np.zeros(len(times)))
    rough = Corners.union([Corners.at(0.0, order=0), jumps, service.corners])
    bare = Tabulated(NO_ATOMS, None, Corners(rough.times, rough.orders + 1), service.error, service.tail_index - 1)
    return calculus.fitted(bare, survival, 0.0, service.mean)
