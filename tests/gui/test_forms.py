"""Refused entries, the matrices of Markovian processes, whose figures the headline has, and captions."""

from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QGuiApplication
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.gui.canvas.captions import node_caption
from forkjoin_studio.gui.edits.rules import fallbacks_for, with_fallbacks
from forkjoin_studio.gui.inspector.forms import Form
from forkjoin_studio.gui.project.selection import Selection
from forkjoin_studio.model.laws import process_of
from forkjoin_studio.model.rule_words import rule_phrases
from tests.networks import delay, exp, line, queue


def form_of(qtbot, part, **settings):
    qtbot.addWidget(form := Form(part, fj.Network(**settings)))
    return form


def test_a_process_has_one_order_and_its_own_diagonal(qtbot):
    form = form_of(qtbot, fj.MAP(D0=[[-2]], D1=[[2]]), variables={"r": 3})
    form.phases.order.setValue(2)
    assert (len(form.value().D1), process_of(form.value()).rates.sum()) == (2, pytest.approx(2))
    form.fields["D0"].grid.item(0, 1).setText("0.5")
    form.fields["D1"].grid.item(1, 1).setText("= r")
    assert form.value().D0 == ((-2.5, 0.5), (2, "= -(r + 2)"))
    assert not form.fields["D0"].grid.item(0, 0).flags() & Qt.ItemFlag.ItemIsEditable
    form.phases.order.setValue(1)
    assert form.value() == fj.MAP(D0=[[-2]], D1=[[2]])


def test_a_pasted_matrix_gives_its_order_to_the_rest(qtbot):
    form = form_of(qtbot, fj.MMPP(Q=[[0]], rates=[4]))
    QGuiApplication.clipboard().setText("-1 1; 3 -3")
    form.fields["Q"].paste()
    QGuiApplication.clipboard().clear()
    assert (form.value(), form.phases.order.value()) == (fj.MMPP(Q=[[-1, 1], [3, -3]], rates=[4, 0]), 2)


def test_a_class_joins_a_marked_process_by_its_first_rate(qtbot):
    form = form_of(qtbot, fj.MMAP(D0=[[-1]], D={"a": [[1]]}), classes=[fj.JobClass("a"), fj.JobClass("b")])
    form.phases.order.setValue(2)
    assert list(form.value().D) == ["a"]
    form.fields["D"].fields["b"].grid.item(0, 0).setText("2")
    assert process_of(form.value()).rates.tolist() == pytest.approx([1, 2])


def test_a_refused_entry_moves_nothing_outdates_the_headline_and_is_kept(user):
    user.document.open(replace(queue(exp(2), 1), variables={"x": 1}))
    window, inspector = user.window, user.window.inspector
    user.solve()
    user.document.select(Selection.of("S"))

    def places():
        user.qtbot.wait(20)
        return [field.mapTo(window, QPoint()) for field in inspector.forms[0].fields.values()]

    before = places()
    for text in ("-1", "fast"):
        user.type("service/rate", text)
        assert (places(), inspector.callout.isVisible(), window.headline.pin.isEnabled()) == (before, True, False)
        assert "outdated" in window.headline.accuracy.text()
    user.document.select(Selection.of("in"))
    assert "'S' was left unfinished" in inspector.callout.message.text()
    assert "outdated" not in window.headline.accuracy.text()
    inspector.callout.button.click()
    assert (user.field("service/rate").entry.text(), bool(user.document.refused)) == ("fast", True)
    user.type("service/rate", "3")
    assert (user.network.by_id["S"].service.rate, inspector.callout.isVisible()) == (3, False)

    user.type("servers", "two")
    inspector.callout.button.click()
    assert (user.field("servers").entry.text(), user.document.refused) == ("1", {})
    user.type("servers", "two")
    user.document.select(Selection.of("in"))
    user.field("arrivals").choice.box.setCurrentText("Markovian by class (MMAP)")
    assert "'S' was dropped" in inspector.callout.message.text()
    assert (list(user.network.by_id["in"].arrivals.D), fj.check(user.network)) == (["C1", "C2"], ())

    window.variables.fields["x"].entry.setText("1 +")
    window.variables.fields["x"].finish()
    assert list(user.document.refused) == ["variables"]


