"""Results, comparisons and compiled networks as readable tables."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from forkjoin_studio.cli.terminal import print_table, print_warnings, say
from forkjoin_studio.compiler import CompiledNetwork, routing_matrices
from forkjoin_studio.compiler.expansion import equivalent_network
from forkjoin_studio.model import Network
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Metrics, Result
from forkjoin_studio.results.failures import failure_line
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import lines_of, tables_of
from forkjoin_studio.results.text import (
    RESPONSE_TIME_LABELS,
    figure,
    figure_of,
    marked,
    provenance,
)
from forkjoin_studio.studies import Comparison
from forkjoin_studio.studies.fitting import Summary, known_distance, measured_time

WIDEST_MATRIX = 20
"""Matrices with more rows are listed entry by entry."""


def _print_title(network: Network) -> None:
    if network.name:
        say(network.name, "bold")


@contextmanager
def with_warnings(warnings: Iterable[str], unsettled_reason: str | None) -> Iterator[None]:
    """Print why a run has not settled before the metrics, and the other warnings after them."""
    if unsettled_reason:
        say(f"Warning: {unsettled_reason}", "bold yellow")
    yield
    print_warnings(warning for warning in warnings if warning != unsettled_reason)


def measured_data(result: Result, values: Array | Summary) -> dict[str, Any]:
    """Measured response times, and their distance from the result if it has a distribution."""
    time, widths = measured_time(values)
    about = (
        {"samples": values.count, "summary": values.to_dict()}
        if isinstance(values, Summary)
        else {"samples": len(values)}
    )
    metrics = {"response_time": time, "half_width": {"response_time": widths}}
    return dict(plain({**about, **metrics, "kolmogorov_distance": known_distance(result.response_time, values)}))


def print_result(
    network: Network, result: Result, measured: Array | Summary | None, figures: Iterable[str] = ()
) -> None:
    _print_title(network)
    with with_warnings(result.warnings, result.unsettled_reason):
        _print_metrics(network, result, measured)
        print_figures(result, figures)


def _print_metrics(network: Network, result: Result, measured: Array | Summary | None) -> None:
    for line in lines_of(result):
        say(line)
    if failed := failure_line(result):
        say(failed, "bold")
    for grid in tables_of(result, equivalent_network(network)):
        print_table(*grid)
    if measured is not None:
        _print_measured(result, measured)


def _print_measured(result: Result, values: Array | Summary) -> None:
    if isinstance(values, Summary):
        title, cells = "measured", values.cells()
    else:
        title, (time, widths) = f"{len(values):,} measured", measured_time(values)
        cells = {name: figure_of(time, widths, name) for name in RESPONSE_TIME_LABELS}
    own = (result.half_width or Metrics()).response_time
    rows = [
        [label, cells[name], figure_of(result.response_time, own, name)] for name, label in RESPONSE_TIME_LABELS.items()
    ]
    distance = ["Kolmogorov distance", "", figure(known_distance(result.response_time, values))]
    print_table(["", title, marked(result.accuracy, result.settled)], [*rows, distance])
    if isinstance(values, Summary):
        say(f"\nThe data are {values.description}, and the distance is taken at their times only.", "dim")


def print_figures(result: Result, names: Iterable[str]) -> None:
    """The metrics that were asked for by name."""
    print_table([marked("figure", result.settled), "value"], ([name, figure(*result.figure(name))] for name in names))


def print_comparison(network: Network, comparison: Comparison) -> None:
    _print_title(network)
    warnings = (warning for result in comparison.results for warning in result.warnings)
    with with_warnings(warnings, comparison.simulation.unsettled_reason):
        for result in comparison.results:
            say(provenance(result))
        if failed := failure_line(comparison.simulation):
            say(failed, "bold")
        print_table(*comparison.table(network.time_unit))
        if comparison.refused:
            say()
            print_methods(comparison.refused)


def print_methods(refusals: Mapping[str, list[str]], auto_outlook: str = "") -> None:
    for method, reasons in refusals.items():
        say(f"{method}: {'does not apply' if reasons else 'applies'}", None if reasons else "green")
        for reason in reasons or ([auto_outlook] if method == "auto" else []):
            say(f"    {reason}", "dim")


def compiled_data(network: CompiledNetwork) -> dict[str, Any]:
    """The routing matrices and flows, as data for JSON. A rate that is not known beforehand is left out.

    A copied node's rate and load are those of one copy, as in a result.
    """
    matrices = routing_matrices(network)
    listed = []
    for theta in matrices:
        cells = theta.matrix.tocoo()
        entries = zip(cells.row.tolist(), cells.col.tolist(), cells.data.tolist(), strict=True)
        listed.append({"k": theta.k, "divider": theta.divider, "class": theta.job_class, "entries": list(entries)})
    nodes = {}
    for node, stops in network.stops_at.items():
        rate = network.arrival_rate(node) if stops else None
        copies = network.copies(node)
        nodes[node] = {
            "arrival_rate": None if rate is None else rate / copies,
            "load": None if rate is None else network.flows.loads.get(node),
            "copies": copies if copies > 1 and rate is not None else None,
        }
    warnings = [warning.message for warning in network.warnings]
    return plain({"labels": matrices[0].labels, "matrices": listed, "nodes": nodes, "warnings": warnings})


def print_compiled(network: Network, compiled: CompiledNetwork) -> None:
    _print_title(network)
    for theta in routing_matrices(compiled):
        if len(theta.labels) <= WIDEST_MATRIX:
            rows = zip(theta.labels, theta.matrix.toarray().tolist(), strict=True)
            print_table(
                [theta.title, *theta.labels], ([label, *(figure(x) if x else "·" for x in row)] for label, row in rows)
            )
        else:
            cells = theta.matrix.tocoo()
            entries = zip(cells.row.tolist(), cells.col.tolist(), cells.data.tolist(), strict=True)
            print_table(
                [theta.title, "to", "entry"], ([theta.labels[i], theta.labels[j], figure(x)] for i, j, x in entries)
            )
    flows = compiled_data(compiled).get("nodes", {})
    copies = {node: compiled.copies(node) for node, stops in compiled.stops_at.items() if stops}
    names = {node: node if count == 1 else f"{node} (each of {count:,})" for node, count in copies.items()}
    print_table(
        ["node", "arrival rate", "load"],
        (
            [name, figure(flows[node]["arrival_rate"]), figure(flows[node].get("load"))]
            if node in flows
            else [name, "only by solving", ""]
            for node, name in names.items()
        ),
    )
    if compiled.transient:
        say("A schedule or shifts without a period count at their highest rate and with the most servers.", "dim")
    if max(copies.values()) > 1:
        say("A copied node's arrival rate and load are per copy. In the matrices it stands for all its copies.", "dim")
    print_warnings(warning.message for warning in compiled.warnings)
