"""Recognising what wrote a file, and reading it."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from forkjoin_studio.formats.files import refuse
from forkjoin_studio.formats.measurements import (
    access_logs,
    hdr,
    jmeter,
    json_lines,
    load_tools,
    ping,
    prometheus,
    tool_reports,
)
from forkjoin_studio.formats.measurements.column import Table
from forkjoin_studio.formats.measurements.data import Contents, Measurements, Options
from forkjoin_studio.formats.measurements.entered import typed_percentiles
from forkjoin_studio.formats.measurements.requests import RequestLog
from forkjoin_studio.formats.measurements.series import Report, runs
from forkjoin_studio.formats.measurements.sheets import Source
from forkjoin_studio.studies.fitting import Summary


def _typed(source: Source) -> Report | None:
    if not re.match(r"\s*(p\d[\d.]*|mean|median) ?=", source.text[:100]):
        return None
    data = typed_percentiles(source.text, source.options.unit)
    assert isinstance(data.values, Summary)
    return Report(tool="typed figures", series=runs([(data.values, ())]), unit=data.unit)


# The output of wrk2 holds a table of HdrHistogram, and that of k6 is JSON lines, so those two come earlier.
_FORMATS: tuple[Callable[[Source], RequestLog | Report | None], ...] = (
    jmeter.recognise,
    load_tools.k6,
    load_tools.gatling,
    load_tools.hey,
    load_tools.ab,
    json_lines.recognise,
    access_logs.envoy,
    access_logs.nginx,
    prometheus.recognise,
    tool_reports.locust,
    tool_reports.wrk,
    tool_reports.hey,
    tool_reports.ab,
    hdr.table,
    hdr.log,
    ping.recognise,
    _typed,
)


def _recognised(path: str | os.PathLike[str], options: Options) -> RequestLog | Report | Table:
    source = Source(Path(path), options)
    found = next((log for recognise in _FORMATS if (log := recognise(source))), None)
    if isinstance(found, Report) and not found.metrics:
        is_other_column = str(options.column or found.name).strip().casefold() != found.name.casefold()
        # Each row of Locust's files is an endpoint or a second, and a user may want a column of them.
        if found.tool == "Locust" and is_other_column:
            return Table(source.sheet())
        if is_other_column and not str(options.column).isdecimal():
            refuse(f"This output of {found.tool} has no column '{options.column}' of times. Name none (--column).")
    if found and options.shape and (options.shape == "samples") != isinstance(found, RequestLog):
        refuse(f"This is output of {found.tool}, whose shape is known. Leave that option out (--shape).")
    return found or Table(source.sheet())


def contents_of(path: Path, **options: Any) -> Contents:
    """What the user can choose from. `options` are those of `read_measurements`."""
    return _recognised(path, Options(**options)).contents()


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
    unit: str | None = None,
    where: Mapping[str, str | int | Sequence[str | int]] | None = None,
    keep_failed: bool | None = None,
    shape: str | None = None,
) -> Measurements:
    """Read durations or timestamps from a table, or from what a load tool or a server wrote.

    Args:
        path: A CSV, TSV, text, xlsx or JSON lines file, or the output of JMeter, k6, Gatling, Locust, hey, ab, wrk,
            HdrHistogram, Prometheus, ping, nginx or Envoy. It may be gzipped.
        column: The column's heading or its number from 1, a JSON field, or a metric of k6 or Prometheus. By default it
            is the tool's response time, or a table's only column of numbers or, for `arrivals`, of dates.
        timestamps: Whether the numbers are times of arrival. Dates always are.
        arrivals: Whether the column describes arrivals. Numbers in Unix time are then taken as timestamps.
        sheet: The name of the sheet, in a workbook with several.
        decimal: The decimal mark, "." or ",", if the file is ambiguous.
        dates: Which comes first in a date, "day" or "month", if the file is ambiguous.
        encoding: The encoding of a file that is not Unicode, such as "cp1251".
        skip_bad: Whether to leave out unreadable values, and list their lines in a warning.
        unit: The unit of the file's times, where it does not say: "ns", "us", "ms", "s", "min" or "h".
        where: The value, or any of several, that each field must have, such as `{"label": "Home", "status": "2*"}`.
            Values may be shell patterns.
        keep_failed: Whether failed requests count. By default they do among arrivals, where the status is filtered
            on, and in a named column of a table.
        shape: What the rows of an unknown table are: "samples", "percentiles", "histogram" or "cumulative".

    Returns:
        The Measurements, whose `values` can go to `fit`. Timestamps become intervals. A tool's times are in ms.

    Raises:
        ForkJoinError: The file cannot be read or is ambiguous, or a value is unreadable. The message gives its line.
    """
    options = Options(
        column=column,
        timestamps=timestamps,
        arrivals=arrivals,
        sheet=sheet,
        decimal=decimal,
        dates=dates,
        encoding=encoding,
        skip_bad=skip_bad,
        unit=unit,
        where=where,
        keep_failed=keep_failed,
        shape=shape,
    )
    return _recognised(path, options).read(options)[""]


def split_measurements(
    path: str | os.PathLike[str], by: str, column: str | int | None = None, **options: Any
) -> dict[str, Measurements]:
    """Read a file's measurements apart for each value of a field.

    Args:
        path: A file as for `read_measurements`.
        by: The field, such as "label", "endpoint" or "status", or a column of a table.
        column: As for `read_measurements`.
        options: The other arguments of `read_measurements`.

    Returns:
        The Measurements for each value, in the order of the values.

    Raises:
        ForkJoinError: As `read_measurements` does, and if the field is unknown or has over 100 values.
    """
    chosen = Options(column=column, by=by, **options)
    return dict(sorted(_recognised(path, chosen).read(chosen).items()))
