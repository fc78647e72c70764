"""The one result type of all methods. A figure that a method cannot give is None, never a guess."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Distribution

Accuracy = Literal["exact", "approximate", "simulated"]

PERCENTILES = {"p50": 0.5, "p90": 0.9, "p95": 0.95, "p99": 0.99, "p999": 0.999}

NOT_SETTLED = "The run has not settled"
"""How the warning of an unsettled run begins."""

_PYTHON_ONLY = {"json": False}


@dataclass(frozen=True, kw_only=True)
class ResponseTime:
    """Metrics of a time, and its whole `distribution` where the method gives one. A moment may be `inf`."""

    mean: float | None = None
    std: float | None = None
    p50: float | None = None
    p90: float | None = None
    p95: float | None = None
    p99: float | None = None
    p999: float | None = None
    distribution: Distribution | None = field(default=None, repr=False, compare=False, metadata=_PYTHON_ONLY)

    @classmethod
    def of(cls, distribution: Distribution) -> "ResponseTime":
        times = distribution.quantile(np.array(list(PERCENTILES.values()))).tolist()
        percentiles = dict(zip(PERCENTILES, times, strict=True))
        return cls(mean=distribution.mean, std=distribution.std, distribution=distribution, **percentiles)


@dataclass(frozen=True, kw_only=True)
class ClassMetrics:
    """Metrics of the jobs that began in one class. `mean_count` is the number of them in the network.

    The chain of a single station also splits that number, and describes the intervals between the class's arrivals.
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
    """The chance that a station has just these numbers of each class in service and waiting."""

    in_service: Mapping[str, int]
    waiting: Mapping[str, int]
    probability: float


@dataclass(frozen=True, kw_only=True)
class NodeMetrics:
    """Metrics of one node, counted in fragments.

    `arrival_rate` includes what is then lost. `throughput` is what the node finishes: services at a station,
    splits at a divider, merges at an integrator. `mean_count` is the number present: at an integrator, fragments
    that wait for their siblings. `mean_response_time` is one visit to a station, and split to merge for a
    divider, which also has that time's distribution as `response_time`. A divider's `last_to_arrive` gives, by the
    node that each branch starts at, the chance that it brings the fragment which completes the merge.

    A load-dependent station's `load` is the share of its rate that its flows take away.
    `count_pmf_at_arrivals` is the number that a batch finds. A controlled station has `access_probability`, the
    chance that its count lies in the access interval, and `mean_service_rate`. `memory_for_overflow` gives, for some
    chances, the volume that the Gaussian exceeds with that chance.
    """

    arrival_rate: float | None = None
    throughput: float | None = None
    loss_probability: float | None = None
    utilization: float | None = None
    load: float | None = None
    mean_count: float | None = None
    count_std: float | None = None
    count_pmf: tuple[float, ...] | None = field(default=None, repr=False)
    mean_response_time: float | None = None
    response_time: ResponseTime | None = None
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
    """Metrics of whole jobs, from source to sink, and those of each named class and each node."""

    response_time: ResponseTime = ResponseTime()
    throughput: float | None = None
    loss_probability: float | None = None
    classes: Mapping[str, ClassMetrics] = field(default_factory=dict, repr=False)
    nodes: Mapping[str, NodeMetrics] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, kw_only=True)
class Run:
    """How a simulation went. `jobs` were measured, after `warm_up_jobs` more; `completions` counts all services."""

    seed: int
    jobs: int
    warm_up_jobs: int
    completions: int
    settled: bool


@dataclass(frozen=True)
class ChainSummary:
    """A Markov chain that was solved. `residual` is the flow that fails to balance, as a share of all flow."""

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

    @property
    def settled(self) -> bool:
        """False for a simulation whose figures may lie far outside their intervals."""
        return self.run is None or self.run.settled

    @property
    def unsettled_reason(self) -> str | None:
        """The warning that says why the run has not settled; None if it has. An unfinished run may have no warning."""
        stated = (warning for warning in self.warnings if warning.startswith(NOT_SETTLED))
        return None if self.settled else next(stated, f"{NOT_SETTLED}: it had not finished.")
