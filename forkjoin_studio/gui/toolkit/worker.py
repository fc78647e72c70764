"""Work off the interface thread."""

import queue
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from forkjoin_studio.errors import Cancelled, ForkJoinError

Task = Callable[[Callable[[Any], None], threading.Event], Any]
"""Takes a function to send reports to, usually Progress, and an event that asks it to stop."""


class Worker(QObject):
    """Runs one task at a time. A new one cancels the old, whose reports are then never delivered.

    The thread touches no Qt object: it leaves its reports in a queue, which a timer empties.
    """

    progressed = Signal(object)
    failed = Signal(str, str)
    """A message, and the traceback if the error is a defect of the program."""
    busy_changed = Signal(bool)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._stop = threading.Event()
        self._reports: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._timer = QTimer(self, interval=8)
        self._timer.timeout.connect(self._deliver)

    @property
    def busy(self) -> bool:
        return self._timer.isActive()

    def start(self, task: Task, done: Callable[[Any], object]) -> None:
        self.cancel()
        stop, reports = self._stop, self._reports

        self._threads = [thread for thread in self._threads if thread.is_alive()]
        older = self._threads[:-1]

        def work() -> None:
            # Some steps cannot be interrupted. Quick edits must not pile them up.
            for thread in older:
                thread.join()
            if stop.is_set():
                return
            try:
                answer = task(lambda progress: reports.put(lambda: self.progressed.emit(progress)), stop)
                reports.put(lambda: self._finish(lambda: done(answer)))
            except Cancelled:
                pass
            except Exception as error:
                expected = isinstance(error, ForkJoinError)
                report = (str(error), "") if expected else (f"The solver failed: {error!r}", traceback.format_exc())
                reports.put(lambda: self._finish(lambda: self.failed.emit(*report)))

        self._threads.append(threading.Thread(target=work, name="solve", daemon=True))
        self._threads[-1].start()
        self._timer.start()
        self.busy_changed.emit(True)

    def cancel(self) -> None:
        self._stop.set()
        self._stop, self._reports = threading.Event(), queue.SimpleQueue()
        if self.busy:
            self._finish(lambda: None)

    def close(self) -> None:
        self.cancel()
        deadline = time.monotonic() + 2
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _deliver(self) -> None:
        while not self._reports.empty():
            self._reports.get()()

    def _finish(self, last: Callable[[], object]) -> None:
        self._timer.stop()
        last()
        self.busy_changed.emit(self.busy)
