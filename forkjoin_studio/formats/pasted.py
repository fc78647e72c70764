"""The cells of a timetable as people type them, and its two columns as a spreadsheet copies them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from forkjoin_studio.formats.entries import Entry, Reader
from forkjoin_studio.formats.measurements.cells import moment_parser
from forkjoin_studio.model.timetables import MOST_ROWS

_CLOCK = re.compile(r"\d+:\d\d.*")
_THREE_DIGITS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_HEADING_UNIT = re.compile(r"(?:(?P<per>/|\bper\b)|[(\[,_]|\bin\b)\s*(?P<unit>[^\W\d_]+)[)\]]?$")


class Refused(NamedTuple):
    """What was entered in a cell, and why it cannot be used."""

    text: str
    reason: str


Cell = Entry | Refused


def read_cell(text: str, reader: Reader) -> Cell:
    """As in any other field. A time may also be one of the clock, such as 08:30, which counts from midnight."""
    text = text.strip()
    try:
        if not text:
            raise ValueError("It is empty.")
        if reader.unit == "time" and _CLOCK.fullmatch(text):
            return reader.number(f"{_seconds(text)} s")
        return reader.number(text)
    except ValueError as error:
        return Refused(text, str(error))


_read_clock = moment_parser((), None)


def _seconds(clock: str) -> float:
    try:
        return _read_clock(clock)
    except ValueError:
        raise ValueError(f"'{clock}' is not a time of day, such as 08:30.") from None


def read_rows(text: str, readers: Sequence[Reader]) -> list[list[Cell]]:
    """Two columns, perhaps under a heading that gives their units. Raises ValueError if the text has another shape."""
    lines = [line for line in text.splitlines() if line.strip()]
    if len(lines) > MOST_ROWS + 1:
        raise ValueError(f"It has more than {MOST_ROWS:,} rows.")
    separator = _separator(lines)
    rows = [[cell.strip(' "\xa0') for cell in separator.split(line.strip(" "))] for line in lines]
    has_heading = rows and all(map(_is_title, rows[0], readers))
    heading = rows.pop(0) if has_heading else []
    if not rows:
        raise ValueError("It has no rows of numbers.")
    for number, row in enumerate(rows, 1):
        if len(row) < 2 or any(row[2:]):
            raise ValueError(f"It must have two columns, and row {number:,} has {len(row)}.")
    commas = any(re.fullmatch(r"\d*,\d+", cell) and not _THREE_DIGITS.fullmatch(cell) for row in rows for cell in row)
    units = list(map(_unit_in, heading, readers)) if len(heading) > 1 else ["", ""]
    return [
        [_pasted(cell, reader, unit, commas) for cell, reader, unit in zip(row, readers, units, strict=False)]
        for row in rows
    ]


def _separator(lines: Sequence[str]) -> re.Pattern[str]:
    """A comma separates only where nothing else does, since it may be a decimal mark."""
    for mark in ("\t", ";"):
        if any(mark in line for line in lines):
            return re.compile(mark)
    return re.compile(
        r",?\s+" if all(re.fullmatch(r"\s*\S+\s+\S+\s*", line) for line in lines[-50:][1:] or lines) else ","
    )


def _is_title(text: str, reader: Reader) -> bool:
    return not re.match(r"[-−+.,]?\d", text) and isinstance(read_cell(text, reader), Refused)


def _unit_in(title: str, reader: Reader) -> str:
    """What a column's title, such as "calls per hour", adds to each of its numbers. Empty if it names no unit."""
    found = _HEADING_UNIT.search(title.lower())
    unit = ("/" if found["per"] else " ") + found["unit"] if found else ""
    known = not isinstance(read_cell(f"1{unit}", Reader(reader.unit, "s")), Refused)
    return unit if known and reader.time_unit else ""


def _pasted(text: str, reader: Reader, unit: str, decimal_commas: bool) -> Cell:
    if decimal_commas and _THREE_DIGITS.fullmatch(text):
        if "." in text:
            return Refused(text, f"Among decimal commas, '{text}' can be read in two ways.")
        text = text.replace(",", ".")
    return read_cell(text + unit if unit and re.fullmatch(r"[-+\d.,eE]+", text) else text, reader)
