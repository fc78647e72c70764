"""The simulations of a search, which all share one seed and a limited amount of work."""

import math
from typing import NamedTuple

import numpy as np

from forkjoin_studio.errors import ForkJoinError, MethodError, ModelError
from forkjoin_studio.model import Network
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Progress, Request, Result
from forkjoin_studio.results.paths import value_at
from forkjoin_studio.solvers.dispatch import solve
from forkjoin_studio.studies.weights.failures import failures_of
from forkjoin_studio.studies.weights.splits import Splits

MOST_WORK = 40.0
"""The work of a search, in runs as long as those that confirm its answer."""

FEWEST_JOBS = 2000
"""No run is cut shorter than this, since its fixed costs would then be nearly all of it."""


class Trial(NamedTuple):
    """The objective and the watched failures, with their half-widths. A run that gives no value has an infinite one."""

    value: float
    half_width: float
    failures: Array
    failure_widths: Array


def trial_of(result: Result | None, network: Network, objective: str) -> Trial:
    failures = failures_of(result, network, objective).values()
    shares, widths = (np.array([measure[part] for measure in failures], dtype=float) for part in (0, 1))
    if result is None or value_at(result, objective) is None:
        return Trial(math.inf, math.inf, shares + 1, widths)
    value, width = result.figure(objective)
    return Trial(value, width or 0.0, shares, np.minimum(widths, 1))


class Trials:
    """Runs with common random numbers. Each is `length` times as long as the `full_jobs` of a confirming run."""

    def __init__(self, splits: Splits, objective: str, full_jobs: int, request: Request) -> None:
        self._splits, self._objective, self._full_jobs, self._request = splits, objective, full_jobs, request
        self._seed = int(np.random.SeedSequence([request.seed or 0, 1]).generate_state(1)[0])
        self._known: dict[tuple[float, bytes], Trial] = {}
        self.length, self.work, self.runs = 1.0, 0.0, 0
        self.error: ForkJoinError | None = None
        """Why the last run that failed did so."""

    @property
    def jobs(self) -> int:
        return max(round(self.length * self._full_jobs), min(self._full_jobs, FEWEST_JOBS))

    def at(self, shares: Array) -> Trial:
        if (key := (self.length, shares.tobytes())) not in self._known:
            self._known[key] = self.of(self._splits.applied(shares))
        return self._known[key]

    def of(self, network: Network) -> Trial:
        request, result = self._request, None
        request.report(Progress(f"Searching on the simulator: run {self.runs + 1}", self.work / MOST_WORK))
        self.work, self.runs = self.work + self.length, self.runs + 1
        try:
            result = solve(
                network, "simulation", jobs=self.jobs, seed=self._seed, threads=request.threads, cancel=request.cancel
            )
        except (ModelError, MethodError) as error:
            # Some overloads and deadlocks show only in a run, and rule these shares out.
            self.error = error
        return trial_of(result, network, self._objective)
