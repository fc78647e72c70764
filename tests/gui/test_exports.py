import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.examples import SECTIONS
from forkjoin_studio.gui.toolkit import theme
from forkjoin_studio.gui.window import Window
from tests.networks import exp, line

ODD = replace(
    line(fj.Station("<b>x</b>", exp(2)), fj.Station("=1+1", exp(3)), name="<i>a&b</i>"), notes=[fj.Note("<u>n</u>")]
)


def test_exports_are_white_and_of_the_chosen_size_in_the_dark_theme_too(user, tmp_path):
    user.document.open(ODD)
    user.solve()
    try:
        user.window.commands["dark"].setChecked(True)
        assert user.window.grab().toImage().pixelColor(600, 120).lightness() < 60
        user.entries = {"Width": 640, "Height": 300}
        for command in ("Export plot", "Export diagram"):
            user.command(command, tmp_path / "a.png")
            picture = QImage(str(tmp_path / "a.png"))
            assert (picture.width(), picture.height(), picture.pixelColor(2, 590).name()) == (1280, 600, "#ffffff")
        for command in ("Copy plot", "Copy diagram"):
            QGuiApplication.clipboard().clear()
            user.command(command)
            assert QGuiApplication.clipboard().image().pixelColor(1, 1).name() == "#ffffff"
        assert theme.now is theme.DARK
    finally:
        theme.apply_theme(QApplication.instance())


def test_an_svg_clips_the_curves_but_not_the_axes(qapp, tmp_path):
    fj.save_plot(fj.solve(ODD), tmp_path / "a.svg")
    groups = list(ElementTree.parse(tmp_path / "a.svg").iter("{http://www.w3.org/2000/svg}g"))
    clipped = {inner.get("stroke") for group in groups if group.get("clip-path") for inner in group if len(inner)}
    axis, curve = theme.LIGHT.faint.lower(), theme.LIGHT.curves[0].lower()
    assert axis in {group.get("stroke") for group in groups}
    assert (curve in clipped, axis in clipped) == (True, False)


def test_an_svg_has_its_curves_in_the_units_of_the_page(qapp, tmp_path):
    fj.save_plot(fj.solve(ODD), tmp_path / "a.svg", size=(900, 300), title="no \x01 in XML")
    groups = ElementTree.parse(tmp_path / "a.svg").iter("{http://www.w3.org/2000/svg}g")
    curves = [shape for group in groups if group.get("stroke") == theme.LIGHT.curves[0].lower() for shape in group]
    ends = [float(shape.get("d").split("L")[-1].split(",")[0]) for shape in curves if len(shape.get("d", "")) > 1000]
    assert [end // 300 for end in ends] == [0, 1, 2]
    assert not any(shape.get("vector-effect") == "non-scaling-stroke" for shape in curves)


def test_a_report_holds_everything_and_keeps_names_as_text(user, tmp_path):
    user.document.open(ODD)
    user.window.simulation.entries["seed"].setText("77")
    user.solve(command="Compare")
    user.command("Export HTML report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for words in ("&lt;b&gt;x&lt;/b&gt;/service/rate", "seed 77", "Method: exact", "<td>p99.9</td>"):
        assert words in page
    assert not re.search('<[biu]>|(src|href)="(?!data:)', page)
    diagram, plot, *_ = (base64.b64decode(data).decode() for data in re.findall(r"base64,([^\"]+)", page))
    assert all(words in diagram for words in ("&lt;b&gt;x&lt;/b&gt;", "=1+1", "&lt;u&gt;n", "bottleneck 50%"))
    assert "time t" in plot


def test_the_gallery_opens_an_example_and_the_docks_are_remembered(user):
    window = user.window
    window.docks[0].close()
    window.show_gallery()
    tiles = window.gallery.tiles
    assert (tiles.count(), window.inspector.isVisible()) == (len(fj.example_names()) + len(SECTIONS), False)
    user.qtbot.waitUntil(lambda: tiles.item(1).icon().availableSizes()[0].width() > 300)
    tiles.itemClicked.emit(tiles.item(1))
    assert user.network.name == tiles.item(1).text()
    assert (window.inspector.isVisible(), window.node_palette.isVisible()) == (True, False)
    window.close()
    again = Window()
    user.qtbot.addWidget(again)
    again.show()
    assert (again.inspector.isVisible(), again.node_palette.isVisible()) == (True, False)


def test_an_example_from_the_papers_opens_on_its_first_experiment(user):
    user.window.show_gallery()
    tiles = user.window.gallery.tiles
    [heading] = tiles.findItems("From the papers", Qt.MatchFlag.MatchExactly)
    tiles.itemClicked.emit(heading)
    assert tiles.isVisible()
    tiles.itemClicked.emit(tiles.item(tiles.row(heading) + 1))
    assert user.window.dock.studies.isVisible()
    assert user.window.dock.studies.saved.currentText() == "Figure 2: the mean over the arrival rate"


def test_no_two_commands_share_a_key(user):
    keys = [key.toString() for action in user.window.commands.values() for key in action.shortcuts()]
    assert len(keys) == len(set(keys)) > 30
