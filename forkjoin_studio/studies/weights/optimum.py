"""What `optimize` returns: the model before and after, and how far to trust the difference."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from forkjoin_studio.model import Network
from forkjoin_studio.results import Accuracy, Result
from forkjoin_studio.results.paths import half_width_at, value_at
from forkjoin_studio.results.result import Measure, plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure, marked
from forkjoin_studio.studies.weights.failures import failures_of


@dataclass(frozen=True)
class Stage:
    """The `weights` and the `routing` probabilities before or after, by node or connection and then by branch.

    `result` is exact where the optimum is. Otherwise it is the approximation's, if that gave the search its start, or
    else the same as `simulation`. Both are None where the network is overloaded.
    """

    weights: Mapping[str, Mapping[str, float | None]]
    result: Result | None
    simulation: Result | None = None
    routing: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The best weights and routing probabilities that were found for a model. `optimize` returns it.

    Attributes:
        network: The model with the best weights and probabilities.
        objective: The metric that was minimised, such as "mean" or "p99".
        accuracy: That of `before` and `after`: "exact" or "simulated".
        start: The model's own `weights` and `routing`, with their analytic `result` and any `simulation`. Both are None
            if the model is overloaded. Where no analytic method applies, `result` is the simulation too.
        best: The same for the best weights and probabilities.
        exhaustive: Whether every set of weighted branches was searched, by the exact method or the approximation.
            Otherwise a heuristic chose the sets.
        warnings: Sentences to read before relying on the answer.
        unsettled_reason: Set if a simulation that was to confirm the choice has not settled, even if the choice was
            then rejected.
        gain: If simulated, the `value` of `before` less `after` and its 95% `half_width`, from a seed that the search
            did not use. None if the model is returned unchanged, or was overloaded.
        search_runs: The number of simulations that the search took.
    """

    network: Network = field(repr=False)
    objective: str
    accuracy: Accuracy
    start: Stage = field(repr=False)
    best: Stage = field(repr=False)
    exhaustive: bool
    warnings: tuple[str, ...] = ()
    unsettled_reason: str | None = None
    gain: Measure | None = None
    search_runs: int = 0

    @property
    def settled(self) -> bool:
        """Whether every simulation that was to confirm the choice has settled."""
        return self.unsettled_reason is None

    @property
    def before(self) -> float:
        """The objective in the model as it stands, which is infinite if that is overloaded."""
        return _metric(self.start.simulation or self.start.result, self.objective)

    @property
    def after(self) -> float:
        """The objective with the best weights and probabilities."""
        return _metric(self.best.simulation or self.best.result, self.objective)

    @property
    def significant(self) -> bool:
        """Whether `after` is surely below `before`. A simulated gain must exceed its half-width, in settled runs."""
        if self.gain is None:
            return self.settled and self.after < self.before
        return self.settled and self.gain.value > (self.gain.half_width or 0.0)

    @property
    def weights(self) -> Mapping[str, Mapping[str, float | None]]:
        """The best weights, by divider or connection and then by branch. None means a fragment of full size."""
        return self.best.weights

    @property
    def routing(self) -> Mapping[str, Mapping[str, float]]:
        """The best routing probabilities, by node and then by the node that an edge leads to."""
        return self.best.routing

    @property
    def tuned(self) -> str:
        """What was tuned: "weights", "probabilities" or "weights and probabilities"."""
        return " and ".join(word for word, some in (("weights", self.weights), ("probabilities", self.routing)) if some)

    @property
    def failures(self) -> dict[str, dict[str, Measure]]:
        """The failures that the search kept from growing, each "before" and "after". Empty if nothing fails."""
        runs = {key: failures_of(result, self.network, self.objective) for key, result in self._simulations.items()}
        found = {name: {key: own[name] for key, own in runs.items()} for name in runs.get("after", ())}
        return {name: both for name, both in found.items() if any(measure.value for measure in both.values())}

    @property
    def _simulations(self) -> dict[str, Result]:
        stages = (("before", self.start), ("after", self.best))
        return {key: stage.simulation for key, stage in stages if stage.simulation}

    @property
    def _is_from_approximation(self) -> bool:
        return self.best.result is not None and self.best.result.accuracy == "approximate"

    def method_line(self) -> str:
        """How the answer was found and, if it is simulated, whether its gain is beyond noise."""
        if self.accuracy != "simulated":
            sets = "a search within every set of branches" if self.weights else "a gradient search"
            how = sets if self.exhaustive else "a heuristic search of the branches, which may miss the best"
            return f"Optimised on the {self.accuracy} {self.objective}, by {how}."
        start = " with a start from the approximation" if self._is_from_approximation else ""
        line = (
            f"Optimised on the simulated {self.objective}, by a local search of {self.search_runs} runs{start}, and "
            "checked on a fresh seed."
        )
        if self.gain is None:
            return line
        verdict = "beyond noise" if self.significant else "within noise" if self.settled else "not confirmed"
        share = f" ({100 * self.gain.value / self.before:.3g}%)" if self.before > 0 else ""
        return f"{line} The gain of {figure(*self.gain)}{share} is {verdict}."

    def tables(self) -> tuple[Grid, Grid]:
        """Before and after: the objective by each method with any shares that fail, and what was tuned."""
        stages, name, metrics = (self.start, self.best), self.objective, []
        runs = [stage.simulation for stage in stages]
        if self.best.result and self.best.result.accuracy != "simulated":
            cells = (figure(_metric(s.result, name)) if s.result else "overloaded" for s in stages)
            metrics.append([self.best.result.accuracy, *cells])
        if self.best.simulation:
            metrics.append([marked("simulated", all(r.settled for r in runs if r)), *(_cell(r, name) for r in runs)])
            metrics += [
                [words, *(figure(*both[key]) if key in both else "" for key in ("before", "after"))]
                for words, both in self.failures.items()
            ]
        tuned = [
            [f"{split} → {branch}", *(figure(own[split][branch]) or "full size" for own in (before, after))]
            for before, after in ((self.start.weights, self.weights), (self.start.routing, self.routing))
            for split, branches in after.items()
            for branch in branches
        ]
        heading = " or ".join(word for word, some in (("weight", self.weights), ("probability", self.routing)) if some)
        return Grid([name, "before", "after"], metrics), Grid([heading, "before", "after"], tuned)

    def _repr_html_(self) -> str:
        return summary_html([self.method_line()], self.warnings, self.tables(), self.unsettled_reason)

    def to_dict(self) -> dict[str, Any]:
        """The optimum as data for strict JSON."""
        names = ["objective", "accuracy", "before", "after", "significant", "weights", "routing", "exhaustive"]
        data = {name: getattr(self, name) for name in [*names, "warnings", "settled", "unsettled_reason"]}
        if runs := self._simulations:
            data["simulation"] = {key: _metric(result, self.objective) for key, result in runs.items()} | {
                "half_width": {key: half_width_at(result, self.objective) for key, result in runs.items()},
                "settled": {key: result.settled for key, result in runs.items()},
                "gain": self.gain and self.gain._asdict(),
                "failures": {
                    words: {key: own.value for key, own in both.items()} for words, both in self.failures.items()
                },
                "search_runs": self.search_runs,
            }
        if self._is_from_approximation:
            stages = (("before", self.start), ("after", self.best))
            data["approximation"] = {key: _metric(stage.result, self.objective) for key, stage in stages}
        found = dict(plain(data))
        return found if self.weights else found | {"weights": {}}


def _metric(result: Result | None, objective: str) -> float:
    value = value_at(result, objective)
    return math.inf if value is None else float(value)


def _cell(result: Result | None, name: str) -> str:
    if result is None:
        return "overloaded"
    return "" if value_at(result, name) is None else figure(*result.figure(name))
