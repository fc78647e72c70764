"""Arrival processes, as the user states them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, field
from typing import Annotated, Literal

from pydantic import Field

from forkjoin_studio.model.distributions import AnyDistribution, AnyVariation, Deterministic, Skewness
from forkjoin_studio.model.generators import Rows, check_generator, check_off_diagonal
from forkjoin_studio.model.part import part
from forkjoin_studio.model.timetables import Schedule
from forkjoin_studio.model.values import (
    Finite,
    Many,
    Matrix,
    Name,
    NonNegative,
    OrFormula,
    Positive,
    about,
    has_formula,
)
from forkjoin_studio.probability.distributions.moments import check_moments

_D0_HELP = "Rates of the changes of phase that bring no arrival"
_D0_LABEL = "D0: without an arrival"


@part
class Poisson:
    """Arrivals that are independent of each other."""

    rate: Annotated[Positive, about("Arrivals per unit of time", unit="1/time", start=1)]
    _: KW_ONLY
    type: Literal["poisson"] = field(default="poisson", repr=False)


@part
class PoissonByClass:
    """Independent Poisson arrivals of several classes, each at its own rate."""

    rates: Annotated[
        Mapping[Name, NonNegative],
        Field(min_length=1),
        about("For each class, its arrivals per unit of time", unit="1/time", start=1),
    ]
    _: KW_ONLY
    type: Literal["poisson_by_class"] = field(default="poisson_by_class", repr=False)

    def __post_init__(self) -> None:
        if not any(self.rates.values()):
            raise ValueError("needs a rate above 0 for at least one class")


@part
class Renewal:
    """Independent intervals between arrivals, all from one distribution."""

    interval: Annotated[AnyDistribution, about("The time between arrivals", start=Deterministic(1))]
    _: KW_ONLY
    type: Literal["renewal"] = field(default="renewal", repr=False)


@part
class MMPP:
    """Poisson arrivals whose rate follows a Markov chain."""

    _: KW_ONLY
    Q: Annotated[
        Matrix,
        about(
            "The generator of the chain", label="Q: changes of phase", unit="1/time", start=((-0.1, 0.1), (0.1, -0.1))
        ),
    ]
    rates: Annotated[Many[NonNegative], about("The arrival rate in each state", unit="1/time", start=(0.5, 1.5))]
    type: Literal["mmpp"] = field(default="mmpp", repr=False)

    def __post_init__(self) -> None:
        if len(self.rates) != len(self.Q):
            raise ValueError(f"has {len(self.rates)} rates for {len(self.Q)} rows of Q")
        if has_formula(self.Q, self.rates):
            return
        check_off_diagonal("Q", self.Q)
        check_generator("Q", [self.Q], {i for i, rate in enumerate(self.rates) if rate > 0})


@part
class MAP:
    """A Markovian arrival process."""

    _: KW_ONLY
    D0: Annotated[Matrix, about(_D0_HELP, label=_D0_LABEL, unit="1/time", start=((-2, 2), (0, -2)))]
    D1: Annotated[
        Matrix,
        about(
            "Rates of the changes of phase that bring an arrival",
            label="D1: with an arrival",
            unit="1/time",
            start=((0, 0), (2, 0)),
        ),
    ]
    type: Literal["map"] = field(default="map", repr=False)

    def __post_init__(self) -> None:
        _check_markovian(self.D0, {"D1": self.D1})


@part
class MAPByMoments:
    """A Markovian arrival process whose intervals have exactly this cv, lag-1 correlation and, if given, skewness."""

    _: KW_ONLY
    rate: Annotated[Positive, about("Arrivals per unit of time", unit="1/time", start=1)]
    cv: Annotated[AnyVariation, about("The intervals' standard deviation over their mean; 1 for Poisson", start=1)]
    skewness: Skewness = None
    lag_correlation: Annotated[
        Finite, Field(gt=-1, lt=1), OrFormula(), about("The correlation of each interval with the next")
    ] = 0.0
    type: Literal["map_by_moments"] = field(default="map_by_moments", repr=False)

    def __post_init__(self) -> None:
        if not has_formula(self.cv, self.skewness, self.lag_correlation):
            check_moments(self.cv, self.skewness, self.lag_correlation)


@part
class MMAP:
    """A Markovian arrival process that marks each arrival with a class."""

    _: KW_ONLY
    D0: Annotated[Matrix, about(_D0_HELP, label=_D0_LABEL, unit="1/time", start=((-1,),))]
    D: Annotated[
        Mapping[Name, Matrix],
        Field(min_length=1),
        about(
            "For each class, the rates of the changes that bring one of its arrivals",
            label="D: with an arrival of a class",
            unit="1/time",
            start=((1,),),
        ),
    ]
    type: Literal["mmap"] = field(default="mmap", repr=False)

    def __post_init__(self) -> None:
        _check_markovian(self.D0, {f"D/{name}": matrix for name, matrix in self.D.items()})


@part
class Trace:
    """Recorded intervals between arrivals, replayed in order and from the start again when they run out."""

    intervals: Annotated[Many[NonNegative], Field(min_length=1), about("The intervals", unit="time", start=(0.5, 1.5))]
    _: KW_ONLY
    type: Literal["trace"] = field(default="trace", repr=False)


def _check_markovian(hidden: Rows, marked: Mapping[str, Rows]) -> None:
    for name, matrix in marked.items():
        if len(matrix) != len(hidden):
            raise ValueError(f"has {len(matrix)} rows in {name} and {len(hidden)} in D0")
    if has_formula(hidden, marked):
        return
    check_off_diagonal("D0", hidden)
    for name, matrix in marked.items():
        if any(rate < 0 for row in matrix for rate in row):
            raise ValueError(f"has a negative rate in {name}")
    arriving = {i for matrix in marked.values() for i, row in enumerate(matrix) if any(row)}
    check_generator(" + ".join(["D0", *marked]), [hidden, *marked.values()], arriving)


AnyArrivals = Annotated[
    Poisson | PoissonByClass | Renewal | MMPP | MAP | MAPByMoments | MMAP | Trace | Schedule,
    Field(discriminator="type"),
]


def marked_classes(arrivals: AnyArrivals | None) -> list[str]:
    """The classes that the process gives its arrivals, in the order of its marks. Most leave that to their source."""
    if isinstance(arrivals, MMAP):
        return list(arrivals.D)
    return list(arrivals.rates) if isinstance(arrivals, PoissonByClass) else []
