"""Start the installed command, pick an example in its gallery, and exit with 0 once that is solved and Help opens."""

import os
import sys
import traceback
from importlib import metadata

from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from forkjoin_studio.data_files import DOCS
from forkjoin_studio.gui import app
from forkjoin_studio.gui.window import Window


def look() -> None:
    [window] = [widget for widget in QApplication.topLevelWidgets() if isinstance(widget, Window)]
    assert not window.windowIcon().pixmap(32).isNull()
    assert not window.commands["open"].icon().pixmap(32).isNull()
    [tile] = window.gallery.tiles.findItems("Search", Qt.MatchFlag.MatchStartsWith)
    window.gallery.tiles.itemClicked.emit(tile)
    while not window.results.best:
        QTest.qWait(50)
    assert window.headline.values["p99"].text() == "73.24"
    window.commands["glossary"].trigger()
    assert window.commands.manual
    assert window.commands.manual.text.toPlainText().startswith("Glossary")
    assert any((DOCS / "images").glob("*.png"))


def look_and_exit() -> None:
    """The window would turn an exception into a message, and stay open."""
    try:
        look()
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def main() -> None:
    usual = app.application

    def watched() -> QApplication:
        made = usual()
        QTimer.singleShot(200, look_and_exit)
        return made

    assert app.__file__.startswith(sys.prefix), "This is not the installed package."
    app.application = watched
    [command] = metadata.entry_points(group="console_scripts", name="forkjoin-studio")
    command.load()([])


if __name__ == "__main__":
    main()
