"""The options that record jobs: the explanation of the tail, and the log of visits."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from forkjoin_studio import studies
from forkjoin_studio.cli.options import check_output
from forkjoin_studio.cli.terminal import print_table, print_warnings, say
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.log import USUAL_JOBS, check_log_name, log_summary, save_log
from forkjoin_studio.model import Network
from forkjoin_studio.results.explanation import Explanation, slow_level
from forkjoin_studio.results.recording import Recording

_PANEL = "Why slow?"

Explain = Annotated[
    bool, typer.Option("--explain", help="Also simulate, and say where slow jobs lose time.", rich_help_panel=_PANEL)
]
Beyond = Annotated[
    str | None,
    typer.Option(
        "--explain-beyond", metavar="PERCENTILE", help="Explain the jobs beyond this, not p99.", rich_help_panel=_PANEL
    ),
]
OfClass = Annotated[
    str | None,
    typer.Option("--explain-class", metavar="CLASS", help="Explain only this class's jobs.", rich_help_panel=_PANEL),
]
Log = Annotated[
    Path | None,
    typer.Option(metavar="OUT.csv", help="Also simulate, and write one row for each visit.", rich_help_panel=_PANEL),
]
LogJobs = Annotated[
    int | None, typer.Option(min=1, help=f"The jobs in the log, {USUAL_JOBS:,} by default.", rich_help_panel=_PANEL)
]


def check_log(path: Path | None, jobs: int | None) -> None:
    if path:
        check_log_name(path)
    elif jobs is not None:
        raise ForkJoinError("--log-jobs needs --log, which names the file.")
    check_output(path)


def explained(
    network: Network, asked: bool, beyond: str | None, job_class: str | None, **settings: Any
) -> Explanation | None:
    """A percentile or a class asks for an explanation too."""
    if not asked and beyond is None and job_class is None:
        return None
    return studies.explain(network, slow_level("p99" if beyond is None else beyond), job_class=job_class, **settings)


def write_log(recording: Recording, path: Path) -> None:
    """What is said of it goes to standard error, which leaves standard output to the result."""
    save_log(recording, path)
    print(log_summary(recording, path), *(f"Warning: {text}" for text in recording.warnings), sep="\n", file=sys.stderr)


def print_explanation(explanation: Explanation, time_unit: str, already_said: tuple[str, ...]) -> None:
    say("\nWhy slow?", "bold")
    if reason := explanation.unsettled_reason:
        say(f"Warning: {reason}", "bold yellow")
    say(explanation.sentence(time_unit))
    say(explanation.provenance, "dim")
    print_table(*explanation.table(time_unit))
    print_warnings(warning for warning in explanation.warnings if warning not in (reason, *already_said))
