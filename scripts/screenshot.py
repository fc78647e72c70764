"""Make the README's picture from the real window: `.venv/bin/python scripts/screenshot.py`. It needs no display."""

import tempfile
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.theme import apply_theme
from forkjoin_studio.gui.window import Window


def settle(window: Window) -> None:
    QTest.qWait(300)
    while window.is_busy:
        QTest.qWait(50)
    QTest.qWait(300)


def main() -> None:
    application = QApplication(["screenshot", "-platform", "offscreen"])
    apply_theme(application)
    window = Window()
    window.show()
    window.projects.open_example("microservices")
    settle(window)
    window.headline.pin.click()
    window.document.edit("Edit", fj.with_parameter(window.document.network, "database/servers", 3))
    window.document.select(Selection.of("database"))
    settle(window)
    window.grab().save(str(Path(__file__).parent.parent / "docs" / "images" / "window.png"))
    window.document.history.setClean()
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        main()