def test_the_headline_says_whose_time_it_shows(user):
    classes = [fj.JobClass("a", population=1, reference="T"), fj.JobClass("b", population=1, reference="T")]
    nodes = [delay("T", exp(0.1)), fj.Station("S", exp(1), servers="infinite", service_by_class={"b": exp(0.25)})]
    user.document.open(fj.Network(classes=classes, nodes=nodes, edges=[fj.Edge("T", "S"), fj.Edge("S", "T")]))
    headline = user.window.headline
    user.solve("exact")
    assert (headline.whose.text(), headline.accuracy.text()) == ("all classes:", "exact · means only")
    user.tab(user.window.dock.times).choice.setCurrentText("Class b")
    assert (headline.whose.text(), headline.values["mean"].text()) == ("class b:", "14")
    headline.pin.click()
    assert headline.think_time.currentText() == "with think time"
    QTest.keyClick(headline.think_time, Qt.Key.Key_Down)
    assert "outdated" in headline.accuracy.text()
    user.solve("exact")
    assert (headline.values["mean"].text(), headline.changes["mean"].text()) == ("4", "not comparable")

    user.document.open(line(*(fj.Station(f"S{n}") for n in range(5))))
    user.window.problems.itemClicked.emit(user.window.problems.item(0))
    assert (user.window.problems.count(), len(user.document.selection.nodes)) == (1, 5)

    user.document.open(line(delay("D", exp(1)), rate=3))
    user.document.select(Selection.of("D"))
    [action] = [a for a in user.window.inspector.findChildren(QAction) if "measured" in a.text()]
    action.trigger()
    assert user.field("measured_at").value() == 3


def test_find_after_enter_goes_on_and_a_second_click_cancels(user):
    user.document.open(queue(exp(2), 1))
    panel = user.tab(user.window.dock.sizing)
    panel.limit.setText("10")
    for clicks in (2, 1):
        QTest.keyClick(panel.limit, Qt.Key.Key_Return)
        for _ in range(clicks):
            panel.run_button.click()
        user.wait(panel.worker)
        assert (panel.note.text() == "Cancelled.") == (clicks == 2)
    assert panel.found.value == pytest.approx(2 - 0.460517, rel=1e-3)
    for entry, text in zip(panel.ends, ("0.5", "1.2"), strict=True):
        entry.setText(text)
    panel.run_button.click()
    user.wait(panel.worker)
    assert (panel.found, "in: arrival rate" in panel.note.text(), "/" in panel.note.text()) == (None, True, False)


@pytest.mark.parametrize(
    ("service", "buffer", "caption"),
    [
        (exp(2), None, "exponential, rate 2"),
        (exp(2), 10, "exp., rate 2, buffer 10"),
        (fj.Lognormal(mean=8, cv=2), None, "lognormal, mean 8, cv 2"),
        (fj.Erlang(phases=3, mean=0.5), None, "Erlang-3, mean 0.5"),
    ],
)
def test_a_station_names_its_law(service, buffer, caption):
    assert node_caption(fj.Station("S", service, buffer=buffer)) == caption


def test_batches_priorities_and_path_weights_are_written_out():
    classes = [fj.JobClass("a", priority=1), fj.JobClass("b")]
    model = queue(exp(2), classes=classes, source={"class_": "a", "batch": [0, 0.5, 0.5]})
    assert rule_phrases(model) == {"in": ["batches of 2 to 3", "priority 1"]}
    paths = [fj.Subflow(["r"], weight=0.25), fj.Subflow([], weight=0.75)]
    model = fj.Network(nodes=[fj.Terminal("t")], connections=[fj.Connection("video", "t", paths=paths)])
    assert rule_phrases(model) == {"t": ["video: 0.25 + 0.75"]}


def test_every_fallback_on_offer_is_valid():
    model = fj.load(Path(__file__).parents[2] / "examples/partial-results.fjs")
    offered = fallbacks_for(model, "ask a shard")
    assert offered
    for name in offered:
        assert not [p for p in fj.check(with_fallbacks(model, {"ask a shard": name})) if p.severity == "error"]
