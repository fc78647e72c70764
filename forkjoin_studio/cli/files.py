"""The commands that read and write other files: conversion, examples and the schema."""

from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from forkjoin_studio import exports, model
from forkjoin_studio.cli.changes import Changes, with_changes
from forkjoin_studio.cli.options import (
    File,
    Size,
    open_model,
    picture_size,
)
from forkjoin_studio.cli.terminal import print_json, say
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.examples import SECTIONS, load_example
from forkjoin_studio.formats.fjs import dumps, save
from forkjoin_studio.formats.schema import project_schema
from forkjoin_studio.formats.writing import EXPORTS
from forkjoin_studio.model.copies import combine_copies, separate_copies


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
        for known in chain.from_iterable(SECTIONS.values()):
            say(f"{known:26}{load_example(known).name}")
