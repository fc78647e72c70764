"""Adding, editing, drawing and removing rules in the window."""

from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.canvas.addable import RULES
from forkjoin_studio.gui.inspector.rules import RuleControls
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model.layout import laid_out
from forkjoin_studio.model.outline import Outline
from forkjoin_studio.model.parameters import parameters
from forkjoin_studio.model.rules import rules_of
from tests.gui.driver import LEFT, PLAIN
from tests.networks import exp, fan_out, queue

EVERY_RULE = replace(fj.load(Path(__file__).parents[1] / "formats/version-2/rules.fjs"), time_unit="ms")
EXAMPLES = ["thread-pool", "partial-results", "gc-pauses", "batched-inference", "callers-hang-up", "production-line"]


def select(user, *names):
    user.document.select(Selection.named(user.network, names))


def offered(user):
    menu = user.window.inspector.forms[0].findChild(RuleControls).menu
    return {action.text(): action for action in menu.actions() if action.text()}


def remove(user, title):
    [button] = [b for rule, b in user.window.inspector.forms[0].remove_buttons.items() if rule.title == title]
    button.click()


def quick_add(user, text):
    user.command("Add")
    user.press(text)


def listed():
    entries = QApplication.focusWidget().parent().list
    return [entries.item(row).text() for row in range(entries.count())]


def test_plain_stations_and_groups_show_no_rule(user):
    user.document.open(replace(queue(exp(2)), groups=[fj.Group("g", ["S"])]))
    select(user, "S")
    fields = user.window.inspector.forms[0].fields
    assert " ".join(fields) == "id service servers buffer discipline control copies balance routing choices"
    assert (fields["routing"].isVisible(), fields["choices"].isVisible()) == (True, False)
    select(user, "g")
    assert list(user.window.inspector.forms[0].fields) == ["id", "copies", "balance", "collapsed"]
    assert "Add patience" not in offered(user)
    assert [p.path for p in parameters(user.network)] == [
        "in/arrivals/rate",
        "S/service/rate",
        "S/servers",
        "S/buffer",
    ]


@pytest.mark.parametrize("kind", [kind for kind in RULES if kind not in ("fallback", "spike")])
def test_each_rule_is_added_from_the_inspector_drawn_and_removed(user, kind):
    user.document.open(queue(exp(2), buffer=3))
    plain, offer = user.network, RULES[kind]
    select(user, "S")
    offered(user)[offer.action].trigger()
    [part] = user.network.groups or [user.network.by_id["S"]]
    assert (rules_of(part), user.document.selection.names) == ([edits.OFFERS[offer]], {part.id})
    assert (user.document.solvable, user.document.history.count()) == (True, 1)
    assert (user.canvas.drawing.groups.get(part.id) or user.canvas.drawing.nodes["S"]).rules
    assert offer.action not in offered(user)
    remove(user, edits.OFFERS[offer].title)
    assert (user.network.groups, user.network.by_id["S"]) == ((), plain.by_id["S"])
    assert (user.document.selection.names, user.canvas.drawing.nodes["S"].rules) == ({"S"}, [])


def test_rules_gather_on_the_group_round_one_station_and_read_in_words(user):
    user.document.open(replace(queue(fj.Exponential(mean=20), 0.01), time_unit="ms", variables={"n": 4}))
    for word in ("timeout", "retry", "pool"):
        select(user, "S")
        quick_add(user, word)
    assert user.network.groups == (fj.Group("S call", ["S"], capacity=10, timeout=200, retries=2),)
    assert user.canvas.drawing.groups["S call"].rules == ["10 threads · 200 ms · 2 retries"]
    user.type("capacity", "= 2 * n")
    user.type("timeout", "1.5s")
    user.command("Collapse or expand")
    assert user.canvas.drawing.groups["S call"].rules == ["8 threads · 1,500 ms · 2 retries"]
    user.document.edit("Edit", replace(user.network, time_unit="us"))
    assert user.canvas.drawing.groups["S call"].rules == ["8 threads · 1,500 us · 2 retries"]
    for _ in range(7):
        user.command("Undo")
    assert user.network.groups == ()


