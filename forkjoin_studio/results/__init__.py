"""What goes into a solver and what comes out, the same for every method."""

from forkjoin_studio.results.request import Progress, Request
from forkjoin_studio.results.result import (
    PERCENTILES,
    Accuracy,
    ClassFigures,
    Figures,
    NodeFigures,
    ResponseTime,
    Result,
    Run,
)

__all__ = [
    "PERCENTILES",
    "Accuracy",
    "ClassFigures",
    "Figures",
    "NodeFigures",
    "Progress",
    "Request",
    "ResponseTime",
    "Result",
    "Run",
]
