"""Reading one column of a table that no known tool wrote."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from forkjoin_studio.errors import listing
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import cells, shapes
from forkjoin_studio.formats.measurements.data import Contents, Measurements, Options, matches
from forkjoin_studio.formats.measurements.layout import Layout, chosen_column, layout_of
from forkjoin_studio.formats.measurements.requests import SURVEYED, field_named, filters_of, refuse_no_match
from forkjoin_studio.formats.measurements.sheets import SAMPLE, UNCALCULATED, Sheet
from forkjoin_studio.formats.measurements.values import CALCULATE, Column, measurements_by_group

_CONNECTION = re.compile(r"\b(\d{1,3}\.){3}\d{1,3}\b|\b(GET|POST|PUT|DELETE|HEAD)\b|\bHTTP/\d")
_NO_TIME = re.compile(r"(^|[\W_])(port|status|code|pid)$", re.IGNORECASE)


class Table:
    """Its columns, their kind and their unit are found from its content."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._layout = sheet, layout_of(sheet)

    def contents(self) -> Contents:
        layout = self._layout
        words = {
            index: name for index, name in enumerate(layout.names) if index not in layout.kinds or _NO_TIME.search(name)
        }
        rows = (row for _, row in islice(self._sheet.rows(), layout.start, SURVEYED))
        fields = ({name: "".join(row[index : index + 1]).strip() for index, name in words.items()} for row in rows)
        return Contents("", [layout.names[index] for index in layout.kinds], filters_of(fields))

    def read(self, options: Options) -> dict[str, Measurements]:
        table, layout = self._sheet, self._layout
        if options.shape not in (None, "samples"):
            return {"": shapes.read_summary(table, layout, options)}
        warnings = [] if options.shape or options.timestamps else shapes.check_samples(table, layout, options)
        index = chosen_column(layout, options.column, options.of_arrivals)
        if options.column is None:
            _check_is_time(table, layout, index)
        lines, texts, quoted = _cells(table, layout, index)
        if set(texts) == {UNCALCULATED}:
            refuse(f"Column '{layout.names[index]}' holds only formulas without stored values. {CALCULATE}.")
        warnings += [*quoted, *_left_out(table, layout, index, is_named=options.column is not None)]
        groups = _groups(table, layout, options) if options.where or options.by else [""] * len(lines)
        column = Column(layout.names[index], layout.kinds[index], doubts_points=table.delimiter == ";")
        kept = [
            (group, line, text) for group, line, text in zip(groups, lines, texts, strict=True) if group is not None
        ]
        return {group: data.noting(*warnings) for group, data in measurements_by_group(column, kept, options).items()}


def _groups(table: Sheet, layout: Layout, options: Options) -> list[str | None]:
    """Each row's value in the column to split by, or None for a row that a filter leaves out."""

    def cells_under(name: str) -> list[str]:
        index = int(name) - 1 if name.isdecimal() and name not in layout.names and int(name) else None
        index = layout.names.index(field_named(name, layout.names)) if index is None else index
        return ["".join(row[index : index + 1]).strip() for _, row in islice(table.rows(), layout.start, None)]

    groups: list[str | None] = [*cells_under(options.by)] if options.by else []
    for name, patterns in options.patterns.items():
        values = cells_under(name)
        wanted = {value for value in set(values) if matches(value, patterns)}
        groups = [g if value in wanted else None for g, value in zip(groups or [""] * len(values), values, strict=True)]
        if all(group is None for group in groups):
            refuse_no_match(name, patterns, values)
    return groups


def _check_is_time(table: Sheet, layout: Layout, index: int) -> None:
    """The only numbers in a log of requests may be ports, statuses or sizes."""
    name, rows = layout.names[index], [row for _, row in islice(table.rows(), layout.start, SAMPLE)]
    if layout.kinds[index] != "number" or cells.unit_in(name) or cells.DURATION_NAME.search(name):
        return
    numbers = [cell.strip() for row in rows for cell in row[index : index + 1] if cells.kind_of(cell)]
    of_requests = sum(bool(_CONNECTION.search(" ".join(row)[:2000])) for row in rows) * 2 > len(rows)
    if _NO_TIME.search(name) or (of_requests and all(re.fullmatch(r"\d{1,9}", number) for number in numbers)):
        refuse(
            f"The only numbers are in column '{name}', and may be ports, statuses or sizes. If they are times, name "
            "the column (--column)."
        )


def _left_out(table: Sheet, layout: Layout, index: int, is_named: bool) -> Iterator[str]:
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


def _cells(table: Sheet, layout: Layout, index: int) -> tuple[list[int], list[str], list[str]]:
    """The column's lines and cells, and a warning if a quoted cell may have swallowed rows.

    A row with more values than the others is kept whole, and so is a last row of totals: neither can then be read.
    """
    widths = Counter(len(row) for _, row in islice(table.rows(), layout.start, SAMPLE))
    width = max(widths.most_common(1)[0][0], max(layout.kinds) + 1) if table.delimiter else 10**9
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
    if len(lines) > 1 and any(cells.TOTALS_NAME.match(cell) for cell in last[:index]):
        texts[-1] = " | ".join(last)
    return lines, texts, warnings
