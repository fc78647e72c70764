"""What-if studies: the model solved over a grid of one or two parameters."""

import itertools
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from forkjoin_studio.compiler import compile_network
from forkjoin_studio.errors import Cancelled, ForkJoinError, MethodError, ModelError, suggestion
from forkjoin_studio.model import Network, Study, parameters
from forkjoin_studio.model.parameter_words import parameter_words
from forkjoin_studio.results import Accuracy, Progress, Request, Result
from forkjoin_studio.results.catalogue import DISTANCE, DISTANCES, check_name
from forkjoin_studio.results.paths import full_path, half_widths_of, numbers_of
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure, marked
from forkjoin_studio.simulation.long_run.cautions import LOOSE
from forkjoin_studio.solvers.dispatch import check_method, run
from forkjoin_studio.studies import workers
from forkjoin_studio.studies.compare import agreement
from forkjoin_studio.studies.points import with_parameters
from forkjoin_studio.studies.survivors import failed_shares, study_caution

Status = Literal["solved", "overloaded", "invalid", "refused"]

DEFAULT_JOBS = 200_000


@dataclass(frozen=True)
class Point:
    """One method at one combination of values. `figures` and `half_widths` go by their paths in a result.

    Beside a simulation, other methods also have the metric `kolmogorov_distance`. `message` says why a point is not
    solved, or holds its warnings. A simulation measured `jobs` jobs. If it has not `settled`, `unsettled_reason` says
    why, and does so too in the points whose distance was measured against it.
    """

    values: tuple[float, ...]
    method: str
    status: Status
    accuracy: Accuracy | None = None
    figures: Mapping[str, float] = field(default_factory=dict, repr=False)
    half_widths: Mapping[str, float] = field(default_factory=dict, repr=False)
    message: str = ""
    settled: bool = True
    unsettled_reason: str | None = None
    jobs: int | None = None

    @property
    def label(self) -> str:
        """The point's accuracy or status, in a word or two."""
        return (self.accuracy or self.status) + ("" if self.settled else ", unsettled")

    def text(self, path: str) -> str:
        """The metric as text. A simulated one shows its half-width, or a question mark if it has none."""
        text = figure(self.figures.get(path), self._half_width(path))
        # An unsettled point is already marked in its label.
        return marked(text, not (self.settled and self.is_unsettled(path)))

    def is_unsettled(self, path: str) -> bool:
        """Whether this metric rests on an unsettled run."""
        return path in self.figures and (not self.settled or (path == DISTANCE and bool(self.unsettled_reason)))

    def is_doubtful(self, path: str) -> bool:
        """Whether the run was too short for this metric."""
        loose = path in self.figures and not self._half_width(path) <= LOOSE * abs(self.figures[path])
        return loose or self.is_unsettled(path)

    def _half_width(self, path: str) -> float:
        return self.half_widths.get(path, math.inf if self.accuracy == "simulated" else 0.0)


@dataclass(frozen=True)
class Sweep:
    """The results of a what-if study. `sweep` returns it.

    Attributes:
        study: The Study that was run.
        points: One entry for each combination of values and each method, in the order of the grid. It has the
            parameters' `values`, the `method`, a `status` ("solved", "overloaded", "invalid" or "refused"), its
            `accuracy` and a `message`. Its `figures` and `half_widths` hold the metrics by path, such as
            "response_time/p99". Beside the usual percentiles they hold the study's own figure.
        complete: False if the study was cancelled. `points` then holds those that had finished.
        labels: The parameters in plain words, for the axes of a plot.
    """

    study: Study
    points: tuple[Point, ...]
    complete: bool
    labels: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The study's results as data for strict JSON."""
        paths = [axis.parameter for axis in self.study.vary]
        heading = {"parameters": paths, "seed": self.study.seed, "complete": self.complete, "settled": self.settled}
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
        place = ", ".join(f"{a.parameter} = {figure(v)}" for a, v in zip(self.study.vary, first.values, strict=True))
        count = f"{len(unsettled):,} of {len(simulated):,} simulated points"
        return f"Unsettled: {count}. At {place}: {first.unsettled_reason or first.message}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Any `unsettled_reason`, how many fail if the figure is a time, and the first few messages of the points."""
        others = (p.message.replace(p.unsettled_reason or "", "") for p in self.points if p.status != "overloaded")
        different = dict.fromkeys(message.strip() for message in others if message.strip())
        failing = study_caution(self.study.figure, [point.figures for point in self.points])
        return tuple(filter(None, [self.unsettled_reason, failing, *list(different)[:4]]))

    def table(self) -> Grid:
        """A table of the study's own metric, the mean, p99 and the shares that fail."""
        usual = (
            path for path in map(full_path, ("mean", "p99", "loss")) if any(p.figures.get(path) for p in self.points)
        )
        failing = failed_shares(self.study.figure, [point.figures for point in self.points])[:3]
        paths = dict.fromkeys([full_path(self.study.figure), *usual, *(share.path for share in failing)])
        titles = (path.removeprefix("response_time/") for path in paths)
        rows = [[*map(figure, p.values), p.method, p.label, *map(p.text, paths)] for p in self.points]
        return Grid([*(axis.parameter for axis in self.study.vary), "method", "", *titles], rows)

    def _repr_html_(self) -> str:
        title = self.study.name if self.complete else f"{self.study.name} (stopped early)"
        return summary_html([title], self.warnings, [self.table()], self.unsettled_reason)

    def rows(self) -> list[list[object]]:
        """A heading, then a row for each point, with every metric and its half-width."""
        paths = dict.fromkeys(path for point in self.points for path in point.figures)
        columns = [(kind, path) for path in paths for kind in ("figures", "half_widths")]
        columns = [(kind, path) for kind, path in columns if any(path in getattr(p, kind) for p in self.points)]
        titles = [path if kind == "figures" else f"half_width/{path}" for kind, path in columns]
        rows: list[list[object]] = [
            [
                *p.values,
                p.method,
                p.status,
                p.accuracy or "",
                *(getattr(p, k).get(path, "") for k, path in columns),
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
                "settled",
                "message",
            ],
            *rows,
        ]


