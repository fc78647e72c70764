"""The commands that read and write other files: conversion, measurements, examples and the schema."""

import json
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio import exports, model, studies
from forkjoin_studio.cli.changes import Changes, with_changes
from forkjoin_studio.cli.options import (
    Column,
    Decimal,
    File,
    Json,
    Plot,
    Sheet,
    Size,
    SkipBad,
    check_plot,
    open_model,
    picture_size,
)
from forkjoin_studio.cli.terminal import print_json, print_table, print_warnings, say
from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.examples import example_names, load_example
from forkjoin_studio.formats import opening
from forkjoin_studio.formats.entries import step_settings
from forkjoin_studio.formats.fjs import dumps, save
from forkjoin_studio.formats.measurements import UNIT_TAKEN, read_measurements
from forkjoin_studio.formats.schema import project_schema
from forkjoin_studio.formats.writing import EXPORTS
from forkjoin_studio.model.copies import combine_copies, separate_copies
from forkjoin_studio.model.part import to_data


def convert(
    file: File,
    output: Annotated[Path, typer.Argument(metavar="OUT", help=f"Its ending says the format: {', '.join(EXPORTS)}.")],
    size: Size = None,
    separate: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Draw the copies of this station or group one by one. May be repeated."),
    ] = None,
    combine: Annotated[
        list[str] | None,
        typer.Option(metavar="STATIONS", help="Make copies of alike stations, such as 'disk*'. May be repeated."),
    ] = None,
    changes: Changes = None,
) -> None:
    """Write a model as a project, for JMT, as routing matrices, or as a picture."""
    network = open_model(file, changes)
    for name in separate or ():
        network = separate_copies(network, name)
    for stations in combine or ():
        network = combine_copies(network, _stations(network, stations))
    exports.export(network, output, size=picture_size(size))


def _stations(network: model.Network, text: str) -> list[str]:
    """Names or shell patterns, separated by commas. One that matches nothing is kept, to be reported as unknown."""
    stations = [node.id for node in network.nodes if isinstance(node, model.Station)]
    found = []
    for word in map(str.strip, text.split(",")):
        matches = [] if word in stations else [name for name in stations if fnmatchcase(name, word)]
        found += matches or [word]
    return found


