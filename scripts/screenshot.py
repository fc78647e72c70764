"""Make the manual's pictures from the real window: `.venv/bin/python scripts/screenshot.py`. It needs no display."""

import tempfile
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

import forkjoin_studio as fj
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.theme import apply_theme
from forkjoin_studio.gui.window import Window

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def settle(window: Window) -> None:
    QTest.qWait(500)
    while window.is_busy:
        QTest.qWait(50)
    QTest.qWait(500)


def open_example(window: Window, name: str, tab: str) -> None:
    window.document.history.setClean()
    window.projects.open_example(name)
    window.show_tab(window.dock.panels[tab])
    settle(window)


def pin_and_edit(window: Window, edited: fj.Network) -> None:
    window.pin()
    window.document.edit("Edit", edited)
    settle(window)


def save(widget: QWidget, name: str) -> None:
    widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB888).save(str(IMAGES / f"{name}.png"))


def main() -> None:
    application = QApplication(["screenshot", "-platform", "offscreen"])
    apply_theme(application)
    window = Window()
    window.show()

    open_example(window, "microservices", "Response time")
    window.document.select(Selection.of("database"))
    pin_and_edit(window, fj.with_parameter(window.document.network, "database/servers", 3))
    save(window, "window")

    window.resize(1200, 900)
    open_example(window, "microservices", "Why slow?")
    save(window.dock.why_slow, "why-slow")

    open_example(window, "sharded-search", "What if")
    window.dock.studies.run()
    settle(window)
    save(window.dock.studies, "study")

    open_example(window, "retry-storm", "Over time")
    storm = window.document.network
    pin_and_edit(window, replace(storm, groups=[replace(group, cancel=True) for group in storm.groups]))
    save(window.dock.over_time, "timeline")

    window.document.history.setClean()
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        main()
