"""The pictures and reports that `exports` saves, as the bytes of their files. This runs in the drawing process."""

import os
from collections.abc import Callable

from PySide6.QtWidgets import QApplication

from forkjoin_studio.formats.pictures import Page
from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.export.pictures import Size
from forkjoin_studio.gui.export.report import report_html
from forkjoin_studio.gui.plots.breakdown import breakdown_figure, breakdown_size
from forkjoin_studio.gui.plots.curves import curves_of, measured_curve, plot_title
from forkjoin_studio.gui.plots.embedded import embedded_figure
from forkjoin_studio.gui.plots.figure import Figure
from forkjoin_studio.gui.plots.fits import fit_figure
from forkjoin_studio.gui.plots.schedules import schedule_figure
from forkjoin_studio.gui.plots.studies import study_figure
from forkjoin_studio.gui.plots.timeline import TIMELINE_SIZE, timeline_figure
from forkjoin_studio.gui.plots.times import time_figure
from forkjoin_studio.gui.plots.waterfall import waterfall_figure, waterfall_size
from forkjoin_studio.model import Network
from forkjoin_studio.results import ResponseTime, Result
from forkjoin_studio.results.embedded import EmbeddedChain
from forkjoin_studio.results.explanation import Explanation
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.studies import Sweep
from forkjoin_studio.studies.findings import Findings
from forkjoin_studio.studies.fitting import Fits, ScheduleFit, Summary


def ensure_application() -> None:
    if QApplication.instance() is None:
        # Windows has no fonts offscreen, and always has a display.
        QApplication(["forkjoin-studio", *([] if os.name == "nt" else ["-platform", "offscreen"])])


def _encoded(make: Callable[[], Figure], page: Page, usual: Size | None = None) -> bytes:
    """`usual` is the size of the whole figure, if it has one of its own."""
    size = page.size or (usual if page.panel is None else None)
    return pictures.encoded(pictures.of_plot(make, size, page.panel), page.suffix)


def times_plot(
    results: list[Result], of: str, measured: ResponseTime | Summary | None, title: str, time_unit: str, page: Page
) -> bytes:
    title = plot_title(title, results, of)
    curves = curves_of(results, of) + ([] if measured is None else [measured_curve(measured)])
    return _encoded(lambda: time_figure(curves, title, time_unit), page)


def study_plot(sweep: Sweep, title: str, time_unit: str, page: Page) -> bytes:
    return _encoded(lambda: study_figure(sweep, sweep.study.figure, time_unit, title), page)


def fit_plot(fits: Fits, name: str, time_unit: str, page: Page) -> bytes:
    fit = fits.named(name) if name else fits.best
    return _encoded(lambda: fit_figure(fits, fit, time_unit), page)


def schedule_plot(fit: ScheduleFit, title: str, time_unit: str, page: Page) -> bytes:
    return _encoded(lambda: schedule_figure(fit, time_unit, title), page)


def timeline_plot(timeline: Timeline, queue: str, title: str, time_unit: str, page: Page) -> bytes:
    return _encoded(lambda: timeline_figure(timeline, queue, time_unit, title), page, TIMELINE_SIZE)


def explanation_plot(found: Explanation, level: float | None, title: str, time_unit: str, page: Page) -> bytes:
    if level is None:
        return _encoded(lambda: breakdown_figure(found, time_unit, title), page, breakdown_size(found))
    return _encoded(lambda: waterfall_figure(found, level, time_unit, title), page, waterfall_size(found, level))


def embedded_plot(chain: EmbeddedChain, of: str, title: str, page: Page) -> bytes:
    return _encoded(lambda: embedded_figure(chain, of, title), page)


def diagram(network: Network, size: Size | None, suffix: str) -> bytes:
    return pictures.encoded(pictures.of_diagram(network, [], size), suffix)


def report(findings: Findings) -> bytes:
    return report_html(findings).encode()
