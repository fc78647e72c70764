"""Phase-type laws and Markovian arrival processes with given moments. Laws have the mean 1.

Three moments are matched by a mixture of two Erlang laws of one order (Johnson and Taaffe, Matching moments to phase
distributions: mixtures of Erlang distributions of common order, 1989). Intervals are correlated by letting the choice
between the two follow a Markov chain, which leaves their distribution as it is.

Moments that cannot be matched raise a ValueError, whose text gives the range that can. It has no subject, like the
other complaints of a model's parts.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from forkjoin_studio.probability.distributions import arrivals, laws
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.probability.distributions.phase_type import PhaseType

MOST_PHASES = 500

_MOST_ORDER = MOST_PHASES // 2
_WITHIN = f"within the limit of {MOST_PHASES} phases"


class TwoErlangs(NamedTuple):
    """A mixture of two Erlang laws of `order` phases each, with these `chances` and `means`."""

    order: int
    chances: tuple[float, float]
    means: tuple[float, float]

    @property
    def explained(self) -> float:
        """The share of the variance that is due to the choice between the two. No correlation can exceed it."""
        between = math.prod(self.chances) * (self.means[1] - self.means[0]) ** 2
        return between / (between + (1 + between) / self.order)

    @property
    def correlations(self) -> tuple[float, float]:
        """The lowest and highest lag-1 correlation ρ for which it is used.

        The correlation at lag k is ρ·γᵏ⁻¹, where γ = ρ / `explained`. The lowest ρ is where a chance would become
        negative. The highest keeps γ within (1 + ρ)/2, since a γ near 1 would add a long memory that nobody asked for.
        """
        return -self.explained * min(self.chances) / max(self.chances), self.explained / (2 - self.explained)

    def entry(self, chances: Array) -> Array:
        """The chance to start in each phase, given that of each of the two laws."""
        return np.kron(chances, np.eye(1, self.order)[0])

    def law(self) -> PhaseType:
        rates = np.repeat(self.order / np.array(self.means), self.order)
        exits = rates * np.tile(np.arange(self.order) == self.order - 1, 2)
        return PhaseType(self.entry(np.array(self.chances)), sparse.csr_array(np.diag((rates - exits)[:-1], 1)), exits)

    def process(self, correlation: float) -> arrivals.Markovian:
        law, decay = self.law(), correlation / self.explained
        following = np.maximum(decay * np.eye(2) + (1 - decay) * np.array(self.chances), 0)
        starts = np.repeat([self.entry(chances) for chances in following], self.order, axis=0)
        return arrivals.Markovian.of(law.moves.toarray(), (law.exits[:, None] * starts)[None])


def _mixtures(cv: float, skewness: float | None) -> Iterator[TwoErlangs]:
    """The mixture of each order that has one, lowest first. Without a skewness, its two laws share the mean equally.

    Such a mixture is an Erlang time of mean 1 multiplied by a factor with two values, whose moments follow from these.
    """
    for order in range(1, _MOST_ORDER + 1):
        variance = (order * cv**2 - 1) / (order + 1)
        if variance <= 1e-10 * cv**2:
            continue
        if skewness is None:
            rare = 1 / (1 + variance) / (2 + 2 * math.sqrt(variance / (1 + variance)))
            yield TwoErlangs(order, (1 - rare, rare), (0.5 / (1 - rare), 0.5 / rare))
            continue
        third = (1 + 3 * cv**2 + skewness * cv**3) * order**2 / ((order + 1) * (order + 2))
        # The factor's values lie this many standard deviations above its mean, and the inverse of that below.
        above = math.exp(math.asinh((third - 3 * variance - 1) / variance**1.5 / 2))
        chances = 1 / (1 + above**-2), 1 / (1 + above**2)
        means = 1 - math.sqrt(variance) / above, 1 + math.sqrt(variance) * above
        # At the edge of an order's range a mean or a chance vanishes, and the next order is used.
        if means[0] > 1e-6 and min(chances) > 1e-12:
            yield TwoErlangs(order, chances, means)


def two_erlangs(cv: float, skewness: float | None, correlation: float = 0.0) -> TwoErlangs:
    """The mixture of the lowest order that has these moments and allows this correlation."""
    if skewness is not None and cv and skewness <= cv - 1 / cv:
        raise ValueError(
            f"cannot have a skewness of {skewness:g}: no time with a cv of {cv:g} has one of "
            f"{cv - 1 / cv:.4g} (cv − 1/cv) or less. {_skewness_range(cv)}"
        )
    lowest = highest = 0.0
    for mixture in _mixtures(cv, skewness):
        low, high = mixture.correlations
        if low <= correlation <= high:
            return mixture
        lowest, highest = min(lowest, low), max(highest, high)
    if not highest:
        what = "a lag correlation" if skewness is None else f"a skewness of {skewness:g}"
        raise ValueError(f"cannot have {what} with a cv of {cv:g} {_WITHIN}. {_skewness_range(cv)}")
    given = f"a cv of {cv:g}" + ("" if skewness is None else f" and a skewness of {skewness:g}")
    impossible = correlation * cv**2 < -1
    why = f": no process with this cv has one below {-(cv**-2):.4g} (−1/cv²)" if impossible else f" {_WITHIN}"
    hint = ". A skewness nearer 0 may allow a lower one" if correlation < 0 and not impossible else ""
    raise ValueError(
        f"cannot have a lag correlation of {correlation:g}{why}. With {given}, it can be from "
        f"{_rounded(lowest, up=True)} to {_rounded(highest, up=False)}{hint}"
    )


def _skewness_range(cv: float) -> str:
    least_cv = _MOST_ORDER**-0.5
    if cv < 1.001 * least_cv:
        return f"The cv must be {_rounded(1.001 * least_cv, up=True)} or more for that"
    third = (1 + cv**2) ** 2 * (_MOST_ORDER + 2) / (_MOST_ORDER + 1) * (1 + 2e-6 * min(cv**2, 1))
    return f"The least skewness that can be built is {_rounded((third - 3 * cv**2 - 1) / cv**3, up=True)}"


def _rounded(bound: float, *, up: bool) -> str:
    """To four digits, toward the side on which values are allowed."""
    step = 10.0 ** (math.floor(math.log10(abs(bound) or 1)) - 3)
    return f"{(math.ceil if up else math.floor)(bound / step) * step:.4g}"


def _erlang_phases(cv: float, skewness: float | None) -> int | None:
    """Those of the Erlang law that has these moments, if one has."""
    phases = round(cv**-2) if cv else 0
    fits = math.isclose(phases * cv**2, 1, rel_tol=1e-9) and (skewness is None or math.isclose(skewness, 2 * cv))
    return phases if fits else None


def check_moments(cv: float, skewness: float | None, correlation: float = 0.0) -> None:
    """Raises what `matched_law` or `matched_process` would, without building a matrix."""
    if correlation or not (skewness is None or _erlang_phases(cv, skewness)):
        two_erlangs(cv, skewness, correlation)


def matched_law(cv: float, skewness: float | None) -> laws.Law:
    """A law of phase type. Only without a skewness, and where that would take too many phases, is it a gamma law."""
    if phases := _erlang_phases(cv, skewness):
        return laws.Exponential(1.0) if phases == 1 else laws.Gamma(phases, 1 / phases)
    if skewness is not None or cv > 1:
        return two_erlangs(cv, skewness).law()
    if not cv:
        return laws.Discrete.of(1.0)
    if (phases := math.ceil(cv**-2)) > MOST_PHASES:
        return laws.Gamma(cv**-2, cv**2)
    # An Erlang law that sometimes skips its first phase.
    skip = (phases * cv**2 - math.sqrt(phases * (1 + cv**2) - phases**2 * cv**2)) / (1 + cv**2)
    alpha = np.append([1 - skip, skip], np.zeros(phases - 2))
    return PhaseType.of(alpha, (phases - skip) * (np.eye(phases, k=1) - np.eye(phases)))


def matched_process(
    rate: float, cv: float, skewness: float | None, correlation: float
) -> arrivals.Renewal | arrivals.Markovian:
    """Arrivals at this rate. Without a correlation they are a renewal process."""
    if not correlation:
        return arrivals.Renewal(matched_law(cv, skewness).scaled(1 / rate))
    process = two_erlangs(cv, skewness, correlation).process(correlation)
    return arrivals.Markovian(rate * process.hidden, rate * process.marked)
