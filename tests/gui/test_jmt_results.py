import forkjoin_studio as fj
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
    assert [row[-1] for row in cells(dock.jmt.table).values()] == ["agrees", "agrees", "agrees", "differs"]
    window.document.edit("Population", fj.with_parameter(user.network, "A/population", 3))
    user.settle()
    assert ("no longer comparable" in dock.jmt.note.text(), dock.jmt.table.cells.rowCount()) == (True, 0)
    window.document.history.undo()
    user.settle()
    assert "3 of 4 figures agree" in dock.jmt.note.text()
    window.projects.new()
    assert (dock.tabs.isTabVisible(tab), window.method.currentText()) == (False, "auto")
