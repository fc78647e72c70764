"""The ways to the dialog that imports traces, and what it leaves in the window."""

import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.gui.dialogs.traces_dialog import TracesDialog
from forkjoin_studio.gui.help.manual import Manual
from tests.gui.driver import LEFT, PLAIN, cells
from tests.trace_files import otlp, shop, write

DB = "<i>d&b"


@pytest.fixture
def files(tmp_path):
    """Half of each trace is in each."""
    (folder := tmp_path / "traces").mkdir()
    spans = list(shop())
    return [write(folder / f"{n}.json", otlp([span for span in spans if span.id == n])) for n in (1, 2)]


def drop(user, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(user.window, kind(QPoint(300, 300), Qt.DropAction.CopyAction, data, LEFT, PLAIN))


def test_a_folder_becomes_a_drawn_model_with_a_real_queue(user, files):
    seen = {}

    def in_dialog(dialog):
        seen["roots"] = [dialog.root.itemText(index) for index in range(dialog.root.count())]
        seen["first"] = [dialog.services.item(0, column).text() for column in (0, 2)]
        dialog.suggest_button.click()
        seen["stale"] = dialog.use_button.isEnabled()
        user.qtbot.waitUntil(lambda: not dialog.busy, timeout=180_000)
        seen["notes"], seen["table"], seen["model"] = dialog.notes.toPlainText(), cells(dialog.errors), dialog.model

    user.in_dialog = in_dialog
    user.command("Import a folder of traces", files[0].parent)
    assert seen["roots"] == ["<b>page</b> (600 traces)", "health (30 traces)"]
    assert (seen["first"], seen["stale"]) == ([DB, "★ 1"], False)
    assert "leaves out 30" in seen["notes"]
    assert 1 in [node.servers for node in user.network.nodes if node.kind == "station"]
    error, results = f"{seen['model'].errors['p99']:+.1%}", user.window.results
    assert error in str(seen["table"])
    assert f"p99 {error}" in user.window.notice.text()
    assert (results.shown, results.outdated, len(results.measured[0])) == ([seen["model"].result], False, 600)
    assert user.document.path is None
    assert user.window.isWindowModified()


def test_another_root_has_its_own_services(user, files):
    seen = []

    def in_dialog(dialog):
        dialog.services.boxes[DB].setText("3")
        dialog.root.setCurrentIndex(1)
        user.wait(dialog.worker)
        seen.extend(dialog.services.boxes)

    user.in_dialog = in_dialog
    drop(user, *files)
    user.qtbot.waitUntil(lambda: bool(user.network.nodes), timeout=180_000)
    assert (user.network.name, seen) == ("health", ["web"])


@pytest.mark.parametrize("way", ["Open", "Import traces", "drop"])
def test_every_way_shows_a_fault_in_the_dialog_and_keeps_the_project(user, tmp_path, way):
    user.document.open(fj.load_example("three-tiers"))
    before, seen = user.network, []
    (file := tmp_path / "<b>cut.json").write_text('{"resourceSpans": [{')
    user.in_dialog = lambda dialog: seen.append((dialog.error.text(), dialog.use_button.isEnabled()))
    if way == "drop":
        drop(user, tmp_path)
    else:
        user.command(way, file)
    user.qtbot.waitUntil(lambda: bool(seen))
    [(error, can_use)] = seen
    assert "<b>cut.json. Line 1" in error
    assert (can_use, user.network) == (False, before)


def test_help_opens_the_manual_over_the_dialog(user, tmp_path):
    (file := tmp_path / "cut.json").write_text('{"resourceSpans": [{')
    pages = []

    def in_dialog(dialog):
        dialog.help_button.click()
        pages.append(dialog.findChild(Manual).text.toPlainText())

    user.in_dialog = in_dialog
    user.command("Import traces", file)
    assert pages[0].startswith("From traces to a model")


def test_cancel_stops_the_work(user, files):
    dialog = TracesDialog(user.window, files)
    assert dialog.busy
    dialog.reject()
    assert (dialog.busy, dialog.model) == (False, None)


def test_a_project_that_replaces_an_unsaved_import_is_not_modified(user):
    user.document.history.resetClean()
    assert user.window.isWindowModified()
    user.document.open(fj.load_example("three-tiers"))
    assert (user.document.history.isClean(), user.window.isWindowModified()) == (True, False)
