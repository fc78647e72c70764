"""What-if studies: the model solved over a grid of one or two parameters."""

import itertools
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from forkjoin_studio.errors import Cancelled, ForkJoinError, counted
from forkjoin_studio.model import Network, Study, parameters
from forkjoin_studio.model.parameter_words import parameter_words
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.results.paths import RECOVERY, WORST, by_class, full_path, split_path
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure
from forkjoin_studio.studies import workers
from forkjoin_studio.studies.over_time import EXPLANATIONS, span_for
from forkjoin_studio.studies.points import DEFAULT_JOBS, Point, check_methods, solve_point, wanted_figures
from forkjoin_studio.studies.survivors import failed_shares, study_caution

_NUMBER = re.compile(r"(?<![\w'])\d+(?:[.,]\d+)*(?:e[-+]?\d+)?(?![\w'])")
"""Not the digits in a name, such as S1."""


@dataclass(frozen=True)
class Sweep:
    """The results of a what-if study. `sweep` returns it.

    Attributes:
        study: The Study that was run.
        points: One entry for each combination of values and each method, in the order of the grid. It has the
            parameters' `values`, the `method`, a `status` ("solved", "overloaded", "deadlock", "invalid" or
            "refused"), its `accuracy` and a `message`. Its `figures` and `half_widths` hold the metrics by path, such
            as "response_time/p99" or "worst/response_time/p99". Beside the usual percentiles they hold the study's own
            figure. A figure over time may be `inf`, and `infinite` then says why, by the same path.
        complete: False if the study was cancelled. `points` then holds those that had finished.
        labels: The parameters in plain words, for the axes of a plot.
        classes: The model's classes, for which a `*` in a figure stands.
    """

    study: Study
    points: tuple[Point, ...]
    complete: bool
    labels: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()

    def paths(self, name: str) -> dict[str | None, str]:
        """The path of a figure, under None. With a `*` for the class, also each class's path under its name."""
        paths = by_class(name, self.classes)
        # Some figures of a class have no counterpart for all jobs.
        if len(paths) > 1 and not any(paths[None] in point.figures for point in self.points):
            del paths[None]
        return paths

    def to_dict(self) -> dict[str, Any]:
        """The study's results as data for strict JSON."""
        paths = [axis.parameter for axis in self.study.vary]
        heading = {"parameters": paths, "seed": self.study.seed, "complete": self.complete, "settled": self.settled}
        heading |= plain({"until": self.study.until, "windows": self.study.windows, "note": self.study.note or None})
        return heading | {"points": plain(self.points)}

    @property
    def settled(self) -> bool:
        """Whether every simulation has settled."""
        return all(point.settled for point in self.points)

    @property
    def unsettled_reason(self) -> str | None:
        """How many simulations have not settled, and why the first of them has not."""
        simulated = [point for point in self.points if point.accuracy == "simulated"]
        unsettled = [point for point in simulated if not point.settled]
        if not unsettled:
            return None
        first = unsettled[0]
        count = f"{len(unsettled):,} of {len(simulated):,} simulated points"
        return f"Unsettled: {count}. At {self._place(first)}: {first.unsettled_reason or first.message}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Any `unsettled_reason`, how many fail if the figure is a time, and the first few messages of the points."""
        infinite = self.why_infinite(self.study.figure)
        failing = study_caution(self.study.figure, [point.figures for point in self.points])
        return tuple(filter(None, [self.unsettled_reason, failing, *infinite, *self._messages()[:4]]))

    def _messages(self) -> list[str]:
        """Of the points' messages that differ only in their numbers, the first stands for all."""
        alike: dict[str, list[tuple[Point, str]]] = {}
        for point in (point for point in self.points if not point.is_surely_overloaded):
            if message := point.message.replace(point.unsettled_reason or "", "").strip():
                alike.setdefault(_NUMBER.sub("#", message), []).append((point, message))
        messages: list[str] = []
        for (first, message), *others in alike.values():
            if any(other != message for _, other in others):
                count = len({point.values for point, _ in others} - {first.values})
                more = f" A like warning holds at {counted(count, 'more point')}." if count else ""
                message = f"At {self._place(first)}: {message}{more}"
            for earlier in messages:
                message = message.replace(earlier, "").strip()
            messages += [message] if message else []
        return messages

    def _place(self, point: Point) -> str:
        return ", ".join(f"{a.parameter} = {figure(v)}" for a, v in zip(self.study.vary, point.values, strict=True))

    def why_infinite(self, name: str) -> list[str]:
        """A sentence for each reason why a figure over time is infinite at some point."""
        path = full_path(name)
        return list(dict.fromkeys(EXPLANATIONS[p.infinite[path]] for p in self.points if path in p.infinite))

    def table(self) -> Grid:
        """A table of the study's own metric, p99, the shares that fail, and the mean or the time to recover."""
        own = split_path(self.study.figure)
        scope = own.scope or (WORST if own.is_over_time else "")
        names = [*(scope + name for name in ("p99" if scope else "mean", "p99", "loss")), RECOVERY]
        names.append("distance_to_exact")
        usual = (path for path in map(full_path, names) if any(p.figures.get(path) for p in self.points))
        failing = failed_shares(self.study.figure, [point.figures for point in self.points])[:3]
        paths = dict.fromkeys([*self.paths(self.study.figure).values(), *usual, *(share.path for share in failing)])
        titles = (re.sub(f"^{scope}response_time/", scope, path) for path in paths)
        rows = [[*map(figure, p.values), p.method, p.label, *map(p.text, paths)] for p in self.points]
        return Grid([*(axis.parameter for axis in self.study.vary), "method", "", *titles], rows)

    def _repr_html_(self) -> str:
        title = self.study.name if self.complete else f"{self.study.name} (stopped early)"
        return summary_html(
            [title, *filter(None, [self.study.note])], self.warnings, [self.table()], self.unsettled_reason
        )

    def rows(self) -> list[list[object]]:
        """A heading, then a row for each point, with every metric and its half-width."""
        paths = dict.fromkeys(path for point in self.points for path in point.figures)
        columns = [(kind, path) for path in paths for kind in ("figures", "half_widths")]
        columns = [(kind, path) for kind, path in columns if any(path in getattr(p, kind) for p in self.points)]
        titles = [path if kind == "figures" else f"half_width/{path}" for kind, path in columns]
        why = ["infinite"] if any(point.infinite for point in self.points) else []
        rows: list[list[object]] = [
            [
                *p.values,
                p.method,
                p.status,
                p.accuracy or "",
                *(getattr(p, k).get(path, "") for k, path in columns),
                *(["; ".join(dict.fromkeys(p.infinite.values()))] if why else []),
                "yes" if p.settled else "no",
                p.message,
            ]
            for p in self.points
        ]
        return [
            [
                *(axis.parameter for axis in self.study.vary),
                "method",
                "status",
                "accuracy",
                *titles,
                *why,
                "settled",
                "message",
            ],
            *rows,
        ]


