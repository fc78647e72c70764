"""The results that JMT stored in a file, set beside ours."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.model import Network
from forkjoin_studio.model.declarations import without_layout
from forkjoin_studio.results import Result
from forkjoin_studio.results.paths import half_width_at, value_at
from forkjoin_studio.results.result import plain
from forkjoin_studio.results.tables import Grid, summary_html
from forkjoin_studio.results.text import figure, formatted
from forkjoin_studio.studies.sweep import Sweep

Verdict = Literal["agrees", "differs", "not compared"]

EDITED = "The model has been changed, so the results that JMT stored in its file are no longer comparable."

ROUNDING = 1e-6
"""The relative difference within which two exact figures agree."""

_Lookup = Callable[[str], float | None]


class Meaning(NamedTuple):
    """One of JMT's measures as a `formula` of our figures at these `paths`. Without paths, `why_not` says why."""

    paths: tuple[str, ...] = ()
    formula: Callable[..., float] | None = None
    why_not: str = ""

    @property
    def path(self) -> str | None:
        """Our figure that is the same measure, if there is one."""
        return self.paths[0] if self.paths and self.formula is None else None


class Stored(NamedTuple):
    """One figure of JMT's. `at` is the what-if's value, and a simulated figure has a `confidence`."""

    title: str
    meaning: Meaning
    value: float
    interval: tuple[float, float] | None = None
    confidence: float | None = None
    caution: str = ""
    at: float | None = None


@dataclass(frozen=True)
class JmtRow:
    """One of JMT's figures and ours. `verdict` is "agrees" if their intervals overlap, or exact figures are equal."""

    measure: str
    at: float | None
    jmt: float
    jmt_interval: tuple[float, float] | None
    jmt_confidence: float | None
    ours: float | None
    half_width: float | None
    accuracy: str
    verdict: Verdict
    note: str


@dataclass(frozen=True)
class JmtComparison:
    """The figures that JMT stored, beside ours. `JmtResults.beside` returns it.

    Attributes:
        rows: One for each figure, with its `measure`, the value `jmt` with any `jmt_interval` at `jmt_confidence`,
            `ours` with its `accuracy` and any `half_width`, a `verdict` ("agrees", "differs" or "not compared") and a
            `note`. In a what-if analysis, `at` is the parameter's value.
        parameter: What a what-if study varied. It is None for a single result.
    """

    rows: tuple[JmtRow, ...]
    parameter: str | None = None

    def sentence(self) -> str:
        """How many of the figures agree."""
        compared = [row for row in self.rows if row.verdict != "not compared"]
        agreeing, others = sum(row.verdict == "agrees" for row in compared), len(self.rows) - len(compared)
        if not compared:
            return "None of the figures that JMT stored can be compared with this result."
        verb = "agrees" if agreeing == 1 else "agree"
        text = f"Stored by JMT: {agreeing:,} of {len(compared):,} figures {verb} with ours"
        if len(compared) == 1:
            text = f"Stored by JMT: one figure {'agrees with' if agreeing else 'differs from'} ours"
        return text + (f", and {others:,} more cannot be compared." if others else ".")

    def _note_numbers(self) -> dict[str, int]:
        return {note: n for n, note in enumerate(dict.fromkeys(row.note for row in self.rows if row.note), 1)}

    def footnotes(self) -> list[str]:
        """The rows' notes, under the numbers that the table gives them."""
        return [f"({number}) {note}" for note, number in self._note_numbers().items()]

    def table(self) -> Grid:
        """The rows as text, without the columns that would be empty."""
        heading = ["measure", self.parameter or "", "JMT", "JMT's interval", "ours", "accuracy", "verdict"]
        numbers = self._note_numbers()
        lines = [_cells(row, numbers.get(row.note)) for row in self.rows]
        kept = [n for n, title in enumerate(heading) if title and any(line[n] for line in lines)]
        return Grid([heading[n] for n in kept], [[line[n] for n in kept] for line in lines])

    def to_dict(self) -> dict[str, Any]:
        """The comparison as data for strict JSON."""
        return dict(plain(self))

    def _repr_html_(self) -> str:
        return summary_html([self.sentence(), *self.footnotes()], (), [self.table()])


