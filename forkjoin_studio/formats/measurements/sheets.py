"""A text file or a workbook as numbered rows of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from forkjoin_studio.errors import ForkJoinError, listing
from forkjoin_studio.formats.files import decode, read_unpacked, refuse
from forkjoin_studio.formats.measurements.cells import kind_of
from forkjoin_studio.formats.measurements.data import Options

LARGEST = 256 * 2**20
LONGEST_LINE = 2**20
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


class Source:
    """A file's content, which is read once however many formats are tried on it. A workbook has no `text`."""

    def __init__(self, path: Path, options: Options) -> None:
        self.options = options
        content = read_unpacked(path, LARGEST)
        self.text, self._workbook, self._declared = "", None, ""
        if content.startswith(b"PK\x03\x04"):
            self._workbook = _workbook_rows(content, options.sheet)
        else:
            self.text = _text_of(content, options.encoding)
        if declared := re.match(r'"?sep=(.)"?[^\S\n]*(?=\n)', self.text):
            self.text, self._declared = self.text[declared.end() :], declared[1]
        self.head = [line[:4000] for line in self.text[:200_000].split("\n") if line.strip()][:SAMPLE]
        """The beginnings of the first lines that are not empty."""

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not empty, with their numbers."""
        for number, line in enumerate(_lines(self.text), 1):
            if len(line) > LONGEST_LINE:
                refuse(f"Line {number} is over {LONGEST_LINE // 2**20} MB long, the limit.")
            if not line.isspace():
                yield number, line.rstrip("\n")

    def sheet(self, delimiter: str = "") -> Sheet:
        """The rows, parted by `delimiter` or else by the mark that the text suggests."""
        if (rows := self._workbook) is not None:
            return Sheet(lambda: iter(rows), self.options.decimal)
        delimiter = self._declared or delimiter or _delimiter(self.text, self.options.decimal)
        return Sheet(lambda: _text_rows(self.text, delimiter), self.options.decimal, delimiter)

    def first_row(self, is_wanted: Callable[[list[str]], object]) -> tuple[Sheet, Row] | None:
        """A row among the first twenty that passes the test, with the sheet whose delimiter makes it do so."""
        beginning = self.text[:200_000]
        for delimiter in ",\t;|":
            sheet = self.sheet(delimiter)
            rows = _text_rows(beginning, sheet.delimiter) if beginning else sheet.rows()
            with suppress(ForkJoinError):
                for number, row in islice(rows, 20):
                    if is_wanted(row := [cell.strip() for cell in row]):
                        return sheet, (number, row)
        return None

    def heading(self, needed: Sequence[str], others: Sequence[str] = ()) -> tuple[Sheet, Row] | None:
        """The row with all the `needed` names, in any order. It has those and the `others` as they are spelled here."""
        spellings = {_letters(name): name for name in (*needed, *others)}

        def respelled(row: list[str]) -> list[str]:
            return [spellings.get(_letters(cell), cell) for cell in row]

        found = self.first_row(lambda row: set(needed) <= set(respelled(row[:200])))
        return found and (found[0], (found[1][0], respelled(found[1][1])))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _text_of(content: bytes, encoding: str | None) -> str:
    # The first record is a 0, the length of the version in four bytes, and the version.
    if re.match(rb"\0\0\0\0[\x03-\x28]\d+\.\d+", content):
        refuse(
            "This is Gatling's binary log, which it has written since version 3.12, and which cannot be read. Type "
            "the percentiles of its report instead, as p50=12 p99=80, or turn the log into CSV."
        )
    try:
        text = decode(content, encoding, fallback=True)
    except LookupError:
        refuse(f"There is no encoding '{encoding}'.")
    if "\0" in text[:4096] or content.startswith(b"\xd0\xcf\x11\xe0"):
        refuse("This is not text or an .xlsx workbook. Save it as CSV or .xlsx.")
    # Output that was saved from a terminal has colour codes.
    return re.sub(r"\x1b\[[\d;]*m", "", text).replace("\r\n", "\n").replace("\r", "\n")


def _lines(text: str) -> Iterator[str]:
    """With their ends. Unlike StringIO, this makes no copy of a large text for the sake of its first lines."""
    return (match[0] for match in re.finditer(r".+\n?|\n", text))


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = _lines(text)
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
    lines = [re.sub(r'"[^"]*"', "x", line).strip(" \r\n") for line in islice(_lines(text[:200_000]), SAMPLE)]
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
