"""Editing schedules, shifts and outages in the window."""

from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

import forkjoin_studio as fj
from forkjoin_studio.gui.canvas.captions import servers_caption
from tests.gui.driver import LEFT, PLAIN
from tests.gui.test_rules import listed, offered, quick_add, remove, select
from tests.networks import changed, exp, queue
from tests.studies.test_fitted_schedules import write_log

SPIKE = fj.Schedule([0, 100, 200], [1, 2, 1])


def open_with(user, name, **settings):
    user.document.open(replace(changed(queue(exp(5)), name, **settings), time_unit="min", variables={"n": 3}))
    select(user, name)
    user.qtbot.wait(1)


def enter(table, row, column, text):
    table.grid.setCurrentIndex(index := table.cells.index(row, column))
    table.grid.edit(index)
    entry = table.grid.indexWidget(index)
    assert isinstance(entry, QLineEdit)
    QTest.keyClicks(entry, text)
    QTest.keyClick(entry, Qt.Key.Key_Return)
    QTest.qWait(1)


def paste(table, text):
    QGuiApplication.clipboard().setText(text)
    QTest.keyClick(table.grid, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)


def drag(plot, start, end):
    start, end = plot.point(*start).toPoint(), plot.point(*end).toPoint()
    QTest.mousePress(plot, LEFT, PLAIN, start)
    for point in ((start + end) / 2, end):
        QTest.mouseMove(plot, point)
    QTest.mouseRelease(plot, LEFT, PLAIN, end)


def arrivals(user):
    return user.network.by_id["in"].arrivals


@pytest.mark.parametrize(("rate", "doubled", "step"), [(0.5, 1, 200), (50, 100, 20), ("= n", "= 2 * n", 30)])
def test_a_schedule_starts_as_a_spike_and_gives_the_rate_back(user, rate, doubled, step):
    open_with(user, "in", arrivals=fj.Poisson(rate))
    user.field("arrivals").choice.box.setCurrentText("schedule")
    assert arrivals(user) == fj.Schedule([0, step, 2 * step], [rate, doubled, rate])
    user.field("arrivals").choice.box.setCurrentText("Poisson")
    assert arrivals(user) == fj.Poisson(rate)


def test_a_schedule_that_does_not_return_gives_its_mean_back(user):
    open_with(user, "in", arrivals=fj.Schedule([0, 10, 20], [0, 5, 1]))
    user.field("arrivals").choice.box.setCurrentText("Poisson")
    assert arrivals(user) == fj.Poisson(2)


def test_each_edit_of_the_table_is_one_step_of_undo(user):
    open_with(user, "in", arrivals=SPIKE)
    table = user.field("arrivals/table")
    table.add_button.click()
    enter(table, 3, 0, "08:30")
    enter(table, 3, 1, "30/h")
    enter(table, 1, 1, "n / 2")
    user.type("arrivals/period", "24h")
    assert arrivals(user) == fj.Schedule([0, 100, 200, 510], [1, "= n / 2", 1, 0.5], period=1440)
    assert table.outcome.values.text() == "= 1.5"
    table.grid.setCurrentIndex(table.cells.index(0, 1))
    QTest.keyClick(table.grid, Qt.Key.Key_Delete)
    assert (arrivals(user).times, user.document.history.count()) == ((0, 200, 510), 6)
    assert user.canvas.drawing.nodes["in"].rules == ["rate 0.5 to 1.5, every 1,440 min"]
    user.document.history.setIndex(0)
    assert user.field("arrivals").value() == arrivals(user) == SPIKE


@pytest.mark.parametrize(
    ("column", "text", "reason"),
    [(1, "many", "Row 2, rate: 'many' is not"), (1, "-1", "0 or more"), (0, "250", "200 comes after 250")],
)
def test_a_refused_value_stays_with_its_reason(user, column, text, reason):
    open_with(user, "in", arrivals=SPIKE)
    table, plot = user.field("arrivals/table"), user.field("arrivals").form.plot
    enter(table, 1, column, text)
    assert (table.cells.index(1, column).data(), arrivals(user), plot.isEnabled()) == (text, SPIKE, False)
    assert reason in table.outcome.fault.text()
    enter(table, 1, column, "150")
    assert (table.outcome.isHidden(), user.document.history.count(), plot.isEnabled()) == (True, 1, True)


def test_a_drag_is_one_step_and_stops_at_neighbours_and_formulas(user):
    open_with(user, "in", arrivals=replace(SPIKE, rates=[1, 2, "= n / 3"]))
    plot, seen = user.field("arrivals").form.plot, []
    user.document.revised.connect(lambda: seen.append(arrivals(user).rates[1]))
    drag(plot, (150, 2), (150, 1.2))
    assert seen == pytest.approx([1.6, 1.2], abs=0.06)
    drag(plot, (100, 0.5), (290, 0.5))
    assert 190 <= arrivals(user).times[1] < 200
    drag(plot, (250, 1), (250, 0.2))
    assert (arrivals(user).rates[2], user.document.history.count()) == ("= n / 3", 2)


