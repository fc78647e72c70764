"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from forkjoin_studio.solvers import METHODS

_SIMULATION = "Simulation"

File = Annotated[Path, typer.Argument(metavar="FILE", help="A project.", show_default=False)]
Method = Annotated[
    str,
    typer.Option(
        "--method", "-m", metavar="METHOD", help=" ".join(f"{name}: {text}." for name, text in METHODS.items())
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print strict JSON instead of tables.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="OUT", help="Also save the response-time plot as .png, .svg or .pdf.")
]
Jobs = Annotated[int | None, typer.Option(help="Jobs to measure, after the warm-up.", rich_help_panel=_SIMULATION)]
Precision = Annotated[
    float | None,
    typer.Option(help="Run until the mean and p99 are this sure: 0.01 is ±1%.", rich_help_panel=_SIMULATION),
]
Seed = Annotated[int | None, typer.Option(help="The same seed repeats a run exactly.", rich_help_panel=_SIMULATION)]
Threads = Annotated[
    int | None, typer.Option(help="Threads to use. The numbers do not depend on it.", rich_help_panel=_SIMULATION)
]
