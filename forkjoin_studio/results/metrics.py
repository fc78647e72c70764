"""The data of a result, the same for all methods. A metric that a method cannot give is None, never a guess."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from forkjoin_studio.probability.distributions.analytic import Analytic
from forkjoin_studio.probability.distributions.distribution import Array, Distribution
from forkjoin_studio.results.percentiles import PERCENTILES, level_of

Accuracy = Literal["exact", "approximate", "simulated"]

FailureCause = Literal["full", "rejected", "pushed_out", "impatience", "timeout"]
"""No room; turned away by a control or a joining probability; pushed out; out of patience; or too late.

A job that fails because a fragment or an attempt did has the cause of the last such failure.
"""

NOT_SETTLED = "The run has not settled"
"""How the warning of an unsettled run begins."""

LARGEST_ERROR = 0.01
"""A percentile so far out that its relative numerical error may be larger than this is not given."""

MOST_OCCUPANCIES = 10_000
"""A joint distribution of the classes at a station is left out if it would have more rows."""

_PYTHON_ONLY = {"json": False}


@dataclass(frozen=True, kw_only=True)
class ResponseTime:
    """The moments and percentiles of a time, and its whole `distribution` if it is known. A moment may be `inf`.

    Any other percentile is an attribute too, such as `p80` or `p9999`. Among a simulation's half-widths, `by_level`
    has ascending levels and the half-width of the percentile at each.
    """

    mean: float | None = None
    std: float | None = None
    p50: float | None = None
    p90: float | None = None
    p95: float | None = None
    p99: float | None = None
    p999: float | None = None
    distribution: Distribution | None = field(default=None, repr=False, compare=False, metadata=_PYTHON_ONLY)
    by_level: tuple[Array, Array] | None = field(default=None, repr=False, compare=False, metadata=_PYTHON_ONLY)

    def percentile(self, level: float) -> float | None:
        """The time that this share of all do not exceed, or its half-width. None if the distribution is not known."""
        if listed := [name for name, usual in PERCENTILES.items() if usual == level]:
            return getattr(self, listed[0])
        if self.by_level is None:
            if self.distribution is None:
                return None
            time = self.distribution.quantile(level)
            return time if self.error_at(level) <= LARGEST_ERROR else None
        levels, widths = self.by_level
        if not levels[0] <= level <= levels[-1]:
            return math.inf
        # The wider of the two neighbours, unless the level itself is in the table.
        return float(widths[np.searchsorted(levels, level, "right") - 1 : np.searchsorted(levels, level) + 1].max())

    def error_at(self, level: float) -> float:
        """A bound on the relative numerical error of an analytic percentile; 0 for any other."""
        return self.distribution.error_at(np.array([1 - level])) if isinstance(self.distribution, Analytic) else 0.0

    def __getattr__(self, name: str) -> float | None:
        if (level := level_of(name)) is None:
            raise AttributeError(
                f"A time has no '{name}'. It has a mean, a std, and percentiles such as p80 and p9999."
            )
        return self.percentile(level)

    @classmethod
    def of(cls, distribution: Distribution) -> "ResponseTime":
        times = distribution.quantile(np.array(list(PERCENTILES.values()))).tolist()
        percentiles = dict(zip(PERCENTILES, times, strict=True))
        return cls(mean=distribution.mean, std=distribution.std, distribution=distribution, **percentiles)


@dataclass(frozen=True, kw_only=True)
class ClassMetrics:
    """Metrics of the jobs that began in one class. `mean_count` is the number of them in the network,
    less those that are thinking if think time is left out.

    At a lone station with a finite waiting room, the priority chain and the simulator also split that number, and
    describe the class's arrivals.
    """

    response_time: ResponseTime = ResponseTime()
    throughput: float | None = None
    loss_probability: float | None = None
    mean_count: float | None = None
    mean_in_service: float | None = None
    mean_waiting: float | None = None
    arrival_rate: float | None = None
    arrival_cv: float | None = None
    arrival_lag_correlation: float | None = None


@dataclass(frozen=True)
class Occupancy:
    """The probability that a station has exactly these numbers of each class in service and waiting."""

    in_service: Mapping[str, int]
    waiting: Mapping[str, int]
    probability: float


@dataclass(frozen=True, kw_only=True)
class StationClassMetrics:
    """A station's metrics for the visits of one class. `utilization` is the share of the servers that work on it."""

    throughput: float | None = None
    utilization: float | None = None
    mean_count: float | None = None
    mean_response_time: float | None = None
    mean_waiting_time: float | None = None
    loss_probability: float | None = None


@dataclass(frozen=True, kw_only=True)
class GroupMetrics:
    """The metrics of the calls to a group, or to one of its copies. A call lasts from an edge in to an edge out.

    Attributes:
        response_time: The time of a successful call from its first attempt, with its percentiles and distribution.
        throughput: The rate of successful calls.
        failure_probability: The share of calls that fail, whether they then fall back or are lost.
        mean_attempts: The mean number of attempts that a call makes.
        timeout_probability: The share of attempts that time out.
        mean_count: The mean number of attempts inside. Those that wait for capacity do not count.
        waiting_time: Where the capacity is limited, the wait for it of the attempts that got it.
    """

    response_time: ResponseTime = ResponseTime()
    throughput: float | None = None
    failure_probability: float | None = None
    mean_attempts: float | None = None
    timeout_probability: float | None = None
    mean_count: float | None = None
    waiting_time: ResponseTime | None = None


