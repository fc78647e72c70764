from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import EdgeId
from tests.gui.driver import LEFT, PLAIN

AB = EdgeId("A", "B")


def test_an_edge_is_bent_by_dragging_with_one_step_of_undo_each(user):
    nodes = [fj.Station("A", position=(0, 0)), fj.Station("B", position=(400, 0))]
    user.document.open(fj.Network(nodes=nodes, edges=[fj.Edge("A", "B")]))
    item, history, viewport = user.canvas.drawing.edges[AB], user.document.history, user.canvas.viewport()

    def at(x, y):
        return user.canvas.mapFromScene(QPointF(x, y))

    def state():
        return list(user.network.edges[0].bends), history.index()

    QTest.mouseClick(viewport, LEFT, PLAIN, at(200, 0))
    assert (user.document.selection, state()) == (Selection.of(edge=AB), ([], 0))
    user.drag(at(250, 0), at(250, -80))
    assert state() == ([(250, -80)], 1)
    user.drag(user.canvas.mapFromScene(item.path.pointAtPercent(0.25)), at(120, 60))
    assert state() == ([(120, 60), (250, -80)], 2)
    user.drag(at(250, -80), at(280, -50))
    assert state() == ([(120, 60), (280, -50)], 3)

    path = item.path
    QTest.mousePress(viewport, LEFT, PLAIN, at(120, 60))
    QTest.mouseMove(viewport, at(120, 100))
    assert item.path.boundingRect().bottom() > 90
    QTest.keyClick(user.canvas, Qt.Key.Key_Escape)
    QTest.mouseRelease(viewport, LEFT, PLAIN, at(120, 100))
    assert (item.path, state()) == (path, ([(120, 60), (280, -50)], 3))

    user.double_click(at(120, 60))
    assert state() == ([(280, -50)], 4)
    user.document.select(Selection.named(user.network, ["A", "B"]))
    user.drag(at(0, 0), at(20, 40))
    assert (state(), item.bends) == (([(300, -10)], 5), ((300, -10),))
    history.setIndex(0)
    assert (state(), item.path.boundingRect().height()) == (([], 0), 0)
