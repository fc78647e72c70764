"""The headline use, from an empty canvas to a plot of p99 against the number of shards."""

from itertools import pairwise

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from forkjoin_studio.model import EdgeId
from tests.gui.driver import LEFT, PLAIN


class Counted:
    """A click, a double-click, a key and a typed word are one action each."""

    def __init__(self, user):
        self._user, self.actions = user, 0

    def click(self, widget, point):
        self.actions += 1
        assert widget.isVisible()
        QTest.mouseClick(widget, LEFT, PLAIN, point)
        self._user.qtbot.wait(20)

    def double_click(self, point):
        self.actions += 1
        assert self._user.canvas.viewport().rect().contains(point)
        self._user.double_click(point)

    def enter(self, word):
        self.actions += 2
        QTest.keyClicks(QApplication.focusWidget(), word)
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Return)


def test_gateway_auth_fifty_shards_and_a_plot_of_p99_against_their_number_take_eleven_actions(user):
    # A short run keeps the test quick. The user need not ask for one.
    user.window.simulation.entries["jobs"].setText("4000")
    user.window.simulation.entries["seed"].setText("1")
    hands, canvas, dock = Counted(user), user.canvas, user.window.dock
    hands.double_click(QPoint(200, 150))
    hands.enter("50")
    for before, name in (("in", "gateway"), ("gateway", "auth")):
        hands.double_click(canvas.mapFromScene(canvas.drawing.edges[EdgeId(before, "F")].path.pointAtPercent(0.5)))
        hands.enter(name)
    bar, panel = dock.tabs.tabBar(), dock.studies
    hands.click(bar, bar.tabRect(dock.tabs.indexOf(panel)).center())
    hands.click(panel.run_button, panel.run_button.rect().center())
    user.wait(panel.worker)

    assert hands.actions == 11
    path = ["in", "gateway", "auth", "F", "shard", "J", "out"]
    assert {(edge.from_, edge.to) for edge in user.network.edges} == set(pairwise(path))
    study, curve = panel.found.study, panel.figure.plots[0].listDataItems()[0]
    assert ([axis.parameter for axis in study.vary], study.figure) == (["shard/copies"], "p99")
    assert list(curve.xData) == [5, 10, 20, 50, 100]
    # The slowest of more shards is slower.
    assert curve.yData[0] < curve.yData[-1]
