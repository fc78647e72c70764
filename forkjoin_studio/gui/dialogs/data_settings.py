"""The controls that say how a file of measurements is read. Each is shown only where it can apply."""

import re
from pathlib import Path
from typing import Any, Literal

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from forkjoin_studio.formats.measurements.cells import SECONDS, UNITS
from forkjoin_studio.formats.measurements.data import SHAPES, Contents
from forkjoin_studio.gui.toolkit.widgets import choice, label, set_choices, tooltip

Purpose = Literal["durations", "arrivals", "overlay"]


class DataSettings(QWidget):
    changed = Signal()

    def __init__(self, path: Path, purpose: Purpose, time_unit: str) -> None:
        super().__init__()
        self._purpose, self._usual_column, self._titles = purpose, "", dict[QWidget, QWidget]()
        self.column, self.only = choice("Column", letters=14), choice("Only", letters=18)
        self.unit, self.shape = choice("Unit", ["as found", *UNITS]), choice("Rows are", ["auto", *SHAPES])
        self.decimal, self.dates = (
            choice("Decimal mark", ["auto", ".", ","], 4),
            choice("Dates", ["auto", "day", "month"], 5),
        )
        self.sheet, self._filter = QLineEdit(placeholderText="only one"), QLineEdit(placeholderText="all")
        self.timestamps, self.skip = QCheckBox("timestamps"), QCheckBox("skip bad values")
        self.failed = QCheckBox("keep failed requests")
        self.only.setLineEdit(self._filter)
        self.only.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.only.setToolTip(tooltip("Pick a part of the file, or type a filter such as label=Home; status=2*"))
        rows = QVBoxLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        first = {self.column: "column", self.timestamps: "", self.unit: "in", self.only: "only", self.failed: ""}
        second = {
            self.sheet: "sheet",
            self.shape: "rows are",
            self.decimal: "decimal mark",
            self.dates: "dates begin with",
        }
        rows.addLayout(self._row(first))
        rows.addLayout(last := self._row({**second, self.skip: ""}))
        last.addStretch()
        self._show(self.unit, time_unit in ("", *SECONDS))
        self._show(self.sheet, path.suffix.lower() == ".xlsx")
        self.offer(Contents("", [], []))
        for box in (self.column, self.only, self.unit, self.shape, self.decimal, self.dates):
            box.activated.connect(self.changed)
        for flag in (self.timestamps, self.skip, self.failed):
            flag.toggled.connect(self.changed)
        for entry in (self.sheet, self._filter):
            entry.editingFinished.connect(lambda entry=entry: self._finish(entry))

    def _row(self, controls: dict[Any, str]) -> QHBoxLayout:
        line = QHBoxLayout()
        for control, title in controls.items():
            if title:
                self._titles[control] = label(title, "hint", wrap=False)
                line.addWidget(self._titles[control])
            line.addWidget(control, control in (self.column, self.only))
        return line

    def _show(self, control: QWidget, is_shown: bool) -> None:
        for widget in (control, self._titles.get(control, control)):
            widget.setVisible(is_shown)

    def _finish(self, entry: QLineEdit) -> None:
        """Leaving an entry that has not changed, as a click on Use does, must not start the reading again."""
        if entry.isModified():
            entry.setModified(False)
            self.changed.emit()

    def offer(self, contents: Contents) -> None:
        names, typed = contents.columns, self.only.currentText()
        set_choices(self.column, dict.fromkeys(["", *names] if len(names) != 1 or contents.tool else names))
        set_choices(self.only, dict.fromkeys(["", *contents.filters]))
        self.only.setEditText(typed)
        self._show(self.only, bool(contents.filters or typed))
        self._show(self.failed, contents.has_outcomes and self._purpose != "arrivals")
        self._show(self.timestamps, self._purpose == "arrivals" and not contents.is_summary)
        for control in (self.shape, self.decimal, self.dates):
            self._show(control, not contents.tool or control.currentIndex() > 0)

    def ask_for(self, message: str) -> None:
        """Show the controls that stand for the options which a message names."""
        for flag, control in (("--decimal", self.decimal), ("--dates", self.dates)):
            if flag in message:
                self._show(control, True)

    def show_column(self, name: str, is_usual: bool) -> None:
        """A column that a tool's format gave stays unnamed, so that a change of another setting reads it alike."""
        if self.column.findText(name) < 0:
            self.column.addItem(name)
        self.column.setCurrentText(name)
        self._usual_column = name if is_usual else self._usual_column

    def filters(self) -> list[str]:
        return [text for text in re.split(r";\s*(?=[^;=]+=)", self.only.currentText()) if text.strip()]

    def options(self) -> dict[str, Any]:
        """The arguments of `read_measurements`, apart from the filters."""
        boxes = {"unit": self.unit, "shape": self.shape, "decimal": self.decimal, "dates": self.dates}
        column, of_arrivals = self.column.currentText(), self._purpose == "arrivals"
        return {name: box.currentText() if box.currentIndex() else None for name, box in boxes.items()} | {
            "column": None if column in ("", self._usual_column) else column,
            "sheet": self.sheet.text().strip() or None,
            "timestamps": self.timestamps.isChecked(),
            "arrivals": of_arrivals,
            "skip_bad": self.skip.isChecked(),
            "keep_failed": None if of_arrivals else self.failed.isChecked(),
        }
