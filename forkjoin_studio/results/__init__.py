"""What goes into a solver and what comes out, the same for every method."""

from forkjoin_studio.results.metrics import (
    NOT_SETTLED,
    Accuracy,
    ChainSummary,
    ClassMetrics,
    FailureCause,
    GroupMetrics,
    Metrics,
    NodeMetrics,
    Occupancy,
    ResponseTime,
    Run,
    StationClassMetrics,
)
from forkjoin_studio.results.percentiles import PERCENTILES
from forkjoin_studio.results.request import Progress, Request
from forkjoin_studio.results.result import Result

__all__ = [
    "NOT_SETTLED",
    "PERCENTILES",
    "Accuracy",
    "ChainSummary",
    "ClassMetrics",
    "FailureCause",
    "GroupMetrics",
    "Metrics",
    "NodeMetrics",
    "Occupancy",
    "Progress",
    "Request",
    "ResponseTime",
    "Result",
    "Run",
    "StationClassMetrics",
]
