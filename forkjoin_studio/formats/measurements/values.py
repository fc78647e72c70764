"""From the cells of a column to durations, or to the intervals between timestamps."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from forkjoin_studio.errors import listing
from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import cells
from forkjoin_studio.formats.measurements.cells import DAY, SECONDS
from forkjoin_studio.formats.measurements.data import Measurements, Options, check_groups
from forkjoin_studio.formats.measurements.sheets import UNCALCULATED
from forkjoin_studio.probability.distributions.distribution import Array

CALCULATE = "Open the workbook in a spreadsheet, recalculate it and save it, which stores the formulas' values"


class Column(NamedTuple):
    """`kind` is "number" or "moment". `unit` and `decimal` are those that the `tool` is known to write."""

    name: str
    kind: str
    unit: str = ""
    tool: str = ""
    decimal: str | None = None
    doubts_points: bool = False


def measurements_by_group(
    column: Column, rows: Iterable[tuple[str, int, str]], options: Options
) -> dict[str, Measurements]:
    """From rows of a group, a line and a cell. What the cells mean is decided from all groups together."""
    places: dict[str, list[int]] = defaultdict(list)
    lines, texts = [], []
    for place, (group, line, text) in enumerate(rows):
        places[group].append(place)
        lines.append(line)
        texts.append(text)
    check_groups(places, options.by)
    if not texts:
        refuse(f"Column '{column.name}' has no durations.")
    values, unit, timestamps, warnings = _parsed(column, texts, options)
    bad = np.isnan(values) | ((values < 0) & (not timestamps))
    if bad.any():
        what = f"Column '{column.name}' holds what is not {'a timestamp' if timestamps else 'a duration, 0 or more'}"
        faults = [(lines[n], texts[n]) for n in np.flatnonzero(bad)]
        warnings.append(left_out(what, faults, len(values), options))
    is_dated = column.kind == "moment"
    if not is_dated and options.of_arrivals and (found := _unix_unit(values[~bad])) and unit in ("", found):
        if not (unit and timestamps):
            warnings.append(f"The values are taken as Unix time, in {found}.")
        timestamps, unit, is_dated = True, found, True
    elif not (timestamps or is_dated or options.of_arrivals or unit or options.shape):
        _check_not_unix_time(column, values[~bad])
    found_groups, too_few = {}, []
    for group, members in places.items():
        own = values[members][~bad[members]]
        if len(own) <= timestamps:
            too_few.append(group)
            continue
        start = float(own.min()) if timestamps else 0.0
        start = start % round(DAY / SECONDS[unit]) if is_dated else start
        notes = (*warnings, *(() if column.tool else _on_order(own, timestamps)))
        own = np.diff(np.sort(own)) if timestamps else own
        found_groups[group] = Measurements(own, column.name, unit, timestamps, notes, start, column.tool)
    if not found_groups:
        refuse(f"Column '{column.name}' has no durations.")
    notes = (f"Nothing is left to read of {listing(too_few)}.",) if too_few else ()
    return {group: data.noting(*notes) for group, data in found_groups.items()}


def _parsed(column: Column, texts: list[str], options: Options) -> tuple[Array, str, bool, list[str]]:
    """The numbers, their unit, whether they are timestamps, and warnings."""
    timestamps, warnings = options.timestamps, []
    if column.kind == "moment":
        stored = [text for text in texts if text != UNCALCULATED] or texts
        parse, unit = cells.moment_parser(stored, options.dates), options.unit_for("s")
        timestamps = timestamps or cells.has_date(stored[0])
    else:
        parse, unit = cells.number_parser(texts, column.decimal or options.decimal, column.doubts_points)
        unit = options.unit_for(unit or column.unit)
        named = "" if column.unit else cells.unit_in(column.name)
        if named and options.unit and SECONDS[named] != SECONDS[unit]:
            warnings.append(f"The values are taken to be in {unit}, although the name '{column.name}' says {named}.")
        unit = unit or named
    return np.array([cells.finite(parse, text) for text in texts]), unit, timestamps, warnings


def left_out(what: str, faults: Sequence[tuple[int, str]], total: int, options: Options) -> str:
    """The warning for lines that cannot be read, if the user has allowed them to be left out."""
    report = "; ".join(f"line {line}: '{text.strip()[:40]}'" for line, text in faults[:5])
    if len(faults) > 5:
        report += f"; and {len(faults) - 5:,} more"
    if not options.skip_bad:
        remedy = CALCULATE if any(text == UNCALCULATED for _, text in faults) else "Correct the file"
        refuse(f"{what}: {report}. {remedy}, or leave these out (--skip-bad).")
    return f"{len(faults):,} of {total:,} values are left out: {report}."


def _on_order(values: Array, timestamps: bool) -> list[str]:
    steps = np.diff(values)
    if timestamps and (steps < 0).any() and (steps > 0).any():
        return [f"{np.count_nonzero(steps < 0):,} timestamps are earlier than the one before. They are put in order."]
    if not timestamps and len(steps) > 20 and (steps >= 0).all() and steps.any():
        return ["The values only ever rise. If they are timestamps, say so (--timestamps)."]
    return []


def _unix_unit(values: Array) -> str:
    """The unit in which the numbers are moments from 2001 to 2096, if they mostly rise or lie within a few years."""
    steps = np.diff(values)
    if not steps.any():
        return ""
    low, high = values.min(), values.max()
    if np.mean(steps >= 0) < 0.8 and high > 1.1 * low:
        return ""
    return next((u for u in ("s", "ms", "us", "ns") if low * SECONDS[u] >= 1e9 and high * SECONDS[u] < 4e9), "")


def _check_not_unix_time(column: Column, values: Array) -> None:
    if len(values) >= 5 and _unix_unit(values) and values.max() < 1.02 * values.min():
        refuse(
            f"Column '{column.name}' seems to hold Unix times, which are not durations. Read them as arrivals "
            "(--arrivals) or, if they are durations, give their unit (--unit)."
        )
