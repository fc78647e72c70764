"""MPTCP, weights, studies and sizing, from the window."""

import csv
import math
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.gui import settings
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.window import Window
from tests.gui.driver import cells
from tests.networks import exp, mptcp, queue, weighted


def run(user, panel):
    user.tab(panel).run_button.click()
    user.wait(panel.worker)
    return panel


def enter(entry, text):
    entry.selectAll()
    QTest.keyClicks(entry, text)
    QTest.keyClick(entry, Qt.Key.Key_Return)


def test_draw_an_mptcp_network_optimise_it_apply_and_undo(user):
    for kind, x, y in [("terminal", 80, 160), ("router", 300, 70), ("router", 300, 250), ("terminal", 520, 160)]:
        user.drop(kind, x, y)
    for start, end in [("U1", "R1"), ("U1", "R2"), ("R1", "U2"), ("R2", "U2")]:
        user.connect(start, end)
    assert len(user.network.edges) == 8
    user.click("R2")
    user.type("rate", "6")
    panel = user.tab(user.window.dock.connections)
    panel.add_button.click()
    enter(panel.form.fields["rate"].entry, "8")
    panel.paths.setCurrentRow(1)
    panel.drop_button.click()
    assert [path.via for path in user.network.connections[0].paths] == [("R1",)]
    panel.pick_button.click()
    user.click("U2")
    assert "No channel leads from 'U1' to 'U2'" in panel.note.text()
    user.click("R2")
    user.click("U2")
    assert [path.via for path in user.network.connections[0].paths] == [("R1",), ("R2",)]
    drawing = user.canvas.drawing
    assert sorted(edge.style.stripes for edge in drawing.edges.values() if edge.style.stripes) == [
        (0,),
        (0,),
        (1,),
        (1,),
    ]
    assert (drawing.nodes["R2"].load.text, drawing.nodes["R2"].is_bottleneck) == ("67%", True)
    assert [edge.style.load.text for edge in drawing.edges.values() if edge.style.load] == ["40%"] * 4

    drawn, weights = user.network, run(user, user.window.dock.weights)
    before, after = map(float, cells(weights.table)["mean, exact"])
    assert after < before
    assert len(weights.figure.plots[0].listDataItems()) == 2
    weights.apply_button.click()
    user.solve()
    assert user.window.results.best.classes["flow 1"].response_time.mean == pytest.approx(after, rel=1e-5)
    user.command("Undo")
    assert user.network == drawn
    user.command("Equivalent fork-join network")
    assert "U1->R1" in Window.others[-1].canvas.drawing.nodes


def test_tune_a_balancer_apply_and_undo(user):
    user.document.open(drawn := fj.load_example("unequal-servers"))
    panel = run(user, user.window.dock.weights)
    assert (panel.tuned.isVisible(), panel.tuned.text()) == (True, "by routing at balancer")
    assert float(cells(panel.table)["balancer → new"][1]) == pytest.approx(0.7211, abs=1e-3)
    panel.apply_button.click()
    assert user.network.edges[0].probability == pytest.approx(0.7211, abs=1e-3)
    user.command("Undo")
    assert user.network == drawn
    panel.tuned.menu().actions()[0].trigger()
    assert "Nothing is to be tuned" in run(user, panel).note.text()
    user.document.open(weighted([3, 1], 1))
    assert (run(user, panel).found.tuned, panel.tuned.isVisible()) == ("weights", False)


def test_connections_follow_the_drawing(user):
    user.document.open(mptcp())
    user.document.select(Selection.of("R3"))
    user.type("id", "core")
    assert user.network.connections[0].paths[0].via == ("R1", "core")
    user.document.select(Selection.of("R1"))
    user.command("Delete")
    assert user.network.connections[0].weights == [1]
    panel = user.tab(user.window.dock.connections)
    panel.count.setValue(3)
    panel.propose_button.click()
    enter(panel.weight.entry, "0,5")
    assert user.network.connections[0].weights == [0.5, 0.25, 0.25]
    assert user.document.problems == ()


def test_real_queues_show_both_figures_and_an_edit_outdates_the_weights(user):
    user.document.open(weighted([3, 1], 1.5, [0.5, 0.5], queues=True))
    user.window.simulation.entries["jobs"].setText("20000")
    panel = run(user, user.window.dock.weights)
    assert {"mean, approximate", "mean, simulated"} <= cells(panel.table).keys()
    user.document.edit("Edit", fj.with_parameter(user.network, "S0/service/rate", 4))
    assert not panel.apply_button.isEnabled()
    assert panel.note.text().startswith("Outdated")


