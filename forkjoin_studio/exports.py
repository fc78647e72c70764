"""Models, pictures and reports as files. Pictures need no display, and are drawn by another process."""

import os
from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from forkjoin_studio.drawing_process import draw
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats import writing
from forkjoin_studio.formats.files import write_atomically
from forkjoin_studio.formats.pictures import PICTURES, picture_suffix
from forkjoin_studio.model import Network
from forkjoin_studio.results import Result
from forkjoin_studio.studies import Sweep
from forkjoin_studio.studies.fitting import Fits, measured_time

File = str | os.PathLike[str]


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
    settings = (title, time_unit, size, picture_suffix(Path(path)))
    if isinstance(shown, Sweep):
        content = draw("study_plot", shown, *settings)
    elif isinstance(shown, Fits):
        content = draw("fit_plot", shown, *settings)
    elif results := [result for result in _listed(shown) if result.response_time.distribution]:
        content = draw("times_plot", results, None if measured is None else measured_time(measured)[0], *settings)
    else:
        raise ForkJoinError(f"Cannot write {path}: the result has no response-time distribution.")
    write_atomically(Path(path), content)


def export(network: Network, path: File, *, size: tuple[int, int] | None = None) -> None:
    """Write the model in the format that the name's ending says.

    That is a project (.fjs), a JMT model (.jsimg), the routing matrices (.csv, .npz, .mat), or the diagram with its
    loads (.png, .svg, .pdf), which may be given a `size` in pixels.
    """
    if (suffix := Path(path).suffix.lower()) in PICTURES:
        write_atomically(Path(path), draw("diagram", network, size, suffix))
    else:
        writing.write(network, Path(path))


def save_report(network: Network, results: Result | Sequence[Result], path: File) -> None:
    """Save one HTML file with the diagram, the parameters, and these results with their methods, seeds and plots."""
    write_atomically(Path(path), draw("report", network, _listed(results)))
