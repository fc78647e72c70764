"""Choosing a discipline, and its weights, in the window."""

import forkjoin_studio as fj
from forkjoin_studio.gui.edits.classes import change_class
from tests.gui.test_rules import select
from tests.networks import exp, queue

MODEL = queue(exp(2), fj.PoissonByClass({"web": 0.5, "bulk": 0.5}), classes=[fj.JobClass("web"), fj.JobClass("bulk")])


def choose(user, words):
    box = user.field("discipline").box
    box.setCurrentIndex(box.findText(words))
    box.activated.emit(box.currentIndex())


def test_weights_are_asked_for_only_where_they_act(user):
    user.document.open(MODEL)
    select(user, "S")
    choose(user, "least time left first")
    assert (user.network.by_id["S"].discipline, user.canvas.drawing.nodes["S"].rules) == (
        "srpt",
        ["least time left first"],
    )
    assert "weight_by_class" not in user.window.inspector.forms[0].fields
    choose(user, "jobs share by weight")
    user.qtbot.waitUntil(lambda: "weight_by_class" in user.window.inspector.forms[0].fields)
    user.type("weight_by_class/web", "4")
    assert (user.network.by_id["S"].discipline, user.network.by_id["S"].weight_by_class) == ("dps", {"web": 4})
    assert change_class(user.network, 0, fj.JobClass("app")).by_id["S"].weight_by_class == {"app": 4}
