"""What goes into a solver and what comes out, the same for every method."""

from forkjoin_studio.results.request import Progress, Request
from forkjoin_studio.results.result import (
    NOT_SETTLED,
    PERCENTILES,
    Accuracy,
    Chain,
    ClassFigures,
    Figures,
    NodeFigures,
    Occupancy,
    ResponseTime,
    Result,
    Run,
)

__all__ = [
    "NOT_SETTLED",
    "PERCENTILES",
    "Accuracy",
    "Chain",
    "ClassFigures",
    "Figures",
    "NodeFigures",
    "Occupancy",
    "Progress",
    "Request",
    "ResponseTime",
    "Result",
    "Run",
]
