"""The command that makes a project from distributed traces."""

import math
import re
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio import exports
from forkjoin_studio.cli.options import Json, Panel, Plot, Size, check_output, check_plot, picture_size
from forkjoin_studio.cli.terminal import print_json, print_table, say, showing_progress
from forkjoin_studio.errors import ForkJoinError, listing
from forkjoin_studio.formats.fjs import save
from forkjoin_studio.formats.traces import FORMATS, holds_traces, importing
from forkjoin_studio.studies.tracing import TracedModel


def from_traces(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE_OR_FOLDER...", help=f"{FORMATS}, gzipped or not.", show_default=False)
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="Save the project as this file.", show_default=False)
    ],
    root: Annotated[
        str | None, typer.Option(metavar="OPERATION", help="The root operation to model. By default, the commonest.")
    ] = None,
    servers: Annotated[
        list[str] | None,
        typer.Option(metavar="SERVICE=N", help="Make this service a real queue with N servers. May be repeated."),
    ] = None,
    plot: Plot = None,
    size: Size = None,
    panel: Panel = None,
    as_json: Json = False,
) -> None:
    """Infer a project from distributed traces, and check it against them."""
    check_plot(plot, size, panel)
    check_output(output)
    if output.is_file() and holds_traces(output):
        raise ForkJoinError(f"{output} holds traces, which the project would replace. Give --output another name.")
    queues = _servers(servers or [])
    with showing_progress() as progress:
        model = importing.from_traces(paths, root, queues, progress=progress)
    save(model.network, output)
    if as_json:
        print_json(_as_data(model))
    else:
        _print(model, output)
    if plot:
        exports.save_plot(
            model.result,
            plot,
            title=model.root,
            time_unit="ms",
            size=picture_size(size),
            panel=panel,
            measured=model.measured,
        )


def _servers(texts: list[str]) -> dict[str, int]:
    servers = {}
    for text in texts:
        found = re.fullmatch(r"(.+?)\s*=\s*([0-9]{1,9})", text.strip())
        if not found:
            raise ForkJoinError(f"--servers takes a service and a whole number, such as db=4, not '{text}'.")
        if found[1] in servers:
            raise ForkJoinError(f"--servers is given twice for '{found[1]}'.")
        servers[found[1]] = int(found[2])
    return servers


def _as_data(model: TracedModel) -> dict[str, Any]:
    return {
        "root": model.root,
        "roots": dict(model.roots),
        "services": model.services,
        "traces": len(model.measured),
        "rate": model.network.variables["rate"],
        "measured": {name: measured for name, (measured, _) in model.percentiles.items()},
        "model": {name: modelled for name, (_, modelled) in model.percentiles.items()},
        "errors": {name: error if math.isfinite(error) else None for name, error in model.errors.items()},
        "suggested": dict(model.suggested),
        "notes": model.notes,
    }


def _print(model: TracedModel, output: Path) -> None:
    say(f"Saved {output}. {model.network.description}")
    print_table(*model.table())
    say()
    for note in model.notes:
        say(note, "yellow" if note.startswith("Warning") else None)
    if others := [name for name in model.roots if name != model.root]:
        say(f"--root can also be {listing(others)}.")
    if model.suggested:
        options = " ".join(f"--servers {shlex.quote(f'{name}={count}')}" for name, count in model.suggested.items())
        say(f"If these are their numbers of servers, add: {options}")
