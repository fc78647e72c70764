"""What people type where a model has a number: a number, perhaps with a unit, or a formula."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from forkjoin_studio.errors import ForkJoinError, listing
from forkjoin_studio.formats import typed
from forkjoin_studio.formats.measurements.cells import DAY, SECONDS
from forkjoin_studio.model import Network
from forkjoin_studio.model.expressions import names_in
from forkjoin_studio.model.parameters import Parameter
from forkjoin_studio.model.values import is_formula

Entry = float | str
"""A number, a formula, or a word such as "infinite"."""

_SPELLED = {"nanosecond": "ns", "microsecond": "us", "millisecond": "ms", "second": "s", "minute": "min", "hour": "h"}
_SECONDS = SECONDS | {name + ending: SECONDS[short] for name, short in _SPELLED.items() for ending in ("", "s")}
_SECONDS |= {"day": DAY, "days": DAY, "week": 7 * DAY, "weeks": 7 * DAY}
_WITH_UNIT = re.compile(r"(?P<number>[-−+\d.,/eE ]*[\d.]) *(?P<per>/?) *(?P<unit>[^\W\d]+)")
_HAS_FORMULA = re.compile(r"(^|[;\t\n]) *=")


@dataclass(frozen=True)
class Reader:
    """Reads one field's entries, and raises ValueError with a sentence for what it cannot read.

    `unit` is the field's: "time", "1/time" or empty. `time_unit` and `variables` are the project's, and `words` are
    those that the field takes in place of a number.
    """

    unit: str = ""
    time_unit: str = ""
    variables: Collection[str] = ()
    words: Collection[str] = ()

    def number(self, text: str) -> Entry:
        """A formula that names only known variables needs no "=" before it."""
        text = text.strip()
        if is_formula(text):
            return text
        if (word := "infinite" if typed.is_infinite(text) else text.lower()) in self.words:
            return word
        found = _WITH_UNIT.fullmatch(text)
        has_unit = found and (found["unit"] in _SECONDS or found["unit"] == self.time_unit)
        # With a variable named s, 200/s is still a rate wherever it can be one.
        fits = found and has_unit and self.time_unit and self.unit == ("1/time" if found["per"] else "time")
        if not fits and (names := names_in(text)) and all(name in self.variables for name in names):
            return f"= {text}"
        if found and has_unit:
            return self._converted(typed.parse_number(found["number"]), found["unit"], is_rate=bool(found["per"]))
        return typed.parse_number(text)

    def _converted(self, number: float, unit: str, *, is_rate: bool) -> float:
        if not self.unit:
            raise ValueError("This number has no unit.")
        if is_rate != (self.unit == "1/time"):
            raise ValueError(f"This is a time, such as 2{unit}." if is_rate else f"This is a rate, such as 2/{unit}.")
        if unit == self.time_unit:
            return number
        if not self.time_unit:
            raise ValueError(
                "The project has no time unit to convert to. Type the number alone, or set the unit: in the window, "
                "click the empty canvas and see the inspector."
            )
        if self.time_unit not in _SECONDS:
            known = listing(_SPELLED.values())
            raise ValueError(f"The project's unit, '{self.time_unit}', cannot be converted. These can: {known}.")
        factor = _SECONDS[unit] / _SECONDS[self.time_unit]
        return float(f"{number / factor if is_rate else number * factor:.15g}")

    def numbers(self, text: str) -> list[Entry]:
        return [self.number(entry) for entry in list_entries(text)]

    def matrix(self, text: str) -> Sequence[Sequence[Entry]]:
        if not _HAS_FORMULA.search(text):
            return typed.parse_matrix(text)
        return [self.numbers(line) for line in text.splitlines() if line.strip()]


def list_entries(text: str) -> list[str]:
    """A formula may hold spaces and commas, so in a list with one only semicolons or tabs separate the entries."""
    entries = re.split("[;\t]", text) if _HAS_FORMULA.search(text) else typed.list_items(text)
    return [entry.strip() for entry in entries if entry.strip()]


def entry_text(value: Entry) -> str:
    return value if isinstance(value, str) else typed.number_text(value)


def entries_text(values: Sequence[Entry]) -> str:
    return ("; " if any(map(is_formula, values)) else "  ").join(map(entry_text, values))


def rows_text(rows: Sequence[Sequence[Entry]]) -> str:
    return "\n".join(map(entries_text, rows))


def plain_number(text: str, unit: str, time_unit: str) -> float:
    """A number, perhaps with a unit, where no formula can stand. The arguments are those of a Reader."""
    number = Reader(unit, time_unit).number(text)
    if isinstance(number, str):
        raise ValueError(f"'{text.strip()}' is not a number.")
    return number


def step_settings(texts: Mapping[str, str | None], time_unit: str) -> dict[str, Any]:
    """The `steps`, `width` and `period` of `fit_schedule`, from those that were typed. Raises ForkJoinError."""
    settings = {}
    for name, text in texts.items():
        try:
            if text and text.strip():
                settings[name] = plain_number(text, "" if name == "steps" else "time", time_unit)
        except ValueError as error:
            raise ForkJoinError(f"The {name} cannot be '{text}'. {error}") from None
    return settings


def read_parameter(network: Network, parameter: Parameter, text: str) -> Entry | None:
    """What was typed for a parameter, as `with_parameter` takes it."""
    if typed.is_infinite(text) or text.strip() in ("", "none", parameter.blank):
        return None
    words = ["all"] if parameter.steps[0] == "edges" and parameter.steps[-1] == "count" else []
    return Reader(parameter.unit, network.time_unit, network.variables, words).number(text)
