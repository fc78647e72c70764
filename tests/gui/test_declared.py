"""The window follows declarations and ids, not names, positions in a list or its own words."""

import math
from dataclasses import replace
from typing import Annotated

import pytest
from pydantic import Field
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio import model
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.edits.starters import starter
from forkjoin_studio.gui.inspector.forms import Form
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model import EdgeId
from forkjoin_studio.model.parameters import mean_time
from forkjoin_studio.model.part import alternatives, part
from forkjoin_studio.model.values import Finite, Name, about
from tests.networks import exp, queue


@part
class Rule:
    """A part that the window has never heard of."""

    limit: Annotated[
        Annotated[Finite, Field(ge=2, le=3)] | None,
        about("How long", unit="time", label="wait", blank="for ever", start=1),
    ] = None
    fallback: Annotated[Name | None, about("Where to go", refers_to="station")] = None


def test_a_new_part_gets_its_form_from_its_declarations(qtbot):
    form = Form(starter(Rule, fj.Deterministic(2.95), []), replace(queue(exp(2)), time_unit="ms"))
    qtbot.addWidget(form)
    limit, box = form.fields["limit"], form.fields["fallback"].box
    assert (limit.accessibleName(), limit.entry.placeholderText(), limit.value()) == ("wait (ms)", "for ever", 2.95)
    QTest.keyClick(limit.entry, Qt.Key.Key_Up)
    assert form.value() == Rule(3)
    assert [box.itemText(index) for index in range(box.count())] == ["—", "S"]


@pytest.mark.parametrize("kind", [*alternatives(model.AnyDistribution), *alternatives(model.AnyArrivals)])
def test_every_type_starts_with_the_mean_of_the_one_before(kind):
    assert math.isclose(mean_time(starter(kind, fj.Deterministic(7), ["A", "B", "C"])), 7, rel_tol=1e-5)


def test_an_edge_keeps_its_item_and_selection_when_an_earlier_one_goes(user):
    nodes = [fj.Station(name) for name in "ABC"]
    edges = [fj.Edge("A", "B"), fj.Edge("B", "C", probability=0.25), fj.Edge("B", "C", probability=0.75)]
    user.document.open(fj.Network(nodes=nodes, edges=edges))
    second = EdgeId("B", "C", 1)
    item = user.canvas.drawing.edges[second]
    user.document.select(Selection.of(edge=second))
    user.document.edit("Delete", edits.delete(user.network, (), {EdgeId("A", "B")}))
    assert user.canvas.drawing.selectedItems() == [item]
    user.type("probability", "0.6")
    assert [edge.probability for edge in user.network.edges] == [0.4, 0.6]


def test_commands_are_enabled_by_the_selection(user):
    def enabled():
        return {id_ for id_ in ("delete", "rename", "copy", "connect", "align_row") if commands[id_].isEnabled()}

    commands = user.window.commands
    user.document.open(queue(exp(2)))
    assert enabled() == set()
    user.document.select(Selection.of(edge=user.network.edge_ids[0]))
    assert enabled() == {"delete"}
    user.document.select(Selection.of("S"))
    assert enabled() == {"delete", "rename", "copy", "connect"}
    user.command("Select all")
    assert enabled() == {"delete", "copy", "align_row"}


def test_a_deleted_file_offers_no_reload_whatever_its_name(user, tmp_path):
    fj.save(queue(exp(2)), path := tmp_path / "changed by another program.fjs")
    user.command("Open", path)
    path.unlink()
    user.window.projects.look_at_disk()
    assert (user.window.notice.isVisible(), user.window.reload_button.isVisible()) == (True, False)


def test_a_study_keeps_any_name_and_without_one_is_named_by_its_parameter(user):
    user.document.open(queue(exp(2)))
    panel = user.tab(user.window.dock.studies)
    panel.save_button.click()
    panel.saved.setCurrentText("New study")
    panel.save_button.click()
    assert [study.name for study in user.network.studies] == ["in: arrival rate", "New study"]
