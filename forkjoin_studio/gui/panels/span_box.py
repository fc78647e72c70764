"""The fields for the timeline that a study or a sizing runs at each point."""

from typing import Any

from PySide6.QtWidgets import QLineEdit, QWidget

from forkjoin_studio.formats.entries import plain_number
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.solving.spans import usual_until, usual_windows
from forkjoin_studio.gui.toolkit.widgets import configured, row
from forkjoin_studio.model import Study
from forkjoin_studio.model.studies import MOST_RUNS, MOST_WINDOWS

_TIPS = {
    "until": "When each timeline ends. By default that follows from the model",
    "windows": "The number of equal stretches of time",
    "runs": "Independent runs at each point. By default as many as take a second or so",
}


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
            until = self._until()
            blanks = [f"{until:g} {self._document.network.time_unit}", str(self._usual_windows(until)), "auto"]
        except ValueError:
            blanks = ["", "", "auto"]
        for entry, blank in zip(self.entries.values(), blanks, strict=True):
            entry.setPlaceholderText(blank)

    def settings(self) -> dict[str, Any]:
        """`until`, `windows` and `runs`. Raises ValueError, with a sentence, if one cannot be read."""
        until = self._until()
        windows = self._count("windows", MOST_WINDOWS) or self._usual_windows(until)
        return {"until": until, "windows": windows, "runs": self._count("runs", MOST_RUNS)}

    def _until(self) -> float:
        if text := self.entries["until"].text().strip():
            if (until := plain_number(text, "time", self._document.network.time_unit)) > 0:
                return until
        elif self._document.compiled:
            return usual_until(self._document.compiled)
        raise ValueError("Type the time until which to simulate. It must be above 0.")

    def _usual_windows(self, until: float) -> int | None:
        return usual_windows(self._document.compiled, until) if self._document.compiled else None

    def _count(self, name: str, most: int) -> int | None:
        text = self.entries[name].text().strip()
        if text and not (text.isdecimal() and 1 <= int(text) <= most):
            raise ValueError(f"The {name} must be a whole number from 1 to {most:,}, not '{text}'.")
        return int(text) if text else None
