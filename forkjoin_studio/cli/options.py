"""The arguments and options that several commands share."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio.cli.changes import with_changes
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats import opening
from forkjoin_studio.formats.files import Opened
from forkjoin_studio.formats.measurements import Measurements, conditions, read_measurements, typed_percentiles
from forkjoin_studio.formats.pictures import picture_suffix
from forkjoin_studio.model import Network
from forkjoin_studio.solvers import METHODS

_SIMULATION, _DATA = "Simulation", "Measurements"

File = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="A project, a JMT model, routing matrices or GraphML.", show_default=False),
]
Method = Annotated[
    str,
    typer.Option(
        "--method", "-m", metavar="METHOD", help=" ".join(f"{name}: {text}." for name, text in METHODS.items())
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print strict JSON instead of tables.")]
Plot = Annotated[Path | None, typer.Option(metavar="OUT", help="Also save the plot as .png, .svg or .pdf.")]
PlotOf = Annotated[
    str,
    typer.Option(
        metavar="TIME",
        help="The time to plot, such as nodes/S/waiting_time or groups/G. 'classes' overlays all classes.",
        show_default=False,
    ),
]
Panel = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Plot one panel alone: its number from 1, or its name, such as tail."),
]
Size = Annotated[str | None, typer.Option("--size", metavar="WIDTHxHEIGHT", help="The picture's size, in pixels.")]
Jobs = Annotated[int | None, typer.Option(help="Jobs to measure, after the warm-up.", rich_help_panel=_SIMULATION)]
Precision = Annotated[
    float | None,
    typer.Option(help="Run until the mean and p99 are this sure: 0.01 is ±1%.", rich_help_panel=_SIMULATION),
]
Seed = Annotated[int | None, typer.Option(help="The same seed repeats a run exactly.", rich_help_panel=_SIMULATION)]
Threads = Annotated[
    int | None, typer.Option(help="Threads to use. The numbers do not depend on it.", rich_help_panel=_SIMULATION)
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.", rich_help_panel=_SIMULATION)
]
MeasuredTimes = Annotated[
    Path | None,
    typer.Option(metavar="DATA", help="Measured response times to check against: a file, or 'p50=12 p99=80'."),
]
Column = Annotated[
    str | None,
    typer.Option(help="The column's heading or its number from 1, a JSON field, or a metric.", rich_help_panel=_DATA),
]
Sheet = Annotated[str | None, typer.Option(help="The sheet, in a workbook with several.", rich_help_panel=_DATA)]
Decimal = Annotated[
    str | None, typer.Option(metavar=".|,", help="The decimal mark, where unclear.", rich_help_panel=_DATA)
]
SkipBad = Annotated[
    bool, typer.Option("--skip-bad", help="Leave out unreadable values, and list them.", rich_help_panel=_DATA)
]
Unit = Annotated[
    str | None,
    typer.Option(metavar="ns|us|ms|s|min|h", help="The unit of data that do not say it.", rich_help_panel=_DATA),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FIELD=VALUE",
        help="Read only these, such as label=Home or status=2*. Repeatable.",
        rich_help_panel=_DATA,
    ),
]
KeepFailed = Annotated[
    bool | None,
    typer.Option(
        "--keep-failed/--skip-failed", help="Whether failed requests count.", show_default=False, rich_help_panel=_DATA
    ),
]
Shape = Annotated[
    str | None,
    typer.Option(
        metavar="ROWS",
        help="What the rows of an unknown table are: samples, percentiles, histogram or cumulative.",
        rich_help_panel=_DATA,
    ),
]

_OVER_TIME = "Over time"
Until = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="When each timeline ends, for worst/p99, time_to_recover and the like.",
        rich_help_panel=_OVER_TIME,
    ),
]
Windows = Annotated[
    int | None, typer.Option(help="The windows of each timeline, by default 100.", rich_help_panel=_OVER_TIME)
]
Runs = Annotated[
    int | None,
    typer.Option(
        help="The runs of each timeline. By default as many as take a second or so.", rich_help_panel=_OVER_TIME
    ),
]


def measurements_from(data: Path, more: Sequence[str] = (), **options: Any) -> Measurements:
    """From a file or, if the arguments are such as p50=12 and no file has that name, from those figures."""
    if not re.match(r"[\w.%()]+ ?= ?[\d.][^/\\]*$", str(data)) or os.path.exists(data):  # noqa: PTH110 (any length)
        if more:
            raise ForkJoinError(f"One file is read at a time, and '{more[0]}' is one argument too many.")
        return read_measurements(data, **options)
    if any(options.get(name) for name in ("column", "where", "shape", "sheet", "timestamps")):
        raise ForkJoinError("Typed percentiles have no columns, rows or timestamps to choose from.")
    return typed_percentiles(" ".join([str(data), *more]), options["unit"])


def measured_times(data: Path, network: Network, where: list[str] | None, **options: Any) -> Measurements:
    """The durations that --measured names, in the model's unit."""
    found = measurements_from(data, where=conditions(where or ()), **options).compared_in(network.time_unit)
    if found.from_timestamps:
        raise ForkJoinError(f"Column '{found.column}' holds timestamps. --measured needs durations.")
    return found


def open_model(path: Path, changes: list[str] | None) -> Network:
    return open_file(path, changes).network


def open_file(path: Path, changes: list[str] | None) -> Opened:
    opened = opening.read(path)
    for warning in opened.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return opened._replace(network=with_changes(opened.network, changes))


def check_output(path: Path | None) -> None:
    """Refuse an output file in a missing folder now, and not after a long run."""
    if path and not path.parent.is_dir():
        raise ForkJoinError(f"Cannot write {path}: there is no folder {path.parent}.")


def picture_size(text: str | None) -> tuple[int, int] | None:
    match = re.fullmatch(r"(\d{1,6})[x×](\d{1,6})", text or "")
    if text and not match:
        raise ForkJoinError(f"--size takes a width and a height in pixels, such as 800x300, not '{text}'.")
    return (int(match[1]), int(match[2])) if match else None


def check_plot(path: Path | None, size: str | None, panel: str | None) -> None:
    if panel is not None and not path:
        raise ForkJoinError("--panel needs a --plot to save it to.")
    picture_size(size)
    if path:
        picture_suffix(path)
    check_output(path)