def test_the_parts_of_a_stations_rule_are_edited_in_place(user):
    user.document.open(queue(fj.Exponential(mean=0.5)))
    select(user, "S")
    quick_add(user, "pause")
    quick_add(user, "batch")
    user.type("failures/down/value", "3")
    user.type("batching/size", "4")
    station = user.network.by_id["S"]
    assert (station.failures, station.batching.size) == (fj.Failures(fj.Exponential(mean=100), fj.Deterministic(3)), 4)
    assert user.canvas.drawing.nodes["S"].rules == ["up 100, down 3", "batches of up to 4"]


@pytest.mark.parametrize(
    ("word", "settings"),
    [("lock", {"capacity": 1}), ("limit", {"capacity": 10, "buffer": 0}), ("retries", {"retries": 2})],
)
def test_without_a_selection_the_user_is_asked_where(user, word, settings):
    user.document.open(queue(exp(2)))
    quick_add(user, word)
    assert listed() == ["S", "A new station"]
    user.press("")
    assert user.network.groups == (fj.Group("S call", ["S"], **settings),)


def test_a_dropped_rule_goes_on_what_is_there_or_on_a_new_station(user):
    user.drop("Pause", 200, 100)
    assert user.network.by_id["S1"].failures
    user.document.open(queue(exp(2), 0.5))
    user.drop("Lock", *user.point("S").toTuple())
    assert (len(user.network.nodes), user.network.groups[0].capacity) == (3, 1)
    edge = user.canvas.drawing.edges[user.network.edge_ids[0]]
    user.drop("Timeout", *user.canvas.mapFromScene(edge.path.pointAtPercent(0.3)).toTuple())
    assert (user.network.groups[1].nodes, user.network.edges[0].to, user.document.solvable) == (("S1",), "S1", True)
    assert user.document.history.count() == 2


def test_a_rule_on_a_divider_holds_its_subnet_and_a_stations_rule_goes_on_each_station(user):
    user.document.open(fan_out(exp(2), exp(3), servers=1))
    select(user, "F")
    user.command("Add a timeout")
    assert (set(user.network.groups[0].nodes), user.document.solvable) == ({"F", "S0", "S1", "J"}, True)
    user.command("Add patience")
    user.type("patience/mean", "7")
    assert [user.network.by_id[name].patience.mean for name in ("S0", "S1")] == [7, 7]


def test_a_fallback_is_picked_from_the_nodes_that_can_take_the_failed_calls(user):
    user.document.open(fan_out(exp(2), exp(3)))
    select(user, "S0")
    user.command("Add a fallback")
    assert "J" in listed()
    assert {"in", "F", "S0", "out"}.isdisjoint(listed())
    user.press("J")
    assert (user.network.groups[0].fallback, user.document.solvable) == ("J", True)
    assert edits.fallbacks_for(replace(user.network, groups=[fj.Group("g", ["F", "S0", "S1", "J"])]), "g") == ["out"]
    user.field("fallback").box.setCurrentText("S1")
    assert user.canvas.drawing.fallbacks["S0 call"].end.name == "S1"


def test_a_fallback_on_a_new_station_is_connected_and_its_edge_follows_the_node(user):
    user.document.open(queue(exp(2)))
    select(user, "S")
    user.command("Add a fallback")
    user.press("")
    scene = user.canvas.drawing
    assert (user.network.edges[-1], user.document.solvable) == (fj.Edge("fallback", "out"), True)
    user.drag(start := user.point("fallback"), start + QPoint(60, 20))
    path, frame = scene.fallbacks["S call"].path, scene.groups["S call"]
    assert (path.elementAt(0).y, path.currentPosition()) == (
        frame.y() + frame.box.bottom(),
        scene.nodes["fallback"].inlet,
    )
    user.type("id", "cache")
    assert user.network.groups[0].fallback == "cache"
    user.command("Delete")
    assert (user.network.groups[0].fallback, scene.fallbacks) == (None, {})


