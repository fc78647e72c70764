"""A result as tables of text, for the terminal, a report or a notebook."""

import html
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from forkjoin_studio.model import Network
from forkjoin_studio.results.metrics import Metrics, Solution
from forkjoin_studio.results.text import (
    NODE_LABELS,
    RESPONSE_TIME_LABELS,
    branches_of,
    columns_of,
    figure,
    figure_of,
    has_quorum,
    marked,
    provenance,
)


class Grid(NamedTuple):
    heading: Sequence[str]
    rows: Sequence[Sequence[str]]


def time_heading(time_unit: str) -> str:
    return f"response time ({time_unit})" if time_unit else "response time"


def tables_of(result: Solution, network: Network) -> Iterator[Grid]:
    """The result's tables, some of them empty. Each table of an unsettled run is marked, as it may be copied alone."""
    for (corner, *titles), rows in _tables_of(result, network):
        yield Grid([marked(corner, result.settled), *titles], rows)


def _tables_of(result: Solution, network: Network) -> Iterator[Grid]:
    widths = result.half_width or Metrics()
    groups: dict[str, tuple[Any, Any]] = {"all jobs": (result, widths)}
    groups |= {f"class {name}": (metrics, widths.classes.get(name)) for name, metrics in result.classes.items()}
    rows = [
        [label, *(figure_of(f.response_time, w and w.response_time, name) for f, w in groups.values())]
        for name, label in RESPONSE_TIME_LABELS.items()
    ]
    yield Grid([time_heading(network.time_unit), *groups], [row for row in rows if any(row[1:])])
    rows = [
        [NODE_LABELS[name], *(figure_of(f, w, name) for f, w in groups.values())]
        for name in dict.fromkeys(["throughput", "loss_probability", *columns_of(result.classes.values())])
    ]
    yield Grid(["", *groups], [row for row in rows if any(row[1:])])
    columns = columns_of(result.nodes.values())
    rows = [
        [node, *(figure_of(metrics, widths.nodes.get(node), name) for name in columns)]
        for node, metrics in result.nodes.items()
        if metrics.mean_count is not None or metrics.mean_response_time is not None
    ]
    yield Grid(["node", *(NODE_LABELS[name] for name in columns)], rows)
    for node, metrics in result.nodes.items():
        if branches := branches_of(result, node):
            title = (
                "last to arrive" if node in network.by_id and not has_quorum(network, node) else "completes the merge"
            )
            yield Grid([f"branch of {node}", title], [[to, figure(chance, width)] for to, chance, width in branches])
        needs = (metrics.memory_for_overflow or {}).items()
        yield Grid([f"chance of overflow at {node}", "memory (Gaussian)"], [[key, figure(x)] for key, x in needs])


def as_html(grid: Grid) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    return (
        f"<table>{line(grid.heading, 'th')}{''.join(line(row, 'td') for row in grid.rows)}</table>" if grid.rows else ""
    )


def unsettled_html(reason: str | None) -> str:
    """A warning banner for an unsettled run. Its style is inline, since a notebook has no style sheet for it."""
    style = "background: #fff4d6; color: #1f2933; border-left: 5px solid #8a5800; padding: 6px 10px"
    return f'<p role="alert" style="{style}"><strong>{html.escape(reason)}</strong></p>' if reason else ""


def summary_html(
    lines: Iterable[str], warnings: Iterable[str], grids: Iterable[Grid], unsettled_reason: str | None = None
) -> str:
    said = (f"<p>{html.escape(line)}</p>" for line in lines)
    others = (warning for warning in dict.fromkeys(warnings) if warning != unsettled_reason)
    warned = (f'<p class="warning">Warning: {html.escape(warning)}</p>' for warning in others)
    return "".join([unsettled_html(unsettled_reason), *said, *warned, *map(as_html, grids)])


def result_html(result: Solution, network: Network) -> str:
    return summary_html([provenance(result)], result.warnings, tables_of(result, network), result.unsettled_reason)
