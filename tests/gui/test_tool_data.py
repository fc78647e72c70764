import pytest

import forkjoin_studio as fj
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model.laws import law_of
from tests.formats.tool_output import LOGS, PROMETHEUS
from tests.gui.driver import cells
from tests.networks import exp, queue


@pytest.fixture
def station(user, tmp_path):
    user.path = tmp_path / "log.txt"
    user.document.open(fj.Network(nodes=queue(exp(2)).nodes, edges=queue(exp(2)).edges, time_unit="s"))
    user.document.select(Selection.of("S"))
    return lambda: law_of(user.network.by_id["S"].service)


def test_one_endpoint_of_a_load_test(user, station):
    user.path.write_text(LOGS["JMeter"])

    def act(dialog):
        assert "1 of 6 requests failed" in dialog.note.text()
        only = dialog.settings.only
        only.setCurrentIndex(only.findText("label=/a"))
        only.activated.emit(only.currentIndex())
        user.wait(dialog.worker)
        assert dialog.data.values.tolist() == pytest.approx([0.012, 0.03, 0.13])
        dialog.settings.failed.click()
        user.wait(dialog.worker)

    user.in_dialog = act
    user.field("service").data_button.click()
    assert station().mean == pytest.approx(0.268)


def test_a_question_is_answered_in_the_dialog(user, station):
    user.path.write_text("percentile,took (ms)\n50,10\n99,200\n")

    def act(dialog):
        assert ("looks like a summary" in dialog.note.text(), dialog.use_button.isEnabled()) == (True, False)
        dialog.settings.shape.setCurrentText("percentiles")
        dialog.read()
        user.wait(dialog.worker)

    user.in_dialog = act
    user.field("service").data_button.click()
    assert station().quantile([0.5, 0.99]) == pytest.approx([0.01, 0.2], rel=1e-3)


def test_percentiles_typed_in_the_inspector(user, station):
    user.field("service").choice.box.setCurrentText("by percentiles")
    assert station().mean == pytest.approx(0.5, rel=1e-3)
    for text in ("p50=10ms p99=0.2s", "p50=3 p99=1"):
        entry = user.field("service").form.text.entry
        entry.setFocus()
        entry.selectAll()
        user.press(text)
        assert station().quantile([0.5, 0.99]) == pytest.approx([0.01, 0.2], rel=1e-3)
    user.command("Undo")
    assert station().mean == pytest.approx(0.5, rel=1e-3)


def test_a_histogram_lies_over_the_result_as_its_points(user, station):
    (path := user.path).write_text(PROMETHEUS)
    user.solve()
    user.command("Measured times", path)
    times = user.window.dock.times
    assert cells(times.table)["p50"][1] == "0.01 to 0.1"
    assert times.figure.misses(0.05)[-1] == "25% to 90%"
    heading, *rows = times.rows()
    assert [row[heading.index("measured: cdf")] for row in rows if row[-1] != ""] == pytest.approx([0.1, 0.75, 0.9975])
