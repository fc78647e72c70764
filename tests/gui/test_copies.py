"""Copies on the canvas and in the inspector."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

import forkjoin_studio as fj
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import EdgeId, Group
from tests.networks import changed, exp, fan_out, queue

BRANCH = EdgeId("F", "shard")


def caption(user, edge=BRANCH):
    return user.canvas.drawing.edges[edge].style.caption


def shards(user, number):
    user.double_click(QPoint(200, 150))
    user.press(str(number))


def test_a_fan_out_of_ten_thousand_is_five_nodes_and_checked_at_once(user):
    shards(user, 10000)
    assert (len(user.network.nodes), user.document.solvable) == (5, True)
    assert (user.canvas.drawing.nodes["shard"].copies, caption(user)) == (10_000, "to all")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"count": 3}, "to 3 of 9"),
        ({"count": 1}, "to 1 of 9\nin turn"),
        ({"count": 12}, "×12 over 9\nin turn"),
        ({"count": 1, "random_count": [0.5, 0.5]}, "to 1…2 of 9\nin turn"),
    ],
)
def test_an_edge_says_to_which_copies_it_goes(user, settings, words):
    shards(user, 9)
    network = changed(user.network, "shard", balance="round_robin")
    user.document.edit("Edit", edits.change_edge(network, BRANCH, replace(network.edges_by_id[BRANCH], **settings)))
    assert caption(user) == words


def test_a_fragment_that_returns_to_its_parents_copy_chooses_none(user):
    user.document.open(replace(fan_out(exp(2)), groups=[Group("g", ["F", "J"], copies=4)]))
    assert (caption(user, EdgeId("in", "F")), caption(user, EdgeId("S0", "J"))) == ("to 1 of 4", "")


def test_a_plain_station_shows_copies_when_asked_and_the_balance_once_it_has_some(user):
    def shown():
        user.qtbot.wait(10)
        return [name for name in ("copies", "balance") if user.field(name).isVisible()]

    user.document.open(queue(exp(2)))
    user.click("S")
    assert shown() == []
    user.window.inspector.forms[0].offers["copies"].click()
    assert (shown(), QApplication.focusWidget()) == (["copies"], user.field("copies").entry)
    user.press("3")
    assert shown() == ["copies", "balance"]
    user.field("balance").box.setCurrentText("better of two")
    assert (user.network.by_id["S"].copies, user.network.by_id["S"].balance) == (3, "two_choices")


def test_copies_behind_a_divider_each_get_a_fragment_and_divide_the_branchs_share(user):
    user.document.open(fan_out((exp(1), {"weight": 0.6}), (exp(1), {"weight": 0.4})))
    before = user.network
    user.click("S0")
    for copies, count, weight in (("3", "all", 0.2), ("6", "all", 0.1), ("1", 1, 0.6)):
        user.type("copies", copies)
        edge = user.network.edges_by_id[EdgeId("F", "S0")]
        assert (edge.count, edge.weight, user.document.problems) == (count, pytest.approx(weight), ())
    assert user.network == before


def test_copies_set_in_the_table_of_parameters_move_the_edge_too(user):
    shards(user, 9)
    panel = user.tab(user.window.dock.parameters)
    [entry] = (entry for entry in panel.rows.entries if entry.path == "shard/copies")
    assert panel.change(entry, "1")
    assert user.network.edges_by_id[BRANCH].count == 1


def test_a_station_inserted_in_a_branch_to_all_becomes_part_of_each_copy(user):
    shards(user, 9)
    user.double_click(user.canvas.mapFromScene(user.canvas.drawing.edges[BRANCH].path.pointAtPercent(0.5)))
    user.press("cache")
    [group] = user.network.groups
    assert (set(group.nodes), group.copies, user.network.by_id["shard"].copies) == ({"cache", "shard"}, 9, 1)
    assert (caption(user, EdgeId("F", "cache")), user.document.problems) == ("to all", ())


def test_copies_are_separated_for_one_slow_shard_and_combined_again(user):
    shards(user, 3)
    before = user.network
    user.command("Separate the copies")
    separate = user.document.selection
    assert [user.network.by_id[name].copies for name in separate.nodes] == [1, 1, 1]
    user.document.select(Selection.of(min(separate.nodes)))
    user.type("service/rate", "0.7")
    user.document.select(separate)
    with pytest.raises(fj.ForkJoinError, match="differ in their service"):
        user.canvas.grouping.combine()
    user.type("service/rate", "1")
    user.command("Combine into copies")
    assert (user.network, user.document.selection) == (before, Selection.of("shard"))


def test_copies_by_a_formula_are_drawn_by_their_value_and_pasted_with_their_variables(user):
    weighted = edits.laid_out(fan_out((exp(1), {"weight": 0.5}), (exp(1), {"weight": 0.5})))
    network = replace(weighted, variables={"racks": 3, "shards": "= 4 * racks", "unused": 1})
    user.document.open(edits.change_node(network, "S0", replace(network.by_id["S0"], copies="= shards")))
    assert (user.canvas.drawing.nodes["S0"].copies, user.document.problems) == (12, ())
    assert user.network.edges_by_id[EdgeId("F", "S0")].weight == "= 0.5 / shards"
    assert edits.change_node(user.network, "S0", network.by_id["S0"]) == network
    pasted = edits.paste(fj.Network(variables={"racks": 5}), edits.extract(user.network, ["S0"], ()))
    assert pasted.variables == {"racks": 5, "shards": "= 4 * racks"}


def test_edits_keep_probabilities_with_formulas_summing_to_one():
    network = edits.connect(replace(queue(exp(9)), variables={"again": 0.2}), "S", "S")
    loop = EdgeId("S", "S")
    network = edits.change_edge(network, loop, replace(network.edges_by_id[loop], probability="= again"))
    assert network.edges_by_id[EdgeId("S", "out")].probability == "= 1 - again"
    for edited in (network, edits.connect(network, "S", "out"), edits.delete(network, (), [loop])):
        assert fj.check(edited) == ()
