import gc

import pytest
from PySide6.QtCore import QSettings
from PySide6.QtGui import QGuiApplication

from forkjoin_studio.gui import settings
from forkjoin_studio.gui.toolkit.collector import collect_on_this_thread
from forkjoin_studio.gui.window import Window
from tests.gui.dialogs import answer_dialogs
from tests.gui.driver import User


@pytest.fixture(scope="module", autouse=True)
def _collected_as_in_the_application(qapp):
    timer = collect_on_this_thread(qapp)
    yield
    timer.stop()
    gc.collect()
    gc.enable()


@pytest.fixture
def user(qtbot, tmp_path):
    """Someone at a window that is not live."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    settings.stored().setValue("live", False)
    person = User(qtbot, Window())
    answering = answer_dialogs(person)
    qtbot.addWidget(person.window, before_close_func=lambda window: window.document.history.setClean())
    with qtbot.waitExposed(person.window):
        person.window.show()
    person.window.activateWindow()
    yield person
    for other in Window.others:
        other.document.history.setClean()
        other.close()
    Window.others.clear()
    answering.stop()
    # Off screen, Qt would free a copied picture only after Python has gone, and crash.
    QGuiApplication.clipboard().clear()