def _cells(row: JmtRow, note: int | None) -> list[str]:
    interval = ""
    if row.jmt_interval and row.jmt_confidence:
        interval = f"{row.jmt_interval[0]:.5g} to {row.jmt_interval[1]:.5g} ({100 * row.jmt_confidence:g}%)"
    jmt, ours = (
        formatted(row.jmt, ".5g") if row.jmt_confidence else figure(row.jmt),
        figure(row.ours, row.half_width),
    )
    verdict = f"{row.verdict} ({note})" if note else row.verdict
    return [row.measure, figure(row.at), jmt, interval, ours, row.accuracy if ours else "", verdict]


@dataclass(frozen=True)
class JmtResults:
    """The results that JMT stored in a file. `load_jmt_results` returns them.

    Attributes:
        network: The model that they are for, as it was opened.
        figures: JMT's figures, each with its `title`, `value` and any `interval`.
        parameter: If they are those of a what-if analysis, the parameter of the study that it became.
        start: The value that this parameter has in the model.
    """

    network: Network = field(repr=False)
    figures: tuple[Stored, ...] = field(repr=False)
    parameter: str | None = None
    start: float | None = None

    def are_for(self, network: Network) -> bool:
        """Whether the model is still the one that was opened, apart from its looks."""
        return bool(without_layout(network) == without_layout(self.network))

    def beside(self, network: Network, found: Result | Sweep) -> JmtComparison:
        """Compare with a result of the model, or with its what-if study at the values that JMT ran too.

        Raises ForkJoinError if the model has been changed since it was opened.
        """
        if not self.are_for(network):
            raise ForkJoinError(EDITED)
        if isinstance(found, Sweep):
            return JmtComparison(tuple(self._beside_points(found)), self.parameter)
        lookups = partial(value_at, found), partial(half_width_at, found)
        own = (stored for stored in self.figures if _same(stored.at, self.start))
        return JmtComparison(tuple(_row(stored, *lookups, found.accuracy, found.settled) for stored in own))

    def _beside_points(self, found: Sweep) -> Iterator[JmtRow]:
        if [axis.parameter for axis in found.study.vary] != [self.parameter]:
            return
        for point in found.points:
            for stored in (stored for stored in self.figures if _same(stored.at, point.values[0])):
                label = point.accuracy or point.status
                yield _row(stored, point.figures.get, point.half_widths.get, label, point.settled)


def _same(one: float | None, other: float | None) -> bool:
    return one == other or (one is not None and other is not None and math.isclose(one, other, rel_tol=1e-9))


def _evaluated(meaning: Meaning, values: Sequence[float], widths: Sequence[float]) -> tuple[float, float]:
    """The value, and a half-width that adds up the effects of the figures' own, whatever their correlation."""
    formula = meaning.formula or float
    value = formula(*values)
    shifted = ([x + width * (i == n) for i, x in enumerate(values)] for n, width in enumerate(widths))
    return value, sum(abs(formula(*own) - value) for own in shifted) if math.isfinite(sum(widths)) else math.inf


def _row(stored: Stored, value_of: _Lookup, width_of: _Lookup, accuracy: str, settled: bool) -> JmtRow:
    paths, is_simulated = stored.meaning.paths, accuracy == "simulated"
    values = [value for path in paths if (value := value_of(path)) is not None]
    widths = [(math.inf if (w := width_of(path)) is None else w) if is_simulated else 0.0 for path in paths]
    try:
        ours, width = _evaluated(stored.meaning, values, widths) if paths and len(values) == len(paths) else (None, 0.0)
    except ZeroDivisionError:
        ours, width = None, 0.0
    verdict: Verdict = "not compared"
    if ours is None:
        is_solved = accuracy in ("exact", "approximate", "simulated")
        note = stored.meaning.why_not or (f"The {accuracy} result lacks it." if is_solved else f"Ours is {accuracy}.")
    elif not settled or math.isinf(width):
        note = "Our run was too short for it."
    elif stored.confidence and not stored.interval:
        note = "JMT found no interval."
    else:
        low, high = stored.interval or (stored.value, stored.value)
        room = width + ROUNDING * abs(stored.value) + 1e-12
        verdict, note = "agrees" if low - room <= ours <= high + room else "differs", stored.caution
    half_width = width if is_simulated and ours is not None else None
    theirs = stored.value, stored.interval, stored.confidence
    return JmtRow(stored.title, stored.at, *theirs, ours, half_width, accuracy, verdict, note)
