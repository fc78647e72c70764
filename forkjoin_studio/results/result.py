"""The result that every method returns, with its forms for JSON and for a notebook."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forkjoin_studio.model import Network
from forkjoin_studio.results.metrics import Solution
from forkjoin_studio.results.tables import result_html


@dataclass(frozen=True, kw_only=True)
class Result(Solution):
    """What a method found, and how far to trust it. A metric that the method cannot give is None.

    Times are in the model's own unit, and rates are per that unit.

    Attributes:
        response_time: The time of a job from source to sink. It has `mean`, `std`, the percentiles `p50`, `p90`,
            `p95`, `p99` and `p999`, and the whole `distribution` where the method gives one.
        throughput: The rate at which jobs finish.
        loss_probability: The share of jobs that are lost.
        classes: For each named class, its `response_time`, `throughput`, `loss_probability` and `mean_count`.
        nodes: For each node's id, metrics such as `utilization`, `mean_count` and `mean_response_time`.
            `help(result.nodes[id])` describes them all.
        groups: For each group's id, the `response_time`, `throughput`, `failure_probability` and `mean_count` of calls.
        method: The method that ran. It is never "auto".
        solver: A description of the algorithm, for people to read.
        accuracy: "exact", "approximate" or "simulated".
        warnings: Sentences to read before relying on the numbers.
        half_width: For a simulation, the half-width of each metric's 95% confidence interval, under the same names:
            `result.half_width.response_time.p99` belongs to `result.response_time.p99`.
        run: For a simulation, its `seed`, the numbers of `jobs`, `warm_up_jobs` and service `completions`, and
            whether it has `settled` into its steady state.
        error_bound: For a numerical method, a bound on the relative error of the response time's moments and
            percentiles. It does not cover the error of an approximation.
        chain: For a solved Markov chain, its number of `states` and the `residual` of its balance equations.
        distance_to_exact: For the diffusion, the Kolmogorov distance between its distribution of the number of jobs
            and the exact one.
    """

    def to_dict(self) -> dict[str, Any]:
        """The result as data for strict JSON, without the metrics that are missing or infinite."""
        heading = {"method": self.method, "solver": self.solver, "accuracy": self.accuracy, "warnings": []}
        return heading | plain(self)

    def _repr_html_(self) -> str:
        return result_html(self, Network())


def plain(value: Any) -> Any:
    """Dataclasses as dicts and tuples as lists, leaving out what is None, empty or not finite."""
    if dataclasses.is_dataclass(value):
        fields = (f for f in dataclasses.fields(value) if f.metadata.get("json", True))
        value = {f.name: getattr(value, f.name) for f in fields}
    if isinstance(value, Mapping):
        items = ((key, plain(item)) for key, item in value.items())
        return {key: item for key, item in items if item is not None and item != {}}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
