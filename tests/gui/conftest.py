import pytest
from PySide6.QtCore import QSettings

from forkjoin_studio.gui import widgets
from forkjoin_studio.gui.window import Window
from tests.gui.driver import User


@pytest.fixture
def user(qtbot, tmp_path, monkeypatch):
    """Someone at an open window. Message boxes are recorded in `told`, and answered with `answer`."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    person = User(qtbot, Window())

    def tell(parent, text, details="", buttons=None):
        person.told.append(text)
        return person.answer

    monkeypatch.setattr(widgets, "tell", tell)
    monkeypatch.setattr(widgets, "ask_path", lambda *arguments: person.path)
    qtbot.addWidget(person.window, before_close_func=lambda window: window.document.history.setClean())
    with qtbot.waitExposed(person.window):
        person.window.show()
    person.window.activateWindow()
    return person
