"""The toolbar's controls for a run: the method and the simulation's settings."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QWidget

from forkjoin_studio.errors import MethodError
from forkjoin_studio.formats.typed import parse_number
from forkjoin_studio.gui.document import Document
from forkjoin_studio.gui.widgets import label, tooltip
from forkjoin_studio.solvers import METHODS, refusals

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
        compiled = self._document.compiled
        refused = refusals(compiled) if compiled else {}
        for row, (method, description) in enumerate(METHODS.items()):
            reasons = refused.get(method, [])
            self._entries.item(row).setEnabled(not reasons)
            self.setItemData(row, tooltip("\n".join([f"{description}.", *reasons])), Qt.ItemDataRole.ToolTipRole)


class SimulationSettings(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries = {name: QLineEdit(placeholderText=blank) for name, (blank, _) in _SETTINGS.items()}
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 0, 8, 0)
        for name, entry in self.entries.items():
            entry.setFixedWidth(84)
            entry.setToolTip(_SETTINGS[name][1])
            entry.setAccessibleName(name)
            row.addWidget(label(name, "hint", wrap=False))
            row.addWidget(entry)
        row.addStretch()

    def values(self) -> dict[str, Any]:
        texts = {name: text for name, entry in self.entries.items() if (text := entry.text().strip())}
        try:
            return {name: int(text) if text.isdecimal() else parse_number(text) for name, text in texts.items()}
        except ValueError as error:
            raise MethodError(f"The simulation's settings cannot be read: {error}") from None
