"""Groups on the canvas."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.groups import CollapsedItem, FrameItem
from forkjoin_studio.gui.export import pictures
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import EdgeId, Group
from forkjoin_studio.model.outline import Outline
from tests.gui.driver import LEFT, PLAIN
from tests.networks import exp, fan_out, line, random_network

CTRL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def chain(*groups):
    """in → A → B → C → out, with loads of 25%, 50% and 20%."""
    stations = [fj.Station(name, exp(rate)) for name, rate in zip("ABC", (4, 2, 5), strict=True)]
    return replace(line(*stations), groups=groups)


def members(user):
    return {name: set(inside) for name, inside in Outline(user.network).members.items() if name}


def select(user, *names):
    user.document.select(Selection.named(user.network, names))


def title(user, name):
    return user.canvas.mapFromScene(user.canvas.drawing.groups[name].pos() + QPointF(35, 12))


def intruders(network):
    """The pairs of a group and a sibling of it that lies in its box."""
    outline = Outline(network)
    rects = outline.rects()
    return [
        (group, other)
        for group in outline.groups
        for other in outline.members[network.parents.get(group)]
        if other != group and rects[group].meets(rects[other])
    ]


def test_each_group_command_has_a_key_and_is_one_step_of_undo(user):
    user.document.open(chain())
    states = [user.network]

    def step(key, modifiers, expected, text=None):
        QTest.keyClick(user.canvas, key, modifiers)
        if text is not None:
            user.press(text)
        assert (members(user), intruders(user.network)) == (expected, [])
        assert user.network != states[-1]
        states.append(user.network)

    select(user, "A", "B")
    step(Qt.Key.Key_G, CTRL, {"group": {"A", "B"}})
    step(Qt.Key.Key_F2, PLAIN, {"front": {"A", "B"}}, "front")
    step(Qt.Key.Key_Down, PLAIN, {"front": {"A", "B"}})
    select(user, "front", "C")
    step(Qt.Key.Key_G, CTRL, {"front": {"A", "B"}, "group": {"front", "C"}})
    select(user, "B")
    step(Qt.Key.Key_O, CTRL | SHIFT, {"front": {"A"}, "group": {"front", "B", "C"}})
    step(Qt.Key.Key_I, CTRL | SHIFT, {"front": {"A", "B"}, "group": {"front", "C"}}, "front")
    step(Qt.Key.Key_T, CTRL, {"front": {"A", "B"}, "group": {"front", "C"}})
    assert user.document.selection == Selection(groups=frozenset(["front"]))
    step(Qt.Key.Key_G, CTRL | SHIFT, {"group": {"A", "B", "C"}})
    select(user, "group")
    step(Qt.Key.Key_Delete, PLAIN, {})
    assert list(user.network.by_id) == ["in", "out"]
    for state in states[-2::-1]:
        user.command("Undo")
        assert (user.network, set(user.canvas.drawing.groups)) == (state, set(state.groups_by_id))


def test_nodes_are_dragged_in_and_out_and_a_group_by_its_title(user):
    user.document.open(chain(Group("g", ["A", "B"])))
    user.drag(user.point("C"), user.point("B") + QPoint(10, 40))
    assert members(user) == {"g": {"A", "B", "C"}}
    user.drag(user.point("A"), user.point("A") + QPoint(0, -20))
    assert members(user) == {"g": {"A", "B", "C"}}
    user.drag(user.point("A"), user.point("A") + QPoint(0, -110))
    assert members(user) == {"g": {"B", "C"}}
    before = {name: user.point(name) for name in "ABC"}
    user.drag(title(user, "g"), title(user, "g") + QPoint(0, 40))
    assert [user.point(name).y() - before[name].y() for name in "ABC"] == pytest.approx([0, 40, 40], abs=6)
    user.drop("station", (user.point("C") + QPoint(-55, 45)).x(), (user.point("C") + QPoint(-55, 45)).y())
    assert members(user) == {"g": {"B", "C", "S1"}}


def test_shift_stretches_the_box_and_the_only_member_takes_its_group_along(user):
    user.document.open(chain(Group("g", ["A", "B"]), Group("h", ["C"])))
    user.drag(user.point("C"), user.point("C") + QPoint(0, 110))
    viewport, end = user.canvas.viewport(), user.point("A") + QPoint(0, 110)
    QTest.mousePress(viewport, LEFT, PLAIN, user.point("A"))
    QTest.mouseMove(viewport, end)
    QTest.mouseRelease(viewport, LEFT, SHIFT, end)
    QTest.keyClick(user.canvas, Qt.Key.Key_Escape)
    assert members(user) == {"g": {"A", "B"}, "h": {"C"}}
    assert user.network.by_id["A"].position[1] > 90


def test_a_band_inside_a_box_selects_nodes_and_a_click_there_the_group(user):
    user.document.open(chain(Group("g", ["A", "B"])))
    corner = user.point("A") + QPoint(70, 50)
    user.drag(corner, user.point("A") + QPoint(-10, 10))
    assert user.document.selection.names == {"A"}
    QTest.mouseClick(user.canvas.viewport(), LEFT, PLAIN, corner)
    assert user.document.selection.names == {"g"}
    user.type("id", "C")
    assert members(user) == {"g": {"A", "B"}}
    user.type("id", "front")
    assert members(user) == {"front": {"A", "B"}}


def test_a_collapsed_group_takes_the_edges_problems_and_figures_of_its_members(user):
    user.document.open(chain(Group("g", ["A", "B"])))
    user.solve("simulation")
    frame = user.canvas.drawing.groups["g"]
    QTest.mouseClick(user.canvas.viewport(), LEFT, PLAIN, user.canvas.mapFromScene(frame.pos() + frame.toggle.center()))
    drawing = user.canvas.drawing
    item = drawing.groups["g"]
    assert (type(frame), type(item), user.window.results.outdated) == (FrameItem, CollapsedItem, False)
    assert set(drawing.blocks) == {"in", "g", "C", "out"}
    assert drawing.edges[EdgeId("in", "A")].path.currentPosition() == item.inlet
    assert not drawing.edges[EdgeId("A", "B")].isVisible()
    assert "".join(item.load_text()) == "bottleneck: B 50%"
    # Two M/M/1 queues in a row.
    assert float(item.caption.split(",")[0].removeprefix("mean ~")) == pytest.approx(1 / 3 + 1, rel=0.1)
    user.document.edit("Edit", fj.with_parameter(user.network, "A/service/rate", 0.5))
    assert [problem.node for problem in item.problems] == ["A"]
    user.window.problems.itemActivated.emit(user.window.problems.item(0))
    assert drawing.nodes["A"].isSelected()


def test_a_collapsed_group_is_connected_and_takes_a_dropped_node(user):
    network = chain(Group("g", ["A", "B"], collapsed=True))
    user.document.open(edits.delete(edits.laid_out(network), (), [EdgeId("in", "A"), EdgeId("B", "C")]))
    item = user.canvas.drawing.groups["g"]
    middle = user.canvas.mapFromScene(item.pos())
    user.drag(user.canvas.mapFromScene(user.canvas.drawing.nodes["in"].outlet), middle)
    user.drag(user.canvas.mapFromScene(item.outlet), user.point("C"))
    assert set(user.network.edges) == set(network.edges)
    user.drag(user.point("C"), middle)
    assert (members(user), user.canvas.mapFromScene(item.pos())) == ({"g": {"A", "B", "C"}}, middle)
    user.command("Collapse or expand")
    assert (user.network.groups[0].collapsed, intruders(user.network)) == (False, [])


def test_edges_between_the_same_two_blocks_are_drawn_and_selected_as_one(user):
    network = fan_out(exp(1), exp(2), exp(3))
    user.document.open(replace(network, groups=[Group("g", ["S0", "S1", "S2"], collapsed=True)]))
    item = user.canvas.drawing.edges[EdgeId("F", "S0")]
    QTest.mouseClick(user.canvas.viewport(), LEFT, PLAIN, user.canvas.mapFromScene(item.path.pointAtPercent(0.5)))
    assert (item.style.caption, len(user.document.selection.edges)) == ("3 edges", 3)


def test_groups_are_copied_pasted_and_duplicated_whole(user):
    user.document.open(chain(Group("inner", ["A", "B"], collapsed=True, copies=3), Group("outer", ["inner", "C"])))
    select(user, "inner")
    user.command("Duplicate")
    assert members(user) == {"inner": {"A", "B"}, "inner2": {"A2", "B2"}, "outer": {"inner", "inner2", "C"}}
    assert (user.network.groups_by_id["inner2"].copies, intruders(user.network)) == (3, [])
    select(user, "outer")
    user.command("Cut")
    assert members(user) == {}
    user.command("Paste")
    assert members(user)["outer"] == {"inner", "inner2", "C"}
    assert {EdgeId("A", "B"), EdgeId("B", "C"), EdgeId("A2", "B2"), EdgeId("B2", "C")} == set(user.network.edge_ids)
    assert edits.extract(user.network, ["C"], ()).groups == ()


def test_edits_keep_groups_whole():
    # The outer group lists the inner one's nodes, as a file may.
    network = edits.laid_out(chain(Group("inner", ["A", "B"]), Group("outer", ["A", "B", "C"])))
    assert edits.delete(network, ["C"], ()).parents == {"A": "inner", "B": "inner", "inner": "outer"}
    assert edits.delete(network, ["A", "B"], ()).parents == {"C": "outer"}
    assert edits.rename(network, "A", "Z").parents["Z"] == "inner"
    inserted = edits.insert(edits.add_node(network, "station", (0, 300)), EdgeId("B", "C"), "S1")
    assert (inserted.parents["S1"], intruders(inserted)) == ("outer", [])
    assert edits.add_node(edits.rename(network, "inner", "S1"), "station", (0, 0)).nodes[-1].id == "S2"
    with pytest.raises(fj.ForkJoinError, match="inside itself"):
        edits.put_in(network, ["outer"], "inner")
    with pytest.raises(fj.ForkJoinError, match="has copies"):
        edits.ungroup(chain(Group("g", ["A"], copies=2)), ["g"])


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 1000), st.lists(st.sets(st.integers(0, 30), min_size=1, max_size=3), max_size=5), st.integers(0, 31)
)
def test_the_layout_keeps_other_nodes_out_of_every_box(seed, picks, collapsed):
    network = edits.laid_out(random_network(seed))
    for number, pick in enumerate(picks):
        names = [*network.by_id, *network.groups_by_id]
        network = edits.group(network, {names[index % len(names)] for index in pick})
        network = edits.collapse(network, [network.groups[-1].id], collapsed=bool(collapsed >> number & 1))
    assert intruders(edits.laid_out(network, afresh=True)) == []


def test_a_picture_shows_groups_and_leaves_out_what_they_hide(user):
    def picture(collapsed):
        return pictures.of_diagram(chain(Group("front", ["A", "B"], copies=7, collapsed=collapsed)), [])

    closed, opened = (pictures.encoded(picture(collapsed), ".svg").decode() for collapsed in (True, False))
    assert all("front × 7" in svg and "to 1 of 7" in svg for svg in (closed, opened))
    assert (">A<" in closed, ">A<" in opened) == (False, True)
    assert opened.index("front × 7") < opened.index(">A<"), "The box is painted over its nodes."
    assert picture(True).size.width() < picture(False).size.width()
