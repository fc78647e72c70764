"""The figures that a timeline's plots show, and the same as rows for a spreadsheet."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.tables import time_heading
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_contents import TITLES, VOLUMES, contents_series, method_words
from forkjoin_studio.results.timeline_text import failed_share, queues_of


class Line(NamedTuple):
    """One metric in a strip. `scale` turns a share into a percentage."""

    path: str
    name: str
    colour_index: int | None
    scale: float = 1.0


class Strip(NamedTuple):
    title: str
    lines: Sequence[Line]
    least: float = 0.0
    most: float = math.inf
    """The limits of its height."""


def strips_of(timelines: Sequence[Timeline], queue: str, time_unit: str) -> list[Strip]:
    """The first timeline has the queue at that path. Shares that fail or do not end appear only if there can be any."""
    shares = [Line("loss_probability", "failed", 1, 100)] if any(map(failed_share, timelines)) else []
    if any(window.unfinished_probability for timeline in timelines for window in timeline.windows):
        shares.append(Line("unfinished_probability", "unfinished", 4, 100))
    rates = [Line("arrival_rate", "offered load", None), Line("throughput", "throughput", 2)]
    counts = [Line(path, title, 3) for path, title in queues_of(timelines[0]).items() if path == queue]
    strips = [
        Strip(f"jobs per {time_unit or 'unit of time'}", rates),
        Strip(time_heading(time_unit), [Line("p99", "p99", 0), Line("p90", "p90", 4), Line("p50", "p50", 5)]),
        Strip("share of jobs (%)", shares, 1, 100),
        Strip("waiting and in service", counts),
    ]
    return [strip for strip in strips if strip.lines]


def series_of(timeline: Timeline, line: Line) -> tuple[Array, Array]:
    """All gaps if a baseline does not have that node or group."""
    if line.path.endswith("/mean_count") and line.path not in queues_of(timeline):
        return np.full(len(timeline.windows), np.nan), np.full(len(timeline.windows), np.nan)
    values, widths = timeline.series(line.path)
    return values * line.scale, widths * line.scale


def corners_of(timeline: Timeline) -> Array:
    """Each window's start and end. A figure holds for its whole window, so a lone one between gaps shows too."""
    return np.array([(window.start, window.end) for window in timeline.windows]).ravel()


Tables = tuple[list[str], list[Array]]
"""A heading, and the numbers of each timeline."""


def _of_windows(timelines: Sequence[Timeline], queue: str, time_unit: str) -> Tables:
    lines = [line._replace(scale=1) for strip in strips_of(timelines, queue, time_unit) for line in strip.lines]
    names = [time_heading(time_unit, line.name) if line.path[1:].isdecimal() else line.name for line in lines]
    heading = [time_heading(time_unit, edge) for edge in ("start", "end")]
    heading += [title for name in names for title in (name, f"{name}: half-width")]
    return heading, [
        np.column_stack([corners_of(each).reshape(-1, 2), *(side for one in lines for side in series_of(each, one))])
        for each in timelines
    ]


def _of_instants(timelines: Sequence[Timeline], station: str, time_unit: str) -> Tables:
    methods = list(timelines[0].windows[0].at_end)
    sides = [*map(method_words, methods), "half-width of the simulation"]

    def numbers(timeline: Timeline) -> Array:
        windows = timeline.windows
        series = [contents_series(windows, method, station) for method in methods]
        series.append(contents_series([window.half_width for window in windows], "simulation", station))
        return np.column_stack([[window.end for window in windows], np.dstack(series).reshape(len(windows), -1)])

    heading = [time_heading(time_unit, "time"), *(f"{title}: {side}" for title in TITLES for side in sides)]
    return heading, [numbers(each) for each in timelines]


def timeline_rows(
    timeline: Timeline, view: str, time_unit: str, baseline: Timeline | None = None
) -> list[Sequence[object]]:
    """The figures of one of the `views_of`, and their half-widths. A baseline's rows follow. Gaps are blank."""
    timelines = [timeline, *([baseline] if baseline and baseline is not timeline else [])]
    tabulate = _of_instants if view.startswith(VOLUMES) else _of_windows
    heading, tables = tabulate(timelines, view.removeprefix(VOLUMES), time_unit)
    rows: list[list[object]] = [list(heading)]
    rows += [["" if math.isnan(value) else value for value in row] for table in tables for row in table.tolist()]
    extra = {
        "timeline": ["current"] * len(timeline.windows) + ["baseline"] * len(rows) if len(timelines) > 1 else [],
        "warning": [" ".join(timeline.warnings), *[""] * len(rows)] if timeline.warnings else [],
    }
    for title, cells in extra.items():
        for row, cell in zip(rows, [title, *cells] if cells else [], strict=False):
            row.append(cell)
    return list(rows)
