"""Distributions of times and volumes, as the user states them."""

import math
from dataclasses import KW_ONLY, field
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from forkjoin_studio.model.generators import ROUNDING, check_off_diagonal, reaching
from forkjoin_studio.model.part import part
from forkjoin_studio.model.values import (
    SUM_TOLERANCE,
    Count,
    Finite,
    Many,
    Matrix,
    NonNegative,
    OrFormula,
    Positive,
    Probability,
    Shares,
    about,
    has_formula,
)
from forkjoin_studio.probability.distributions.moments import check_moments

Mean = Annotated[Positive, about("The mean", unit="time", start=1)]
Variation = Annotated[Finite, Field(ge=0.001, le=1000), OrFormula()]
CV_HELP = "Coefficient of variation: the standard deviation over the mean"


def _none_or_some(cv: float) -> float:
    if 0 < cv < 0.001:
        raise ValueError("must be 0, or at least 0.001")
    return cv


AnyVariation = Annotated[Finite, Field(ge=0, le=1000), AfterValidator(_none_or_some), OrFormula()]
Skewness = Annotated[
    Annotated[Finite, Field(ge=-1e4, le=1e4), OrFormula()] | None,
    about("The third central moment over the cube of the standard deviation; 2 for an exponential time", blank="any"),
]


@part
class Exponential:
    """Memoryless times, given by their rate or by their mean."""

    _: KW_ONLY
    rate: Annotated[
        Positive | None,
        about("Completions per unit of time", unit="1/time", blank="1 / mean", excludes="mean", start=1),
    ] = None
    mean: Annotated[Positive | None, about("The mean", unit="time", blank="1 / rate", excludes="rate")] = None
    type: Literal["exponential"] = field(default="exponential", repr=False)

    def __post_init__(self) -> None:
        if (self.rate is None) == (self.mean is None):
            raise ValueError("needs either a rate or a mean, and not both")


@part
class Deterministic:
    """Always the same value."""

    value: Annotated[NonNegative, about("The fixed value", unit="time", start=1)]
    _: KW_ONLY
    type: Literal["deterministic"] = field(default="deterministic", repr=False)


@part
class Erlang:
    """The sum of equal exponential phases."""

    _: KW_ONLY
    phases: Annotated[Count, about("Number of phases", start=2)]
    mean: Mean
    type: Literal["erlang"] = field(default="erlang", repr=False)


@part
class Hyperexponential:
    """One of several exponential times, picked at random."""

    _: KW_ONLY
    probabilities: Annotated[Shares, about("The chance of each phase", start=(0.8, 0.2))]
    rates: Annotated[
        Many[Positive], Field(max_length=1000), about("Each phase's rate", unit="1/time", start=(1.6, 0.4))
    ]
    type: Literal["hyperexponential"] = field(default="hyperexponential", repr=False)

    def __post_init__(self) -> None:
        if len(self.probabilities) != len(self.rates):
            raise ValueError(f"has {len(self.probabilities)} probabilities for {len(self.rates)} rates")


@part
class PhaseType:
    """The time until a Markov chain is absorbed. The time is zero with probability 1 − Σ `alpha`."""

    _: KW_ONLY
    alpha: Annotated[Many[Probability], about("The chance to start in each phase", start=(1, 0))]
    S: Annotated[Matrix, about("Rates between the phases (the subgenerator)", unit="1/time", start=((-2, 2), (0, -2)))]
    type: Literal["phase_type"] = field(default="phase_type", repr=False)

    def __post_init__(self) -> None:
        if len(self.alpha) != len(self.S):
            raise ValueError(f"has {len(self.alpha)} entries in alpha for {len(self.S)} rows of S")
        if has_formula(self.alpha, self.S):
            return
        if not 0 < math.fsum(self.alpha) <= 1 + SUM_TOLERANCE:
            raise ValueError(f"needs alpha to sum to more than 0 and at most 1, not {sum(self.alpha):.6g}")
        check_off_diagonal("S", self.S)
        exits = set()
        for i, row in enumerate(self.S):
            if math.fsum(row) > ROUNDING * abs(row[i]):
                raise ValueError(f"needs rows of S that sum to 0 or less; row {i + 1} sums to {sum(row):.6g}")
            if math.fsum(row) < 1e-14 * row[i]:
                exits.add(i)
        if endless := set(range(len(self.S))) - reaching(self.S, exits):
            raise ValueError(f"never ends once it is in phase {min(endless) + 1} of S")


