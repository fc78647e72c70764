"""The command that fits measurements."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio import exports, model, studies
from forkjoin_studio.cli.options import (
    Column,
    Decimal,
    Json,
    KeepFailed,
    Panel,
    Plot,
    Shape,
    Sheet,
    Size,
    SkipBad,
    Unit,
    Where,
    check_plot,
    measurements_from,
    picture_size,
)
from forkjoin_studio.cli.terminal import print_json, print_table, print_warnings, say
from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.formats import opening
from forkjoin_studio.formats.entries import step_settings
from forkjoin_studio.formats.fjs import save
from forkjoin_studio.formats.measurements import UNIT_TAKEN, Measurements, conditions, split_measurements
from forkjoin_studio.model.part import to_data
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS


def fit(
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA",
            help="A table, JSON lines, the output of a load tool or server, or percentiles such as p50=12 p99=80.",
            show_default=False,
        ),
    ],
    more: Annotated[list[str] | None, typer.Argument(metavar="[PERCENTILE]...", hidden=True)] = None,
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
    unit: Unit = None,
    where: Where = None,
    by: Annotated[
        str | None, typer.Option(metavar="FIELD", help="Fit each label, endpoint, status or other field's value apart.")
    ] = None,
    keep_failed: KeepFailed = None,
    shape: Shape = None,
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
    panel: Panel = None,
    as_json: Json = False,
) -> None:
    """Fit distributions, or arrival processes, to measurements, and rank them. Or fit a schedule."""
    check_plot(plot, size, panel)
    project = _project(into, node)
    stepping = {"steps": steps, "width": width, "period": period}
    if schedule := schedule or any(text is not None for text in stepping.values()):
        if choose:
            raise ForkJoinError("--choose picks among ranked fits, and a schedule is the only one of its kind.")
        timestamps = timestamps or not arrivals
    arrivals = arrivals or timestamps or isinstance(project and project.by_id[node or ""], model.Source)
    options: dict[str, Any] = {"column": column, "timestamps": timestamps, "arrivals": arrivals, "unit": unit}
    options |= {"where": conditions(where or ()), "keep_failed": keep_failed, "shape": shape, "sheet": sheet}
    options |= {"decimal": decimal, "dates": dates, "encoding": encoding, "skip_bad": skip_bad}
    if by:
        if project or plot or schedule or choose or more:
            raise ForkJoinError(
                "--by lists the best fit for each part of a file. To plot or use one, pick it with --where."
            )
        _print_groups(split_measurements(data, by, **options), by, arrivals, as_json)
        return
    measured = measurements_from(data, more or (), **options).in_unit(project.time_unit if project else "")
    arrivals |= measured.from_timestamps
    if project and measured.unit and not project.time_unit:
        project = replace(project, time_unit=measured.unit)
        measured = measured.noting(UNIT_TAKEN.format(measured.unit))
    unit = measured.unit or (project.time_unit if project else "")
    fits: studies.Fits | studies.ScheduleFit
    if schedule:
        fits = studies.fit_schedule(measured.times, **step_settings(stepping, unit))
        fits, name, part = replace(fits, warnings=(*measured.warnings, *fits.warnings)), "", fits.part
    else:
        fits = measured.fit(arrivals=arrivals)
        chosen = fits.named(choose) if choose else fits.best
        name, part = chosen.name, chosen.part
    if as_json:
        print_json(_as_data(fits, measured))
    else:
        say(measured.description(arrivals=arrivals))
        _print_fits(fits, name, unit)
    if plot:
        exports.save_plot(fits, plot, title=name, time_unit=measured.unit, size=picture_size(size), panel=panel)
    if project and into:
        save(_with_fit(project, node or "", part, arrivals), into)


def _as_data(fits: studies.Fits | studies.ScheduleFit, measured: Measurements) -> dict[str, Any]:
    about = {"unit": measured.unit, "tool": measured.tool, "column": measured.column}
    return fits.to_dict() | {key: text for key, text in about.items() if text}


def _print_fits(fits: studies.Fits | studies.ScheduleFit, name: str, unit: str) -> None:
    if isinstance(fits, studies.Fits) and fits.summary:
        say(fits.summary.resolution)
        cells = {RESPONSE_TIME_LABELS[figure]: text for figure, text in fits.summary.cells().items() if text}
        print_table(["", *cells], [["data", *cells.values()]])
    print_table(*fits.table())
    if isinstance(fits, studies.ScheduleFit):
        say(f"\n{fits.summary(unit)}")
    elif not isinstance(part := fits.named(name).part, model.Empirical | model.Trace):
        text = json.dumps(to_data(part))
        if len(text) < 400:
            say(f"\n{name}: {text}")
    print_warnings(fits.warnings)


def _print_groups(groups: dict[str, Measurements], by: str, arrivals: bool, as_json: bool) -> None:
    """A group with too few values for a fit is named in a warning."""
    fitted, faults = {}, []
    for name, measured in groups.items():
        try:
            fitted[name] = measured.fit(arrivals=arrivals)
        except ForkJoinError as error:
            faults.append(f"{name}: {error}")
    if not fitted:
        raise ForkJoinError("\n".join(faults[:5]))
    if as_json:
        parts = {name: _as_data(fits, groups[name]) for name, fits in fitted.items()}
        print_json({"by": by, "groups": parts, "warnings": faults})
        return
    first, figures = next(iter(groups.values())), ("mean", "p50", "p90", "p99")
    say(f"'{first.column}' by {by}" + (f", in {first.unit}" if first.unit else ""))

    def row(name: str, fits: studies.Fits) -> list[str]:
        cells = fits.summary.cells() if fits.summary else {key: f"{getattr(fits.data, key):.4g}" for key in figures}
        distance = "" if fits.best.kolmogorov_distance is None else f"{fits.best.kolmogorov_distance:.4f}"
        return [
            name,
            f"{fits.samples:,}" if fits.samples else "",
            *map(cells.__getitem__, figures),
            fits.best.name,
            distance,
        ]

    print_table([by, "values", *figures, "best fit", "distance"], (row(*entry) for entry in fitted.items()))
    shared = set.intersection(*(set(fits.warnings) for fits in fitted.values()))
    own = (text if text in shared else f"{name}: {text}" for name, fits in fitted.items() for text in fits.warnings)
    print_warnings([*own, *faults])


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
