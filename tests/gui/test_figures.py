"""Waiting times, groups and classes in the window, and picking parameters and figures in plain words."""

import csv
import math
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.gui.edits.classes import change_class
from forkjoin_studio.gui.project.selection import Selection
from tests.gui.driver import LEFT, PLAIN, cells, pick
from tests.networks import exp, line, queue, shards, two_classes, weighted


def run(user, panel):
    user.tab(panel).run_button.click()
    user.wait(panel.worker)
    return panel


def click_through(box, *trail):
    """Open the box's tree, and click the last of these entries, each of which lies under the one before."""
    QTest.mouseClick(box, LEFT)
    tree = box.popup.tree
    item = tree.invisibleRootItem()
    for words in trail:
        [item] = [child for i in range(item.childCount()) if (child := item.child(i)).text(0) == words]
    tree.scrollToItem(item)
    QTest.mouseClick(tree.viewport(), LEFT, PLAIN, tree.visualItemRect(item).center())


def words_in(plot):
    return [item.toPlainText() for item in plot.items if hasattr(item, "toPlainText")]


def test_p99_against_the_number_of_shards_needs_only_the_tab_and_run(user):
    user.document.open(shards(20))
    user.window.simulation.entries["jobs"].setText("2000")
    panel = run(user, user.window.dock.studies)
    assert (panel.found.study.vary, panel.found.study.figure) == ((fj.Axis("shards", [2, 5, 10, 20, 40]),), "p99")
    heights = panel.figure.plots[0].listDataItems()[0].yData
    assert heights[0] > 3 * heights[-1] > 0
    user.qtbot.waitUntil(lambda: 0.9 < panel.figure.plots[0].width() / panel.figure.width() <= 1)


def test_copies_are_proposed_where_there_is_no_variable_and_others_are_in_a_tree(user):
    user.document.open(line(fj.Station("S", exp(1), copies=4)))
    box, values = user.tab(user.window.dock.studies).axes[0]
    assert box.currentText() == "S: copies"
    click_through(box, "in", "arrival rate")
    assert (box.key, values.text()) == ("in/arrivals/rate", "0.5:1.5:11")
    pick(box, "S/service/mean")
    assert box.currentText() == "S: mean service time"
    QTest.keyClicks(box, "z")
    assert box.popup.note.text() == "Nothing has these words."


def test_80_percent_answered_within_20_seconds(user):
    """Erlang's C formula asks for 14 agents at 10 erlangs and calls of 3 minutes."""
    user.document.open(line(fj.Station("eu/agents", exp(1 / 3), servers=20), rate=10 / 3, time_unit="min"))
    panel = user.tab(user.window.dock.sizing)
    click_through(panel.parameter, "eu/agents", "servers")
    click_through(panel.target.what, "eu/agents", "waiting time")
    panel.target.statistic.setCurrentText("80%")
    panel.limit.setText("20 s")
    assert run(user, panel).answer.text() == "eu/agents: servers = 14"
    assert "“eu/agents: p80 of the waiting time” at most 0.333333 min is 14 (exact)" in panel.note.text()
    panel.target.statistic.setCurrentText("most")
    assert "'most' is not the mean or a percentile" in run(user, panel).note.text()
    click_through(panel.target.what, "eu/agents", "utilization")
    assert not panel.target.statistic.isVisible()
    panel.side.setCurrentText("at least")
    panel.limit.setText("39%")
    assert run(user, panel).found.value == 25


