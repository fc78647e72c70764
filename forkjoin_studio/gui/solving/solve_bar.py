"""The toolbar's controls for a run: the method and the simulation's settings."""

from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QProgressBar, QSizePolicy, QVBoxLayout, QWidget

from forkjoin_studio.errors import MethodError
from forkjoin_studio.formats.typed import parse_number
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.toolkit.widgets import configured, label, tooltip
from forkjoin_studio.gui.toolkit.worker import Worker
from forkjoin_studio.results import Progress
from forkjoin_studio.solvers import METHODS

_SETTINGS = {
    "jobs": ("1e6", "Jobs to measure in a simulation, after its warm-up"),
    "precision": ("none", "Simulate until the mean and p99 are this sure: 0.01 is ±1%"),
    "seed": ("random", "The same seed repeats a simulation exactly"),
}


class MethodBox(QComboBox):
    """Methods that cannot take the model are greyed out, and say why."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._entries = document, QStandardItemModel(self)
        self.setModel(self._entries)
        self.addItems(list(METHODS))
        self.setAccessibleName("Method")
        document.revised.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        checked = self._document.checked
        for row, (method, description) in enumerate(METHODS.items()):
            reasons = checked.refusals.get(method, [])
            self._entries.item(row).setEnabled(not reasons)
            notes = [checked.auto_outlook] if method == "auto" and checked.auto_outlook else reasons
            self.setItemData(row, tooltip("\n".join([f"{description}.", *notes])), Qt.ItemDataRole.ToolTipRole)


class SimulationSettings(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries = {name: QLineEdit(placeholderText=blank) for name, (blank, _) in _SETTINGS.items()}
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 0, 8, 0)
        for name, entry in self.entries.items():
            entry.setFixedWidth(70)
            entry.setToolTip(_SETTINGS[name][1])
            entry.setAccessibleName(name)
            row.addWidget(label(name, "hint", wrap=False))
            row.addWidget(entry)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)

    def values(self) -> dict[str, Any]:
        texts = {name: text for name, entry in self.entries.items() if (text := entry.text().strip())}
        try:
            return {name: int(text) if text.isdecimal() else parse_number(text) for name, text in texts.items()}
        except ValueError as error:
            raise MethodError(f"The simulation's settings cannot be read: {error}") from None


class ProgressLine(QWidget):
    """What a run is doing. It appears only once the run has lasted a moment, so quick ones do not flicker."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self.message, self.bar = (
            label(style="hint", wrap=False),
            configured(QProgressBar(), textVisible=False, visible=False),
        )
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 0, 6, 2)
        column.setSpacing(1)
        column.addWidget(self.message)
        column.addWidget(self.bar)
        self._delay = QTimer(self, singleShot=True, interval=200)
        self._delay.timeout.connect(lambda: self._reveal(worker.busy))
        worker.busy_changed.connect(self._restart)
        worker.progressed.connect(lambda report: self._show(report) if isinstance(report, Progress) else None)

    def _reveal(self, shown: bool) -> None:
        self.bar.setVisible(shown)
        self.message.setVisible(shown)

    def _restart(self) -> None:
        self._reveal(False)
        self._show(Progress("Solving"))
        self._delay.start()

    def _show(self, progress: Progress) -> None:
        self.bar.setRange(0, 100 if progress.fraction else 0)
        self.bar.setValue(round(100 * (progress.fraction or 0)))
        self.message.setText(
            self.fontMetrics().elidedText(progress.message, Qt.TextElideMode.ElideRight, self.width() - 10)
        )
        self.message.setToolTip(tooltip(progress.message))
