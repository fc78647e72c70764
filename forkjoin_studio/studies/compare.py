"""Comparison of every method that applies with a simulation."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from forkjoin_studio.compiler import Feature, compile_network
from forkjoin_studio.errors import MethodError
from forkjoin_studio.model import Network
from forkjoin_studio.probability.distributions.distance import kolmogorov_distance
from forkjoin_studio.results import PERCENTILES, Metrics, Progress, Request, Result
from forkjoin_studio.results.tables import Grid, summary_html, time_heading
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, figure_of, marked, provenance
from forkjoin_studio.solvers import product_form
from forkjoin_studio.solvers.dispatch import refusals, run


@dataclass(frozen=True)
class Agreement:
    """One method against the simulation.

    `errors` holds, for `mean`, `std` and each percentile that both give, (method − simulation) / simulation.
    Where jobs fail it holds the same for `loss_probability`.
    `kolmogorov_distance` is the largest gap between their distribution functions, if both have one.
    """

    result: Result
    errors: Mapping[str, float]
    kolmogorov_distance: float | None


@dataclass(frozen=True)
class Comparison:
    """The methods that apply to a model, each measured against a simulation. `compare` returns it.

    Attributes:
        simulation: The simulation's Result.
        methods: One entry for each method that applies. It has the method's `result`, the relative `errors` of "mean",
            "std", the percentiles and any "loss_probability", and the `kolmogorov_distance` between the two
            distributions.
        refused: For each other method, the reasons why it does not apply.
    """

    simulation: Result
    methods: tuple[Agreement, ...]
    refused: Mapping[str, list[str]]

    def to_dict(self) -> dict[str, Any]:
        """The comparison as data for strict JSON."""
        methods = {}
        for agreement in self.methods:
            entry = agreement.result.to_dict() | {"errors": dict(agreement.errors)}
            if agreement.kolmogorov_distance is not None:
                entry["kolmogorov_distance"] = agreement.kolmogorov_distance
            methods[agreement.result.method] = entry
        simulation = self.simulation.to_dict()
        return {"settled": self.settled, "simulation": simulation, "methods": methods, "refused": dict(self.refused)}

    @property
    def settled(self) -> bool:
        """Whether the simulation has settled. If not, the errors and distances may be the simulation's own."""
        return self.simulation.settled

    @property
    def results(self) -> list[Result]:
        """The result of each method, followed by that of the simulation."""
        return [*(agreement.result for agreement in self.methods), self.simulation]

    def table(self, time_unit: str = "") -> Grid:
        """The response times and their errors as a heading and rows of text. `time_unit` goes into the heading."""
        widths = (self.simulation.half_width or Metrics()).response_time
        heading = [time_heading(time_unit), marked("simulation", self.settled)]
        distances = ["Kolmogorov distance", ""]
        rows = {
            name: [label, figure_of(self.simulation.response_time, widths, name)]
            for name, label in RESPONSE_TIME_LABELS.items()
        }
        losses = ["share that fails", figure_of(self.simulation, self.simulation.half_width, "loss_probability")]
        if any(result.loss_probability for result in self.results):
            rows["loss_probability"] = losses
        for agreement in self.methods:
            heading += [agreement.result.method, "error" if self.settled else "difference"]
            for name, row in rows.items():
                error = agreement.errors.get(name)
                holder = agreement.result if row is losses else agreement.result.response_time
                row += [figure_of(holder, None, name), "" if error is None else f"{error:+.1%}"]
            distance = agreement.kolmogorov_distance
            distances += ["", "" if distance is None else f"{distance:.4f}"]
        return Grid(heading, [row for row in [*rows.values(), distances] if any(row[1:])])

    def _repr_html_(self) -> str:
        warnings = (warning for result in self.results for warning in result.warnings)
        return summary_html(map(provenance, self.results), warnings, [self.table()], self.simulation.unsettled_reason)


def compare(
    network: Network,
    *,
    jobs: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Comparison:
    """Solve a network by every method that applies, and measure each against a simulation.

    Args:
        network: The model.
        jobs: The number of jobs that a simulation measures after its warm-up. By default the simulator chooses.
        precision: Simulate until the 95% confidence intervals of the mean and p99 are within this share of their
            values: 0.01 is ±1%.
        seed: The same seed gives the same simulation. By default one is drawn, and recorded in the result's `run.seed`.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        A Comparison. A method that does not apply is listed in its `refused`, and raises nothing.

    Raises:
        ModelError: The model is not valid, or is overloaded.
        MethodError: The model cannot be simulated, or a setting is out of range.
        Cancelled: `cancel` was set.
    """
    request = Request(jobs=jobs, precision=precision, seed=seed, threads=threads, progress=progress, cancel=cancel)
    compiled = compile_network(network)
    refused = {method: why for method, why in refusals(compiled).items() if method not in ("auto", "simulation")}
    if Feature.FINITE_SERVERS not in compiled.uses and not refused["exact"] and not refused["load-dependent"]:
        refused["load-dependent"] = ["There are no queues to approximate, so it would repeat the exact result."]
    elif not product_form.SOLVER.refusals(compiled) and product_form.SOLVER.gives_distribution(compiled):
        refused["load-dependent"] = ["The sojourn times are independent, so it would repeat the exact result."]
    results = []
    for method in [method for method, why in refused.items() if not why]:
        try:
            results.append(run(compiled, method, request))
        except MethodError as error:
            refused[method] = [str(error)]
    simulation = run(compiled, "simulation", request)
    agreements = tuple(agreement(result, simulation) for result in results)
    return Comparison(simulation, agreements, {method: why for method, why in refused.items() if why})


def agreement(result: Result, simulation: Result) -> Agreement:
    ours, theirs = result.response_time, simulation.response_time
    pairs = {name: (getattr(ours, name), getattr(theirs, name)) for name in ("mean", "std", *PERCENTILES)}
    pairs["loss_probability"] = (result.loss_probability, simulation.loss_probability)
    errors = {
        name: value / reference - 1
        for name, (value, reference) in pairs.items()
        if value is not None and reference and math.isfinite(value) and math.isfinite(reference)
    }
    if ours.distribution is None or theirs.distribution is None:
        return Agreement(result, errors, None)
    return Agreement(result, errors, kolmogorov_distance(ours.distribution, theirs.distribution))
