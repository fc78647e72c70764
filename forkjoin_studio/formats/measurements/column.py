"""Finding the heading and the column, and reading every value of it."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from forkjoin_studio.errors import listing, suggestion
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import cells
from forkjoin_studio.formats.measurements.cells import DAY, SECONDS
from forkjoin_studio.formats.measurements.sheets import SAMPLE, UNCALCULATED, Sheet, open_sheet
from forkjoin_studio.probability.distributions.distribution import Array

_MISSING = re.compile(r"\s*([-+.,\d<>?#]\S*|n/?a|nan|null|none|inf.*|err.*|timeout)\s*", re.IGNORECASE)
_SUMMARY = re.compile(r"\s*((grand )?total|sum|average|avg|mean|median|count)\b", re.IGNORECASE)

_CALCULATE = "Open the workbook in a spreadsheet, recalculate it and save it, which stores the formulas' values"

UNIT_TAKEN = "The project has no time unit, and takes {} from the data. Its other times and rates are not converted."


@dataclass(frozen=True)
class Measurements:
    """A column of measured durations. `read_measurements` returns it.

    Attributes:
        values: The durations as an array, in the file's order.
        column: The name of the column that was read.
        unit: The unit that the file gives, such as "ms", or an empty string.
        from_timestamps: Whether the column held timestamps, so that `values` are the intervals between them.
        warnings: Sentences on what was left out or assumed.
        start: The first timestamp. A date or a Unix time is counted from the midnight before it.
    """

    values: Array = field(repr=False)
    column: str
    unit: str
    from_timestamps: bool
    warnings: tuple[str, ...] = ()
    start: float = 0.0

    @property
    def times(self) -> Array:
        """The times of arrival, of which `values` are the intervals. They can go to `fit_schedule`."""
        # Sums in higher precision, where the platform has it, keep a coarse clock's ticks on their marks.
        return (self.start + np.append(0, np.cumsum(self.values, dtype=np.longdouble))).astype(float)

    def in_unit(self, unit: str) -> "Measurements":
        """A copy converted to `unit`: "ns", "us", "ms", "s", "min" or "h". Other units that differ add a warning."""
        if self.unit in SECONDS and unit in SECONDS:
            factor = SECONDS[self.unit] / SECONDS[unit]
            return replace(self, values=self.values * factor, start=self.start * factor, unit=unit)
        if self.unit and unit and self.unit != unit:
            return replace(
                self, warnings=(*self.warnings, f"The data are in {self.unit}, and are not converted to '{unit}'.")
            )
        return self


class _Layout(NamedTuple):
    """The rows before `start` are titles and the heading. `kinds` has the columns that hold numbers or moments.

    `sparse` names the columns that hold mostly numbers, but in too few rows to be read.
    """

    start: int
    names: list[str]
    kinds: dict[int, str]
    titles: list[int]
    sparse: list[str]


def _layout(sheet: Sheet) -> _Layout:
    rows = list(islice(sheet.rows(), SAMPLE))
    seen = [[cells.kind_of(cell) for cell in row[:200]] for _, row in rows]
    later = seen[len(seen) // 2 :]
    votes = Counter((column, kind) for row in later for column, kind in enumerate(row) if kind)
    kinds = {column: kind for (column, kind), count in sorted(votes.items()) if count * 2 > len(later)}
    # A column of formulas must be among the choices, or another column would be read in its place.
    formulas = Counter(
        column for _, row in rows[len(rows) // 2 :] for column, cell in enumerate(row[:200]) if cell == UNCALCULATED
    )
    for column, count in formulas.items():
        kind = "moment" if votes[column, "moment"] > votes[column, "number"] else "number"
        if (count + votes[column, kind]) * 2 > len(later):
            kinds[column] = kind
    kinds = dict(sorted(kinds.items()))
    if not kinds:
        refuse("The file has no column of numbers or timestamps.")

    def is_data(index: int) -> bool:
        matches = sum(seen[index][column : column + 1] == [kind] for column, kind in kinds.items())
        # A first value that cannot be read must be reported, not taken for a heading.
        spoilt = all(
            column < len(rows[index][1]) and _MISSING.fullmatch(rows[index][1][column]) and not seen[index][column]
            for column in kinds
        )
        return matches * 2 >= len(kinds) or spoilt

    def has_formula(index: int) -> bool:
        return any(rows[index][1][column : column + 1] == [UNCALCULATED] for column in kinds)

    start = next((index for index in range(len(rows)) if is_data(index)), len(rows) if formulas else 0)
    while start and has_formula(start - 1):
        start -= 1
    heading = next((row for _, row in rows[:start][::-1] if len(row) > max(kinds) and row[max(kinds)].strip()), [])

    def name(column: int) -> str:
        return " ".join("".join(heading[column : column + 1]).split()) or str(column + 1)

    filled = Counter(column for _, row in rows[start:] for column, cell in enumerate(row[:200]) if cell.strip())
    numbers = Counter(column for row in seen[start:] for column, kind in enumerate(row) if kind == "number")
    sparse = [name(column) for column, count in numbers.items() if column not in kinds and count * 2 > filled[column]]
    names = [name(column) for column in range(max(kinds) + 1)]
    return _Layout(start, names, kinds, [number for number, _ in rows[:start]], sparse)


def columns_in(path: Path, *, sheet: str | None = None, decimal: str | None = None) -> list[str]:
    """The names of the columns that can be read."""
    layout = _layout(open_sheet(path, sheet, decimal, None))
    return [layout.names[column] for column in layout.kinds]


def _choose(layout: _Layout, column: str | int | None, timestamps: bool) -> int:
    names = {layout.names[index].casefold(): index for index in layout.kinds}
    choices = listing((layout.names[index] for index in layout.kinds), 12)
    if column is None:
        fitting = [index for index, kind in layout.kinds.items() if (kind == "moment") == timestamps] or list(
            layout.kinds
        )
        if len(fitting) > 1:
            refuse(f"Say which column to read (--column). Those with numbers or timestamps are {choices}.")
        return fitting[0]
    wanted = " ".join(str(column).split()).casefold()
    if wanted not in names and not (wanted.isdecimal() and int(wanted) - 1 in layout.kinds):
        refuse(
            f"There is no column '{column}' of numbers or timestamps.{suggestion(wanted, layout.names)} There "
            f"are {choices}."
        )
    return names[wanted] if wanted in names else int(wanted) - 1


def read_measurements(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    timestamps: bool = False,
    arrivals: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    skip_bad: bool = False,
) -> Measurements:
    """Read one column of durations or timestamps from a log.

    Args:
        path: A CSV, TSV, text or xlsx file.
        column: The column's heading, or its number from 1. By default it is the only column of numbers or, for
            `arrivals`, the only one of dates.
        timestamps: Whether the numbers are times of arrival. Dates always are.
        arrivals: Whether the column describes arrivals. Numbers in Unix time are then taken as timestamps.
        sheet: The name of the sheet, in a workbook with several.
        decimal: The decimal mark, "." or ",", if the file is ambiguous.
        dates: Which comes first in a date, "day" or "month", if the file is ambiguous.
        encoding: The encoding of a file that is not Unicode, such as "cp1251".
        skip_bad: Whether to leave out unreadable values, and list their lines in a warning.

    Returns:
        The Measurements, whose `values` can go to `fit`. Timestamps are turned into intervals.

    Raises:
        ForkJoinError: The file cannot be read or is ambiguous, or a value is unreadable. The message gives its line.
    """
    if decimal not in (None, ".", ",") or dates not in (None, "day", "month"):
        refuse("The decimal mark is '.' or ',', and dates begin with 'day' or 'month'.")
    table = open_sheet(Path(path), sheet, decimal, encoding)
    layout = _layout(table)
    index = _choose(layout, column, timestamps or arrivals)
    lines, texts, warnings = _cells(table, layout, index)
    if set(texts) == {UNCALCULATED}:
        refuse(f"Column '{layout.names[index]}' holds only formulas without stored values. {_CALCULATE}.")
    warnings += _left_out(table, layout, index, is_named=column is not None)
    if layout.kinds[index] == "moment":
        stored = [text for text in texts if text != UNCALCULATED]
        parse, unit, timestamps = cells.moment_parser(stored, dates), "s", timestamps or cells.has_date(stored[0])
    else:
        parse, unit = cells.number_parser(texts, decimal, table.delimiter == ";")
        unit = unit or next(iter(re.findall(rf"[\s_(\[]({'|'.join(SECONDS)})[)\]]?$", layout.names[index].lower())), "")
    values = np.array([cells.finite(parse, text) for text in texts])
    bad = np.flatnonzero(np.isnan(values) | ((values < 0) & (not timestamps)))
    if len(bad):
        report = "; ".join(f"line {lines[n]}: '{texts[n].strip()[:40]}'" for n in bad[:5])
        if len(bad) > 5:
            report += f"; and {len(bad) - 5:,} more"
        if not skip_bad:
            what = "a timestamp" if timestamps else "a duration, 0 or more"
            remedy = _CALCULATE if UNCALCULATED in texts else "Correct the file"
            refuse(
                f"Column '{layout.names[index]}' holds what is not {what}: {report}. {remedy}, or "
                "leave these out (--skip-bad)."
            )
        warnings.append(f"{len(bad):,} of {len(values):,} values are left out: {report}.")
        values = np.delete(values, bad)
    steps, is_dated = np.diff(values), layout.kinds[index] == "moment"
    if (arrivals or timestamps) and (found := _unix_unit(values, steps)) and unit in ("", found):
        if not (unit and timestamps):
            warnings.append(f"The values are taken as Unix time, in {found}.")
        timestamps, unit, is_dated = True, found, True
    if timestamps and (steps < 0).any() and (steps > 0).any():
        warnings.append(
            f"{np.count_nonzero(steps < 0):,} timestamps are earlier than the one before. They are put in order."
        )
    elif not timestamps and len(steps) > 20 and (steps >= 0).all() and steps.any():
        warnings.append("The values only ever rise. If they are timestamps, say so (--timestamps).")
    start = float(values.min()) if timestamps and len(values) else 0.0
    if is_dated:
        start %= round(DAY / SECONDS[unit])
    values = np.diff(np.sort(values)) if timestamps else values
    if not len(values):
        refuse(f"Column '{layout.names[index]}' has no durations.")
    return Measurements(values, layout.names[index], unit, timestamps, tuple(warnings), start)


def _left_out(table: Sheet, layout: _Layout, index: int, is_named: bool) -> Iterator[str]:
    """Warnings of what may be values, but lies outside the rows and the column that are read."""
    if len(layout.titles) > 1:
        yield f"Lines {layout.titles[0]} to {layout.titles[-1]} are taken as titles and the heading."
    elif layout.titles and cells.kind_of(first := "".join(next(table.rows())[1][index : index + 1])):
        yield f"Line {layout.titles[0]} is taken as a title or the heading, so its '{first.strip()}' is not read."
    if layout.sparse and not is_named:
        yield (
            f"Column '{layout.names[index]}' is read. The numbers under {listing(layout.sparse)} are not, as they "
            "fill too few rows."
        )


def _unix_unit(values: Array, steps: Array) -> str:
    """The unit in which rising numbers are moments from 2001 to 2096, if there is one."""
    if not steps.any() or np.mean(steps >= 0) < 0.8:
        return ""
    low, high = values.min(), values.max()
    return next((u for u in ("s", "ms", "us", "ns") if low * SECONDS[u] >= 1e9 and high * SECONDS[u] < 4e9), "")


def _cells(table: Sheet, layout: _Layout, index: int) -> tuple[list[int], list[str], list[str]]:
    """The column's lines and cells, and a warning if a quoted cell may have swallowed rows.

    A row with more values than the others is kept whole, and so is a last row of totals: neither can then be read.
    """
    widths = Counter(len(row) for _, row in islice(table.rows(), layout.start, SAMPLE))
    width = max(widths.most_common(1)[0][0], len(layout.names)) if table.delimiter else 10**9
    lines: list[int] = []
    texts: list[str] = []
    warnings: list[str] = []
    last: list[str] = []
    previous = 0
    for number, last in islice(table.rows(), layout.start, None):
        spans_lines = table.delimiter and number > previous + 1
        if spans_lines and not warnings and any(table.delimiter in cell.partition("\n")[2] for cell in last):
            warnings.append(
                f"A quoted cell runs over several lines, up to line {number}, and they are read as one row. If they "
                "are rows of their own, remove the stray quote."
            )
        lines.append(previous := number)
        spills = len(last) > width and any(
            cell.strip() if table.delimiter == "," else cells.kind_of(cell) for cell in last[width:]
        )
        texts.append(" | ".join(last) if spills else last[index] if index < len(last) else "")
    if len(lines) > 1 and any(_SUMMARY.match(cell) for cell in last[:index]):
        texts[-1] = " | ".join(last)
    return lines, texts, warnings
