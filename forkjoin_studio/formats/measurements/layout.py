"""Finding a table's heading, and its columns of numbers or timestamps."""

import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from forkjoin_studio.errors import listing, suggestion
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import cells
from forkjoin_studio.formats.measurements.sheets import SAMPLE, UNCALCULATED, Sheet

_MISSING = re.compile(r"\s*([-+.,\d<>?#]\S*|n/?a|nan|null|none|inf.*|err.*|timeout)\s*", re.IGNORECASE)


class Layout(NamedTuple):
    """The rows before `start` are titles and the heading. `kinds` has the columns that hold numbers or moments.

    `sparse` names the columns that hold mostly numbers, but in too few rows to be read.
    """

    start: int
    names: list[str]
    kinds: dict[int, str]
    titles: list[int]
    sparse: list[str]


def layout_of(sheet: Sheet) -> Layout:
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
    names = [name(column) for column in range(max(max(kinds) + 1, len(heading[:200])))]
    return Layout(start, names, kinds, [number for number, _ in rows[:start]], sparse)


def chosen_column(layout: Layout, column: str | int | None, timestamps: bool) -> int:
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
