"""The fields for the timeline that a study or a sizing runs at each point."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtWidgets import QLineEdit, QWidget

from forkjoin_studio.formats.entries import plain_number
from forkjoin_studio.formats.typed import parse_number
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.solving.spans import usual_until, usual_windows
from forkjoin_studio.gui.solving.timelines import Choices
from forkjoin_studio.gui.toolkit.widgets import configured, row
from forkjoin_studio.model import Study
from forkjoin_studio.model.studies import MOST_RUNS, MOST_WINDOWS

_TIPS = {
    "until": "When each timeline ends. By default that follows from the model",
    "windows": "The number of equal stretches of time",
    "runs": "Independent runs at each point. By default as many as take a second or so",
}


def _count(name: str, text: str, most: int) -> int | None:
    if text and (not 1 <= (count := parse_number(text)) <= most or count % 1):
        raise ValueError(f"The number of {name} must be a whole number from 1 to {most:,}.")
    return int(count) if text else None


def read_choices(entries: Mapping[str, QLineEdit], time_unit: str) -> Choices:
    """From the fields until, windows and runs. Raises ValueError, with a sentence, if one cannot be read."""
    until, windows, runs = (entry.text().strip() for entry in entries.values())
    end = plain_number(until, "time", time_unit) if until else None
    if end is not None and not 1e-30 <= end <= 1e100:
        raise ValueError("The timeline must end at a time above 0.")
    return Choices(end, _count("windows", windows, MOST_WINDOWS), _count("runs", runs, MOST_RUNS))


class SpanBox(QWidget):
    """An empty field stands for the usual value, which it shows. The word "until" is left to its owner."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.entries = {
            name: configured(QLineEdit(), accessibleName=name.title(), toolTip=tip, maximumWidth=80, minimumWidth=45)
            for name, tip in _TIPS.items()
        }
        until, windows, runs = self.entries.values()
        line = row(until, "windows", windows, "runs", runs)
        line.setContentsMargins(0, 0, 0, 0)
        self.setLayout(line)
        until.editingFinished.connect(self.refresh)

    def load(self, study: Study | None) -> None:
        for name, entry in self.entries.items():
            value = getattr(study, name, None)
            entry.setText("" if value is None else f"{value:.15g}")

    def refresh(self) -> None:
        try:
            found = self.settings()
        except ValueError:
            return
        blanks = (f"{found['until']:g} {self._document.network.time_unit}", str(found["windows"] or ""), "auto")
        for entry, blank in zip(self.entries.values(), blanks, strict=True):
            entry.setPlaceholderText(blank)

    def settings(self) -> dict[str, Any]:
        """`until`, `windows` and `runs`. Raises ValueError, with a sentence, if one cannot be read."""
        until, windows, runs = read_choices(self.entries, self._document.network.time_unit)
        if compiled := self._document.compiled:
            until = until or usual_until(compiled)
            windows = windows or usual_windows(compiled, until)
        if until is None:
            raise ValueError("Type the time until which to simulate.")
        return {"until": until, "windows": windows, "runs": runs}
