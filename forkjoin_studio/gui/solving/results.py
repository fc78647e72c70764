"""The results that the window holds, and the runs that make them."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.gui.project.document import Document
from forkjoin_studio.gui.toolkit.worker import Task, Worker
from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Progress, Request, ResponseTime, Result
from forkjoin_studio.simulation import cores
from forkjoin_studio.solvers import METHODS, solve
from forkjoin_studio.solvers.dispatch import run
from forkjoin_studio.studies import compare, replicate
from forkjoin_studio.studies.fitting import Summary, measured_time

BESIDE_EXACT = ("diffusion", "gaussian")
"""These apply only where the exact method does, and are shown beside it."""

LIVE_PRECISION = 0.01
"""A live simulation stops when its mean and p99 are within this share."""

LIVE_SEED = 1
"""With one seed, what changes from edit to edit is the edit and not the noise."""


def _with_exact(method: str) -> list[str]:
    return [method, "exact"] if method in BESIDE_EXACT else [method]


def _solved_live(
    network: CompiledNetwork, method: str, report: Callable[[Progress], None], stop: threading.Event
) -> list[Result]:
    """One core is left to the window."""
    threads = max(cores() - 1, 1)
    request = Request(
        precision=LIVE_PRECISION, seed=LIVE_SEED, threads=threads, progress=report, cancel=stop, live=True
    )
    return [run(network, name, request) for name in _with_exact(method)]


class Results(QObject):
    """The latest result of each method, all for one state of the model. Results for a newer state replace them.

    While `live`, each revision is solved by `method`. A run that was asked for reports an error by `failed`, and a live
    one quietly, in `error`.
    """

    changed = Signal()
    failed = Signal(str, str)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document = document
        self.worker = Worker(self)
        self.live, self.method, self.error = False, "auto", ""
        self.baseline: Result | None = None
        self.measured: tuple[Array | Summary, ResponseTime, ResponseTime] | None = None
        """The times, their figures and the half-widths of those."""
        self._finished: dict[str, Result] = {}
        self._finished_on: object = None
        self._running_on: object = None
        self._partial: Result | None = None
        self._asked = False
        # Edits that come in one burst are solved once.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._solve_live)
        document.revised.connect(self._follow)
        document.opened.connect(self._forget)
        self.worker.progressed.connect(self._take_partial)
        self.worker.failed.connect(self._fail)

    @property
    def shown(self) -> list[Result]:
        """In the order of the methods, with a run in progress in place of the last simulation."""
        results = self._finished
        if self._partial:
            results = (results if self._running_on == self._finished_on else {}) | {"simulation": self._partial}
        return [results[method] for method in METHODS if method in results]

    @property
    def best(self) -> Result | None:
        """The most accurate result, preferring those that have percentiles."""
        order = ["exact", "simulated", "approximate"]
        return min(self.shown, key=lambda r: (r.response_time.p99 is None, order.index(r.accuracy)), default=None)

    @property
    def running(self) -> Result | None:
        return self._partial

    @property
    def outdated(self) -> bool:
        return (
            bool(self.shown)
            and (self._running_on if self._partial else self._finished_on) != self.document.without_layout
        )

    def go_live(self, live: bool, method: str) -> None:
        self.live, self.method = live, method
        self._soon.start()

    def pin(self, result: Result | None) -> None:
        self.baseline = result
        self.changed.emit()

    def overlay(self, values: Array | Summary | None) -> None:
        self.measured = None if values is None else (values, *measured_time(values))
        self.changed.emit()

    def adopt(self, result: Result) -> None:
        """Show a result of the present model that was found elsewhere, and do not solve it again."""
        self.cancel()
        self._running_on = self.document.without_layout
        self._keep([result])

    def solve(self, method: str, **settings: Any) -> None:
        network = self.document.network
        self._start(
            lambda progress, stop: [
                solve(network, name, progress=progress, cancel=stop, **settings) for name in _with_exact(method)
            ]
        )

    def compare(self, **settings: Any) -> None:
        network = self.document.network

        self._start(lambda progress, stop: compare(network, progress=progress, cancel=stop, **settings).results)

    def replicate(self, replications: int, **settings: Any) -> None:
        network = self.document.network
        self._start(
            lambda progress, stop: [replicate(network, replications, progress=progress, cancel=stop, **settings)]
        )

    def cancel(self) -> None:
        self._soon.stop()
        self.worker.cancel()
        self._partial = None
        self.changed.emit()

    def clear(self) -> None:
        self._finished = {}
        self.cancel()

    def _forget(self) -> None:
        self.baseline = self.measured = None
        self.clear()
        self._soon.start()

    def _follow(self) -> None:
        self.error = ""
        if self.live and self._running_on != self.document.without_layout:
            self._stop()
        self._soon.start()
        self.changed.emit()

    def _stop(self) -> None:
        """What a run had found stays in view, until the next one has something."""
        self.worker.cancel()
        if self._partial:
            # A live run gives way to each edit, and its result is then marked as outdated.
            warnings = (*self._partial.warnings, *(["This simulation was stopped early."] if self._asked else []))
            self._store([replace(self._partial, warnings=warnings)])
            self._finished_on = None

    def _solve_live(self) -> None:
        network, method = self.document.compiled, self.method
        if network and network.transient:
            # There is no long run to find, and what was found before is of another kind of model.
            self.clear()
        elif network and self.live and self.document.solvable and not (self._asked and self.worker.busy):
            self._start(lambda report, stop: _solved_live(network, method, report, stop), asked=False)

    def _start(self, task: Task, *, asked: bool = True) -> None:
        self._soon.stop()
        self._stop()
        self._asked, self._running_on, self.error = asked, self.document.without_layout, ""
        self.worker.start(task, self._keep)

    def _store(self, results: Sequence[Result]) -> None:
        earlier = self._finished if self._running_on == self._finished_on else {}
        self._finished = earlier | {result.method: result for result in results}
        self._finished_on, self._partial = self._running_on, None

    def _keep(self, results: Sequence[Result]) -> None:
        self._store(results)
        self.changed.emit()

    def _take_partial(self, progress: Progress) -> None:
        if progress.partial:
            self._partial = progress.partial
            self.changed.emit()

    def _fail(self, text: str, details: str) -> None:
        self._partial, self.error = None, "" if self._asked else text
        self.changed.emit()
        if self._asked:
            self.failed.emit(text, details)
