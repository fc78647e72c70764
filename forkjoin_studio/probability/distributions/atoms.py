"""Arithmetic on point masses."""

import math
from collections.abc import Iterable

import numpy as np

from forkjoin_studio.probability.distributions.distribution import NO_ATOMS, Array, Atoms
from forkjoin_studio.probability.effort import Checkpoint, unchecked

MOST_PAIRS = 2_000_000
MOST_LATTICE_PAIRS = 4_000_000_000

SNAP = 1e-13
"""The largest relative change that `snapped` makes to a time."""


def snapped(times: Array) -> Array:
    """Round to 14 digits, so that sums such as 0.1 + 0.2 and 0.3 are the same instant."""
    scale = 10.0 ** (13 - np.floor(np.log10(np.maximum(times, 1e-200))))
    return np.round(times * scale) / scale


def gathered(parts: Iterable[Atoms], floor: float = 0.0) -> Atoms:
    """Combine point masses, dropping the latest ones as long as their total probability is at most `floor`."""
    times, masses = (np.concatenate(column) for column in zip(NO_ATOMS, *parts, strict=True))
    distinct, which = np.unique(times, return_inverse=True)
    totals = np.bincount(which, masses, len(distinct)).astype(float)
    kept = (totals > 0) & (mass_from(totals)[:-1] > floor)
    return Atoms(distinct[kept], totals[kept])


def mass_from(masses: Array) -> Array:
    """The tail sums of the masses, followed by a 0."""
    return np.append(np.cumsum(masses[::-1])[::-1], 0.0)


def mass_at(atoms: Atoms, times: Array) -> Array:
    if not len(atoms.times):
        return np.zeros_like(times)
    nearest = np.minimum(np.searchsorted(atoms.times, times), len(atoms.times) - 1)
    return np.where(atoms.times[nearest] == times, atoms.masses[nearest], 0.0)


def thinned(atoms: Atoms, most: int) -> tuple[Atoms, float]:
    """Merge neighbours into at most `most` atoms with the same mean. Also returns the largest relative shift."""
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


def sums(first: Atoms, second: Atoms, floor: float, checkpoint: Checkpoint = unchecked) -> tuple[Atoms, float]:
    """The point masses of a sum, down to a tail of `floor`, and the relative shift that thinning caused."""
    if len(first.times) * len(second.times) > MOST_PAIRS / 20 and (exact := _lattice_sums(first, second, checkpoint)):
        return gathered([exact], floor), 0.0
    few, many = sorted((first, second), key=lambda atoms: len(atoms.times))
    few, shift = thinned(few, max(math.isqrt(MOST_PAIRS), MOST_PAIRS // max(len(many.times), 1)))
    many, other_shift = thinned(many, MOST_PAIRS // max(len(few.times), 1))
    checkpoint(2.2e-7 * len(few.times) * len(many.times) + 1.5e-7 * (len(first.times) + len(second.times)))
    times = snapped(np.add.outer(few.times, many.times).ravel())
    total = gathered([Atoms(times, np.multiply.outer(few.masses, many.masses).ravel())], floor)
    if not shift and not other_shift:
        return total, 0.0
    # The times are already approximate, so thin them further to save work later.
    total, last_shift = thinned(total, MOST_PAIRS // 100)
    return total, max(shift, other_shift) + last_shift


def _lattice_sums(first: Atoms, second: Atoms, checkpoint: Checkpoint) -> Atoms | None:
    """The exact sum by discrete convolution, if all times are multiples of one short decimal, as in a log."""
    both = np.concatenate([first.times, second.times])
    for digits in range(10):
        scaled = both * 10**digits
        if scaled.max() < 1e12 and np.all(np.abs(scaled - np.round(scaled)) <= SNAP * scaled):
            whole = np.round(scaled).astype(np.int64)
            step = int(np.gcd.reduce(whole))
            places = np.split(whole // step, [len(first.times)])
            if (pairs := float(places[0][-1] + 1) * float(places[1][-1] + 1)) > MOST_LATTICE_PAIRS:
                return None
            checkpoint(1.5e-10 * pairs)
            masses = np.convolve(np.bincount(places[0], first.masses), np.bincount(places[1], second.masses)).astype(
                float
            )
            return Atoms(np.arange(len(masses)) * float(step) / 10**digits, masses)
    return None
