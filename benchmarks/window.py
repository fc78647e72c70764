"""How quick the window is: `python -m benchmarks.window`, on a display. It leaves the user's settings alone."""

import compileall
import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from benchmarks.models import fan_out, line
from forkjoin_studio.gui import app
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.collector import collect_on_this_thread
from forkjoin_studio.gui.window import Window

START = """
import os, sys
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
from forkjoin_studio.cli import main
QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
def painted():
    while not any(w.windowHandle() and w.windowHandle().isExposed() for w in QApplication.topLevelWidgets()):
        QApplication.processEvents()
    QApplication.processEvents()
    os._exit(0)
QApplication.exec = staticmethod(painted)
main([])
"""


def until(done: Callable[[], object]) -> None:
    while not done():
        QApplication.processEvents()
        time.sleep(0.0005)


def timed(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    QApplication.processEvents()
    return time.perf_counter() - start


def settle(window: Window) -> None:
    QApplication.processEvents()
    until(lambda: not window.is_busy and not window.document.checker.busy)
    QTest.qWait(100)


def edit_to_curve(window: Window, rate: float) -> float:
    def edit() -> None:
        window.document.edit("Edit", fj.with_parameter(window.document.network, "S3/service/rate", rate))
        until(lambda: not window.results.outdated)
        window.dock.times.figure.viewport().repaint()

    return timed(edit)


def edit_to_precision(window: Window, work: float) -> float:
    def is_precise() -> bool:
        best = window.results.best
        if window.results.outdated or best is None:
            return False
        value, half_width = best.figure("p99")
        return (half_width or 0) <= 0.02 * value

    def edit() -> None:
        window.document.edit("Edit", fj.with_parameter(window.document.network, "work", work))
        until(is_precise)
        window.dock.times.figure.viewport().repaint()

    seconds = timed(edit)
    settle(window)
    return seconds


def longest_stall(window: Window, start: Callable[[], object], seconds: float = 4) -> float:
    """The longest gap between the beats of a 5 ms timer."""
    beats, timer = [time.perf_counter()], QTimer(interval=5)
    timer.timeout.connect(lambda: beats.append(time.perf_counter()))
    timer.start()
    start()
    until(lambda: beats[-1] > beats[0] + seconds)
    window.cancel()
    return max(later - earlier for earlier, later in itertools.pairwise(beats))


def drag(window: Window, name: str) -> float:
    """The slowest frame but for the first."""
    canvas, left = window.canvas, Qt.MouseButton.LeftButton
    window.document.select(Selection.of(name))
    start = canvas.mapFromScene(canvas.drawing.nodes[name].pos())
    QTest.mousePress(canvas.viewport(), left, Qt.KeyboardModifier.NoModifier, start)
    frames = [timed(partial(QTest.mouseMove, canvas.viewport(), start + QPoint(5 + 3 * n, 2 * n))) for n in range(30)]
    QTest.mouseRelease(canvas.viewport(), left, Qt.KeyboardModifier.NoModifier, start + QPoint(92, 58))
    window.document.history.undo()
    return max(frames[1:])


def main(folder: str) -> None:
    def report(what: str, seconds: float) -> None:
        print(f"| {what} | {seconds:.2f} s |" if seconds >= 0.5 else f"| {what} | {seconds * 1e3:.0f} ms |", flush=True)

    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
    application = app.application()
    collect_on_this_thread(application)
    # As installing does.
    compileall.compile_dir(Path(fj.__file__).parent, quiet=1)
    print("| Measure | Time |\n|---|--:|")
    report(
        "from the command to the window",
        statistics.median(
            timed(lambda: subprocess.run([sys.executable, "-c", START, folder], check=True)) for _ in range(5)
        ),
    )
    for example in ("osipov-queues", "sharded-search"):
        fj.solve(fj.load_example(example), "simulation", jobs=10_000)
    window = Window()
    window.show()
    window.projects.take(fj.load_example("osipov-infinite"))
    settle(window)
    window.document.select(Selection.of("S3"))
    report(
        "from an edit to the new exact curve, Osipov's network",
        statistics.median(edit_to_curve(window, 2 + n / 50) for n in range(1, 21)),
    )
    window.projects.take(fj.with_parameter(fj.load_example("sharded-search"), "shards", 50))
    settle(window)
    waits = [edit_to_precision(window, 200 + n) for n in range(1, 21)]
    report("from an edit to a simulated p99 within 2%, 50 shards", statistics.median(waits))
    report("… the longest of those waits", max(waits))
    window.projects.take(fj.load_example("osipov-queues"))
    settle(window)
    report(
        "longest stall in a simulation of Osipov's network",
        longest_stall(window, lambda: window.results.solve("simulation", jobs=10**11)),
    )
    window.show_tab(window.dock.studies)
    report("longest stall in a study of it", longest_stall(window, window.dock.studies.run))
    axes = [fj.Axis("in/arrivals/rate", [0.5 + n / 8 for n in range(11)]), fj.Axis("S0/servers", [1, 2, 3, 4])]
    study = fj.Study("map", axes, methods=["exact", "simulation"])
    window.projects.take(replace(line([fj.Deterministic(1)], servers=2), studies=[study]))
    settle(window)
    report("longest stall in a heat map of M/D/n, exact and simulated", longest_stall(window, window.dock.studies.run))
    window.show_tab(window.dock.times)
    services = [fj.Exponential(mean=1 + n / 1000) for n in range(1000)]
    for shape, build in (("in a row", line), ("side by side", fan_out)):
        fj.save(build(services, servers="infinite"), path := Path(folder, "large.fjs"))
        window.document.history.setClean()
        report(f"1,000 stations {shape}: open", timed(partial(window.projects.open, path)))
        report("… longest stall while they are checked and solved", longest_stall(window, lambda: None))
        settle(window)
        name = window.document.network.nodes[500].id
        report("… a frame of a drag, all in view", drag(window, name))
        window.canvas.zoom(1 / window.canvas.transform().m11())
        window.canvas.centerOn(window.canvas.drawing.nodes[name])
        report("… a frame of a drag, at full size", drag(window, name))
    window.document.history.setClean()
    window.close()
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
