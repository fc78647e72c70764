"""What a report holds, and the few sentences with which it opens."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from forkjoin_studio.model import Network
from forkjoin_studio.results import Result
from forkjoin_studio.results.catalogue import figure_words
from forkjoin_studio.results.explanation import Explanation
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.rows import Row, copy_title
from forkjoin_studio.results.text import RESPONSE_TIME_LABELS, figure, marked
from forkjoin_studio.results.timeline import Timeline
from forkjoin_studio.results.timeline_text import findings
from forkjoin_studio.studies.points import Point
from forkjoin_studio.studies.side_by_side import Measured
from forkjoin_studio.studies.survivors import study_caution
from forkjoin_studio.studies.sweep import Sweep

_QUOTED = ("mean", "p50", "p99")


@dataclass(frozen=True)
class Findings:
    """All that has been found about one model."""

    network: Network
    results: Sequence[Result] = ()
    timelines: Sequence[Timeline] = ()
    explanations: Sequence[Explanation] = ()
    sweeps: Sequence[Sweep] = ()
    measured: Measured | None = None

    @property
    def best(self) -> Result | None:
        """Of the results that say the most about the response time, the one to trust most."""

        def rank(result: Result) -> tuple[bool, bool, int]:
            accuracy = ("exact", "simulated", "approximate").index(result.accuracy)
            return not result.settled, result.response_time.p99 is None, accuracy

        return min(self.results, key=rank, default=None)

    def summary(self) -> list[str]:
        """A sentence or two for each kind of finding."""
        unit, best = self.network.time_unit, self.best
        lines = list(_of_result(best, unit)) if best else []
        if self.measured:
            lines.append(_times("Measured", self.measured.cells(), unit))
        for timeline in self.timelines:
            lead = marked(f"Over time, until {timeline.windows[-1].end:.6g} {unit}".strip(), timeline.settled)
            lines += [f"{lead}. {' '.join(found)}"] if (found := findings(timeline, unit)) else []
        lines += [explanation.sentence(unit) for explanation in self.explanations]
        return [line for line in [*lines, *(_of_study(sweep, unit) for sweep in self.sweeps)] if line]


def _times(lead: str, cells: dict[str, str], unit: str) -> str:
    known = [f"{RESPONSE_TIME_LABELS[name]} {cells[name]} {unit}".strip() for name in _QUOTED if cells.get(name)]
    return f"{lead}: {', '.join(known)}." if known else ""


def _of_result(result: Result, unit: str) -> Iterator[str]:
    jobs, source = Row("", result, result.half_width), result.accuracy + ("" if result.settled else ", unsettled")
    whose = "Response time of successes" if result.loss_probability else "Response time"
    yield _times(f"{whose} ({source})", {name: jobs.text(f"response_time/{name}") for name in _QUOTED}, unit)
    if busy := {name: node.utilization for name, node in result.nodes.items() if node.utilization}:
        name = max(busy, key=busy.__getitem__)
        width = result.half_width.nodes[name].utilization if result.half_width else None
        yield f"The highest utilization is {percentage(busy[name], width)}, at {copy_title(result, name)}."


def _of_study(sweep: Sweep, unit: str) -> str:
    """The range of its figure by the most accurate method, and how many points that leaves out."""
    whose, path = next(iter(sweep.paths(sweep.study.figure).items()))
    lead = f"Study “{sweep.study.name}”{'' if sweep.complete else ', stopped early'}"
    points: dict[tuple[float, ...], Point] = {}
    for accuracy in ("approximate", "simulated", "exact"):
        points |= {p.values: p for p in sweep.points if p.accuracy == accuracy and path in p.figures}
    finite = [point for point in points.values() if math.isfinite(point.figures[path])]
    if not finite:
        return f"{lead}: no point has a finite value of its figure."
    names = sweep.labels or [axis.parameter for axis in sweep.study.vary]

    def at(point: Point) -> str:
        place = ", ".join(f"{name} = {figure(value)}" for name, value in zip(names, point.values, strict=True))
        return f"{point.text(path)} ({point.label}; {place})"

    low, high = (pick(finite, key=lambda point: point.figures[path]) for pick in (min, max))
    span = f"is {at(low)}" if len(finite) == 1 else f"ranges from {at(low)} to {at(high)}"
    count = len({point.values for point in sweep.points})
    rest = f"It is infinite or unknown at {count - len(finite):,} of {count:,} points." if count > len(finite) else ""
    caution = study_caution(sweep.study.figure, [point.figures for point in sweep.points])
    words = figure_words(path if whose or "*" in sweep.study.figure else sweep.study.figure, unit)
    return " ".join(filter(None, [f"{lead}: {words} {span}.", rest, caution]))
