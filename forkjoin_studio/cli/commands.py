"""The commands."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio import exports, solvers, studies
from forkjoin_studio.cli import chains, design, files, reports
from forkjoin_studio.cli.options import (
    Column,
    Decimal,
    File,
    Jobs,
    Json,
    Method,
    Plot,
    Precision,
    Scheduler,
    Seed,
    Sheet,
    Size,
    SkipBad,
    Threads,
    check_output,
    check_plot,
    open_model,
    picture_size,
)
from forkjoin_studio.cli.terminal import print_json, say, showing_progress
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.errors import ForkJoinError, ModelError, Problem
from forkjoin_studio.examples import example_names, load_example
from forkjoin_studio.exports import needing_qt
from forkjoin_studio.formats import opening
from forkjoin_studio.formats.fjs import dumps
from forkjoin_studio.formats.measurements import read_measurements
from forkjoin_studio.model import Network
from forkjoin_studio.probability.distribution import Array
from forkjoin_studio.results import Result
from forkjoin_studio.results.result import plain

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def command_names() -> list[str | None]:
    return [command.name for command in app.registered_commands]


def _print_version(asked: bool) -> None:
    if asked:
        say(f"ForkJoin Studio {metadata.version('forkjoin-studio')}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Draw a fork-join queueing network and get its whole response-time distribution.

    With no command, or with only a FILE, it opens the window.
    """


@app.command("open")
def open_window(file: Annotated[Path | None, typer.Argument(help="A project.", show_default=False)] = None) -> None:
    """Open the window."""
    with needing_qt():
        from forkjoin_studio.gui.app import run
    raise typer.Exit(run(file))


def _save_plot(
    network: Network, results: Sequence[Result], path: Path | None, size: str | None, measured: Array | None = None
) -> None:
    if path:
        exports.save_plot(
            results, path, title=network.name, time_unit=network.time_unit, size=picture_size(size), measured=measured
        )


@contextmanager
def _telling(notes: Sequence[str]) -> Iterator[None]:
    """An import's warnings go with the result or, where there is none, before the error."""
    try:
        yield
    except ModelError as error:
        raise ModelError([*(Problem(note, severity="warning") for note in notes), *error.problems]) from None


@app.command("solve")
def solve(
    file: File,
    method: Method = "auto",
    as_json: Json = False,
    plot: Plot = None,
    size: Size = None,
    jobs: Jobs = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    replications: Annotated[int | None, typer.Option(help="Pool this many independent simulations.")] = None,
    scheduler: Scheduler = None,
    measured: Annotated[
        Path | None, typer.Option(metavar="DATA", help="Measured response times to check against.")
    ] = None,
    column: Column = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    skip_bad: SkipBad = False,
) -> None:
    """Find the response-time distribution and each node's figures."""
    check_plot(plot, size)
    network, notes, _ = opening.read(file)
    data = None
    if measured:
        data = read_measurements(measured, column, sheet=sheet, decimal=decimal, skip_bad=skip_bad).in_unit(
            network.time_unit
        )
        if data.from_timestamps:
            raise ForkJoinError(f"Column '{data.column}' holds timestamps. --measured needs durations.")
    with showing_progress() as progress, _telling(notes):
        shared: dict[str, Any] = {"jobs": jobs, "seed": seed, "threads": threads, "progress": progress}
        if replications is None and scheduler is None:
            result = solvers.solve(network, method, precision=precision, **shared)
        elif method in ("auto", "simulation") and precision is None:
            result = studies.replicate(
                network, 10 if replications is None else replications, scheduler=scheduler, **shared
            )
        else:
            raise ForkJoinError("--replications and --scheduler are for a simulation, and do not take --precision.")
    result = replace(result, warnings=(*notes, *(data.warnings if data else ()), *result.warnings))
    against = reports.measured_data(result, data.values) if data else {}
    if as_json:
        print_json(result.to_dict() | ({"measured": against} if data else {}))
    else:
        reports.print_result(network, result, against)
    _save_plot(network, [result], plot, size, data.values if data else None)


@app.command("compare")
def compare(
    file: File,
    as_json: Json = False,
    plot: Plot = None,
    size: Size = None,
    jobs: Jobs = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """Run every method that applies beside a simulation, and measure how far apart they are."""
    check_plot(plot, size)
    network = open_model(file)
    with showing_progress() as progress:
        found = studies.compare(network, jobs=jobs, precision=precision, seed=seed, threads=threads, progress=progress)
    if as_json:
        print_json(found.to_dict())
    else:
        reports.print_comparison(network, found)
    _save_plot(network, [*(agreement.result for agreement in found.methods), found.simulation], plot, size)


@app.command("report")
def report(
    file: File,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.", show_default=False)],
    method: Annotated[
        list[str] | None, typer.Option("--method", "-m", help="Repeat it for several. auto by default.")
    ] = None,
    jobs: Jobs = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """Solve, and write one HTML file with the diagram, parameters, method, seed, plots and tables."""
    check_output(output)
    network = open_model(file)
    with showing_progress() as progress:
        settings: dict[str, Any] = {"jobs": jobs, "precision": precision, "seed": seed, "threads": threads}
        results = [solvers.solve(network, name, progress=progress, **settings) for name in method or ["auto"]]
    exports.save_report(network, results, output)


@app.command("check")
def check(file: File, as_json: Json = False) -> None:
    """List every problem, and which methods apply and why the others don't."""
    try:
        compiled = compile_network(open_model(file))
    except ModelError as error:
        if as_json:
            print_json(plain({"valid": False, "problems": [asdict(problem) for problem in error.problems]}))
        raise
    refusals, station = solvers.refusals(compiled), lone_station(compiled)
    if as_json:
        print_json(
            plain(
                {
                    "valid": True,
                    "system": station and station.kendall,
                    "problems": compiled.warnings,
                    "refusals": refusals,
                }
            )
        )
        return
    say("The network is valid." + (f" It is the system {station.kendall}." if station else ""))
    for warning in compiled.warnings:
        say(f"Warning: {warning}", "yellow")
    say()
    reports.print_methods(refusals)


@app.command("compile")
def compile_(file: File, as_json: Json = False) -> None:
    """Print the routing matrices and the flow rates."""
    network = open_model(file)
    compiled = compile_network(network, allow_overload=True)
    if as_json:
        print_json(reports.compiled_data(compiled))
    else:
        reports.print_compiled(network, compiled)


@app.command("memory")
def memory(
    file: File,
    overflow: Annotated[float, typer.Option(help="The chance of overflow to stay under.")] = 0.001,
    as_json: Json = False,
) -> None:
    """Find how much memory the jobs' volumes need, by the Gaussian approximation."""
    needed = solvers.memory_needed(open_model(file), overflow)
    if as_json:
        print_json({"method": "gaussian", "accuracy": "approximate", "overflow": overflow, "memory": needed})
    else:
        say(f"Approximate (Gaussian): a memory of {needed:.6g} overflows with a chance of {overflow:g}.")


for command in (
    design.optimize,
    design.sweep,
    design.size,
    design.parameters,
    design.paths,
    design.equivalent,
    files.fit,
    files.convert,
    files.schema,
):
    app.command(command.__name__)(command)
app.command("phase-type")(chains.phase_type)
app.command("placements")(chains.placements)


@app.command("example")
def example(name: Annotated[str | None, typer.Argument(show_default=False)] = None) -> None:
    """List the ready projects, or print the one called NAME, to save as a file."""
    if name:
        typer.echo(dumps(load_example(name)).encode(), nl=False)
        return
    for known in example_names():
        say(f"{known:24}{load_example(known).name}")
