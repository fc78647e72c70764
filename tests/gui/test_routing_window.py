"""Routing rules, subsets and merges by class in the window."""

from dataclasses import replace
from pathlib import Path

import forkjoin_studio as fj
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.project.selection import Selection
from tests.gui.test_rules import select
from tests.networks import exp, fan_out, queue

PROJECT = fj.load(Path(__file__).parents[1] / "formats/version-2/routing.fjs")


def test_the_number_of_queues_is_asked_for_only_under_power_of_k(user):
    user.document.open(queue(exp(2), 1))
    select(user, "in")
    assert user.field("choices").isHidden()
    user.field("routing").box.setCurrentText("shortest of k at random")
    assert not user.field("choices").isHidden()
    user.type("choices", "3")
    assert (user.network.by_id["in"].routing, user.network.by_id["in"].choices) == ("power_of_k", 3)


def test_only_an_edge_out_of_a_station_that_counts_has_a_threshold(user):
    user.document.open(PROJECT)
    user.document.select(Selection(edges=frozenset([fj.model.EdgeId("G", "F")])))
    assert "from_count" not in user.window.inspector.forms[0].fields
    user.document.select(Selection(edges=frozenset([fj.model.EdgeId("H", "out")])))
    user.type("from_count", "5")
    assert [(e.from_count, e.probability) for e in user.network.edges if e.from_ == "H"] == [(1, 1), (5, 1)]


def test_an_edge_that_gets_its_own_threshold_takes_all_from_there(user, qtbot):
    halves = [replace(e, from_count=1, probability=0.5) if e.from_ == "H" else e for e in PROJECT.edges]
    user.document.open(replace(PROJECT, edges=halves))
    user.document.select(Selection(edges=frozenset([fj.model.EdgeId("H", "out")])))
    user.type("from_count", "3")
    assert user.network.edges == PROJECT.edges
    qtbot.waitUntil(lambda: user.field("probability").value() == 1)


def test_subsets_and_counts_by_class_come_out_when_asked_for(user):
    user.document.open(replace(fan_out(exp(1), exp(1)), classes=[fj.JobClass("a")]))
    for node, name, path, text in (
        ("F", "subset", "subset", "0.5 0.5"),
        ("J", "required_by_class", "required_by_class/a", "1"),
    ):
        select(user, node)
        assert user.field(name).isHidden()
        user.window.inspector.forms[0].offers[name].click()
        user.type(path, text)
    assert (user.network.by_id["F"].subset, user.network.by_id["J"].required_by_class) == ((0.5, 0.5), {"a": 1})


def test_renaming_a_class_follows_into_dividers_and_integrators():
    renamed = edits.change_class(PROJECT, 0, fj.JobClass("get"))
    assert renamed.by_id["F"].subset_by_class == {"get": (0, 1)}
    assert renamed.by_id["J"].required_by_class == {"get": 1, "log": 1}
