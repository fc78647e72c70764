"""The `forkjoin-studio` command. Exit status: 0 done, 2 the input or the request is at fault, 1 our fault."""

import io
import sys
from pathlib import Path

from forkjoin_studio.cli.commands import app, command_names
from forkjoin_studio.errors import ForkJoinError

INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected output would take the locale's code page, which may lack Θ and the users' own names.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(_with_command(arguments), prog_name="forkjoin-studio")
    except ForkJoinError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _with_command(arguments: list[str]) -> list[str]:
    """Insert the command `open` if there are no arguments, or the first is a file and not a command."""
    if not arguments:
        return ["open"]
    first = arguments[0]
    is_file = first not in command_names() and not first.startswith("-") and ("." in first or Path(first).exists())
    return ["open", *arguments] if is_file else arguments
