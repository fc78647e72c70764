"""What the user drew: immutable and validated, with no algorithms."""

from forkjoin_studio.model.arrivals import MAP, MMAP, MMPP, AnyArrivals, Poisson, PoissonByClass, Renewal, Trace
from forkjoin_studio.model.disciplines import Discipline
from forkjoin_studio.model.distributions import (
    AnyDistribution,
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Normal,
    Pareto,
    PhaseType,
    Uniform,
    Weibull,
)
from forkjoin_studio.model.groups import Group
from forkjoin_studio.model.mptcp import Connection, Router, Subflow, Terminal
from forkjoin_studio.model.network import Edge, EdgeId, JobClass, Network, Note
from forkjoin_studio.model.nodes import (
    Batching,
    Control,
    Divider,
    Failures,
    Integrator,
    Node,
    Sink,
    Source,
    Station,
    WhenFull,
)
from forkjoin_studio.model.routing import Routing
from forkjoin_studio.model.studies import Axis, Study
from forkjoin_studio.model.timetables import Schedule, Shifts

__all__ = [
    "MAP",
    "MMAP",
    "MMPP",
    "AnyArrivals",
    "AnyDistribution",
    "Axis",
    "Batching",
    "Connection",
    "Control",
    "Deterministic",
    "Discipline",
    "Divider",
    "Edge",
    "EdgeId",
    "Empirical",
    "Erlang",
    "Exponential",
    "Failures",
    "Gamma",
    "Group",
    "Hyperexponential",
    "Integrator",
    "JobClass",
    "Lognormal",
    "Network",
    "Node",
    "Normal",
    "Note",
    "Pareto",
    "PhaseType",
    "Poisson",
    "PoissonByClass",
    "Renewal",
    "Router",
    "Routing",
    "Schedule",
    "Shifts",
    "Sink",
    "Source",
    "Station",
    "Study",
    "Subflow",
    "Terminal",
    "Trace",
    "Uniform",
    "Weibull",
    "WhenFull",
]
