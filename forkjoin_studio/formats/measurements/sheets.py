"""A text file or a workbook as numbered rows of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from forkjoin_studio.errors import listing
from forkjoin_studio.formats.files import decode, read_bytes, refuse
from forkjoin_studio.formats.measurements.cells import kind_of

LARGEST = 256 * 2**20
SAMPLE = 300
"""The first lines, from which the layout is found."""

UNCALCULATED = "(a formula without a stored value)"
"""Stands for such a cell of a workbook. Programs that write formulas leave it to a spreadsheet to calculate them."""

_ZEROS = (0, datetime.time(), datetime.timedelta())

Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    """`rows` gives those that are not empty, afresh at each call. `decimal` is the mark that the format itself
    fixes.
    """

    rows: Callable[[], Iterator[Row]]
    decimal: str | None
    delimiter: str = ""


def open_sheet(path: Path, sheet: str | None, decimal: str | None, encoding: str | None) -> Sheet:
    content = read_bytes(path, LARGEST)
    if content.startswith(b"PK\x03\x04"):
        rows = _workbook_rows(content, sheet)
        return Sheet(lambda: iter(rows), decimal)
    try:
        text = decode(content, encoding, fallback=True)
    except LookupError:
        refuse(f"There is no encoding '{encoding}'.")
    if "\0" in text[:4096] or content.startswith(b"\xd0\xcf\x11\xe0"):
        refuse("This is not text or an .xlsx workbook. Save it as CSV or .xlsx.")
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text)
    text = text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text, decimal)
    return Sheet(lambda: _text_rows(text, delimiter), decimal, delimiter)


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    if delimiter == " ":
        yield from ((number, line.split()) for number, line in enumerate(lines, 1) if line.strip())
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield reader.line_num, cells
    except csv.Error as error:
        refuse(f"Line {reader.line_num} cannot be read as CSV: {error}.")


def _delimiter(text: str, decimal: str | None) -> str:
    """The mark that most lines have equally often. A file of one column gets one that it does not hold."""
    lines = [
        re.sub(r'"[^"]*"', "x", line).strip(" \r\n")
        for line in islice(io.StringIO(text[:200_000], newline=None), SAMPLE)
    ]
    lines = [line for line in lines if line.strip()]
    for mark in "\t;|,":
        count, often = Counter(line.count(mark) for line in lines or [""]).most_common(1)[0]
        if count and often * 2 >= len(lines) and (mark != "," or _commas_part_columns(lines, decimal)):
            return mark
    numbers = sum(
        bool(re.fullmatch(r"[-+.\deE]+(\s+[-+.\deE]+)+", line)) and not re.fullmatch(r"\d{1,3}( \d{3})+(\.\d+)?", line)
        for line in lines
    )
    return " " if numbers * 2 > len(lines) else "\t"


def _commas_part_columns(lines: list[str], decimal: str | None) -> bool:
    """Lines such as 12,5 may be one number or two."""
    data = [line for line in lines if re.match(r"[-+]?\d", line)]
    pairs = [
        line
        for line in data
        if re.fullmatch(r"[-+]?\d[\d. \xa0]*,\d+([eE][-+]?\d+)?( ?[a-zµμ]+)?", line)
        and not re.search(r"\.(?!\d{3}\b)", line)
    ]
    if any(re.search(r"\d:\d\d,\d+$", line) for line in data) and all(line.count(",") <= 1 for line in lines):
        return any("," in line for line in lines[: lines.index(data[0])])
    if decimal or not pairs or any("," in line and line not in pairs for line in data):
        return decimal != ","
    if heading := lines[: lines.index(data[0])][-1:]:
        return "," in heading[0]
    if len(pairs) == len(data) and not any(re.search(r",0\d", line) for line in pairs):
        refuse(
            f"'{pairs[0]}' may be one number with a decimal comma, or two columns. Say which decimal mark is "
            "used (--decimal)."
        )
    return False


def _cell(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.9f} s"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    # The exponent keeps 1.234 from looking like a thousand with a separator.
    return (
        ""
        if value is None
        else f"{value}e0"
        if isinstance(value, float) and re.fullmatch(r"\d+\.\d{3}", str(value))
        else str(value)
    )


def _formula_cells(content: bytes, title: str) -> set[tuple[int, int]]:
    """The rows and columns of a sheet's formulas. openpyxl gives either these or their stored values, never both."""
    import openpyxl

    page = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[title]
    page.reset_dimensions()
    rows = enumerate(page.iter_rows(), 1)
    return {(number, column) for number, row in rows for column, cell in enumerate(row, 1) if cell.data_type == "f"}


def _page_rows(page: Any, formulas: set[tuple[int, int]], zero_is_placeholder: bool) -> list[Row]:
    def text(cell: Any, place: tuple[int, int]) -> str:
        if place not in formulas:
            return _cell(cell.value)
        # A formula whose value is empty text also has None, but with the type "str".
        is_empty = cell.value is None and cell.data_type != "str"
        return UNCALCULATED if is_empty or (zero_is_placeholder and cell.value in _ZEROS) else _cell(cell.value)

    page.reset_dimensions()
    rows = (
        (number, [text(cell, (number, column)) for column, cell in enumerate(row, 1)])
        for number, row in enumerate(page.iter_rows(), 1)
    )
    return [(number, row) for number, row in rows if "".join(row).strip()]


def _holds(archive: zipfile.ZipFile, pattern: bytes) -> bool:
    return any(re.search(pattern, archive.read(name)) for name in archive.namelist() if name.endswith(".xml"))


def _workbook_rows(content: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > 4 * LARGEST:
            raise OverflowError("it unpacks to over 1 GB, the limit")
        has_formulas = _holds(archive, rb"<(?:\w+:)?f[\s/>]")
        # XlsxWriter stores 0 for every formula, and asks the spreadsheet to calculate them all on opening.
        zero_is_placeholder = has_formulas and _holds(archive, rb'fullCalcOnLoad="(?:1|true)"')
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            found = {
                page.title: _page_rows(
                    page, _formula_cells(content, page.title) if has_formulas else set(), zero_is_placeholder
                )
                for page in book.worksheets
                if page.title == sheet or (sheet is None and page.sheet_state == "visible")
            }
    # A damaged workbook raises whatever its many parsers do.
    except Exception as error:
        refuse(f"The workbook cannot be read: {error}.")
    filled = [
        title
        for title, rows in found.items()
        if sheet or any(cell == UNCALCULATED or kind_of(cell) for _, row in rows[1:SAMPLE] for cell in row)
    ]
    filled = filled or list(found)
    if len(filled) != 1:
        refuse(f"Say which sheet to read (--sheet). The workbook has {listing(filled or book.sheetnames)}.")
    return found[filled[0]]
