import math
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.gui.solving import results
from tests.gui.driver import cells
from tests.networks import delay, exp, fan_out, line, series


def test_an_edit_outdates_results_and_a_move_does_not(user, tmp_path):
    user.window.projects.open_example("osipov-infinite")
    user.solve()
    notice = user.window.dock.notice
    user.drag(user.point("S1"), user.point("S1") + QPoint(20, 20))
    assert not notice.isVisible()
    user.type("service/rate", "5")
    assert notice.text().startswith("Outdated")
    user.command("Export plot data", tmp_path / "plot.csv")
    assert "exact: tail (outdated)" in (tmp_path / "plot.csv").read_text(encoding="utf-8")
    assert not any(edge.style.last_to_arrive for edge in user.canvas.drawing.edges.values())
    user.command("Undo")
    assert not notice.isVisible()


def test_a_run_fills_in_its_plot_and_can_be_cancelled(user):
    user.window.projects.open_example("osipov-queues")
    user.window.simulation.entries["jobs"].setText("1e12")
    user.command("Solve")
    user.qtbot.waitUntil(lambda: bool(user.window.dock.times.figure.plots[0].listDataItems()), timeout=180_000)
    assert "still running" in user.window.dock.source.text()
    user.command("Cancel")
    assert not user.window.results.worker.busy
    assert user.window.results.shown == []


def test_methods_that_do_not_apply_are_greyed_out_with_the_reason(user):
    user.window.projects.open_example("osipov-queues")
    box = user.window.method
    entry = box.model().item(box.findText("exact"))
    assert not entry.isEnabled()
    assert "finite number of servers" in entry.toolTip()
    assert "It will simulate this model." in box.model().item(box.findText("auto")).toolTip()


def test_a_failing_solver_leaves_the_document_editable(user, monkeypatch):
    user.window.projects.open_example("osipov-infinite")
    monkeypatch.setattr(results, "solve", lambda *arguments, **settings: 1 / 0)
    user.solve()
    assert "ZeroDivisionError" in user.told[0]
    user.drop("sink", 40, 40)
    assert "out2" in user.network.by_id


def test_branches_counts_matrices_and_chains(user, tmp_path):
    user.document.open(fan_out(exp(1), exp(3), rate=2))
    user.solve(command="Compare")
    dock = user.window.dock
    assert [
        edge.style.last_to_arrive[0] for edge in user.canvas.drawing.edges.values() if edge.style.last_to_arrive
    ] == ["last 75%", "last 25%"]
    assert dock.times.choice.findText("Split to merge at F") > 0
    assert "exact" in cells(user.tab(dock.nodes).table)["S0"]
    assert len(user.tab(dock.counts).figure.plots[0].items) == 2
    user.command("Export plot data", tmp_path / "counts.csv")
    first = (tmp_path / "counts.csv").read_text(encoding="utf-8-sig").splitlines()[1].split(",")
    assert float(first[1]) == pytest.approx(math.exp(-2))
    user.tab(dock.matrices).choice.setCurrentIndex(1)
    assert cells(dock.matrices.table)["F"] == ["·", "·", "·", "1", "1"]
    user.wait(user.tab(dock.phase_type).worker)
    assert "of order 3" in dock.phase_type.note.text()
    user.wait(user.tab(dock.placements).worker)
    assert cells(dock.placements.table)["0"][:2] == ["S0 + S1", "0.5"]
    QTest.keyClicks(dock.placements.question, "S0=0; S1=0")
    QTest.keyClick(dock.placements.question, Qt.Key.Key_Return)
    user.wait(dock.placements.worker)
    assert f"{math.exp(-13 / 6):.8f}" in dock.placements.note.text()


@pytest.mark.parametrize(
    "network",
    [line(), series(fj.Deterministic(2)), series(fj.Pareto(shape=0.8, minimum=1)), series(fj.Gamma(mean=1, cv=4))],
    ids=["no time", "fixed", "infinite mean", "infinite density"],
)
def test_awkward_distributions_are_drawn(user, network):
    user.document.open(network)
    user.solve(command="Compare")
    assert user.told == []
    assert all(plot.listDataItems() for plot in user.window.dock.times.figure.plots[1:])


def test_users_text_stays_text(user, tmp_path):
    user.document.open(line(delay("<b>x</b>", exp(1)), name="<i>a&b</i>", time_unit="=1+1"))
    user.solve()
    user.command("Export plot", tmp_path / "plot.svg")
    assert "&lt;i&gt;a&amp;b&lt;/i&gt;" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    user.document.open(fj.Network(nodes=[fj.Sink("<b>x</b>"), fj.Source("in", fj.Poisson(1))]))
    assert "&lt;b&gt;x" in user.canvas.drawing.nodes["<b>x</b>"].toolTip()


def test_a_point_mass_is_an_arrow_above_the_density_and_says_if_it_is_simulated(user):
    user.document.open(fan_out(fj.Deterministic(2), exp(1)))
    user.solve("simulation")
    plot = user.window.dock.times.figure.plots[0]
    density, *marks = plot.listDataItems()
    (head,) = (mark for mark in marks if mark.opts["symbol"])
    assert head.xData[0] == pytest.approx(2)
    assert head.yData[0] > 1.2 * density.yData.max()
    (words,) = (item.toPlainText() for item in plot.items if hasattr(item, "toPlainText"))
    assert words.startswith("~8")


def test_a_result_with_no_distribution_says_so_beside_its_figures(user, monkeypatch):
    user.document.open(series(exp(2)))
    times = user.window.dock.times
    assert "once the network is solved" in times.note.text()
    found = fj.solve(user.network)
    bare = replace(found, response_time=replace(found.response_time, distribution=None))
    monkeypatch.setattr(results, "solve", lambda *arguments, **settings: bare)
    user.solve()
    assert "no distribution" in times.note.text()
    assert (times.table.isVisible(), times.figure.isVisible()) == (True, False)
    assert cells(times.table)["mean"] == ["0.5"]


def test_the_winner_of_a_race_is_not_called_last(user):
    user.document.open(fan_out(exp(1), exp(3), required=1))
    user.solve()
    assert [
        edge.style.last_to_arrive[0] for edge in user.canvas.drawing.edges.values() if edge.style.last_to_arrive
    ] == [
        "decides 25%",
        "decides 75%",
    ]