@part
class ByMoments:
    """A phase-type distribution that has exactly this mean, cv and, if it is given, skewness.

    Without a skewness, a cv of 0 gives a fixed time, and one that would take over 500 phases a gamma distribution.
    """

    _: KW_ONLY
    mean: Mean
    cv: Annotated[AnyVariation, about(CV_HELP, start=1)]
    skewness: Skewness = None
    type: Literal["by_moments"] = field(default="by_moments", repr=False)

    def __post_init__(self) -> None:
        if not has_formula(self.cv, self.skewness):
            check_moments(self.cv, self.skewness)


@part
class Uniform:
    """Any value between two bounds, all equally likely."""

    low: Annotated[NonNegative, about("The smallest value", unit="time", start=0)]
    high: Annotated[NonNegative, about("The largest value", unit="time", start=2)]
    _: KW_ONLY
    type: Literal["uniform"] = field(default="uniform", repr=False)

    def __post_init__(self) -> None:
        if not has_formula(self.low, self.high) and self.low > self.high:
            raise ValueError(f"has low ({self.low:g}) above high ({self.high:g})")


@part
class Lognormal:
    """A value whose logarithm is normal."""

    _: KW_ONLY
    mean: Mean
    cv: Annotated[Variation, about(CV_HELP, start=1)]
    type: Literal["lognormal"] = field(default="lognormal", repr=False)


@part
class Gamma:
    """The gamma distribution, of shape 1/cv²."""

    _: KW_ONLY
    mean: Mean
    cv: Annotated[Variation, about(CV_HELP, start=0.5)]
    type: Literal["gamma"] = field(default="gamma", repr=False)


@part
class Weibull:
    """The Weibull distribution."""

    _: KW_ONLY
    mean: Mean
    cv: Annotated[Variation, about(CV_HELP, start=0.5)]
    type: Literal["weibull"] = field(default="weibull", repr=False)


@part
class Normal:
    """A normal value, drawn again whenever it is below 0."""

    _: KW_ONLY
    mu: Annotated[NonNegative, about("The mean before the cut at 0", unit="time", start=1)]
    sigma: Annotated[Positive, about("The standard deviation before the cut at 0", unit="time", start=0.1)]
    type: Literal["normal"] = field(default="normal", repr=False)


@part
class Pareto:
    """A power-law tail. The mean is infinite for a shape up to 1, and the variance for a shape up to 2."""

    _: KW_ONLY
    shape: Annotated[
        Finite, Field(ge=0.25, le=1e6), OrFormula(), about("The tail's exponent: smaller is heavier", start=2.5)
    ]
    minimum: Annotated[Positive, about("The smallest value", unit="time", start=0.6)]
    type: Literal["pareto"] = field(default="pareto", repr=False)


@part
class Empirical:
    """One of the measured values, all equally likely."""

    samples: Annotated[
        Many[NonNegative], Field(min_length=1), about("Measured values", unit="time", start=(0.5, 1, 1.5))
    ]
    _: KW_ONLY
    scale: Annotated[Positive, about("Every value is multiplied by this")] = 1.0
    type: Literal["empirical"] = field(default="empirical", repr=False)


AnyDistribution = Annotated[
    Exponential
    | Deterministic
    | Erlang
    | Hyperexponential
    | PhaseType
    | ByMoments
    | Uniform
    | Lognormal
    | Gamma
    | Weibull
    | Normal
    | Pareto
    | Empirical,
    Field(discriminator="type"),
]
