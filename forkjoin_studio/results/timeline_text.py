"""A timeline in words and as a table, for the terminal, the window, a report or a notebook."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from forkjoin_studio.errors import ForkJoinError, counted, listing
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.catalogue import ALL_JOBS
from forkjoin_studio.results.failures import percentage, upper_bound
from forkjoin_studio.results.result import Measure
from forkjoin_studio.results.tables import Grid, summary_html, time_heading
from forkjoin_studio.results.text import figure, think_time_line
from forkjoin_studio.results.timeline_contents import VOLUMES, contents_table, stations_of

MOST_ROWS = 25
"""A table of more windows shows only some."""


class Windowed(Protocol):
    """What these functions read of a `Timeline`, which itself uses them for its notebook form."""

    @property
    def windows(self) -> Sequence[Any]: ...
    @property
    def runs(self) -> int: ...
    @property
    def seed(self) -> int: ...
    @property
    def time_to_recover(self) -> float | None: ...
    @property
    def warnings(self) -> Sequence[str]: ...
    @property
    def copies(self) -> Mapping[str, int]: ...
    @property
    def no_formula_reason(self) -> str | None: ...
    @property
    def think_time(self) -> str | None: ...
    def series(self, name: str) -> tuple[Array, Array]: ...
    def figure(self, name: str) -> Measure: ...


def _one_copy(timeline: Windowed, name: str) -> str:
    return f"{name} (one of {timeline.copies[name]:,})" if name in timeline.copies else name


def queues_of(timeline: Windowed) -> dict[str, str]:
    """The path of the number at each node and in each group, and its title. The fullest station comes first."""
    windows, found = timeline.windows, []
    for kind, word in (("nodes", "at"), ("groups", "in")):
        for name in getattr(windows[0], kind):
            peak = max(getattr(window, kind)[name].mean_count or 0.0 for window in windows)
            is_station = kind == "nodes" and any(w.nodes[name].utilization is not None for w in windows)
            found.append((not is_station, -peak, f"{kind}/{name}/mean_count", f"{word} {_one_copy(timeline, name)}"))
    return {path: f"number {title}" for *_, path, title in sorted(found)}


def views_of(timeline: Windowed) -> dict[str, str]:
    """What can be plotted, by its path: each queue, and each station's count and volume.

    The first is the default. That is the count and volume where there are formulas to set beside them.
    """
    volumes = {
        VOLUMES + station: f"count and volume at {_one_copy(timeline, station)}"
        for station in stations_of(timeline.windows)
    }
    return queues_of(timeline) | volumes if timeline.no_formula_reason else volumes | queues_of(timeline)


def view_of(timeline: Windowed, place: str) -> str:
    """The view at `nodes/ID`, `groups/ID` or `volumes/ID`. Raises ForkJoinError if there is none."""
    places = {
        path if path.startswith(VOLUMES) else path.removesuffix("/mean_count"): path for path in views_of(timeline)
    }
    if place == ALL_JOBS:
        return next(iter(places.values()), "")
    if place not in places:
        raise ForkJoinError(f"The timeline has no queue at '{place}'. It has {listing(places)}.")
    return places[place]


def failed_share(timeline: Windowed) -> Measure | None:
    """Of all jobs that arrived. None if no job can fail.

    Windows are correlated, so their half-widths are averaged like their shares, which errs on the wide side.
    """
    shares, widths = timeline.series("loss_probability")
    known = ~np.isnan(shares)
    if not (shares[known].any() or widths[np.isfinite(widths)].any()):
        return None
    weights = timeline.series("arrival_rate")[0][known]
    if not weights.any():
        return None
    return Measure(*(float(np.average(side[known], weights=weights)) for side in (shares, widths)))


def worst_p99(timeline: Windowed) -> Measure | None:
    """None if no job arrived."""
    return timeline.figure("worst/p99") if any(window.arrival_rate for window in timeline.windows) else None


def _share(share: float, half_width: float | None) -> str:
    if not share and half_width:
        return f"below {upper_bound(half_width)}" if math.isfinite(half_width) else "0% ± ?"
    return percentage(share, half_width)


def _time(text: str, time_unit: str) -> str:
    return f"{text} {time_unit}".strip()


def _worst_window(timeline: Windowed, name: str) -> int:
    """A window in which jobs arrived and the metric is missing counts as the worst."""
    values = timeline.series(name)[0]
    arrived = np.array([bool(window.arrival_rate) for window in timeline.windows])
    return int(np.where(np.isnan(values), np.where(arrived, np.inf, -np.inf), values).argmax())


def _arrivals(timeline: Windowed, name: str, time_unit: str) -> str:
    window = timeline.windows[_worst_window(timeline, name)]
    return _time(f"jobs that arrived from {window.start:.6g} to {window.end:.6g}", time_unit)


def recovery_line(timeline: Windowed, time_unit: str) -> str:
    """Empty if there is nothing to recover from."""
    if timeline.time_to_recover is None:
        return ""
    if math.isinf(timeline.time_to_recover):
        return f"It has not recovered by {_time(f'{timeline.windows[-1].end:.6g}', time_unit)}."
    return f"Time to recover: {_time(figure(*timeline.figure('time_to_recover')), time_unit)}."


def findings(timeline: Windowed, time_unit: str) -> list[str]:
    """The share that fails, the worst p99 and the time to recover, each as a sentence where there is one."""
    lines, failed, worst = [], failed_share(timeline), worst_p99(timeline)
    if failed and failed.value:
        most = _share(*timeline.figure("worst/loss_probability"))
        whose = _arrivals(timeline, "loss_probability", time_unit)
        lines.append(f"Failed: {_share(*failed)} of all jobs, and at worst {most} of the {whose}.")
    elif worst:
        is_stuck = any(window.unfinished_probability for window in timeline.windows)
        lines.append(f"No job failed in these runs{', but some did not end' if is_stuck else ''}.")
    if worst:
        title = "Worst p99 of the successes" if failed and failed.value else "Worst p99"
        whose = _arrivals(timeline, "p99", time_unit)
        if math.isfinite(worst.value):
            lines.append(f"{title}: {_time(figure(*worst), time_unit)}, for the {whose}.")
        elif timeline.windows[_worst_window(timeline, "p99")].unfinished_probability:
            lines.append(f"Worst p99: infinite, since too many of the {whose} did not end.")
        else:
            lines.append(f"Worst p99: infinite, since the {whose} all failed.")
    return [*lines, *filter(None, [recovery_line(timeline, time_unit), think_time_line(timeline.think_time)])]


def timeline_provenance(timeline: Windowed) -> str:
    runs = counted(timeline.runs, "run")
    return f"Simulated: {runs} from an empty network, seed {timeline.seed}, ± is a 95% confidence interval"


def runs_words(timeline: Windowed) -> str:
    """For a plot's legend."""
    return f"{counted(timeline.runs, 'simulated run')}, with 95% bands"


