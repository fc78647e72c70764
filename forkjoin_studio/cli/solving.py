"""The commands that check and solve a model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio import exports, solvers, studies
from forkjoin_studio.cli import explaining, jmt_results, reports
from forkjoin_studio.cli.changes import Changes, with_changes
from forkjoin_studio.cli.options import (
    Column,
    Decimal,
    File,
    Jobs,
    Json,
    KeepFailed,
    MeasuredTimes,
    Method,
    Panel,
    Plot,
    PlotOf,
    Precision,
    Scheduler,
    Seed,
    Shape,
    Sheet,
    Size,
    SkipBad,
    Threads,
    Unit,
    Where,
    check_plot,
    measured_times,
    open_model,
    picture_size,
)
from forkjoin_studio.cli.terminal import print_json, say, showing_progress
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.compiler.lone import lone_station
from forkjoin_studio.errors import ForkJoinError, ModelError, Problem, problem_lines
from forkjoin_studio.formats import opening
from forkjoin_studio.formats.log import USUAL_JOBS
from forkjoin_studio.model import Network
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Result
from forkjoin_studio.results.catalogue import ALL_CLASSES, ALL_JOBS, check_name
from forkjoin_studio.results.result import plain
from forkjoin_studio.studies import Summary


def _save_plot(
    network: Network,
    results: Sequence[Result],
    path: Path | None,
    of: str,
    size: str | None,
    panel: str | None,
    measured: Array | Summary | None = None,
) -> None:
    if path:
        exports.save_plot(
            results,
            path,
            of=of,
            title=network.name,
            time_unit=network.time_unit,
            size=picture_size(size),
            panel=panel,
            measured=measured,
        )


@contextmanager
def _with_import_warnings(notes: Sequence[str]) -> Iterator[None]:
    """Add an import's warnings to any ModelError, since there is then no result to carry them."""
    try:
        yield
    except ModelError as error:
        raise ModelError([*(Problem(note, severity="warning") for note in notes), *error.problems]) from None


def _has_exact_means(network: Network) -> bool:
    try:
        return not solvers.refusals(compile_network(network))["exact"]
    except ModelError:
        return False


def solve(
    file: File,
    method: Method = "auto",
    as_json: Json = False,
    figures: Annotated[
        list[str] | None,
        typer.Option("--figure", help="Also give this figure, such as p80 or nodes/S/waiting_time/p9999. Repeatable."),
    ] = None,
    plot: Plot = None,
    plot_of: PlotOf = ALL_JOBS,
    size: Size = None,
    panel: Panel = None,
    jobs: Jobs = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    replications: Annotated[int | None, typer.Option(help="Pool this many independent simulations.")] = None,
    scheduler: Scheduler = None,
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
    log: explaining.Log = None,
    log_jobs: explaining.LogJobs = None,
    changes: Changes = None,
) -> None:
    """Find the response-time distribution and each node's metrics."""
    check_plot(plot, size, panel)
    explaining.check_log(log, log_jobs)
    opened = opening.read(file)
    network, notes = with_changes(opened.network, changes), opened.warnings
    needs_more = any((figures, plot, measured, jobs, precision, replications, scheduler))
    if opened.means_only and method == "auto" and not needs_more and _has_exact_means(network):
        method = "exact"
    data, figures = None, figures or []
    if measured:
        options: dict[str, Any] = {"column": column, "sheet": sheet, "decimal": decimal, "skip_bad": skip_bad}
        options |= {"unit": unit, "where": where, "keep_failed": keep_failed, "shape": shape}
        data = measured_times(measured, network, **options)
    with showing_progress() as progress, _with_import_warnings(notes):
        shared: dict[str, Any] = {"jobs": jobs, "seed": seed, "threads": threads, "progress": progress}
        explanation = explaining.explained(network, explain, beyond, of_class, **shared)
        if explanation:
            shared["seed"] = explanation.seed
        if replications is None and scheduler is None:
            plotted = [f"{plot_of}/p50"] if plot and plot_of not in (ALL_JOBS, ALL_CLASSES) else []
            result = solvers.solve(network, method, figures=[*figures, *plotted], precision=precision, **shared)
        elif method in ("auto", "simulation") and precision is None:
            for name in figures:
                check_name(compile_network(network), name)
            result = studies.replicate(
                network, 10 if replications is None else replications, scheduler=scheduler, **shared
            )
        else:
            raise ForkJoinError("--replications and --scheduler are for a simulation, and do not take --precision.")
        seed = result.run.seed if result.run else shared["seed"]
        recording = studies.record(network, log_jobs or USUAL_JOBS, seed=seed, progress=progress) if log else None
    result = replace(result, warnings=(*notes, *(data.warnings if data else ()), *result.warnings))
    for name in figures:
        # This refuses a figure that the method does not give, before anything is printed.
        result.figure(name)
    if as_json:
        explained = {"explanation": explanation.to_dict(network.time_unit)} if explanation else {}
        print_json(
            result.to_dict(figures)
            | ({"measured": reports.measured_data(result, data.values)} if data else {})
            | explained
            | jmt_results.data_beside(opened.stored, network, result)
        )
    else:
        reports.print_result(network, result, data.values if data else None, figures)
        jmt_results.print_beside(opened.stored, network, result)
        if explanation:
            explaining.print_explanation(explanation, network.time_unit, result.warnings)
    if log and recording:
        explaining.write_log(recording, log)
    _save_plot(network, [result], plot, plot_of, size, panel, data.values if data else None)


def compare(
    file: File,
    as_json: Json = False,
    plot: Plot = None,
    plot_of: PlotOf = ALL_JOBS,
    size: Size = None,
    panel: Panel = None,
    jobs: Jobs = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    changes: Changes = None,
) -> None:
    """Run every method that applies beside a simulation, and measure how far apart they are."""
    check_plot(plot, size, panel)
    network = open_model(file, changes)
    with showing_progress() as progress:
        found = studies.compare(network, jobs=jobs, precision=precision, seed=seed, threads=threads, progress=progress)
    if as_json:
        print_json(found.to_dict())
    else:
        reports.print_comparison(network, found)
    _save_plot(network, found.results, plot, plot_of, size, panel)


def check(file: File, as_json: Json = False, changes: Changes = None) -> None:
    """List every problem, and which methods apply and why the others don't."""
    try:
        compiled = compile_network(open_model(file, changes))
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
                    "auto": solvers.auto_outlook(compiled),
                }
            )
        )
        return
    say("The network is valid." + (f" It is the system {station.kendall}." if station else ""))
    for line in problem_lines(compiled.warnings):
        say(str(line), "yellow")
    say()
    reports.print_methods(refusals, solvers.auto_outlook(compiled))


def compile_(file: File, as_json: Json = False, changes: Changes = None) -> None:
    """Print the routing matrices and the flow rates."""
    network = open_model(file, changes)
    compiled = compile_network(network, allow_overload=True)
    if as_json:
        print_json(reports.compiled_data(compiled))
    else:
        reports.print_compiled(network, compiled)


def memory(
    file: File,
    overflow: Annotated[float, typer.Option(help="The chance of overflow to stay under.")] = 0.001,
    as_json: Json = False,
    changes: Changes = None,
) -> None:
    """Find how much memory the jobs' volumes need, by the Gaussian approximation."""
    needed = solvers.memory_needed(open_model(file, changes), overflow)
    if as_json:
        print_json({"method": "gaussian", "accuracy": "approximate", "overflow": overflow, "memory": needed})
    else:
        say(f"Approximate (Gaussian): a memory of {needed:.6g} overflows with a chance of {overflow:g}.")