def test_a_saved_study_is_shown_in_plain_words_and_follows_a_new_name(user):
    study = fj.Study("s", [fj.Axis("S/servers", [1, 2])], figure="nodes/S/waiting_time/p9999")
    user.document.open(replace(queue(exp(1), 0.5), studies=[study]))
    panel = run(user, user.window.dock.studies)
    assert (panel.shown.statistic.currentText(), panel.shown.what.currentText()) == ("p99.99", "S: waiting time")
    plot = panel.figure.plots[0]
    assert plot.listDataItems()[0].yData[0] == pytest.approx(2 * math.log(5000))
    assert plot.getAxis("bottom").label.toPlainText().strip() == "S: servers"
    panel.shown.statistic.setCurrentText("p70")
    QTest.keyClick(panel.shown.statistic, Qt.Key.Key_Return)
    assert panel.note.text().startswith("Press Run")
    user.document.select(Selection.of("S"))
    user.type("id", "desk")
    assert run(user, panel).found.points[0].figures["nodes/desk/waiting_time/p70"] == pytest.approx(2 * math.log(5 / 3))


def test_a_saved_figure_follows_a_renamed_class():
    study = fj.Study("s", [fj.Axis("S/servers", [1])], figure="nodes/S/classes/hi/loss")
    renamed = change_class(replace(two_classes(), studies=[study]), 0, fj.JobClass("gold"))
    assert renamed.studies[0].figure == "nodes/S/classes/gold/loss"


def test_weights_for_a_typed_percentile(user):
    user.document.open(weighted([3, 1], 1, [0.5, 0.5]))
    panel = user.tab(user.window.dock.weights)
    panel.objective.statistic.setCurrentText("p75")
    assert float(cells(run(user, panel).table)["p75, exact"][1]) == pytest.approx(panel.found.after, rel=1e-5)


@pytest.mark.parametrize("rate", [0.001, 0.5, 0.501])
def test_a_waiting_time_is_drawn_with_its_mass_at_zero_and_exported(user, tmp_path, rate):
    user.document.open(queue(exp(1), rate))
    user.solve()
    times = user.window.dock.times
    assert times.remark.text().startswith(f"{100 * rate:.3g}% wait at S. Waiting time: mean {rate / (1 - rate):.3g}")
    times.choice.setCurrentText("Waiting time at S")
    density = times.figure.plots[0]
    assert f"{1 - rate:.1%} at 0" in words_in(density)
    assert not density.getAxis("bottom").logMode
    assert density.viewRange()[0][1] == pytest.approx(math.log(500) / (1 - rate), rel=0.1)
    assert cells(times.table)["P(wait)"] == [str(rate)]
    user.command("Export plot data", tmp_path / "wait.csv")
    heading, first, *_ = csv.reader((tmp_path / "wait.csv").read_text("utf-8-sig").splitlines())
    assert (heading[0], float(first[3])) == ("Waiting time at S: time", pytest.approx(rate))
    user.command("Export plot", tmp_path / "wait.svg")
    assert "Waiting time at S" in (tmp_path / "wait.svg").read_text("utf-8")


def test_classes_together_a_group_and_the_table_of_nodes(user, tmp_path):
    model = replace(two_classes(), groups=[fj.Group("G", ["S"], copies=2)])
    user.document.open(model)
    user.solve("simulation")
    dock, result = user.window.dock, user.window.results.best
    dock.times.choice.setCurrentText("Classes together")
    assert list(cells(dock.times.table)) == ["hi", "lo"]
    assert len({item.opts["pen"].color().name() for item in dock.times.figure.plots[1].listDataItems()[::2]}) == 2
    assert dock.times.rows()[0][3::3] == ["hi (simulated): tail", "lo (simulated): tail"]
    dock.times.choice.setCurrentText("Group G")
    assert dock.times.remark.text() == "At one of its 2 copies."
    assert dock.times.figure._curves[0].time == result.groups["G"].response_time
    table = user.tab(dock.nodes).table
    rows = {title: dict(zip(table.cells.columns, row, strict=True)) for title, row in cells(table).items()}
    assert "±" in rows["S (one of 2)"]["chance of waiting"]
    assert "±" in rows["S (one of 2), class lo"]["mean wait"]
    assert "±" in rows["group G (one of 2)"]["p99 time"]
    assert "one copy" in dock.nodes.note.text()
    fj.save_report(model, result, tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert all(f'alt="{title}"' in report for title in ("Classes together", "Group G", "Waiting time at S"))
