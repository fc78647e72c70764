"""Tables for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from forkjoin_studio.formats.files import write_atomically


def inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula. An apostrophe before it keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def save_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """In UTF-8 with a byte-order mark, which is how Excel knows the encoding."""
    text = io.StringIO()
    csv.writer(text).writerows([inert(cell) for cell in row] for row in rows)
    write_atomically(path, text.getvalue().encode("utf-8-sig"))
