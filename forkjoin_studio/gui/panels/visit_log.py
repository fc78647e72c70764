"""The window's export of the log of visits, which simulates on a worker of its own."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QSpinBox, QWidget

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.formats.log import USUAL_JOBS, log_summary, save_log
from forkjoin_studio.gui.solving.results import Results
from forkjoin_studio.gui.toolkit import dialogs
from forkjoin_studio.gui.toolkit.worker import Worker
from forkjoin_studio.studies import record

TITLE = "Export log of visits"


class VisitLog(QObject):
    noticed = Signal(str)
    """What is going on, for the banner. An empty text takes it away."""

    def __init__(self, window: QWidget, results: Results, simulation: Callable[[], dict[str, Any]]) -> None:
        super().__init__(window)
        self._window, self._document, self._simulation = window, results.document, simulation
        self.worker, self._jobs, self._summary = Worker(self), USUAL_JOBS, ""
        self.worker.failed.connect(results.failed)
        self.worker.busy_changed.connect(self._tell)

    def export(self) -> None:
        if not self._document.solvable:
            raise ForkJoinError("A log needs a model without errors. See Problems.")
        network, seed = self._document.network, self._simulation().get("seed")
        field = QSpinBox(minimum=1, maximum=1_000_000, value=self._jobs)
        hint = "The model is simulated, and each visit of this many consecutive jobs gets a row."
        if not dialogs.ask_fields(self._window, TITLE, {"Jobs": field}, hint):
            return
        self._jobs = jobs = field.value()
        suggested = (self._document.path or Path("visits")).with_suffix("")
        if not (path := dialogs.ask_path(self._window, TITLE, {".csv": "CSV table"}, suggested)):
            return

        def write(_: object, stop: threading.Event) -> str:
            recording = record(network, jobs, seed=seed, cancel=stop)
            if not stop.is_set():
                save_log(recording, path)
            return " ".join([log_summary(recording, path), *recording.warnings])

        self.worker.start(write, self._finish)

    def _finish(self, summary: str) -> None:
        self._summary = summary

    def _tell(self, busy: bool) -> None:
        summary, self._summary = self._summary, ""
        self.noticed.emit("Simulating for the log of visits…" if busy else summary)
