"""Models, pictures and reports as files. Pictures need no display, and are drawn by another process."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from forkjoin_studio.drawing_process import draw
from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.formats import writing
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.formats.pictures import PICTURES, Page, picture_suffix
from forkjoin_studio.model import Network
from forkjoin_studio.results import Result
from forkjoin_studio.results.catalogue import ALL_CLASSES, ALL_JOBS, plotted_times
from forkjoin_studio.results.embedded import DISTRIBUTIONS, EmbeddedChain
from forkjoin_studio.results.explanation import Explanation
from forkjoin_studio.results.paths import time_at
from forkjoin_studio.results.percentiles import label_of, level_of
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_text import view_of
from forkjoin_studio.studies import Comparison, Sweep
from forkjoin_studio.studies.findings import Findings
from forkjoin_studio.studies.fitting import Fits, ScheduleFit, Summary, measured_time
from forkjoin_studio.studies.side_by_side import Measured

File = str | os.PathLike[str]
Reported = Result | Comparison | Sweep | Timeline | Explanation


def _listed(results: Result | Sequence[Result]) -> list[Result]:
    return [results] if isinstance(results, Result) else list(results)


def _example(explanation: Explanation, of: str) -> float | None:
    if of != ALL_JOBS and level_of(of) not in explanation.examples:
        raise ForkJoinError(
            f"The explanation has no job at '{of}'. It has {', '.join(map(label_of, explanation.examples))}."
        )
    return level_of(of)


def save_plot(
    shown: Result | Sequence[Result] | Sweep | Fits | ScheduleFit | Timeline | Explanation | EmbeddedChain,
    path: File,
    *,
    of: str = ALL_JOBS,
    title: str = "",
    time_unit: str = "",
    size: tuple[int, int] | None = None,
    measured: ArrayLike | Summary | None = None,
    panel: int | str | None = None,
) -> None:
    """Save a plot of results, of a what-if study, a fit, a timeline, an explanation or a chain. It needs no display.

    Args:
        shown: One or several Results, for their response-time distributions; a Sweep, for its study's metric; Fits,
            for one fit against the data; a ScheduleFit, for its rates; a Timeline, for its figures on one time axis;
            an Explanation, for the critical paths of typical and slow jobs; or an EmbeddedChain, for its distributions.
        path: The file to write, ending in .png, .svg or .pdf.
        of: For Results, which time to plot: a path such as "nodes/agents/waiting_time", "classes/gold" or
            "groups/search", or "classes" for all classes in one plot. By default it is the response time of all jobs.
            For a Timeline, whose queue to plot: "nodes/ID" or "groups/ID", by default the fullest station's.
            "volumes/ID" plots a station's count and volume, and is the default where those have formulas.
            For an Explanation, a percentile such as "p99" plots the waterfall of one such job.
            For an EmbeddedChain, "roots" plots its roots in the unit disc.
        title: The plot's title. For Fits it names the fit to show, by default the best.
        time_unit: The unit for the axes' labels, such as "ms".
        size: The width and height in pixels.
        measured: Measured response times or their Summary, to draw over those of all jobs.
        panel: One panel to save alone, by its number from 1 or by its name. Those of a distribution are "density",
            "cdf" and "tail". An unknown one is refused with a list of the plot's panels.

    Raises:
        ForkJoinError: No result has a distribution, the ending or the panel is unknown, Qt cannot be loaded, or the
            file cannot be written.
    """
    page = Page(picture_suffix(Path(path)), size, panel)
    settings = (title, time_unit, page)
    if isinstance(shown, Sweep):
        content = draw("study_plot", shown, *settings)
    elif isinstance(shown, Timeline):
        if measured is not None:
            raise ForkJoinError("Measured times are drawn over a distribution, not over a timeline.")
        content = draw("timeline_plot", shown, view_of(shown, of), *settings)
    elif isinstance(shown, Explanation):
        if measured is not None:
            raise ForkJoinError("Measured times are drawn over a distribution, not over an explanation.")
        content = draw("explanation_plot", shown, _example(shown, of), *settings)
    elif isinstance(shown, EmbeddedChain):
        if measured is not None:
            raise ForkJoinError("Measured times are drawn over a response time, not over an embedded chain.")
        view = shown.check_view(DISTRIBUTIONS if of == ALL_JOBS else of)
        content = draw("embedded_plot", shown, view, title, page)
    elif isinstance(shown, ScheduleFit):
        content = draw("schedule_plot", shown, *settings)
    elif isinstance(shown, Fits):
        content = draw("fit_plot", shown, *settings)
    else:
        results = _listed(shown)
        times = plotted_times(results)
        of = of if of in times or f"{of}/response_time" not in times else f"{of}/response_time"
        if not any(time_at(result, of).distribution for result in results) and not (of == ALL_CLASSES and of in times):
            if of == ALL_JOBS:
                raise ForkJoinError(f"Cannot write {path}: the result has no response-time distribution.")
            near = "" if of in times else suggestion(of, times)
            raise ForkJoinError(f"Cannot write {path}: the result has no distribution of '{of}'.{near}")
        if measured is not None and of != ALL_JOBS:
            raise ForkJoinError(f"Measured times are drawn over the response time of all jobs, not over '{of}'.")
        data = measured if measured is None or isinstance(measured, Summary) else measured_time(measured)[0]
        content = draw("times_plot", results, of, data, *settings)
    write_atomically(Path(path), content)


def export(network: Network, path: File, *, size: tuple[int, int] | None = None) -> None:
    """Write a model in the format that the file's ending selects.

    Args:
        network: The model.
        path: The file to write: a project (.fjs), a JMT model (.jsimg, .jsimw), the routing matrices (.csv, .npz,
            .mat), or the diagram with its loads (.png, .svg, .pdf).
        size: The width and height of a diagram, in pixels.

    Raises:
        ModelError: The format needs a valid model, and this one is not.
        ForkJoinError: The ending is unknown, the format cannot express the model, or the file cannot be written.
    """
    if (suffix := Path(path).suffix.lower()) in PICTURES:
        write_atomically(Path(path), draw("diagram", network, size, suffix))
    else:
        writing.write(network, Path(path))


def save_report(
    network: Network, results: Reported | Sequence[Reported], path: File, *, measured: ArrayLike | Summary | None = None
) -> None:
    """Save one HTML file with a summary, the diagram, the results with their methods and seeds, and the parameters.

    Args:
        network: The model. If it has no name, the report takes that of its own file.
        results: One or several Results, Comparisons, Sweeps, Timelines or Explanations of that model. Several Results
            are put side by side.
        path: The file to write.
        measured: Measured response times or their Summary, to put beside those of all jobs.

    Raises:
        ForkJoinError: A result is of another kind, Qt cannot be loaded, or the file cannot be written.
    """
    given = list(results) if isinstance(results, Iterable) else [results]
    if strange := [each for each in given if not isinstance(each, Reported)]:
        kind = type(strange[0]).__name__
        raise ForkJoinError(f"A report holds Results, Comparisons, Sweeps, Timelines and Explanations, not a {kind}.")
    given = [own for each in given for own in (each.results if isinstance(each, Comparison) else [each])]
    values = measured if measured is None or isinstance(measured, Summary) else np.asarray(measured)
    findings = Findings(
        replace(network, name=network.name or Path(path).stem),
        [each for each in given if isinstance(each, Result)],
        [each for each in given if isinstance(each, Timeline)],
        [each for each in given if isinstance(each, Explanation)],
        [each for each in given if isinstance(each, Sweep)],
        None if values is None else Measured(values, *measured_time(values)),
    )
    write_atomically(Path(path), draw("report", findings))
