"""Whole jobs as a simulation recorded them, with their critical paths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from forkjoin_studio.results.metrics import FailureCause

Activity = Literal["waiting", "service", "blocked", "pool", "failed_attempts", "backoff"]
"""What the time of a critical path goes into. A service that is interrupted or whose station is down is waiting."""

Outcome = Literal["completed", "failed", "cancelled", "unfinished"]


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of time in which an item does one thing, in one `copy` of a station, divider or group.

    Copies are numbered from 0, through all the copied groups round the `place`. A blocked item's place is the station
    that has no room for it. In a "split" or a "call" the item waits for its `children`: its fragments, or one attempt.
    """

    activity: Activity | Literal["split", "call"]
    place: str
    copy: int
    start: float
    end: float
    children: tuple["Track", ...] = ()


@dataclass(frozen=True, slots=True)
class Track:
    """The life of a job, a fragment or an attempt, as spans that follow one another without a gap.

    Attributes:
        kind: "job", "fragment" or "attempt".
        job_class: The class in which it began, or None in a model without classes.
        origin: The source, reference station, divider or group where it began.
        destination: The sink, reference station or integrator that it reached, if any.
        start: When it began.
        end: When it ended. A late fragment, or an attempt that carries on past its timeout, outlives its parent's span.
        outcome: "completed", "failed", "cancelled" or, if the recording stopped first, "unfinished".
        failure: Where and why it failed.
        decisive: Whether its parent went on because it completed.
        spans: What it did.
    """

    kind: Literal["job", "fragment", "attempt"]
    job_class: str | None
    origin: str
    destination: str | None
    start: float
    end: float
    outcome: Outcome
    failure: tuple[str, FailureCause] | None
    decisive: bool
    spans: tuple[Span, ...] = field(repr=False)

    @property
    def duration(self) -> float:
        return self.end - self.start

    def critical_path(self) -> Iterator[Span]:
        """The spans that make up its duration, in order. A whole attempt that failed is one span of its group."""
        for span in self.spans:
            if decisive := next((child for child in span.children if child.decisive), None):
                yield from decisive.critical_path()
            elif span.activity == "call":
                yield Span("failed_attempts", span.place, span.copy, span.start, span.end, span.children)
            elif span.end > span.start:
                yield span


class Stoppage(NamedTuple):
    """A time when one copy of a station was down."""

    place: str
    copy: int
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Everything that happened in a stretch of one run. Times count from the run's beginning.

    Attributes:
        start: When the stretch begins.
        end: When the first job arrives that was not recorded, or else when the run stopped.
        jobs: A Track for each job that arrived in the stretch, in their order, followed to its end.
        earlier: The same for the jobs that were already in the network, or whose fragments were.
        stoppages: The times when stations were down.
        copies: The number of copies of each node and group that has several.
        interruptible: The stations where a service can stop and resume within one visit.
        seed: The seed that gives this run again.
        warnings: Sentences to read before relying on it.
    """

    start: float
    end: float
    jobs: Sequence[Track] = field(repr=False)
    earlier: Sequence[Track] = field(repr=False)
    stoppages: Sequence[Stoppage] = field(repr=False)
    copies: Mapping[str, int] = field(repr=False)
    interruptible: frozenset[str] = field(default=frozenset(), repr=False)
    seed: int
    warnings: tuple[str, ...] = ()
