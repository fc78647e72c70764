import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model.laws import law_of
from tests.gui.driver import User
from tests.networks import changed, exp, fan_out, queue

CTRL = Qt.KeyboardModifier.ControlModifier


def ends(user):
    return {(edge.from_, edge.to) for edge in user.network.edges}


def select(user, *names):
    user.document.select(Selection(frozenset(names)))


def middle(user, index):
    return user.canvas.mapFromScene(user.canvas.drawing.edges[user.network.edge_ids[index]].path.pointAtPercent(0.5))


def test_an_edge_dropped_on_empty_canvas_offers_its_next_node(user):
    user.drop("source", 80, 100)
    user.drag(user.canvas.mapFromScene(user.canvas.drawing.nodes["in"].outlet), QPoint(250, 100))
    user.press("infinite")
    assert (ends(user), user.network.by_id["S1"].servers) == ({("in", "S1")}, "infinite")
    user.command("Undo")
    assert list(user.network.by_id) == ["in"]


def test_a_whole_model_by_keyboard(user):
    for text in ("source", "station", "sink"):
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_K, CTRL)
        user.press(text)
    assert user.document.solvable
    for key, text in ((Qt.Key.Key_F, "S1"), (Qt.Key.Key_L, "S1")):
        QTest.keyClick(QApplication.focusWidget(), key, CTRL)
        user.press(text)
    assert [edge.probability for edge in user.network.edges] == [1, 0.5, 0.5]
    select(user, "S1")
    QTest.keyClick(user.canvas, Qt.Key.Key_F2)
    user.press("disk")
    y = user.network.by_id["disk"].position[1]
    QTest.keyClick(user.canvas, Qt.Key.Key_Down)
    assert user.network.by_id["disk"].position[1] == y + 10
    QTest.keyClick(user.canvas, Qt.Key.Key_I, CTRL)
    assert QApplication.focusWidget() is user.field("id").entry


def test_a_node_dropped_on_an_edge_is_inserted(user):
    user.document.open(queue(exp(2), 0.2))
    point = middle(user, 1)
    user.drop("station", point.x(), point.y())
    assert ends(user) == {("in", "S"), ("S", "S1"), ("S1", "out")}
    user.drop("delay", 300, 290)
    user.drag(user.point("S2"), middle(user, 0))
    assert {("in", "S2"), ("S2", "S")} <= ends(user)
    user.command("Lay out")
    point = middle(user, 0)
    user.drop("fan-out", point.x(), point.y())
    assert {("in", "F"), ("J", "S2")} <= ends(user)
    assert user.document.problems == ()


def test_copy_paste_and_duplicate_also_between_windows(user):
    user.document.open(fan_out(exp(1), exp(2)))
    mean = fj.solve(user.network).response_time.mean
    user.command("Select all")
    QTest.keyClick(user.canvas, Qt.Key.Key_C, CTRL)
    other = User(user.qtbot, user.window.open_another())
    other.command("Paste")
    other.command("Duplicate")
    assert other.network.by_id["F2"].integrator == "J2"
    assert other.document.selection.nodes == {"F2", "J2", "S2", "S3", "in2", "out2"}
    result = fj.solve(other.network)
    assert (result.response_time.mean, result.throughput) == pytest.approx((mean, 2))
    QGuiApplication.clipboard().setText("hello")
    with pytest.raises(fj.ForkJoinError, match="no nodes to paste"):
        user.canvas.editor.paste()


def test_many_nodes_are_edited_at_once_and_keep_what_is_not_touched(user):
    user.document.open(
        changed(fan_out(fj.Gamma(mean=1, cv=1), fj.Gamma(mean=2, cv=3), rate=0.1, servers=1), "S1", servers=4)
    )
    select(user, "S0", "S1", "out")
    assert user.field("servers").entry.placeholderText() == "mixed"
    user.type("service/cv", "0,5")
    user.type("servers", "1")
    stations = [user.network.by_id[name] for name in ("S0", "S1")]
    assert [(s.service.mean, s.service.cv, s.servers) for s in stations] == [(1, 0.5, 1), (2, 0.5, 1)]


