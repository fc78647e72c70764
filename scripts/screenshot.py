"""Make the README's picture from the real window: `.venv/bin/python scripts/screenshot.py`. It needs no display."""

from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from forkjoin_studio.gui.document import Selection
from forkjoin_studio.gui.theme import apply_theme
from forkjoin_studio.gui.window import Window


def main() -> None:
    application = QApplication(["screenshot", "-platform", "offscreen"])
    apply_theme(application)
    window = Window()
    window.show()
    QTest.qWait(200)
    window.projects.open_example("osipov-queues")
    window.document.select(Selection.of("S3"))
    window.results.compare(seed=1)
    while window.results.worker.busy:
        application.processEvents()
    QTest.qWait(200)
    window.grab().save(str(Path(__file__).parent.parent / "docs" / "images" / "window.png"))


if __name__ == "__main__":
    main()
