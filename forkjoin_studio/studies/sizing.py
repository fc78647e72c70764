"""The value of a parameter at which a target is just met."""

import itertools
import math
import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from forkjoin_studio.compiler import compile_network
from forkjoin_studio.errors import ForkJoinError, MethodError
from forkjoin_studio.model import Network, parameters
from forkjoin_studio.results import Accuracy, Progress, Request
from forkjoin_studio.results.catalogue import is_time
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.paths import FAILURES, full_path, split_path
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import summary_html
from forkjoin_studio.results.text import figure
from forkjoin_studio.solvers.dispatch import check_method
from forkjoin_studio.studies.ranges import default_range, most_copies
from forkjoin_studio.studies.survivors import bought_by_failing
from forkjoin_studio.studies.sweep import DEFAULT_JOBS, Point, check_figure, solve_point, wanted_figures

EXACT_TOLERANCE, SIMULATED_TOLERANCE = 1e-8, 4e-3
EXACT_PROBES, SIMULATED_PROBES = 40, 10
FEWEST_LOSSES, FEWEST_BURSTS = 300, 30
"""The losses, and bursts of losses, that a run must expect at the limit. With fewer its interval is too narrow."""

MOST_JOBS_FOR_LOSS = 10_000_000
MORE_JOBS = (4, 16)
"""If noise leaves an integer value undecided, it is simulated again with these multiples of the jobs."""

_RARE_EVENTS = {
    "loss_probability": ("jobs are lost", "loss"),
    "failure_probability": ("calls fail", "chance of failure"),
    FAILURES: ("jobs fail in this way", "share"),
    "timeout_probability": ("attempts time out", "chance of a timeout"),
    "wait_probability": ("jobs wait", "chance of waiting"),
}
"""The probabilities that are trusted as a loss is, with the words for their event and for themselves."""


class OutOfReach(ForkJoinError):
    """Raised by `size` if no value that it tried meets the target, or if every one does."""


