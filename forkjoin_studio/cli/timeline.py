"""The command that follows a model over time."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from forkjoin_studio import exports, studies
from forkjoin_studio.cli.changes import Changes, with_changes
from forkjoin_studio.cli.options import (
    File,
    Json,
    Panel,
    Plot,
    Scheduler,
    Seed,
    Size,
    Threads,
    check_output,
    check_plot,
    picture_size,
)
from forkjoin_studio.cli.terminal import print_json, print_table, print_warnings, say, showing_progress
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats import opening
from forkjoin_studio.formats.entries import plain_number
from forkjoin_studio.formats.tables import save_csv
from forkjoin_studio.model import Network
from forkjoin_studio.results.catalogue import ALL_JOBS
from forkjoin_studio.results.timeline_series import timeline_rows
from forkjoin_studio.results.timeline_text import findings, timeline_provenance, timeline_tables, view_of


def read_until(text: str, network: Network) -> float:
    try:
        return plain_number(text, "time", network.time_unit)
    except ValueError as error:
        raise ForkJoinError(f"--until {text}: {error}") from None


def timeline(
    file: File,
    until: Annotated[
        str, typer.Option(metavar="TIME", help="When it ends, such as 500, or 2h if the project has a time unit.")
    ],
    windows: Annotated[int, typer.Option(help="The number of equal stretches of time.")] = 100,
    runs: Annotated[
        int | None, typer.Option(help="Independent runs to average. By default as many as take a second or so.")
    ] = None,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Also save the plot's data as CSV.")] = None,
    plot: Plot = None,
    plot_of: Annotated[
        str,
        typer.Option(
            metavar="PLACE",
            help="Whose queue to plot: nodes/ID or groups/ID. By default the fullest station's. "
            "volumes/ID is a station's count and volume.",
            show_default=False,
        ),
    ] = ALL_JOBS,
    size: Size = None,
    panel: Panel = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    changes: Changes = None,
) -> None:
    """Simulate what happens over time, from an empty network: in a spike, over a day's shifts, after an outage."""
    check_plot(plot, size, panel)
    check_output(csv)
    network, notes, *_ = opening.read(file)
    network = with_changes(network, changes)
    end, unit = read_until(until, network), network.time_unit
    with showing_progress() as progress:
        found = studies.timeline(
            network, end, windows=windows, runs=runs, seed=seed, threads=threads, scheduler=scheduler, progress=progress
        )
    found = replace(found, warnings=(*notes, *found.warnings))
    if as_json:
        print_json(found.to_dict())
    else:
        if network.name:
            say(network.name, "bold")
        say(timeline_provenance(found))
        for line in findings(found, unit):
            say(line, "bold")
        for table in timeline_tables(found, unit):
            print_table(*table)
        if found.no_formula_reason:
            say(found.no_formula_reason)
        print_warnings(found.warnings)
    if csv:
        save_csv(csv, timeline_rows(found, view_of(found, plot_of), unit))
    if plot:
        exports.save_plot(
            found, plot, of=plot_of, title=network.name, time_unit=unit, size=picture_size(size), panel=panel
        )
