"""How the window shows the jobs that fail."""

import math
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from tests.gui.driver import cells, pick
from tests.networks import deadlocking, delay, exp, line, queue, timed_out


def solved(user, model, method="auto"):
    user.document.edit("Edit", model)
    user.window.simulation.entries["seed"].setText("1")
    user.solve(method)
    return user.window.headline


def test_the_strip_compares_the_failed_share_with_the_baseline(user):
    solved(user, queue(exp(2), buffer=0))
    user.command("Pin or unpin the baseline")
    strip = solved(user, queue(exp(2), buffer=1))
    assert (strip.values["failed"].text(), strip.changes["failed"].text()) == ("14.3%", "▼from 33.3%")
    assert strip.values["failed"].font() == strip.values["p99"].font()
    assert solved(user, queue(exp(2))).values["failed"].text() == "0%"
    user.command("Pin or unpin the baseline")
    assert not strip.values["failed"].isVisible()


def test_the_strip_when_no_job_or_every_job_fails(user):
    assert solved(user, timed_out(40), "simulation").values["failed"].text().startswith("<0.")
    strip = solved(user, line(delay("S", fj.Deterministic(2)), groups=[fj.Group("call", ["S"], timeout=1)]))
    assert (strip.values["failed"].text().lstrip("~"), strip.whose.text()) == ("100%", "no job succeeds")
    assert not strip.values["p99"].isVisible()
    assert "100% time out at call" in user.window.dock.times.note.text()


def test_a_job_that_fails_misses_the_deadline(user):
    solved(user, queue(exp(1), buffer=0))
    times = user.window.dock.times
    times.deadline.setText(str(math.log(2)))
    # Half are lost, and half of the others are late.
    texts = [item.toPlainText() for item in times.figure.plots[1].items if hasattr(item, "toPlainText")]
    assert "75% miss,\nwith the 50% that fail" in texts
    assert times.rows()[0][-1] == "exact: failed or later"


def test_the_table_and_the_canvas_say_where_jobs_fail(user):
    model = timed_out(1, retries=1)
    solved(user, model, "simulation")
    nodes = user.tab(user.window.dock.nodes)
    row = dict(zip(nodes.table.cells.columns, cells(nodes.table)["group call"], strict=True))
    assert float(row["attempts per call"].split()[0]) == pytest.approx(1 + math.exp(-1), abs=0.02)
    assert "wasted work" in row
    assert nodes.causes.text().endswith("time out at call.")
    assert user.canvas.drawing.groups["call"].failures in ("~13% of jobs fail", "~14% of jobs fail")
    assert not user.canvas.drawing.nodes["S"].failures


def test_a_collapsed_group_shows_the_failures_inside(user):
    model = replace(queue(exp(1), buffer=0), groups=[fj.Group("box", ["S"])])
    solved(user, model, "simulation")
    assert list(user.canvas.drawing.marks.failures) == ["S"]
    user.document.edit("Collapse", replace(user.network, groups=[fj.Group("box", ["S"], collapsed=True)]))
    user.settle()
    assert user.canvas.drawing.groups["box"].failures.endswith("of jobs fail")


def test_a_study_writes_the_failed_share_beside_a_time(user):
    study = fj.Study("s", [fj.Axis("S/buffer", [0, 2])], figure="p99")
    user.document.open(replace(queue(exp(1), buffer=1), studies=[study]))
    panel = user.tab(user.window.dock.studies)
    panel.run()
    user.wait(panel.worker)
    texts = [item.toPlainText() for item in panel.figure.plots[0].items if hasattr(item, "toPlainText")]
    assert {"50% fail", "25% fail"} <= set(texts)
    assert "25% to 50% of jobs fail" in panel.note.text()
    pick(panel.shown.what, "no room at S")
    assert panel.shown.name == "failures/S/full"


def test_a_deadlock_is_in_view_on_any_tab(user):
    user.document.open(deadlocking())
    user.tab(user.window.dock.parameters)
    user.go_live()
    assert user.window.dock.notice.isVisible()
    assert "deadlock" in user.window.dock.notice.text()
    user.solve()
    assert "deadlock" in str(user.told)
