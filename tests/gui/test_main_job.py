import csv

import pytest
from PySide6.QtGui import QImage

import forkjoin_studio as fj
from tests.gui.driver import cells


def test_draw_solve_save_reopen_and_export_osipovs_network(user, tmp_path):
    for kind, x, y in [("source", 40, 150), ("divider", 150, 150), ("sink", 700, 150)]:
        user.drop(kind, x, y)
    for name, x, y, rate in [("S1", 280, 150, "2"), ("S2", 280, 50, "2"), ("S3", 280, 250, "2"), ("S4", 430, 200, "3")]:
        user.drop("station", x, y)
        assert user.document.selection.nodes == {name}
        user.type("service/rate", rate)
    user.click("in")
    user.type("arrivals/rate", "0,9")
    for start, end in [("in", "F"), ("F", "S1"), ("F", "S2"), ("F", "S3"), ("S1", "S4"), ("J", "out")]:
        user.connect(start, end)
    for start, other, chance in [("S2", "S1", "0.1"), ("S3", "S4", "0.7"), ("S4", "S3", "1/5")]:
        user.connect(start, "J")
        user.connect(start, other)
        user.type("probability", chance)
    assert user.document.problems == ()

    user.solve("load-dependent")
    dock = user.window.dock
    assert cells(dock.times.table)["mean"] == ["3.52388"]
    assert dock.compare_button.isVisible()
    user.solve("simulation", jobs="200000")
    approximate, simulated = user.window.results.shown
    assert (approximate.accuracy, simulated.accuracy) == ("approximate", "simulated")
    assert simulated.response_time.mean == pytest.approx(3.6444, abs=3 * simulated.half_width.response_time.mean)
    assert len(dock.times.figure.plots[0].listDataItems()) == 2

    for name in ("plot.png", "plot.svg", "plot.pdf"):
        user.command("Export plot", tmp_path / name)
    picture = QImage(str(tmp_path / "plot.png"))
    colours = {picture.pixelColor(x, y).name() for x in range(100, 700) for y in range(100, 600, 7)}
    assert {"#009e73", "#d55e00"} <= colours
    assert "simulation" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")
    user.command("Export plot data", tmp_path / "plot.csv")
    rows = list(csv.DictReader((tmp_path / "plot.csv").read_text(encoding="utf-8-sig").splitlines()))
    expected = approximate.response_time.distribution.cdf(float(rows[99]["time"]))
    assert float(rows[99]["load-dependent (approximate): cdf"]) == pytest.approx(expected)

    drawn = user.network
    user.command("Save", tmp_path / "drawn.fjs")
    assert not user.window.isWindowModified()
    user.command("New")
    assert not user.canvas.drawing.nodes
    user.window.commands.list_files()
    user.window.commands.recent.actions()[0].trigger()
    assert user.network == drawn == fj.load(tmp_path / "drawn.fjs")
    assert user.told == []
