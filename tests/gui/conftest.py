import pytest
from PySide6.QtCore import QSettings

from forkjoin_studio.gui import settings, widgets
from forkjoin_studio.gui.window import Window
from tests.gui.driver import User


@pytest.fixture
def user(qtbot, tmp_path, monkeypatch):
    """Someone at a window that is not live. Message boxes are recorded in `told`, and answered with `answer`."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    settings.stored().setValue("live", False)
    person = User(qtbot, Window())

    def tell(parent, text, details="", buttons=None):
        person.told.append(text)
        return person.answer

    monkeypatch.setattr(widgets, "tell", tell)
    monkeypatch.setattr(widgets, "ask_path", lambda *arguments: person.path)
    monkeypatch.setattr(widgets, "ask", lambda parent, title, fields, hint="": person.fill(fields))
    qtbot.addWidget(person.window, before_close_func=lambda window: window.document.history.setClean())
    with qtbot.waitExposed(person.window):
        person.window.show()
    person.window.activateWindow()
    yield person
    for other in Window.others:
        other.document.history.setClean()
        other.close()
    Window.others.clear()