def _shown_windows(timeline: Windowed) -> list[int]:
    count, failed = len(timeline.windows), failed_share(timeline)
    worst = [_worst_window(timeline, name) for name in ("p99", *(["loss_probability"] if failed else []))]
    return sorted({*range(0, count, 1 if count <= MOST_ROWS else math.ceil(count / 20)), *worst, count - 1})


def _window_table(timeline: Windowed, time_unit: str) -> Grid:
    """Of many windows, its corner says how many it shows: evenly spaced ones, the worst and the last."""
    columns = {"arrival_rate": "offered load", "throughput": "throughput"}
    shares = {"loss_probability": "failed"} if failed_share(timeline) else {}
    if any(window.unfinished_probability for window in timeline.windows):
        shares["unfinished_probability"] = "unfinished"
    columns |= shares | {name: time_heading(time_unit, name) for name in ("p50", "p99")}
    columns |= dict(list(queues_of(timeline).items())[:1])
    series = {name: timeline.series(name) for name in columns}

    def cell(name: str, index: int) -> str:
        value, width = (float(side[index]) for side in series[name])
        text = _share if name in shares else figure
        return "" if math.isnan(value) else text(value, None if math.isnan(width) else width)

    windows, shown = timeline.windows, _shown_windows(timeline)
    corner = time_heading(time_unit, "time")
    return Grid(
        [
            corner if len(shown) == len(windows) else f"{corner}, {len(shown)} of {len(windows):,} windows",
            *columns.values(),
        ],
        [[f"{windows[i].start:.6g} to {windows[i].end:.6g}", *(cell(name, i) for name in columns)] for i in shown],
    )


def timeline_tables(timeline: Windowed, time_unit: str) -> list[Grid]:
    """That of the windows and, where jobs have volumes, that of the station which holds the most."""
    return [
        _window_table(timeline, time_unit),
        *(
            contents_table(timeline.windows, station, _one_copy(timeline, station), time_unit)
            for station in stations_of(timeline.windows)[:1]
        ),
    ]


def timeline_html(timeline: Windowed, time_unit: str) -> str:
    lines = [timeline_provenance(timeline), *findings(timeline, time_unit), *filter(None, [timeline.no_formula_reason])]
    return summary_html(lines, timeline.warnings, timeline_tables(timeline, time_unit))