def test_shifts_take_the_place_of_the_servers_and_give_them_back(user):
    open_with(user, "S", servers=3)
    plain = user.network.by_id["S"]
    offered(user)["Add shifts"].trigger()
    station = user.network.by_id["S"]
    assert (station.shifts, user.document.solvable) == (fj.Shifts([0, 20], [3, 6], period=40), True)
    assert ("servers" in user.window.inspector.forms[0].fields, servers_caption(station)) == (False, "3–6")
    user.qtbot.wait(1)
    drag(user.field("shifts").form.plot, (30, 6), (30, 4.2))
    enter(table := user.field("shifts/table"), 0, 1, "2.5")
    assert (user.network.by_id["S"].shifts.servers, "whole" in table.outcome.fault.text()) == ((3, 4), True)
    remove(user, "Shifts")
    assert (user.network.by_id["S"], user.field("servers").value()) == (plain, 3)


def test_a_paste_that_begins_later_gets_a_row_for_time_0(user):
    open_with(user, "S", shifts=fj.Shifts([0], [1], period=1440))
    paste(table := user.field("shifts/table"), "from\tagents\n08:00\t4\n22:00\t2\n")
    assert user.network.by_id["S"].shifts == fj.Shifts([0, 480, 1320], [2, 4, 2], period=1440)
    assert "time 0 was added" in table.note.text()
    paste(table, "1\t2\t3\n")
    assert ("two columns" in table.outcome.fault.text(), user.document.history.count()) == (True, 1)


def test_outages_are_edited_for_several_stations_at_once(user):
    user.document.open(fj.Network(nodes=[fj.Station(name, outages=[[1, end]]) for name, end in (("A", 2), ("B", 5))]))
    select(user, "A", "B")
    table = user.field("outages")
    assert "Mixed" in table.note.text()
    table.add_button.click()
    enter(table, 1, 1, "2.5")
    assert "Row 2: An outage must end after" in table.outcome.fault.text()
    assert [node.outages for node in user.network.nodes] == [((1, 2), (3, 4))] * 2


def test_the_largest_table_is_pasted_drawn_and_cleared(user):
    open_with(user, "in", arrivals=SPIKE)
    paste(table := user.field("arrivals/table"), "".join(f"{n}\t{1 + n % 3}\n" for n in range(100_000)))
    assert (len(arrivals(user).times), user.window.inspector.grab().isNull()) == (100_000, False)
    table.grid.selectAll()
    table.remove_button.click()
    assert arrivals(user) == fj.Schedule([0], [1])


def test_a_schedule_from_a_log(user, tmp_path):
    def fold(dialog):
        assert dialog.steps.wanted.isChecked()
        for name, text, note in (("period", "a day", "cannot be 'a day'"), ("period", "24h", "12 steps of 120 min")):
            dialog.steps.entries[name].setText(text)
            dialog.steps.entries[name].editingFinished.emit()
            user.wait(dialog.worker)
            assert note in dialog.note.text()

    open_with(user, "in", arrivals=SPIKE)
    user.path, user.in_dialog = write_log(tmp_path / "log.csv"), fold
    user.field("arrivals").data_button.click()
    assert (arrivals(user).period, arrivals(user).rates[7]) == (1440, pytest.approx(200 / 60, rel=0.1))


def test_the_quick_add_list_finds_them_and_a_spike_goes_on_a_source(user):
    open_with(user, "in")
    for word, title in (("spike", "Spike"), ("schedule", "Spike"), ("shift", "Shifts"), ("outage", "Outage")):
        user.command("Add")
        QTest.keyClicks(QGuiApplication.focusObject(), word)
        assert listed()[0].startswith(title)
        QTest.keyClick(QGuiApplication.focusObject(), Qt.Key.Key_Escape)
    select(user, "S")
    quick_add(user, "spike")
    assert listed() == ["in", "A new source"]
    user.press("in")
    assert (arrivals(user), user.document.selection.names) == (SPIKE, {"in"})


def test_the_whole_palette_is_in_sight(user):
    user.document.open(queue(exp(2)))
    user.qtbot.wait(1)
    assert user.window.node_palette.verticalScrollBar().maximum() == 0
    user.tab(user.window.dock.over_time)
    user.qtbot.waitUntil(lambda: user.window.dock.height() > user.window.height() / 2)
    user.qtbot.wait(1)
    assert user.window.node_palette.verticalScrollBar().maximum() == 0
