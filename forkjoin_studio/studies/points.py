"""One point of a study or a sizing: the model there, and its figures in the long run or over time."""

import math
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import scipy

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.errors import (
    Deadlock,
    ForkJoinError,
    MethodError,
    ModelError,
    Overloaded,
    Problem,
    listing,
    suggestion,
)
from forkjoin_studio.model import Network
from forkjoin_studio.model.parameters import find, with_parameter
from forkjoin_studio.model.variables import with_variables
from forkjoin_studio.results import Accuracy, Request, Result
from forkjoin_studio.results.catalogue import DISTANCE, DISTANCES, STATES, check_name, check_name_over_time
from forkjoin_studio.results.paths import RECOVERY, full_path, half_widths_of, numbers_of, split_path
from forkjoin_studio.results.text import figure, formatted, marked
from forkjoin_studio.simulation.long_run.cautions import LOOSE
from forkjoin_studio.solvers.dispatch import check_method, run
from forkjoin_studio.solvers.stations.priority import chain_states
from forkjoin_studio.studies.compare import agreement
from forkjoin_studio.studies.over_time import (
    METHODS_OVER_TIME,
    Span,
    measures,
    why_infinite,
    worst_start,
)
from forkjoin_studio.studies.timeline import timeline

Status = Literal["solved", "overloaded", "deadlock", "invalid", "refused"]

DEFAULT_JOBS = 200_000


@dataclass(frozen=True)
class Point:
    """One method at one combination of values. `figures` and `half_widths` go by their paths in a result.

    Beside a simulation, other methods also have the metric `kolmogorov_distance`. `message` says why a point is not
    solved, or holds its warnings. A simulation measured `jobs` jobs. If it has not `settled`, `unsettled_reason` says
    why, and does so too in the points whose distance was measured against it. A timeline has `runs` in place of
    `jobs`, and `infinite` says why each of its infinite figures is so.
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
    runs: int | None = None
    window: float = field(default=0.0, repr=False, metadata={"json": False})
    """The width of a timeline's windows."""
    worst_start: float | None = field(default=None, repr=False, metadata={"json": False})
    """When the worst window begins, if the figure that was asked for is of that window."""
    infinite: Mapping[str, str] = field(default_factory=dict, repr=False)
    is_surely_overloaded: bool = field(default=False, repr=False, metadata={"json": False})
    """Whether the loads show it without a run, so that its `message` is no news."""

    @property
    def label(self) -> str:
        """The point's accuracy or status, in a word or two."""
        return (self.accuracy or self.status) + ("" if self.settled else ", unsettled")

    def text(self, path: str) -> str:
        """The metric as text. A simulated one shows its half-width, or a question mark if it has none."""
        if path == STATES and self.figures.get(path, math.inf) < 1e15:
            return formatted(self.figures[path], ",.0f")
        text = self.infinite.get(path) or figure(self.figures.get(path), self._half_width(path))
        # An unsettled point is already marked in its label.
        return marked(text, not (self.settled and self.is_unsettled(path)))

    def is_unsettled(self, path: str) -> bool:
        """Whether this metric rests on an unsettled run."""
        return path in self.figures and (not self.settled or (path == DISTANCE and bool(self.unsettled_reason)))

    def is_doubtful(self, path: str) -> bool:
        """Whether the run was too short for this metric."""
        # No number of runs tells a time to recover to within less than a window or two.
        noise = self._half_width(path) - (2 * self.window if path == RECOVERY else 0.0)
        loose = math.isfinite(value := self.figures.get(path, math.nan)) and not noise <= LOOSE * abs(value)
        return loose or self.is_unsettled(path)

    def _half_width(self, path: str) -> float:
        return self.half_widths.get(path, math.inf if self.accuracy == "simulated" else 0.0)


def with_parameters(network: Network, setting: Mapping[str, float]) -> Network:
    """The network with one or two parameters set, so that both have the values asked for.

    Setting the second can change the first, as with two probabilities that must sum to 1 with others. The first is
    then set to the value, found by root finding, that the second turns into the one asked for.
    """
    # Variables are set together and first, since the other parameters start from the numbers that they give.
    if variables := {path: value for path, value in setting.items() if path in network.variables}:
        network = with_variables(network, variables)
        setting = {path: value for path, value in setting.items() if path not in variables}
    if not setting:
        return network
    (path, wanted), *others = setting.items()
    if others and not _allows(network, path, wanted):
        # It may be allowed once the other is set, as a larger cv is with a larger skewness.
        (path, wanted), others = others[0], [(path, wanted)]

    def made(first: float) -> Network:
        changed = with_parameter(network, path, first)
        for other, value in others:
            changed = with_parameter(changed, other, value)
        return changed

    def miss(first: float) -> float:
        gap = (find(made(first), path).value or 0.0) - wanted
        return gap if abs(gap) > 1e-10 * abs(wanted) + 1e-13 else 0.0

    if not others or not (start := miss(wanted)):
        return made(wanted)
    for far in (wanted * 2, wanted / 2, 1.0, wanted * 1000, wanted / 1000):
        with suppress(ModelError):
            if miss(far) * start <= 0 and not miss(first := scipy.optimize.brentq(miss, wanted, far, xtol=1e-300)):
                return made(first)
    raise ModelError([Problem(f"{path} cannot be {wanted:g} while {others[0][0]} is {others[0][1]:g}.")])


