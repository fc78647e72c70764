"""Using the window through events, as a person does."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from forkjoin_studio.gui.toolkit.dialogs import Button

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class User:
    """Messages are kept in `told` and answered with `answer`. A file dialog gets `path`, and a form `entries`.

    `in_dialog` is what the user does with measurements before accepting them.
    """

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.canvas, self.document = qtbot, window, window.canvas, window.document
        self.told, self.answer, self.path = [], Button.Discard, None
        self.entries, self.in_dialog = {}, lambda dialog: None

    def press(self, keys):
        """Text and Enter, into whatever has the focus."""
        QTest.keyClicks(QApplication.focusWidget(), keys)
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Return)

    def double_click(self, point):
        QTest.mouseDClick(self.canvas.viewport(), LEFT, PLAIN, point)

    def go_live(self):
        self.window.commands["live"].setChecked(True)
        self.settle()

    def settle(self):
        results = self.window.results
        self.qtbot.wait(10)
        self.qtbot.waitUntil(lambda: not (results.worker.busy or self.document.checker.busy), timeout=180_000)

    @property
    def network(self):
        return self.document.network

    def point(self, name):
        return self.canvas.mapFromScene(self.canvas.drawing.nodes[name].pos())

    def drop(self, kind, x, y):
        palette = self.window.node_palette
        data = palette.mimeData(palette.findItems(kind, Qt.MatchFlag.MatchFixedString))
        action, viewport = Qt.DropAction.CopyAction, self.canvas.viewport()
        QApplication.sendEvent(viewport, QDragEnterEvent(QPoint(x, y), action, data, LEFT, PLAIN))
        QApplication.sendEvent(viewport, QDropEvent(QPoint(x, y), action, data, LEFT, PLAIN))

    def drag(self, start, end, button=LEFT):
        viewport = self.canvas.viewport()
        QTest.mousePress(viewport, button, PLAIN, start)
        QTest.mouseMove(viewport, (start + end) / 2)
        QTest.mouseMove(viewport, end)
        QTest.mouseRelease(viewport, button, PLAIN, end)

    def connect(self, start, end):
        self.drag(self.canvas.mapFromScene(self.canvas.drawing.nodes[start].outlet), self.point(end))

    def click(self, name):
        QTest.mouseClick(self.canvas.viewport(), LEFT, PLAIN, self.point(name))

    def field(self, path, form=0):
        found = self.window.inspector.forms[form]
        for name in path.split("/"):
            found = getattr(found, "form", found).fields[name]
        return found

    def type(self, path, text, form=0):
        entry = self.field(path, form).entry
        entry.selectAll()
        QTest.keyClicks(entry, text)
        QTest.keyClick(entry, Qt.Key.Key_Return)

    def command(self, name, path=None):
        """By the words in its menu."""
        self.path = path
        [action] = [a for a in self.window.commands.values() if a.text().replace("&", "").rstrip("…") == name]
        action.trigger()

    def solve(self, method="auto", command="Solve", jobs="20000"):
        self.window.method.setCurrentText(method)
        self.window.simulation.entries["jobs"].setText(jobs)
        self.command(command)
        self.wait(self.window.results.worker)

    def wait(self, worker):
        self.qtbot.waitUntil(lambda: not worker.busy, timeout=180_000)

    def tab(self, panel):
        self.window.dock.tabs.setCurrentWidget(panel)
        return panel


def pick(box, words):
    """Open a box's tree, type some words of an entry, and take the first that has them."""
    QTest.mouseClick(box, LEFT)
    QTest.keyClicks(box.popup.filter, words)
    QTest.keyClick(box.popup.filter, Qt.Key.Key_Return)
    assert not box.popup.isVisible(), f"Nothing has the words '{words}'."


def cells(table):
    model = table.cells
    return {row: [model.cell(i, j) for j in range(len(model.columns))] for i, row in enumerate(model.rows)}