@dataclass(frozen=True, kw_only=True)
class Sizing:
    """The value of a parameter at which a target is just met. `size` returns it.

    Attributes:
        parameter: The parameter's path.
        target: The target, as it was given.
        value: The value found. If simulated, it meets the target with its whole 95% confidence interval.
        bound: "largest" or "smallest": which of the values that meet the target `value` is.
        achieved: The target's metric at `value`.
        accuracy: "exact", "approximate" or "simulated".
        half_width: For a simulation, the half-width of the 95% confidence interval of `achieved`.
        surely_fails: For a simulation, the nearest value at which a settled run misses the target with its whole
            interval. The true limit lies between it and `value`.
        loss_probability: If the target is a time and jobs fail, the share that fails at `value`. The time is that of
            the others.
        loss_half_width: For a simulation, the half-width of `loss_probability`.
        warnings: Sentences to read before relying on the value.
        settled: False if the simulation at `value`, or just beyond it, was too short to be trusted.
        unsettled_reason: The explanation if `settled` is false, and otherwise None.
    """

    parameter: str
    target: str
    value: float
    bound: str
    achieved: float
    accuracy: Accuracy
    half_width: float | None = None
    surely_fails: float | None = None
    warnings: tuple[str, ...] = ()
    settled: bool = True
    unsettled_reason: str | None = None
    loss_probability: float | None = None
    loss_half_width: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The answer as data for strict JSON."""
        return dict(plain(self))

    def _repr_html_(self) -> str:
        return summary_html([self.summary], self.warnings, [], self.unsettled_reason)

    def __str__(self) -> str:
        return " ".join(filter(None, [self.summary, self.unsettled_reason]))

    @property
    def summary(self) -> str:
        """The answer in words, without the reason why it is unsettled."""
        return self.sentence(self.parameter, self.target)

    def sentence(self, parameter: str, target: str) -> str:
        """The summary, with other words for the parameter and the target."""
        keeps = "seems to keep" if not self.settled else "surely keeps" if self.accuracy == "simulated" else "keeps"
        accuracy = self.accuracy if self.settled else f"{self.accuracy}, unsettled"
        text = f"The {self.bound} {parameter} that {keeps} {target} is {self.value:.6g}"
        text += f" ({accuracy}). The figure is then {figure(self.achieved, self.half_width)}."
        if self.surely_fails is not None and not (
            isinstance(self.value, int) and abs(self.surely_fails - self.value) == 1
        ):
            text += f" It allows for noise: the target is surely missed only at {self.surely_fails:.6g}."
        if self.loss_probability:
            failed = percentage(self.loss_probability, self.loss_half_width)
            text += f" The time leaves out the {failed} of jobs that fail."
        return text


@dataclass(frozen=True)
class _Trial:
    """One value that was tried. `excess` is how far the metric is beyond the limit, or infinity if it is missing."""

    value: float
    excess: float
    noise: float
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


class _Search:
    def __init__(self, network: Network, path: str, target: str, method: str, request: Request) -> None:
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
        self.network, self.parameter, self.method, self.request = (
            network,
            parameters.find(network, path),
            method,
            replace(request, figures=wanted_figures(network, self.name)),
        )
        self.trials: dict[float, _Trial] = {}
        self._event = _RARE_EVENTS.get(split_path(self.name).key) if is_random else None

    def _solve(self, value: float, jobs: int | None) -> Point:
        request = replace(self.request, jobs=jobs, progress=None, hurried=self.method == "auto")

        def by(method: str) -> Point:
            return solve_point(self.network, {self.parameter.path: value}, [method], request, request.cancel)[0]

        # Try `exact` first: `auto` would simulate to get a distribution even if the mean or the loss is exact.
        if self.method == "auto" and full_path(self.name) in (exact := by("exact")).figures:
            return exact
        return by(self.method)

    def _trial(self, value: float, jobs: int | None) -> _Trial:
        self.request.report(Progress(f"Trying {self.parameter.path} = {value:.6g}", 0.0))
        point, path = self._solve(value, jobs), full_path(self.name)
        # A simulation lacks the network's times only where they are infinite, or where no job ends. A metric that
        # other values have given may be lacking because nothing reaches its node at this one.
        is_usual = point.accuracy == "simulated" and path.startswith(("response_time/", "loss_probability"))
        if not is_usual and not any(path in trial.point.figures for trial in self.trials.values()):
            check_figure([point], self.name)
        excess = self.sign * (point.figures[path] - self.limit) if path in point.figures else math.inf
        noise = point.half_widths.get(path, math.inf) if point.accuracy == "simulated" else 0.0
        return _Trial(value, excess, noise if point.settled else math.inf, point)

    def at(self, value: float) -> _Trial:
        if value not in self.trials:
            jobs = self.request.jobs or DEFAULT_JOBS
            trial = self._trial(value, jobs)
            if self.request.jobs is None:
                trial = self._lengthened(trial)
            for times in MORE_JOBS if self.parameter.whole else ():
                if abs(trial.excess) < trial.noise and times * jobs > (trial.point.jobs or 0):
                    trial = self._trial(value, times * jobs)
            self.trials[value] = trial
        return self.trials[value]

    def _lengthened(self, trial: _Trial) -> _Trial:
        """Run again if the target may look met only because the run missed rare events."""
        if not trial.point.settled and trial.excess < 0:
            trial = self._trial(trial.value, None)
        if (needed := self.jobs_for_loss(trial)) and needed <= MOST_JOBS_FOR_LOSS:
            trial = self._trial(trial.value, int(needed))
        return trial

    def jobs_for_loss(self, trial: _Trial) -> float | None:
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

    def doubt(self, trial: _Trial) -> str | None:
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

    def about_failures(self, good: _Trial) -> list[str]:
        """A warning if a limit on a time is kept by failing more jobs or calls."""
        misses = {
            value: (trial.point.figures, trial.point.half_widths)
            for value, trial in self.trials.items()
            if self.sign > 0 and 0 < trial.excess < math.inf
        }
        return list(bought_by_failing(self.name, (good.point.figures, good.point.half_widths), misses))[:1]

    def shown(self, trial: _Trial) -> str:
        return figure(self.limit + self.sign * trial.excess, trial.noise)

    def ladder(self, start: float, end: float) -> Iterator[float]:
        """Values from the start (excluded) to the end, with growing ratios."""
        value, stride = start, 1.5
        while value != end:
            value = (value * stride or 1e-3) if end > start else value / stride * (value > 1e-12 * start)
            if self.parameter.whole:
                value = math.ceil(value) if end > start else math.floor(value)
            value, stride = min(value, end) if end > start else max(value, end), stride**1.5
            yield value

    def bracket(self, start: float, low: float, high: float) -> tuple[_Trial, _Trial | None]:
        """A value that meets the target and one that does not; the second is None at the parameter's own end."""
        first = self.at(start)
        ladders = [list(self.ladder(start, end)) for end in (high, low)]
        rises = [self.at(ladder[0]).excess if ladder else first.excess for ladder in ladders]
        if (rises[0] > rises[1]) != first.meets:
            ladders.reverse()
        for ladder in ladders[:1] if first.meets and rises[0] != rises[1] else ladders:
            last = first
            for value in ladder:
                trial = self.at(value)
                if trial.meets != first.meets:
                    return (last, trial) if first.meets else (trial, last)
                # Give up on this direction once the metric has levelled off far from the start.
                far, noise = not 0.02 < value / (start or 1) < 50, max(trial.noise, 1e-12 * abs(self.limit))
                if (
                    far
                    and not first.meets
                    and abs(trial.excess - last.excess) <= noise < abs(trial.excess - first.excess)
                ):
                    break
                last = trial
            if first.meets and self.parameter.whole and last.value == low:
                return last, None
        if not first.meets and (good := self._between_trials()):
            missed = (
                trial
                for trial in self.trials.values()
                if not trial.meets and (trial.value < good.value) == (start < good.value)
            )
            return good, min(missed, key=lambda trial: abs(trial.value - good.value))
        raise self._out_of_reach(first.meets)

    def _between_trials(self) -> _Trial | None:
        """Search between the trials, which may have stepped over the target: beside the best, or in the widest gap."""
        noisy = any(trial.point.accuracy == "simulated" for trial in self.trials.values())
        for _ in range(SIMULATED_PROBES if noisy else EXACT_PROBES):
            best = min(self.trials.values(), key=lambda trial: trial.excess)
            gaps = [
                (low, high)
                for low, high in itertools.pairwise(sorted(self.trials))
                if high - low > (1 if self.parameter.whole else EXACT_TOLERANCE * high)
                and (best.value in (low, high) or math.isinf(best.excess))
            ]
            if not gaps or abs(best.excess) < best.noise:
                break
            low, high = max(gaps, key=lambda gap: gap[1] - gap[0])
            if (trial := self.at((low + high) // 2 if self.parameter.whole else (low + high) / 2)).meets:
                return trial
        return None

    def _out_of_reach(self, always: bool) -> ForkJoinError:
        solved = [trial for trial in self.trials.values() if trial.point.status == "solved"]
        if refused := [t.point for t in self.trials.values() if t.point.status == "refused" and not solved]:
            return MethodError(refused[0].message)
        path, span = self.parameter.path, f"from {min(self.trials):.6g} to {max(self.trials):.6g}"
        if always:
            doubt = next(filter(None, map(self.doubt, solved)), None)
            text = f"The target {'seems to be' if doubt else 'is'} met at every {path} that was tried, {span}."
            return OutOfReach(f"{text} {doubt}" if doubt else text)
        text = f"The target is out of reach: no {path} that was tried, {span}, meets it."
        best = min(solved, key=lambda trial: trial.excess, default=None)
        if best is None or math.isinf(best.excess):
            return OutOfReach(f"{text} {next(iter(self.trials.values())).point.message}")
        shown = self.shown(best)
        if best.point.accuracy == "simulated" and best.excess < best.noise:
            text = f"The simulations are too short to show that any {path} {span} meets the target. Run more jobs."
        text += f" The best {self.name} is {shown} ({best.point.label}), at {best.value:.6g}."
        return OutOfReach(" ".join(filter(None, [text, self.doubt(best)])))

    def narrow(self, good: _Trial, bad: _Trial, meets: Callable[[_Trial], bool]) -> tuple[_Trial, _Trial]:
        """Bisection, with every other step by interpolation where the metrics are exact."""
        for step in range(200):
            low, high = sorted((good.value, bad.value))
            noisy = "simulated" in (good.point.accuracy, bad.point.accuracy)
            tolerance = 1 if self.parameter.whole else high * (SIMULATED_TOLERANCE if noisy else EXACT_TOLERANCE)
            if high - low <= tolerance:
                break
            value = math.sqrt(low * high) if 0 < 4 * low < high else (low + high) / 2
            if self.parameter.whole:
                value = min(max(round(value), low + 1), high - 1)
            elif step % 3 and not noisy and math.isfinite(bad.excess):
                value = good.value + (bad.value - good.value) * good.excess / (good.excess - bad.excess)
                # Stepping a little past the estimate closes the bracket from the far side too.
                value += (0.01 * min(value - low, high - value) + tolerance / 3) * (
                    1 if value - low < high - value else -1
                )
            trial = self.at(value)
            good, bad = (trial, bad) if meets(trial) else (good, trial)
        return good, bad


def size(
    network: Network,
    parameter: str,
    target: str,
    method: str = "auto",
    *,
    between: tuple[float, float] | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Sizing:
    """Find the value of a parameter at which a target is just met, such as the fewest servers for a given p99.

    The search goes outward from the model's own value, and stops at the first limit that it finds.

    Args:
        network: The model.
        parameter: The parameter's path, such as "db/servers" or "in/arrivals/rate". The command `forkjoin-studio
            parameters FILE` lists a model's paths.
        target: A metric and a limit, such as "p99<=20", "loss<=1%" or "nodes/agents/waiting_time/p80<=20".
        method: One of the methods of `solve`.
        between: The lowest and highest values to try. By default a number of copies goes up to ten times the model's
            own, or to 100 if that is more.
        jobs: The number of jobs that each simulation measures. By default it is 200,000, and a run that may have missed
            rare events is lengthened.
        seed: The seed that all simulations share, by default 1.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        A Sizing, whose `value` is the answer.

    Raises:
        OutOfReach: No value that was tried meets the target, or every one does.
        ModelError: The model is not valid.
        MethodError: The method is unknown or cannot solve this model, or a setting is out of range.
        ForkJoinError: The parameter, the target or the range is not understood.
        Cancelled: `cancel` was set.
    """
    check_method(method)
    request = Request(jobs=jobs, seed=1 if seed is None else seed, threads=threads, progress=progress, cancel=cancel)
    search = _Search(network, parameter, target, method, request)
    whole, own = search.parameter.whole, search.parameter.value
    low, high = between or default_range(network, search.parameter)
    most = None if between else most_copies(network, search.parameter)
    high = min(high, most or high)
    if not 0 <= low < high < math.inf or (whole and (low % 1 or high % 1)):
        raise ForkJoinError(
            f"The range for {parameter} needs two {'whole ' if whole else ''}numbers from 0 up, the smaller first."
        )
    try:
        good, bad = search.bracket(min(max(1 if own is None else own, low), high), low, high)
    except OutOfReach as error:
        if most not in search.trials:
            raise
        raise OutOfReach(f"{error} A number of copies is tried no further, unless you give a range.") from None
    surely = None
    if bad is not None:
        good, bad = search.narrow(good, bad, lambda trial: trial.meets)
        if good.point.accuracy == "simulated":
            surely = _surely_fails(search, good, bad, high if bad.value > good.value else low)
    warnings = [good.point.message] if good.point.message else []
    if bad is not None and bad.point.status != "solved":
        warnings.append(f"The limit is not set by the target. Just past it: {bad.point.message}")
    elif bad is not None and whole and bad.excess <= bad.noise > 0:
        warnings.append(f"{bad.value:.0f} may do too: {search.name} is then {search.shown(bad)}, too close to call.")
    warnings += search.about_failures(good)
    failed = good.point.figures.get("loss_probability") if is_time(split_path(search.name)) else None
    doubt = search.doubt(good)
    reason = doubt and f"Unsettled: this value may miss the target. {doubt}"
    if not doubt and bad is not None and (doubt := search.doubt(bad)):
        reason = f"Unsettled: this value meets the target, but the limit may lie well beyond it. {doubt}"
    return Sizing(
        parameter=parameter,
        target=target.strip(),
        value=int(good.value) if whole else good.value,
        bound="largest" if bad is not None and bad.value > good.value else "smallest",
        achieved=good.point.figures[full_path(search.name)],
        accuracy=good.point.accuracy or "exact",
        half_width=math.inf if search.doubt(good) else good.noise or None,
        surely_fails=surely,
        warnings=tuple(filter(None, [*warnings, reason])),
        settled=reason is None,
        unsettled_reason=reason,
        loss_probability=failed or None,
        loss_half_width=good.point.half_widths.get("loss_probability") if failed else None,
    )


def _surely_fails(search: _Search, good: _Trial, bad: _Trial, end: float) -> float | None:
    def unsure(trial: _Trial) -> bool:
        return (trial.excess <= trial.noise or bool(search.doubt(trial))) and math.isfinite(trial.excess)

    beyond = (search.at(value) for value in (bad.value, *list(search.ladder(bad.value, end))[:4]))
    sure = next((trial for trial in beyond if not unsure(trial)), None)
    return None if sure is None else search.narrow(good, sure, unsure)[1].value
