"""What a sizing returns, and its words."""

from dataclasses import dataclass
from typing import Any

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.results import Accuracy
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.paths import WORST
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import summary_html
from forkjoin_studio.results.text import figure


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
            the others. For a time of the worst window, it is the largest share of any window.
        loss_half_width: For a simulation, the half-width of `loss_probability`.
        warnings: Sentences to read before relying on the value.
        settled: False if the simulation at `value`, or just beyond it, was too short to be trusted.
        unsettled_reason: The explanation if `settled` is false, and otherwise None.
        until: For a figure over time, when the timelines end.
        runs: For a figure over time, the number of runs at `value`.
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
    until: float | None = None
    runs: int | None = None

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
            if self.target.startswith(WORST):
                return f"{text} The time leaves out the jobs that fail, which are {failed} in the worst window."
            text += f" The time leaves out the {failed} of jobs that fail."
        return text
