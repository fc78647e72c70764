"""The jobs that fail, in plain words: how many, where and why."""

import math
from typing import NamedTuple

from forkjoin_studio.results.metrics import Metrics, Solution
from forkjoin_studio.results.text import figure, rounded

CAUSE_WORDS = {
    "full": "find no room",
    "rejected": "are turned away",
    "pushed_out": "are pushed out",
    "impatience": "give up waiting",
    "timeout": "time out",
}
"""What the jobs do that fail from each `FailureCause`."""

MOST_IN_A_SENTENCE = 3


class Failure(NamedTuple):
    """The share of all jobs that fail at one station or group from one cause."""

    place: str
    cause: str
    share: float
    half_width: float | None

    @property
    def words(self) -> str:
        return f"{CAUSE_WORDS[self.cause]} at {self.place}"


def can_fail(result: Solution) -> bool:
    """Whether jobs fail, or may do so too rarely for this simulation to have seen it."""
    return bool(result.loss_probability or (result.half_width and result.half_width.loss_probability))


def failures_of(result: Solution) -> list[Failure]:
    """The most frequent first."""
    widths = (result.half_width or Metrics()).failures
    found = [
        Failure(place, cause, share, widths.get(place, {}).get(cause))
        for place, causes in result.failures.items()
        for cause, share in causes.items()
        if share
    ]
    return sorted(found, key=lambda failure: -failure.share)


def percentage(share: float, half_width: float | None = None) -> str:
    """A share with its interval, or to three digits without one. Only a share of 1 is ever written as 100%."""
    return rounded(_percent(share, half_width), share, half_width)


def _percent(share: float, half_width: float | None) -> str:
    if share == 1:
        return "100%"
    if half_width and math.isfinite(half_width):
        return f"{figure(100 * share, 100 * half_width).replace(' ±', '% ±')}%"
    digits = next((digits for digits in range(3, 17) if float(f"{share:.{digits}g}") < 1), 3)
    return f"{100 * share:.{digits}g}%" + (" ± ?" if half_width else "")


def upper_bound(half_width: float) -> str:
    """A percentage of one digit that is no less than the half-width of a share of 0."""
    if half_width >= 1:
        return "100%"
    unit = 10 ** math.floor(math.log10(100 * half_width))
    return f"{math.ceil(100 * half_width / unit - 1e-9) * unit:.10f}".rstrip("0").rstrip(".") + "%"


def failure_line(result: Solution) -> str:
    """How many jobs fail, and what that means for the times. Empty if none can."""
    share, width = result.loss_probability, (result.half_width or Metrics()).loss_probability
    if not can_fail(result):
        return ""
    if not share:
        bound = f" The share that fails is below {upper_bound(width)}." if width and result.settled else ""
        return f"No job failed in this run.{bound}"
    if share == 1:
        return f"Every job {'failed in this run' if result.run else 'fails'}, so there is no response time."
    return f"{percentage(share, width)} of jobs fail. The times are those of the jobs that succeed."


def causes_line(result: Solution) -> str:
    """Where and why most of them fail, as a sentence. Empty if none does, or if the method does not say."""
    failures = failures_of(result)
    words = [f"{percentage(f.share, f.half_width)} {f.words}" for f in failures[:MOST_IN_A_SENTENCE]]
    if rest := sum(failure.share for failure in failures[MOST_IN_A_SENTENCE:]):
        words.append(f"{percentage(rest)} fail in other ways")
    return f"Of all jobs, {'; '.join(words)}." if words else ""
