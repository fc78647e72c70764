"""The values that a sizing tries: how long each is simulated, and how far its figure can be trusted."""

import math
import re
from dataclasses import dataclass, replace
from statistics import NormalDist

from forkjoin_studio.compiler import compile_network
from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.model import Network, parameters
from forkjoin_studio.model.studies import MOST_RUNS
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.results.paths import FAILURES, RECOVERY, WORST, full_path, split_path
from forkjoin_studio.results.text import figure
from forkjoin_studio.studies.over_time import span_for
from forkjoin_studio.studies.points import DEFAULT_JOBS, Point, check_figure, check_methods, solve_point, wanted_figures
from forkjoin_studio.studies.survivors import bought_by_failing

FEWEST_LOSSES, FEWEST_BURSTS = 300, 30
"""The losses, and bursts of losses, that a run must expect at the limit. With fewer its interval is too narrow."""

MOST_JOBS_FOR_LOSS = 10_000_000
MORE_JOBS = (4, 16)
"""If noise leaves an integer value undecided, it is simulated again with these multiples of the jobs or runs."""

_RARE_EVENTS = {
    "loss_probability": ("jobs are lost", "loss"),
    "failure_probability": ("calls fail", "chance of failure"),
    FAILURES: ("jobs fail in this way", "share"),
    "timeout_probability": ("attempts time out", "chance of a timeout"),
    "wait_probability": ("jobs wait", "chance of waiting"),
}
"""The probabilities that are trusted as a loss is, with the words for their event and for themselves."""


@dataclass(frozen=True)
class Trial:
    """One value that was tried. `excess` is how far the metric is beyond the limit, or inf if missing or infinite.

    `noise` is the metric's half-width. A miss within `leeway` may be chance.
    """

    value: float
    excess: float
    noise: float
    leeway: float
    point: Point

    @property
    def meets(self) -> bool:
        return self.excess + self.noise <= 0


def _offered(point: Point, loss: str) -> float:
    """Roughly the number of arrivals behind the simulated probability at the path `loss`; 0 if not simulated."""

    def rate(owner: str) -> float:
        kept = 1 - point.figures.get(full_path(f"{owner}loss"), 0.0)
        from_throughput = point.figures.get(f"{owner}throughput", 0.0) / kept if kept else 0.0
        return point.figures.get(f"{owner}arrival_rate", from_throughput)

    if not point.jobs or loss not in point.figures:
        return 0.0
    owner = split_path(loss).owner
    # A node's or group's rates are those of one copy, and its probability is measured over all of them.
    name = "" if owner.startswith("classes/") else owner[:-1].partition("/")[2].partition("/classes/")[0]
    own, total = rate(owner) * point.figures.get(f"copies/{name}", 1), rate("")
    return point.jobs * own / total if own and total else point.jobs


def _burst_size(point: Point, loss: str) -> float:
    """The index of dispersion of the number lost, which is 1 if losses are independent."""
    share, half_width = point.figures.get(loss), point.half_widths.get(loss)
    return (half_width / 2) ** 2 * _offered(point, loss) / share if share and half_width else 0.0


