"""The tabs What if and Size with a timeline's figures."""

from dataclasses import replace

import numpy as np

import forkjoin_studio as fj
from forkjoin_studio.gui.plots.studies import study_figure
from forkjoin_studio.gui.project.selection import Selection
from tests.gui.test_design import run
from tests.networks import exp, queue
from tests.studies.test_over_time import shifts, spike, study, timeouts


def pick(box, words):
    box.what.showPopup()
    box.what.popup.filter.setText(words)
    box.what.popup.filter.returnPressed.emit()


def fill(panel, **texts):
    for name, text in texts.items():
        panel.span.entries[name].setText(text)


def arrows(figure):
    items = [item for item in figure.plots[0].items if getattr(item, "opts", {}).get("symbol") == "arrow_up"]
    return [x for item in items for x in item.getData()[0]]


def test_a_plain_queue_meets_no_span_until_it_picks_a_figure_over_time(user):
    user.document.open(queue(exp(1), 0.5))
    for panel, box in ((user.window.dock.studies, "shown"), (user.window.dock.sizing, "target")):
        box = getattr(user.tab(panel), box)
        assert (box.name, panel.span.isVisible()) == ("p99", False)
        pick(box, "worst response")
        assert (box.name, panel.span.isVisible()) == ("worst/p99", True)


def test_the_usual_figure_follows_an_edit_that_ends_the_long_run(user):
    user.document.open(queue(exp(1), 0.5))
    panel = user.tab(user.window.dock.studies)
    user.document.edit("Edit", spike())
    assert (panel.shown.name, panel.method_button.isVisible()) == ("worst/p99", False)
    pick(panel.shown, "all jobs response")
    assert "no long run" in run(user, panel).note.text()


def test_run_save_and_reload_a_study_of_the_time_to_recover(user):
    user.document.open(spike())
    user.window.simulation.entries["jobs"].setText("5000")
    panel = user.tab(user.window.dock.studies)
    panel.axes[0][0].choose("in/arrivals/rates/1")
    panel.axes[0][1].setText("15, 60")
    pick(panel.shown, "recover")
    fill(panel, until="80", windows="2.5", runs="16")
    assert "windows must be a whole number" in run(user, panel).note.text()
    fill(panel, windows="16")
    run(user, panel)
    assert arrows(panel.figure) == [60]
    assert "not recovered" in panel.figure.read_out(None, 60, 0)
    assert "not recovered" in panel.note.text()
    assert "A later 'until'" in panel.note.text()
    panel.save_button.click()
    [saved] = user.network.studies
    assert (saved.figure, saved.until, saved.windows, saved.runs, saved.jobs) == ("time_to_recover", 80, 16, 16, None)
    user.document.open(replace(spike(), studies=[replace(saved, until=90.5)]))
    assert (panel.shown.name, panel.span.entries["until"].text()) == ("time_to_recover", "90.5")


def test_a_heat_map_marks_the_cells_where_all_jobs_fail(user):
    plan = study("call/timeout", [1, 10], "worst/p99", until=16, windows=8, runs=8)
    found = fj.sweep(timeouts(), replace(plan, vary=[*plan.vary, fj.Axis("S/servers", [1, 2])]))
    figure = study_figure(found, "worst/p99", "", "")
    [image] = (item.image for item in figure.plots[0].items if hasattr(item, "image"))
    assert (arrows(figure), np.isfinite(image).mean()) == ([0.5, 0.5], 0.5)


def test_size_a_shift_with_the_usual_span(user):
    user.document.open(shifts())
    panel = user.tab(user.window.dock.sizing)
    panel.parameter.choose("S/shifts/servers/1")
    panel.limit.setText("3.7")
    fill(panel, windows="10", runs="8")
    run(user, panel).apply_button.click()
    assert user.network.by_id["S"].shifts.servers == (6, 4, 6)


def test_size_starts_from_the_span_of_a_saved_study(user):
    user.document.open(fj.load_example("call-centre-day"))
    assert user.tab(user.window.dock.sizing).span.settings() == {"until": 720, "windows": 24, "runs": 400}


def test_a_saved_figure_follows_its_nodes_new_name(user):
    user.document.open(replace(spike(), studies=[study("S/servers", [1], "worst/nodes/S/mean_count")]))
    user.document.select(Selection.of("S"))
    user.type("id", "db")
    assert user.network.studies[0].figure == "worst/nodes/db/mean_count"


def test_proposed_values_follow_the_model_and_typed_ones_take_units(user):
    def draw(rate):
        user.document.edit("Edit", replace(queue(exp(1), rate), time_unit="ms"))

    user.document.open(queue(exp(1), 0.5))
    panel = user.tab(user.window.dock.studies)
    values = panel.axes[0][1]
    draw(0.1)
    assert values.text() == "0.05:0.15:11"
    for rate, text in ((0.2, "100/s 200 /s 0.3"), (0.3, "100/s:0.3/ms:3")):
        values.setText(text)
        draw(rate)
        panel.save_button.click()
        assert list(user.network.studies[0].vary[0].values) == [0.1, 0.2, 0.3]


def test_a_heat_map_writes_thousands_without_an_exponent(user):
    axes = [fj.Axis("S/service/rate", [1e-4]), fj.Axis("in/arrivals/rate", [2e-5])]
    found = fj.sweep(queue(exp(1e-4), 2e-5), fj.Study("s", axes, figure="mean"))
    figure = study_figure(found, "mean", "", "")
    [cells] = (item.texts for item in figure.plots[0].items if hasattr(item, "texts"))
    assert cells[0, 0][0] == "12500"
