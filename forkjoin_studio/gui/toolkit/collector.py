"""Garbage collection on the interface thread only."""

import gc

from PySide6.QtCore import QObject, QTimer


def collect_on_this_thread(parent: QObject) -> QTimer:
    """Replace Python's automatic collection, which runs on whichever thread happens to allocate, by a timer.

    On a worker's thread it would visit Qt's objects while the interface thread destroys them, and could crash or
    deadlock.
    """

    def collect() -> None:
        due = [count > most for count, most in zip(gc.get_count(), gc.get_threshold(), strict=True)]
        if due[0]:
            gc.collect(max(generation for generation, is_due in enumerate(due) if is_due))

    gc.disable()
    timer = QTimer(parent, interval=100)
    timer.timeout.connect(collect)
    timer.start()
    return timer
