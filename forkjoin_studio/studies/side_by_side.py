"""Several methods' results and any measured times, as the columns of the same tables."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import ResponseTime, Result
from forkjoin_studio.results.rows import Row, class_rows, group_rows, node_row
from forkjoin_studio.results.tables import Grid, time_heading
from forkjoin_studio.results.text import NODE_LABELS, RESPONSE_TIME_LABELS, figure_of, formatted, marked
from forkjoin_studio.studies.compare import agreement
from forkjoin_studio.studies.fitting import Summary, known_distance

_OF_PARTS = ("utilization", "loss_probability", "failure_probability", "mean_response_time", "response_time/p99")


class Measured(NamedTuple):
    """Measured response times, with their metrics and the half-widths of those."""

    values: Array | Summary
    time: ResponseTime
    half_widths: ResponseTime

    def cells(self) -> dict[str, str]:
        if isinstance(self.values, Summary):
            return self.values.cells()
        return {name: figure_of(self.time, self.half_widths, name) for name in RESPONSE_TIME_LABELS}


def _column_title(result: Result) -> str:
    is_plain = result.accuracy != "approximate"
    return marked(result.method if is_plain else f"{result.method} (approximate)", result.settled)


def _filled(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    return [row for row in rows if any(row[1:])]


def jobs_table(results: Sequence[Result], measured: Measured | None, time_unit: str) -> Grid:
    """The figures of all jobs, with each method's distance from a settled simulation and from the measured times."""
    jobs = [Row("", result, result.half_width) for result in results]
    cells = measured.cells() if measured else {}
    lines = [
        (label, [row.text(f"response_time/{name}") for row in jobs], cells.get(name, ""))
        for name, label in RESPONSE_TIME_LABELS.items()
    ]
    fail = any(result.loss_probability for result in results)
    lines += [("share that fails", [row.text("loss_probability") for row in jobs], "")] if fail else []
    lines.append(("throughput", [row.text("throughput") for row in jobs], ""))
    if simulation := next((result for result in results if result.run and result.settled), None):
        distances = [None if own.run else agreement(own, simulation).kolmogorov_distance for own in results]
        lines.append(("Kolmogorov distance from the simulation", [formatted(d, ".4f") for d in distances], ""))
    if measured:
        distances = [known_distance(result.response_time, measured.values) for result in results]
        lines.append(("Kolmogorov distance from the measured", [formatted(d, ".4f") for d in distances], ""))
    corner = time_heading(time_unit, "response time of successes" if fail else "response time")
    heading = [corner, *map(_column_title, results), *(["measured"] if measured else [])]
    return Grid(heading, _filled([[label, *own, *([last] if measured else [])] for label, own, last in lines]))


def _parts(result: Result) -> Iterator[Row]:
    yield from class_rows(result)
    yield from group_rows(result, "group ")
    yield from (node_row(result, node) for node in result.nodes)


def parts_table(results: Sequence[Result]) -> Grid:
    """The main figures of each class, group and node. One that is 0 by every method is left out."""
    columns = [{row.title: row for row in _parts(result)} for result in results]
    rows = [
        [f"{title}: {NODE_LABELS[name]}", *(column[title].text(name) if title in column else "" for column in columns)]
        for title in dict.fromkeys(title for column in columns for title in column)
        for name in _OF_PARTS
        if any(column[title].value(name) for column in columns if title in column)
    ]
    return Grid(["class, group or node", *map(_column_title, results)], rows)
