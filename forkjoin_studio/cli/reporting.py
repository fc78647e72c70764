"""The command that writes the HTML report."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio import exports, solvers, studies
from forkjoin_studio.cli import explaining
from forkjoin_studio.cli.changes import Changes
from forkjoin_studio.cli.options import (
    Column,
    Decimal,
    File,
    Jobs,
    KeepFailed,
    MeasuredTimes,
    Precision,
    Seed,
    Shape,
    Sheet,
    SkipBad,
    Threads,
    Unit,
    Where,
    check_output,
    measured_times,
    open_model,
)
from forkjoin_studio.cli.sweeping import saved_study
from forkjoin_studio.cli.terminal import print_warnings, showing_progress
from forkjoin_studio.cli.timeline import read_until
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.errors import ForkJoinError


def report(
    file: File,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.", show_default=False)],
    method: Annotated[
        list[str] | None, typer.Option("--method", "-m", help="Repeat it to put methods side by side. auto by default.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Report a timeline up to this time, and only the methods named.")
    ] = None,
    study: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Also run a study that the project has saved. Repeatable.")
    ] = None,
    all_studies: Annotated[bool, typer.Option("--all-studies", help="Also run every saved study.")] = False,
    jobs: Jobs = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    measured: MeasuredTimes = None,
    column: Column = None,
    unit: Unit = None,
    where: Where = None,
    keep_failed: KeepFailed = None,
    shape: Shape = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    skip_bad: SkipBad = False,
    explain: explaining.Explain = False,
    beyond: explaining.Beyond = None,
    of_class: explaining.OfClass = None,
    changes: Changes = None,
) -> None:
    """Solve, and write one HTML file with a summary, the diagram, plots, tables, studies and parameters."""
    check_output(output)
    network = open_model(file, changes)
    if all_studies and not network.studies:
        raise ForkJoinError("--all-studies has nothing to run: the project has no saved study.")
    named = [saved_study(network, name) for name in dict.fromkeys(study or ())]
    plans = list(network.studies) if all_studies else named
    options: dict[str, Any] = {"column": column, "sheet": sheet, "decimal": decimal, "skip_bad": skip_bad}
    options |= {"unit": unit, "where": where, "keep_failed": keep_failed, "shape": shape}
    data = measured_times(measured, network, **options) if measured else None
    end = None if until is None else read_until(until, network)
    # A model without a long run can still report its studies over time.
    has_only_studies = bool(plans) and bool(compile_network(network, allow_overload=True).transient)
    methods = method or ([] if (until and not data) or has_only_studies else ["auto"])
    with showing_progress() as progress:
        shared: dict[str, Any] = {"seed": seed, "threads": threads, "progress": progress}
        explanation = explaining.explained(network, explain, beyond, of_class, jobs=jobs, **shared)
        found: list[exports.Reported] = [
            solvers.solve(network, name, jobs=jobs, precision=precision, **shared) for name in methods
        ]
        found += [explanation] if explanation else []
        found += [] if end is None else [studies.timeline(network, end, **shared)]
        for plan in plans:
            given = {"seed": seed, "jobs": None if plan.until else jobs}
            changed: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
            found.append(studies.sweep(network, replace(plan, **changed), threads=threads, progress=progress))
    print_warnings(data.warnings if data else ())
    titled = replace(network, name=network.name or file.stem)
    exports.save_report(titled, found, output, measured=data.values if data else None)
