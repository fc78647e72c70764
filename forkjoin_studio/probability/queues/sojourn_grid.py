"""The integral of the tail of an M/G/1 or M/M/c sojourn time, quickly and on a grid.

The service time is moved to the grid in a way that keeps its mean, and Pollaczek and Khinchine's formula is then
inverted by Fourier transform. The error falls with the square of the step, so two grids give a better value and an
estimate of its error.
"""

import math

import numpy as np
from scipy import fft

from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.laws import Exponential
from forkjoin_studio.probability.queues.waiting import multiserver_sojourn

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
_OCTAVES = 2.0 ** np.arange(0, 30.1, 1 / 8)


def has_known_sojourn(service: Analytic, servers: int) -> bool:
    return servers == 1 or isinstance(service, Exponential)


def tail_areas(service: Analytic, servers: int, rate: float, end: float, cells: int) -> tuple[Array, Array]:
    """The integral of P(sojourn > t) over each of that many equal cells up to `end`, and estimates of their errors."""
    load = rate * service.mean / servers
    if isinstance(service, Exponential):
        areas = _areas(multiserver_sojourn(service, servers, load), end, 2 * cells)
        return _paired(areas), np.zeros(cells)
    areas, beyond = _areas(service, end, 2 * cells), _excess(service, end)
    fine, coarse = _paired(_sojourn(areas, beyond, end, load)), _sojourn(_paired(areas), beyond, end, load)
    return fine + (fine - coarse) / 3, (fine - coarse) / 3


def _paired(areas: Array) -> Array:
    return areas[::2] + areas[1::2]


def _between(law: Analytic, edges: Array) -> Array:
    """The integrals of the tail of the continuous part."""
    widths = np.diff(edges)
    points = edges[:-1, None] + widths[:, None] * _GAUSS
    return widths * law.continuous_sf(points.ravel()).reshape(points.shape).mean(axis=1)


def _areas(law: Analytic, end: float, cells: int) -> Array:
    """The integrals of the tail over equal cells. The first is taken in ever smaller parts, for a steep start."""
    edges, (times, masses) = np.linspace(0, end, cells + 1), law.atoms
    areas = _between(law, np.concatenate([[0.0], edges[1] / _OCTAVES[::-1], edges[2:]]))
    areas = np.append(areas[: len(_OCTAVES)].sum(), areas[len(_OCTAVES) :])
    if len(times):
        cell = np.minimum(times / edges[1], cells).astype(int)
        areas += mass_from(np.bincount(cell, masses, cells + 1).astype(float))[1:-1] * edges[1]
        areas += np.bincount(cell, masses * (times - edges[cell]), cells + 1)[:-1]
    return areas


def _excess(law: Analytic, time: float) -> float:
    """E[(X − time)⁺], summed from the tail itself so that a small value keeps its digits."""
    edges, (times, masses) = time * _OCTAVES, law.atoms
    rest = edges[-1] * law.continuous_sf(edges[-1:])[0] / (law.tail_index - 1)
    return float(_between(law, edges).sum() + rest + masses @ np.maximum(times - time, 0))


def _sojourn(areas: Array, beyond: float, end: float, load: float) -> Array:
    """The sojourn time's areas from the service time's, which has the area `beyond` past the last."""
    cells, step = len(areas), end / len(areas)
    residual = (mass_from(areas)[:-1] - areas / 2 + beyond) / (areas.sum() + beyond)
    # The tilt damps what the transform wraps round.
    tilt = np.exp(-np.arange(cells) * (9 / cells))
    tails, residuals = (fft.rfft(values * tilt, 2 * cells) for values in (areas / step, residual))
    # A time whose tails have the transform T has masses with the transform 1 − (1 − z)T.
    fall = 1 - np.exp(-(9 + 1j * math.pi * np.arange(cells + 1)) / cells)
    waits = load * residuals / (1 - load + load * fall * residuals)
    return step * fft.irfft(tails + (1 - fall * tails) * waits)[:cells] / tilt
