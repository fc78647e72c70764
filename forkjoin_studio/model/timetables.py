"""Settings that change at fixed times: a schedule of arrivals, shifts of servers, and outages."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, field
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from forkjoin_studio.model.part import part
from forkjoin_studio.model.values import IS_WHOLE, Many, NonNegative, OrFormula, Positive, about, has_formula

MOST_ROWS = 100_000

Times = Annotated[
    Many[NonNegative],
    Field(min_length=1, max_length=MOST_ROWS),
    about("When each value begins. The first time is 0", unit="time", start=(0, 100, 200)),
]
Period = Annotated[
    Positive | None,
    about("It all repeats after this time", unit="time", label="repeats after", blank="never"),
]


@part
class Schedule:
    """Poisson arrivals whose rate changes at fixed times. Without a period, the last rate holds for ever."""

    times: Times
    rates: Annotated[
        Many[NonNegative], about("Arrivals per unit of time, from each time on", unit="1/time", start=(0.5, 1, 0.5))
    ]
    _: KW_ONLY
    period: Period = None
    type: Literal["schedule"] = field(default="schedule", repr=False)

    def __post_init__(self) -> None:
        _check_rows(self.times, self.rates, "rates", self.period)


@part
class Shifts:
    """A number of servers that changes at fixed times. When it falls, those in service finish."""

    times: Times
    servers: Annotated[
        Many[Annotated[int, Field(ge=0, le=10**6), IS_WHOLE, OrFormula()]],
        about("The servers from each time on", start=(1, 2, 1)),
    ]
    _: KW_ONLY
    period: Period = None

    def __post_init__(self) -> None:
        _check_rows(self.times, self.servers, "servers", self.period)


def _check_rows(times: Sequence[float], values: Sequence[float], name: str, period: float | None) -> None:
    if len(times) != len(values):
        raise ValueError(f"has {len(values)} {name} for {len(times)} times")
    if not any(values):
        raise ValueError(f"needs {name} above 0 at some time")
    if has_formula(times, period):
        return
    if times[0] != 0:
        raise ValueError(f"must begin at time 0, not {times[0]:g}")
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise ValueError(f"needs rising times, but {later:g} comes after {earlier:g}")
    if period is not None and period <= times[-1]:
        raise ValueError(f"needs a period longer than its last time, {times[-1]:g}")


def _stretches(outages: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    for outage in outages:
        if len(outage) != 2:
            raise ValueError("must be pairs of a start and an end")
        if not has_formula(outage) and outage[1] <= outage[0]:
            raise ValueError(f"must each end after they start, and one runs from {outage[0]:g} to {outage[1]:g}")
    return outages


Outages = Annotated[Many[Many[NonNegative]], Field(max_length=MOST_ROWS), AfterValidator(_stretches)]
