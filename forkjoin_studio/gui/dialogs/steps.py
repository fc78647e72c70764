"""The settings with which a log of arrivals becomes a schedule."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from forkjoin_studio.gui.toolkit.widgets import configured, row


class StepSettings(QWidget):
    """The number of steps and their width say the same thing, so typing one clears the other."""

    changed = Signal()

    def __init__(self, *, is_on: bool) -> None:
        super().__init__()
        self.wanted = configured(QCheckBox("as a schedule of rates over time"), checked=is_on)
        self.entries = {
            name: configured(QLineEdit(), placeholderText=blank, accessibleName=name.title(), maximumWidth=150)
            for name, blank in (("steps", "auto"), ("width", "auto"), ("period", "none, or such as 24h"))
        }
        steps, width, period = self.entries.values()
        details = QWidget()
        details.setLayout(inner := row("steps", steps, "or their width", width, "folded over a period of", period))
        self.setLayout(outer := row(self.wanted, details))
        outer.addStretch(1)
        for layout in (inner, outer):
            layout.setContentsMargins(0, 0, 0, 0)
        details.setVisible(is_on)
        self.wanted.toggled.connect(details.setVisible)
        self.wanted.toggled.connect(lambda _: self.changed.emit())
        steps.textEdited.connect(lambda _: width.clear())
        width.textEdited.connect(lambda _: steps.clear())
        for entry in self.entries.values():
            entry.editingFinished.connect(self.changed)

    def texts(self) -> dict[str, str] | None:
        """What is typed, by the names of `fit_schedule`'s arguments. None if no schedule is wanted."""
        return {name: entry.text() for name, entry in self.entries.items()} if self.wanted.isChecked() else None
