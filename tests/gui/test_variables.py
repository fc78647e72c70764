from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio import model
from forkjoin_studio.gui.edits.starters import mean_formula, starter
from forkjoin_studio.gui.inspector.formulas import MAKE_VARIABLE
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model.formulas import evaluated, evaluated_part
from forkjoin_studio.model.parameters import mean_time
from forkjoin_studio.model.part import alternatives
from tests.gui.driver import LEFT, PLAIN
from tests.networks import exp, in_formulas, mptcp, queue

SPEED = replace(queue(fj.Exponential(rate="= speed")), variables={"speed": 2, "double": "= 2 * speed"})


def select(user, network, name="S"):
    user.document.open(network)
    user.document.select(Selection.of(name))
    user.qtbot.wait(10)


def enter(field, text):
    field.entry.setFocus()
    field.entry.selectAll()
    QTest.keyClicks(field.entry, text)
    if offers := getattr(field.entry, "offers", None):
        QTest.keyClick(offers, Qt.Key.Key_Escape)
    QTest.keyClick(field.entry, Qt.Key.Key_Return)


def make_variable(user, widget, name, point=None):
    point = point or widget.rect().center()
    QApplication.sendEvent(widget, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, widget.mapToGlobal(point)))
    menu = QApplication.activePopupWidget()
    [action] = [action for action in menu.actions() if action.text() == MAKE_VARIABLE]
    user.entries = {"Name": name}
    QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())
    user.qtbot.wait(10)


def test_a_number_becomes_a_variable_in_one_step_and_only_then_is_there_a_panel(user):
    select(user, queue(exp(2)))
    before = user.network
    assert not user.window.variables.isVisible()
    make_variable(user, user.field("service/rate").entry, "speed")
    assert (user.network.variables, user.network.by_id["S"].service.rate) == ({"speed": 2}, "= speed")
    assert user.window.variables.isVisible()
    assert user.field("service/rate").outcome.values.text() == "= 2"
    user.command("Undo")
    assert user.network == before
    assert not user.window.variables.isVisible()


def test_an_entry_of_a_list_a_cell_of_a_matrix_and_a_connection_s_rate_become_variables(user):
    select(user, queue(fj.Hyperexponential(probabilities=[0.5, 0.5], rates=[3, 4])))
    entry = user.field("service/rates").entry
    make_variable(user, entry, "quick", QPoint(entry.width() - 8, 8))
    assert (user.network.variables, user.network.by_id["S"].service.rates) == ({"quick": 4}, (3, "= quick"))
    select(user, queue(fj.PhaseType(alpha=[1], S=[[-3]])))
    make_variable(user, user.field("service/S").grid.viewport(), "s", QPoint(8, 8))
    assert (user.network.variables, user.network.by_id["S"].service.S) == ({"s": -3}, (("= s",),))
    user.document.open(mptcp())
    make_variable(user, user.tab(user.window.dock.connections).form.fields["rate"].entry, "video")
    assert (user.network.variables, user.network.connections[0].rate) == ({"video": 4}, "= video")


def test_names_are_completed_without_entering_the_unfinished_formula(user):
    select(user, SPEED)
    entry = user.field("servers").entry
    entry.setFocus()
    entry.selectAll()
    QTest.keyClicks(entry, "= 1 + dou")
    QTest.keyClick(entry.offers, Qt.Key.Key_Return)
    assert (entry.text(), user.field("servers").outcome.values.text()) == ("= 1 + double", "= 5")
    assert user.document.history.count() == 0
    QTest.keyClick(entry, Qt.Key.Key_Return)
    assert evaluated(user.network).by_id["S"].servers == 5
    QTest.keyClicks(entry, " + s")
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Tab):
        QTest.keyClick(entry.offers, key)
    assert entry.text() == "= 1 + double + sqrt("


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("= sped", "unknown variable 'sped'. Did you mean 'speed'?"),
        ("= 1 / (speed - 2)", "divides by zero"),
        ("= speed / 4", "gives 0.5, and must give a whole number"),
        ("= " + "(" * 40 + "1", "nested more than 30 deep"),
    ],
)
def test_a_fault_is_shown_at_its_field(user, text, fault):
    select(user, SPEED)
    enter(user.field("servers"), text)
    assert user.network.by_id["S"].servers == text
    assert not user.document.solvable
    for _ in ("as typed", "on coming back"):
        assert user.field("servers").outcome.fault.isVisible()
        assert fault in user.field("servers").outcome.fault.text()
        select(user, user.network)


def test_units_are_converted(user):
    select(user, replace(queue(exp(2)), time_unit="ms"))
    enter(user.field("service/rate"), "4000/s")
    assert (user.network.by_id["S"].service.rate, user.field("service/rate").entry.text()) == (4, "4")
    enter(user.field("service/mean"), "100us")
    assert user.network.by_id["S"].service == fj.Exponential(mean=0.1)


