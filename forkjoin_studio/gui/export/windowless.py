"""The pictures and reports that `exports` saves, as the bytes of their files. This runs in the drawing process."""

import os

from PySide6.QtWidgets import QApplication

from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.export.pictures import Size
from forkjoin_studio.gui.export.report import report_html
from forkjoin_studio.gui.plots.breakdown import breakdown_figure, breakdown_size
from forkjoin_studio.gui.plots.curves import curves_of, measured_curve, plot_title
from forkjoin_studio.gui.plots.embedded import embedded_figure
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
from forkjoin_studio.studies.fitting import Fits, ScheduleFit, Summary


def ensure_application() -> None:
    if QApplication.instance() is None:
        # Windows has no fonts offscreen, and always has a display.
        QApplication(["forkjoin-studio", *([] if os.name == "nt" else ["-platform", "offscreen"])])


def times_plot(
    results: list[Result],
    of: str,
    measured: ResponseTime | Summary | None,
    title: str,
    time_unit: str,
    size: Size | None,
    suffix: str,
) -> bytes:
    title = plot_title(title, results, of)
    curves = curves_of(results, of) + ([] if measured is None else [measured_curve(measured)])
    return pictures.encoded(pictures.of_plot(lambda: time_figure(curves, title, time_unit), size), suffix)


def study_plot(sweep: Sweep, title: str, time_unit: str, size: Size | None, suffix: str) -> bytes:
    picture = pictures.of_plot(lambda: study_figure(sweep, sweep.study.figure, time_unit, title), size)
    return pictures.encoded(picture, suffix)


def fit_plot(fits: Fits, name: str, time_unit: str, size: Size | None, suffix: str) -> bytes:
    fit = fits.named(name) if name else fits.best
    return pictures.encoded(pictures.of_plot(lambda: fit_figure(fits, fit, time_unit), size), suffix)


def schedule_plot(fit: ScheduleFit, title: str, time_unit: str, size: Size | None, suffix: str) -> bytes:
    return pictures.encoded(pictures.of_plot(lambda: schedule_figure(fit, time_unit, title), size), suffix)


def timeline_plot(timeline: Timeline, queue: str, title: str, time_unit: str, size: Size | None, suffix: str) -> bytes:
    picture = pictures.of_plot(lambda: timeline_figure(timeline, queue, time_unit, title), size or TIMELINE_SIZE)
    return pictures.encoded(picture, suffix)


def explanation_plot(
    found: Explanation, level: float | None, title: str, time_unit: str, size: Size | None, suffix: str
) -> bytes:
    if level is None:
        picture = pictures.of_plot(lambda: breakdown_figure(found, time_unit, title), size or breakdown_size(found))
    else:
        size = size or waterfall_size(found, level)
        picture = pictures.of_plot(lambda: waterfall_figure(found, level, time_unit, title), size)
    return pictures.encoded(picture, suffix)


def embedded_plot(chain: EmbeddedChain, of: str, title: str, size: Size | None, suffix: str) -> bytes:
    return pictures.encoded(pictures.of_plot(lambda: embedded_figure(chain, of, title), size), suffix)


def diagram(network: Network, size: Size | None, suffix: str) -> bytes:
    return pictures.encoded(pictures.of_diagram(network, [], size), suffix)


def report(
    network: Network, results: list[Result], timelines: list[Timeline], explanations: list[Explanation]
) -> bytes:
    return report_html(network, results, timelines, explanations).encode()
