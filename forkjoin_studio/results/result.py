"""The result that every method returns, with its forms for JSON and for a notebook."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.model import Network
from forkjoin_studio.results.failures import causes_line, failure_line
from forkjoin_studio.results.metrics import Solution
from forkjoin_studio.results.paths import FAILURES, full_path, half_width_at, located, numbers_of, split_path, value_at
from forkjoin_studio.results.tables import result_html


class Measure(NamedTuple):
    """One metric. Its `half_width` is None unless it is simulated, and `inf` if the run was too short to give one."""

    value: float
    half_width: float | None


@dataclass(frozen=True, kw_only=True)
class Result(Solution):
    """What a method found, and how far to trust it. A metric that the method cannot give is None.

    Times are in the model's own unit, and rates are per that unit.

    Attributes:
        response_time: The time of a successful job from source to sink. It has `mean`, `std`, the percentiles `p50`,
            `p90`, `p95`, `p99` and `p999`, and the whole `distribution` where the method gives one.
        throughput: The rate at which jobs finish.
        loss_probability: The share of jobs that fail.
        classes: For each named class, its `response_time`, `throughput`, `loss_probability` and `mean_count`. A job
            counts under the class in which it began.
        final_classes: Where jobs change class, the `response_time` and `throughput` of those that end in each class.
        nodes: For each node's id, metrics such as `utilization`, `mean_count` and `mean_response_time`.
            `help(result.nodes[id])` describes them all.
        groups: For each group's id, metrics of its calls such as `response_time`, `failure_probability` and
            `mean_attempts`. `help(result.groups[id])` describes them all.
        failures: For each station or group where jobs fail, the share of all jobs that fail there from each cause:
            "full", "rejected", "pushed_out", "impatience" or "timeout".
        method: The method that ran. It is never "auto".
        solver: A description of the algorithm, for people to read.
        accuracy: "exact", "approximate" or "simulated".
        warnings: Sentences to read before relying on the numbers.
        half_width: For a simulation, the half-width of each metric's 95% confidence interval, under the same names:
            `result.half_width.response_time.p99` belongs to `result.response_time.p99`.
        run: For a simulation, its `seed`, the numbers of `jobs`, `warm_up_jobs` and service `completions`, the
            stations that served as control variates in `controls`, and whether it has `settled` into its steady state.
        error_bound: For a numerical method, a bound on the relative error of the response time's moments and
            percentiles. It does not cover the error of an approximation.
        chain: For a solved Markov chain, its number of `states` and the `residual` of its balance equations.
        think_time: With a closed class whose reference station is a delay, whether the time there is "included" in
            the response times or "excluded". The network's `think_time` chooses.
        distance_to_exact: For the diffusion, the Kolmogorov distance between its distribution of the number of jobs
            and the exact one.
        copies: The number of copies of each node and group that has several, counting those of the groups round it.
            Its metrics are those of one copy, averaged over the copies.
    """

    def figure(self, name: str) -> Measure:
        """The `value` and `half_width` of a metric, named as in a study: "p80" or "nodes/agents/waiting_time/p9999".

        Raises ForkJoinError if the result does not have it.
        """
        if (value := value_at(self, name)) is None:
            near = suggestion(full_path(name), numbers_of(self))
            raise ForkJoinError(f"This {self.accuracy} result has no figure '{name}'.{near}")
        width = half_width_at(self, name)
        return Measure(value, math.inf if width is None and self.run else width)

    def to_dict(self, figures: Iterable[str] = ()) -> dict[str, Any]:
        """The result as data for strict JSON, without the metrics that are missing or infinite.

        `figures` names further percentiles, or failures that did not occur, to include under their own paths.
        """
        heading = {"method": self.method, "solver": self.solver, "accuracy": self.accuracy, "warnings": []}
        data = heading | plain(self)
        for path in map(full_path, figures):
            for metrics, first in ((self, ()), (self.half_width, ("half_width",))):
                keys, value = located(metrics, path)
                if (parts := split_path(path)).key == FAILURES:
                    keys = (FAILURES, *parts.entry.rsplit("/", 1))
                    value = half_width_at(self, path) if first else value_at(self, path)
                if isinstance(value, float) and math.isfinite(value):
                    holder = data
                    for key in (*first, *keys[:-1]):
                        holder = holder.setdefault(key, {})
                    holder[keys[-1]] = float(value)
        return data

    def __str__(self) -> str:
        return "\n".join(filter(None, [repr(self), failure_line(self), causes_line(self)]))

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
