"""What the tabs that run a study of their own have in common."""

import time
from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QLineEdit, QProgressBar

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui.panels.panel import PlotPanel
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.toolkit.widgets import button, configured, label, show_text
from forkjoin_studio.gui.toolkit.worker import Task, Worker
from forkjoin_studio.results import Progress

OUTDATED = "Outdated: the model has changed since this was found."
CANCELLED = "Cancelled."

CONFIRMING_SECONDS = 1.5
"""A click this soon after Enter was aimed at the button before it turned into Cancel."""


class RunPanel(PlotPanel):
    """`run_button` starts the work that `plan` describes, and stops it. `simulation` gives the toolbar's settings."""

    survives_edits = False

    def __init__(self, results: Results, verb: str, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__(results)
        self.worker, self.bar = Worker(self), configured(QProgressBar(), textVisible=False, visible=False)
        self.run_button, self._verb, self._simulation = button(verb, self.run), verb, simulation
        self.unsettled = configured(label(style="unsettled"), visible=False)
        self.found: Any = None
        self._found_on: object = None
        self._message = ""
        self._entered_at = -CONFIRMING_SECONDS
        self.worker.busy_changed.connect(self._show_busy)
        self.worker.progressed.connect(self._progress)
        self.worker.failed.connect(self._fail)
        self.document.revised.connect(self._follow_edit)
        self.document.opened.connect(self._forget)

    def plan(self, settings: dict[str, Any]) -> Task:
        """May raise ValueError or ForkJoinError, with a sentence."""
        raise NotImplementedError

    @property
    def is_outdated(self) -> bool:
        return self.found is not None and self._found_on != self.document.without_layout

    @property
    def other_warnings(self) -> list[str]:
        """Those that the `unsettled` banner does not show."""
        return [warning for warning in self.found.warnings if warning != self.found.unsettled_reason]

    def show_note(self, text: str) -> None:
        show_text(self.unsettled, (self.found and self.found.unsettled_reason) or "")
        self.note.setText(self._message or (OUTDATED if self.is_outdated else text))
        self.note.setStyleSheet(f"color: {theme.now.error}" if self._message not in ("", CANCELLED) else "")

    def run_on_enter(self, entry: QLineEdit) -> None:
        """Enter never cancels. It starts afresh, with what was typed."""
        entry.returnPressed.connect(self._enter)

    def _enter(self) -> None:
        self.worker.cancel()
        self._start()
        self._entered_at = time.monotonic()

    def run(self) -> None:
        entered_at, self._entered_at = self._entered_at, -CONFIRMING_SECONDS
        if not self.worker.busy:
            self._start()
        elif time.monotonic() > entered_at + CONFIRMING_SECONDS:
            # What a study has found so far stays in view, and says by itself that it stopped early.
            self._message = CANCELLED if self.found is None else ""
            self.worker.cancel()

    def _start(self) -> None:
        try:
            task = self.plan({name: value for name, value in self._simulation().items() if name != "precision"})
        except (ValueError, ForkJoinError) as error:
            self._fail(str(error), "")
            return
        self.found, self._found_on, self._message = None, self.document.without_layout, ""
        self.worker.start(task, self.take)

    def take(self, found: Any) -> None:
        self.found, self._message = found, ""
        self.invalidate()

    def _progress(self, report: object) -> None:
        if isinstance(report, Progress):
            self.bar.setRange(0, 100 if report.fraction else 0)
            self.bar.setValue(round(100 * (report.fraction or 0)))
            self.note.setText(report.message)
        else:
            self.take(report)

    def _fail(self, text: str, details: str) -> None:
        self._message = text
        self.invalidate()
        if details:
            self.results.failed.emit(text, details)

    def _show_busy(self, busy: bool) -> None:
        self.run_button.setText("Cancel" if busy else self._verb)
        self.bar.setRange(0, 0)
        self.bar.setVisible(busy)
        self.invalidate()

    def _follow_edit(self) -> None:
        if self.worker.busy and not self.survives_edits and self._found_on != self.document.without_layout:
            self._message = "Stopped, because the model has changed."
            self.worker.cancel()
        self.invalidate()

    def _forget(self) -> None:
        self.worker.cancel()
        self.take(None)
