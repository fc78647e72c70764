"""What-if studies, as a project keeps them."""

import math
from dataclasses import KW_ONLY
from typing import Annotated

from pydantic import Field

from forkjoin_studio.model.part import part
from forkjoin_studio.model.values import IS_WHOLE, LARGEST, Finite, Flag, Many, Name, Names, PlainPlaces, Text, about

MOST_POINTS = 10_000
MOST_CURVES = 12
MOST_WINDOWS = 1000
MOST_RUNS = 10**8

Until = Annotated[Finite, Field(ge=1e-30, le=LARGEST)]
Windows = Annotated[int, Field(ge=1, le=MOST_WINDOWS), IS_WHOLE]
Runs = Annotated[int, Field(ge=1, le=MOST_RUNS), IS_WHOLE]


@part
class Axis:
    """A parameter and the values to try."""

    parameter: Annotated[Name, about("A name and the keys below it, such as in/arrivals/rate")]
    values: Annotated[Many[Finite], Field(min_length=1, max_length=MOST_POINTS), about("The values to try")]


@part
class Study:
    """The model solved at every combination of the values of one or two parameters."""

    name: Annotated[Name, about("The study's title")]
    vary: Annotated[Many[Axis], Field(min_length=1, max_length=2), about("The parameters to vary")]
    _: KW_ONLY
    methods: Annotated[Names, about("The methods to run side by side")] = ("auto",)
    figure: Annotated[
        Name, about("What to plot: mean, p99, loss, a path of the result, worst/p99 or time_to_recover")
    ] = "mean"
    jobs: Annotated[PlainPlaces | None, Field(ge=1), about("Jobs to measure in each simulation")] = None
    seed: Annotated[PlainPlaces, about("Every point is simulated with this seed")] = 1
    until: Annotated[Until | None, about("For a figure over time, when each timeline ends", unit="time")] = None
    windows: Annotated[Windows | None, about("The windows of each timeline, by default 100")] = None
    runs: Annotated[Runs | None, about("The runs of each timeline, by default those of a second or so")] = None
    curves: Annotated[Flag, about("Draw a curve for each value of the second parameter, in place of a heat map")] = (
        False
    )
    note: Annotated[Text, about("What the study shows, in a few sentences")] = ""

    def __post_init__(self) -> None:
        if math.prod(len(axis.values) for axis in self.vary) > MOST_POINTS:
            raise ValueError(f"has over {MOST_POINTS:,} points, the limit")
        if len({axis.parameter for axis in self.vary}) < len(self.vary):
            raise ValueError("varies the same parameter twice")
        if self.curves and (len(self.vary) < 2 or len(set(self.vary[1].values)) > MOST_CURVES):
            raise ValueError(f"draws curves only for a second parameter with at most {MOST_CURVES} values")
