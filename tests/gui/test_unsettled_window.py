"""The window and its exports mark an unsettled run, and give the reason."""

import re
import threading
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.gui.solving import results
from tests.gui.driver import cells, pick
from tests.networks import exp, queue, slowly_switching

WORDS = "The run has not settled"


def words_of(path):
    return " ".join(re.sub("<[^>]*>", " ", path.read_text("utf-8")).split())


@pytest.fixture
def unsettled(user):
    user.document.open(slowly_switching())
    user.solve()
    return user


def test_the_strip_and_the_tables(unsettled):
    strip, dock = unsettled.window.headline, unsettled.window.dock
    assert strip.accuracy.text() == "simulated · unsettled"
    assert strip.changes["p99"].text() == "±?"
    assert strip.unsettled.isVisible()
    assert strip.unsettled.text() == unsettled.window.results.best.unsettled_reason
    assert dock.times.table.cells.columns == ["unsettled"]
    assert cells(unsettled.tab(dock.nodes).table)["S"][0] == "simulated (unsettled)"


def test_a_pinned_run_keeps_its_mark(unsettled):
    strip = unsettled.window.headline
    strip.pin.click()
    unsettled.document.edit("Edit", queue(exp(2)))
    unsettled.solve()
    assert (strip.accuracy.text(), strip.changes["mean"].text()) == ("exact", "unclear")
    assert strip.unsettled.text().startswith(f"Pinned baseline: {WORDS}")
    assert "baseline (simulated, unsettled): cdf" in unsettled.window.dock.times.rows()[0]
    strip.pin.click()
    assert not strip.unsettled.isVisible()


def test_a_live_run_is_marked_while_it_is_refined(user, monkeypatch):
    release, run = threading.Event(), results.run

    def held_after_a_partial_result(network, method, request):
        def report(progress):
            request.progress(progress)
            if progress.partial:
                release.wait(60)

        return run(network, method, replace(request, jobs=20_000, progress=report))

    monkeypatch.setattr(results, "run", held_after_a_partial_result)
    user.document.open(slowly_switching())
    user.window.commands["live"].setChecked(True)
    strip = user.window.headline
    try:
        user.qtbot.waitUntil(strip.unsettled.isVisible, timeout=180_000)
        assert strip.accuracy.text() == "simulated · unsettled · refining"
        assert "'in'" in strip.unsettled.text()
    finally:
        release.set()
    user.settle()
    assert strip.unsettled.isVisible()


def test_exported_plots_data_and_reports(unsettled, tmp_path):
    dock, result = unsettled.window.dock, unsettled.window.results.best
    for panel in (dock.times, dock.counts):
        heading, first, *_ = unsettled.tab(panel).rows()
        assert heading[1].startswith("simulation (unsettled)")
        assert (heading[-1], first[-1]) == ("warning", result.unsettled_reason)
    fj.save_plot(result, tmp_path / "plot.svg")
    assert WORDS in words_of(tmp_path / "plot.svg")
    fj.save_report(unsettled.network, result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index(WORDS) < page.index("<img")


@pytest.mark.parametrize("axes", [1, 2])
def test_a_study(user, tmp_path, axes):
    vary = [fj.Axis("S/service/mean", [0.5, 1]), fj.Axis("S/servers", [1, 2])][:axes]
    found = fj.sweep(slowly_switching(), fj.Study("x", vary, jobs=5000), threads=1)
    panel = user.tab(user.window.dock.studies)
    panel.take(found)
    assert panel.unsettled.isVisible()
    assert WORDS in panel.unsettled.text()
    fj.save_plot(found, tmp_path / "plot.svg")
    assert WORDS in words_of(tmp_path / "plot.svg")


def test_a_size(user):
    user.document.open(queue(exp(1), 0.5, buffer=30))
    user.solve("simulation", jobs="5000")
    panel = user.tab(user.window.dock.sizing)
    pick(panel.parameter, "waiting places")
    pick(panel.target.what, "all jobs loss")
    panel.limit.setText("1e-3")
    panel.run_button.click()
    user.wait(panel.worker)
    assert panel.answer.text().endswith("(unsettled)")
    assert "So few jobs are lost" in panel.unsettled.text()
