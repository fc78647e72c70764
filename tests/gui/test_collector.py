"""Garbage is collected on the interface thread, whichever thread made it. `conftest.py` starts the collector."""

import threading
import weakref


class Circle:
    def __init__(self):
        self.itself = self


def test_a_workers_garbage_is_collected_on_the_interface_thread(qtbot):
    threads = []

    def work():
        weakref.finalize(Circle(), lambda: threads.append(threading.current_thread()))
        for _ in range(20_000):
            Circle()

    (worker := threading.Thread(target=work)).start()
    worker.join()
    qtbot.waitUntil(lambda: bool(threads))
    assert threads == [threading.main_thread()]
