"""Tables for spreadsheets."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.results.text import Rounded


def inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula. An apostrophe before it keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def in_full(cell: object) -> object:
    """The number behind a rounded text. An infinite one keeps its word, since spreadsheets have no such number."""
    return float(cell.value) if isinstance(cell, Rounded) and math.isfinite(cell.value) else cell


def _half_width(cell: object) -> object:
    width = cell.half_width if isinstance(cell, Rounded) else None
    return "" if not width else float(width) if math.isfinite(width) else "unknown"


def with_full_digits(heading: Sequence[str], rows: Sequence[Sequence[object]]) -> list[list[object]]:
    """A heading and rows, with numbers for rounded texts. Half-widths get a column of their own after their values."""
    columns: list[list[object]] = []
    for title, *cells in zip(heading, *rows, strict=True):
        columns.append([title, *map(in_full, cells)])
        if any(widths := list(map(_half_width, cells))):
            columns.append([f"{title}: 95% half-width", *widths])
    return [list(row) for row in zip(*columns, strict=True)]


def save_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """In UTF-8 with a byte-order mark, which is how Excel knows the encoding."""
    text = io.StringIO()
    csv.writer(text).writerows([inert(cell) for cell in row] for row in rows)
    write_atomically(path, text.getvalue().encode("utf-8-sig"))
