"""What a study or a sizing takes from a timeline, where its figure is one over time."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import ForkJoinError, MethodError
from forkjoin_studio.model import Network
from forkjoin_studio.model.part import part
from forkjoin_studio.model.studies import Runs, Until, Windows
from forkjoin_studio.results.catalogue import is_time, may_recover, worst_figures
from forkjoin_studio.results.paths import RECOVERY, WORST, FigurePath, split_path, value_at
from forkjoin_studio.results.result import Measure
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.simulation.timeline.recovery import recovery
from forkjoin_studio.studies.timeline import usual_runs

METHODS_OVER_TIME = ("auto", "simulation")
USUAL_WINDOWS = 100

NOT_RECOVERED, ALL_FAIL, NEVER_END = "not recovered", "all jobs fail", "jobs do not end"
EXPLANATIONS = {
    NOT_RECOVERED: (
        "Where it has not recovered, the timeline's last window is still worse than normal. "
        "A later 'until' may show a recovery."
    ),
    ALL_FAIL: "Where all jobs of a window fail, their response time counts as infinite.",
    NEVER_END: "Where too many jobs of a window do not end, their response time counts as infinite.",
}
"""The reasons why a figure is infinite, each in a few words and in a sentence."""


@part
class Span:
    """The timeline that is simulated at each point."""

    until: Until
    windows: Windows
    runs: Runs | None


def span_for(
    network: Network, name: str, until: float | None, windows: int | None, runs: int | None, jobs: int | None
) -> Span | None:
    """None for a figure of the long run. Raises ForkJoinError if the settings do not go with the figure."""
    path = split_path(name)
    if not path.is_over_time:
        if (until, windows, runs) != (None, None, None):
            raise ForkJoinError(
                f"'{name}' is a figure of the long run, which takes no until, windows or runs. Those go with a figure "
                f"over time, such as worst/p99, windows/0/mean or {RECOVERY}."
            )
        return None
    if until is None:
        raise ForkJoinError(f"'{name}' is a figure over time, so it needs until: the time at which each timeline ends.")
    if jobs is not None:
        raise ForkJoinError(f"'{name}' is a figure over time, so it takes a number of runs, and not of jobs.")
    span = Span(until, USUAL_WINDOWS if windows is None else windows, runs)
    if (path.window or 0) >= span.windows:
        raise ForkJoinError(f"There is no figure '{name}': the windows go from 0 to {span.windows - 1}.")
    if name == RECOVERY and not may_recover(network):
        raise ForkJoinError(
            "This model has no time to recover. That needs a spike, an outage or a shift that passes, and no period."
        )
    # Points share their random numbers only if they have the same runs. A model that cannot be run as it stands may
    # still be run at the points, each with its own usual number.
    with suppress(ForkJoinError):
        span = replace(span, runs=span.runs or usual_runs(network, span.until, span.windows))
    return span


def _surely_never_recovers(network: CompiledNetwork, timeline: Timeline) -> bool:
    """Whether it has not recovered even with the last window at the good end of its intervals."""

    def least(name: str) -> float | None:
        value = value_at(last, name)
        return value and max(value - (value_at(last.half_width, name) or 0.0), 0.0)

    *others, last = timeline.windows
    best = replace(
        last,
        response_time=replace(last.response_time, mean=least("mean")),
        loss_probability=least("loss_probability"),
        unfinished_probability=least("unfinished_probability"),
    )
    return recovery(network, [*others, best])[0] == math.inf


def measures(network: CompiledNetwork, timeline: Timeline, asked: FigurePath) -> Iterator[tuple[FigurePath, Measure]]:
    """The time to recover, and the figures of the worst windows and of any window that is `asked` for.

    Raises MethodError if the time to recover is asked for, and the timeline has none.
    """
    recovering = FigurePath("", RECOVERY)
    if timeline.time_to_recover == math.inf:
        yield recovering, Measure(math.inf, 0.0 if _surely_never_recovers(network, timeline) else math.inf)
    elif timeline.time_to_recover is not None:
        yield recovering, timeline.figure(RECOVERY)
    elif asked == recovering:
        if network.timetables:
            raise MethodError(
                "There is no time to recover. Every schedule and shift must come back to its first value, with a "
                "window before the first change and one after the last."
            )
        # At this point the spike or the shift is no different from the rest, so there is nothing to recover from.
        yield recovering, Measure(0.0, 0.0)
    usual = [path._replace(scope=scope) for scope in (WORST, asked.scope) if scope for path in worst_figures(network)]
    for path in dict.fromkeys([*usual, asked] if asked.scope else usual):
        try:
            yield path, timeline.figure(str(path))
        except ForkJoinError:
            if is_time(path) and path.window is not None and timeline.windows[path.window].arrival_rate:
                yield path, Measure(math.inf, math.inf)


def worst_start(timeline: Timeline, path: FigurePath) -> float | None:
    """When the window begins that gives a finite figure of the worst window. None for any other figure."""
    if path.scope != WORST:
        return None
    worst, values = timeline.figure(str(path)).value, timeline.series(str(path._replace(scope="")))[0]
    return next((window.start for window, value in zip(timeline.windows, values, strict=True) if value == worst), None)


def why_infinite(timeline: Timeline, path: FigurePath) -> str:
    """One of the keys of `EXPLANATIONS`."""
    if path.key == RECOVERY:
        return NOT_RECOVERED
    windows = timeline.windows if path.window is None else [timeline.windows[path.window]]
    return ALL_FAIL if any(window.loss_probability == 1 for window in windows) else NEVER_END