def test_run_save_and_export_a_study(user, tmp_path):
    user.document.open(queue(exp(1), 0.5))
    user.window.simulation.entries["jobs"].setText("5000")
    panel = user.tab(user.window.dock.studies)
    panel.axes[0][1].setText("0.25:1:4")
    panel.methods["simulation"].setChecked(True)
    run(user, panel)
    assert [point.label for point in panel.found.points][::2] == ["exact"] * 3 + ["overloaded"]
    assert panel.figure.plots[0].listDataItems()[0].yData[1] == pytest.approx(2 * math.log(100))
    assert any(type(item).__name__ == "FillBetweenItem" for item in panel.figure.plots[0].items)
    assert "overloaded" in panel.figure.read_out(None, 0.95, 0)
    user.command("Export plot data", tmp_path / "study.csv")
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[0]["response_time/mean"]) == pytest.approx(4 / 3)
    panel.save_button.click()
    user.document.select(Selection.of("in"))
    user.type("id", "users")
    assert (panel.axes[0][0].key, panel.axes[0][0].currentText()) == ("users/arrivals/rate", "users: arrival rate")
    [study] = user.network.studies
    assert (study.vary[0].parameter, study.methods, study.jobs) == ("users/arrivals/rate", ("auto", "simulation"), 5000)


def test_a_saved_study_shows_its_note_and_a_plot_of_curves_for_each_class(user):
    user.document.open(fj.load(Path(__file__).parents[1] / "formats/version-2/study-by-class.fjs"))
    panel = run(user, user.window.dock.studies)
    assert panel.about.text() == "Both classes are lost equally often."
    assert [plot.titleLabel.text for plot in panel.figure.plots] == ["all jobs", "a", "b"]
    # One server and two waiting places at load 1/2: M/M/1/3.
    assert panel.figure.plots[2].listDataItems()[0].yData[0] == pytest.approx(1 / 15)
    assert "1: auto 0.0666667 (exact)" in panel.figure.read_out(panel.figure.plots[2], 2, 0)
    panel.curves.setChecked(False)
    user.qtbot.waitUntil(lambda: any(type(item).__name__ == "ImageItem" for item in panel.figure.plots[2].items))
    panel.save_button.click()
    assert (user.network.studies[0].curves, user.network.studies[0].note) == (False, panel.about.text())


def test_a_saved_study_over_two_parameters_is_a_heat_map(user, tmp_path):
    user.window.projects.open_example("five-classes")
    panel = run(user, user.window.dock.studies)
    [image] = (item.image for item in panel.figure.plots[0].items if hasattr(item, "image"))
    cells = image[:: len(image) // 4, :: len(image.T) // 5]
    assert len(set(image.flat)) == cells.size == 20
    assert (cells[:-1] > cells[1:]).all()
    user.command("Export plot", tmp_path / "map.png")
    assert (tmp_path / "map.png").stat().st_size > 10_000


def test_cancelling_a_study_keeps_its_points(user):
    user.document.open(queue(exp(1), 0.5))
    panel = user.tab(user.window.dock.studies)
    panel.axes[0][1].setText("0.1:0.9:5000")
    panel.run_button.click()
    user.qtbot.waitUntil(lambda: panel.found is not None)
    user.command("Cancel")
    assert 0 < len(panel.found.points) < 5000
    assert "Stopped early" in panel.note.text()


def test_size_and_apply(user):
    user.document.open(queue(exp(1), 0.5))
    panel = user.tab(user.window.dock.sizing)
    panel.limit.setText("20")
    run(user, panel).apply_button.click()
    assert user.network.by_id["in"].arrivals.rate == pytest.approx(1 - math.log(100) / 20)
    panel.limit.setText("2")
    assert "out of reach" in run(user, panel).note.text()


def test_replications_follow_the_settings(user):
    user.document.open(queue(exp(1), 0.5))
    user.entries = {"Replications": 3}
    user.command("Settings")
    user.solve(command="Replicate")
    assert (user.window.results.best.solver, settings.scheduler()) == ("3 independent replications", None)


def test_an_edit_stops_a_search_for_a_size(user):
    user.document.open(queue(exp(1), 0.5))
    user.window.method.setCurrentText("simulation")
    user.window.simulation.entries["jobs"].setText("1e12")
    panel = user.tab(user.window.dock.sizing)
    panel.limit.setText("20")
    panel.run()
    user.document.edit("Edit", fj.with_parameter(user.network, "S/service/rate", 4))
    assert (panel.worker.busy, panel.note.text()) == (False, "Stopped, because the model has changed.")
