"""Sizing: the value of a parameter at which a target is just met."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit

from forkjoin_studio.formats.typed import parse_number
from forkjoin_studio.gui.panels.runs import FIGURES, RunPanel, offer_parameters, parameter_box
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit.widgets import button, choice, configured, label, row
from forkjoin_studio.gui.toolkit.worker import Task
from forkjoin_studio.results.text import marked
from forkjoin_studio.studies import Sizing, size, with_parameter

HINT = "Finds the largest arrival rate, the fewest servers or the slowest service that keeps a figure under a limit."


class Size(RunPanel):
    found: Sizing | None

    def __init__(self, results: Results, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__(results, "Find", simulation)
        self.parameter, self.target = parameter_box("Parameter"), choice("Figure", (*FIGURES, "loss"), 5)
        self.target.setCurrentText("p99")
        self.limit = configured(QLineEdit(), placeholderText="limit", accessibleName="Limit", maximumWidth=90)
        self.apply_button, self.answer = button("Apply", self._apply), label(style="large")
        self.answer.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        parts = (
            "vary",
            self.parameter,
            "to keep",
            self.target,
            "at most",
            self.limit,
            self.run_button,
            self.apply_button,
        )
        self.controls.addLayout(row(*parts, stretch=self.parameter), 3)
        self.controls.addStretch(1)
        self.column.addWidget(self.bar)
        self.column.addSpacing(12)
        self.column.addWidget(self.answer)
        self.column.addWidget(self.unsettled)
        self.column.addWidget(self.note)
        self.column.addStretch(1)
        self.limit.returnPressed.connect(self.run)

    def plan(self, settings: dict[str, Any]) -> Task:
        network, path, method = self.document.network, self.parameter.currentText(), self.results.method
        if not (text := self.limit.text().strip()):
            raise ValueError("Type the limit.")
        limit = parse_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        target = f"{self.target.currentText()}<={limit:.10g}"
        return lambda progress, stop: size(network, path, target, method, progress=progress, cancel=stop, **settings)

    def refresh(self) -> None:
        offer_parameters(self.parameter, self.document.network)
        found = self.found
        self.answer.setText(marked(f"{found.parameter} = {found.value:.6g}", found.settled) if found else "")
        self.answer.setEnabled(not self.is_outdated)
        self.apply_button.setEnabled(found is not None and not self.is_outdated)
        self.show_note(" ".join([found.summary, *self.other_warnings]) if found else HINT)

    def _apply(self) -> None:
        if found := self.found:
            self.document.edit("Apply size", with_parameter(self.document.network, found.parameter, found.value))
            self._found_on = self.document.without_layout
            self.invalidate()

    def rows(self) -> list[Sequence[object]]:
        return []
