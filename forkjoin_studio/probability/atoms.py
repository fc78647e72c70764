"""Arithmetic on point masses."""

from collections.abc import Iterable

import numpy as np

from forkjoin_studio.probability.distribution import NO_ATOMS, Array, Atoms

SNAP = 1e-13
"""The most that `snapped` moves a time, as a share of it."""


def snapped(times: Array) -> Array:
    """Rounded to 14 digits, so that sums such as 0.1 + 0.2 and 0.3 are one instant."""
    scale = 10.0 ** (13 - np.floor(np.log10(np.maximum(times, 1e-200))))
    return np.round(times * scale) / scale


def gathered(parts: Iterable[Atoms], floor: float = 0.0) -> Atoms:
    """The masses together, without the last ones if they weigh no more than `floor` in all."""
    times, masses = (np.concatenate(column) for column in zip(NO_ATOMS, *parts, strict=True))
    distinct, which = np.unique(times, return_inverse=True)
    totals = np.bincount(which, masses, len(distinct)).astype(float)
    kept = (totals > 0) & (mass_from(totals)[:-1] > floor)
    return Atoms(distinct[kept], totals[kept])


def mass_from(masses: Array) -> Array:
    """The mass from each atom on, and a last entry of 0."""
    return np.append(np.cumsum(masses[::-1])[::-1], 0.0)


def mass_at(atoms: Atoms, times: Array) -> Array:
    if not len(atoms.times):
        return np.zeros_like(times)
    nearest = np.minimum(np.searchsorted(atoms.times, times), len(atoms.times) - 1)
    return np.where(atoms.times[nearest] == times, atoms.masses[nearest], 0.0)


def thinned(atoms: Atoms, most: int) -> tuple[Atoms, float]:
    """At most `most` atoms with the same mean, and the largest share by which a time had to move."""
    if len(atoms.times) <= most:
        return atoms, 0.0
    logs = np.log(np.maximum(atoms.times, 1e-300))
    narrow, wide = 1e-15, 1e3
    for _ in range(14):
        width = (narrow * wide) ** 0.5
        narrow, wide = (width, wide) if np.count_nonzero(np.diff(logs // width)) >= most else (narrow, width)
    firsts = np.append(0, np.flatnonzero(np.diff(logs // wide)) + 1)
    masses = np.add.reduceat(atoms.masses, firsts)
    return Atoms(np.add.reduceat(atoms.masses * atoms.times, firsts) / masses, masses), float(np.expm1(wide))
