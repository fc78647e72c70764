"""The Over time tab, its strip, and how the window meets a model with no long run."""

import csv
import math
from dataclasses import replace

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.gui.plots.shading import band_path
from forkjoin_studio.gui.solving.spans import usual_until, usual_windows
from tests.networks import changed, exp, line, queue

SPIKE = replace(queue(exp(1), fj.Schedule([0, 20, 30], [0.5, 1.5, 0.5])), time_unit="s")


def enter(tab, **texts):
    for name, text in texts.items():
        tab.entries[name].setText(text)
        QTest.keyClick(tab.entries[name], Qt.Key.Key_Return)


def followed(user):
    timelines = user.window.timelines
    user.qtbot.waitUntil(lambda: not timelines.is_awaited, timeout=180_000)
    return timelines.found


def opened(user, model, **texts):
    user.document.open(model)
    tab = user.tab(user.window.dock.over_time)
    enter(tab, **{"runs": "64", "windows": "12"} | texts)
    user.go_live()
    followed(user)
    return tab


def curves(plot):
    return [item.getData()[1][::2] for item in plot.items if isinstance(item, pg.PlotCurveItem)]


def test_a_model_with_no_long_run_opens_on_its_timeline_and_not_on_an_error(user):
    window, height = user.window, user.window.dock.height()
    user.document.open(SPIKE)
    tab, strip = window.dock.over_time, window.timeline_headline
    assert (tab.isVisible(), strip.isVisible(), window.headline.isVisible()) == (True, True, False)
    assert "no long run" in strip.hint.text()
    assert user.canvas.drawing.marks.loads["S"].text == "peak 150%"
    enter(tab, runs="1000")
    user.go_live()
    found, same = followed(user), fj.timeline(SPIKE, 60, windows=120, runs=1000, seed=1)
    assert found.to_dict() == same.to_dict()
    assert (window.results.error, user.told, tab.notice.isVisible()) == ("", [], False)
    rates, times, number = map(curves, tab.figure.plots)
    names = ["arrival_rate", "throughput", "p99", "p90", "p50", "nodes/S/mean_count"]
    for drawn, name in zip([*rates, *times, *number], names, strict=True):
        assert drawn == pytest.approx(same.series(name)[0])
    assert float(strip.values["worst p99"].text()) == pytest.approx(same.figure("worst/p99").value, abs=0.5)
    assert tab.figure.read_out(None, 25.2, 0).startswith("25 to 25.5:  offered load 1.")
    assert window.dock.height() > height + 80
    user.document.open(queue(exp(2)))
    assert (window.dock.times.isVisible(), window.headline.isVisible(), strip.isVisible()) == (True, True, False)
    user.qtbot.waitUntil(lambda: window.dock.height() < height + 30)


def test_it_follows_edits_only_while_it_is_in_view(user):
    timelines = user.window.timelines
    user.document.open(queue(exp(2)))
    user.go_live()
    assert followed(user) is None
    tab = opened(user, queue(exp(2)))
    first = timelines.found
    user.tab(user.window.dock.nodes)
    user.document.edit("Overload", queue(exp(0.5)))
    user.settle()
    assert (followed(user) is first, timelines.outdated) == (True, True)
    seen = []
    timelines.changed.connect(lambda: seen.append(timelines.current.runs) if timelines.refining else None)
    user.tab(tab)
    enter(tab, runs="1000", until="2000")
    assert followed(user).windows[-1].throughput == pytest.approx(0.5, rel=0.03)
    assert 0 < seen[0] < timelines.current.runs == 1000


def test_an_edit_that_ends_the_long_run_brings_the_tab_and_drops_the_old_results(user):
    user.document.open(queue(exp(2)))
    user.solve()
    user.document.edit("Spike", SPIKE)
    user.settle()
    assert (user.window.dock.over_time.isVisible(), user.window.results.shown) == (True, [])
    user.tab(user.window.dock.times)
    assert "Follow it in the Over time tab" in user.window.dock.notice.text()


def test_without_live_it_waits_to_be_run_and_can_be_cancelled(user):
    user.document.open(SPIKE)
    tab, timelines = user.window.dock.over_time, user.window.timelines
    enter(tab, runs="1e7")
    assert (followed(user), "Press Run" in tab.note.text()) == (None, True)
    tab.run_button.click()
    assert tab.run_button.text() == "Cancel"
    user.command("Cancel")
    assert (timelines.worker.busy, timelines.found) == (False, None)
    enter(tab, runs="2", until="1min")
    user.window.simulation.entries["seed"].setText("9")
    user.command("Solve")
    assert (followed(user).seed, timelines.found.windows[-1].end) == (9, 60)
    assert "So few runs" in tab.notice.text()
    user.command("Pin or unpin the baseline")
    enter(tab, runs="64")
    user.command("Solve")
    assert (followed(user).runs, tab.notice.text().startswith("Pinned baseline: So few runs")) == (64, True)
    user.document.edit("Faster", fj.with_parameter(SPIKE, "S/service/rate", 2))
    assert ("Outdated" in tab.notice.text(), tab.figure.ci.opacity() < 1) == (True, True)
    assert "outdated" in user.window.timeline_headline.accuracy.text()


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("until", "soon", "not a number"),
        ("until", "-1", "above 0"),
        ("windows", "2.5", "whole"),
        ("until", "1e30", "at most"),
    ],
)
def test_a_bad_setting_is_explained_in_the_tab(user, name, text, words):
    tab = opened(user, SPIKE)
    enter(tab, **{name: text})
    assert followed(user).windows[-1].end == 60
    assert (words in tab.notice.text(), user.told) == (True, [])


