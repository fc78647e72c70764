"""The result of a timeline."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from forkjoin_studio.errors import ForkJoinError, suggestion
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results.contents import ACCURACIES, Contents
from forkjoin_studio.results.metrics import Metrics
from forkjoin_studio.results.paths import RECOVERY, TIMES, full_path, numbers_of, split_path, value_at
from forkjoin_studio.results.result import Measure, plain
from forkjoin_studio.results.timeline_text import timeline_html


@dataclass(frozen=True, kw_only=True)
class WindowMetrics(Metrics):
    """The metrics of a window, or their half-widths."""

    arrival_rate: float | None = None
    unfinished_probability: float | None = None
    at_end: Mapping[str, Mapping[str, Contents]] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, kw_only=True)
class Window(WindowMetrics):
    """One stretch of a timeline, averaged over the runs. A metric that it has no jobs for is None.

    Attributes:
        start: When it begins.
        end: When it ends.
        arrival_rate: The offered load: jobs that arrived, or cycles that closed jobs began, per unit of time.
        response_time: Of the successful jobs that arrived in the window, each followed to its end.
        loss_probability: The share of the jobs that arrived in the window that failed.
        unfinished_probability: The share of them that had not ended when their run was given up.
        throughput: Jobs completed in the window, per unit of time.
        nodes: For each station its `mean_count` and `utilization`, and for each integrator its `mean_count`.
        groups: For each group, the `mean_count` of attempts inside.
        at_end: Where jobs have volumes, what each station holds at the instant `end`, by method and then by station:
            `mean_count`, `count_std`, `mean_volume`, `volume_std` and `count_volume_correlation`. Beside "simulation",
            one station with infinite servers has the methods "exact" and "gaussian", which is approximate.
        half_width: The half-width of each metric's 95% confidence interval, under the same names.
    """

    start: float
    end: float
    half_width: WindowMetrics = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """What happens over time in a network that starts empty, averaged over independent runs.

    Attributes:
        windows: Equal stretches of time, each with its metrics. `help(timeline.windows[0])` describes them.
        runs: The number of runs.
        seed: The seed that gives these numbers again.
        completions: The services that all runs completed.
        time_to_recover: After a spike, an outage or a shift that passes, the time until arriving jobs fare about as
            well as before it. It is `inf` if they do not by the end, and None if the timeline shows no such event.
        time_to_recover_half_width: How far off that may be, by chance and by the width of a window.
        warnings: Sentences to read before relying on the numbers.
        unsettled_reason: Set if the runs are too few for the bands to be trusted. It is one of the `warnings`.
        copies: The number of copies of each node and group that has several. Its metrics are those of one copy.
        outages: For each station that has some before the end, their starts and ends.
        think_time: As in a Result, whether the response times of closed classes have it "included" or "excluded".
        no_formula_reason: Where jobs have volumes and the windows' `at_end` is only simulated, the reason.
        accuracy: Always "simulated".
    """

    accuracy: Literal["simulated"] = "simulated"
    warnings: tuple[str, ...] = ()
    unsettled_reason: str | None = field(default=None, repr=False)
    no_formula_reason: str | None = field(default=None, repr=False)
    think_time: Literal["included", "excluded"] | None = field(default=None, repr=False)
    runs: int
    seed: int
    completions: int
    time_to_recover: float | None = None
    time_to_recover_half_width: float | None = None
    copies: Mapping[str, int] = field(default_factory=dict, repr=False)
    outages: Mapping[str, Sequence[tuple[float, float]]] = field(
        default_factory=dict, repr=False, metadata={"json": False}
    )
    windows: Sequence[Window] = field(repr=False)

    @property
    def settled(self) -> bool:
        """Whether there were enough runs for the bands to be trusted."""
        return self.unsettled_reason is None

    def series(self, name: str) -> tuple[Array, Array]:
        """One metric of each window, such as "p99" or "nodes/db/mean_count", and its half-widths. NaN marks a gap."""
        values, widths = (
            np.array([value_at(metrics, name) for metrics in side], dtype=float)
            for side in (self.windows, [window.half_width for window in self.windows])
        )
        path = split_path(name)
        of_jobs = not path.owner and (path.key in ("loss_probability", "unfinished_probability") or path.entry)
        if np.isnan(values).all() and not (of_jobs and path.key != "waiting_time"):
            near = suggestion(full_path(name), numbers_of(self.windows[-1]))
            raise ForkJoinError(f"A window of this timeline has no figure '{name}'.{near}")
        return values, widths

    def figure(self, name: str) -> Measure:
        """The `value` and `half_width` of "time_to_recover", of "worst/METRIC" or of "windows/NUMBER/METRIC".

        The worst window has the largest value, or the smallest throughput. A response time that unfinished jobs hide,
        or of a window whose jobs all failed, counts as infinite. Raises ForkJoinError if there is no such figure.
        """
        if name == RECOVERY and self.time_to_recover is not None:
            return Measure(self.time_to_recover, self.time_to_recover_half_width)
        if name == RECOVERY:
            raise ForkJoinError(
                "This timeline has no time to recover. That needs a spike, an outage or a shift that passes, with a "
                "window before it and one after it."
            )
        if not (match := re.fullmatch(r"(?:worst|windows/([0-9]{1,9}))/(.+)", name, re.DOTALL)):
            raise ForkJoinError(
                f"A timeline has no figure '{name}'. It has {RECOVERY}, and the like of worst/p99 and windows/0/p50."
            )
        values, widths = self.series(match[2])
        if not match[1] and split_path(match[2]).key in TIMES:
            hidden = np.isnan(values) & np.array([bool(window.arrival_rate) for window in self.windows])
            values[hidden] = widths[hidden] = math.inf
        sign = -1 if match[2] == "throughput" else 1
        index = int(match[1]) if match[1] else int(np.nan_to_num(sign * values, nan=-math.inf).argmax())
        if index >= len(values) or math.isnan(values[index]):
            raise ForkJoinError(f"This timeline, which has {len(values)} windows, has no figure '{name}'.")
        return Measure(float(values[index]), None if math.isnan(widths[index]) else float(widths[index]))

    def to_dict(self) -> dict[str, Any]:
        """The timeline as data for strict JSON, without the metrics that are missing or infinite.

        Where there is a time to recover, `recovered` says whether it is finite. Where the windows have `at_end`,
        `accuracy_at_end` has the accuracy of each of its methods.
        """
        data: dict[str, Any] = {"method": "timeline", "settled": self.settled} | plain(self)
        if methods := self.windows[0].at_end:
            data["accuracy_at_end"] = {method: ACCURACIES[method] for method in methods}
        return data if self.time_to_recover is None else data | {"recovered": math.isfinite(self.time_to_recover)}

    def _repr_html_(self) -> str:
        return timeline_html(self, "")
