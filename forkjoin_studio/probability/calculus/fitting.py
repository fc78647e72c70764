"""Adaptive piecewise polynomial interpolation: panels (intervals) are split until each polynomial is accurate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forkjoin_studio.probability.calculus.panels import NODES, TO_CHEBYSHEV, Panels, nodes_of
from forkjoin_studio.probability.distributions.analytic import Corners, Error
from forkjoin_studio.probability.distributions.distribution import Array

Function = Callable[[Array], Array]

TOLERANCE = 3e-11
"""The error allowed on a panel, relative to the smallest value of the survival function on it."""

RESOLUTION = 4e-15
"""Times whose relative difference is below this cannot be told apart."""

HEAVY = 6.0
"""A tail index below this is heavy. Such a tail is extrapolated as a power law, because it affects the moments."""

NOISE = 100
"""A nearly level panel may be off by this many times the negligible value. That is rounding, which no split removes."""

_FLAT = 2e-14
_GRADED = 3.0 ** -np.arange(5, 0, -1)


class Samples(NamedTuple):
    """Adjoining panels, the values at their nodes (panels × nodes), and each one's estimated error."""

    edges: Array
    values: Array
    deviations: Array


def refine(
    function: Function,
    edges: Array,
    allowed: Callable[[Array, Array], Array],
    most: int,
    finest: float = 0.0,
) -> Samples:
    """Split panels until each one's error is within `allowed(times, values)`, or `most` panels have been sampled.

    A panel stays whole once it is no wider than `finest` plus the resolution of its times.
    """
    left, right = edges[:-1], edges[1:]
    # The number of consecutive splits in which a panel was the leftmost part.
    streak = np.zeros(len(left))
    done: list[tuple[Array, Array, Array]] = []
    while len(left):
        times = nodes_of(left, right)
        values = function(times.ravel()).reshape(times.shape)
        deviations = np.abs((values - values[:, -1:]) @ TO_CHEBYSHEV[-2:].T).sum(axis=1)
        excess = deviations / np.maximum(allowed(times, values), 1e-300)
        split = (excess > 1) & (right - left > finest + 8 * RESOLUTION * right)
        most -= len(left)
        if split.sum() > most // 4:
            split[np.argsort(np.where(split, -excess, 0))[max(most // 4, 0) :]] = False
        done.append((left[~split], values[~split], deviations[~split]))
        left, right, streak = _split(left[split], right[split], streak[split])
    starts, values, deviations = (np.concatenate(column) for column in zip(*done, strict=True))
    order = np.argsort(starts)
    return Samples(np.append(starts[order], edges[-1]), values[order], deviations[order])


def _split(left: Array, right: Array, streak: Array) -> tuple[Array, Array, Array]:
    """Halve each panel. One that keeps failing at its left edge is cut geometrically toward that edge instead."""
    shares = np.where(streak[:, None] >= 2, _GRADED, 0.5)
    cuts = np.column_stack([left, left[:, None] + (right - left)[:, None] * shares, right])
    streaks = np.zeros((len(left), cuts.shape[1] - 1))
    streaks[:, 0] = streak + 1
    real = cuts[:, 1:] > cuts[:, :-1]
    return cuts[:, :-1][real], cuts[:, 1:][real], streaks[real]


@dataclass(frozen=True)
class Target:
    """The continuous part of a survival function that is to be fitted, and what is known of it beforehand.

    `beside` is the survival function of the point masses. Errors are relative to the sum of both. The continuous part
    starts no earlier than `start`, and `scale` estimates its width. At most `most` panels are sampled.
    """

    function: Function
    beside: Function
    corners: Corners
    start: float
    scale: float
    tail_index: float
    most: int


def fit(target: Target, floor: float) -> tuple[Panels | None, Error]:
    """Fit panels until the function falls below `floor`. Returns them, or None for a zero function, and the error."""
    heavy = target.tail_index < HEAVY
    times, heights = _coarse_scan(target, floor)
    if heights[0] <= max(floor, _FLAT * float(target.beside(times[:1])[0])):
        return None, Error.of(_FLAT, floor=floor)
    first = max(int(np.argmax(heights < 0.9 * heights[0])) - 1, 1)
    finest = RESOLUTION * (times[first] - times[0])
    bulk = float((times**2 * heights).max())

    def negligible(t: Array) -> Array:
        """The value below which the tail can be dropped. It falls like 1/t², since far tails affect the variance."""
        return np.full_like(t, floor * 1e-6) if heavy else floor * bulk / np.maximum(t**2, bulk)

    def allowed(t: Array, values: Array) -> Array:
        absolute = negligible(t[:, -1]) * np.where(values[:, -1] > 0.99 * values[:, 0], NOISE, 1)
        return TOLERANCE * least(t, values) + absolute + RESOLUTION * t[:, -1] * _least_slope(t, values)

    def least(t: Array, values: Array) -> Array:
        return np.maximum(values[:, -1], 0) + target.beside(t[:, -1])

    ended = np.flatnonzero(heights <= (floor * 1e-4 if heavy else negligible(times)))
    last = max(ended[0] if len(ended) else len(times) - 1, first)
    keep = np.append(0, np.arange(first, last + 1))
    edges = _first_edges(times[keep], heights[keep], target)
    edges, values, deviations = refine(target.function, edges, allowed, target.most, finest)

    nodes = nodes_of(edges[:-1], edges[1:])
    smallest = least(nodes, values)
    unresolved = np.diff(edges) <= finest + 8 * RESOLUTION * edges[1:]
    vertical = np.where(unresolved, 0, np.maximum(deviations - RESOLUTION * edges[1:] * _least_slope(nodes, values), 0))
    faint = ((smallest < 1e-12) | (vertical <= NOISE * floor)) & (vertical > TOLERANCE * smallest)
    error = Error.of(
        relative=float((vertical[~faint] / np.maximum(smallest[~faint], 1e-300)).max(initial=0)) + 2 * _FLAT,
        floor=float(vertical[faint].max(initial=0)) + floor,
        shift=8 * RESOLUTION,
        blur=finest * unresolved.any(),
    )
    # Interpolate linearly on unresolved panels, where a polynomial would oscillate.
    unreliable = unresolved | (deviations > 0.01 * np.abs(values[:, 0] - values[:, -1]))
    values[unreliable] = values[unreliable, :1] + (values[unreliable, -1:] - values[unreliable, :1]) * (NODES + 1) / 2

    begin = int(np.argmax(values[:, -1] < values[0, 0] * (1 - _FLAT)))
    alive = values[:, -1] > floor * 1e-4 if heavy else values[:, 0] > negligible(edges[:-1])
    end = max(len(alive) - int(np.argmax(alive[::-1])), begin + 1)
    index = target.tail_index if heavy else math.inf
    return Panels.through(edges[begin : end + 1], values[begin:end], index), error


def _least_slope(times: Array, values: Array) -> Array:
    """The smallest downward slope on each panel."""
    return np.maximum(-np.diff(values) / np.maximum(np.diff(times), 1e-250), 0).min(axis=1)


def _coarse_scan(target: Target, floor: float) -> tuple[Array, Array]:
    """Sample the function at doubling distances from its start, over the whole range in which it falls."""
    start = target.start

    def rungs(low: int, high: int) -> tuple[Array, Array]:
        times = start + np.ldexp(target.scale, np.arange(low, high))
        return times, target.function(times)

    low, high = -6, 9
    times = np.append(start, start + target.scale * 2.0 ** np.arange(low, high))
    heights = target.function(times)
    while heights[1] < 0.9 * heights[0] and low > -200 and times[1] > start * (1 + 1e-9):
        earlier, higher = rungs(low - 16, low)
        times, heights, low = np.insert(times, 1, earlier), np.insert(heights, 1, higher), low - 16
    heavy = target.tail_index < HEAVY
    while high < 200 and heights[-1] > floor * (1e-4 if heavy else (times**2 * heights).max() / times[-1] ** 2):
        later, lower = rungs(high, high + 16)
        times, heights, high = np.append(times, later), np.append(heights, lower), high + 16
    distinct = np.append(True, np.diff(times) > 0)
    return times[distinct], heights[distinct]


def _first_edges(times: Array, heights: Array, target: Target) -> Array:
    """The initial panel edges: the scan's times, subdivided so that no panel falls by much more than a factor e³.

    Corners become edges too. If there are too many, only the sharpest do.
    """
    decay = -np.diff(np.log(np.maximum(heights, 1e-300)))
    pieces = np.where(decay < 100, np.clip(np.ceil(decay / 3.2), 1, 10), 1).astype(int)
    steps = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    edges = np.append(np.repeat(times[:-1], pieces) + steps * np.repeat(np.diff(times) / pieces, pieces), times[-1])
    inside = (target.corners.times > edges[0]) & (target.corners.times < edges[-1])
    corners, orders = target.corners.times[inside], target.corners.orders[inside]
    if len(corners) > target.most // 2:
        corners = corners[orders < np.sort(orders)[target.most // 2]]
    return np.union1d(edges, corners)
