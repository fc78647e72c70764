"""Tables as CSV, panels alone, and plots that can be read."""

import csv
import math
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QMenu

import forkjoin_studio as fj
from forkjoin_studio.gui.plots.curves import curves_of
from forkjoin_studio.gui.plots.labels import Label
from forkjoin_studio.gui.plots.studies import study_figure
from forkjoin_studio.gui.plots.timeline import timeline_figure
from forkjoin_studio.gui.plots.times import time_figure
from forkjoin_studio.gui.toolkit.table import ReadOnlyTable
from forkjoin_studio.gui.toolkit.table_export import rows_of
from forkjoin_studio.results.failures import percentage
from forkjoin_studio.results.text import figure
from tests.networks import exp, line, queue


def read(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


def test_labels_stay_inside_a_narrow_plot_and_on_the_current_curve(qtbot):
    slow, fast = (curves_of([fj.solve(queue(exp(1), rate))])[0] for rate in (0.9, 0.5))
    shown = time_figure([slow._replace(style=slow.style.in_role("baseline", None)), fast], "", "")
    qtbot.addWidget(shown)
    tail = shown.plots[2]
    labels = {item.toPlainText(): item for item in tail.items if isinstance(item, Label)}
    assert labels["p99.9"].pos().x() == pytest.approx(2 * math.log(1000))
    tail.setXRange(0, 14, padding=0)
    for width in (900, 480):
        shown.resize(width, 200)
        for _ in range(3):
            shown.grab()
        room = tail.vb.sceneBoundingRect()
        assert all(room.contains(own.sceneBoundingRect()) and own.textItem.isVisible() for own in labels.values())


def test_a_table_is_exported_with_its_numbers_and_their_half_widths(qtbot):
    table = ReadOnlyTable()
    qtbot.addWidget(table)
    cells = [
        [figure(-1 / 3), figure(1 / 7, 0.01)],
        [percentage(2 / 3), figure(math.inf)],
        ["-1.5%", figure(2, math.inf)],
    ]
    table.show_cells(["a", "", "b"], ["x", "y"], lambda i, j: cells[i][j])
    assert rows_of(table) == [
        ["", "x", "y", "y: 95% half-width"],
        ["a", -1 / 3, 1 / 7, 0.01],
        ["a", 2 / 3, "infinite", ""],
        ["b", -0.015, 2, "unknown"],
    ]


def test_tables_panels_and_a_study_are_exported_from_the_window(user, tmp_path):
    study = fj.Study("load", [fj.Axis("in/arrivals/rate", [0.25, 0.5])], methods=["exact"], figure="p99")
    fj.save(replace(line(fj.Station("=1+1", exp(3))), name="", studies=[study]), tmp_path / "my shop.fjs")
    user.window.projects.open(tmp_path / "my shop.fjs")
    user.solve("exact")
    user.entries = {"Panel": "2: cdf"}
    user.command("Export plot", tmp_path / "a.svg")
    drawing = (tmp_path / "a.svg").read_text("utf-8")
    assert ("P(T ≤ t)" in drawing, "density" in drawing) == (True, False)

    dock = user.window.dock
    table, user.path = user.tab(dock.nodes).table, tmp_path / "nodes.csv"
    table.customContextMenuRequested.emit(QPoint(5, 5))
    (menu := table.findChild(QMenu)).close()
    menu.actions()[0].trigger()
    heading, station, *_ = read(tmp_path / "nodes.csv")
    assert station[0] == "'=1+1"
    assert float(station[heading.index("utilization")]) == dock.nodes.results.best.nodes["=1+1"].utilization
    user.tab(dock.parameters)
    user.command("Export table", tmp_path / "parameters.csv")
    assert ["'=1+1/service/rate", "3"] in [row[:2] for row in read(tmp_path / "parameters.csv")]

    panel = user.tab(dock.studies)
    panel.run_button.click()
    user.wait(panel.worker)
    panel.as_table.click()
    assert (panel.table.isVisible(), panel.figure.isVisible()) == (True, False)
    user.command("Export table", tmp_path / "study.csv")
    heading, *rows = read(tmp_path / "study.csv")
    expected = [math.log(100) / (3 - rate) for rate in (0.25, 0.5)]
    assert [float(row[heading.index("p99")]) for row in rows] == pytest.approx(expected, rel=1e-8)
    user.command("Export HTML report", tmp_path / "r.html")
    assert all(words in (tmp_path / "r.html").read_text("utf-8") for words in ("<h1>my shop<", "Study: load"))

    user.document.edit("Edit", fj.with_parameter(user.network, "=1+1/service/rate", 4))
    assert all(title.endswith("(outdated)") for title in rows_of(panel.table)[0])
    assert user.told == []


def test_the_methods_of_one_class_look_different(qtbot):
    model = fj.load_example("priority-queue")
    found = fj.sweep(model, replace(model.studies[0], vary=[fj.Axis("node/buffer", [1, 2])], jobs=2000))
    qtbot.addWidget(shown := study_figure(found, found.study.figure, "", ""))
    pens = [item.opts["pen"] for item in shown.plots[0].listDataItems()[::2]]
    assert (len({pen.color().name() for pen in pens}), len({pen.style() for pen in pens})) == (6, 2)


def test_an_exported_timeline_has_its_whole_time_axis(qtbot):
    qtbot.addWidget(shown := timeline_figure(fj.timeline(queue(exp(1), 0.5), 50, runs=5, windows=5, seed=1), "", ""))
    shown.resize(1100, 520)
    for _ in range(3):
        shown.grab()
        shown.ci.layout.activate()
    assert {tuple(plot.viewRange()[0]) for plot in shown.plots} == {(0, 50)}
