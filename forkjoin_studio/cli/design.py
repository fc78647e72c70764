"""The commands that ask what to change: weights, sizing and MPTCP paths."""

import re
from pathlib import Path
from typing import Annotated

import typer

from forkjoin_studio import studies
from forkjoin_studio.cli.changes import Changes
from forkjoin_studio.cli.options import (
    File,
    Jobs,
    Json,
    Method,
    Runs,
    Seed,
    Threads,
    Until,
    Windows,
    check_output,
    open_model,
)
from forkjoin_studio.cli.reports import with_warnings
from forkjoin_studio.cli.terminal import print_json, print_table, say, showing_progress
from forkjoin_studio.cli.timeline import read_until
from forkjoin_studio.compiler.expansion import equivalent_network
from forkjoin_studio.compiler.path_search import propose_paths
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.entries import plain_number
from forkjoin_studio.formats.fjs import dumps, save
from forkjoin_studio.model import Network
from forkjoin_studio.model import parameters as model_parameters
from forkjoin_studio.results.catalogue import unit_of
from forkjoin_studio.results.text import parameter_text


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


def _in_own_unit(target: str, network: Network) -> str:
    """A target such as p99<=2s, with its limit in the project's time unit. Any other is left as it is."""
    match = re.fullmatch(r"\s*(.+?)\s*(<=?|≤|>=?|≥)\s*([\d.][^<>≤≥%]*[^\d\s.%])\s*", target)
    if not match or not (unit := unit_of(match[1])):
        return target
    try:
        return f"{match[1]}{match[2]}{plain_number(match[3], unit, network.time_unit):.10g}"
    except ValueError as error:
        raise ForkJoinError(f"--target {target}: {error}") from None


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
            _in_own_unit(target, network),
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
