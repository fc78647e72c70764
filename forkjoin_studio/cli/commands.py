"""The list of commands."""

from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer

from forkjoin_studio.cli import chains, design, desktop, files, fitting, reporting, solving, sweeping, timeline, traces
from forkjoin_studio.cli.changes import Changes, with_changes
from forkjoin_studio.cli.terminal import say
from forkjoin_studio.drawing_process import needing_qt
from forkjoin_studio.errors import ForkJoinError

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
def open_window(
    file: Annotated[Path | None, typer.Argument(help="A project.", show_default=False)] = None,
    changes: Changes = None,
    from_desktop: Annotated[
        bool, typer.Option("--from-desktop", help="If FILE cannot be opened, say so in the window, and not here.")
    ] = False,
) -> None:
    """Open the window."""
    if changes and not file:
        raise ForkJoinError("--set needs a FILE to change.")
    with needing_qt():
        from forkjoin_studio.gui.app import run
    raise typer.Exit(run(file, partial(with_changes, changes=changes), has_terminal=not from_desktop))


_GROUPS: dict[str, tuple[Callable[..., None], ...]] = {
    "Solve": (solving.solve, timeline.timeline, solving.compare, reporting.report, solving.check, solving.memory),
    "Design": (design.optimize, sweeping.sweep, design.size, design.parameters, design.paths),
    "Files": (files.example, fitting.fit, traces.from_traces, files.convert, files.schema, desktop.desktop),
    "Look inside": (
        solving.compile_,
        chains.flows,
        design.equivalent,
        chains.phase_type,
        chains.placements,
        chains.embedded_chain,
    ),
}
for group, commands in _GROUPS.items():
    for command in commands:
        app.command(command.__name__.strip("_").replace("_", "-"), rich_help_panel=group)(command)