@dataclass(frozen=True, kw_only=True)
class NodeMetrics:
    """The metrics of one node, counted in fragments. Those that do not apply are None.

    For a node that has copies they are those of one copy, averaged over the copies.

    Attributes:
        arrival_rate: The rate of arrivals, including those that are then lost.
        throughput: The rate of services at a station, of splits at a divider, or of merges at an integrator.
        loss_probability: The share of arrivals that are lost.
        utilization: The mean share of the servers that are at work. Those that are blocked or down do not count.
        wasted_work: Inside a group with a timeout, retries or a fallback, the share of the station's work that went
            into attempts that failed.
        load: At a load-dependent station, the share of its service rate that its flows use up.
        mean_count: The mean number present. At an integrator these are the fragments that wait for their siblings.
        count_std: The standard deviation of the number present.
        count_pmf: The probabilities that 0, 1, 2, … are present.
        mean_response_time: The mean sojourn time of one visit to a station, or a divider's time from split to merge.
        response_time: That same time, with its percentiles and distribution.
        waiting_time: At a station, the time until service first begins, over completed visits and with the zeros.
        wait_probability: The share of completed visits that had to wait.
        classes: For each named class that visits a station, its `throughput`, `utilization`, `mean_count`,
            `mean_response_time`, `mean_waiting_time` and `loss_probability` there.
        last_to_arrive: For each of a divider's branches, by its first node, the probability that it brings the fragment
            which completes the merge.
        mean_volume: The mean total volume of the jobs present.
        volume_std: The standard deviation of that volume.
        count_volume_covariance: The covariance of the number present and their volume.
        memory_for_overflow: For some probabilities, the volume that the Gaussian exceeds with that probability.
        mean_waiting: The mean number waiting for a server, with those that have been preempted.
        count_pmf_at_arrivals: The distribution of the number that an arriving batch finds.
        occupancy: The joint distribution of the numbers of each class in service and waiting.
        access_probability: At a controlled station, the probability that the count lies in the access interval.
        mean_service_rate: At a controlled station, the mean of the service rate.
        arrival_cv: The coefficient of variation of the intervals between arrivals.
        arrival_lag_correlation: The correlation of consecutive intervals.
    """

    arrival_rate: float | None = None
    throughput: float | None = None
    loss_probability: float | None = None
    utilization: float | None = None
    wasted_work: float | None = None
    load: float | None = None
    mean_count: float | None = None
    count_std: float | None = None
    count_pmf: tuple[float, ...] | None = field(default=None, repr=False)
    mean_response_time: float | None = None
    response_time: ResponseTime | None = None
    waiting_time: ResponseTime | None = None
    wait_probability: float | None = None
    classes: Mapping[str, StationClassMetrics] = field(default_factory=dict, repr=False)
    last_to_arrive: Mapping[str, float] | None = None
    mean_volume: float | None = None
    volume_std: float | None = None
    count_volume_covariance: float | None = None
    memory_for_overflow: Mapping[str, float] | None = None
    mean_waiting: float | None = None
    count_pmf_at_arrivals: tuple[float, ...] | None = field(default=None, repr=False)
    occupancy: tuple[Occupancy, ...] | None = field(default=None, repr=False)
    access_probability: float | None = None
    mean_service_rate: float | None = None
    arrival_cv: float | None = None
    arrival_lag_correlation: float | None = None


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """Metrics of whole jobs, from source to sink, and those of each named class, node and group.

    `failures` splits `loss_probability` by the station or group where a job failed, and by its `FailureCause`.
    `classes` has the jobs by the class in which they begin. Where jobs change class, `final_classes` has the
    successful ones by the class in which they end.
    """

    response_time: ResponseTime = ResponseTime()
    throughput: float | None = None
    loss_probability: float | None = None
    classes: Mapping[str, ClassMetrics] = field(default_factory=dict, repr=False)
    nodes: Mapping[str, NodeMetrics] = field(default_factory=dict, repr=False)
    groups: Mapping[str, GroupMetrics] = field(default_factory=dict, repr=False)
    failures: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    final_classes: Mapping[str, ClassMetrics] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, kw_only=True)
class Run:
    """The size of a simulation: `jobs` measured after `warm_up_jobs`, and the `completions` of all services.

    `controls` names the stations whose exact theory served as control variates, if any did.
    """

    seed: int
    jobs: int
    warm_up_jobs: int
    completions: int
    settled: bool
    controls: tuple[str, ...] | None = None


@dataclass(frozen=True)
class ChainSummary:
    """A Markov chain that was solved. `residual` is the relative error of its balance equations."""

    states: int
    residual: float


@dataclass(frozen=True, kw_only=True)
class Solution(Metrics):
    """The data of a `Result`, which documents the fields. Text and tables are made from this class."""

    method: str
    solver: str
    accuracy: Accuracy
    warnings: tuple[str, ...] = ()
    half_width: Metrics | None = field(default=None, repr=False)
    run: Run | None = None
    error_bound: float | None = None
    chain: ChainSummary | None = None
    distance_to_exact: float | None = None
    think_time: Literal["included", "excluded"] | None = None
    copies: Mapping[str, int] = field(default_factory=dict, repr=False)

    @property
    def settled(self) -> bool:
        """False for a simulation whose metrics may lie far outside their intervals."""
        return self.run is None or self.run.settled

    @property
    def unsettled_reason(self) -> str | None:
        """The warning that says why the run has not settled; None if it has. An unfinished run may have no warning."""
        stated = (warning for warning in self.warnings if warning.startswith(NOT_SETTLED))
        return None if self.settled else next(stated, f"{NOT_SETTLED}: it had not finished.")
