"""The wait in a first-come first-served queue with Poisson arrivals."""

import math

import numpy as np
from scipy import special

from forkjoin_studio.probability.analytic import Analytic, Corners
from forkjoin_studio.probability.atoms import mass_from
from forkjoin_studio.probability.calculus import ZERO, Calculus, phase_types
from forkjoin_studio.probability.distribution import NO_ATOMS, Array
from forkjoin_studio.probability.laws import Exponential
from forkjoin_studio.probability.panels import gauss_points
from forkjoin_studio.probability.phase_type import SQUARING_ORDER, PhaseType
from forkjoin_studio.probability.table import Table


def erlang_c(servers: int, load: float) -> float:
    """The chance to wait in M/M/c at this load per server, in a form that does not overflow."""
    offered = servers * load
    full = math.exp(special.xlogy(servers, offered) - offered - math.lgamma(servers + 1)) / (1 - load)
    return full / (full + float(special.gammaincc(servers, offered)))


def many_server_wait(calculus: Calculus, service: Analytic, servers: int, load: float) -> Analytic:
    """M/M/c's wait, stretched by (1 + cv²)/2 (Lee and Longton, 1959). Exact for exponential service."""
    if not load:
        return ZERO
    stretch = (1 + service.variance / service.mean**2) / 2
    waits = erlang_c(servers, load)
    return calculus.mix([(1 - waits, ZERO), (waits, Exponential(servers * (1 - load) / service.mean / stretch))])


def single_server_wait(calculus: Calculus, service: Analytic, load: float) -> Analytic:
    """M/G/1's wait, by Pollaczek and Khinchine: a geometric number of residual service times."""
    if not load:
        return ZERO
    if forms := phase_types([service], SQUARING_ORDER):
        [form] = forms
        residual: Analytic = PhaseType(np.maximum(form.occupancy, 0) / form.mean, form.moves, form.exits)
    else:
        residual = _residual(calculus, calculus.table(service))
    return calculus.repeat(residual, load, 1 - load)


def _residual(calculus: Calculus, service: Table) -> Table:
    """What is left of a service that is in progress at a random instant: S(t) = E[(X − t)⁺] / E[X]."""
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
    bare = Table(NO_ATOMS, None, Corners(rough.times, rough.orders + 1), service.error, service.tail_index - 1)
    return calculus.fitted(bare, survival, 0.0, service.mean)
