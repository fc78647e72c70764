"""A result as tables of text, for the terminal, a report or a notebook."""

import html
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from forkjoin_studio.model import Network
from forkjoin_studio.results.failures import failure_line, failures_of, percentage
from forkjoin_studio.results.metrics import Solution
from forkjoin_studio.results.rows import (
    WAITS,
    Row,
    class_rows,
    columns_of,
    footnotes,
    group_rows,
    node_row,
    rows_by_class,
)
from forkjoin_studio.results.text import (
    NODE_LABELS,
    RESPONSE_TIME_LABELS,
    branches_of,
    figure,
    has_quorum,
    marked,
    provenance,
    think_time_line,
)


class Grid(NamedTuple):
    heading: Sequence[str]
    rows: Sequence[Sequence[str]]


def time_heading(time_unit: str, what: str = "response time") -> str:
    return f"{what} ({time_unit})" if time_unit else what


def lines_of(result: Solution) -> list[str]:
    """What to say above a result's tables, apart from how many jobs fail."""
    return list(filter(None, [provenance(result), think_time_line(result.think_time), *footnotes([result])]))


def tables_of(result: Solution, network: Network) -> Iterator[Grid]:
    """The result's tables, some of them empty. Each table of an unsettled run is marked, as it may be copied alone."""
    for (corner, *titles), rows in _tables_of(result, network):
        yield Grid([marked(corner, result.settled), *titles], rows)


def _grid(corner: str, rows: Sequence[Row], columns: Mapping[str, str]) -> Grid:
    """`columns` gives the label of each metric. One that no row has is left out."""
    shown = [column for column in columns if any(row.value(column) is not None for row in rows)]
    return Grid([corner, *(columns[column] for column in shown)], [[row.title, *map(row.text, shown)] for row in rows])


def _labelled(rows: Sequence[Row], but: Collection[str] = ()) -> dict[str, str]:
    return {column: NODE_LABELS[column] for column in columns_of(rows) if column not in but}


def _of_time(key: str) -> dict[str, str]:
    return {f"{key}/{name}": label for name, label in RESPONSE_TIME_LABELS.items()}


def _tables_of(result: Solution, network: Network) -> Iterator[Grid]:
    jobs = [Row("all jobs", result, result.half_width), *class_rows(result)]
    of_jobs = {name: NODE_LABELS[name] for name in ("throughput", "loss_probability")}
    of_jobs |= _labelled(jobs, but=("mean_response_time", "response_time/p99"))
    time = time_heading(network.time_unit, "response time of successes" if result.loss_probability else "response time")
    for corner, labels in ((time, _of_time("response_time")), ("", of_jobs)):
        lines = ([label, *(row.text(name) for row in jobs)] for name, label in labels.items())
        yield Grid([corner, *(row.title for row in jobs)], [line for line in lines if any(line[1:])])
    failures = [[failure.words, percentage(failure.share, failure.half_width)] for failure in failures_of(result)]
    yield Grid(["jobs that fail", "share of all jobs"], failures)
    nodes = [node_row(result, node) for node in result.nodes]
    holding = [
        row for row in nodes if row.value("mean_count") is not None or row.value("mean_response_time") is not None
    ]
    yield _grid("node", holding, _labelled(nodes, but=(*WAITS, "mean_waiting")))
    waits = {"wait_probability": NODE_LABELS["wait_probability"], "mean_waiting_time": "mean"}
    waits |= {path: label for path, label in _of_time("waiting_time").items() if label not in ("mean", "std")}
    waits["mean_waiting"] = NODE_LABELS["mean_waiting"]
    queues = [row for row in nodes if any(map(row.value, ("wait_probability", "mean_waiting_time", "mean_waiting")))]
    yield _grid(time_heading(network.time_unit, "waiting time"), queues, waits)
    by_class = [row for node in result.nodes for row in rows_by_class(result, node)]
    yield _grid("station and class", by_class, _labelled(by_class))
    groups = group_rows(result)
    of_groups = _labelled(groups, but=WAITS) | {"response_time/p99": NODE_LABELS["response_time/p99"]}
    yield _grid("group", groups, of_groups)
    pools = [row for row in groups if row.value("mean_waiting_time")]
    yield _grid(time_heading(network.time_unit, "wait for capacity"), pools, waits)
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


def bold_html(text: str) -> str:
    return f"<p><strong>{html.escape(text)}</strong></p>" if text else ""


def summary_html(
    lines: Iterable[str],
    warnings: Iterable[str],
    grids: Iterable[Grid],
    unsettled_reason: str | None = None,
    headline: str = "",
) -> str:
    """The `headline` is in bold, after the other lines."""
    said = [*(f"<p>{html.escape(line)}</p>" for line in lines), bold_html(headline)]
    others = (warning for warning in dict.fromkeys(warnings) if warning != unsettled_reason)
    warned = (f'<p class="warning">Warning: {html.escape(warning)}</p>' for warning in others)
    return "".join([unsettled_html(unsettled_reason), *said, *warned, *map(as_html, grids)])


def result_html(result: Solution, network: Network) -> str:
    grids = tables_of(result, network)
    return summary_html(lines_of(result), result.warnings, grids, result.unsettled_reason, failure_line(result))
