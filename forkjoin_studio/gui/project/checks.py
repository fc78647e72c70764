"""What compiling the open model finds: its problems, and the methods that refuse it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from forkjoin_studio.compiler import CompiledNetwork, compile_network
from forkjoin_studio.errors import ModelError, Problem
from forkjoin_studio.model import Network
from forkjoin_studio.solvers import auto_outlook, refusals


@dataclass(frozen=True)
class CheckResult:
    """`compiled` is there also for an overloaded network, whose matrices and flows are worth seeing."""

    compiled: CompiledNetwork | None = None
    problems: tuple[Problem, ...] = ()
    refusals: Mapping[str, list[str]] = field(default_factory=dict)
    auto_outlook: str = ""

    @classmethod
    def of(cls, network: Network) -> "CheckResult":
        try:
            compiled = compile_network(network, allow_overload=True)
        except ModelError as error:
            return cls(None, error.problems)
        if any(problem.severity == "error" for problem in compiled.warnings):
            return cls(compiled, compiled.warnings)
        return cls(compiled, compiled.warnings, refusals(compiled), auto_outlook(compiled))