class Trials:
    """Tries values of one parameter against a target, and keeps each trial by its value."""

    def __init__(
        self,
        network: Network,
        path: str,
        target: str,
        method: str,
        request: Request,
        *,
        until: float | None,
        windows: int | None,
        runs: int | None,
    ) -> None:
        is_random = not compile_network(network, allow_overload=True).is_deterministic
        match = re.fullmatch(r"\s*(.+?)\s*(<=?|≤|>=?|≥)\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(%?)\s*", target)
        try:
            self.limit = float(match[3] if match else "") / (100 if match and match[4] else 1)
        except ValueError:
            raise ForkJoinError(
                f"A target is a figure and a limit, such as p99<=20 or loss<=1%, not '{target}'."
            ) from None
        assert match
        self.name, self.sign = match[1], 1 if match[2][0] in "<≤" else -1
        self.limit -= self.sign * abs(self.limit) * 1e-11 * (match[2] in "<>")
        check_methods([method], self.name)
        self.network, self.parameter, self.method = network, parameters.find(network, path), method
        self.span = span_for(network, self.name, until, windows, runs, request.jobs)
        self.request = replace(request, figures=wanted_figures(network, self.name, [path]))
        self._is_length_given = bool(request.jobs or runs)
        # The worst of many windows is beyond its own interval far more often than one window is (Bonferroni).
        compared = self.span.windows if self.span and split_path(self.name).scope == WORST else 1
        self._widening = NormalDist().inv_cdf(0.025 / compared) / NormalDist().inv_cdf(0.025)
        self.trials: dict[float, Trial] = {}
        self._event = _RARE_EVENTS.get(split_path(self.name).key) if is_random else None

    def _solve(self, value: float, length: int | None) -> Point:
        """`length` is the number of jobs, or of a timeline's runs. None leaves it to the simulator."""
        request = replace(self.request, jobs=length, progress=None, hurried=self.method == "auto")
        span = self.span and replace(self.span, runs=length and min(length, MOST_RUNS))

        def by(method: str) -> Point:
            return solve_point(self.network, {self.parameter.path: value}, [method], request, span, request.cancel)[0]

        # Try `exact` first: `auto` would simulate to get a distribution even if the mean or the loss is exact.
        if self.method == "auto" and not span and full_path(self.name) in (exact := by("exact")).figures:
            return exact
        return by(self.method)

    def _trial(self, value: float, length: int | None) -> Trial:
        self.request.report(Progress(f"Trying {self.parameter.path} = {value:.6g}", 0.0))
        point, path = self._solve(value, length), full_path(self.name)
        # A simulation lacks the network's times only where they are infinite, or where no job ends. A metric that
        # other values have given may be lacking because nothing reaches its node at this one.
        is_usual = point.accuracy == "simulated" and path.startswith(("response_time/", "loss_probability"))
        if not (is_usual or self.span) and not any(path in trial.point.figures for trial in self.trials.values()):
            check_figure([point], self.name)
        if math.isinf(value_found := point.figures.get(path, math.inf)):
            may_be_chance = path == RECOVERY and path in point.infinite and path not in point.half_widths
            return Trial(value, math.inf, 0.0, math.inf if may_be_chance else 0.0, point)
        if self._is_met_by_not_ending(point):
            return Trial(value, math.inf, 0.0, 0.0, point)
        noise = point.half_widths.get(path, math.inf) if point.accuracy == "simulated" else 0.0
        noise = noise if point.settled else math.inf
        return Trial(value, self.sign * (value_found - self.limit), noise, self._widening * noise, point)

    def _is_met_by_not_ending(self, point: Point) -> bool:
        """Whether a limit on the failed share is kept only because the jobs that do not end are not counted in it."""
        path = split_path(self.name)
        if not (self.span and self.sign > 0 and path.key == "loss_probability" and str(path) in point.figures):
            return False
        failed, unfinished = point.figures[str(path)], point.figures.get(f"{path.scope}unfinished_probability", 0.0)
        return failed <= self.limit < failed + unfinished

    def at(self, value: float) -> Trial:
        if value not in self.trials:
            trial = self._trial(value, self.span.runs if self.span else self.request.jobs or DEFAULT_JOBS)
            length = trial.point.runs or self.request.jobs or DEFAULT_JOBS
            if not self._is_length_given:
                trial = self._lengthened(trial)
            for times in MORE_JOBS if self.parameter.whole else ():
                is_undecided = -trial.noise < trial.excess <= trial.leeway
                if is_undecided and times * length > (trial.point.runs or trial.point.jobs or 0):
                    trial = self._trial(value, times * length)
            self.trials[value] = trial
        return self.trials[value]

    def _lengthened(self, trial: Trial) -> Trial:
        """Run again if the target may look met only because the run missed rare events."""
        is_unsure = math.isinf(trial.noise) if self.span else not trial.point.settled
        if is_unsure and trial.excess < 0:
            trial = self._trial(trial.value, trial.point.runs and MORE_JOBS[0] * trial.point.runs)
        if (needed := self.jobs_for_loss(trial)) and needed <= MOST_JOBS_FOR_LOSS:
            trial = self._trial(trial.value, int(needed))
        return trial

    def jobs_for_loss(self, trial: Trial) -> float | None:
        """The jobs needed to compare a loss probability with its limit, or None if the trial's run was long enough."""
        path = full_path(self.name)
        if not (self._event and (offered := _offered(trial.point, path))):
            return None
        burst = max(_burst_size(other.point, path) for other in (trial, *self.trials.values()))
        losses = max(FEWEST_LOSSES, FEWEST_BURSTS * burst)
        if max(trial.point.figures[path], self.limit) * offered >= losses:
            return None
        return (
            float(f"{1.1 * losses / self.limit * (trial.point.jobs or 0) / offered:.2g}")
            if self.limit > 0
            else math.inf
        )

    def doubt(self, trial: Trial) -> str | None:
        """Why the trial's run cannot be trusted, if it cannot."""
        reason = trial.point.unsettled_reason
        if not reason and (needed := self.jobs_for_loss(trial)):
            assert self._event
            happens, share = self._event
            advice = (
                f"Run at least {needed:,.0f} jobs." if needed < math.inf else f"No run can show that a {share} is 0."
            )
            reason = f"So few {happens} in a run of {trial.point.jobs:,} that the {share} may be far off. {advice}"
        return reason and f"At {self.parameter.path} = {trial.value:.6g}: {reason}"

    def about_failures(self, good: Trial) -> list[str]:
        """A warning if a limit on a time is kept by failing more jobs or calls."""
        misses = {
            value: (trial.point.figures, trial.point.half_widths)
            for value, trial in self.trials.items()
            if self.sign > 0 and 0 < trial.excess < math.inf
        }
        return list(bought_by_failing(self.name, (good.point.figures, good.point.half_widths), misses))[:1]

    def why_infinite(self, trial: Trial) -> str:
        """A sentence if the figure is infinite, or counts as such."""
        if self._is_met_by_not_ending(trial.point):
            return f"At {trial.value:.6g}, too many jobs do not end, which counts as failing."
        words = trial.point.infinite.get(full_path(self.name))
        if not (words and self.span):
            return ""
        return f"At {trial.value:.6g}, {self.name} is infinite in a timeline until {self.span.until:.6g}: {words}."

    def shown(self, trial: Trial) -> str:
        return figure(self.limit + self.sign * trial.excess, trial.noise)
