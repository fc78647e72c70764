"""A self-contained HTML report: the diagram, the parameters, and each result with its plots and tables."""

import base64
import html
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.plots.breakdown import breakdown_figure, breakdown_size
from forkjoin_studio.gui.plots.counts import CountFigure
from forkjoin_studio.gui.plots.curves import curves_of, plot_title
from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.plots.timeline import TIMELINE_SIZE, timeline_figure
from forkjoin_studio.gui.plots.times import time_figure
from forkjoin_studio.gui.plots.waterfall import waterfall_figure, waterfall_size
from forkjoin_studio.model import Network, Station
from forkjoin_studio.model.formulas import evaluated_or_default
from forkjoin_studio.model.parameters import choices, parameters
from forkjoin_studio.results import Result
from forkjoin_studio.results.catalogue import ALL_CLASSES, ALL_JOBS, plotted_times
from forkjoin_studio.results.explanation import Explanation, explanation_html
from forkjoin_studio.results.failures import failure_line
from forkjoin_studio.results.paths import time_at
from forkjoin_studio.results.tables import Grid, as_html, bold_html, result_html, unsettled_html
from forkjoin_studio.results.text import parameter_text
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_contents import VOLUMES, stations_of
from forkjoin_studio.results.timeline_text import queues_of, timeline_html

MOST_PLOTS = 6
"""Of classes, of groups, of the longest waits, and of the stations' counts."""

_PLOTTED = (
    ("classes/", "response_time"),
    ("groups/", "response_time"),
    ("groups/", "waiting_time"),
    ("nodes/", "waiting_time"),
)

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2933; max-width: 1120px; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { text-align: right; padding: 2px 12px; border-bottom: 1px solid #d9dee4; white-space: nowrap }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
img { max-width: 100% } .warning { background: #fff4d6; padding: 6px 10px; border-radius: 4px }
"""


def _image(picture: pictures.Picture, description: str) -> str:
    data = base64.b64encode(pictures.encoded(picture, ".svg")).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/svg+xml;base64,{data}">'


def _count_figure(network: Network, results: Sequence[Result], station: str) -> Figure:
    made = CountFigure()
    pmfs = [(result, pmf) for result in results if (pmf := getattr(result.nodes.get(station), "count_pmf", None))]
    made.show_counts(pmfs, station, getattr(evaluated_or_default(network).by_id.get(station), "control", None))
    return made


def _plots(network: Network, results: Sequence[Result]) -> Iterator[tuple[str, Callable[[], Figure], pictures.Size]]:
    times = plotted_times(results)
    subjects = [ALL_JOBS, *([ALL_CLASSES] if ALL_CLASSES in times else [])]
    for kind, key in _PLOTTED:
        paths = [path for path in times if path.startswith(kind) and path.endswith(key)]
        if kind == "nodes/":
            paths.sort(key=lambda path: -max(time_at(result, path).mean or 0 for result in results))
        subjects += paths[:MOST_PLOTS] if kind != "classes/" or len(paths) > 1 else []
    for subject in subjects:
        title = plot_title("", results, subject) or "Response time"
        if curves := curves_of(results, subject):
            yield title, partial(time_figure, curves, title, network.time_unit), (1100, 320)
    counts = {name: f.mean_count or 0 for result in results for name, f in result.nodes.items() if f.count_pmf}
    for station in sorted(counts, key=lambda name: -counts[name])[:MOST_PLOTS]:
        yield f"Number at {station}", partial(_count_figure, network, results, station), (540, 240)


def _over_time(timeline: Timeline, time_unit: str) -> str:
    views = {next(iter(queues_of(timeline)), ""): "The timeline"}
    views |= {VOLUMES + station: "Count and volume" for station in stations_of(timeline.windows)[:1]}
    plots = "".join(
        _image(pictures.of_plot(partial(timeline_figure, timeline, view, time_unit), TIMELINE_SIZE), title)
        for view, title in views.items()
    )
    return f"<h2>Over time</h2>{plots}{timeline_html(timeline, time_unit)}"


def _why_slow(found: Explanation, time_unit: str) -> str:
    parts = pictures.of_plot(partial(breakdown_figure, found, time_unit), breakdown_size(found))
    images = [_image(parts, "The critical paths of typical and slow jobs")]
    if found.level in found.examples:
        job = pictures.of_plot(
            partial(waterfall_figure, found, found.level, time_unit), waterfall_size(found, found.level)
        )
        images.append(_image(job, "The waterfall of one slow job"))
    return f"<h2>Why slow?</h2>{explanation_html(found, time_unit)}{''.join(images)}"


def report_html(
    network: Network,
    results: Sequence[Result],
    timelines: Sequence[Timeline] = (),
    explanations: Sequence[Explanation] = (),
) -> str:
    title, unit = html.escape(network.name or "Untitled"), network.time_unit
    rows = [[p.path, parameter_text(p), p.unit.replace("time", unit) if unit else ""] for p in parameters(network)]
    rows += [[choice.path, choice.value, ""] for choice in choices(network, with_types=True)]
    stations = (node for node in network.nodes if isinstance(node, Station))
    rows += [[f"{node.id}/rate_under_load", node.rate_under_load, ""] for node in stations if node.rate_under_load]
    order = {name: rank for rank, name in enumerate(dict.fromkeys(row[0].split("/")[0] for row in rows))}
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{title}</h1><p>{html.escape(network.description)}</p>",
        *map(unsettled_html, dict.fromkeys(result.unsettled_reason for result in results)),
        bold_html(next(filter(None, map(failure_line, results)), "")),
        _image(pictures.of_diagram(network, list(results)), "The network"),
        *(_over_time(timeline, unit) for timeline in timelines),
        "<h2>Distributions</h2>" if results else "",
        *(_image(pictures.of_plot(make, size), name) for name, make, size in _plots(network, results)),
        *(f"<h2>Method: {result.method}</h2>{result_html(result, network)}" for result in results),
        *(_why_slow(explanation, unit) for explanation in explanations),
        "<h2>Parameters</h2>",
        as_html(Grid(["parameter", "value", "unit"], sorted(rows, key=lambda row: order[row[0].split("/")[0]]))),
        "</body></html>\n",
    ]
    return "\n".join(parts)
