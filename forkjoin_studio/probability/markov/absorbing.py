"""Expected visit counts of an absorbing Markov chain."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import linalg

from forkjoin_studio.probability.distributions.distribution import Array

_DENSE_STATES = 150


def expected_visits(rows: ArrayLike, columns: ArrayLike, chances: ArrayLike, entries: Array) -> Array:
    """Solve x = entries + x·P for a transient, substochastic P in coordinate form. Duplicate entries are summed."""
    size = len(entries)
    where = (np.asarray(columns, dtype=np.intp), np.asarray(rows, dtype=np.intp))
    values = np.asarray(chances, dtype=float)
    if size <= _DENSE_STATES:
        system = np.eye(size)
        np.subtract.at(system, where, values)
        return np.linalg.solve(system, entries).astype(float)
    matrix = sparse.eye_array(size, format="csc") - sparse.csc_array((values, where), shape=(size, size))
    return np.asarray(linalg.spsolve(sparse.csc_array(matrix), entries), dtype=float)
