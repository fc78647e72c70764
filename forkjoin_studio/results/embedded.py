"""The embedded Markov chain of M/D/n or of the batch queue, in the terms of Sobolev and Kondratenko (2021)."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure

DISTRIBUTIONS, ROOTS = "distributions", "roots"
"""The two views of a chain, each with its table and its plot."""

MOST_PRINTED = 200

TITLES = {
    "arrivals": "γ: arrivals in one service time",
    "present": "π: number present",
    "truncated": "α: π while a server is free",
    "batch": "α: batch size",
    "batch_tail": "A: k or more",
    "position": "q: position",
    "found": "π: at arrivals",
    "over_time": "p: over time",
}
"""Each sequence's letter in the paper, and its meaning."""


@dataclass(frozen=True, kw_only=True, eq=False)
class EmbeddedChain:
    """The distributions behind the exact solution of M/D/n or of GI/M/1 with batches. `embedded_chain` returns it.

    Attributes:
        station: The station's id. If it has copies, everything here is that of one copy.
        system: The system in Kendall's notation.
        load: The load ρ of each server.
        distributions: Arrays of probabilities from k = 0, each without a far tail of under 1e-15. M/D/n has "arrivals"
            (γ, those in one service time), "present" (π) and "truncated" (α, which is π on 0 … n − 1, divided by Γ).
            The batch queue has "batch" (α, its size), "batch_tail" (A, the chance of k or more, from k = 1),
            "position" (q = A/ν), "found" (π, by an arriving batch) and "over_time" (p).
        free_probability: For M/D/n, the probability Γ that a server is free.
        mean_batch: For the batch queue, the mean size ν of a batch.
        roots: For M/D/n, the n complex roots of γ(z) = zⁿ in the unit disc, anticlockwise from z = 1.
        residuals: For each root, |γ(z)/zⁿ − 1|. It is relative, since both sides are tiny when n is large.
    """

    station: str
    system: str
    load: float
    distributions: Mapping[str, Array] = field(repr=False)
    free_probability: float | None = None
    mean_batch: float | None = None
    roots: NDArray[np.complex128] = field(default_factory=lambda: np.zeros(0, complex), repr=False)
    residuals: Array = field(default_factory=lambda: np.zeros(0), repr=False)

    @property
    def views(self) -> tuple[str, ...]:
        """What `rows` and a plot can show of this chain."""
        return (DISTRIBUTIONS, ROOTS) if len(self.roots) else (DISTRIBUTIONS,)

    def check_view(self, of: str) -> str:
        """Raises ForkJoinError if the chain has no such view."""
        if of not in self.views:
            raise ForkJoinError(f"The embedded chain of {self.system} has no '{of}', only {' and '.join(self.views)}.")
        return of

    def sentence(self) -> str:
        """The system, and the constants that tie its distributions together."""
        start = f"Exact: {self.system} at load ρ = {figure(self.load)}."
        if self.mean_batch is not None:
            return f"{start} The mean batch is ν = {figure(self.mean_batch)}, and P(z) = ρ·π(z)·A(z) + 1 − ρ."
        return f"{start} A server is free with probability Γ = {figure(self.free_probability)}."

    def columns(self, of: str = DISTRIBUTIONS) -> dict[str, NDArray[Any]]:
        """The columns of a view's table by their titles. The first numbers the rows, and others may be shorter."""
        if self.check_view(of) == ROOTS:
            z = self.roots
            parts = {"real": z.real, "imaginary": z.imag, "modulus": np.abs(z), "|γ(z)/zⁿ − 1|": self.residuals}
            return {"root": np.arange(1, len(z) + 1), **parts}
        named = {TITLES[name]: values for name, values in self.distributions.items()}
        return {"k": np.arange(max(map(len, named.values()))), **named}

    def rows(self, of: str = DISTRIBUTIONS) -> list[Sequence[object]]:
        """A heading, then a row for each k of the "distributions", or for each of the "roots"."""
        columns = self.columns(of)
        return [list(columns), *itertools.zip_longest(*(values.tolist() for values in columns.values()), fillvalue="")]

    def table(self, of: str = DISTRIBUTIONS) -> Grid:
        """The rows as text. Of a long table it has rows at equal steps, and its corner says so."""
        (corner, numbers), *others = self.columns(of).items()
        step = -(-len(numbers) // MOST_PRINTED)
        rows = [
            [str(numbers[row]), *(cell_text(values, row) for _, values in others)]
            for row in range(0, len(numbers), step)
        ]
        return Grid([corner if step == 1 else f"{corner} (one row in {step:,})", *(title for title, _ in others)], rows)

    def to_dict(self) -> dict[str, Any]:
        """The chain as data for strict JSON."""
        constants = {name: getattr(self, name) for name in ("load", "free_probability", "mean_batch")}
        data = plain({"accuracy": "exact", "station": self.station, "system": self.system, **constants})
        roots = zip(self.roots.tolist(), self.residuals.tolist(), strict=True)
        return dict(
            data,
            distributions={name: values.tolist() for name, values in self.distributions.items()},
            roots=[{"real": z.real, "imaginary": z.imag, "residual": residual} for z, residual in roots],
        )

    def _repr_html_(self) -> str:
        return summary_html([self.sentence()], [], map(self.table, self.views))


def cell_text(column: NDArray[Any], row: int) -> str:
    """An entry of one of the `columns`, which is blank past that column's end."""
    return figure(float(column[row])) if row < len(column) else ""
