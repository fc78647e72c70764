"""Why slow jobs are slow: the time of their critical paths, beside that of typical jobs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.results.breakdown import Breakdown, cause_sentence, parts_of, whole_of
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.metrics import NOT_SETTLED
from forkjoin_studio.results.percentiles import label_of, level_of
from forkjoin_studio.results.recording import Activity, Track
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html, time_heading
from forkjoin_studio.results.text import marked

LEVELS = 0.75, 0.9999
"""The lowest and the highest percentile beyond which a job can be called slow."""

MOST_ROWS = 12


def slow_level(typed: str) -> float:
    """From a percentile as people type it, such as "p99.9" or "95". Raises ForkJoinError unless it is within LEVELS."""
    level = level_of("p" + typed.strip().casefold().removeprefix("p").rstrip("% ").replace(",", "."))
    if level is None or not LEVELS[0] <= level <= LEVELS[1]:
        raise ForkJoinError(f"Slow jobs lie beyond a percentile from p75 to p99.99, such as p99. '{typed}' is not one.")
    return level


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """The critical paths of typical and of slow jobs. Only jobs that succeeded count.

    Attributes:
        level: The percentile beyond which a job is slow: 0.99 is p99.
        job_class: The class of the jobs, or None for all.
        typical: The Breakdown of the jobs between p25 and p75.
        slow: The Breakdown of those beyond the percentile.
        examples: For some levels, the recorded job whose response time is closest to that percentile.
        jobs: The number of jobs from which the samples were drawn.
        loss_probability: The share of the jobs that failed, and so are in neither sample.
        seed: The seed that gives these numbers again.
        settled: False if a run of this length may be far off, beyond its intervals.
        warnings: Sentences to read before relying on the numbers.
        copies: The number of copies of each node and group that has several. Their times are added up.
        accuracy: Always "simulated".
    """

    accuracy: Literal["simulated"] = "simulated"
    level: float
    job_class: str | None = None
    typical: Breakdown
    slow: Breakdown
    jobs: int
    loss_probability: float = 0.0
    seed: int
    settled: bool
    warnings: tuple[str, ...] = ()
    copies: Mapping[str, int] = field(default_factory=dict, repr=False)
    examples: Mapping[float, Track] = field(repr=False, compare=False, metadata={"json": False})

    def excess(self) -> list[tuple[str, Activity, float]]:
        """Each place and activity with the time that a slow job spends there beyond a typical one, largest first."""
        parts = parts_of(self.typical, self.slow)
        return [(part.place, part.activity, part.excess.value) for part in parts if part.activity]

    def example(self, level: float) -> Track:
        """A job at that percentile. Raises ForkJoinError unless the level is among `examples`."""
        if level not in self.examples:
            known = ", ".join(f"{label_of(own)} ({own})" for own in self.examples)
            raise ForkJoinError(f"There are examples for the levels {known}, not {level}.")
        return self.examples[level]

    @property
    def unsettled_reason(self) -> str | None:
        """The warning that says why the run has not settled; None if it has."""
        stated = (warning for warning in self.warnings if warning.startswith(NOT_SETTLED))
        return None if self.settled else next(stated, f"{NOT_SETTLED}.")

    def sentence(self, time_unit: str = "") -> str:
        """Where slow jobs lose the most time. It names a place only if the difference there is beyond noise."""
        whose = f" of class {self.job_class}" if self.job_class else ""
        said = cause_sentence(self.typical, self.slow, f"Jobs{whose} beyond {label_of(self.level)}", time_unit)
        return marked(said.removesuffix("."), self.settled) + "."

    @property
    def provenance(self) -> str:
        """One line on where the numbers come from."""
        interval = "± is a 95% confidence interval" if self.settled else "± may be far too narrow"
        failed = percentage(float(f"{self.loss_probability:.3g}"))
        return (
            f"{marked('Simulated', self.settled)}: {self.typical.jobs:,} typical and {self.slow.jobs:,} slow jobs "
            f"sampled from {self.jobs:,}, seed {self.seed}, {interval}"
        ) + (f". The {failed} that fail are left out" if self.loss_probability else "")

    def table(self, time_unit: str = "") -> Grid:
        """The parts that matter most, as text."""
        parts = [*parts_of(self.typical, self.slow, MOST_ROWS), whole_of(self.typical, self.slow)]
        corner = marked(time_heading(time_unit, "critical path"), self.settled)
        return Grid(
            [corner, "typical (p25 to p75)", f"beyond {label_of(self.level)}", "difference"],
            [[part.label, part.typical.text, part.slow.text, part.excess.text] for part in parts],
        )

    def rows(self, time_unit: str = "") -> list[Sequence[object]]:
        """Every part and then the whole, under a heading, with the half-widths of the 95% intervals."""
        sides = ("typical", f"beyond {label_of(self.level)}", "difference")
        titles = (title for side in sides for title in (time_heading(time_unit, side), f"{side} half-width"))
        parts = [*parts_of(self.typical, self.slow), whole_of(self.typical, self.slow)]
        return [
            ["place", "activity", *titles],
            *([p.place, p.activity or "response_time", *p.typical, *p.slow, *p.excess] for p in parts),
        ]

    def to_dict(self, time_unit: str = "") -> dict[str, Any]:
        """All but the examples, as data for strict JSON, with the sentence as `summary`."""
        return {"summary": self.sentence(time_unit), **plain(self)}

    def _repr_html_(self) -> str:
        return explanation_html(self, "")


def explanation_html(explanation: Explanation, time_unit: str) -> str:
    grids, headline = [explanation.table(time_unit)], explanation.sentence(time_unit)
    return summary_html([explanation.provenance], explanation.warnings, grids, explanation.unsettled_reason, headline)
