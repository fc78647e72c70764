"""Garbage collection on the interface thread only."""

import gc
import sys

from PySide6.QtCore import QObject, QTimer

MANY_MODULES = 20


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


def spare_imports(parent: QObject) -> QTimer:
    """Keep all that has been imported out of full collections, which would otherwise stall the window.

    The simulator and much of SciPy are imported late, so this is done again after each large import. Whatever else is
    alive at those few moments is from then on freed only by its reference count.
    """
    known = 0

    def freeze() -> None:
        nonlocal known
        if len(sys.modules) >= known + MANY_MODULES:
            known = len(sys.modules)
            gc.freeze()

    freeze()
    timer = QTimer(parent, interval=100)
    timer.timeout.connect(freeze)
    timer.start()
    return timer