def test_a_pinned_storm_is_drawn_and_exported_beside_its_cure(user, tmp_path):
    storm = fj.load_example("retry-storm")
    tab, strip = opened(user, storm), user.window.timeline_headline
    assert strip.values["time to recover"].text() == "not recovered"
    assert math.isnan(curves(tab.figure.plots[1])[0][-1])
    assert user.canvas.drawing.marks.loads["service"].text.startswith("peak ~")
    user.command("Pin or unpin the baseline")
    user.document.edit("Cancel", replace(storm, groups=[replace(storm.groups[0], cancel=True)]))
    followed(user)
    now, before = curves(tab.figure.plots[2])
    assert (now[-1] < 1, before[-1], "(was ∞)" in strip.changes["time to recover"].text()) == (True, 100, True)
    tab.queue.setCurrentText("number in call")
    user.command("Export plot data", tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").open(encoding="utf-8-sig")))
    assert [row["timeline"] for row in rows] == ["current"] * 12 + ["baseline"] * 12
    assert (rows[-1]["p99 (s)"], rows[-1]["failed"], rows[-1]["end (s)"]) == ("", "1.0", "60.0")
    assert float(rows[5]["number in call"]) == user.window.timelines.found.windows[5].groups["call"].mean_count
    for suffix in ("svg", "pdf"):
        user.command("Export plot", tmp_path / f"a.{suffix}")
    assert all(words in (tmp_path / "a.svg").read_text(encoding="utf-8") for words in ("baseline", "number in call"))
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    user.command("Export HTML report", tmp_path / "a.html")
    assert "Time to recover" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_the_example_of_volumes_shows_the_formulas_beside_the_simulation(user, tmp_path):
    model = fj.load_example("random-volumes")
    tab = opened(user, model)
    found = user.window.timelines.found
    assert (tab.queue.currentText(), found.windows[-1].end) == ("count and volume at buffer", 3)
    drawn = [item.getData() for item in tab.figure.plots[3].items if isinstance(item, pg.PlotCurveItem)]
    for (times, values), method in zip(drawn, ("exact", "gaussian", "simulation"), strict=True):
        assert times == pytest.approx(np.linspace(0, 3, 13))
        assert values == pytest.approx([0, *found.series(f"at_end/{method}/buffer/volume_std")[0]])
    reading = tab.figure.read_out(tab.figure.plots[3], 0.3, 0)
    assert reading.startswith("std of the volume at 0.25:  exact 3.10379,  gaussian (approximate) 3.47301,  simulation")
    user.command("Pin or unpin the baseline")
    user.document.edit("Servers", changed(model, "buffer", servers=70))
    followed(user)
    assert (len(curves(tab.figure.plots[3])), "finite number of servers" in tab.figure.toolTip()) == (2, True)
    user.command("Export plot data", tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert float(rows[-1]["mean volume: simulation"]) == found.windows[-1].at_end["simulation"]["buffer"].mean_volume
    tab.queue.setCurrentText("number at buffer")
    assert tab.figure.isVisible()
    assert curves(tab.figure.plots[-1])[1] == pytest.approx(found.series("nodes/buffer/mean_count")[0])


def test_a_band_stops_at_gaps(qapp):
    times, low = np.array([0, 1, 1, 2, 2, 3.0]), np.array([1, 1, np.nan, np.nan, 2, 2])
    path = band_path(times, low, low + 1)
    assert [path.contains(QPointF(*point)) for point in ((0.5, 1.5), (1.5, 2), (2.5, 2.5))] == [True, False, True]


@pytest.mark.parametrize(
    ("model", "until", "windows"),
    [
        (fj.load_example("retry-storm"), 60, 120),
        (fj.load_example("call-centre-day"), 720, 120),
        (line(fj.Station("S", exp(1), outages=[[100, 200]]), rate=0.5), 400, 100),
        # The spike leaves 10 of work, which drains at 0.2 until the time 70.
        (queue(exp(100), fj.Schedule(times=[0, 10, 20], rates=[80, 200, 80])), 100, 100),
        # Its relaxation time is 1 / (1 - √0.81)² = 100.
        (queue(exp(1), 0.81), 200, 100),
        (queue(exp(1000), 810), 0.2, 100),
    ],
)
def test_the_usual_span_follows_the_model(model, until, windows):
    compiled = compile_network(model)
    assert (usual_until(compiled), usual_windows(compiled, until)) == (until, windows)
