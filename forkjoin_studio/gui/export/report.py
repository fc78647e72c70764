"""A self-contained HTML report: a summary, the diagram, the findings' plots and tables, and the parameters."""

import base64
import html
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.plots.breakdown import breakdown_figure, breakdown_size
from forkjoin_studio.gui.plots.counts import CountFigure
from forkjoin_studio.gui.plots.curves import curves_of, measured_curve, plot_title
from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.plots.studies import study_figure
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
from forkjoin_studio.results.tables import Grid, as_html, bold_html, result_html, summary_html, unsettled_html
from forkjoin_studio.results.text import parameter_text, provenance
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_contents import VOLUMES, stations_of
from forkjoin_studio.results.timeline_text import queues_of, timeline_html
from forkjoin_studio.studies import Summary, Sweep
from forkjoin_studio.studies.findings import Findings
from forkjoin_studio.studies.side_by_side import Measured, jobs_table, parts_table

MOST_ROWS = 40
"""Longer tables of studies and of methods side by side are folded away."""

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
h1, h2, p, li { overflow-wrap: anywhere } h2 { margin: 1.6em 0 0.5em } li { margin: 0.3em 0 }
@media (max-width: 640px) {
  table { font-size: 12px } th, td { padding: 2px 5px } th, td:first-child { white-space: normal }
}
summary { cursor: pointer; font-weight: 600; margin: 0.5em 0 }
figure { margin: 1em 0; overflow-x: auto } img { max-width: 100% } @media print { img { min-width: 0 !important } }
.warning { background: #fff4d6; padding: 6px 10px; border-radius: 4px }
"""


def _image(picture: pictures.Picture, description: str) -> str:
    data = base64.b64encode(pictures.encoded(picture, ".svg")).decode()
    # On a narrow screen it scrolls, and does not shrink until its words cannot be read.
    style = f"min-width: {min(round(0.6 * picture.size.width()), 1000)}px"
    image = f'<img alt="{html.escape(description)}" style="{style}" src="data:image/svg+xml;base64,{data}">'
    return f"<figure>{image}</figure>"


def _count_figure(network: Network, results: Sequence[Result], station: str) -> Figure:
    made = CountFigure()
    pmfs = [(result, pmf) for result in results if (pmf := getattr(result.nodes.get(station), "count_pmf", None))]
    made.show_counts(pmfs, station, getattr(evaluated_or_default(network).by_id.get(station), "control", None))
    return made


def _plots(
    network: Network, results: Sequence[Result], measured: Measured | None
) -> Iterator[tuple[str, Callable[[], Figure], pictures.Size]]:
    times = plotted_times(results)
    subjects = [ALL_JOBS, *([ALL_CLASSES] if ALL_CLASSES in times else [])]
    for kind, key in _PLOTTED:
        paths = [path for path in times if path.startswith(kind) and path.endswith(key)]
        if kind == "nodes/":
            paths.sort(key=lambda path: -max(time_at(result, path).mean or 0 for result in results))
        subjects += paths[:MOST_PLOTS] if kind != "classes/" or len(paths) > 1 else []
    for subject in subjects:
        title = plot_title("", results, subject) or "Response time"
        curves = curves_of(results, subject)
        if measured and subject == ALL_JOBS:
            curves.append(measured_curve(measured.values if isinstance(measured.values, Summary) else measured.time))
        if curves:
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


def _study(sweep: Sweep, time_unit: str) -> str:
    """A long table is folded away."""
    name, table = sweep.study.name + ("" if sweep.complete else " (stopped early)"), sweep.table()
    plot = pictures.of_plot(partial(study_figure, sweep, sweep.study.figure, time_unit, ""))
    is_simulated = any(point.accuracy == "simulated" for point in sweep.points)
    lines = [
        sweep.study.note,
        f"Simulated with seed {sweep.study.seed}; ± is a 95% confidence interval." if is_simulated else "",
    ]
    return "".join(
        [
            f"<h2>Study: {html.escape(name)}</h2>",
            summary_html(filter(None, lines), sweep.warnings, [], sweep.unsettled_reason),
            _image(plot, name),
            _folded(f"All {len(table.rows):,} rows", as_html(table)) if len(table.rows) > MOST_ROWS else as_html(table),
        ]
    )


def _folded(title: str, content: str) -> str:
    return f"<details><summary>{html.escape(title)}</summary>{content}</details>"


def _summary(findings: Findings) -> str:
    """The figures come after what is known against them."""
    results, best = findings.results, findings.best
    reasons = dict.fromkeys(result.unsettled_reason for result in results)
    failed = next(filter(None, map(failure_line, [best, *results] if best else [])), "")
    lines = "".join(f"<li>{html.escape(line)}</li>" for line in findings.summary())
    warnings = [warning for warning in (best.warnings if best else ()) if warning not in reasons]
    parts = [
        *map(unsettled_html, reasons),
        bold_html(failed),
        lines and f"<ul>{lines}</ul>",
        summary_html([], warnings, []),
    ]
    return f"<h2>Summary</h2>{''.join(parts)}" if any(parts) else ""


def _side_by_side(findings: Findings) -> str:
    results, measured = findings.results, findings.measured
    if len(results) < 2 and not measured:
        return ""
    lines = list(map(provenance, results))
    if measured:
        values = measured.values
        lines.append(f"Measured: {values.description if isinstance(values, Summary) else f'{len(values):,} times'}")
    warnings = (f"{result.method}: {warning}" for result in results for warning in result.warnings)
    jobs = summary_html(lines, warnings, [jobs_table(results, measured, findings.network.time_unit)])
    parts = as_html(table := parts_table(results)) if len(results) > 1 else ""
    if parts and len(table.rows) > MOST_ROWS:
        parts = _folded("Classes, groups and nodes", parts)
    return f"<h2>Side by side</h2>{jobs}{parts}"


def _methods(results: Sequence[Result], network: Network) -> str:
    """The whole tables of several methods are folded away, since their main figures are side by side."""
    if len(results) < 2:
        return "".join(f"<h2>Method: {result.method}</h2>{result_html(result, network)}" for result in results)
    folded = (_folded(f"Method: {result.method}", result_html(result, network)) for result in results)
    return f"<h2>All figures</h2>{''.join(folded)}"


def _parameters(network: Network) -> Grid:
    unit = network.time_unit
    rows = [[p.path, parameter_text(p), p.unit.replace("time", unit) if unit else ""] for p in parameters(network)]
    rows += [[choice.path, choice.value, ""] for choice in choices(network, with_types=True)]
    stations = (node for node in network.nodes if isinstance(node, Station))
    rows += [[f"{node.id}/rate_under_load", node.rate_under_load, ""] for node in stations if node.rate_under_load]
    order = {name: rank for rank, name in enumerate(dict.fromkeys(row[0].split("/")[0] for row in rows))}
    return Grid(["parameter", "value", "unit"], sorted(rows, key=lambda row: order[row[0].split("/")[0]]))


def report_html(findings: Findings) -> str:
    network, results = findings.network, findings.results
    title, unit = html.escape(network.name), network.time_unit
    plots = [
        _image(pictures.of_plot(make, size), name) for name, make, size in _plots(network, results, findings.measured)
    ]
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{title}</h1><p>{html.escape(network.description)}</p>",
        _summary(findings),
        "<h2>Network</h2>",
        _image(pictures.of_diagram(network, list(results)), "The network"),
        _side_by_side(findings),
        *(["<h2>Distributions</h2>", *plots] if plots else []),
        *(_over_time(timeline, unit) for timeline in findings.timelines),
        *(_study(sweep, unit) for sweep in findings.sweeps),
        *(_why_slow(explanation, unit) for explanation in findings.explanations),
        _methods(results, network),
        "<h2>Parameters</h2>",
        as_html(_parameters(network)),
        "</body></html>\n",
    ]
    return "\n".join(filter(None, parts))
