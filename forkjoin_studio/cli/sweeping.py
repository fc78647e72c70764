"""The command that runs a what-if study."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio import exports, studies
from forkjoin_studio.cli import jmt_results
from forkjoin_studio.cli.changes import Changes
from forkjoin_studio.cli.options import (
    File,
    Jobs,
    Json,
    Panel,
    Plot,
    Runs,
    Scheduler,
    Seed,
    Size,
    Threads,
    Until,
    Windows,
    check_output,
    check_plot,
    open_file,
    picture_size,
)
from forkjoin_studio.cli.reports import with_warnings
from forkjoin_studio.cli.terminal import print_json, print_table, say, showing_progress
from forkjoin_studio.cli.timeline import read_until
from forkjoin_studio.errors import ForkJoinError, listing, suggestion
from forkjoin_studio.formats.files import Opened
from forkjoin_studio.formats.tables import save_csv
from forkjoin_studio.formats.typed import parse_values
from forkjoin_studio.model import Axis, Network, Study
from forkjoin_studio.results.paths import split_path
from forkjoin_studio.studies.points import check_figure


def _axis(text: str) -> Axis:
    path, _, values = text.rpartition("=")
    try:
        if not path:
            raise ValueError("It needs PARAMETER=START:STOP:COUNT, or PARAMETER=1,2,5.")
        return Axis(path, parse_values(values))
    except ValueError as error:
        raise ForkJoinError(f"--vary {text} cannot be read. {error}") from None


def _study(network: Network, vary: list[str], name: str | None) -> Study:
    if vary and name:
        raise ForkJoinError("Give either --vary or --study, not both.")
    return Study("What if", [_axis(text) for text in vary]) if vary else saved_study(network, name)


def saved_study(network: Network, name: str | None) -> Study:
    """Without a name, the only one."""
    saved = {study.name: study for study in network.studies}
    if name in saved or (name is None and len(saved) == 1):
        return saved[name or next(iter(saved))]
    known = f"The project's studies are {listing(saved)}." if saved else "The project has no saved study."
    asked = (
        f"There is no study '{name}'.{suggestion(name, saved)}" if name else "Say what to --vary, or name a --study."
    )
    raise ForkJoinError(f"{asked} {known}")


def _for_figure(study: Study, name: str | None) -> Study:
    """A saved study without the settings that do not go with another kind of figure."""
    if name is None or split_path(name).is_over_time == split_path(study.figure).is_over_time:
        return study
    return replace(study, methods=("auto",), jobs=None, until=None, windows=None, runs=None)


def sweep(
    file: File,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="PARAMETER=VALUES", help="START:STOP:COUNT or a list. Once or twice.")
    ] = None,
    study: Annotated[str | None, typer.Option(metavar="NAME", help="Run a study that the project has saved.")] = None,
    method: Annotated[
        list[str] | None, typer.Option("--method", "-m", help="Repeat it to run methods side by side.")
    ] = None,
    shown: Annotated[
        str | None,
        typer.Option(
            "--figure", help="mean, loss, a percentile such as p80, a path of the JSON result, or one over time."
        ),
    ] = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Plot a curve for each value of the second parameter, not a heat map.")
    ] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", "--csv", help="Save every figure as CSV.")] = None,
    plot: Plot = None,
    size: Size = None,
    panel: Panel = None,
    as_json: Json = False,
    jobs: Jobs = None,
    until: Until = None,
    windows: Windows = None,
    runs: Runs = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    changes: Changes = None,
) -> None:
    """Solve over a grid of one or two parameters. Ctrl-C keeps the finished points."""
    check_output(output)
    check_plot(plot, size, panel)
    opened = open_file(file, changes)
    network = opened.network
    given: dict[str, Any] = {"methods": method or None, "figure": shown, "jobs": jobs, "seed": seed}
    given |= {
        "curves": curves or None,
        "until": None if until is None else read_until(until, network),
        "windows": windows,
        "runs": runs,
    }
    plan = _study(network, vary or [], study)
    if vary and until is not None:
        plan = replace(plan, figure="worst/p99")
    plan = replace(_for_figure(plan, shown), **{key: value for key, value in given.items() if value is not None})
    latest = [studies.Sweep(plan, (), False)]
    try:
        with showing_progress() as progress:
            studies.sweep(
                network,
                plan,
                threads=threads,
                scheduler=scheduler,
                progress=progress,
                found=lambda so_far: latest.__setitem__(0, so_far),
            )
    finally:
        if latest[0].points:
            _report(latest[0], opened, as_json, output)
            if plot:
                exports.save_plot(
                    latest[0],
                    plot,
                    title=study or "",
                    time_unit=network.time_unit,
                    size=picture_size(size),
                    panel=panel,
                )


def _report(found: studies.Sweep, opened: Opened, as_json: bool, output: Path | None) -> None:
    if output:
        save_csv(output, found.rows())
    check_figure(found.points, [*found.paths(found.study.figure).values()][-1])
    if as_json:
        print_json(found.to_dict() | jmt_results.data_beside(opened.stored, opened.network, found))
    else:
        with with_warnings(found.warnings, found.unsettled_reason):
            print_table(*found.table())
            if found.study.note:
                say(found.study.note)
            jmt_results.print_beside(opened.stored, opened.network, found)
