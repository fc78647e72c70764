from dataclasses import replace

from PySide6.QtCore import QPoint
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.model import Axis, Study
from tests.formats.jmva_text import TWO_USERS
from tests.gui.driver import cells


def test_jmt_results_are_shown_only_for_the_model_that_came_with_them(user, tmp_path):
    window, dock = user.window, user.window.dock
    tab = dock.tabs.indexOf(dock.jmt)
    assert not dock.tabs.isTabVisible(tab)
    (tmp_path / "users.jmva").write_text(TWO_USERS)
    window.projects.open(tmp_path / "users.jmva")
    assert (dock.tabs.isTabVisible(tab), window.method.currentText()) == (True, "exact")
    assert "fixes only means" in window.notice.text()
    assert "Solve the model" in user.tab(dock.jmt).note.text()
    user.go_live()
    assert "3 of 4 figures agree" in dock.jmt.note.text()
    assert [row[0] for row in cells(dock.jmt.table).values()] == ["agrees", "agrees", "agrees", "differs"]
    window.document.edit("Population", fj.with_parameter(user.network, "A/population", 3))
    user.settle()
    assert ("no longer comparable" in dock.jmt.note.text(), dock.jmt.table.cells.rowCount()) == (True, 0)
    window.document.history.undo()
    user.settle()
    assert "3 of 4 figures agree" in dock.jmt.note.text()
    window.projects.new()
    assert (dock.tabs.isTabVisible(tab), window.method.currentText()) == (False, "auto")


def test_what_if_says_what_a_saved_study_covers_and_its_plot_has_a_menu(user):
    network = fj.load_example("three-tiers")
    study = Study("long numbers", [Axis("rate", [1 / 6, 1 / 4, 1 / 3])])
    user.document.open(replace(network, variables={**network.variables, "rate": 0.2}, studies=[study]))
    tab = user.tab(user.window.dock.studies)
    assert "3 values from 0.166667 to 0.333333" in tab.note.text()
    point, plot = QPoint(50, 50), tab.figure.viewport()
    QApplication.sendEvent(plot, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, plot.mapToGlobal(point)))
    menu = QApplication.activePopupWidget()
    assert user.window.commands["export_plot"] in menu.actions()
    menu.close()
