"""What users bring from other editors: right-click menus, pasting, recent files."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.gui import edits, settings
from forkjoin_studio.gui.context_menus import MENUS
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import EdgeId
from tests.gui.driver import LEFT, PLAIN
from tests.networks import exp, fan_out, queue

RIGHT = Qt.MouseButton.RightButton


def entries(menu):
    return {action.text().replace("&", "").rstrip("…"): action for action in menu.actions()}


def right_click(user, point):
    QTest.mouseClick(user.canvas.viewport(), RIGHT, PLAIN, point)
    return entries(QApplication.activePopupWidget())


def choose(action):
    menu = QApplication.activePopupWidget()
    QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())


def on_edge(user, edge):
    return user.canvas.mapFromScene(user.canvas.drawing.edges[edge].path.pointAtPercent(0.4))


def test_right_click_menus(user):
    assert {id_ for menu in MENUS.values() for id_ in " ".join(menu).split()} - set(user.window.commands) == {"rules"}
    user.document.open(fan_out(exp(1), exp(1)))
    user.drag(QPoint(20, 20), QPoint(40, 20), RIGHT)
    assert QApplication.activePopupWidget() is None

    menu = right_click(user, user.point("S0"))
    assert {"Rename", "Add a rule", "Group", "Delete"} <= menu.keys()
    assert {"Paste", "Ungroup", "Align in a row"}.isdisjoint(menu)
    choose(menu["Duplicate"])
    assert fj.solve(user.network).response_time.mean == pytest.approx(1 + 1 / 2 + 1 / 3)

    edge = EdgeId("J", "out")
    (x, y), (u, _) = (user.network.by_id[name].position for name in edge[:2])
    user.document.edit("Bend", edits.bend(user.network, edge, [((x + u) / 2, y + 40)]))
    choose(right_click(user, on_edge(user, edge))["Straighten the edge"])
    assert not user.network.edges_by_id[edge].bends
    choose(right_click(user, on_edge(user, edge))["Insert a node in the edge"])
    user.press("disk")
    assert {EdgeId("J", "disk"), EdgeId("disk", "out")} <= set(user.network.edge_ids)

    user.command("Group")
    user.document.select(Selection())
    frame = user.canvas.drawing.frames[0]
    choose(right_click(user, user.canvas.mapFromScene(frame.pos() + frame.box.bottomLeft()) + QPoint(5, -5))["Ungroup"])
    assert user.network.groups == ()

    place = user.canvas.snapped(user.canvas.mapToScene(QPoint(40, 30)))
    choose(right_click(user, QPoint(40, 30))["Add"])
    user.press("sink")
    assert user.network.by_id["out2"].position == place

    QApplication.sendEvent(user.canvas, QContextMenuEvent(QContextMenuEvent.Reason.Keyboard, QPoint(), QPoint()))
    choose(entries(QApplication.activePopupWidget())["Delete"])
    assert "out2" not in user.network.by_id


def test_no_spare_integrator_is_left_and_new_nodes_are_in_view(user):
    for kind, x in (("divider", 60), ("station", 200), ("integrator", 340)):
        user.drop(kind, x, 60)
    user.connect("F", "S1")
    user.connect("S1", "J2")
    assert (list(user.network.by_id), user.network.by_id["F"].integrator) == (["F", "S1", "J2"], "J2")
    user.drop("divider", 60, 200)
    user.command("Delete")
    assert list(user.network.by_id) == ["F", "S1", "J2"]

    user.document.open(fan_out(exp(1), exp(2), exp(3)))
    user.command("Select all")
    user.command("Copy")
    for command in ("Paste", "Duplicate"):
        user.canvas.zoom(3)
        user.command(command)
        points = [user.point(name) for name in user.document.selection.nodes]
        assert [user.canvas.viewport().rect().contains(point) for point in points] == [True] * 7


def test_the_start_screen_lists_the_recent_files_that_exist(user, tmp_path):
    fj.save(queue(exp(7)), path := tmp_path / "R&D.fjs")
    for recent in (path, tmp_path / "gone.fjs"):
        settings.remember(recent)
    user.window.show_gallery()
    [button] = user.window.gallery.recent.buttons
    assert button.text().startswith("R&&D.fjs\n")
    QTest.mouseClick(button, LEFT)
    assert (user.document.path, user.canvas.isVisible()) == (path.resolve(), True)


def test_a_specialists_tab_is_there_only_while_in_view(user):
    dock = user.window.dock

    def shown():
        return [panel for panel in dock.specialist if dock.tabs.isTabVisible(dock.tabs.indexOf(panel))]

    assert shown() == []
    entries(dock.more.menu())["Phase type"].trigger()
    assert (shown(), dock.phase_type.isVisible()) == ([dock.phase_type], True)
    user.command("Matrices")
    assert (shown(), dock.matrices.isVisible()) == ([dock.matrices], True)
    user.command("Nodes")
    assert (shown(), dock.nodes.isVisible()) == ([], True)
