"""The results that the window holds, and the runs that make them."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QObject, Signal

from forkjoin_studio.gui.document import Document
from forkjoin_studio.gui.worker import Worker
from forkjoin_studio.results import Progress, Result
from forkjoin_studio.solvers import METHODS, solve
from forkjoin_studio.studies import compare

BESIDE_EXACT = ("diffusion", "gaussian")
"""These apply only where the exact method does, and are shown beside it."""


class Results(QObject):
    """The latest result of each method, all for one state of the model. Results for a newer state replace them."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document = document
        self.worker = Worker(self)
        self._finished: dict[str, Result] = {}
        self._essence: object = None
        self._running_on: object = None
        self._partial: Result | None = None
        document.revised.connect(self.changed)
        document.opened.connect(self.clear)
        self.worker.progressed.connect(self._take_partial)
        self.worker.busy_changed.connect(self._drop_partial)

    @property
    def shown(self) -> list[Result]:
        """In the order of the methods, with a run in progress in place of the last simulation."""
        results = self._finished
        if self._partial:
            results = (results if self._running_on == self._essence else {}) | {"simulation": self._partial}
        return [results[method] for method in METHODS if method in results]

    @property
    def running(self) -> Result | None:
        return self._partial

    @property
    def outdated(self) -> bool:
        return bool(self.shown) and (self._running_on if self._partial else self._essence) != self.document.essence

    def solve(self, method: str, **settings: Any) -> None:
        network, methods = self.document.network, [method, *["exact"] * (method in BESIDE_EXACT)]
        self.worker.start(
            lambda progress, stop: [solve(network, m, progress=progress, cancel=stop, **settings) for m in methods],
            self._keep,
        )
        self._running_on = self.document.essence

    def compare(self, **settings: Any) -> None:
        network = self.document.network
        self.worker.start(
            lambda progress, stop: compare(network, progress=progress, cancel=stop, **settings),
            lambda found: self._keep([*(agreement.result for agreement in found.methods), found.simulation]),
        )
        self._running_on = self.document.essence

    def clear(self) -> None:
        self.worker.cancel()
        self._finished = {}
        self.changed.emit()

    def _keep(self, results: Sequence[Result]) -> None:
        earlier = self._finished if self._running_on == self._essence else {}
        self._finished = earlier | {result.method: result for result in results}
        self._essence, self._partial = self._running_on, None
        self.changed.emit()

    def _take_partial(self, progress: Progress) -> None:
        if progress.partial:
            self._partial = progress.partial
            self.changed.emit()

    def _drop_partial(self) -> None:
        if self._partial:
            self._partial = None
            self.changed.emit()