def _axis_label(network: Network, path: str) -> str:
    unit = parameters.find(network, path).unit.replace("time", network.time_unit) if network.time_unit else ""
    return parameter_words(network, path) + (f" ({unit})" if unit else "")


def sweep(
    network: Network,
    study: Study,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    found: Callable[[Sweep], None] | None = None,
    cancel: threading.Event | None = None,
) -> Sweep:
    """Run a what-if study: solve the network over a grid of one or two parameters.

    All points share the study's seed, which reduces the noise in their differences. Where the exact solution lacks the
    study's figure, the method "auto" simulates. For a figure over time, such as "worst/p99" or "time_to_recover", each
    point is a timeline that ends at the study's `until`. A `*` for the class, as in "classes/*/loss", stands for each
    class. The figure "states" is the size of a priority station's exact chain, and solves nothing.

    Args:
        network: The model.
        study: The Study, which gives the parameters, their values and the methods.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler to run on. It needs the extra `cluster`, and gives the same numbers
            as a local run.
        progress: A function that is called with a `Progress` now and then during a long run.
        found: A function that is called with the Sweep so far, whenever more points have finished.
        cancel: An event that another thread can set to stop the study. The finished points are then returned.

    Returns:
        A Sweep. A point that could not be solved says why in its `status`, and raises nothing.

    Raises:
        MethodError: A method is unknown, `threads` is out of range, or the model lacks the figure's long run.
        ForkJoinError: A parameter or the figure is unknown, a parameter needs whole numbers, the figure and `until`
            do not go together, the scheduler cannot be reached, or its workers run other code.
    """
    request = Request(threads=threads, progress=progress, cancel=cancel)
    methods = tuple(dict.fromkeys(study.methods))
    check_methods(methods, study.figure)
    for axis in study.vary:
        if parameters.find(network, axis.parameter).whole and any(value % 1 for value in axis.values):
            raise ForkJoinError(f"{axis.parameter} takes whole numbers, and not all of the values are.")
    paths, bare = [axis.parameter for axis in study.vary], replace(network, studies=())
    span = span_for(network, study.figure, study.until, study.windows, study.runs, study.jobs)
    classes = tuple(part.id for parts in (network.classes, network.connections) for part in parts)
    own = by_class(study.figure, classes)
    figures = wanted_figures(network, own.get(classes[0], study.figure) if classes else study.figure, paths)
    if len(own) > 1:
        figures = tuple(own.values())
    each = Request(jobs=study.jobs or DEFAULT_JOBS, seed=study.seed, threads=1, figures=figures)
    grid = itertools.product(*(axis.values for axis in study.vary))
    tasks = [partial(solve_point, bare, dict(zip(paths, values, strict=True)), methods, each, span) for values in grid]
    labels = tuple(_axis_label(network, path) for path in paths)
    done: dict[int, list[Point]] = {}

    def so_far() -> Sweep:
        points = tuple(point for index in sorted(done) for point in done[index])
        return Sweep(study, points, len(done) == len(tasks), labels, classes)

    with suppress(Cancelled):
        for index, points in workers.completed(tasks, request, scheduler):
            done[index] = points
            if found:
                found(so_far())
            if progress:
                progress(Progress(f"Solved {len(done):,} of {len(tasks):,} points", len(done) / len(tasks)))
    return so_far()
