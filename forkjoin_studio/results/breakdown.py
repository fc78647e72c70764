"""Where typical and slow jobs spend their time, part by part, and the sentence that names the cause."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from forkjoin_studio.results.recording import Activity
from forkjoin_studio.results.text import figure

Parts = Mapping[str, Mapping[Activity, float]]

ACTIVITY_LABELS: dict[Activity, str] = {
    "waiting": "waiting",
    "service": "service",
    "blocked": "blocked",
    "pool": "waiting for a pool",
    "failed_attempts": "failed attempts",
    "backoff": "backoff",
}

_PHRASES: dict[Activity, str] = {
    "waiting": "waiting at",
    "service": "service at",
    "blocked": "blocked before",
    "pool": "waiting to enter",
    "failed_attempts": "failed attempts at",
    "backoff": "backoff at",
}

MOST_CAUSES = 3
"""A sentence names up to this many parts that noise cannot rank."""

_ROUNDING = 1e-6
"""A smaller share of the response time is no difference."""


@dataclass(frozen=True, kw_only=True)
class Breakdown:
    """Where a sample of jobs spent the time of their critical paths.

    Attributes:
        jobs: The size of the sample.
        shortest: The shortest response time in it.
        longest: The longest.
        response_time: Their mean, to which the parts add up.
        parts: For each station or group, the mean time of each activity there: "waiting", "service", "blocked",
            "pool", "failed_attempts" or "backoff".
        half_width: Those of the 95% intervals of `response_time` and of `parts`, under these names.
    """

    jobs: int
    shortest: float
    longest: float
    response_time: float
    parts: Parts
    half_width: "BreakdownWidths" = field(repr=False)


@dataclass(frozen=True)
class BreakdownWidths:
    response_time: float
    parts: Parts


class Time(NamedTuple):
    """A mean time. A sum of parts has no `half_width`, since the parts are correlated."""

    value: float
    half_width: float | None

    @property
    def text(self) -> str:
        return f"{self.value:.4g}" if self.half_width is None else figure(self.value, self.half_width)


class Part(NamedTuple):
    """One activity at one place. The whole response time, and several parts together, have no `activity`."""

    label: str
    typical: Time
    slow: Time
    place: str = ""
    activity: Activity | None = None

    @property
    def excess(self) -> Time:
        """What a slow job spends beyond a typical one. The two samples have no job in common."""
        widths = (self.slow.half_width, self.typical.half_width)
        width = None if None in widths else math.hypot(*(own or 0.0 for own in widths))
        return Time(self.slow.value - self.typical.value, width)


def whole_of(typical: Breakdown, slow: Breakdown) -> Part:
    return Part("response time", *(Time(s.response_time, s.half_width.response_time) for s in (typical, slow)))  # type: ignore[arg-type]


def parts_of(typical: Breakdown, slow: Breakdown, most: int | None = None) -> list[Part]:
    """The largest excess first. Of more than `most`, those that matter least are added up in a last one."""

    def time(side: Breakdown, place: str, activity: Activity) -> Time:
        return Time(*(parts.get(place, {}).get(activity, 0.0) for parts in (side.parts, side.half_width.parts)))

    keys = dict.fromkeys(
        (place, what) for side in (slow, typical) for place in side.parts for what in side.parts[place]
    )
    parts = [
        Part(f"{_PHRASES[what]} {place}", time(typical, place, what), time(slow, place, what), place, what)
        for place, what in keys
    ]
    parts.sort(key=lambda part: -part.excess.value)
    if most is None or len(parts) <= most:
        return parts
    gap = max(slow.response_time - typical.response_time, _ROUNDING * slow.response_time)

    def weight(part: Part) -> float:
        return max(part.excess.value / gap, part.slow.value / slow.response_time)

    kept = set(sorted(parts, key=weight, reverse=True)[: most - 1])
    rest = [part for part in parts if part not in kept]
    sums = Time(sum(part.typical.value for part in rest), None), Time(sum(part.slow.value for part in rest), None)
    return [*(part for part in parts if part in kept), Part(f"{len(rest):,} other parts", *sums)]


def _bounds(part: Part) -> tuple[float, float]:
    value, width = part.excess
    return value - (width or 0.0), value + (width or 0.0)


def _leaders(parts: Sequence[Part]) -> list[Part]:
    """The part with the largest excess, and those whose intervals overlap its own."""
    least = max(_bounds(parts[0])[0], 0) if parts else 0
    return [part for part in parts if _bounds(part)[1] >= least * (1 - _ROUNDING)]


def cause_sentence(typical: Breakdown, slow: Breakdown, subject: str, time_unit: str) -> str:
    """It names a part only if its excess is beyond noise. `subject` is such as "Jobs beyond p99"."""

    def timed(text: str) -> str:
        return f"{text} {time_unit}".strip()

    def rounded(time: float) -> str:
        return timed(f"{time:,.0f}" if 100 <= time < 1e9 else f"{time:.3g}")

    def named(part: Part) -> str:
        label = f"being {part.label}" if part.activity == "blocked" else part.label
        return f"{label} ({timed(part.excess.text)} more)"

    if (gap := slow.response_time - typical.response_time) <= _ROUNDING * slow.response_time:
        return f"{subject} take {rounded(slow.response_time)}, no longer than typical ones."
    start = f"{subject} take {rounded(slow.response_time)} against a typical {rounded(typical.response_time)}"
    leaders = _leaders(parts_of(typical, slow))
    clear = [part for part in leaders if _bounds(part)[0] > 0]
    if leaders and len(clear) == len(leaders) <= MOST_CAUSES:
        *first, last = map(named, leaders)
        return f"{start}, and lose the most time to {', '.join(first)}{' and ' if first else ''}{last}."
    if len(clear) > MOST_CAUSES and leaders[0].excess.value < gap / 2:
        activities = {part.activity for part in clear}
        common = activities.pop() if len(activities) == 1 else None
        spread = f"{ACTIVITY_LABELS[common]} at many places" if common else "many parts"
        return f"{start}; the difference is spread over {spread}, and none stands out beyond noise."
    return f"{start}, but the samples are too small to say where they lose the most time."
