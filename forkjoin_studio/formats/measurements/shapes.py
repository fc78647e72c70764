"""Tables of unknown origin that hold percentiles or a histogram, and must not be taken for single measurements."""

import math
import re
from itertools import islice

import numpy as np

from forkjoin_studio.errors import listing
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import cells
from forkjoin_studio.formats.measurements.data import Measurements, Options
from forkjoin_studio.formats.measurements.layout import Layout, chosen_column
from forkjoin_studio.formats.measurements.sheets import SAMPLE, Sheet
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.studies.fitting.summaries import Summary, level_named

MOST_ROWS = 100_000

_LEVELS = re.compile(r"percentil|quantil|^(percent(age)?|pct|cdf|level|%)\b|^%$", re.IGNORECASE)
_COUNTS = re.compile(r"(^|[\W_])(counts?|freq\w*|occurrences|cumulative)($|[\W_])", re.IGNORECASE)
_BOUNDS = re.compile(r"^le$|bucket|\bbins?\b|upper|bound", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(^|[\W_])(p\(?\d\d\d?|\d\d(\.\d+)? ?(%|th)|mean|avg|average|median|std\w*)($|[\W_])", re.IGNORECASE
)


def _cells_under(rows: list[list[str]], index: int) -> list[str]:
    return ["".join(row[index : index + 1]).strip() for row in rows]


def _numbers(texts: list[str]) -> Array:
    numbers = np.array([cells.finite(float, text.replace(",", ".")) for text in texts])
    return numbers[~np.isnan(numbers)]


def _rises(texts: list[str]) -> Array | None:
    """The numbers, if each is above the one before."""
    numbers = _numbers(texts)
    return numbers if len(numbers) > 1 and (np.diff(numbers) > 0).all() else None


def _is_monotone(texts: list[str]) -> bool:
    """Or nearly so, as in several tables one after another."""
    steps = np.diff(_numbers(texts))
    return bool(steps.any() and max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.8)


def _sign_of_summary(rows: list[list[str]], layout: Layout, chosen: int | None) -> str:
    """Why the rows seem to be those of a summary, if they do. `chosen` is the column that the user has named."""
    numeric = {index: layout.names[index] for index, kind in layout.kinds.items() if kind == "number"}
    rising = {index: found for index in numeric if (found := _rises(_cells_under(rows, index))) is not None}
    for index in range(min(max(map(len, rows), default=0), 200)):
        named = {text for text in _cells_under(rows, index) if level_named(text) or _STATISTIC.fullmatch(text)}
        if len(named) > 1 and len(named) * 3 >= len(rows):
            return f"its rows are named {listing(sorted(named), 3)}"
    for index, name in numeric.items():
        if _LEVELS.search(name) and len(numeric) > 1 and _is_monotone(_cells_under(rows, index)):
            return f"it has a column '{name}'"
        # A rising column of row numbers or timestamps says nothing.
        bounds = [n for n, found in rising.items() if n != index and found[0] < 1e9 and not _is_ordinal(numeric[n])]
        bounds = [n for n in bounds if chosen in (None, n) or (chosen == index and _COUNTS.search(name))]
        if bounds and (_COUNTS.search(name) or any(_BOUNDS.search(numeric[n]) for n in bounds)):
            return f"it has '{name}' for each rising value of '{numeric[bounds[0]]}'"
        levels = rising.get(index, np.zeros(1))
        has_tail = {0.5, 0.99} <= set(levels / (100 if levels[-1] > 1 else 1)) and levels[-1] <= 100
        if has_tail and len(rising) > 1 and np.ptp(np.diff(levels)) > 1e-9:
            return f"column '{name}' rises as the levels of percentiles do"
    return ""


def _is_ordinal(name: str) -> bool:
    return bool(
        re.search(r"^(id|n|no|#|\d+|row|index|seq\w*|run|t|time|at|second|minute|hour|day)$|stamp|_id$", name.lower())
    )


def check_samples(sheet: Sheet, layout: Layout, options: Options) -> list[str]:
    """Ask what a table is, if it looks like a summary. Returns warnings."""
    rows = [row for _, row in islice(sheet.rows(), layout.start, SAMPLE)]
    chosen = None if options.column is None else chosen_column(layout, options.column, options.of_arrivals)
    if sign := _sign_of_summary(rows, layout, chosen):
        refuse(
            f"The file looks like a summary, as {sign}. Say what its rows are (--shape): 'percentiles'; a 'histogram', "
            "with each bucket's upper bound and count; a 'cumulative' one; or 'samples', which are single measurements."
        )
    statistics = [layout.names[index] for index in layout.kinds if _STATISTIC.search(layout.names[index])]
    if statistics and options.column is None and len(layout.kinds) > 1:
        refuse(
            f"The file looks like a summary, with {listing(statistics)}. Type one row's figures, as p50=12 p99=80. Or, "
            "to take a column's values as single measurements, say which column to read (--column)."
        )
    name = layout.names[chosen_column(layout, options.column, options.of_arrivals)]
    if name in statistics and options.column is None:
        refuse(f"'{name}' looks like a statistic. If its values are single measurements, say so (--shape samples).")
    return (
        [f"'{name}' looks like a statistic, which varies less than single measurements do."]
        if name in statistics
        else []
    )


def read_summary(sheet: Sheet, layout: Layout, options: Options) -> Measurements:
    """The times are in the column that the user names, or else in the one that does not hold the levels or counts."""
    if options.where or options.by or options.timestamps:
        refuse("A table of percentiles or buckets is read whole, and holds no timestamps.")
    numbered = list(islice(sheet.rows(), layout.start, layout.start + MOST_ROWS + 1))
    if len(numbered) > MOST_ROWS:
        refuse(f"The table has over {MOST_ROWS:,} rows, the limit for percentiles or buckets.")
    rows = [row for _, row in numbered]
    index, other = _columns(rows, layout, options)

    def numbers(column: int, may_be_infinite: bool = False) -> tuple[Array, str]:
        texts = _cells_under(rows, column)
        parse, unit = cells.number_parser(texts, options.decimal, sheet.delimiter == ";")
        values = [
            math.inf
            if may_be_infinite and text.lower().lstrip("+") in ("inf", "infinity")
            else cells.finite(parse, text)
            for text in texts
        ]
        for (line, _), text, value in zip(numbered, texts, values, strict=True):
            if math.isnan(value):
                refuse(f"Line {line}: '{text[:40]}' is not a number.")
        return np.array(values), unit

    times, unit = numbers(index, options.shape != "percentiles")
    if options.shape != "percentiles":
        order = np.argsort(times)
        counts = numbers(other)[0][order]
        if len(set(times)) < len(times) or (counts % 1).any():
            refuse("A histogram has each bucket's upper bound once, with a whole count.")
        summary = Summary.of_buckets(
            times[order], np.diff(counts, prepend=0) if options.shape == "cumulative" else counts
        )
    elif other in layout.kinds:
        levels = numbers(other)[0]
        levels = levels / 100 if levels.max() > 1 else levels
        summary = Summary.of_percentiles((level, time, 0.0) for level, time in zip(levels, times, strict=True))
    else:
        summary = Summary.of_figures(dict(zip(_cells_under(rows, other), times.tolist(), strict=True)))
    name = layout.names[index]
    return Measurements(summary, name, options.unit_for(unit) or cells.unit_in(name), False)


def _columns(rows: list[list[str]], layout: Layout, options: Options) -> tuple[int, int]:
    """Those of the times, and of the levels or counts."""
    are_levels, numeric = options.shape == "percentiles", list(layout.kinds)
    chosen = [] if options.column is None else [chosen_column(layout, options.column, False)]
    others = [n for n in numeric if (_LEVELS if are_levels else _COUNTS).search(layout.names[n]) and n not in chosen]
    if are_levels:
        words = (n for n in range(len(layout.names)) if n not in numeric)
        others += [n for n in words if any(map(level_named, _cells_under(rows[:SAMPLE], n)))]
    times = chosen or [n for n in numeric if n not in others]
    others = others or [n for n in numeric if n not in times]
    if len(times) != 1:
        refuse(f"Say which column holds the times (--column): {listing(layout.names[n] for n in numeric)}.")
    if len(others) != 1:
        heading = "percentile" if are_levels else "count"
        refuse(f"Beside the times, the table needs exactly one column with the heading '{heading}'.")
    return times[0], others[0]
