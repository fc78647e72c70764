"""Garbage is collected on the interface thread, whichever thread made it."""

import gc
import threading
import weakref

from forkjoin_studio.gui.toolkit.collector import collect_on_this_thread


class Circle:
    def __init__(self):
        self.itself = self


def test_a_workers_garbage_is_collected_on_the_interface_thread(qtbot, qapp):
    threads = []

    def work():
        weakref.finalize(Circle(), lambda: threads.append(threading.current_thread()))
        for _ in range(20_000):
            Circle()

    timer = collect_on_this_thread(qapp)
    try:
        (worker := threading.Thread(target=work)).start()
        worker.join()
        qtbot.waitUntil(lambda: bool(threads))
    finally:
        timer.stop()
        gc.enable()
    assert threads == [threading.main_thread()]
