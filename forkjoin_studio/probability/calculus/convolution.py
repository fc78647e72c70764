"""The continuous part of a sum of two independent times, as integrals of non-negative terms."""

from collections.abc import Iterator

import numpy as np

from forkjoin_studio.probability.calculus.panels import GAUSS_NODES, GAUSS_WEIGHTS, Panels, polynomial
from forkjoin_studio.probability.distributions.atoms import mass_from
from forkjoin_studio.probability.distributions.distribution import Array, Atoms

_RAMP = (GAUSS_NODES[:, None] + 1) / 2


def _chunks(count: int, cost: int, budget: int) -> Iterator[slice]:
    """Split `count` items into slices whose work fits in the processor's cache."""
    size = max(budget // cost, 1)
    return (slice(start, start + size) for start in range(0, count, size))


def after_atoms(atoms: Atoms, panels: Panels, times: Array) -> Array:
    """The term of P(X + Y > t) that comes from X's point masses and Y's continuous part."""
    firsts = np.searchsorted(atoms.times, times - panels.edges[-1])
    ends = np.searchsorted(atoms.times, times - panels.edges[0], side="right")
    values = panels.mass * mass_from(atoms.masses)[ends]
    for part in _chunks(len(times), max(int((ends - firsts).max(initial=0)), 1), 16_000):
        counts = ends[part] - firsts[part]
        owner = np.repeat(np.arange(len(counts)), counts)
        atom = np.arange(len(owner)) + np.repeat(ends[part] - np.cumsum(counts), counts)
        terms = atoms.masses[atom] * panels.at(times[part][owner] - atoms.times[atom])
        values[part] += np.bincount(owner, terms, len(counts))
    return values


def after_panels(first: Panels, second: Panels, times: Array) -> Array:
    """The term of P(X + Y > t) that comes from both continuous parts: ∫ S_Y(t − s) dF_X(s), by Gauss quadrature."""
    values = second.mass * first.at(np.maximum(times - second.edges[0], 0))
    for part in _chunks(len(times), len(first) + len(second), 5000):
        t = times[part, None]
        low = np.maximum(first.edges[0], t - second.edges[-1])
        high = np.minimum(first.edges[-1], t - second.edges[0])
        cuts = np.hstack([np.broadcast_to(first.edges, (len(t), len(first.edges))), t - second.edges])
        cuts = np.sort(np.minimum(np.maximum(cuts, low), high), axis=1)
        owner, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        left, right, total = cuts[owner, column], cuts[owner, column + 1], times[part][owner]
        middle = (left + right) / 2
        mine, theirs = first.panel_at(left), second.panel_at(total - middle)
        x0, x1 = first.local(mine, left), first.local(mine, right)
        y0, y1 = second.local(theirs, total - left), second.local(theirs, total - right)
        terms = polynomial(first.falls[:, mine], x0 + (x1 - x0) * _RAMP)
        terms *= polynomial(second.powers[:, theirs], y0 + (y1 - y0) * _RAMP)
        values[part] += np.bincount(owner, (GAUSS_WEIGHTS @ terms) * (x1 - x0) / 2, len(t))
    return values
