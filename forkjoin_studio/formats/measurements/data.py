"""What the user asks of a file of measurements, and what comes back."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from forkjoin_studio.errors import ForkJoinError, listing
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements.cells import SECONDS, UNITS
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.studies.fitting import Fits, Summary, fit, fit_mean
from forkjoin_studio.studies.fitting.ranking import FEWEST

UNIT_TAKEN = "The project has no time unit, and takes {} from the data. Its other times and rates are not converted."
SHAPES = ("samples", "percentiles", "histogram", "cumulative")
MOST_GROUPS = 100
"""The limit on the parts into which a file is split."""


@dataclass(frozen=True)
class Measurements:
    """Measured durations. `read_measurements` returns it.

    Attributes:
        values: The durations as an array, in the file's order. If the file holds only a histogram or percentiles, a
            Summary of them.
        column: The name of the column, field or metric that was read.
        unit: The unit of the values, such as "ms", or an empty string if it is not known.
        from_timestamps: Whether the column held timestamps, so that `values` are the intervals between them.
        warnings: Sentences on what was left out or assumed.
        start: The first timestamp. A date or a Unix time is counted from the midnight before it.
        tool: What wrote the file, such as "JMeter", or an empty string for a plain table.
    """

    values: Array | Summary = field(repr=False)
    column: str
    unit: str
    from_timestamps: bool
    warnings: tuple[str, ...] = ()
    start: float = 0.0
    tool: str = ""

    @property
    def times(self) -> Array:
        """The times of arrival, of which `values` are the intervals. They can go to `fit_schedule`."""
        if isinstance(self.values, Summary):
            raise ForkJoinError(f"The data are {self.values.description}, and hold no times of arrival.")
        # Sums in higher precision, where the platform has it, keep a coarse clock's ticks on their marks.
        return (self.start + np.append(0, np.cumsum(self.values, dtype=np.longdouble))).astype(float)

    def in_unit(self, unit: str) -> "Measurements":
        """A copy converted to `unit`: "ns", "us", "ms", "s", "min" or "h". Where it cannot be, it gains a warning."""
        if self.unit in SECONDS and unit in SECONDS:
            factor = SECONDS[self.unit] / SECONDS[unit]
            values = self.values.scaled(factor) if isinstance(self.values, Summary) else self.values * factor
            return replace(self, values=values, start=self.start * factor, unit=unit)
        if unit and not self.unit:
            remedy = " If they are not, give their unit (--unit)." if unit in SECONDS else ""
            return self.noting(f"The data do not say their unit, and are taken to be in {unit}.{remedy}")
        if unit and self.unit != unit:
            return self.noting(f"The data are in {self.unit}, and are not converted to '{unit}'.")
        return self

    def compared_in(self, unit: str) -> "Measurements":
        """A copy to lay over the results of a project with this time unit. Unlike a fit, it gives the project none."""
        if self.unit and not unit:
            return self.noting(
                f"The data are in {self.unit}, and the project has no time unit. It is taken to be the same."
            )
        return self.in_unit(unit)

    def fit(self, *, arrivals: bool = False, cancel: threading.Event | None = None) -> Fits:
        """`fit` of the values, with the warnings of the reading too. Of a tool's very short log, the mean is fitted."""
        values, arrivals = self.values, arrivals or self.from_timestamps
        if self.tool and not isinstance(values, Summary) and 0 < np.count_nonzero(values) < FEWEST:
            fits = fit_mean(values, arrivals=arrivals)
        else:
            fits = fit(values, arrivals=arrivals, cancel=cancel)
        return replace(fits, warnings=(*self.warnings, *fits.warnings))

    def noting(self, *warnings: str) -> "Measurements":
        """A copy with more warnings."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def description(self, *, arrivals: bool = False) -> str:
        """What was read, in a few words."""
        if isinstance(self.values, Summary):
            what = self.values.description
        else:
            what = f"{len(self.values):,} {'intervals' if arrivals or self.from_timestamps else 'values'}"
        origin = f" from '{self.column}' ({self.tool})" if self.tool else f" from column '{self.column}'"
        return what[0].upper() + what[1:] + (origin if self.column else "") + (f", in {self.unit}" if self.unit else "")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_measurements`, and the field to split `by`."""

    column: str | int | None = None
    timestamps: bool = False
    arrivals: bool = False
    sheet: str | None = None
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    skip_bad: bool = False
    unit: str | None = None
    where: Mapping[str, str | int | Sequence[str | int]] | None = None
    keep_failed: bool | None = None
    shape: str | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ",") or self.dates not in (None, "day", "month"):
            refuse("The decimal mark is '.' or ',', and dates begin with 'day' or 'month'.")
        if self.unit is not None and self.unit not in SECONDS:
            refuse(f"There is no unit '{self.unit}'. There are {listing(UNITS)}.")
        if self.shape not in (None, *SHAPES):
            refuse(f"There is no shape '{self.shape}'. There are {listing(SHAPES)}.")

    @property
    def of_arrivals(self) -> bool:
        return self.arrivals or self.timestamps

    @property
    def patterns(self) -> dict[str, list[str]]:
        return {
            name: [str(wanted)] if isinstance(wanted, str | int) else list(map(str, wanted))
            for name, wanted in (self.where or {}).items()
        }

    def unit_for(self, known: str) -> str:
        """The unit of data whose tool writes `known`, which the user's must not contradict."""
        if known and self.unit and SECONDS[known] != SECONDS[self.unit]:
            refuse(f"These times are written in {known}, not in {self.unit}. Leave the unit out (--unit).")
        return known or self.unit or ""


def matches(value: str, patterns: Sequence[str]) -> bool:
    return value in patterns or any(fnmatchcase(value, pattern) for pattern in patterns)


def check_groups(groups: Mapping[str, object], by: str | None) -> None:
    if len(groups) > MOST_GROUPS:
        refuse(f"'{by}' has over {MOST_GROUPS} values, the limit for a split. Narrow them down (--where).")


class Contents(NamedTuple):
    """What a file offers: the `columns` that can be read, and `filters` such as "label=Home" that select part of it."""

    tool: str
    columns: list[str]
    filters: list[str]
    has_outcomes: bool = False
    is_summary: bool = False
