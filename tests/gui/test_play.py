"""Play in the real window. Real time passes only by `tick`."""

from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import forkjoin_studio as fj
from forkjoin_studio.gui import edits
from forkjoin_studio.gui.play.dots import job_colours
from forkjoin_studio.gui.play.player import Player
from tests.gui.driver import LEFT
from tests.networks import changed, exp, line, queue
from tests.simulation import random_models
from tests.simulation.test_rule_traces import fed, station


@pytest.fixture
def player(user):
    user.window.player.timer.timeout.disconnect()
    return user.window.player


def play(user, model, start="0") -> Player:
    user.document.open(model)
    user.command("Play or pause")
    start_from(user, start)
    return user.window.player


def start_from(user, text):
    user.window.play_bar.start.setText(text)
    QTest.keyClick(user.window.play_bar.start, Qt.Key.Key_Return)
    user.wait(user.window.player.worker)


def click(user, name):
    QTest.mouseClick(user.window.play_bar.buttons[name], LEFT)


def crowded():
    """Twenty jobs come at 1, 2, … to a station that takes 50 ms for each."""
    return replace(fed(line(station("S", 50)), *range(1, 21)), time_unit="ms")


def test_the_bar_plays_pauses_steps_and_seeks(user, player):
    bar = user.window.play_bar
    assert not bar.isVisible()
    play(user, crowded())
    bar.speed.setCurrentText("2 ms / s")
    player.tick(1.25)
    assert (bar.isVisible(), bar.clock.text()) == (True, "2.50 ms")
    click(user, "play")
    player.tick(5)
    assert (bar.clock.text(), player.timer.isActive()) == ("2.50 ms", False)
    for name, clock in (("step", "3.00 ms"), ("step", "4.00 ms"), ("step_back", "3.00 ms")):
        click(user, name)
        assert bar.clock.text() == clock
    QTest.keyClick(bar.slider, Qt.Key.Key_End)
    assert player.playhead.time == player.playhead.stretch.end
    click(user, "play")
    assert (player.playhead.time, player.is_playing) == (0, True)
    assert list(bar.legend.entries) == ["job"]


def test_dots_are_painted_at_the_station_with_a_number_past_what_fits(user, player):
    play(user, crowded())
    for time, numbers in ((10, {}), (30, {("S", "waiting"): 19})):
        player.seek(time)
        picture = user.canvas.grab().toImage()
        assert player.overlay.numbers == numbers
    server = user.canvas.drawing.nodes["S"].mapToScene(22, 0)
    assert picture.pixelColor(user.canvas.mapFromScene(server) * picture.devicePixelRatio()) == job_colours()[0]


def test_nothing_is_left_behind(user, player):
    user.document.open(crowded())
    user.settle()
    scene, before = user.canvas.drawing, user.canvas.grab().toImage()
    items, extent = scene.items(), scene.extent()
    user.command("Play or pause")
    start_from(user, "10")
    assert (scene.items(), scene.extent(), user.document.history.count()) == (items, extent, 0)
    click(user, "close")
    user.settle()
    assert user.canvas.grab().toImage() == before
    assert not any(
        [user.window.play_bar.isVisible(), player.timer.isActive(), user.window.commands["step"].isEnabled()]
    )


def test_an_edit_records_again_but_a_move_does_not(user, player):
    first = play(user, crowded()).playhead
    click(user, "play")
    user.drag(user.point("S"), user.point("S") + user.point("S") / 10)
    assert (user.document.history.count(), player.playhead) == (1, first)
    user.document.edit("Change", changed(user.network, "S", servers=20))
    assert player.playhead is None
    user.wait(player.worker)
    assert {stay.spot.part for stay in player.playhead.stretch.at(30)} == {"service"}
    assert not player.is_playing
    user.document.edit("Break", replace(user.network, edges=user.network.edges[:1]))
    user.wait(player.worker)
    assert "'S'" in user.window.play_bar.message.text()
    user.command("Undo")
    user.wait(player.worker)
    assert player.playhead
    assert not user.window.play_bar.message.isVisible()
    user.document.open(crowded())
    assert not any([player.is_open, player.worker.busy, player.overlay.isVisible()])


def test_the_start_takes_a_unit_and_refuses_nonsense(user, player):
    assert play(user, crowded(), "0.03 s").playhead.time == 30
    for text, words in (("soon", "cannot be read"), ("-1", "0 or more")):
        start_from(user, text)
        assert words in user.window.play_bar.message.text()
    assert user.told == []


def test_an_overloaded_model_plays_from_0_with_its_warning(user, player):
    assert play(user, queue(exp(0.5)), "").playhead.time == 0
    assert "overloaded" in user.window.play_bar.message.text()


@pytest.mark.parametrize("name", ["partial-results", "wifi-and-cellular", "closed-users", *range(6)])
def test_any_drawing_is_painted_expanded_and_collapsed(user, player, name, monkeypatch):
    """An exception while painting fails the test."""
    monkeypatch.setattr("forkjoin_studio.gui.play.stretch.MOST_JOBS", 25)
    model = fj.load_example(name) if isinstance(name, str) else random_models.with_chance(name)
    if model.connections:
        model = replace(model, groups=[fj.Group("core", ["Wi-Fi", "ISP", "carrier"])])
    playhead = play(user, model).playhead
    playhead.speed, moved = min(player.speeds, key=lambda speed: abs(speed - playhead.stretch.end / 4)), 0
    for collapsed in [set(), *({group.id} for group in model.groups[:2])]:
        user.document.edit("Collapse", edits.collapse(user.network, collapsed, collapsed=True))
        playhead.seek(0)
        for _ in range(8):
            player.tick(0.2)
            player.overlay.grab()
            moved += len(list(playhead.moving()))
    assert moved
    assert player.playhead is playhead
