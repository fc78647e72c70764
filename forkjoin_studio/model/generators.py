"""Checks on the rate matrices of phase-type distributions and Markovian arrival processes."""

import math
from collections.abc import Sequence

Rows = Sequence[Sequence[float]]

ROUNDING = 1e-5
"""A row may miss its sum by this share of its diagonal entry, as it does when typed to six digits."""


def check_off_diagonal(name: str, rows: Rows) -> None:
    for i, row in enumerate(rows):
        if any(rate < 0 for j, rate in enumerate(row) if j != i):
            raise ValueError(f"has a negative rate off the diagonal in row {i + 1} of {name}")


def reaching(rows: Rows, targets: set[int]) -> set[int]:
    """The phases from which the chain can get to one of `targets`."""
    found, frontier = set(targets), list(targets)
    while frontier:
        j = frontier.pop()
        new = [i for i, row in enumerate(rows) if row[j] > 0 and i not in found]
        found.update(new)
        frontier += new
    return found


def check_generator(name: str, matrices: Sequence[Rows], arriving: set[int]) -> None:
    """The matrices sum to a generator with one recurrent class, in which arrivals go on for ever."""
    total = [[math.fsum(cell) for cell in zip(*rows, strict=True)] for rows in zip(*matrices, strict=True)]
    for i, row in enumerate(total):
        if abs(math.fsum(row)) > ROUNDING * abs(matrices[0][i][i]):
            raise ValueError(f"needs rows of {name} that sum to 0; row {i + 1} sums to {math.fsum(row):.6g}")
    if len(reaching(total, arriving)) < len(total):
        raise ValueError("has a phase from which no arrival can ever follow")
    # Going through the phases in order, the last one that reaches no earlier pick is recurrent.
    seen: set[int] = set()
    last: set[int] = set()
    for phase in range(len(total)):
        if phase not in seen:
            last = reaching(total, {phase})
            seen |= last
    if len(last) < len(total):
        raise ValueError("has groups of phases that never reach each other, so it has no single arrival rate")
