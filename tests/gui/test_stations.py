import csv
from dataclasses import replace

import pyqtgraph as pg
import pytest
from PySide6.QtWidgets import QComboBox

import forkjoin_studio as fj
from forkjoin_studio.gui.inspector.control_plot import ControlPlot
from tests.gui.driver import cells
from tests.networks import exp, queue


def test_the_inspector_names_the_system_as_it_is_edited(user):
    user.window.projects.open_example("call-centre")
    assert "M/M/100/120" in user.window.inspector.system.text()
    user.click("agents")
    user.type("servers", "90")
    assert "M/M/90/110" in user.window.inspector.system.text()


def test_a_long_name_of_the_system_does_not_widen_the_inspector(user):
    inspector = user.window.inspector
    user.window.projects.open_example("retry-storm")
    assert inspector.system.text().startswith("M(t)/M/4")
    assert "timeouts, retries" in inspector.system.toolTip()
    user.window.document.edit("Add a pool", fj.with_parameter(user.window.document.network, "call/capacity", 10))
    user.click("service")
    assert inspector.widget().minimumSizeHint().width() <= inspector.minimumWidth()


def test_the_name_of_a_percentile_at_the_end_of_a_tail_is_inside_the_plot(user):
    network = queue(exp(1), 0.5, servers="infinite")
    user.window.document.edit("Draw", replace(network, groups=[fj.Group("call", ["S"], timeout=2)]))
    user.solve("exact")
    tail = user.tab(user.window.dock.times).figure.plots[2]
    names = [item for item in tail.items if isinstance(item, pg.TextItem)]
    assert len(names) == 3
    user.window.grab()  # A name gets its size when it is first painted.
    assert max(name.sceneBoundingRect().right() for name in names) <= tail.vb.sceneBoundingRect().right()


def test_the_diffusion_is_plotted_beside_the_chain(user, tmp_path):
    user.window.projects.open_example("controlled-queue")
    user.solve("diffusion")
    counts = user.tab(user.window.dock.counts)
    assert "distance of 0.0485" in user.window.dock.source.text()
    assert [item.value() for item in counts.figure.plots[0].items if hasattr(item, "angle")] == [50, 80.4]
    user.command("Export plot data", tmp_path / "counts.csv")
    heading, *rows = csv.reader((tmp_path / "counts.csv").read_text("utf-8-sig").splitlines())
    assert heading[1:] == ["exact", "diffusion (approximate)"]
    assert sum(int(row[0]) * float(row[1] or 0) for row in rows) == pytest.approx(57.9109, abs=1e-4)
    # The example's access interval is given by formulas, which the report's plot must evaluate too.
    user.command("Export HTML report", tmp_path / "report.html")
    assert "Number at server" in (tmp_path / "report.html").read_text("utf-8")


def test_the_joint_distribution_of_the_classes_is_a_table(user):
    user.window.projects.open_example("priority-queue")
    user.solve("exact")
    counts = user.tab(user.window.dock.counts)
    counts.choice.setCurrentText("node, by class")
    assert counts.table.isVisible()
    assert sum(row[-1] for row in counts.rows()[1:]) == pytest.approx(1)
    assert "class urgent" in cells(user.tab(user.window.dock.nodes).table)
    user.solve("simulation")
    heading, *rows = user.tab(counts).rows()
    assert heading[4:] == ["probability (exact)", "probability (simulated)", "95% half-width"]
    exact, simulated, width = max(row[4:] for row in rows)
    assert simulated == pytest.approx(exact, abs=3 * width)
    assert "±" in counts.table.cells.cell([row[4] for row in rows].index(exact), 5)


def test_memory_follows_the_chance_of_overflow(user, tmp_path):
    user.window.projects.open_example("random-volumes")
    user.solve("gaussian")
    volumes = user.tab(user.window.dock.volumes)
    volumes.overflow.setText("1/2")
    assert "about 26.5, by the Gaussian" in volumes.note.text()
    volumes.overflow.setText("2")
    assert "at most 0.5" in volumes.note.text()
    user.command("Export plot", tmp_path / "volume.svg")
    assert "total volume" in (tmp_path / "volume.svg").read_text()


def test_a_source_takes_a_rate_for_each_class_in_place_of_its_class(user):
    user.document.open(queue(exp(2), classes=[fj.JobClass("a"), fj.JobClass("b")], source={"class_": "a"}))
    user.click("in")
    choice = user.field("arrivals").choice.findChild(QComboBox)
    choice.setCurrentText("Poisson by class")
    choice.activated.emit(choice.currentIndex())
    user.settle()
    user.type("arrivals/rates/b", "0.25")
    assert user.network.by_id["in"].arrivals == fj.PoissonByClass({"a": 0.5, "b": 0.25})
    assert (fj.check(user.network), "class_" in user.window.inspector.forms[0].fields) == ((), False)


def test_the_control_is_drawn_as_it_is_edited(user):
    user.document.open(queue(exp(2), buffer=19, control=fj.Control(accept_until=4, reject_from=16)))
    user.click("S")
    plot = user.field("control").findChild(ControlPlot)
    assert [curve[1:3] for curve in plot.curves] == [([0, 4, 16, 20], [0, 0, 1, 1]), ([0, 20], [2, 2])]
    for path, text in (("control/rate_slope", "0.5"), ("service/rate", "3"), ("buffer", "9")):
        user.type(path, text)
    assert [curve[1:3] for curve in plot.curves] == [([0, 4, 10], [0, 0, 0.5]), ([0, 10], [3, 8])]
    assert plot.isVisible()
    assert not plot.grab().isNull()
    user.document.open(queue(exp(2)))
    user.click("S")
    assert not user.field("control").findChild(ControlPlot).isVisible()


def test_the_embedded_chain_has_a_tab_only_where_there_is_one(user, tmp_path):
    dock = user.window.dock
    user.window.projects.open_example("fixed-service")
    assert dock.tabs.isTabVisible(dock.tabs.indexOf(dock.embedded))
    panel = user.tab(dock.embedded)
    user.wait(panel.worker)
    panel.choice.setCurrentText("Roots in the unit disc")
    user.document.edit("Add servers", fj.with_parameter(user.network, "encoders/servers", 210))
    user.wait(panel.worker)
    assert len(panel.table.cells.rows) == 210
    user.command("Export plot", tmp_path / "roots.svg")
    assert "the 210 roots" in (tmp_path / "roots.svg").read_text("utf-8")
    user.window.projects.open_example("batch-arrivals")
    user.wait(user.tab(panel).worker)
    user.command("Export plot data", tmp_path / "batches.csv")
    rows = list(csv.DictReader((tmp_path / "batches.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[2]["q: position"]) == pytest.approx(0.5 / 1.7)
    user.document.open(queue(exp(2)))
    assert not dock.tabs.isTabVisible(dock.tabs.indexOf(panel))
