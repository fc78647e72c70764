"""Linear algebra of Markov chains."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import linalg

from forkjoin_studio.probability.distribution import Array

_DENSE_STATES = 150


def expected_visits(rows: ArrayLike, columns: ArrayLike, chances: ArrayLike, entries: Array) -> Array:
    """Solve x = entries + x·P, where P is given by its entries (repeats add up) and leaks away in the end."""
    size = len(entries)
    where = (np.asarray(columns, dtype=np.intp), np.asarray(rows, dtype=np.intp))
    values = np.asarray(chances, dtype=float)
    if size <= _DENSE_STATES:
        system = np.eye(size)
        np.subtract.at(system, where, values)
        return np.linalg.solve(system, entries).astype(float)
    matrix = sparse.eye_array(size, format="csc") - sparse.csc_array((values, where), shape=(size, size))
    return np.asarray(linalg.spsolve(sparse.csc_array(matrix), entries), dtype=float)


def stationary(generator: Array) -> Array:
    """The stationary distribution of a small dense generator that has one recurrent class."""
    system = generator.T / max(np.abs(generator).max(), 1e-300)
    system[-1] = 1.0
    shares: Array = np.maximum(np.linalg.solve(system, np.eye(len(system))[-1]), 0.0)
    return shares / shares.sum()
