"""The simulated moments of each station's count and volume at the end of each window."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.contents import Contents, contents_of, figures_from
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.timeline.batch import Totals
from forkjoin_studio.simulation.timeline.cautions import FEWEST_RUNS

_SUMS = ("count", "volume", "squares", "volume_squares", "products")


def simulated_contents(plan: Blueprint, station: str, batches: Sequence[Totals]) -> list[tuple[Contents, Contents]]:
    """For each window, the figures and their half-widths, which come from leaving out one batch at a time."""
    number, places = plan.layout.numbers[station], len(plan.layout.numbers)
    sums = np.array([[batch.arrays.snapshots[name][number::places] for batch in batches] for name in _SUMS])
    runs, copies = np.array([[batch.runs] for batch in batches]), plan.network.copies(station)
    values = _figures(sums.sum(axis=1), runs.sum(axis=0), copies)
    others = _figures(sums.sum(axis=1, keepdims=True) - sums, runs.sum() - runs, copies)
    freedom = len(batches) - 1
    widths = special.stdtrit(max(freedom, 1), 0.975) * np.sqrt(freedom * others.var(axis=0))
    if runs.sum() < FEWEST_RUNS:
        # Any two points lie on a line, so the correlations of a few runs agree with one another and are all wrong.
        widths[:, -1] = np.inf
    widths = np.where(np.isnan(values), np.nan, np.where(np.isnan(widths), np.inf, widths))
    return list(zip(contents_of(values), contents_of(widths), strict=True))


@np.errstate(invalid="ignore", divide="ignore")
def _figures(sums: Array, runs: Array, copies: int) -> Array:
    """A single run has no spread."""
    samples = runs * copies
    count, volume, squares, volume_squares, products = np.where(runs > 0, sums / samples, np.nan)
    unbiased = np.where(runs > 1, samples / (samples - 1), np.nan)

    def central(product: Array, of_means: Array) -> Array:
        # What is left of a constant's variance is rounding.
        return unbiased * np.where(np.abs(product - of_means) < 1e-11 * product, 0.0, product - of_means)

    return figures_from(
        count, volume, central(squares, count**2), central(volume_squares, volume**2), central(products, count * volume)
    )
