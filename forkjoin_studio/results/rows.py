"""The rows and columns in which the window and the tables show the metrics of nodes, groups and classes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from forkjoin_studio.results.metrics import Metrics, Solution
from forkjoin_studio.results.text import NODE_LABELS, figure

ONE_COPY = "The figures of a node or group with copies are those of one copy, averaged over the copies."

WASTED = "Wasted work is the share of a station's work that went into attempts that failed."

ENDING_AS = "A job counts under the class in which it began, and under “ending as” the class in which it ends."

WAITS = ("wait_probability", "mean_waiting_time", "waiting_time/p99")

OF_CALLS = ("failure_probability", "mean_attempts", "timeout_probability")

_SILENT_AT = dict.fromkeys(("loss_probability", "wasted_work", *OF_CALLS, *WAITS), 0) | {"mean_attempts": 1}
_SILENT_AT |= {"arrival_cv": 1, "arrival_lag_correlation": 0}
"""A column that has only this value says nothing."""

_ALSO_CALLED = {"mean_response_time": "response_time/mean", "mean_waiting_time": "waiting_time/mean"}


class Row(NamedTuple):
    """Matching parts of a result and of its half-widths."""

    title: str
    metrics: Any
    half_widths: Any

    def _path(self, column: str) -> str:
        return column if getattr(self.metrics, column, None) is not None else _ALSO_CALLED.get(column, column)

    def value(self, column: str) -> float | None:
        return _value(self.metrics, self._path(column))

    def text(self, column: str) -> str:
        return figure(self.value(column), _value(self.half_widths, self._path(column)))


def _value(part: Any, path: str) -> float | None:
    for key in path.split("/"):
        part = getattr(part, key, None)
    return part


def columns_of(rows: Sequence[Row]) -> list[str]:
    """The metrics that any of the rows has. Failures, retries, waste and waits count only if there are some, and
    the intervals between arrivals only if they are unlike a Poisson process's.

    A p99 of the time counts only if several rows have one, since a lone station's is that of the whole network.
    """

    def is_shown(column: str) -> bool:
        values = [value for row in rows if (value := row.value(column)) is not None]
        if column in _SILENT_AT:
            return any(value != _SILENT_AT[column] for value in values)
        return len(values) > (column == "response_time/p99")

    return [column for column in NODE_LABELS if is_shown(column)]


def footnotes(results: Sequence[Solution]) -> list[str]:
    """What the tables of these results need explained."""
    has_copies = any(result.copies for result in results)
    wastes = any(node.wasted_work for result in results for node in result.nodes.values())
    switches = any(result.final_classes for result in results)
    return [note for note, applies in ((ONE_COPY, has_copies), (WASTED, wastes), (ENDING_AS, switches)) if applies]


def copy_title(result: Solution, name: str) -> str:
    return f"{name} (one of {result.copies[name]:,})" if name in result.copies else name


def node_row(result: Solution, node: str) -> Row:
    return Row(copy_title(result, node), result.nodes[node], (result.half_width or Metrics()).nodes.get(node))


def rows_by_class(result: Solution, station: str) -> Iterator[Row]:
    """A row for each class at the station. There are none if only one class comes, as they would repeat its own."""
    title, metrics, widths = node_row(result, station)
    for name, own in metrics.classes.items() if len(metrics.classes) > 1 else ():
        yield Row(f"{title}, class {name}", own, widths and widths.classes.get(name))


def group_rows(result: Solution, prefix: str = "") -> list[Row]:
    widths = (result.half_width or Metrics()).groups
    return [Row(prefix + copy_title(result, name), own, widths.get(name)) for name, own in result.groups.items()]


def class_rows(result: Solution) -> list[Row]:
    widths = result.half_width or Metrics()
    began = [Row(f"class {name}", own, widths.classes.get(name)) for name, own in result.classes.items()]
    ends = result.final_classes.items()
    return began + [Row(f"ending as {name}", own, widths.final_classes.get(name)) for name, own in ends]
