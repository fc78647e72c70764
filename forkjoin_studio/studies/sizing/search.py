"""The search for a limit: outward in strides until the verdict changes, and then inward."""

import itertools
import math
from collections.abc import Callable, Iterator

from forkjoin_studio.errors import ForkJoinError, MethodError
from forkjoin_studio.results.paths import RECOVERY
from forkjoin_studio.studies.sizing.answer import OutOfReach
from forkjoin_studio.studies.sizing.trials import Trial, Trials

EXACT_TOLERANCE, SIMULATED_TOLERANCE, TIMELINE_TOLERANCE = 1e-8, 4e-3, 1e-2
EXACT_PROBES, SIMULATED_PROBES = 40, 10


class Search(Trials):
    def ladder(self, start: float, end: float) -> Iterator[float]:
        """Values from the start (excluded) to the end, with growing ratios."""
        value, stride = start, 1.5
        while value != end:
            value = (value * stride or 1e-3) if end > start else value / stride * (value > 1e-12 * start)
            if self.parameter.whole:
                value = math.ceil(value) if end > start else math.floor(value)
            value, stride = min(value, end) if end > start else max(value, end), stride**1.5
            yield value

    def bracket(self, start: float, low: float, high: float) -> tuple[Trial, Trial | None]:
        """A value that meets the target and one that does not; the second is None at the parameter's own end."""
        first = self.at(start)
        ladders = [list(self.ladder(start, end)) for end in (high, low)]
        rises = [self.at(ladder[0]).excess if ladder else first.excess for ladder in ladders]
        # A figure over time is often infinite on both sides, and far values are slow, so both ladders advance in step.
        for pair in zip(*ladders, strict=False) if self.span else ():
            if min(rises) < math.inf:
                break
            rises = [self.at(value).excess for value in pair]
        if (rises[0] > rises[1]) != first.meets:
            ladders.reverse()
        # One step says little over time, where the worst window may lie elsewhere until the parameter has moved far.
        is_direction_known = first.meets and rises[0] != rises[1] and not self.span
        for ladder in ladders[:1] if is_direction_known else ladders:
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

    def _between_trials(self) -> Trial | None:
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
            first = next(iter(self.trials.values()))
            return OutOfReach(f"{text} {self.why_infinite(first) or first.point.message}".strip())
        shown = self.shown(best)
        if best.point.accuracy == "simulated" and best.excess < best.leeway:
            more = (
                "Use more windows and runs"
                if self.name == RECOVERY
                else "Use more runs"
                if self.span
                else "Run more jobs"
            )
            text = f"The simulations are too short to show that any {path} {span} meets the target. {more}."
        text += f" The best {self.name} is {shown} ({best.point.label}), at {best.value:.6g}."
        if (start := best.point.worst_start) is not None:
            text += f" The worst window is then from {start:.6g} to {start + best.point.window:.6g}."
        return OutOfReach(" ".join(filter(None, [text, self.doubt(best)])))

    def narrow(self, good: Trial, bad: Trial, meets: Callable[[Trial], bool]) -> tuple[Trial, Trial]:
        """Bisection, with every other step by interpolation where the metrics are exact."""
        noisy_tolerance = TIMELINE_TOLERANCE if self.span else SIMULATED_TOLERANCE
        for step in range(200):
            low, high = sorted((good.value, bad.value))
            noisy = "simulated" in (good.point.accuracy, bad.point.accuracy)
            tolerance = 1 if self.parameter.whole else high * (noisy_tolerance if noisy else EXACT_TOLERANCE)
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

    def surely_fails(self, good: Trial, bad: Trial, end: float) -> float | None:
        def unsure(trial: Trial) -> bool:
            return trial.excess <= trial.leeway or (math.isfinite(trial.excess) and bool(self.doubt(trial)))

        beyond = (self.at(value) for value in (bad.value, *list(self.ladder(bad.value, end))[:4]))
        sure = next((trial for trial in beyond if not unsure(trial)), None)
        return None if sure is None else self.narrow(good, sure, unsure)[1].value