def fit(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="CSV, TSV, text or xlsx.", show_default=False)],
    column: Column = None,
    arrivals: Annotated[bool, typer.Option("--arrivals", help="The values are intervals between arrivals.")] = False,
    timestamps: Annotated[bool, typer.Option("--timestamps", help="The values are the times of arrivals.")] = False,
    schedule: Annotated[
        bool, typer.Option("--schedule", help="Fit a schedule of arrival rates over time to timestamps.")
    ] = False,
    steps: Annotated[str | None, typer.Option(metavar="N", help="The number of the schedule's steps.")] = None,
    width: Annotated[str | None, typer.Option(metavar="TIME", help="The width of its steps, such as 15min.")] = None,
    period: Annotated[
        str | None, typer.Option(metavar="TIME", help="Fold the log over this period, such as 24h, and repeat it.")
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Annotated[
        str | None, typer.Option(metavar="day|month", help="Which comes first, where that is unclear.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The encoding of a file that is not Unicode, such as cp1251.")
    ] = None,
    skip_bad: SkipBad = False,
    choose: Annotated[
        str | None, typer.Option(metavar="FIT", help="Plot or use this fit, not the best. 'empirical' is the data.")
    ] = None,
    into: Annotated[
        Path | None, typer.Option(metavar="PROJECT", help="Put the fit into this project, at --node.")
    ] = None,
    node: Annotated[str | None, typer.Option(help="The station or source that gets it.")] = None,
    plot: Plot = None,
    size: Size = None,
    as_json: Json = False,
) -> None:
    """Fit distributions, or arrival processes, to a column of measurements, and rank them. Or fit a schedule."""
    check_plot(plot, size)
    project = _project(into, node)
    stepping = {"steps": steps, "width": width, "period": period}
    if schedule := schedule or any(text is not None for text in stepping.values()):
        if choose:
            raise ForkJoinError("--choose picks among ranked fits, and a schedule is the only one of its kind.")
        timestamps = timestamps or not arrivals
    arrivals = arrivals or timestamps or isinstance(project and project.by_id[node or ""], model.Source)
    measured = read_measurements(
        data,
        column,
        timestamps=timestamps,
        arrivals=arrivals,
        sheet=sheet,
        decimal=decimal,
        dates=dates,
        encoding=encoding,
        skip_bad=skip_bad,
    ).in_unit(project.time_unit if project else "")
    arrivals |= measured.from_timestamps
    unit = measured.unit or (project.time_unit if project else "")
    fits = (
        studies.fit_schedule(measured.times, **step_settings(stepping, unit))
        if schedule
        else studies.fit(measured.values, arrivals=arrivals)
    )
    fits = replace(fits, warnings=(*measured.warnings, *fits.warnings))
    if project and measured.unit and not project.time_unit:
        project = replace(project, time_unit=measured.unit)
        fits = replace(fits, warnings=(*fits.warnings, UNIT_TAKEN.format(measured.unit)))
    if isinstance(fits, studies.ScheduleFit):
        name, part = "", fits.part
    else:
        chosen = fits.named(choose) if choose else fits.best
        name, part = chosen.name, chosen.part
    if as_json:
        print_json(fits.to_dict() | ({"unit": measured.unit} if measured.unit else {}))
    else:
        say(
            f"{len(measured.values):,} {'intervals' if arrivals else 'values'} from column '{measured.column}'"
            + (f", in {measured.unit}" if measured.unit else "")
        )
        print_table(*fits.table())
        if isinstance(fits, studies.ScheduleFit):
            say(f"\n{fits.summary(unit)}")
        elif part is not fits.candidates[-1].part and len(text := json.dumps(to_data(part))) < 400:
            say(f"\n{name}: {text}")
        print_warnings(fits.warnings)
    if plot:
        exports.save_plot(fits, plot, title=name, time_unit=measured.unit, size=picture_size(size))
    if project and into:
        save(_with_fit(project, node or "", part, arrivals), into)


def _project(path: Path | None, node: str | None) -> model.Network | None:
    if (path is None) != (node is None):
        raise ForkJoinError("--into and --node go together.")
    if path is None:
        return None
    opened = opening.read(path)
    if not opened.is_project:
        raise ForkJoinError(f"--into changes a project, and {path} is another kind of file. Convert it first.")
    timed = [part.id for part in opened.network.nodes if part.kind in ("source", "station")]
    if node not in timed:
        raise ForkJoinError(f"The project has no source or station '{node}'.{suggestion(node or '', timed)}")
    return opened.network


def _with_fit(project: model.Network, name: str, part: Any, arrivals: bool) -> model.Network:
    if arrivals != isinstance(project.by_id[name], model.Source):
        raise ForkJoinError(f"The data are arrivals, and '{name}' is no source.")
    changes = {"arrivals" if arrivals else "service": part}
    return replace(project, nodes=[replace(node, **changes) if node.id == name else node for node in project.nodes])


def schema() -> None:
    """Print the JSON Schema of a project."""
    print_json(project_schema())


def example(
    name: Annotated[str | None, typer.Argument(show_default=False)] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save the project as this file.")] = None,
    changes: Changes = None,
) -> None:
    """List the ready projects, or print or save the one called NAME."""
    if name and output:
        save(with_changes(load_example(name), changes), output)
    elif name:
        typer.echo(dumps(with_changes(load_example(name), changes)).encode(), nl=False)
    elif output or changes:
        option = "--output" if output else "--set"
        raise ForkJoinError(f"{option} needs the NAME of an example. Run 'example' alone to list them.")
    else:
        for known in example_names():
            say(f"{known:24}{load_example(known).name}")
