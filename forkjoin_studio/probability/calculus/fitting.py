"""Fitting panels to a function, by splitting them until each is accurate."""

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
"""The error allowed on a panel, as a share of the smallest value of the survival function there."""

RESOLUTION = 4e-15
"""Times that differ by less than this share cannot be told apart."""

HEAVY = 6.0
"""Tails of a smaller index are continued as power laws, because what lies beyond the panels counts in moments."""

_FLAT = 2e-14
_GRADED = 3.0 ** -np.arange(5, 0, -1)


class Samples(NamedTuple):
    """Adjoining panels, the values at their nodes (panels × nodes), and each one's estimated error."""

    edges: Array
    values: Array
    misses: Array


def refine(
    function: Function,
    edges: Array,
    allowed: Callable[[Array, Array], Array],
    most: int,
    finest: float = 0.0,
) -> Samples:
    """Split panels until each misses by no more than `allowed(times, values)`, or `most` have been sampled.

    A panel stays whole once it is no wider than `finest` plus the resolution of its times.
    """
    left, right = edges[:-1], edges[1:]
    # How many times in a row a panel was the first part of one that failed.
    streak = np.zeros(len(left))
    done: list[tuple[Array, Array, Array]] = []
    while len(left):
        times = nodes_of(left, right)
        values = function(times.ravel()).reshape(times.shape)
        misses = np.abs((values - values[:, -1:]) @ TO_CHEBYSHEV[-2:].T).sum(axis=1)
        excess = misses / np.maximum(allowed(times, values), 1e-300)
        split = (excess > 1) & (right - left > finest + 8 * RESOLUTION * right)
        most -= len(left)
        if split.sum() > most // 4:
            split[np.argsort(np.where(split, -excess, 0))[max(most // 4, 0) :]] = False
        done.append((left[~split], values[~split], misses[~split]))
        left, right, streak = _split(left[split], right[split], streak[split])
    starts, values, misses = (np.concatenate(column) for column in zip(*done, strict=True))
    order = np.argsort(starts)
    return Samples(np.append(starts[order], edges[-1]), values[order], misses[order])


def _split(left: Array, right: Array, streak: Array) -> tuple[Array, Array, Array]:
    """Halve each panel, or grade it toward its left edge where the trouble keeps lying there."""
    shares = np.where(streak[:, None] >= 2, _GRADED, 0.5)
    cuts = np.column_stack([left, left[:, None] + (right - left)[:, None] * shares, right])
    streaks = np.zeros((len(left), cuts.shape[1] - 1))
    streaks[:, 0] = streak + 1
    real = cuts[:, 1:] > cuts[:, :-1]
    return cuts[:, :-1][real], cuts[:, 1:][real], streaks[real]


@dataclass(frozen=True)
class Target:
    """The continuous part of a survival function, and what is known of it beforehand.

    `beside` is the survival function of the point masses, to which errors are also relative. The continuous part
    starts no earlier than `start`, and `scale` is a guess of its size. `most` limits the panels
    sampled.
    """

    function: Function
    beside: Function
    corners: Corners
    start: float
    scale: float
    tail_index: float
    most: int


def fit(target: Target, floor: float) -> tuple[Panels | None, Error]:
    """Panels down to where the function is below `floor`, and the error reached. None if it is 0 throughout."""
    heavy = target.tail_index < HEAVY
    times, heights = _survey(target, floor)
    if heights[0] <= max(floor, _FLAT * float(target.beside(times[:1])[0])):
        return None, Error.of(_FLAT, floor=floor)
    first = max(int(np.argmax(heights < 0.9 * heights[0])) - 1, 1)
    finest = RESOLUTION * (times[first] - times[0])
    bulk = float((times**2 * heights).max())

    def negligible(t: Array) -> Array:
        """Far out, even a value below the floor would count in the variance."""
        return np.full_like(t, floor * 1e-6) if heavy else floor * bulk / np.maximum(t**2, bulk)

    def allowed(t: Array, values: Array) -> Array:
        return TOLERANCE * least(t, values) + negligible(t[:, -1]) + RESOLUTION * t[:, -1] * _gentlest(t, values)

    def least(t: Array, values: Array) -> Array:
        return np.maximum(values[:, -1], 0) + target.beside(t[:, -1])

    ended = np.flatnonzero(heights <= (floor * 1e-4 if heavy else negligible(times)))
    last = max(ended[0] if len(ended) else len(times) - 1, first)
    keep = np.append(0, np.arange(first, last + 1))
    edges = _first_edges(times[keep], heights[keep], target)
    edges, values, misses = refine(target.function, edges, allowed, target.most, finest)

    nodes = nodes_of(edges[:-1], edges[1:])
    smallest = least(nodes, values)
    unresolved = np.diff(edges) <= finest + 8 * RESOLUTION * edges[1:]
    vertical = np.where(unresolved, 0, np.maximum(misses - RESOLUTION * edges[1:] * _gentlest(nodes, values), 0))
    faint = ((smallest < 1e-12) | (vertical <= floor)) & (vertical > TOLERANCE * smallest)
    error = Error.of(
        relative=float((vertical[~faint] / np.maximum(smallest[~faint], 1e-300)).max(initial=0)) + 2 * _FLAT,
        floor=float(vertical[faint].max(initial=0)) + floor,
        shift=8 * RESOLUTION,
        blur=finest * unresolved.any(),
    )
    # Where a polynomial would only oscillate, a straight line at least keeps falling.
    wild = unresolved | (misses > 0.01 * np.abs(values[:, 0] - values[:, -1]))
    values[wild] = values[wild, :1] + (values[wild, -1:] - values[wild, :1]) * (NODES + 1) / 2

    begin = int(np.argmax(values[:, -1] < values[0, 0] * (1 - _FLAT)))
    alive = values[:, -1] > floor * 1e-4 if heavy else values[:, 0] > negligible(edges[:-1])
    end = max(len(alive) - int(np.argmax(alive[::-1])), begin + 1)
    index = target.tail_index if heavy else math.inf
    return Panels.through(edges[begin : end + 1], values[begin:end], index), error


def _gentlest(times: Array, values: Array) -> Array:
    """The least slope on each panel."""
    return np.maximum(-np.diff(values) / np.maximum(np.diff(times), 1e-250), 0).min(axis=1)


def _survey(target: Target, floor: float) -> tuple[Array, Array]:
    """The function at the start and at doubling distances from it, from before it falls until it is gone."""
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
    """The survey's times, cut so that no panel falls by much more than e³, and the corners if they are affordable."""
    decay = -np.diff(np.log(np.maximum(heights, 1e-300)))
    pieces = np.where(decay < 100, np.clip(np.ceil(decay / 3.2), 1, 10), 1).astype(int)
    steps = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    edges = np.append(np.repeat(times[:-1], pieces) + steps * np.repeat(np.diff(times) / pieces, pieces), times[-1])
    inside = (target.corners.times > edges[0]) & (target.corners.times < edges[-1])
    corners, orders = target.corners.times[inside], target.corners.orders[inside]
    if len(corners) > target.most // 2:
        corners = corners[orders < np.sort(orders)[target.most // 2]]
    return np.union1d(edges, corners)
