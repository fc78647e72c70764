"""Distributions with given moments."""

import math

from forkjoin_studio import model

MOST_PHASES = 25


def from_mean_and_cv(mean: float, cv: float) -> model.AnyDistribution:
    """A distribution with this mean and cv. It is of phase type if a small one exists, for the exact solvers."""
    if not 0 <= cv <= 1000 or not 0 < mean < math.inf:
        raise ValueError("It needs a mean above 0, and a cv from 0 to 1,000.")
    if cv < 0.001:
        return model.Deterministic(mean)
    phases = math.ceil(cv**-2 * (1 - 1e-9))
    if math.isclose(phases * cv**2, 1, rel_tol=1e-9):
        return model.Exponential(mean=mean) if phases == 1 else model.Erlang(phases=phases, mean=mean)
    if cv > 1:
        # A two-phase hyperexponential distribution with balanced means.
        quick = (1 + math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2
        return model.Hyperexponential(
            probabilities=[quick, 1 - quick], rates=[2 * quick / mean, 2 * (1 - quick) / mean]
        )
    if phases > MOST_PHASES:
        return model.Gamma(mean=mean, cv=cv)
    # An Erlang law that sometimes skips its first phase.
    skip = (phases * cv**2 - math.sqrt(phases * (1 + cv**2) - phases**2 * cv**2)) / (1 + cv**2)
    rate, order = (phases - skip) / mean, range(phases)
    matrix = [[rate * ((j == i + 1) - (j == i)) for j in order] for i in order]
    return model.PhaseType(alpha=[1 - skip, skip] + [0] * (phases - 2), S=matrix)
