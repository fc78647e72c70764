import forkjoin_studio as fj
from forkjoin_studio.gui.panels.matrices import FLOWS
from forkjoin_studio.gui.project.selection import Selection
from tests.gui.driver import cells


def test_flows_by_kind_and_a_rate_under_load(user, tmp_path):
    user.document.open(fj.load_example("osipov-nested"))
    panel = user.tab(user.window.dock.matrices)
    assert not panel.export_button.isVisible()
    panel.choice.setCurrentText(FLOWS)
    assert cells(panel.table)["S1"] == ["[0, 1]", "fragments of F1", "1.25", "1.25"]
    user.path = tmp_path / "flows.csv"
    panel.export_button.click()
    assert "fragments of F2 in F1" in user.path.read_text("utf-8-sig")

    user.document.select(Selection.of("S2"))
    assert user.field("rate_under_load").isHidden()
    user.field("load_dependent").box.click()
    assert not user.field("rate_under_load").isHidden()
    user.type("rate_under_load", "mu - 2 * flow")
    assert user.network.by_id["S2"].rate_under_load == "= mu - 2 * flow"
    assert "'S2' has no positive rate" in fj.check(user.network)[0].message
    user.qtbot.waitUntil(lambda: "overloaded" in panel.note.text())
    user.type("rate_under_load", " ")
    assert (user.network.by_id["S2"].rate_under_load, fj.check(user.network)) == (None, ())