def test_an_exported_diagram_has_the_rules_and_the_fallback(user, tmp_path):
    user.document.open(EVERY_RULE)
    user.command("Export diagram", tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text(encoding="utf-8")
    for words in ("6 threads · 3 for bronze", "backoff 0.5 ms ×2", "patience 10 ms", ">fallback<", "stroke-dasharray"):
        assert words in text


@pytest.mark.parametrize("collapsed", [False, True])
def test_the_layout_puts_a_fallback_below_its_group_and_keeps_the_route_straight(collapsed):
    network = laid_out(edits.collapse(EVERY_RULE, ["call"], collapsed=collapsed), afresh=True)
    rects = Outline(network).rects()
    assert rects["cache"].top > rects["call"].bottom
    assert rects["call"].left < rects["cache"].centre[0] < rects["call"].right
    assert {network.by_id[name].position[1] for name in ("in", "gate", "cpu", "gpu", "out")} == {0}


def test_capacities_follow_their_class():
    network = replace(EVERY_RULE, studies=[fj.Study("s", [fj.Axis("call/capacity_by_class/bronze", [1, 2])])])
    renamed = edits.change_class(network, 1, replace(network.classes[1], id="tin"))
    assert renamed.groups[0].capacity_by_class == {"tin": 3}
    assert renamed.studies[0].vary[0].parameter == "call/capacity_by_class/tin"
    assert edits.change_class(network, 1, None).groups[0].capacity_by_class is None


def test_a_copy_falls_back_on_its_own_node_and_a_duplicate_on_the_same(user):
    user.document.open(EVERY_RULE)
    select(user, "call", "cache")
    user.command("Copy")
    user.command("Paste")
    select(user, "call")
    user.command("Duplicate")
    first, *others = user.network.groups
    assert [group.fallback for group in others] == ["cache2", "cache"]
    assert all(replace(group, id="call", nodes=first.nodes, fallback="cache") == first for group in others)


def test_a_group_with_rules_is_not_ungrouped():
    with pytest.raises(fj.ForkJoinError, match=r"'call' has rules.*pool or limit, timeout, retries, fallback"):
        edits.ungroup(EVERY_RULE, ["call"])


def test_the_table_of_parameters_finds_rules_by_their_words(user):
    user.document.open(EVERY_RULE)
    panel = user.tab(user.window.dock.panels["Parameters"])
    panel.filter.setText("length of a pause")
    user.qtbot.waitUntil(lambda: len(panel.rows.entries) == 2)
    assert panel.rows.data(panel.rows.index(0, 3)) == "cpu: mean length of a pause"
    panel.filter.setText("cancel")
    user.qtbot.waitUntil(lambda: len(panel.rows.entries) == 1)
    panel.rows.setData(panel.rows.index(0, 1), "no")
    assert not user.network.groups[0].cancel


def test_the_examples_are_drawn_without_overlaps_and_their_sliders_are_in_sight(user):
    for example in EXAMPLES:
        user.document.history.setClean()
        user.window.projects.open_example(example)
        scene = user.canvas.drawing
        rects = [item.sceneBoundingRect() for item in (*scene.blocks.values(), *scene.notes)]
        assert not any(a.intersects(b) for index, a in enumerate(rects) for b in rects[:index]), example
        for name, field in user.window.variables.fields.items():
            slider, before = field.slider, user.network.variables[name]
            user.qtbot.waitUntil(lambda slider=slider: slider.visibleRegion().boundingRect() == slider.rect())
            QTest.mousePress(slider, LEFT, PLAIN, middle := slider.rect().center())
            QTest.mouseMove(slider, middle + QPoint(15, 0))
            QTest.mouseRelease(slider, LEFT, PLAIN, middle + QPoint(15, 0))
            assert (user.network.variables[name] > before, user.document.solvable) == (True, True)


def test_the_inspector_offers_a_source_a_spike(user):
    user.document.open(queue(exp(2)))
    select(user, "in")
    assert list(offered(user)) == ["Add a spike"]
    offered(user)["Add a spike"].trigger()
    assert isinstance(user.network.by_id["in"].arrivals, fj.Schedule)
