"""The commands that show the flows and the Markov chains behind an exact result."""

from pathlib import Path
from typing import Annotated

import typer

from forkjoin_studio import exports, solvers
from forkjoin_studio.cli.changes import Changes
from forkjoin_studio.cli.options import (
    File,
    Json,
    Panel,
    Plot,
    Size,
    check_output,
    check_plot,
    open_model,
    picture_size,
)
from forkjoin_studio.cli.terminal import print_json, print_table, print_warnings, say
from forkjoin_studio.formats.matrices import save_flows, save_phase_type
from forkjoin_studio.formats.tables import save_csv
from forkjoin_studio.results.embedded import DISTRIBUTIONS, ROOTS
from forkjoin_studio.results.flows import fragment_flows
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.text import figure, parse_counts


def flows(
    file: File,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save them as .csv, .npz or .mat.")] = None,
    as_json: Json = False,
    changes: Changes = None,
) -> None:
    """List the flows into and out of each node, by kind of fragment."""
    found = fragment_flows(open_model(file, changes))
    if output:
        save_flows(found, output)
    if as_json:
        print_json(found.to_dict())
        return
    print_table(*found.table())
    for note in found.notes:
        say(note, "dim")
    print_warnings(found.warnings)


def phase_type(
    file: File,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save α and A as .npz or .mat.")] = None,
    method: Annotated[str, typer.Option("--method", "-m", help="exact or load-dependent.")] = "exact",
    as_json: Json = False,
    changes: Changes = None,
) -> None:
    """Build the response time's explicit phase-type form PH(α, A), and give its order."""
    form = solvers.phase_type_form(open_model(file, changes), method)
    if output:
        save_phase_type(form, output)
    accuracy = "exact" if method == "exact" else "approximate"
    if as_json:
        print_json({"method": method, "accuracy": accuracy, "order": form.order, "mean": form.mean})
    else:
        say(f"{accuracy.title()}: a phase-type distribution of order {form.order:,}, with mean {figure(form.mean)}")


def placements(
    file: File,
    joint: Annotated[
        list[str] | None,
        typer.Option(metavar="STATION=COUNT", help="Give instead the chance of all these counts at once. Repeat it."),
    ] = None,
    as_json: Json = False,
    changes: Changes = None,
) -> None:
    """List the network of placements, or give a joint probability of the numbers at the stations."""
    counts = parse_counts(joint or [])
    found = solvers.placement_network(open_model(file, changes))
    if counts:
        chance = found.probability(counts)
        if as_json:
            print_json({"accuracy": "exact", "counts": counts, "probability": chance})
        else:
            say(f"Exact: P({', '.join(f'{station} = {count}' for station, count in counts.items())}) = {chance:.10g}")
    elif as_json:
        print_json({"accuracy": "exact", "placements": plain(found.placements)})
    else:
        print_table(
            ["placement", "number", "mean jobs", "exit rate", "rates to others"],
            (
                [str(p), str(n), figure(p.mean_jobs), figure(p.exit_rate), p.describe_moves()]
                for n, p in enumerate(found.placements)
            ),
        )


def embedded_chain(
    file: File,
    roots: Annotated[
        bool, typer.Option("--roots", help="Print, save and plot the roots of M/D/n in place of the distributions.")
    ] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", "--csv", help="Save the whole table as CSV.")] = None,
    plot: Plot = None,
    size: Size = None,
    panel: Panel = None,
    as_json: Json = False,
    changes: Changes = None,
) -> None:
    """List the auxiliary distributions of M/D/n or of GI/M/1 with batches, or the roots in the unit disc."""
    check_output(output)
    check_plot(plot, size, panel)
    chain = solvers.embedded_chain(open_model(file, changes))
    view = chain.check_view(ROOTS if roots else DISTRIBUTIONS)
    if output:
        save_csv(output, chain.rows(view))
    if as_json:
        print_json(chain.to_dict())
    else:
        say(chain.sentence())
        print_table(*chain.table(view))
    if plot:
        exports.save_plot(chain, plot, of=view, size=picture_size(size), panel=panel)