def test_the_curves_follow_a_variable_s_slider_in_one_step_of_undo(user):
    select(user, SPEED)
    user.go_live()
    before, panel, means = user.network, user.window.variables, []
    slider = panel.fields["speed"].slider
    middle = slider.rect().center()
    QTest.mousePress(slider, LEFT, PLAIN, middle)
    for step in (8, 16):
        QTest.mouseMove(slider, middle + QPoint(step, 0))
        user.settle()
        means.append(user.window.results.best.response_time.mean)
    QTest.mouseRelease(slider, LEFT, PLAIN, middle + QPoint(16, 0))
    speed = user.network.variables["speed"]
    assert 1 > means[0] > means[1] == pytest.approx(1 / (speed - 1))
    assert panel.fields["double"].outcome.values.text() == f"= {2 * speed:.6g}"
    user.command("Undo")
    assert (user.network, panel.fields["speed"].entry.text()) == (before, "2")


def test_variables_are_added_renamed_and_deleted_with_undo(user):
    select(user, SPEED)
    before, panel = user.network, user.window.variables
    enter(panel.names["speed"], "double")
    assert (user.network, panel.error.text()) == (before, "There is already a variable named 'double'.")
    enter(panel.names["speed"], "mu")
    assert (user.network.by_id["S"].service.rate, user.network.variables["double"]) == ("= mu", "= 2 * mu")
    enter(panel.fields["mu"], "= double")
    assert "cycle mu → double → mu" in panel.fields["mu"].outcome.fault.text()
    user.command("Undo")
    panel.remove_buttons["mu"].click()
    assert (user.network.by_id["S"].service, user.network.variables) == (exp(2), {"double": 4})
    user.command("Add a variable")
    user.press("n")
    user.press("7")
    assert user.network.variables == {"double": 4, "n": 7}
    while user.document.history.canUndo():
        user.command("Undo")
    assert (user.network, list(panel.fields)) == (before, ["speed", "double"])


def test_pasted_nodes_bring_the_variables_that_they_need(user):
    select(user, replace(SPEED, variables={"unused": 1, "base": 2, "speed": "= base"}))
    user.canvas.editor.copy()
    user.document.open(fj.Network())
    user.canvas.editor.paste()
    assert list(user.window.variables.fields) == ["base", "speed"]
    assert evaluated(user.network).by_id["S"].service == exp(2)


def test_the_table_of_parameters_lists_variables_first_and_edits_formulas(user):
    select(user, SPEED)
    rows = user.tab(user.window.dock.parameters).rows
    shown = {rows.index(row, 0).data(): rows.index(row, 1) for row in range(rows.rowCount())}
    assert list(shown)[:2] == ["speed", "double"]
    assert shown["S/service/rate"].data() == "2 (= speed)"
    rows.setData(shown["S/service/rate"], "= double")
    assert user.network.by_id["S"].service.rate == "= double"


@pytest.mark.parametrize("kind", [*alternatives(model.AnyDistribution), *alternatives(model.AnyArrivals)])
@pytest.mark.parametrize("previous", [fj.Exponential(rate="= 1 / (x + 4)"), fj.Gamma(mean="= x + 4", cv=0.6)])
def test_another_type_keeps_following_the_formula_of_the_mean(kind, previous):
    network = fj.Network(variables={"x": 3})
    made = starter(kind, evaluated_part(previous, network), ["A", "B"], mean_formula(previous))
    assert mean_time(evaluated_part(made, replace(network, variables={"x": 6}))) == pytest.approx(10, rel=1e-5)


@pytest.mark.parametrize("name", fj.example_names())
def test_the_window_shows_every_example_in_formulas_and_in_faulty_ones(user, name):
    drawn = in_formulas(fj.load_example(name))
    for network in (drawn, replace(drawn, variables={})):
        user.document.open(network)
        opened = user.network
        user.qtbot.waitUntil(lambda: not user.document.checker.busy)
        assert user.document.solvable == (network is drawn)
        for node in {(node.kind, type(getattr(node, "service", None))): node for node in network.nodes}.values():
            user.document.select(Selection.of(node.id))
            assert user.window.inspector.forms[0].value() == opened.by_id[node.id]
        user.document.select(Selection.of(edge=network.edge_ids[-1]))
        dock = user.window.dock
        for panel in (dock.parameters, dock.connections, dock.studies, dock.sizing, dock.weights, dock.nodes):
            user.tab(panel)
        user.window.grab()
        assert user.network == opened


def test_the_canvas_shows_no_number_for_a_faulty_formula(user):
    user.document.open(replace(SPEED, variables={}))
    assert user.canvas.drawing.nodes["S"].caption == "faulty formula"
    user.document.edit("Edit", SPEED)
    assert "rate 2" in user.canvas.drawing.nodes["S"].caption
