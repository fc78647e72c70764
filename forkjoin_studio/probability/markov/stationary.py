"""Stationary distributions of Markov chains in continuous time."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph, linalg

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.effort import Checkpoint, unchecked

RESIDUAL = 1e-11
"""The largest residual that counts as a solution."""

SMALL = 200
QUICK_ELIMINATION = 2e9
LONGEST_ELIMINATION = 3e11
ITERATION_WORK = 1e11
"""Limits in multiplications. Elimination is used at once below the first, and as a fallback below the second. The third
limits iteration.
"""

ELIMINATION_SECONDS = 2e-10
"""The cost of one multiplication in an elimination."""


class NotConverged(Exception):
    pass


class Stationary(NamedTuple):
    """A stationary distribution π, as `shares`, with its relative `residual` ‖πQ‖₁ / Σ πᵢ|qᵢᵢ|.

    Elimination finds even tiny probabilities to full relative precision. If the solution was `iterated`, each has an
    absolute error of about the residual.
    """

    shares: Array
    residual: float
    iterated: bool


def birth_death(births: Array, deaths: Array) -> Array:
    """The stationary distribution of a birth-death chain, computed in logarithms to avoid overflow.

    `births[i]` is the rate from i to i + 1, and `deaths[i]` the rate from i + 1 to i.
    """
    steps = np.log(births) - np.log(deaths)
    # Sum outward from the mode, so that the likely states accumulate the least rounding error.
    mode = int(np.argmax(np.concatenate([[0.0], np.cumsum(steps)])))
    logs = np.concatenate([-np.cumsum(steps[:mode][::-1])[::-1], [0.0], np.cumsum(steps[mode:])])
    shares: Array = special.softmax(logs)
    return shares


def stationary(rates: Any, width: int | None = None, checkpoint: Checkpoint = unchecked) -> Stationary:
    """Solve πQ = 0 for a chain with one recurrent class. The diagonal of `rates`, dense or sparse, is ignored.

    `width` is about how many states separate the chain into two halves, which decides what elimination costs.
    """
    jumps: Any = sparse.csr_array(rates, dtype=float, copy=True)
    size = jumps.shape[0]
    rows = np.repeat(np.arange(size, dtype=jumps.indices.dtype), np.diff(jumps.indptr))
    jumps.data[rows == jumps.indices] = 0.0
    leaving = jumps @ np.ones(size)
    if not leaving.all():
        return Stationary(np.asarray(leaving == 0, dtype=float) / np.count_nonzero(leaving == 0), 0.0, False)
    jumps.data /= leaving[rows]
    del rows
    jumps.eliminate_zeros()
    # Solve the embedded jump chain, which is well scaled. `flows` is its stationary distribution.
    onward, cost = jumps.T, size * float(width or size) ** 2
    iterated = cost > QUICK_ELIMINATION
    checkpoint(0.0 if iterated else ELIMINATION_SECONDS * cost)
    flows = _iterate(onward, checkpoint) if iterated else _eliminate(onward) if size > SMALL else _gth_solve(jumps)
    if iterated and not _residual(onward, flows) <= RESIDUAL and cost <= LONGEST_ELIMINATION:
        checkpoint(ELIMINATION_SECONDS * cost)
        flows, iterated = _eliminate(onward), False
    if not (residual := _residual(onward, flows)) <= RESIDUAL:
        raise NotConverged(f"its residual stays at {residual:.0e}")
    shares = flows / leaving
    return Stationary(shares / shares.sum(), residual, iterated)


def _residual(onward: Any, flows: Array) -> float:
    return float(np.abs(onward @ flows - flows).sum() / flows.sum())


def _gth_solve(jumps: Any) -> Array:
    """Grassmann, Taksar and Heyman's elimination. It never subtracts, so it is accurate however stiff the chain."""
    groups = csgraph.connected_components(jumps, connection="strong")[1]
    rows, columns = jumps.nonzero()
    recurrent = groups == np.setdiff1d(groups, groups[rows[groups[rows] != groups[columns]]])[0]
    chances = jumps.toarray()[np.ix_(recurrent, recurrent)]
    for last in range(len(chances) - 1, 0, -1):
        chances[:last, last] /= chances[last, :last].sum()
        chances[:last, :last] += np.outer(chances[:last, last], chances[last, :last])
    visits, flows = np.ones(len(chances)), np.zeros(len(groups))
    for state in range(1, len(chances)):
        visits[state] = visits[:state] @ chances[:state, state]
        visits[: state + 1] /= visits[: state + 1].sum()
    flows[recurrent] = visits
    return flows


def _eliminate(onward: Any) -> Array:
    """Inverse iteration. The small shift makes an M-matrix, whose factors need no pivoting and keep their signs."""
    size = onward.shape[0]
    system = sparse.csc_array(sparse.eye_array(size) * (1 + 1e-13) - onward)
    factors = linalg.splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    flows = np.ones(size)
    for _ in range(40):
        before, flows = flows, np.abs(factors.solve(flows))
        flows /= flows.sum()
        if np.allclose(flows, before, rtol=1e-13, atol=1e-100):
            break
    flows[flows < 1e-100] = 0.0
    return flows


def _iterate(onward: Any, checkpoint: Checkpoint) -> Array:
    """BiCGSTAB with iterative refinement: restart from the true residual until only rounding error remains."""
    size = onward.shape[0]

    def imbalance(flows: Any) -> Any:
        checkpoint(3e-5 + 1e-9 * (onward.nnz + 5 * size))
        return flows - onward @ flows

    system = linalg.LinearOperator((size, size), imbalance, dtype=float)
    best = flows = np.full(size, 1 / size)
    steps = int(min(ITERATION_WORK / 12 / (onward.nnz + 10 * size), 1500))
    for _ in range(6):
        missing = -imbalance(flows)
        scale = float(np.linalg.norm(missing))
        if _residual(onward, flows) < 1e-13 or not scale:
            break
        wanted = max(2e-14 / _residual(onward, flows), 1e-9)
        with np.errstate(all="ignore"):
            correction = linalg.bicgstab(system, missing / scale, rtol=wanted, maxiter=steps)[0]
        if not np.isfinite(correction).all():
            break
        flows = flows + scale * correction
        flows = np.maximum(flows / flows.sum(), 0)
        best = min(best, flows, key=lambda candidate: _residual(onward, candidate))
    return best