def solve_point(
    network: Network,
    setting: Mapping[str, float],
    methods: Sequence[str],
    request: Request,
    cancel: threading.Event | None,
) -> list[Point]:
    """Solve one grid point by each method. An invalid model or a refusal is recorded in the Point, not raised."""
    values, request = tuple(setting.values()), replace(request, cancel=cancel)
    try:
        compiled = compile_network(with_parameters(network, setting), allow_overload=True)
    except ModelError as error:
        return [Point(values, method, "invalid", message=str(error)) for method in methods]
    if overloads := [problem.message for problem in compiled.warnings if problem.severity == "error"]:
        return [Point(values, method, "overloaded", message=overloads[0]) for method in methods]
    results: dict[str, Result | str] = {}
    for method in methods:
        try:
            results[method] = run(compiled, method, request)
        except MethodError as error:
            results[method] = str(error)
    simulation = next((result for result in results.values() if isinstance(result, Result) and result.run), None)
    points = []
    for method, result in results.items():
        if isinstance(result, str):
            points.append(Point(values, method, "refused", message=result))
            continue
        figures, widths = numbers_of(result, request.figures), half_widths_of(result, request.figures)
        reason, warnings = result.unsettled_reason, list(result.warnings)
        if (
            simulation
            and not result.run
            and (distance := agreement(result, simulation).kolmogorov_distance) is not None
        ):
            figures[DISTANCE] = distance
            if reason := simulation.unsettled_reason:
                warnings.append("The Kolmogorov distance is measured against an unsettled simulation.")
        point = Point(values, method, "solved", result.accuracy, figures, widths, " ".join(warnings), result.settled)
        points.append(replace(point, unsettled_reason=reason, jobs=result.run.jobs if result.run else None))
    return points


def wanted_figures(network: Network, name: str) -> tuple[str, ...]:
    """The `figures` of a request for this metric. Raises ForkJoinError if no result of the model could have it."""
    # A model that is invalid as it stands may be valid at a study's points.
    with suppress(ModelError):
        check_name(compile_network(network, allow_overload=True), name)
    return () if name in DISTANCES else (full_path(name),)


def check_figure(points: Sequence[Point], name: str) -> str:
    """The metric's path. Raises ForkJoinError if points were solved and none has it."""
    path, known = full_path(name), {path for point in points for path in point.figures}
    if known and path not in known:
        raise ForkJoinError(f"These results have no figure '{name}'.{suggestion(path, known)}")
    return path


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
    study's figure, the method "auto" simulates.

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
        A Sweep. A point that is invalid, overloaded or refused says so in its `status`, and raises nothing.

    Raises:
        MethodError: A method is unknown, or `threads` is out of range.
        ForkJoinError: A parameter or the figure is unknown, a parameter needs whole numbers, the scheduler cannot be
            reached, or its workers run other code.
    """
    request = Request(threads=threads, progress=progress, cancel=cancel)
    methods = tuple(dict.fromkeys(study.methods))
    for method in methods:
        check_method(method)
    for axis in study.vary:
        if parameters.find(network, axis.parameter).whole and any(value % 1 for value in axis.values):
            raise ForkJoinError(f"{axis.parameter} takes whole numbers, and not all of the values are.")
    each = Request(
        jobs=study.jobs or DEFAULT_JOBS, seed=study.seed, threads=1, figures=wanted_figures(network, study.figure)
    )
    paths, bare = [axis.parameter for axis in study.vary], replace(network, studies=())
    grid = itertools.product(*(axis.values for axis in study.vary))
    tasks = [partial(solve_point, bare, dict(zip(paths, values, strict=True)), methods, each) for values in grid]
    labels = tuple(parameter_words(network, path) for path in paths)
    done: dict[int, list[Point]] = {}

    def so_far() -> Sweep:
        points = tuple(point for index in sorted(done) for point in done[index])
        return Sweep(study, points, len(done) == len(tasks), labels)

    with suppress(Cancelled):
        for index, points in workers.completed(tasks, request, scheduler):
            done[index] = points
            if found:
                found(so_far())
            if progress:
                progress(Progress(f"Solved {len(done):,} of {len(tasks):,} points", len(done) / len(tasks)))
    return so_far()
