"""ForkJoin Studio: response-time distributions of fork-join queueing networks.

The names listed here are the public API, which later releases keep. The packages below are internal.
"""

from forkjoin_studio.compiler import check
from forkjoin_studio.errors import Cancelled, ForkJoinError, MethodError, ModelError, Problem
from forkjoin_studio.examples import example_names, load_example
from forkjoin_studio.formats.fjs import load, save
from forkjoin_studio.formats.matrices import save_phase_type
from forkjoin_studio.model import (
    MAP,
    MMAP,
    MMPP,
    Control,
    Deterministic,
    Divider,
    Edge,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Integrator,
    JobClass,
    Lognormal,
    Network,
    Pareto,
    PhaseType,
    Poisson,
    Renewal,
    Sink,
    Source,
    Station,
    Trace,
    Uniform,
    Weibull,
)
from forkjoin_studio.probability.distribution import Distribution
from forkjoin_studio.results import Progress, Result
from forkjoin_studio.solvers import memory_needed, phase_type_form, placement_network, solve
from forkjoin_studio.studies import Comparison, compare

__all__ = [
    "MAP",
    "MMAP",
    "MMPP",
    "Cancelled",
    "Comparison",
    "Control",
    "Deterministic",
    "Distribution",
    "Divider",
    "Edge",
    "Empirical",
    "Erlang",
    "Exponential",
    "ForkJoinError",
    "Gamma",
    "Hyperexponential",
    "Integrator",
    "JobClass",
    "Lognormal",
    "MethodError",
    "ModelError",
    "Network",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Problem",
    "Progress",
    "Renewal",
    "Result",
    "Sink",
    "Source",
    "Station",
    "Trace",
    "Uniform",
    "Weibull",
    "check",
    "compare",
    "example_names",
    "load",
    "load_example",
    "memory_needed",
    "phase_type_form",
    "placement_network",
    "save",
    "save_phase_type",
    "solve",
]
