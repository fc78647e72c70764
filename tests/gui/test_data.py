import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.gui.project.selection import Selection
from tests.formats.test_imports import MATRICES
from tests.gui.driver import LEFT, PLAIN, cells
from tests.networks import exp, queue


@pytest.fixture
def log(user, tmp_path):
    draw = np.random.default_rng(1)
    rows = zip(np.cumsum(draw.exponential(2, 5000)), draw.exponential(1000, 5000), strict=True)
    user.path = tmp_path / "log.csv"
    user.path.write_text("at,took (ms)\n" + "".join(f"{at:.4f},{took:.2f}\n" for at, took in rows))
    user.document.open(fj.Network(nodes=queue(exp(2)).nodes, edges=queue(exp(2)).edges, time_unit="s"))
    return user.path


def choose(user, column, timestamps=False):
    def act(dialog):
        assert dialog.column.currentText() == ("" if timestamps else "took (ms)")
        assert ("Say which column" in dialog.note.text()) == timestamps
        dialog.timestamps.setChecked(timestamps)
        dialog.column.setCurrentText(column)
        dialog.read()
        user.wait(dialog.worker)

    user.in_dialog = act


def test_service_and_arrivals_from_data(user, log):
    user.document.select(Selection.of("S"))
    choose(user, "took (ms)")
    user.field("service").data_button.click()
    assert user.network.by_id["S"].service.mean == pytest.approx(1, rel=0.06)
    user.document.select(Selection.of("in"))
    choose(user, "at", timestamps=True)
    user.field("arrivals").data_button.click()
    assert user.network.by_id["in"].arrivals.rate == pytest.approx(0.5, rel=0.06)


def test_a_project_without_a_unit_takes_that_of_its_first_data(user, tmp_path):
    draw = np.random.default_rng(1)
    rows = zip(1.8e9 + np.cumsum(draw.exponential(0.05, 3000)), draw.exponential(25, 3000), strict=True)
    user.path = tmp_path / "log.csv"
    user.path.write_text("timestamp,latency_ms\n" + "".join(f"{at:.6f},{took:.2f}\n" for at, took in rows))
    user.document.open(queue(exp(2)))
    for node, field in (("S", "service"), ("in", "arrivals")):
        user.document.select(Selection.of(node))
        user.field(field).data_button.click()
        user.settle()
    assert user.network.time_unit == "ms"
    assert user.document.compiled.flows.loads["S"] == pytest.approx(0.5, rel=0.1)
    user.command("Undo")
    user.command("Undo")
    assert user.network.time_unit == ""


def test_measured_times_lie_over_the_result(user, log):
    user.solve()
    choose(user, "took (ms)")
    user.command("Measured times", log)
    table = cells(user.window.dock.times.table)
    assert float(table["distance"][0]) < 0.03
    assert float(table["mean"][1].split("±")[0]) == pytest.approx(1, rel=0.06)
    user.command("Measured times")
    assert "distance" not in cells(user.window.dock.times.table)


def test_a_dropped_file_is_imported_and_never_saved_over(user, tmp_path):
    (path := tmp_path / "net.TXT").write_text(MATRICES.replace("4;3\n", "4;3;2\n"))
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    for event in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(
            user.canvas.viewport(), event(QPoint(50, 50), Qt.DropAction.CopyAction, data, LEFT, PLAIN)
        )
    user.qtbot.waitUntil(lambda: "F3" in user.network.by_id)
    assert (user.document.path, "3 rates" in user.window.notice.text()) == (None, True)
    user.command("Export for JMT", tmp_path / "net.jsimg")
    user.command("Open", tmp_path / "net.jsimg")
    assert user.network.by_id["F3"].integrator == "J4"
