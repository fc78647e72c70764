import typing
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio import model
from forkjoin_studio.formats.typed import parse_list, parse_matrix, parse_number
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.captions import node_caption
from forkjoin_studio.gui.edits import laid_out
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.gui.toolkit.dialogs import Button
from forkjoin_studio.model.kind_words import kind_words
from forkjoin_studio.model.laws import law_of
from tests.gui.driver import LEFT, PLAIN
from tests.networks import exp, fan_out, random_network


@pytest.fixture
def osipov(user):
    user.window.projects.open_example("osipov-queues")
    return user


def test_every_gesture_is_one_step_of_undo(osipov):
    user, states = osipov, [osipov.network]
    for gesture in (
        lambda: user.drop("divider", 60, 40),
        lambda: user.connect("S1", "S1"),
        lambda: user.drag(user.point("S4"), user.point("S4") + QPoint(30, 40)),
        lambda: user.type("id", "disk"),
        lambda: user.command("Delete"),
    ):
        gesture()
        assert user.network != states[-1]
        states.append(user.network)
    for state in states[-2::-1]:
        user.command("Undo")
        assert user.network == state
        assert set(user.canvas.drawing.nodes) == set(state.by_id)
    assert not user.window.isWindowModified()
    for state in states[1:]:
        user.command("Redo")
        assert user.network == state


def test_rubber_band_pan_and_zoom(osipov):
    user = osipov
    user.drag(user.point("in") - QPoint(50, 60), user.point("in") + QPoint(10, 30))
    assert user.document.selection == Selection.of("in")
    before = user.point("F")
    user.drag(QPoint(20, 20), QPoint(60, 50), Qt.MouseButton.MiddleButton)
    assert user.point("F") - before == QPoint(40, 30)
    width = user.point("J").x() - user.point("F").x()
    user.command("Zoom in")
    assert user.point("J").x() - user.point("F").x() == pytest.approx(1.25 * width, abs=2)
    assert user.document.history.isClean()


def test_a_problem_selects_its_culprit(osipov):
    user = osipov
    user.click("S3")
    user.type("service/rate", "1")
    user.click("in")
    problems = user.window.problems
    assert "'S3' is overloaded" in problems.item(0).text()
    QTest.mouseClick(problems.viewport(), LEFT, PLAIN, problems.visualItemRect(problems.item(0)).center())
    assert user.canvas.drawing.nodes["S3"].isSelected()
    assert user.canvas.drawing.nodes["S3"].problem_colour


@pytest.mark.parametrize(
    ("path", "text", "words"),
    [("service/rate", "-1", "greater than 0"), ("id", "S2", "already"), ("servers", "two", "not a number")],
)
def test_a_bad_value_is_explained_and_kept_for_correcting(osipov, path, text, words):
    before = osipov.network
    osipov.click("S1")
    osipov.type(path, text)
    assert words in osipov.window.inspector.callout.message.text()
    assert osipov.field(path).entry.text() == text
    assert osipov.network == before


def test_every_distribution_and_arrival_process_can_be_chosen(osipov):
    for node, name, union in (("S1", "service", model.AnyDistribution), ("in", "arrivals", model.AnyArrivals)):
        osipov.click(node)
        for kind in typing.get_args(typing.get_args(union)[0])[::-1]:
            osipov.field(name).choice.box.setCurrentText(kind_words(kind))
            assert isinstance(getattr(osipov.network.by_id[node], name), kind)
            assert law_of(osipov.network.by_id["S1"].service).mean == pytest.approx(0.5)


def test_a_closed_class_and_its_own_service(osipov):
    user = osipov
    user.document.edit("Add class", edits.add_class(user.network))
    user.type("population", "3", form=1)
    user.field("reference", form=1).box.setCurrentText("S1")
    user.click("S2")
    user.field("service_by_class/C1").choice.box.setCurrentText("Erlang")
    user.document.select(Selection())
    user.type("id", "users", form=1)
    assert user.network.classes == (fj.JobClass("users", population=3, reference="S1"),)
    assert list(user.network.by_id["S2"].service_by_class) == ["users"]


def test_closing_with_changes_asks(osipov, tmp_path):
    user = osipov
    user.drop("sink", 50, 50)
    user.answer = Button.Cancel
    assert not user.window.close()
    user.answer, user.path = Button.Save, tmp_path / "no folder" / "a.fjs"
    assert not user.window.close()
    assert "not saved" in user.told[-1]
    user.path = tmp_path / "a.fjs"
    assert user.window.close()
    assert "out2" in fj.load(user.path).by_id


def test_a_file_that_cannot_be_read_leaves_the_project_open(osipov, tmp_path):
    (tmp_path / "bad.fjs").write_text("{")
    osipov.command("Open", tmp_path / "bad.fjs")
    assert "Line 1" in osipov.told[0]
    assert "S4" in osipov.network.by_id


def test_renaming_a_divider_or_an_integrator_keeps_the_network_whole():
    network = random_network(3)
    for name in ("F0", "J0"):
        network = edits.change_node(network, name, replace(network.by_id[name], id=f"<b>{name}</b>"))
    assert fj.solve(network).response_time.p99 == pytest.approx(fj.solve(random_network(3)).response_time.p99)


def test_deleting_an_edge_shares_out_its_probability():
    network = fj.load_example("osipov-queues")
    assert fj.check(edits.delete(network, (), {model.EdgeId("S2", "S1")})) == ()


def test_layout_runs_left_to_right_without_overlap():
    places = {node.id: node.position for node in laid_out(fan_out(exp(1), exp(2))).nodes}
    assert len(set(places.values())) == len(places)
    assert places["in"][0] < places["F"][0] < places["S0"][0] < places["J"][0] < places["out"][0]


def test_typed_numbers():
    assert [parse_number(text) for text in ("0,5", "1e-3", " 1/4 ")] == [0.5, 0.001, 0.25]
    assert parse_list("0,5; 0,5") == parse_list("0.5,0.5") == parse_list("[1/2, 1/2]") == [0.5, 0.5]
    assert parse_matrix("[-1 1; 0 -2]") == parse_matrix("-1\t1\n0\t-2\n") == [[-1, 1], [0, -2]]
    with pytest.raises(ValueError, match="two ways"):
        parse_number("1,000")


@pytest.mark.parametrize(
    ("arrivals", "caption"),
    [
        (fj.Poisson(2), "rate 2, web"),
        (fj.Renewal(fj.Deterministic(4)), "rate 0.25, deterministic, web"),
        (fj.Renewal(fj.Deterministic(0)), "deterministic, web"),
    ],
)
def test_a_source_says_its_kind_and_class_and_any_rate(arrivals, caption):
    assert node_caption(fj.Source("in", arrivals, class_="web")) == caption