def test_snap_align_and_notes(user):
    for x, y in ((101, 53), (233, 144), (557, 207)):
        user.drop("station", x, y)
    assert all(value % 10 == 0 for node in user.network.nodes for value in node.position)
    user.command("Select all")
    user.command("Align in a row")
    user.command("Space evenly across")
    (a, y), (b, same), (c, _) = (node.position for node in user.network.nodes)
    assert (b - a, y) == (c - b, same)
    user.drop("note", 60, 260)
    user.press("<b>look</b>")
    user.drag(QPoint(90, 275), QPoint(190, 275))
    [note] = user.network.notes
    assert (note.text, user.canvas.mapFromScene(*note.position).x()) == ("<b>look</b>", pytest.approx(160, abs=6))


def test_the_parameter_table_edits_numbers_and_choices(user):
    user.document.open(queue(exp(2)))
    panel = user.tab(user.window.dock.parameters)

    def put(path, text):
        row = [entry.path for entry in panel.rows.entries].index(path)
        return panel.rows.setData(panel.rows.index(row, 1), text)

    assert all([put("in/arrivals/rate", "1/3"), put("S/buffer", "1e1"), put("S/discipline", "ps")])
    station = user.network.by_id["S"]
    assert (user.network.by_id["in"].arrivals.rate, station.buffer, station.discipline) == (1 / 3, 10, "ps")
    assert not put("S/servers", "1,5")
    assert "whole number" in panel.note.text()
    panel.filter.setText("rate")
    assert [entry.path for entry in panel.rows.entries] == ["in/arrivals/rate", "S/service/rate"]


@pytest.mark.parametrize("cv", [0, 0.05, 0.3, 0.5, 0.8, 1, 4])
def test_a_distribution_by_its_mean_and_cv(cv):
    law = law_of(fj.ByMoments(mean=3, cv=cv))
    assert (law.mean, law.std) == pytest.approx((3, 3 * cv))


def test_the_inspector_takes_a_mean_and_cv_and_previews_it(user):
    user.document.open(queue(exp(2)))
    select(user, "S")
    user.field("service").choice.box.setCurrentText("by mean and cv")
    user.type("service/cv", "2")
    assert user.network.by_id["S"].service == fj.ByMoments(mean=0.5, cv=2)
    assert user.field("service").preview.summary.startswith("mean 0.5   cv 2")
    assert user.field("service").matched.text() == "Built from 2 phases."
    user.type("service/skewness", "1")
    assert user.network.by_id["S"].service.skewness is None
    select(user, "in")
    user.field("arrivals").choice.box.setCurrentText("by cv and correlation")
    user.type("arrivals/cv", "2")
    user.type("arrivals/lag_correlation", "0.15")
    assert user.network.by_id["in"].arrivals == fj.MAPByMoments(rate=1, cv=2, lag_correlation=0.15)
    # With two phases, the correlation at lag k is γᵏ·(cv² − 1)/(2cv²).
    assert "0.4 times the correlation" in user.field("arrivals").matched.text()


@pytest.mark.parametrize(
    "text",
    ["-3\t1,5\t0\r\n0\t-3\t1\r\n0\t0\t-3\r\n", "S = [-3,1.5,0; 0,-3,1; 0,0,-3];", "[-3 3/2 0;\n 0 -3 1;\n 0 0 -3]"],
)
def test_a_matrix_is_pasted_from_a_spreadsheet_or_matlab(user, text):
    user.document.open(queue(fj.PhaseType(alpha=[1], S=[[-2]])))
    select(user, "S")
    QGuiApplication.clipboard().setText(text)
    QTest.keyClick(user.field("service/S").grid, Qt.Key.Key_V, CTRL)
    user.type("service/alpha", "1 0 0")
    assert user.network.by_id["S"].service.S == ((-3, 1.5, 0), (0, -3, 1), (0, 0, -3))