def _allows(network: Network, path: str, value: float) -> bool:
    with suppress(ModelError):
        return bool(with_parameter(network, path, value))
    return False


def solve_point(
    network: Network,
    setting: Mapping[str, float],
    methods: Sequence[str],
    request: Request,
    span: Span | None,
    cancel: threading.Event | None,
) -> list[Point]:
    """Solve one point by each method, or as one timeline. What prevents that is recorded in the Point, not raised."""
    values, request = tuple(setting.values()), replace(request, cancel=cancel)
    methods = ["simulation"] if span else methods
    try:
        changed = with_parameters(network, setting)
        compiled = compile_network(changed, allow_overload=True)
        if span:
            return [_over_time(changed, compiled, values, span, request)]
    except ModelError as error:
        return [Point(values, method, "invalid", message=str(error)) for method in methods]
    if STATES in request.figures:
        return [_counted(compiled, values, method) for method in methods]
    return _in_the_long_run(compiled, values, methods, request)


def _counted(compiled: CompiledNetwork, values: tuple[float, ...], method: str) -> Point:
    try:
        return Point(values, method, "solved", "exact", {STATES: float(chain_states(compiled))})
    except MethodError as error:
        return _unsolved(values, method, error)


def _unsolved(values: tuple[float, ...], method: str, error: MethodError) -> Point:
    statuses: dict[type, Status] = {Overloaded: "overloaded", Deadlock: "deadlock"}
    return Point(values, method, statuses.get(type(error), "refused"), message=str(error))


def _over_time(
    network: Network, compiled: CompiledNetwork, values: tuple[float, ...], span: Span, request: Request
) -> Point:
    try:
        found = timeline(
            network,
            span.until,
            windows=span.windows,
            runs=span.runs,
            seed=request.seed,
            threads=request.threads,
            cancel=request.cancel,
        )
        asked = split_path(request.figures[0])
        measured = dict(measures(compiled, found, asked))
    except MethodError as error:
        return _unsolved(values, "simulation", error)
    return Point(
        values,
        "simulation",
        "solved",
        "simulated",
        figures={str(path): value for path, (value, _) in measured.items()},
        half_widths={
            str(path): width for path, (_, width) in measured.items() if width is not None and width < math.inf
        },
        message=" ".join(found.warnings),
        settled=found.settled,
        unsettled_reason=found.unsettled_reason,
        runs=found.runs,
        window=span.until / span.windows,
        worst_start=worst_start(found, asked) if asked in measured else None,
        infinite={str(path): why_infinite(found, path) for path, (value, _) in measured.items() if math.isinf(value)},
    )


def _in_the_long_run(
    compiled: CompiledNetwork, values: tuple[float, ...], methods: Sequence[str], request: Request
) -> list[Point]:
    if overloads := [problem.message for problem in compiled.warnings if problem.severity == "error"]:
        return [
            Point(values, method, "overloaded", message=overloads[0], is_surely_overloaded=True) for method in methods
        ]
    results: dict[str, Result | MethodError] = {}
    for method in methods:
        try:
            results[method] = run(compiled, method, request)
        except MethodError as error:
            # The traceback would keep the run's arrays alive.
            results[method] = error.with_traceback(None)
    simulation = next((result for result in results.values() if isinstance(result, Result) and result.run), None)
    points = []
    for method, result in results.items():
        if isinstance(result, MethodError):
            points.append(_unsolved(values, method, result))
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


def check_methods(methods: Sequence[str], name: str) -> None:
    """Raises MethodError if a method is unknown, or cannot give a figure of this kind."""
    for method in methods:
        check_method(method)
        if split_path(name).is_over_time and method not in METHODS_OVER_TIME:
            raise MethodError(f"'{name}' is a figure over time, which only a simulation gives, and not '{method}'.")
        if name == STATES and method not in ("auto", "exact"):
            raise MethodError(f"'{name}' is the size of the exact method's chain, and '{method}' has none.")


def wanted_figures(network: Network, name: str, varied: Sequence[str]) -> tuple[str, ...]:
    """The `figures` of a request for this metric. Raises ForkJoinError if no point could have it."""
    # A model that is invalid as it stands may be valid at a study's points, and a period may give it a long run.
    with suppress(ModelError):
        compiled = compile_network(network, allow_overload=True)
        if split_path(name).is_over_time:
            check_name_over_time(compiled, name)
        elif compiled.transient and not any(path.endswith("/period") for path in varied):
            raise MethodError(
                f"This model has no long run, because of the changes at {listing(compiled.transient)}, and so no "
                f"'{name}'. Take a figure over time: the worst window's p99 (worst/p99) or the time to recover "
                f"({RECOVERY}), with the time until which to simulate."
            )
        elif name != STATES:
            check_name(compiled, name)
    return () if name in DISTANCES else (full_path(name),)


def check_figure(points: Sequence[Point], name: str) -> str:
    """The metric's path. Raises ForkJoinError if points were solved and none has it."""
    path, known = full_path(name), {path for point in points for path in point.figures}
    if known and path not in known:
        raise ForkJoinError(f"These results have no figure '{name}'.{suggestion(path, known)}")
    return path
