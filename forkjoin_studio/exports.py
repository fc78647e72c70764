"""Models, pictures and reports as files. Qt is loaded only for a picture, and needs no display."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from numpy.typing import ArrayLike

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats import writing
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.formats.pictures import PICTURES
from forkjoin_studio.model import Network
from forkjoin_studio.results import Result
from forkjoin_studio.studies import Sweep
from forkjoin_studio.studies.fitting import Fits, measured_time

File = str | os.PathLike[str]


@contextmanager
def needing_qt() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ForkJoinError(
            f"Qt cannot be loaded: {error}. The window and plots need its system libraries: see the README. "
            "`forkjoin-studio solve FILE` works without them."
        ) from error


def _listed(results: Result | Sequence[Result]) -> list[Result]:
    return [results] if isinstance(results, Result) else list(results)


def save_plot(
    shown: Result | Sequence[Result] | Sweep | Fits,
    path: File,
    *,
    title: str = "",
    time_unit: str = "",
    size: tuple[int, int] | None = None,
    measured: ArrayLike | None = None,
) -> None:
    """Save a plot as .png, .svg or .pdf.

    Results give their response-time distributions, under any `measured` times. A study gives its figure. Fits give the
    one that `title` names, or the best, against the data.
    """
    with needing_qt():
        from forkjoin_studio.gui import pictures
        from forkjoin_studio.gui.plots.curves import curves_of, measured_curve
        from forkjoin_studio.gui.plots.fits import fit_figure
        from forkjoin_studio.gui.plots.studies import study_figure
        from forkjoin_studio.gui.plots.times import time_figure
    pictures.ensure_application()
    if isinstance(shown, Sweep):
        picture = pictures.of_plot(lambda: study_figure(shown, shown.study.figure, time_unit, title), size)
    elif isinstance(shown, Fits):
        picture = pictures.of_plot(
            lambda: fit_figure(shown, shown.named(title) if title else shown.best, time_unit), size
        )
    elif curves := curves_of(_listed(shown)):
        curves += [] if measured is None else [measured_curve(measured_time(measured)[0])]
        picture = pictures.of_plot(lambda: time_figure(curves, title, time_unit), size)
    else:
        raise ForkJoinError(f"Cannot write {path}: the result has no response-time distribution.")
    pictures.save(picture, Path(path))


def export(network: Network, path: File, *, size: tuple[int, int] | None = None) -> None:
    """Write the model in the format that the name's ending says.

    That is a project (.fjs), a JMT model (.jsimg), the routing matrices (.csv, .npz, .mat), or the diagram with its
    loads (.png, .svg, .pdf), which may be given a `size` in pixels.
    """
    if Path(path).suffix.lower() not in PICTURES:
        writing.write(network, Path(path))
        return
    with needing_qt():
        from forkjoin_studio.gui import pictures
    pictures.ensure_application()
    pictures.save(pictures.of_diagram(network, [], size), Path(path))


def save_report(network: Network, results: Result | Sequence[Result], path: File) -> None:
    """Save one HTML file with the diagram, the parameters, and these results with their methods, seeds and plots."""
    with needing_qt():
        from forkjoin_studio.gui import pictures, report
    pictures.ensure_application()
    write_atomically(Path(path), report.report_html(network, _listed(results)).encode())
