"""The commands that ask what to change: weights, what-if studies, sizing and MPTCP paths."""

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
    Method,
    Panel,
    Plot,
    Scheduler,
    Seed,
    Size,
    Threads,
    check_output,
    check_plot,
    open_file,
    open_model,
    picture_size,
)
from forkjoin_studio.cli.reports import with_warnings
from forkjoin_studio.cli.terminal import print_json, print_table, say, showing_progress
from forkjoin_studio.cli.timeline import read_until
from forkjoin_studio.compiler.expansion import equivalent_network
from forkjoin_studio.compiler.path_search import propose_paths
from forkjoin_studio.errors import ForkJoinError, listing, suggestion
from forkjoin_studio.formats.files import Opened
from forkjoin_studio.formats.fjs import dumps, save
from forkjoin_studio.formats.tables import save_csv
from forkjoin_studio.formats.typed import parse_values
from forkjoin_studio.model import Axis, Network, Study
from forkjoin_studio.model import parameters as model_parameters
from forkjoin_studio.results.paths import split_path
from forkjoin_studio.results.text import parameter_text
from forkjoin_studio.studies.points import check_figure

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


def optimize(
    file: File,
    objective: Annotated[
        str, typer.Option(help="What to minimise: mean, a percentile such as p99, or a path of the result.")
    ] = "mean",
    routing: Annotated[
        bool, typer.Option("--routing", help="Also tune the probabilities of nodes that look like load balancers.")
    ] = False,
    routing_at: Annotated[
        list[str] | None, typer.Option(metavar="NODE", help="Also tune this node's routing probabilities. Repeatable.")
    ] = None,
    keep_weights: Annotated[bool, typer.Option("--keep-weights", help="Tune only the routing.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save the optimised project.")] = None,
    as_json: Json = False,
    jobs: Jobs = None,
    seed: Seed = None,
    threads: Threads = None,
    changes: Changes = None,
) -> None:
    """Find the best weights for all dividers and MPTCP connections, or the best routing."""
    if routing and routing_at:
        raise ForkJoinError("Give either --routing, which picks the nodes itself, or --routing-at, not both.")
    if keep_weights and not (routing or routing_at):
        raise ForkJoinError("--keep-weights leaves nothing to tune without --routing or --routing-at.")
    check_output(output)
    with showing_progress() as progress:
        found = studies.optimize(
            open_model(file, changes),
            objective,
            routing=routing_at or routing,
            weights=not keep_weights,
            jobs=jobs,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict())
    else:
        with with_warnings(found.warnings, found.unsettled_reason):
            say(found.method_line())
            for grid in found.tables():
                print_table(*grid)
    if output:
        save(found.network, output)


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


def size(
    file: File,
    vary: Annotated[str, typer.Option(metavar="PARAMETER[=LOW:HIGH]", help="Such as S1/servers.", show_default=False)],
    target: Annotated[
        str,
        typer.Option(
            help="Such as 'p99<=20', 'loss<=1%', 'nodes/S/waiting_time/p80<=20' or 'worst/p99<=20'.", show_default=False
        ),
    ],
    method: Method = "auto",
    as_json: Json = False,
    jobs: Jobs = None,
    until: Until = None,
    windows: Windows = None,
    runs: Runs = None,
    seed: Seed = None,
    threads: Threads = None,
    changes: Changes = None,
) -> None:
    """Find the value of a parameter at which a target is just met."""
    path, _, span = vary.rpartition("=")
    between = None
    if path and ":" in span:
        try:
            between = (float(span.partition(":")[0]), float(span.partition(":")[2]))
        except ValueError:
            raise ForkJoinError(f"'{span}' is not a range LOW:HIGH.") from None
    network = open_model(file, changes)
    with showing_progress() as progress:
        found = studies.size(
            network,
            path if between else vary,
            target,
            method,
            between=between,
            jobs=jobs,
            until=None if until is None else read_until(until, network),
            windows=windows,
            runs=runs,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict())
    else:
        with with_warnings(found.warnings, found.unsettled_reason):
            say(found.summary)


def parameters(file: File, changes: Changes = None) -> None:
    """List the parameters that `sweep` and `size` can vary."""
    found = model_parameters.parameters(open_model(file, changes))
    print_table(["parameter", "value"], ([p.path, parameter_text(p)] for p in found))


def paths(
    file: File,
    sender: str,
    receiver: str,
    count: Annotated[int, typer.Option(help="How many to propose.")] = 2,
    disjoint: Annotated[bool, typer.Option("--disjoint", help="Paths that share no router.")] = False,
    changes: Changes = None,
) -> None:
    """Propose paths between two MPTCP terminals, as the `paths` of a connection."""
    print_json(
        [
            {"via": list(path.via)}
            for path in propose_paths(open_model(file, changes), sender, receiver, count, disjoint=disjoint)
        ]
    )


def equivalent(file: File, changes: Changes = None) -> None:
    """Print the fork-join project that an MPTCP project stands for."""
    typer.echo(dumps(equivalent_network(open_model(file, changes))).encode(), nl=False)
