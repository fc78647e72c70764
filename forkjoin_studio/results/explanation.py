"""Why slow jobs are slow: the time of their critical paths, beside that of typical jobs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.results.recording import Activity, Track
from forkjoin_studio.results.result import plain

Parts = Mapping[str, Mapping[Activity, float]]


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


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """The critical paths of typical and of slow jobs. Only jobs that succeeded count.

    Attributes:
        level: The percentile beyond which a job is slow: 0.99 is p99.
        job_class: The class of the jobs, or None for all.
        typical: The Breakdown of the jobs between p25 and p75.
        slow: The Breakdown of those beyond the percentile.
        examples: For some levels, the recorded job whose response time is closest to that percentile.
        jobs: The number of jobs from which the samples were drawn.
        seed: The seed that gives these numbers again.
        settled: False if a run of this length may be far off, beyond its intervals.
        warnings: Sentences to read before relying on the numbers.
        copies: The number of copies of each node and group that has several. Their times are added up.
        accuracy: Always "simulated".
    """

    accuracy: Literal["simulated"] = "simulated"
    level: float
    job_class: str | None = None
    typical: Breakdown
    slow: Breakdown
    jobs: int
    seed: int
    settled: bool
    warnings: tuple[str, ...] = ()
    copies: Mapping[str, int] = field(default_factory=dict, repr=False)
    examples: Mapping[float, Track] = field(repr=False, compare=False, metadata={"json": False})

    def excess(self) -> list[tuple[str, Activity, float]]:
        """Each place and activity with the time that a slow job spends there beyond a typical one, largest first."""
        keys = {
            (place, what): None
            for side in (self.slow, self.typical)
            for place in side.parts
            for what in side.parts[place]
        }
        found = [
            (
                place,
                what,
                self.slow.parts.get(place, {}).get(what, 0.0) - self.typical.parts.get(place, {}).get(what, 0.0),
            )
            for place, what in keys
        ]
        return sorted(found, key=lambda part: -part[2])

    def example(self, level: float) -> Track:
        """A job at that percentile. Raises ForkJoinError unless the level is among `examples`."""
        if level not in self.examples:
            raise ForkJoinError(f"There are examples for the levels {', '.join(map(str, self.examples))}, not {level}.")
        return self.examples[level]

    def to_dict(self) -> dict[str, Any]:
        """All but the examples, as data for strict JSON."""
        data: dict[str, Any] = plain(self)
        return data
