"""What `auto` does with a network, decided from estimates of cost that are the same on every machine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.errors import MethodError, listing
from forkjoin_studio.results import Request, Result
from forkjoin_studio.results.paths import value_at
from forkjoin_studio.results.request import Budget, TooSlow
from forkjoin_studio.simulation.long_run import engines, lengths
from forkjoin_studio.solvers.solver import Solver

FEW_SECONDS = 4.0
"""The time that an exact solver is always allowed. It gets half of a simulation's time if that is longer."""

LONGEST_SECONDS = 40.0
"""`auto` begins nothing that is expected to take longer."""

EXACT_IS_SLOW = (
    "This model has an exact solution, but it takes more than a few seconds, so `auto` simulated it. "
    "The method `exact` is there for the patient."
)


def _about(seconds: float) -> str:
    unit, length = ("hours", 3600) if seconds > 7200 else ("minutes", 60) if seconds > 120 else ("seconds", 1)
    return f"about {float(f'{seconds / length:.1g}'):,.0f} {unit}"


@dataclass(frozen=True)
class Auto:
    """The method `auto` for one network. `exact` lists the exact solvers that accept it, in order of preference."""

    network: CompiledNetwork
    exact: Sequence[Solver]
    simulation: Solver

    @cached_property
    def _simulation_seconds(self) -> float:
        return engines.expected_seconds(self.network, LONGEST_SECONDS)

    @cached_property
    def allowance(self) -> float:
        """The seconds that an exact solver may take."""
        if self._against_simulation:
            return LONGEST_SECONDS
        return max(self._simulation_seconds / 2, FEW_SECONDS)

    @cached_property
    def _against_simulation(self) -> list[str]:
        if reasons := self.simulation.refusals(self.network):
            return reasons
        if self._simulation_seconds <= LONGEST_SECONDS:
            return []
        return [f"A simulation would take {_about(self._simulation_seconds)}: {lengths.why_slow(self.network)}."]

    @cached_property
    def _wanted(self) -> list[Solver]:
        """The exact solvers worth trying. One that gives only means qualifies only if simulation is ruled out."""
        whole = [solver for solver in self.exact if solver.gives_distribution(self.network)]
        return whole or (list(self.exact) if self._against_simulation else [])

    @cached_property
    def _first(self) -> Solver | None:
        return next((solver for solver in self._wanted if solver.seconds(self.network) <= self.allowance), None)

    def refusals(self) -> list[str]:
        """The reasons why `auto` refuses the network, with advice. The list is empty if it accepts it."""
        if self._first or not self._against_simulation:
            return []
        if not self.exact:
            return self._reasons_against_both("No exact solver takes it.")
        return self._reasons_against_both(
            f"The exact solution would take {_about(self.exact[0].seconds(self.network))}."
        )

    def _reasons_against_both(self, exact: str, *, is_slow: bool = True) -> list[str]:
        slow_methods = ["`exact`"] if self.exact and is_slow else []
        if not self.simulation.refusals(self.network):
            slow_methods.append("`simulation`")
        advice = f", or choose the method {' or '.join(slow_methods)} and wait" if slow_methods else ""
        return [exact, *self._against_simulation, f"Make the model smaller{advice}."]

    def outlook(self) -> str:
        """A sentence that says what `auto` will do, or an empty string if it refuses."""
        if self._first is None:
            slow = ", since the exact solution takes more than a few seconds" if self._wanted else ""
            return "" if self.refusals() else f"It will simulate this model{slow}."
        if not self._first.gives_distribution(self.network):
            return "It will give this model's exact means alone, since it is too large to simulate in seconds."
        otherwise = "stop, since it is too large to simulate in seconds" if self._against_simulation else "simulate"
        return f"It will solve this model exactly. If that turns out too slow or too hard, it will {otherwise}."

    def run(self, request: Request) -> Result:
        if reasons := self.refusals():
            raise _refusal(reasons)
        is_slow = self._first is None and bool(self._wanted)
        if self._first:
            try:
                result = self._first.run(self.network, replace(request, budget=Budget(self.allowance)))
            except MethodError as error:
                # Some solvers find out only while running that they are too slow or do not converge.
                is_slow = isinstance(error, TooSlow)
                if self._against_simulation:
                    raise _refusal(self._reasons_against_both(str(error), is_slow=is_slow)) from None
            else:
                if result.response_time.distribution is not None:
                    return self._with_figures(result, request)
                if self._against_simulation:
                    why = " ".join(self._against_simulation)
                    return _warned(result, f"Only a simulation gives percentiles here, and `auto` ran none. {why}")
        result = self.simulation.run(self.network, request)
        return _warned(result, EXACT_IS_SLOW) if is_slow else result

    def _with_figures(self, exact: Result, request: Request) -> Result:
        """The exact result, or a simulation if that gives a metric which was asked for and the exact one lacks."""
        if not (missing := [name for name in request.figures if value_at(exact, name) is None]):
            return exact
        lacks = f"The exact solution does not give {listing(missing)}"
        if self._against_simulation:
            return _warned(exact, f"{lacks}, and `auto` ran no simulation. {' '.join(self._against_simulation)}")
        simulated = self.simulation.run(self.network, request)
        if all(value_at(simulated, name) is None for name in missing):
            return exact
        return _warned(simulated, f"{lacks}, so `auto` simulated the model.")


def _warned(result: Result, warning: str) -> Result:
    return replace(result, warnings=(*result.warnings, warning))


def _refusal(reasons: list[str]) -> MethodError:
    return MethodError("\n  ".join(["The method 'auto' cannot solve this model in seconds.", *reasons]))
