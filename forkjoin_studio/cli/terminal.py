"""Output: tables and JSON on standard output, progress on standard error. Users' text is never markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from forkjoin_studio.results import Progress


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def say(text: str = "", style: str | None = None) -> None:
    _console().print(Text(text, style or ""), soft_wrap=True)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        say(f"\nWarning: {warning}", "yellow")


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table whose first column is names and whose others are numbers. Nothing is cut to fit the terminal."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(heading):
        table.add_column(Text(title), justify="right" if index else "left", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    if table.rows:
        console = _console()
        console.width = 100_000
        console.print()
        console.print(table)


@contextmanager
def showing_progress() -> Iterator[Callable[[Progress], None]]:
    """Show progress on a live line of a terminal. A log gets only the messages without a fraction, once each."""
    if sys.stderr.isatty():
        with Console(stderr=True).status("") as status:

            def update(progress: Progress) -> None:
                share = "" if progress.fraction is None else f" ({progress.fraction:.0%})"
                status.update(Text(progress.message + share))

            yield update
        return
    told: set[str] = set()

    def log(progress: Progress) -> None:
        if progress.fraction is None and progress.partial is None and progress.message not in told:
            told.add(progress.message)
            print(progress.message, file=sys.stderr)

    yield log
