"""The tab that explains the tail, its colours on the canvas, and its exports."""

import csv
from dataclasses import replace

import pytest
from PySide6.QtCore import QEvent, QPointF
from PySide6.QtGui import QHelpEvent
from PySide6.QtWidgets import QApplication, QToolTip

import forkjoin_studio as fj
from tests.networks import delay, exp, line, queue
from tests.simulation.test_rule_traces import boxed, fed_by_class


def explained(user, model, jobs="20000"):
    user.document.open(model)
    user.window.simulation.entries["jobs"].setText(jobs)
    panel = user.tab(user.window.dock.why_slow)
    panel.run_button.click()
    user.wait(panel.worker)
    return panel


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_it_points_to_the_database_and_exports_both_plots(user, tmp_path):
    panel = explained(user, fj.load_example("microservices"))
    assert "lose the most time to waiting at database" in panel.answer.text()
    user.command("Export plot data", tmp_path / "parts.csv")
    *parts, whole = table(tmp_path / "parts.csv")
    assert (parts[0]["place"], parts[0]["activity"]) == ("database", "waiting")
    assert sum(float(part["beyond p99 (ms)"]) for part in parts) == pytest.approx(float(whole["beyond p99 (ms)"]))

    panel.example.setCurrentText("p90")
    panel.example.activated.emit(panel.example.currentIndex())
    assert (panel.waterfall.isVisible(), panel.breakdown.isVisible()) == (True, False)
    user.command("Export plot data", tmp_path / "job.csv")
    ends = [float(bar["end (ms)"]) for bar in table(tmp_path / "job.csv") if bar["critical"] == "1"]
    assert max(ends) == pytest.approx(panel.found.example(0.9).duration)
    user.command("Export plot", tmp_path / "job.svg")
    assert "fragment of page" in (tmp_path / "job.svg").read_text("utf-8")

    figure = panel.waterfall
    point = figure.mapFromScene(figure.plot.vb.mapViewToScene(QPointF(max(ends) / 2, 0.5)))
    QApplication.sendEvent(figure.viewport(), QHelpEvent(QEvent.Type.ToolTip, point, figure.mapToGlobal(point)))
    assert "on the critical path" in QToolTip.text()

    user.solve()
    user.command("Export HTML report", tmp_path / "report.html")
    assert panel.answer.text() in (tmp_path / "report.html").read_text("utf-8")
    assert user.told == []


def test_the_canvas_shows_shares_until_they_are_outdated(user):
    """A slow job has a failed attempt of 10, a backoff of 2 and a service of 1."""
    once_slow = delay("S", fj.Empirical([1] * 199 + [50]))
    model = boxed(line(once_slow), "S", timeout=10, retries=1, backoff=fj.Deterministic(2))
    panel, scene = explained(user, model), user.canvas.drawing
    panel.colours.click()
    assert (scene.nodes["S"].load.text[1:], scene.groups["G"].share.text[1:]) == ("8% of slow time", "92% of slow time")
    user.document.edit("Collapse", replace(user.network, groups=[replace(model.groups[0], collapsed=True)]))
    assert "".join(scene.groups["G"].load_text())[1:] == "100% of slow time"
    assert panel.legend.isVisible()
    user.document.edit("Change", fj.with_parameter(user.network, "G/timeout", 9))
    assert panel.note.text().startswith("Outdated")
    assert not panel.legend.isVisible()
    assert not scene.groups["G"].load
    user.command("Undo")
    assert panel.legend.isVisible()
    user.command("Clear results")
    assert (panel.legend.isVisible(), panel.answer.text()) == (False, "")


def test_while_live_it_runs_only_in_view_and_can_be_cancelled(user):
    panel, dock = user.window.dock.why_slow, user.window.dock
    user.document.open(queue(exp(2)))
    user.window.simulation.entries["jobs"].setText("1000000000")
    user.go_live()
    user.qtbot.wait(400)
    assert not panel.worker.busy
    user.tab(panel)
    user.qtbot.waitUntil(lambda: panel.worker.busy)
    user.tab(dock.times)
    assert not panel.worker.busy
    user.tab(panel)
    user.qtbot.waitUntil(lambda: panel.worker.busy)
    user.command("Cancel")
    user.qtbot.wait(400)
    assert (panel.worker.busy, panel.found) == (False, None)
    user.window.simulation.entries["jobs"].setText("20000")
    user.document.edit("Change", fj.with_parameter(user.network, "S/service/rate", 3))
    user.qtbot.waitUntil(lambda: panel.current is not None, timeout=180_000)


def test_a_class_and_a_percentile_can_be_chosen(user):
    model = line(delay("S", fj.Deterministic(1), service_by_class={"high": fj.Deterministic(3)}))
    panel = explained(user, fed_by_class(model, low=[1], high=[10]), "2000")
    panel.job_class.setCurrentText("class low")
    panel.beyond.setCurrentText("80")
    panel.beyond.lineEdit().editingFinished.emit()
    user.wait(panel.worker)
    assert panel.answer.text().startswith("Jobs of class low beyond p80 take 1, no longer than typical ones")
    panel.beyond.setCurrentText("p5")
    panel.beyond.lineEdit().editingFinished.emit()
    assert "from p75 to p99.99" in panel.note.text()


def test_an_unsettled_explanation_is_marked_everywhere(user):
    panel = explained(user, queue(fj.Hyperexponential(probabilities=[1 - 1e-5, 1e-5], rates=[2, 1e-4])))
    panel.colours.click()
    assert panel.unsettled.isVisible()
    assert all("(unsettled)" in text for text in (panel.answer.text(), panel.source.text(), panel.legend.words))
    assert panel.rows()[1][-1] == panel.unsettled.text()


def test_the_log_of_visits_is_exported(user, tmp_path):
    user.document.open(queue(exp(2)))
    user.entries["Jobs"] = 12
    user.command("Export log of visits", tmp_path / "visits")
    user.wait(user.window.visit_log.worker)
    assert len(table(tmp_path / "visits.csv")) == 12
    assert "12 simulated jobs" in user.window.notice.text()
