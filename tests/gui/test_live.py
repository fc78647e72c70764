import math
import threading
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.solving import results
from tests.gui.driver import LEFT, PLAIN, cells
from tests.networks import delay, exp, fan_out, line, queue


@pytest.fixture
def live(user):
    user.document.open(queue(exp(2)))
    user.go_live()
    return user


def set_rate(user, rate):
    user.document.edit("Edit", fj.with_parameter(user.network, "S/service/rate", rate))


def test_a_fan_out_with_its_p99_takes_three_actions(user):
    user.go_live()
    user.double_click(QPoint(200, 150))
    user.press("4")
    results, seen = user.window.results, []
    results.changed.connect(lambda: seen.append((user.window.headline.accuracy.text(), results.running)))
    user.qtbot.waitUntil(lambda: results.best is not None and not results.running, timeout=180_000)
    user.settle()
    text, partial = next(pair for pair in seen if pair[1])
    assert (text, partial.nodes.keys()) == ("simulated · refining", results.best.nodes.keys())
    assert [node.copies for node in user.network.nodes if node.kind == "station"] == [4]
    assert user.window.headline.accuracy.text() == "simulated"
    assert 9.21 < float(user.window.headline.values["p99"].text()) < 12.2
    p99 = results.best.figure("p99")
    assert 0.001 < p99.half_width / p99.value <= 0.01


def test_an_edit_is_solved_and_an_overload_is_not(live):
    assert live.window.headline.values["p99"].text() == "4.605"
    set_rate(live, 3)
    live.settle()
    assert live.window.headline.values["mean"].text() == "0.5"
    set_rate(live, 0.5)
    live.settle()
    assert "outdated" in live.window.headline.accuracy.text()
    assert live.window.dock.times.figure.ci.opacity() < 1
    node = live.canvas.drawing.nodes["S"]
    assert (node.load.text, bool(node.problem_colour), live.told) == ("200%", True, [])


def test_the_headline_says_how_many_jobs_its_times_leave_out(live):
    strip = live.window.headline
    assert not strip.values["failed"].isVisible()
    assert not strip.whose.isVisible()
    live.document.edit("Edit", fj.with_parameter(live.network, "S/buffer", 0))
    live.settle()
    assert strip.values["failed"].isVisible()
    assert (strip.accuracy.text(), strip.values["failed"].text(), strip.whose.text()) == (
        "exact",
        "33.3%",
        "successes:",
    )


def test_an_old_result_never_replaces_a_new_one(live, monkeypatch):
    begun, release, run = threading.Event(), threading.Event(), results.run

    def slow(network, method, request):
        if network.flows.loads["S"] == pytest.approx(1 / 3):
            begun.set()
            release.wait(30)
        return run(network, method, replace(request, cancel=None))

    monkeypatch.setattr(results, "run", slow)
    set_rate(live, 3)
    live.qtbot.waitUntil(begun.is_set)
    set_rate(live, 5)
    live.settle()
    release.set()
    live.window.results.worker.close()
    live.qtbot.wait(50)
    assert live.window.results.best.response_time.mean == pytest.approx(0.25)


def test_a_live_fault_is_a_notice_and_no_dialog(live, monkeypatch):
    monkeypatch.setattr(results, "run", lambda *arguments: 1 / 0)
    set_rate(live, 3)
    live.settle()
    assert "ZeroDivisionError" in live.window.dock.notice.text()
    assert live.told == []


def test_scrubbing_moves_the_curve_and_is_one_step_of_undo(live):
    live.click("S")
    live.qtbot.wait(20)
    before, slider, means = live.network, live.field("service/rate").slider, []
    middle = slider.rect().center()
    QTest.mousePress(slider, LEFT, PLAIN, middle)
    for step in (6, 12, 18):
        QTest.mouseMove(slider, middle + QPoint(step, 0))
        live.settle()
        means.append(live.window.results.best.response_time.mean)
    QTest.mouseRelease(slider, LEFT, PLAIN, middle + QPoint(18, 0))
    assert 1 > means[0] > means[1] > means[2] == pytest.approx(1 / (live.network.by_id["S"].service.rate - 1))
    live.command("Undo")
    assert live.network == before


def test_a_baseline_stays_beside_the_next_design(live):
    live.command("Pin or unpin the baseline")
    set_rate(live, 3)
    live.settle()
    assert cells(live.window.dock.times.table)["mean"] == ["0.5", "1"]
    assert live.window.headline.changes["p99"].text() == "▼50%"
    assert len(live.window.dock.times.figure.plots[0].listDataItems()) == 2


def test_a_change_within_the_noise_has_no_direction(user):
    user.document.open(fj.load_example("osipov-queues"))
    user.window.simulation.entries["seed"].setText("1")
    user.solve()
    user.command("Pin or unpin the baseline")
    for rate, change in ((1.0001, "unclear"), (0.3, "▼")):
        usual = fj.load_example("osipov-queues").by_id["in"].arrivals.rate
        user.document.edit("Edit", fj.with_parameter(user.network, "in/arrivals/rate", usual * rate))
        user.solve()
        assert change in user.window.headline.changes["mean"].text()


def test_the_slow_branch_stands_out_on_the_canvas_and_in_the_table(user):
    user.document.open(fan_out(exp(3), exp(1)))
    user.solve()
    assert {to: share.emphasised for (_, to), share in user.canvas.drawing.marks.last_to_arrive.items()} == {
        "S0": False,
        "S1": True,
    }
    assert cells(user.tab(user.window.dock.nodes).table)["F → S1"][-1] == "0.75"


def test_the_deadline_and_the_crosshair_give_the_share_that_takes_longer(live):
    times = live.window.dock.times
    times.deadline.setText("3")
    plot = times.figure.plots[1]
    assert "4.98% miss" in [item.toPlainText() for item in plot.items if hasattr(item, "toPlainText")]
    live.qtbot.wait(30)
    times.figure.scene().sigMouseMoved.emit(plot.vb.mapViewToScene(QPointF(math.log(4), 0.5)))
    assert times.figure.reading.endswith("exact 25%")


def test_the_canvas_shows_loads_flows_and_routes(user):
    user.document.open(fan_out(exp(2), (exp(4), {"count": 3}), servers=1))
    nodes, edges = user.canvas.drawing.nodes, user.canvas.drawing.edges.values()
    assert [(nodes[name].load.text, nodes[name].is_bottleneck) for name in ("S0", "S1")] == [
        ("50%", False),
        ("75%", True),
    ]
    assert [edge.style.flow for edge in edges] == [0.33, 0.33, 0.33, 0.33, 1, 1]
    user.canvas.routes.setCurrentText("fragments of F")
    assert [edge.style.highlighted for edge in edges] == [False, False, True, True, True, True]


def test_a_large_model_is_checked_in_the_background_and_dragged_from_afar(user):
    user.document.open(line(*(delay(f"S{n}", exp(1)) for n in range(250))))
    assert not user.document.solvable
    user.go_live()
    user.settle()
    assert user.window.results.best.response_time.mean == pytest.approx(250)
    assert user.canvas.shows_overview
    user.document.select(Selection.of("S100"))
    start = user.point("S100")
    user.drag(start, start + QPoint(0, 40))
    user.canvas.grab()
    assert user.point("S100").y() == pytest.approx(start.y() + 40, abs=2)
